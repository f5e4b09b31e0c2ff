//! One way of making a regressor, and how well the result predicts.

use super::mlp::{Run, ScaledRows};
use super::{Dataset, Epoch, MlpSettings, Scaling, polynomial};
use crate::Result;
use crate::model::{Form, Regressor, Scale};
use crate::progress::Task;
use crate::quantity::rounding::number;
use crate::quantity::{Seed, statistics};
use rayon::prelude::*;
use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Recipe {
    Polynomial { degree: usize },
    Mlp(MlpSettings),
}

/// What a recipe is fitted on, and for how long.
#[derive(Clone, Copy)]
pub struct Fitting<'a> {
    pub training: &'a Dataset,
    pub validation: Option<&'a Dataset>,
    pub scaling: &'a Scaling,
    pub steps: usize,
    pub stop_at: f64,
    pub seed: Seed,
}

pub struct Fit {
    pub regressor: Regressor,
    /// The run of the first member.
    pub history: Vec<Epoch>,
    pub kept_at: f64,
}

impl Recipe {
    pub fn describe(&self) -> String {
        match self {
            Self::Polynomial { degree: 1 } => "linear".into(),
            Self::Polynomial { degree } => format!("polynomial of degree {degree}"),
            Self::Mlp(mlp) => {
                let shape = match &mlp.hidden[..] {
                    [first, rest @ ..] if rest.iter().all(|width| width == first) => {
                        format!("{}×{first}", mlp.hidden.len())
                    }
                    widths => format!("{widths:?}"),
                };
                let ensemble = if mlp.members > 1 {
                    format!("ensemble of {} × ", mlp.members)
                } else {
                    String::new()
                };
                let decay = if mlp.weight_decay > 0.0 {
                    format!(", weight decay {}", number(mlp.weight_decay))
                } else {
                    String::new()
                };
                format!(
                    "{ensemble}MLP {shape} {}, rate {}, batch {}{decay}",
                    mlp.activation.name(),
                    number(mlp.learning_rate),
                    mlp.batch_size
                )
            }
        }
    }

    /// The steps of one member's full run on `rows` rows.
    pub(super) fn steps(&self, rows: usize) -> usize {
        if let Self::Mlp(mlp) = self {
            mlp.steps(rows)
        } else {
            1
        }
    }

    pub(super) fn members(&self) -> usize {
        if let Self::Mlp(mlp) = self {
            mlp.members
        } else {
            1
        }
    }

    pub(super) fn fit(&self, fitting: Fitting, task: &dyn Task) -> Result<Fit> {
        let data = fitting.training;
        let (input_scales, target_scale) = fitting.scaling.fit(data);
        let scaled = |data: &Dataset| Scale::apply_all(&input_scales, data.inputs.view());
        let (form, history, kept_at) = match self {
            Self::Polynomial { degree } => {
                let targets: Vec<_> = data
                    .references
                    .iter()
                    .map(|&r| target_scale.apply(r))
                    .collect();
                let fitted = polynomial::fit(scaled(data).view(), &targets, *degree)?;
                task.advance(1);
                (Form::Polynomial(fitted), Vec::new(), 1.0)
            }
            Self::Mlp(settings) => {
                let single = |data: &Dataset| scaled(data).mapv(|x| x as f32);
                let training = &ScaledRows {
                    inputs: single(data),
                    references: &data.references,
                };
                let validation = fitting.validation.map(|held| ScaledRows {
                    inputs: single(held),
                    references: &held.references,
                });
                let run = Run {
                    settings,
                    training,
                    validation: validation.as_ref(),
                    target: target_scale,
                    steps: fitting.steps,
                    stop_at: fitting.stop_at,
                };
                let mut members = (0..settings.members)
                    .into_par_iter()
                    .map(|member| run.train(fitting.seed.nth(member), task))
                    .collect::<Result<Vec<_>>>()?;
                let kept_at = statistics::mean(
                    &members
                        .iter()
                        .map(|member| member.kept_at)
                        .collect::<Vec<_>>(),
                );
                let history = std::mem::take(&mut members[0].history);
                (
                    Form::Networks(members.into_iter().map(|member| member.network).collect()),
                    history,
                    kept_at,
                )
            }
        };
        let regressor = Regressor {
            inputs: data.names.clone(),
            output: data.measurand.clone(),
            input_scales,
            target_scale,
            form,
        };
        Ok(Fit {
            regressor,
            history,
            kept_at,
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
