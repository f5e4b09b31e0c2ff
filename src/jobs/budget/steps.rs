//! The learned models in a budget, as functions that its equations call.

use crate::Result;
use crate::audit::{CalibratedError, ModelUncertainty, UncertainModel};
use crate::error::counted;
use crate::files::saved::Measurand;
use crate::jobs::setup;
use crate::learn::{Dataset, Domain, Independence};
use crate::model::Model;
use crate::model::equations::Step;
use crate::model::equations::units::Signature;
use crate::quantity::unit::UnitPolicy;
use crate::quantity::{Component, Distribution, Evaluation, Seed};
use crate::setting::{Entry, Section};
use crate::study::context::Context;
use crate::study::lags::NOT_IN_A_BUDGET;
use crate::study::model::{ONLY_TRAINED, ONNX, ReadyModel, U_MODEL};
use crate::study::models::StatedStep;
use crate::study::regressor::Setup;
use crate::study::root::{CALIBRATION, MODELS};
use crate::study::{LARGEST, Study, imported, inputs, measurand, model};
use std::sync::Arc;

/// A budget takes only the curve from a calibration, so this decides nothing in its result.
const COVERAGE_PROBABILITY: f64 = 0.95;

/// A step, and the standardised error that each of its calls has.
#[derive(Debug)]
pub struct ModelStep {
    pub step: Step,
    pub error: Component,
    /// The unit that the study asks of it.
    pub unit: String,
    pub signature: Signature,
}

/// A step that gives one output of the budget by itself.
#[derive(Debug)]
pub struct OutputStep {
    pub output: String,
    pub learned: ModelStep,
}

impl ModelStep {
    /// `u_model` is the setting that states the uncertainty of a model without a calibration.
    pub fn new(
        name: &str,
        loaded: ReadyModel,
        unit: &str,
        u_model: Option<Entry>,
        context: &mut Context,
    ) -> Result<Self> {
        let signature = loaded.signature(unit);
        let mut error = Component::normal(1.0);
        let uncertainty = match (loaded.calibration, u_model) {
            (Some(_), Some(stated)) => {
                return Err(stated.error(
                    "this model is calibrated, which gives its `u_model`; remove the setting",
                ));
            }
            (Some(found), None) => {
                let dof = found.curve.dof_of_budget();
                error = Component {
                    dof,
                    distribution: Distribution::t(dof),
                    evaluation: Evaluation::A,
                    ..error
                };
                Some(ModelUncertainty::Calibrated(found))
            }
            (None, stated) => stated
                .map(|entry| {
                    context
                        .size(entry, &signature.result)
                        .map(ModelUncertainty::Stated)
                })
                .transpose()?,
        };
        if uncertainty.is_none() {
            context.warnings.push(format!(
                "the budget leaves out the uncertainty of `{name}` itself, which may be the \
                 largest part; calibrate it with `mlgum audit`, or state its `u_model`"
            ));
        }
        let takes_error = uncertainty.is_some();
        let model = match uncertainty {
            Some(uncertainty) => Arc::new(UncertainModel::new(loaded.model, uncertainty)),
            None => loaded.model,
        };
        Ok(Self {
            step: Step {
                name: name.into(),
                model,
                takes_error,
                parameters: Vec::new(),
            },
            error,
            unit: unit.into(),
            signature,
        })
    }
}

/// The steps under `[models]`.
pub fn named(root: &Section, context: &mut Context) -> Result<Vec<ModelStep>> {
    let step = |entry: Entry| {
        let stated = StatedStep::read(entry)?;
        let loaded = if stated.is_another_study() {
            of_another_study(stated.source, context)?
        } else {
            let measurand = Measurand {
                name: entry.key.into(),
                unit: String::new(),
            };
            model::load(&stated.section, stated.source, &measurand, &[], context)?
        };
        if loaded.window.is_some() {
            return Err(stated.source.error(NOT_IN_A_BUDGET));
        }
        let loaded = stated.with_units(loaded)?;
        ModelStep::new(entry.key, loaded, "", stated.u_model(), context)
    };
    root.entries(&MODELS)?.into_iter().map(step).collect()
}

