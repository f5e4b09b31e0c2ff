//! Fitting a recipe to rows, and how well the result predicts.

use super::regressor::{Problem, Trained};
use super::{Dataset, Epoch, Recipe, Scaling};
use crate::Result;
use crate::model::{Form, Regressor, Scale};
use crate::progress::Task;
use crate::quantity::{Seed, statistics};
use serde::Serialize;

/// What a recipe is fitted on, and for how long.
#[derive(Debug, Clone, Copy)]
pub struct Fitting<'a> {
    pub training: &'a Dataset,
    pub validation: Option<&'a Dataset>,
    pub scaling: &'a Scaling,
    pub steps: usize,
    pub stop_at: f64,
    pub seed: Seed,
}

#[derive(Debug)]
pub struct Fit {
    pub regressor: Regressor,
    /// The run of the first member.
    pub history: Vec<Epoch>,
    pub kept_at: f64,
    /// The recipe, with what it left open filled in.
    pub settled: Recipe,
}

impl Fit {
    /// The training of a form that holds this regressor.
    pub fn held_by<F: Form>(self, holder: impl FnOnce(Regressor) -> F) -> Trained<F> {
        Trained {
            form: holder(self.regressor),
            history: self.history,
            kept_at: self.kept_at,
            settled: None,
        }
    }
}

impl Recipe {
    pub(super) fn fit(&self, fitting: Fitting, task: &dyn Task) -> Result<Fit> {
        let data = fitting.training;
        let scaling = fitting.scaling;
        let (input_scales, target_scale) = if self.holds_regressors() {
            (scaling.logarithms(data), Scale::IDENTITY)
        } else {
            (scaling.of_inputs(data), scaling.of_target(data))
        };
        let problem = Problem {
            training: data,
            validation: fitting.validation,
            scaling,
            input_scales: &input_scales,
            target_scale,
            steps: fitting.steps,
            stop_at: fitting.stop_at,
            seed: fitting.seed,
        };
        let trained = self.train(&problem, task)?;
        let regressor = Regressor {
            inputs: data.names.clone(),
            output: data.measurand.clone(),
            input_scales,
            target_scale,
            form: trained.form,
        };
        Ok(Fit {
            regressor,
            history: trained.history,
            kept_at: trained.kept_at,
            settled: trained.settled.unwrap_or_else(|| self.clone()),
        })
    }
}

/// Global measures of error, in the measurand's unit or its square.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Errors {
    pub mse: f64,
    pub rmse: f64,
    pub mae: f64,
}

impl Errors {
    pub fn between(predictions: &[f64], references: &[f64]) -> Self {
        let errors = || predictions.iter().zip(references).map(|(y, r)| y - r);
        let rmse = statistics::root_mean_square(errors());
        Self {
            mse: rmse * rmse,
            rmse,
            mae: errors().map(f64::abs).sum::<f64>() / references.len() as f64,
        }
    }
}
