//! `convert_units` and `[units]`: what becomes of the units in equations.

use super::calibration::NOISE;
use super::root::{CALIBRATION, CONVERT_UNITS, MEASURAND, MEASUREMENTS, UNITS, VERDICT};
use super::{Context, Study};
use crate::Result;
use crate::error::suggestion;
use crate::files::saved::Measurand;
use crate::model::equations::units::StatedUnits;
use crate::model::{Equations, Model};
use crate::propagate::Linearisation;
use crate::quantity::rounding::{concise, up_to, with_unit};
use crate::quantity::unit::{Conversion, ModelUnits, UnitPolicy};
use crate::quantity::{Input, Joint, Size};
use crate::setting::{Entry, Keys, Section};
use std::collections::BTreeMap;

/// The remedy wherever `convert_units` is not stated and matters.
pub const STATE_THE_KEY: &str = "set `convert_units = true` at the top of the study (or give \
    --convert-units) to convert, or `convert_units = false` to keep units as labels";

impl Study {
    pub(crate) fn converts_units(&self) -> Result<Option<bool>> {
        self.root()?.read(&CONVERT_UNITS)
    }
}

/// The units under `[units]`, each for one of `results`.
pub fn asked(root: &Section, results: &[&str]) -> Result<BTreeMap<String, String>> {
    let mut asked = BTreeMap::new();
    for entry in root.entries(&UNITS)? {
        if !results.contains(&entry.key) {
            return Err(entry.error(format!(
                "`{}` is not an output; {}",
                entry.key,
                suggestion(entry.key, results)
            )));
        }
        asked.insert(entry.key.into(), entry.text()?.into());
    }
    Ok(asked)
}

/// Equations, and the unit of each of their outputs.
#[derive(Debug)]
pub struct WithUnits {
    pub model: Equations,
    pub units: Vec<String>,
}

impl Context<'_> {
    /// Treats the units of `model` as `convert_units` says.
    pub fn equations(&mut self, model: Equations, stated: &StatedUnits) -> Result<WithUnits> {
        if self.units == UnitPolicy::Convert {
            let (model, found) = model.with_units(stated)?;
            self.warnings.extend(found.warnings);
            self.unit_notes.extend(found.notes);
            let units = found.units;
            return Ok(WithUnits { model, units });
        }
        let has_unit = |input: &Input| !input.unit.is_empty();
        let is_own = |input: &&Input| model.step_errors.iter().all(|one| one.input != input.name);
        let has_units = stated.inputs.iter().filter(is_own).any(has_unit);
        if self.units == UnitPolicy::Unstated && has_units {
            self.warnings.extend(preview(&model, stated));
        }
        let label = |name: &String| stated.asked(name).unwrap_or_default().into();
        let units = model.outputs().iter().map(label).collect();
        Ok(WithUnits { model, units })
    }

    /// The same for equations whose one output is in `unit`, or in one that follows.
    pub fn equations_giving(
        &mut self,
        unit: &str,
        model: Equations,
        inputs: &[Input],
    ) -> Result<WithUnits> {
        let stated = StatedUnits {
            inputs,
            asked: BTreeMap::from([(model.outputs()[0].clone(), unit.into())]),
            ..StatedUnits::default()
        };
        self.equations(model, &stated)
    }

    /// A size in `unit`. One such as "2 ppm" of a mole fraction is refused or warned of.
    pub fn size(&mut self, entry: Entry, unit: &str) -> Result<Size> {
        let size = entry.size(unit)?;
        let doubt = entry.as_text().and_then(|text| Size::doubt(text, unit));
        match (doubt, self.units) {
            (Some(doubt), UnitPolicy::Convert) => return Err(entry.error(doubt)),
            (Some(doubt), UnitPolicy::Unstated) => self.warnings.push(format!(
                "{}: {doubt}. It is taken as relative; `convert_units = true` refuses it",
                entry.place()
            )),
            _ => {}
        }
        Ok(size)
    }

    /// Looks in the same way at the sizes outside `[inputs]`, before their sections are read.
    pub fn check_sizes(
        &mut self,
        root: &Section,
        measurand: &Measurand,
        declared: &[Input],
    ) -> Result<()> {
        let sections: Keys = &[&MEASURAND, &CALIBRATION, &VERDICT, &MEASUREMENTS];
        let tables = sections.iter().flat_map(|&key| root.items(key));
        let mut entries: Vec<_> = tables.flat_map(Entry::entries).flatten().collect();
        entries.extend(root.open(&CALIBRATION)?.entries(&NOISE)?);
        for entry in entries {
            let input = declared.iter().find(|input| input.name == entry.key);
            let unit = input.map_or(&measurand.unit, |input| &input.unit);
            if entry
                .as_text()
                .is_some_and(|text| Size::doubt(text, unit).is_some())
            {
                self.size(entry, unit)?;
            }
        }
        Ok(())
    }

    /// An audit judges a saved model in the units that it has, which the study must not contradict.
    pub fn compare_with_saved(
        &mut self,
        root: &Section,
        saved: &ModelUnits,
        declared: &[Input],
        measurand: &Measurand,
    ) -> Result<()> {
        let mut compare = |name: &str, stated: &str, own: &str| {
            let agree = Conversion::between(stated, own) == Some(Conversion::NONE);
            if agree || stated.is_empty() || own.is_empty() {
                return Ok(());
            }
            let conflict = format!(
                "the model has `{name}` in {own}, and the study in {stated}; state it in {own}"
            );
            match self.units {
                UnitPolicy::Convert => return Err(root.error(conflict)),
                UnitPolicy::Unstated => self.warnings.push(conflict),
                UnitPolicy::Labels => {}
            }
            Ok(())
        };
        for input in declared {
            compare(&input.name, &input.unit, saved.of(&input.name))?;
        }
        compare(&measurand.name, &measurand.unit, &saved.measurand)
    }
}

