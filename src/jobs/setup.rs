//! A study's regressor with its data: checked first, then trained or loaded, then calibrated.

use super::instances::instances;
use crate::audit::{self, Calibration, CalibrationSettings, Coverage};
use crate::error::error;
use crate::files::definition::ModelDefinition;
use crate::learn::{Dataset, Identification};
use crate::model::Model;
use crate::quantity::Input;
use crate::setting::{Node, Section};
use crate::study::model::ReadyModel;
use crate::study::patterns::{self, KnownInputs};
use crate::study::regressor::{self, RegressorSource, Setup};
use crate::study::{Context, inputs};
use crate::{Error, ErrorKind, Result};
use std::sync::Arc;

/// A setup whose study may name its inputs by patterns, or loosely.
pub struct SpeltOut {
    pub setup: Setup,
    /// The study with exact names; none if it has them already.
    pub study: Option<Node>,
}

impl SpeltOut {
    pub fn read(
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        context: &mut Context,
    ) -> Result<Self> {
        let mut trial = context.clone();
        if let Some(found) = Self::foreseen(root, given, &mut trial) {
            *context = trial;
            return Ok(found);
        }
        let mut setup = Setup::read(root, given, &inputs::declared(root)?, context)?;
        let study = setup.known_inputs().in_study(root)?;
        if let Some(study) = &study {
            // Only now are the inputs' units known by their names.
            let root = &root.with_node(study);
            setup = Setup::read(root, given, &inputs::declared(root)?, context)?;
        }
        Ok(Self { setup, study })
    }

    /// Spells patterns out before the rows are read, so that they are read once. None if there is
    /// no pattern, or the model or the rows show that they stand for other inputs.
    fn foreseen(
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        context: &mut Context,
    ) -> Option<Self> {
        if !patterns::has_patterns(root).ok()? {
            return None;
        }
        let names = patterns::named_inputs(root, context).ok()?;
        let expected = KnownInputs {
            names: &names,
            with_categories: Vec::new(),
        };
        let study = expected.in_study(root).ok()??;
        let root = &root.with_node(&study);
        let setup = Setup::read(root, given, &inputs::declared(root).ok()?, context).ok()?;
        let found = setup.known_inputs();
        let has_same_names =
            found.names.len() == names.len() && names.iter().all(|name| found.names.contains(name));
        (has_same_names && found.with_categories.is_empty()).then_some(Self {
            setup,
            study: Some(study),
        })
    }
}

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
