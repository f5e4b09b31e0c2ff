//! `[model]`, for a budget or a regressor. Each kind of regressor declares its own further keys.

use super::lags::{self, LAGS};
use super::root::MODEL;
use super::units::WithUnits;
use super::{Context, categories, deviation, imported};
use crate::Result;
use crate::audit::CalibratedError;
use crate::error::{listed, suggestion};
use crate::files::definition::ModelDefinition;
use crate::files::saved::{CalibratedModel, Measurand};
use crate::learn::regressor::{Kind, kinds, spectral};
use crate::learn::{Dataset, Scaling, ScalingMethod};
use crate::model::equations::Equation;
use crate::model::equations::units::Signature;
use crate::model::{Encoded, Equations, Model};
use crate::quantity::Input;
use crate::quantity::unit::ModelUnits;
use crate::quantity::window::{self, Window};
use crate::setting::{AnyKey, Choice, Entry, Magnitude, Names, Section, Shape, Text, Type, keys};
use serde_json::{Value as Json, json};
use std::sync::Arc;

/// Why a key does not go with a model that is written down or loaded.
pub const ONLY_TRAINED: &str = "only a model with `train` has";

keys! {
    OWN_SOURCE_KEYS:
    /// Equations such as y = a + b
    pub EQUATIONS = "equations", Names;
    /// The kind of model to train
    pub TRAIN: &Kind = "train", RegressorKind;
}

keys! {
    pub FILE_KEYS:
    /// An ONNX file
    pub ONNX = "onnx", Text;
    /// A .mlgum file
    pub SAVED = "saved", Text;
}

keys! {
    pub INTERFACE_KEYS:
    /// The input quantities, in the model's order
    pub INPUTS: Vec<String> = "inputs", Names;
    /// The outputs
    pub OUTPUTS: Vec<String> = "outputs", Names;
    /// An uncalibrated model's own uncertainty
    pub U_MODEL = "u_model", Magnitude;
}

keys! {
    DEVIATION_KEYS:
    /// The output, equation or column with the model's own standard deviation
    pub SD: String = "sd", Text;
}

keys! {
    SCALING_KEYS:
    /// How the inputs are scaled
    SCALING: ScalingMethod = "scaling", Choice(&ScalingMethod::NAMED),
        default ScalingMethod::Standard;
    /// How the measurand is scaled; by default as the inputs are
    TARGET_SCALING: ScalingMethod = "target_scaling", Choice(&ScalingMethod::NAMED);
    /// The quantities whose logarithm is scaled
    pub LOGARITHMIC = "logarithmic", Names;
}

/// The type of `train`.
#[derive(Debug)]
struct RegressorKind;

impl Shape for RegressorKind {
    fn schema(&self) -> Json {
        let names: Vec<_> = kinds().map(|kind| kind.name).collect();
        json!({"enum": names})
    }
}

impl Type<&'static Kind> for RegressorKind {
    fn read(&self, entry: Entry) -> Result<&'static Kind> {
        let named: Vec<_> = kinds().map(|kind| (kind.name, kind)).collect();
        entry.choice(&named)
    }
}

/// The keys that say where a model comes from; a study has one of them.
pub fn sources() -> Vec<AnyKey> {
    [OWN_SOURCE_KEYS, FILE_KEYS].concat()
}

/// The keys that only a model with `train` has.
pub fn trained_keys() -> Vec<AnyKey> {
    let of_kinds = kinds().flat_map(|kind| kind.model_keys);
    let of_all = SCALING_KEYS.iter().chain(categories::KEYS);
    let of_all = of_all.chain(spectral::KEYS);
    of_kinds.chain(of_all).copied().collect()
}

pub fn keys() -> Vec<AnyKey> {
    [
        &sources(),
        INTERFACE_KEYS,
        DEVIATION_KEYS,
        lags::KEYS,
        &trained_keys(),
    ]
    .concat()
}

pub fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.section(&MODEL, &keys())
}

