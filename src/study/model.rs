//! The `[model]` and `[measurand]` of a study.

use super::context::Context;
use super::imported;
use super::plan::{FORM_KEYS, NETWORK_KEYS};
use super::section::{Entry, Section};
use crate::Result;
use crate::audit::Curve;
use crate::error::listed;
use crate::files::definition::ModelDefinition;
use crate::files::saved::{CalibratedModel, Measurand};
use crate::learn::Domain;
use crate::model::equations::Equation;
use crate::model::{Equations, Model};
use crate::quantity::Input;
use std::sync::Arc;

/// The settings that say where a model comes from; a study has one of them.
pub const KINDS: &[&str] = &["equations", "train", "onnx", "saved"];

/// A model that is ready to evaluate.
#[derive(Clone)]
pub struct ReadyModel {
    pub model: Arc<dyn Model>,
    pub description: String,
    pub calibration: Option<Box<(Curve, Domain)>>,
    pub definition: ModelDefinition,
    /// What a saved model measures.
    pub measurand: Option<Measurand>,
}

impl ReadyModel {
    pub fn new(model: Arc<dyn Model>, description: impl Into<String>) -> Self {
        Self {
            model,
            description: description.into(),
            calibration: None,
            definition: ModelDefinition::Given,
            measurand: None,
        }
    }

    pub fn made_from(self, definition: ModelDefinition) -> Self {
        Self { definition, ..self }
    }
}

pub fn model_section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.section(
        "model",
        &[
            KINDS,
            &["inputs", "outputs", "u_model"],
            NETWORK_KEYS,
            FORM_KEYS,
        ],
    )
}

pub fn measurand_section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.section(
        "measurand",
        &[&["name", "unit", "reference", "u_reference"]],
    )
}

pub fn equations(entry: Entry) -> Result<Vec<Equation>> {
    let parsed = entry
        .items()
        .map(|item| Equation::parse(item.text()?, &item.place()))
        .collect::<Result<Vec<_>>>()?;
    if parsed.is_empty() {
        Err(entry.must_be("a list of equations such as \"y = a + b\""))
    } else {
        Ok(parsed)
    }
}

/// The equation that gives the measurand: the one of its name, or else the last.
pub fn result_of<'a>(equations: &'a [Equation], measurand: &'a str) -> &'a str {
    equations
        .iter()
        .find(|equation| equation.name == measurand)
        .or(equations.last())
        .map_or(measurand, |equation| &equation.name)
}

/// The one name in `outputs`, if it is given.
pub fn single_output(section: &Section) -> Result<Option<String>> {
    section.read("outputs", |entry| match &entry.names()?[..] {
        [name] => Ok(name.clone()),
        _ => Err(entry.must_be("one name here, since one measurand is calibrated at a time")),
    })
}

/// Loads a model with one output that needs no training.
pub fn load(
    section: &Section,
    kind: Entry,
    measurand: &str,
    declared: &[Input],
    context: &mut Context,
) -> Result<ReadyModel> {
    section.forbid(
        &[NETWORK_KEYS, FORM_KEYS].concat(),
        kind,
        "only a model with `train` has",
    )?;
    match kind.key {
        "onnx" => match &imported::load(section, kind, measurand, context)?[..] {
            [only] => Ok(only.clone()),
            several => {
                let names = listed(several.iter().map(|loaded| &loaded.model.outputs()[0]));
                Err(section.error(format!(
                    "the model has the outputs {names}, and one is needed here; choose it with `outputs`"
                )))
            }
        },
        "saved" => saved(section, kind, context),
        _ => written(section, kind, measurand, declared, context),
    }
}

fn saved(section: &Section, file: Entry, context: &mut Context) -> Result<ReadyModel> {
    let saved =
        CalibratedModel::read(&context.files, file.text()?).map_err(|e| e.at(file.place()))?;
    if section
        .read("inputs", Entry::names)?
        .is_some_and(|names| names != saved.inputs())
    {
        return Err(section.error(format!(
            "the saved model's inputs are {}; leave `inputs` out",
            listed(saved.inputs())
        )));
    }
    context.warnings.extend(saved.reservations()?);
    let (record, name) = (saved.record, single_output(section)?);
    let curve = record.curve.ok_or_else(|| {
        file.error("this saved model is a classifier; in a budget, give a row of its output as an input's `pmf`")
    })?;
    let measurand = Some(Measurand {
        name: name.unwrap_or(record.measurand.name),
        ..record.measurand
    });
    Ok(ReadyModel {
        calibration: Some(Box::new((curve, record.domain))),
        measurand,
        ..ReadyModel::new(saved.model, record.description).made_from(record.model)
    })
}

fn written(
    section: &Section,
    kind: Entry,
    measurand: &str,
    declared: &[Input],
    context: &mut Context,
) -> Result<ReadyModel> {
    let (names, output) = (
        section.read("inputs", Entry::names)?,
        single_output(section)?,
    );
    let written = equations(kind)?;
    let mut declared = declared.to_vec();
    declared.extend(
        names
            .iter()
            .flatten()
            .filter(|name| declared.iter().all(|input| input.name != **name))
            .map(|name| Input::new(name, 0.0, Vec::new()))
            .collect::<Vec<_>>(),
    );
    let model = Equations::for_output(
        &written,
        output.as_deref().unwrap_or(result_of(&written, measurand)),
        &declared,
    )
    .map_err(|e| e.at(kind.place()))?;
    let unlisted: Vec<_> = model
        .inputs()
        .iter()
        .filter(|name| names.as_ref().is_some_and(|names| !names.contains(name)))
        .collect();
    if !unlisted.is_empty() {
        return Err(kind.error(format!(
            "the equations use {}, which `inputs` lacks; add it there, or leave `inputs` out",
            listed(unlisted)
        )));
    }
    context.warnings.extend(model.warnings.iter().cloned());
    let equations: Vec<_> = model
        .used
        .iter()
        .map(|equation| equation.text.clone())
        .collect();
    let (description, inputs, output) = (
        equations.join("; "),
        model.inputs().to_vec(),
        model.outputs()[0].clone(),
    );
    Ok(
        ReadyModel::new(Arc::new(model), description).made_from(ModelDefinition::Equations {
            equations,
            inputs,
            output,
        }),
    )
}
