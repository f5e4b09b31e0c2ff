//! A study's regressor with its data: checked first, then trained or loaded, then calibrated.

use super::instances::instances;
use crate::audit::{self, Calibration, CalibrationSettings, Coverage};
use crate::error::error;
use crate::files::definition::ModelDefinition;
use crate::learn::{Dataset, Identification};
use crate::model::Model;
use crate::quantity::Input;
use crate::setting::Section;
use crate::study::Context;
use crate::study::model::ReadyModel;
use crate::study::patterns::KnownInputs;
use crate::study::regressor::{self, RegressorSource, Setup};
use crate::{Error, ErrorKind, Result};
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
            // Too few rows show before any time goes into training.
            audit::require_enough(&data.references).map_err(|e| of_rows(e, data))?;
        }
        Ok(setup)
    }

    /// The names that a study's patterns may stand for.
    pub fn known_inputs(&self) -> KnownInputs<'_> {
        let has_categories = |&(input, _): &(usize, &String)| {
            (self.calibration.as_ref()).is_some_and(|rows| rows.categories.has(input))
        };
        let with_categories = self.inputs.iter().enumerate().filter(has_categories);
        KnownInputs {
            names: &self.inputs,
            with_categories: with_categories.map(|(_, name)| name).collect(),
        }
    }

    /// The model, and how it was identified if it was trained here.
    pub fn model(&self, context: &Context) -> Result<(ReadyModel, Option<Identification>)> {
        match (&self.origin, &self.training) {
            (RegressorSource::Loaded(loaded), _) => Ok((ReadyModel::clone(loaded), None)),
            (RegressorSource::Trained(plan), Some(data)) => {
                let found = plan
                    .identify(data, context.seed, context.progress)
                    .map_err(|e| of_rows(e, data))?;
                let description = found.description;
                let regressor = Arc::new(found.regressor);
                let definition = ModelDefinition::Trained(regressor.clone());
                let ready = ReadyModel::new(regressor, description).made_from(definition);
                Ok((ready.behind_categories(data)?, Some(found.summary)))
            }
            (RegressorSource::Trained(_), None) => Err(error!(
                "`train` needs rows to train on; add [training] with `data`"
            )),
        }
    }
}

fn of_rows(fault: Error, data: &Dataset) -> Error {
    fault.at(&data.origin).of_kind(ErrorKind::Data)
}

/// The model's calibration on these rows, and its coverage at `probability`.
pub fn calibrate(
    model: &dyn Model,
    data: &Dataset,
    settings: &CalibrationSettings,
    probability: f64,
    context: &mut Context,
) -> Result<(Calibration, Coverage)> {
    let instances = instances(model, data)?;
    let seed = context.seed.child("coverage");
    let task = context.progress.start("calibrating", 0);
    let (calibration, coverage) =
        audit::calibrate(&instances, settings, probability, seed).map_err(|e| of_rows(e, data))?;
    task.advance(1);
    context
        .warnings
        .extend(calibration.warnings(&instances, settings));
    Ok((calibration, coverage))
}