/// `quantities` are the names of the inputs and the measurand.
pub fn scaling(section: &Section, quantities: &[String]) -> Result<Scaling> {
    let inputs = section.read(&SCALING)?;
    let target = section.read(&TARGET_SCALING)?.unwrap_or(inputs);
    let lags = section.read(&LAGS)?;
    let mut logarithmic = Vec::new();
    for item in section.items(&LOGARITHMIC) {
        let name = item.text()?.to_string();
        if !quantities.contains(&name) {
            return Err(item.error(format!(
                "`{name}` is neither an input nor the measurand; {}",
                suggestion(&name, quantities)
            )));
        }
        logarithmic.extend(window::columns(&[name], lags));
    }
    Ok(Scaling {
        inputs,
        target,
        logarithmic,
        bands: 0..0,
    })
}

/// A model that is ready to evaluate.
#[derive(Debug, Clone)]
pub struct ReadyModel {
    pub model: Arc<dyn Model>,
    pub description: String,
    pub calibration: Option<Box<CalibratedError>>,
    pub definition: ModelDefinition,
    /// What a saved model measures.
    pub measurand: Option<Measurand>,
    /// A saved model's, if it has one.
    pub window: Option<Window>,
    pub units: ModelUnits,
}

impl ReadyModel {
    pub fn new(model: Arc<dyn Model>, description: impl Into<String>) -> Self {
        Self {
            model,
            description: description.into(),
            calibration: None,
            definition: ModelDefinition::Given,
            measurand: None,
            window: None,
            units: ModelUnits::default(),
        }
    }

    pub fn made_from(self, definition: ModelDefinition) -> Self {
        Self { definition, ..self }
    }

    /// Its units as a step of a budget. `unit` is that of its result, unless it knows its own.
    pub fn signature(&self, unit: &str) -> Signature {
        let inputs = self.model.inputs().iter();
        let own = self.units.measurand.as_str();
        Signature {
            arguments: inputs.map(|name| self.units.of(name).into()).collect(),
            result: if own.is_empty() { unit } else { own }.into(),
        }
    }

    /// For a model that was trained on the indicators of the categories in `data`.
    pub fn behind_categories(self, data: &Dataset) -> Result<Self> {
        if data.categories.is_empty() {
            return Ok(self);
        }
        Ok(Self {
            model: Arc::new(Encoded::new(self.model, &data.names, &data.categories)?),
            definition: ModelDefinition::Encoded {
                model: Box::new(self.definition),
                inputs: data.names.clone(),
                categories: data.categories.clone(),
            },
            ..self
        })
    }

    /// The name of a regressor's one output.
    pub fn output(&self) -> &str {
        &self.model.outputs()[0]
    }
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
    let Some(entry) = section.get(&OUTPUTS) else {
        return Ok(None);
    };
    match &OUTPUTS.of(entry)?[..] {
        [name] => Ok(Some(name.clone())),
        _ => Err(entry.must_be("one name here, since one measurand is calibrated at a time")),
    }
}

/// Loads a model with one output that needs no training.
pub fn load(
    section: &Section,
    kind: Entry,
    measurand: &Measurand,
    declared: &[Input],
    context: &mut Context,
) -> Result<ReadyModel> {
    section.forbid(&trained_keys(), kind, ONLY_TRAINED)?;
    let loaded = if kind.is(&ONNX) {
        graph(section, kind, &measurand.name, context)?
    } else if kind.is(&SAVED) {
        section.forbid(&[&SD, &LAGS], kind, "a saved model has brought with it")?;
        saved(section, kind, context)?
    } else {
        section.forbid(&[&LAGS], kind, "only a trained, ONNX or code model has")?;
        written(section, kind, measurand, declared, context)?
    };
    match section.get(&SD) {
        Some(entry) => deviation::add(loaded, entry, kind, declared, context),
        None => Ok(loaded),
    }
}

