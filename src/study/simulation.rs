//! `[simulation]`, and the `simulate` tables that say which rows it makes.

use super::data::SIMULATE;
use super::root::{self, SIMULATION};
use super::{Context, correlations, inputs, measurand, model};
use crate::Result;
use crate::learn::Simulation;
use crate::model::equations::Scope;
use crate::model::equations::units::StatedUnits;
use crate::model::{Equations, Model};
use crate::quantity::{Input, Joint};
use crate::setting::Structure::Like;
use crate::setting::{Count, Entry, Names, Number, Section, keys};

const MOST_ROWS: usize = 10_000_000;
/// Keeps rounding error from losing the last level, in steps.
const STEP_TOLERANCE: f64 = 1e-9;

keys! {
    pub KEYS:
    /// Equations that give the readings from the measurand and the drawn quantities
    EQUATIONS = "equations", Names;
    /// The drawn quantities
    DRAWS = "draws", Like(&root::INPUTS);
    /// Correlations between them
    CORRELATIONS = "correlations", Like(&root::CORRELATIONS);
}

keys! {
    pub DESIGN_KEYS:
    /// The lowest reference value
    FROM: f64 = "from", Number::FINITE;
    /// The highest reference value
    TO = "to", Number::FINITE;
    /// The distance between reference values
    STEP: f64 = "step", Number::POSITIVE;
    /// The rows for each reference value
    INSTANCES: usize = "instances", Count::between(1, MOST_ROWS);
}

/// The reference values to simulate, and the instances of each.
#[derive(Debug)]
pub struct Design {
    pub levels: Vec<f64>,
    pub instances: usize,
}

pub fn design(entry: Entry) -> Result<Design> {
    let section = entry.open("`simulate`", &SIMULATE)?;
    let from = section.need(&FROM, "the lowest reference value")?;
    let to = section
        .require(&TO, "the highest reference value")?
        .number_if("a number above `from`", |to| to > from)?;
    let step = section.need(&STEP, "the distance between reference values")?;
    let instances = section.need(&INSTANCES, "the rows for each reference value")?;
    let count = ((to - from) / step + STEP_TOLERANCE).floor() + 1.0;
    if count * instances as f64 > MOST_ROWS as f64 {
        return Err(entry.error(format!(
            "this would simulate more than {MOST_ROWS} rows, which is the limit; \
             take a larger `step` or fewer `instances`"
        )));
    }
    let levels = (0..count as usize)
        .map(|i| from + step * i as f64)
        .collect();
    Ok(Design { levels, instances })
}

/// `readings` are the inputs of the model under audit.
pub fn read(
    root: &Section,
    readings: &[String],
    measurand: &str,
    context: &mut Context,
) -> Result<Simulation> {
    let section = root.open(&SIMULATION)?;
    let purpose = "which give the readings from the measurand and the drawn quantities";
    let written = model::equations(section.require(&EQUATIONS, purpose)?)?;
    let mut drawn = inputs::read(&section, &DRAWS, context)?;
    if drawn.iter().any(|input| input.name == measurand) {
        return Err(section.error(format!(
            "`{measurand}` is set by `simulate`, so it cannot also be drawn; remove it from `draws`"
        )));
    }
    // Where no draw has a unit, the equations are in plain numbers.
    let has_units = drawn.iter().any(|input| !input.unit.is_empty());
    let unit = measurand::read(root)?.unit;
    let simulated = Input {
        unit: if has_units { unit } else { String::new() },
        ..Input::new(measurand, 0.0, Vec::new())
    };
    drawn.insert(0, simulated);
    let scope = Scope {
        inputs: &drawn,
        steps: &[],
    };
    let readings =
        Equations::compile(&written, readings, &scope).map_err(|e| e.at(section.place()))?;
    let mut declared = inputs::declared(root)?;
    declared.retain(|input| readings.outputs().contains(&input.name));
    let unit = |input: Input| (input.name, input.unit);
    let stated = StatedUnits {
        inputs: &drawn,
        asked: declared.into_iter().map(unit).collect(),
        ..StatedUnits::default()
    };
    let readings = context.equations(readings, &stated)?.model;
    let draws =
        Joint::new(drawn, &correlations::read(&section)?).map_err(|e| e.at(section.place()))?;
    Ok(Simulation { draws, readings })
}
