//! A study's regressor with its data: checked first, then trained or loaded, then calibrated.

use crate::Result;
use crate::audit::{Calibration, CalibrationSettings, Coverage, Instances};
use crate::error::{counted, error};
use crate::files::definition::ModelDefinition;
use crate::learn::{Dataset, Identification};
use crate::model::{Model, predict};
use crate::quantity::Input;
use crate::setting::Section;
use crate::study::Context;
use crate::study::model::ReadyModel;
use crate::study::regressor::{self, RegressorSource, Setup};
use std::sync::Arc;

impl Setup {
    /// `given` is a model of the caller's, which takes the place of `[model]`.
    pub fn read(
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        declared: &[Input],
        context: &mut Context,
    ) -> Result<Self> {
        let setup = regressor::read(root, given, declared, context)?;
        if let Some(data) = &setup.calibration {
            // Too few levels show in the references alone, before any time goes into training.
            Calibration::new(&instances(data, &data.references), &setup.settings)
                .map_err(|e| e.at(&data.origin).of_kind(crate::ErrorKind::Data))?;
        }
        Ok(setup)
    }

    /// The model, and how it was identified if it was trained here.
    pub fn model(&self, context: &Context) -> Result<(ReadyModel, Option<Identification>)> {
        match (&self.origin, &self.training) {
            (RegressorSource::Loaded(loaded), _) => Ok((ReadyModel::clone(loaded), None)),
            (RegressorSource::Trained(plan), Some(data)) => {
                let found = plan
                    .identify(data, context.seed, context.progress)
                    .map_err(|e| e.at(&data.origin).of_kind(crate::ErrorKind::Data))?;
                let description = found.summary.chosen().description.clone();
                let regressor = Arc::new(found.regressor);
                let definition = ModelDefinition::Trained(regressor.clone());
                let ready = ReadyModel::new(regressor, description).made_from(definition);
                Ok((ready, Some(found.summary)))
            }
            (RegressorSource::Trained(_), None) => Err(error!(
                "`train` needs rows to train on; add [training] with `data`"
            )),
        }
    }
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
    if let Some(&row) = undefined.first() {
        return Err(error!(
            "the model returns NaN or infinity here, and for {} in all; \
             remove rows outside its domain, or mend the model",
            counted(undefined.len(), "row")
        )
        .at(data.place(row))
        .of_kind(crate::ErrorKind::Model));
    }
    Ok(predictions)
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
    let calibration = Calibration::new(&instances, settings)
        .map_err(|e| e.at(&data.origin).of_kind(crate::ErrorKind::Data))?;
    let seed = context.seed.child("coverage");
    let coverage = Coverage::cross_fit(&instances, settings, probability, seed)
        .map_err(|e| e.at(&data.origin).of_kind(crate::ErrorKind::Data))?;
    context.warnings.extend(calibration.warnings(settings));
    Ok((calibration, coverage))
}