/// A warning that says what conversion would give, if that is not what `model` gives.
fn preview(model: &Equations, stated: &StatedUnits) -> Option<String> {
    let outcome = match model.with_units(stated) {
        Err(refusal) => format!("conversion would refuse the equations ({refusal})"),
        Ok((_, found)) if !found.changes_numbers => return None,
        Ok((converted, found)) => match results(converted, stated, &found.units) {
            Some(results) => format!("conversion would give {results}"),
            None => "conversion would give other numbers".into(),
        },
    };
    Some(format!(
        "units are not converted, and {outcome}; {STATE_THE_KEY}"
    ))
}

/// Each output at the inputs' estimates. None where there are no estimates, or no values.
fn results(mut model: Equations, stated: &StatedUnits, units: &[String]) -> Option<String> {
    let input = |name: &String| {
        stated
            .inputs
            .iter()
            .find(|input| input.name == *name)
            .cloned()
    };
    let inputs = model.inputs().iter().map(input).collect::<Option<_>>()?;
    let joint = Joint::new(inputs, stated.correlations).ok()?;
    if joint.sources.is_empty() && joint.estimates().iter().all(|&value| value == 0.0) {
        return None;
    }
    model.centre_on(&joint.estimates()).ok()?;
    let linear = Linearisation::new(&model, &joint).ok()?;
    let result = |(output, name): (usize, &String)| {
        let value = Some(linear.value(output)).filter(|value| value.is_finite())?;
        let u = linear.covariance([output; 2]).sqrt();
        let shown = if u > 0.0 && u.is_finite() {
            concise(value, u)
        } else {
            up_to(value, 6)
        };
        Some(format!("{name} = {}", with_unit(shown, &units[output])))
    };
    let results = model.outputs().iter().enumerate().map(result);
    Some(results.collect::<Option<Vec<_>>>()?.join(", "))
}