fn of_another_study(entry: Entry, context: &mut Context) -> Result<ReadyModel> {
    let name = entry.text()?;
    let bytes = context
        .files
        .bytes(name, LARGEST)
        .map_err(|e| e.at(entry.place()))?;
    let study = Study::from_bytes(bytes, &context.files.shown(name), std::path::Path::new(""))?;
    // With its own seed, it is the very model that its audit judged.
    let seed = study.seed()?.map_or(context.seed, Seed);
    let mut own = Context {
        files: context.files.beside(name),
        seed,
        warnings: Vec::new(),
        units: UnitPolicy::of(study.converts_units()?),
        unit_notes: Vec::new(),
        ..context.clone()
    };
    let document = study.last_stage()?;
    let (loaded, _) = fitted(&study.root_of(&document)?, None, &mut own)?;
    context.warnings.extend(own.warnings);
    context.unit_notes.extend(own.unit_notes);
    context.model_notes.extend(own.model_notes);
    Ok(loaded)
}

/// The study's `[model]` as a step for each of its outputs.
pub fn own(
    root: &Section,
    given: Option<&Arc<dyn Model>>,
    context: &mut Context,
) -> Result<Vec<OutputStep>> {
    let section = model::section(root)?;
    let stated = measurand::read(root)?;
    // Only a graph can have several outputs, and only one output can be calibrated.
    if let Some(source) = section.one_of(&model::sources())?
        && source.is(&ONNX)
        && !root.has(&CALIBRATION)
    {
        return of_graph(&section, source, &stated, context);
    }
    let (loaded, measurand) = fitted(root, given, context)?;
    let u_model = section.get(&U_MODEL);
    let learned = ModelStep::new("model", loaded, &measurand.unit, u_model, context)?;
    let output = measurand.name;
    Ok(vec![OutputStep { output, learned }])
}

fn of_graph(
    section: &Section,
    file: Entry,
    measurand: &Measurand,
    context: &mut Context,
) -> Result<Vec<OutputStep>> {
    section.forbid(&model::trained_keys(), file, ONLY_TRAINED)?;
    let models = imported::load(section, file, &measurand.name, context)?;
    let has_several = models.len() > 1;
    let u_model = section.get(&U_MODEL);
    let mut steps = Vec::new();
    for loaded in models {
        let output = loaded.output().to_string();
        let name = if has_several {
            format!("model_{output}")
        } else {
            "model".into()
        };
        let learned = ModelStep::new(&name, loaded, &measurand.unit, u_model, context)?;
        steps.push(OutputStep { output, learned });
    }
    Ok(steps)
}

/// A study's model, trained if need be, and calibrated if the study has rows for that.
fn fitted(
    root: &Section,
    given: Option<&Arc<dyn Model>>,
    context: &mut Context,
) -> Result<(ReadyModel, Measurand)> {
    let setup = Setup::read(root, given, &inputs::declared(root)?, context)?;
    if setup.windows.lags > 0 {
        return Err(root.error(NOT_IN_A_BUDGET));
    }
    let (mut loaded, _) = setup.model(context)?;
    if let Some(rows) = &setup.calibration {
        let settings = &setup.settings;
        let (calibration, _) = setup::calibrate(
            &*loaded.model,
            rows,
            settings,
            COVERAGE_PROBABILITY,
            context,
        )?;
        let curve = calibration.curve;
        if !curve.line.slope_is_significant {
            return Err(root.error(
                "the model does not follow the measurand: its calibration slope cannot be \
                 told from zero; `mlgum audit` shows the evidence",
            ));
        }
        if let Some(training) = &setup.training {
            context.warnings.extend(leak(training, rows));
        }
        let domain = Domain::of(rows, context.seed.child("domain"));
        loaded.calibration = Some(Box::new(CalibratedError { curve, domain }));
    }
    loaded.units = setup.units;
    Ok((loaded, setup.measurand))
}

/// A warning, if too many of the calibration rows are training rows.
fn leak(training: &Dataset, calibration: &Dataset) -> Option<String> {
    let independence = Independence::between(training, calibration);
    if independence.finding("", Independence::LIMIT).holds {
        return None;
    }
    Some(format!(
        "the model was trained on {}, so its u_model is too small; calibrate on other rows",
        counted(independence.repeated_rows, "calibration row")
    ))
}
