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
use crate::model::{OutputTensor, SingleOutput};
use crate::quantity::window;
use crate::setting::{Entry, Section};
use ndarray::{Array2, Axis};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A graph as a model, and as it is saved.
#[derive(Debug)]
struct ImportedGraph {
    import: OnnxImport,
    graph: Graph,
    /// The file's name in messages.
    shown: String,
}

impl ImportedGraph {
    /// The columns of the outputs with these names; None unless the graph has them all.
    fn columns(&self, names: &[String]) -> Option<Vec<usize>> {
        let found = names.iter().map(|name| self.import.columns(name));
        let found: Option<Vec<_>> = found.collect();
        Some(found?.into_iter().flatten().collect())
    }

    /// What there is to choose from.
    fn choices(&self) -> String {
        let own = self.import.model.outputs();
        let mut text = format!(
            "{} has {}: {}",
            self.shown,
            counted(own.len(), "output"),
            listed(own)
        );
        let tensors = &self.import.tensors;
        if tensors.len() > 1 && tensors.len() < own.len() {
            let place = |OutputTensor { name, columns }: &OutputTensor| match &own[columns.clone()]
            {
                [first, .., last] => format!("`{name}` is `{first}` to `{last}`"),
                only => format!("`{name}` is {}", listed(only)),
            };
            let places: Vec<_> = tensors.iter().map(place).collect();
            text += &format!(" ({})", places.join(", "));
        }
        text
    }

    /// Asks for a comparison with the original, which only the user has. The inputs all differ,
    /// so that a wrong order shows too.
    fn invite_comparison(&self, columns: &[usize], context: &mut Context) {
        let model = &self.import.model;
        let width = model.inputs().len();
        let row = Array2::from_shape_fn((1, width), |(_, input)| input as f64 + 1.0);
        let values = model.evaluate(row.view()).ok();
        let values = values.map(|values| values.select(Axis(1), columns));
        let example = match values.filter(|values| values.iter().all(|y| y.is_finite())) {
            Some(values) => format!(
                "For {} the graph gives {}.",
                abridged(
                    model
                        .inputs()
                        .iter()
                        .zip(&row)
                        .map(|(name, x)| format!("{name} = {x}"))
                ),
                abridged(values.iter().map(|&y| comparable(y)))
            ),
            None => "A budget with exact inputs gives one.".into(),
        };
        context.model_notes.push(format!(
            "Compare one prediction of {} with the original model's, since some exporters change \
             the model: a Poisson booster can come out as ln y. {example}",
            self.shown
        ));
    }
}

/// A prediction with the six digits that float32 holds.
fn comparable(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    format!("{rounded:?}")
}

/// A list, of which a long one shows only its start and its end.
fn abridged(items: impl Iterator<Item = String>) -> String {
    const LONGEST: usize = 6;
    let items: Vec<_> = items.collect();
    match &items[..] {
        [first, second, .., last] if items.len() > LONGEST => {
            format!("{first}, {second}, …, {last}")
        }
        all => all.join(", "),
    }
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
    let import = decode(&bytes, inputs.as_deref(), &mut side_file).map_err(|e| e.at(&shown))?;
    for warning in &import.warnings {
        context.warnings.push(format!("{shown}: {warning}"));
    }
    let graph = Graph {
        graph: Content(bytes.into()),
        side_files,
        inputs: import.model.inputs().to_vec(),
    };
    Ok(ImportedGraph {
        import,
        graph,
        shown: shown.to_string(),
    })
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
    let imported = read(section, file, 0, context)?;
    let model = imported.import.model.clone();
    let unknown = || {
        section.error(format!(
            "{}; under `outputs`, choose among these",
            imported.choices()
        ))
    };
    let chosen = section
        .read(&OUTPUTS)?
        .map(|names| imported.columns(&names).ok_or_else(unknown));
    let chosen = chosen.transpose()?;
    let own = model.outputs();
    let columns = chosen.clone().unwrap_or_else(|| (0..own.len()).collect());
    imported.invite_comparison(&columns, context);
    let is_unlabelled = columns.len() == 1 || own.first().is_some_and(|name| name == "output_1");
    let classes = match classes {
        Some(classes) => classes,
        None if is_unlabelled => {
            return Err(section.error(
                "the model does not name its classes; list them under `classes`, in the order \
                 of its outputs",
            ));
        }
        None => columns
            .iter()
            .map(|&column| labels::canonical(&own[column]))
            .collect(),
    };
    let adapted = PmfAdapter::of_columns(model, chosen.clone(), classes.clone(), logits);
    let adapted = adapted.map_err(|e| match imported.import.tensors.len() {
        2.. if chosen.is_none() => unknown(),
        _ => e.at(section.place()),
    })?;
    let definition = ModelDefinition::OnnxClassifier {
        graph: imported.graph,
        classes,
        logits,
        columns: chosen,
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
    let imported = read(section, file, section.read(&LAGS)?, context)?;
    let model = &imported.import.model;
    let own = model.outputs();
    // The name of a tensor with several values is no choice here.
    let is_value = |name: &str| {
        imported
            .import
            .columns(name)
            .is_some_and(|columns| columns.len() == 1)
    };
    let is_lone = own.len() == 1 && !measurand.is_empty();
    let names = match section.read(&OUTPUTS)? {
        Some(names) => names,
        None if is_lone || is_value(measurand) => vec![measurand.into()],
        None => own.to_vec(),
    };
    let columns = if names.iter().any(|name| is_value(name)) {
        imported.columns(&names)
    } else {
        Some((0..own.len()).collect())
    };
    let Some(columns) = columns.filter(|columns| columns.len() == names.len()) else {
        return Err(section.error(format!(
            "{}; under `outputs`, choose among these or rename them all",
            imported.choices()
        )));
    };
    imported.invite_comparison(&columns, context);
    let mut models = Vec::new();
    for (output, column) in names.into_iter().zip(columns) {
        let single = SingleOutput::new(model.clone(), column, &output)?;
        let definition = ModelDefinition::Onnx {
            graph: imported.graph.clone(),
            column,
            output,
        };
        models.push(ReadyModel::new(Arc::new(single), description(file)?).made_from(definition));
    }
    Ok(models)
}
