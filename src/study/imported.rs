//! Models that were trained elsewhere and exported to ONNX.

use super::blueprint::{Blueprint, Content, Graph};
use super::context::Context;
use super::files::Files;
use super::model::Loaded;
use super::section::{Entry, Section};
use crate::Result;
use crate::error::{bail, counted, excerpt, listed};
use crate::model::classifier::Adapted;
use crate::model::{Model, SingleOutput};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// The largest graph or file of weights, in MiB.
const LARGEST: u64 = 1024;

type SideFile<'a> = &'a mut dyn FnMut(&str) -> Result<Vec<u8>>;

pub struct Decoded {
    pub model: Arc<dyn Model>,
    warnings: Vec<String>,
}

#[cfg(feature = "onnx")]
pub fn decode(bytes: &[u8], inputs: Option<&[String]>, side_file: SideFile) -> Result<Decoded> {
    let mut model = crate::model::Onnx::load(bytes, inputs, side_file)?;
    Ok(Decoded { warnings: std::mem::take(&mut model.warnings), model: Arc::new(model) })
}

#[cfg(not(feature = "onnx"))]
pub fn decode(_bytes: &[u8], _inputs: Option<&[String]>, _side_file: SideFile) -> Result<Decoded> {
    bail!("this build of mlgum has no ONNX support; build it with the feature `onnx`")
}

/// The number of values that the model in the file `name` takes, and their names if it has any.
pub fn signature(files: &Files, name: &str) -> Result<(usize, Option<Vec<String>>)> {
    let (bytes, side_file) = (files.bytes(name, LARGEST)?, &mut |side: &str| weights(files, name, side));
    #[cfg(feature = "onnx")]
    let found = crate::model::Onnx::signature(&bytes, side_file);
    #[cfg(not(feature = "onnx"))]
    let found = decode(&bytes, None, side_file).map(|_| (0, None));
    found.map_err(|e| e.at(files.shown(name)))
}

/// A model must not be able to pull other files of its user's into a result.
fn weights(files: &Files, model: &str, name: &str) -> Result<Vec<u8>> {
    let beside = files.beside(model);
    let folder_of = |path: &Path| path.canonicalize().ok()?.parent().map(Path::to_path_buf);
    let is_elsewhere =
        folder_of(&beside.path(name)).is_some_and(|folder| Some(folder) != folder_of(&files.path(model)));
    if name.is_empty() || name.contains(['/', '\\']) || is_elsewhere {
        bail!(
            "the model wants its weights from `{}`, and only a file beside it is read; export it again, into one folder",
            excerpt(name)
        );
    }
    beside
        .bytes(name, LARGEST)
        .map_err(|e| e.during("the model keeps its weights in a side file, which must be copied with it"))
}

fn read(section: &Section, file: Entry, context: &mut Context) -> Result<(Arc<dyn Model>, Graph)> {
    let (name, inputs) = (file.text()?, section.read("inputs", Entry::names)?);
    let (bytes, shown) =
        (context.files.bytes(name, LARGEST).map_err(|e| e.at(file.place()))?, context.files.shown(name));
    let mut side_files = BTreeMap::new();
    let mut side_file = |side: &str| {
        weights(&context.files, name, side)
            .inspect(|bytes| drop(side_files.insert(side.to_string(), Content(bytes[..].into()))))
    };
    let Decoded { model, warnings } = decode(&bytes, inputs.as_deref(), &mut side_file).map_err(|e| e.at(&shown))?;
    context.warnings.extend(warnings.iter().map(|warning| format!("{shown}: {warning}")));

    Ok((model.clone(), Graph { graph: Content(bytes.into()), side_files, inputs: model.inputs().to_vec() }))
}

/// `classes` names the outputs, in order; by default they keep the graph's own class labels.
pub fn load_classifier(
    section: &Section,
    file: Entry,
    classes: Option<Vec<String>>,
    logits: bool,
    context: &mut Context,
) -> Result<Loaded> {
    let (model, graph) = read(section, file, context)?;
    let own = model.outputs();
    if classes.is_none() && (own.len() == 1 || own[0] == "output_1") {
        return Err(section
            .error("the model does not name its classes; list them under `classes`, in the order of its outputs"));
    }
    let classes = classes.unwrap_or_else(|| own.iter().map(|name| super::nominal::canonical(name)).collect());
    let adapted = Adapted::new(model, classes.clone(), logits).map_err(|e| e.at(section.place()))?;
    Ok(Loaded::new(Arc::new(adapted), format!("the ONNX model {}", file.text()?))
        .made_from(Blueprint::OnnxClassifier { graph, classes, logits }))
}

/// A model for each of the `outputs` of `section`; by default for each that the graph has, and a
/// lone one is named `measurand`.
pub fn load(section: &Section, file: Entry, measurand: &str, context: &mut Context) -> Result<Vec<Loaded>> {
    let ((model, graph), name) = (read(section, file, context)?, file.text()?);
    let shown = context.files.shown(name);
    let own = model.outputs();
    let names = match section.read("outputs", Entry::names)? {
        Some(names) => names,
        None if own.len() == 1 && !measurand.is_empty() || own.iter().any(|name| name == measurand) => {
            vec![measurand.into()]
        }
        None => own.to_vec(),
    };
    let columns = match names.iter().map(|name| own.iter().position(|known| known == name)).collect::<Option<Vec<_>>>()
    {
        Some(columns) if !columns.is_empty() => columns,
        _ if names.len() == own.len() && names.iter().all(|name| !own.contains(name)) => (0..own.len()).collect(),
        _ => {
            return Err(section.error(format!(
                "{shown} has {}: {}; under `outputs`, choose among these or rename them all",
                counted(own.len(), "output"),
                listed(own)
            )));
        }
    };
    let single = |(output, column): (String, usize)| {
        let loaded =
            Loaded::new(Arc::new(SingleOutput::new(model.clone(), column, &output)?), format!("the ONNX model {name}"));
        Ok(loaded.made_from(Blueprint::Onnx { graph: graph.clone(), column, output }))
    };
    names.into_iter().zip(columns).map(single).collect()
}
