//! Models that were trained elsewhere and exported to ONNX.

use super::context::Context;
use super::lags::LAGS;
use super::model::{INPUTS, OUTPUTS, ReadyModel};
use crate::Result;
use crate::error::{counted, listed};
use crate::files::definition::{Content, Graph, ModelDefinition};
use crate::files::onnx::{LARGEST, OnnxImport, decode, weights};
use crate::files::probabilities::labels;
use crate::model::classifier::PmfAdapter;
use crate::model::{Model, SingleOutput};
use crate::quantity::window;
use crate::setting::{Entry, Section};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A graph as a model, and as it is saved.
#[derive(Debug)]
struct ImportedGraph {
    model: Arc<dyn Model>,
    graph: Graph,
}

fn read(
    section: &Section,
    file: Entry,
    lags: usize,
    context: &mut Context,
) -> Result<ImportedGraph> {
    let name = file.text()?;
    let inputs = section.read(&INPUTS)?;
    if lags > 0 && inputs.is_none() {
        return Err(
            section.error("with `lags`, list the `inputs` of one row, in the model's order")
        );
    }
    let inputs = inputs.map(|names| window::columns(&names, lags));
    let files = &context.files;
    let bytes = files.bytes(name, LARGEST).map_err(|e| e.at(file.place()))?;
    let shown = files.shown(name);
    let mut side_files = BTreeMap::new();
    let mut side_file = |side: &str| {
        let bytes = weights(files, name, side)?;
        side_files.insert(side.to_string(), Content(bytes[..].into()));
        Ok(bytes)
    };
    let OnnxImport { model, warnings } =
        decode(&bytes, inputs.as_deref(), &mut side_file).map_err(|e| e.at(&shown))?;
    for warning in warnings {
        context.warnings.push(format!("{shown}: {warning}"));
    }
    let graph = Graph {
        graph: Content(bytes.into()),
        side_files,
        inputs: model.inputs().to_vec(),
    };
    Ok(ImportedGraph { model, graph })
}

fn description(file: Entry) -> Result<String> {
    Ok(format!("the ONNX model {}", file.text()?))
}

/// `classes` names the outputs, in order; by default they keep the graph's own class labels.
pub fn load_classifier(
    section: &Section,
    file: Entry,
    classes: Option<Vec<String>>,
    logits: bool,
    context: &mut Context,
) -> Result<ReadyModel> {
    let ImportedGraph { model, graph } = read(section, file, 0, context)?;
    let own = model.outputs();
    let is_unlabelled = own.len() == 1 || own.first().is_some_and(|name| name == "output_1");
    let classes = match classes {
        Some(classes) => classes,
        None if is_unlabelled => {
            return Err(section.error(
                "the model does not name its classes; list them under `classes`, in the order \
                 of its outputs",
            ));
        }
        None => own.iter().map(|name| labels::canonical(name)).collect(),
    };
    let adapted =
        PmfAdapter::new(model, classes.clone(), logits).map_err(|e| e.at(section.place()))?;
    let definition = ModelDefinition::OnnxClassifier {
        graph,
        classes,
        logits,
    };
    Ok(ReadyModel::new(Arc::new(adapted), description(file)?).made_from(definition))
}

/// A model for each of the `outputs` of `section`; by default for each that the graph has, and a
/// lone one is named `measurand`.
pub fn load(
    section: &Section,
    file: Entry,
    measurand: &str,
    context: &mut Context,
) -> Result<Vec<ReadyModel>> {
    let ImportedGraph { model, graph } = read(section, file, section.read(&LAGS)?, context)?;
    let own = model.outputs();
    let is_lone = own.len() == 1 && !measurand.is_empty();
    let names = match section.read(&OUTPUTS)? {
        Some(names) => names,
        None if is_lone || own.iter().any(|name| name == measurand) => vec![measurand.into()],
        None => own.to_vec(),
    };
    let Some(columns) = columns(&names, own) else {
        return Err(section.error(format!(
            "{} has {}: {}; under `outputs`, choose among these or rename them all",
            context.files.shown(file.text()?),
            counted(own.len(), "output"),
            listed(own)
        )));
    };
    let mut models = Vec::new();
    for (output, column) in names.into_iter().zip(columns) {
        let single = SingleOutput::new(model.clone(), column, &output)?;
        let definition = ModelDefinition::Onnx {
            graph: graph.clone(),
            column,
            output,
        };
        models.push(ReadyModel::new(Arc::new(single), description(file)?).made_from(definition));
    }
    Ok(models)
}

/// The graph's column for each of `names`, which must choose among its `own` or rename them all.
fn columns(names: &[String], own: &[String]) -> Option<Vec<usize>> {
    let position = |name| own.iter().position(|known| known == name);
    let chosen: Vec<_> = names.iter().filter_map(position).collect();
    if chosen.is_empty() {
        (names.len() == own.len()).then(|| (0..own.len()).collect())
    } else {
        (chosen.len() == names.len()).then_some(chosen)
    }
}
