//! A study's regressor with its data: checked first, then trained or loaded, then calibrated.

use crate::Result;
use crate::audit::{Calibration, CalibrationSettings, Coverage, Instances, Weighting};
use crate::error::{counted, error};
use crate::files::definition::ModelDefinition;
use crate::files::saved::Measurand;
use crate::learn::{Dataset, Identification, Plan};
use crate::model::{Model, predict};
use crate::quantity::Input;
use crate::study::context::{Context, TABLE_KEYS};
use crate::study::data::{SOURCE_KEYS, Sections};
use crate::study::model;
use crate::study::model::{KINDS, ReadyModel};
use crate::study::plan;
use crate::study::plan::{OPTIMISER_KEYS, VALIDATION_KEYS};
use crate::study::section::{Entry, Section};
use std::sync::Arc;

pub enum RegressorSource {
    Loaded(Box<ReadyModel>),
    Trained(Plan),
}

pub struct Setup {
    pub measurand: Measurand,
    pub inputs: Vec<String>,
    pub origin: RegressorSource,
    pub training: Option<Dataset>,
    pub calibration: Option<Dataset>,
    pub settings: CalibrationSettings,
    /// Whether to draw a learning curve; by default only when the verdict calls for one.
    pub learning_curve: Option<bool>,
}

impl Setup {
    /// `given` is a model of the caller's, which takes the place of `[model]`.
    pub fn read(
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        declared: &[Input],
        context: &mut Context,
    ) -> Result<Self> {
        let section = model::model_section(root)?;
        let training = root.section(
            "training",
            &[
                SOURCE_KEYS,
                &["rows"],
                VALIDATION_KEYS,
                OPTIMISER_KEYS,
                TABLE_KEYS,
            ],
        )?;
        let calibration = root.section(
            "calibration",
            &[
                SOURCE_KEYS,
                &[
                    "fraction",
                    "level_width",
                    "line",
                    "min_instances",
                    "u_reference",
                ],
                TABLE_KEYS,
            ],
        )?;
        if let (true, Some(stated)) = (calibration.is_present, section.get("u_model")) {
            return Err(stated.error("`u_model` comes from [calibration]; remove the setting"));
        }
        let about = model::measurand_section(root)?;
        let mut measurand = Measurand {
            name: about.text("name")?,
            unit: about.text("unit")?,
        };
        let (inputs, origin) = match given {
            Some(model)
                if root.get("model").is_some_and(|own| {
                    own.node.entries().iter().any(|(key, _)| key != "u_model")
                }) || model.outputs().len() != 1 =>
            {
                return Err(section.error(
                    "a model passed from code must have one output, and the study no [model]",
                ));
            }
            Some(model) => (
                model.inputs().to_vec(),
                RegressorSource::Loaded(Box::new(ReadyModel::new(
                    model.clone(),
                    "a model passed from code",
                ))),
            ),
            None => origin(
                root,
                [&section, &training],
                &mut measurand,
                declared,
                context,
            )?,
        };
        if let RegressorSource::Loaded(loaded) = &origin {
            let own = loaded.measurand.clone().unwrap_or(Measurand {
                name: loaded.model.outputs()[0].clone(),
                unit: String::new(),
            });
            let or_own = |stated: String, own: String| if stated.is_empty() { own } else { stated };
            measurand = Measurand {
                name: or_own(measurand.name, own.name),
                unit: or_own(measurand.unit, own.unit),
            };
        }
        if inputs.is_empty() || inputs.contains(&measurand.name) {
            return Err(section.error(format!(
                "the model needs inputs, and the measurand `{}` cannot be one of them; check `inputs`",
                measurand.name
            )));
        }
        let default = CalibrationSettings::default();
        let settings = CalibrationSettings {
            level_width: calibration.read("level_width", Entry::positive)?,
            weighting: calibration
                .read("line", |entry| entry.choice(&Weighting::NAMED))?
                .unwrap_or(default.weighting),
            min_instances: calibration
                .read("min_instances", |entry| entry.count(2..=1_000_000))?
                .unwrap_or(default.min_instances),
        };
        let learning_curve = training.read("learning_curve", Entry::boolean)?;
        let [training, calibration] = Sections {
            root,
            training: &training,
            calibration: &calibration,
        }
        .load(&inputs, &measurand.name, &measurand.unit, context)?;
        if let Some(data) = &calibration {
            // Too few levels show in the references alone, before any time goes into training.
            Calibration::new(&instances(data, &data.references), &settings)
                .map_err(|e| e.at(&data.origin))?;
        }
        Ok(Self {
            measurand,
            inputs,
            origin,
            training,
            calibration,
            settings,
            learning_curve,
        })
    }