fn graph(
    section: &Section,
    file: Entry,
    measurand: &str,
    context: &mut Context,
) -> Result<ReadyModel> {
    let mut outputs = imported::load(section, file, measurand, context)?;
    let sd = section.read(&SD)?;
    if outputs.len() > 1 {
        outputs.retain(|loaded| loaded.model.outputs().first() != sd.as_ref());
    }
    match &outputs[..] {
        [only] => Ok(only.clone()),
        several => {
            let names = listed(several.iter().map(ReadyModel::output));
            Err(section.error(format!(
                "the model has the outputs {names}, and one is needed here; \
                 choose it with `outputs`"
            )))
        }
    }
}

fn saved(section: &Section, file: Entry, context: &mut Context) -> Result<ReadyModel> {
    let saved =
        CalibratedModel::read(&context.files, file.text()?).map_err(|e| e.at(file.place()))?;
    if section
        .read(&INPUTS)?
        .is_some_and(|names| names != saved.inputs())
    {
        return Err(section.error(format!(
            "the saved model's inputs are {}; leave `inputs` out",
            listed(saved.inputs())
        )));
    }
    context.warnings.extend(saved.reservations()?);
    let record = saved.record;
    let units = record.all_units();
    let name = single_output(section)?;
    let curve = record.curve.ok_or_else(|| {
        file.error(
            "this saved model is a classifier; in a budget, give a row of its output as an \
             input's `pmf`",
        )
    })?;
    let measurand = Some(Measurand {
        name: name.unwrap_or(record.measurand.name),
        ..record.measurand
    });
    Ok(ReadyModel {
        calibration: Some(Box::new(CalibratedError {
            curve,
            domain: record.domain,
        })),
        measurand,
        window: record.window,
        units,
        ..ReadyModel::new(saved.model, record.description).made_from(record.model)
    })
}

fn written(
    section: &Section,
    kind: Entry,
    measurand: &Measurand,
    declared: &[Input],
    context: &mut Context,
) -> Result<ReadyModel> {
    let names = section.read(&INPUTS)?;
    let output = single_output(section)?;
    let written = equations(kind)?;
    let mut declared = declared.to_vec();
    for name in names.iter().flatten() {
        if declared.iter().all(|input| input.name != *name) {
            declared.push(Input::new(name, 0.0, Vec::new()));
        }
    }
    let sd = section.read(&SD)?;
    let is_candidate = |equation: &&Equation| Some(&equation.name) != sd.as_ref();
    let candidates: Vec<_> = written.iter().filter(is_candidate).cloned().collect();
    let output = output
        .as_deref()
        .unwrap_or(result_of(&candidates, &measurand.name));
    let model = Equations::for_output(&written, output, &declared);
    let model = model.map_err(|e| e.at(kind.place()))?;
    let is_unlisted = |name: &&String| names.as_ref().is_some_and(|names| !names.contains(name));
    let unlisted: Vec<_> = model.inputs().iter().filter(is_unlisted).collect();
    if !unlisted.is_empty() {
        return Err(kind.error(format!(
            "the equations use {}, which `inputs` lacks; add it there, or leave `inputs` out",
            listed(unlisted)
        )));
    }
    let WithUnits { model, mut units } =
        context.equations_giving(&measurand.unit, model, &declared)?;
    context.warnings.extend(model.warnings.iter().cloned());
    let texts: Vec<_> = model.used.iter().map(|used| used.text.as_str()).collect();
    let description = texts.join("; ");
    let definition = definition_of(&model);
    let mut loaded = ReadyModel::new(Arc::new(model), description).made_from(definition);
    loaded.units.measurand = units.remove(0);
    Ok(loaded)
}

/// For equations with one output.
pub fn definition_of(model: &Equations) -> ModelDefinition {
    ModelDefinition::Equations {
        equations: model.used.iter().map(|used| used.text.clone()).collect(),
        inputs: model.inputs().to_vec(),
        output: model.outputs()[0].clone(),
        units: model.units.clone(),
    }
}
