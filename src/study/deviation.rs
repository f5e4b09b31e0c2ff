//! `[model] sd`: where a model's own standard deviation comes from.

use super::model::{self, ReadyModel};
use crate::Result;
use crate::files::definition::ModelDefinition;
use crate::model::Equations;
use crate::quantity::Input;
use crate::setting::Entry;

/// `entry` names an output of the graph, an equation, or else a column. `source` is the setting
/// that the model came from.
pub fn add(
    loaded: ReadyModel,
    entry: Entry,
    source: Entry,
    declared: &[Input],
) -> Result<ReadyModel> {
    let name = entry.text()?;
    if loaded.model.outputs().iter().any(|output| output == name) {
        return Err(entry.error(format!(
            "`{name}` is the prediction itself; name the output or column with its standard deviation"
        )));
    }
    let own = match &loaded.definition {
        ModelDefinition::Onnx { graph, .. } => graph.output(name)?,
        _ => equation(name, source, declared)?,
    };
    let sd = own.unwrap_or_else(|| ModelDefinition::Column(name.into()));
    let definition = loaded.definition.extended(&[], Some(sd))?;
    Ok(ReadyModel::new(definition.build()?, loaded.description).made_from(definition))
}

fn equation(name: &str, source: Entry, declared: &[Input]) -> Result<Option<ModelDefinition>> {
    let written = model::equations(source)?;
    if written.iter().all(|equation| equation.name != name) {
        return Ok(None);
    }
    let compiled = Equations::for_output(&written, name, declared);
    Ok(Some(model::definition_of(
        &compiled.map_err(|e| e.at(source.place()))?,
    )))
}
