//! Models that were trained elsewhere and exported to ONNX.

use super::context::Context;
use super::model::{INPUTS, OUTPUTS, ReadyModel};
use crate::Result;
use crate::error::{counted, listed};
use crate::files::definition::{Content, Graph, ModelDefinition};
use crate::files::onnx::{LARGEST, OnnxImport, decode, weights};
use crate::model::classifier::PmfAdapter;
use crate::model::{Model, SingleOutput};
use crate::setting::{Entry, Section};
use std::collections::BTreeMap;
use std::sync::Arc;

fn read(section: &Section, file: Entry, context: &mut Context) -> Result<(Arc<dyn Model>, Graph)> {
    let name = file.text()?;
    let inputs = section.read(&INPUTS)?;
    let bytes = context
        .files
        .bytes(name, LARGEST)
        .map_err(|e| e.at(file.place()))?;
    let shown = context.files.shown(name);
    let mut side_files = BTreeMap::new();
    let mut side_file = |side: &str| {
        weights(&context.files, name, side)
            .inspect(|bytes| drop(side_files.insert(side.to_string(), Content(bytes[..].into()))))
    };
    let OnnxImport { model, warnings } =
        decode(&bytes, inputs.as_deref(), &mut side_file).map_err(|e| e.at(&shown))?;
    context
        .warnings
        .extend(warnings.iter().map(|warning| format!("{shown}: {warning}")));

    Ok((
        model.clone(),
        Graph {
            graph: Content(bytes.into()),
            side_files,
            inputs: model.inputs().to_vec(),
        },
    ))
}

/// `classes` names the outputs, in order; by default they keep the graph's own class labels.
pub fn load_classifier(
    section: &Section,
    file: Entry,
    classes: Option<Vec<String>>,
    logits: bool,
    context: &mut Context,
) -> Result<ReadyModel> {
    let (model, graph) = read(section, file, context)?;
    let own = model.outputs();
    if classes.is_none() && (own.len() == 1 || own[0] == "output_1") {
        return Err(section
            .error("the model does not name its classes; list them under `classes`, in the order of its outputs"));
    }
    let classes = classes.unwrap_or_else(|| {
        own.iter()
            .map(|name| crate::files::probabilities::labels::canonical(name))
            .collect()
    });
    let adapted =
        PmfAdapter::new(model, classes.clone(), logits).map_err(|e| e.at(section.place()))?;
    Ok(ReadyModel::new(
        Arc::new(adapted),
        format!("the ONNX model {}", file.text()?),
    )
    .made_from(ModelDefinition::OnnxClassifier {
        graph,
        classes,
        logits,
    }))
}

/// A model for each of the `outputs` of `section`; by default for each that the graph has, and a
/// lone one is named `measurand`.
pub fn load(
    section: &Section,
    file: Entry,
    measurand: &str,
    context: &mut Context,
) -> Result<Vec<ReadyModel>> {
    let (model, graph) = read(section, file, context)?;
    let name = file.text()?;
    let shown = context.files.shown(name);
    let own = model.outputs();
    let names = match section.read(&OUTPUTS)? {
        Some(names) => names,
        None if own.len() == 1 && !measurand.is_empty()
            || own.iter().any(|name| name == measurand) =>
        {
            vec![measurand.into()]
        }
        None => own.to_vec(),
    };
    let columns = match names
        .iter()
        .map(|name| own.iter().position(|known| known == name))
        .collect::<Option<Vec<_>>>()
    {
        Some(columns) if !columns.is_empty() => columns,
        _ if names.len() == own.len() && names.iter().all(|name| !own.contains(name)) => {
            (0..own.len()).collect()
        }
        _ => {
            return Err(section.error(format!(
                "{shown} has {}: {}; under `outputs`, choose among these or rename them all",
                counted(own.len(), "output"),
                listed(own)
            )));
        }
    };
    let single = |(output, column): (String, usize)| {
        let loaded = ReadyModel::new(
            Arc::new(SingleOutput::new(model.clone(), column, &output)?),
            format!("the ONNX model {name}"),
        );
        Ok(loaded.made_from(ModelDefinition::Onnx {
            graph: graph.clone(),
            column,
            output,
        }))
    };
    names.into_iter().zip(columns).map(single).collect()
}