    /// The model, and how it was identified if it was trained here.
    pub fn model(&self, context: &Context) -> Result<(ReadyModel, Option<Identification>)> {
        match (&self.origin, &self.training) {
            (RegressorSource::Loaded(loaded), _) => Ok((ReadyModel::clone(loaded), None)),
            (RegressorSource::Trained(plan), Some(data)) => {
                let found = plan
                    .identify(data, context.seed, context.progress)
                    .map_err(|e| e.at(&data.origin))?;
                let description = found.summary.candidates[0].description.clone();
                let regressor = Arc::new(found.regressor);
                Ok((
                    ReadyModel::new(regressor.clone(), description)
                        .made_from(ModelDefinition::Trained(regressor)),
                    Some(found.summary),
                ))
            }
            (RegressorSource::Trained(_), None) => Err(error!(
                "`train` needs rows to train on; add [training] with `data`"
            )),
        }
    }
}

fn origin(
    root: &Section,
    [section, training]: [&Section; 2],
    measurand: &mut Measurand,
    declared: &[Input],
    context: &mut Context,
) -> Result<(Vec<String>, RegressorSource)> {
    let kind = section.require_one_of(KINDS)?;
    if kind.key != "train" {
        training.forbid(
            &[VALIDATION_KEYS, OPTIMISER_KEYS].concat(),
            kind,
            "only a model with `train` has",
        )?;
        root.forbid(&["search"], kind, "only a model with `train` has")?;
        let loaded = model::load(section, kind, &measurand.name, declared, context)?;
        return Ok((
            loaded.model.inputs().to_vec(),
            RegressorSource::Loaded(Box::new(loaded)),
        ));
    }
    training.require_one_of(&["data", "simulate"])?;
    let inputs = section
        .read("inputs", Entry::names)?
        .unwrap_or_else(|| declared.iter().map(|input| input.name.clone()).collect());
    if measurand.name.is_empty() {
        measurand.name = model::single_output(section)?.ok_or_else(|| {
            root.error("[measurand] needs `name`, the column of reference values")
        })?;
    }
    let quantities = [&inputs[..], std::slice::from_ref(&measurand.name)].concat();
    Ok((
        inputs,
        RegressorSource::Trained(plan::plan(
            root,
            section,
            training,
            &quantities,
            context.seed,
        )?),
    ))
}

fn instances<'a>(data: &'a Dataset, predictions: &'a [f64]) -> Instances<'a> {
    Instances {
        references: &data.references,
        predictions,
        u_references: &data.u_references,
        groups: &data.groups,
    }
}

/// The model's prediction for every row, all of them finite.
pub fn predictions(model: &dyn Model, data: &Dataset) -> Result<Vec<f64>> {
    let predictions = predict(model, data.inputs.view())?;
    let undefined: Vec<_> = (0..data.len())
        .filter(|&row| !predictions[row].is_finite())
        .collect();
    match undefined.first() {
        Some(&row) => Err(error!("the model returns NaN or infinity here, and for {} in all; remove rows outside its domain, or mend the model", counted(undefined.len(), "row")).at(data.place(row))),
        None => Ok(predictions),
    }
}

/// The calibration from these predictions, and its coverage at `probability`.
pub fn calibrate(
    data: &Dataset,
    predictions: &[f64],
    settings: &CalibrationSettings,
    probability: f64,
    context: &mut Context,
) -> Result<(Calibration, Coverage)> {
    let instances = instances(data, predictions);
    let calibration = Calibration::new(&instances, settings).map_err(|e| e.at(&data.origin))?;
    let coverage = Coverage::cross_fit(
        &instances,
        settings,
        probability,
        context.seed.child("coverage"),
    )
    .map_err(|e| e.at(&data.origin))?;
    context.warnings.extend(calibration.warnings(settings));
    Ok((calibration, coverage))
}
