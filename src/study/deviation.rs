//! `[model] sd`: where a model's own standard deviation comes from.

use super::Context;
use super::model::{self, ReadyModel};
use crate::Result;
use crate::files::definition::ModelDefinition;
use crate::model::Equations;
use crate::quantity::Input;
use crate::quantity::unit::{ModelUnits, Unit};
use crate::setting::Entry;

/// `entry` names an output of the graph, an equation, or else a column. `source` is the setting
/// that the model came from.
pub fn add(
    loaded: ReadyModel,
    entry: Entry,
    source: Entry,
    declared: &[Input],
    context: &mut Context,
) -> Result<ReadyModel> {
    let name = entry.text()?;
    if loaded.model.outputs().iter().any(|output| output == name) {
        return Err(entry.error(format!(
            "`{name}` is the prediction itself; name the output or column with its standard deviation"
        )));
    }
    let own = match &loaded.definition {
        ModelDefinition::Onnx { graph, .. } => graph.output(name)?,
        _ => equation(name, &loaded.units.measurand, source, declared, context)?,
    };
    let units = ModelUnits {
        deviation: own.is_none().then(|| name.into()),
        ..loaded.units
    };
    let sd = own.unwrap_or_else(|| ModelDefinition::Column(name.into()));
    let definition = loaded.definition.extended(&[], Some(sd))?;
    let extended = ReadyModel::new(definition.build()?, loaded.description).made_from(definition);
    Ok(ReadyModel { units, ..extended })
}

/// `unit` is the measurand's.
fn equation(
    name: &str,
    unit: &str,
    source: Entry,
    declared: &[Input],
    context: &mut Context,
) -> Result<Option<ModelDefinition>> {
    let written = model::equations(source)?;
    if written.iter().all(|equation| equation.name != name) {
        return Ok(None);
    }
    let compiled = Equations::for_output(&written, name, declared);
    let compiled = compiled.map_err(|e| e.at(source.place()))?;
    let unit = match Unit::parse(unit) {
        own if own.zero().is_some() => format!("Δ{own}"),
        _ => unit.into(),
    };
    let compiled = context.equations_giving(&unit, compiled, declared)?;
    Ok(Some(model::definition_of(&compiled.model)))
}
