//! Trains one multilayer perceptron.

use super::adam::Adam;
use super::backward::Backward;
use crate::Result;
use crate::error::bail;
use crate::model::{Activation, Layer, Network, Scale};
use crate::progress::Task;
use crate::quantity::rounding::number;
use crate::quantity::statistics::root_mean_square;
use crate::quantity::{Generator, Seed};
use ndarray::Array2;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::Serialize;

/// How the learning rate falls over a run.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Decay {
    None,
    /// To zero, along half a cosine.
    Cosine,
    /// To a hundredth, by a constant factor per step.
    Exponential,
}

impl Decay {
    pub const NAMED: [(&str, Self); 3] = [
        ("none", Self::None),
        ("cosine", Self::Cosine),
        ("exponential", Self::Exponential),
    ];

    pub(super) fn factor(self, done: f64) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Cosine => 0.5 + 0.5 * (std::f64::consts::PI * done).cos(),
            Self::Exponential => 0.01f64.powf(done),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MlpSettings {
    pub hidden: Vec<usize>,
    pub activation: Activation,
    pub members: usize,
    pub learning_rate: f64,
    pub decay: Decay,
    pub weight_decay: f64,
    pub batch_size: usize,
    /// By default, as many as make about 20 000 steps.
    pub epochs: Option<usize>,
    /// Stop after this many epochs without a better validation error.
    pub patience: Option<usize>,
}

impl Default for MlpSettings {
    fn default() -> Self {
        Self {
            hidden: vec![64; 3],
            // Smooth, so that sensitivities do not jump from one measurement to the next.
            activation: Activation::Silu,
            members: 1,
            learning_rate: 0.01,
            decay: Decay::Cosine,
            weight_decay: 0.0,
            batch_size: 64,
            epochs: None,
            patience: None,
        }
    }
}

impl MlpSettings {
    /// The number of optimiser steps in a full run on `rows` rows.
    pub fn steps(&self, rows: usize) -> usize {
        let per_epoch = rows.div_ceil(self.batch_size);
        per_epoch * self.epochs.unwrap_or((20_000 / per_epoch).clamp(20, 2000))
    }
}

/// The root-mean-square errors at one point of a run, in the measurand's unit.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Epoch {
    pub epoch: f64,
    /// On a fixed sample of the training rows.
    pub training_rmse: f64,
    pub validation_rmse: Option<f64>,
}

/// Scaled inputs, with references in the measurand's unit.
pub struct ScaledRows<'a> {
    pub inputs: Array2<f32>,
    pub references: &'a [f64],
}

/// One run of the optimiser.
pub struct Run<'a> {
    pub settings: &'a MlpSettings,
    pub training: &'a ScaledRows<'a>,
    pub validation: Option<&'a ScaledRows<'a>>,
    pub target: Scale,
    /// The length of the learning-rate schedule, and the share of it that is run.
    pub steps: usize,
    pub stop_at: f64,
}

pub struct TrainingResult {
    pub network: Network,
    pub history: Vec<Epoch>,
    /// The share of the schedule after which the kept weights were reached.
    pub kept_at: f64,
}

impl Run<'_> {
    /// A run is checked at most this often, and at most once an epoch.
    const CHECKS: usize = 200;
    const MONITORED_ROWS: usize = 2000;

    pub fn train(&self, seed: Seed, task: &dyn Task) -> Result<TrainingResult> {
        let (settings, count) = (self.settings, self.training.references.len());
        let mut rng = seed.generator();
        let targets: Vec<_> = self
            .training
            .references
            .iter()
            .map(|&r| self.target.apply(r) as f32)
            .collect();
        let mut network = initial(self.training.inputs.ncols(), settings, &mut rng);
        let (mut backward, mut adam) = (Backward::new(&network), Adam::new(&network.layers));

        let size = settings.batch_size.min(count);
        let per_epoch = count.div_ceil(size);
        let last = ((self.steps as f64 * self.stop_at).round() as usize).max(1);
        let most_apart = settings.patience.unwrap_or(usize::MAX);
        let check_every = per_epoch
            * (self.steps / per_epoch / Self::CHECKS)
                .min(most_apart)
                .max(1);
        let mut order: Vec<_> = (0..count).collect();
        let (mut batch, mut batch_targets) = (
            Array2::zeros((size, self.training.inputs.ncols())),
            vec![0.0; size],
        );
        let mut trained = TrainingResult {
            network: network.clone(),
            history: Vec::new(),
            kept_at: 0.0,
        };
        let (mut best, mut best_step, mut reported) = (f64::INFINITY, 0, 0);

        for step in 1..=last {
            let position = (step - 1) % per_epoch * size;
            if position == 0 {
                order.shuffle(&mut rng);
            }
            // The last batch of an epoch is filled up from its start: a short one would be noisy.
            for (i, mut slot) in batch.rows_mut().into_iter().enumerate() {
                let row = order[(position + i) % count];
                slot.assign(&self.training.inputs.row(row));
                batch_targets[i] = targets[row];
            }
            let loss = backward.run(&network, batch.view(), &batch_targets);
            // Scaled targets are of order 1, so no sound run comes near this.
            if loss.is_nan() || loss > 1e8 {
                bail!(
                    "training diverged in epoch {} at a learning rate of {}; lower `learning_rate`",
                    step.div_ceil(per_epoch),
                    number(settings.learning_rate)
                );
            }
            let rate = settings.learning_rate
                * settings.decay.factor((step - 1) as f64 / self.steps as f64);
            adam.step(
                &mut network.layers,
                &backward.gradients,
                rate as f32,
                settings.weight_decay as f32,
            );

            if step % 256 == 0 {
                task.advance((step - std::mem::replace(&mut reported, step)) as u64);
            }
            if step % check_every == 0 || step == last {
                let validation_rmse = self
                    .validation
                    .map(|rows| self.rmse(&network, rows, usize::MAX));
                let training_rmse = self.rmse(&network, self.training, Self::MONITORED_ROWS);
                trained.history.push(Epoch {
                    epoch: step as f64 / per_epoch as f64,
                    training_rmse,
                    validation_rmse,
                });
                if validation_rmse.is_none_or(|rmse| rmse < best) {
                    (best, best_step) = (validation_rmse.unwrap_or(best), step);
                    trained.network.clone_from(&network);
                }
                if (step - best_step) / per_epoch >= most_apart {
                    break;
                }
            }
        }
        if best_step == 0 {
            bail!("training diverged: the validation error is not finite; lower `learning_rate`");
        }
        task.advance(self.steps.saturating_sub(reported) as u64);
        trained.kept_at = best_step as f64 / self.steps as f64;
        Ok(trained)
    }

    fn rmse(&self, network: &Network, rows: &ScaledRows, most: usize) -> f64 {
        let predictions = network.predict(
            rows.inputs
                .slice(ndarray::s![..most.min(rows.references.len()), ..]),
        );
        root_mean_square(
            predictions
                .into_iter()
                .zip(rows.references)
                .map(|(y, r)| self.target.invert(y) - r),
        )
    }
}

/// Uniform weights after Glorot and Bengio (2010).
fn initial(inputs: usize, settings: &MlpSettings, rng: &mut Generator) -> Network {
    let widths = [&[inputs], &settings.hidden[..], &[1]].concat();
    let layer = |pair: &[usize]| {
        let bound = (6.0 / (pair[0] + pair[1]) as f32).sqrt();
        let mut layer = Layer::zeros(pair[0], pair[1]);
        layer
            .weights
            .iter_mut()
            .chain(&mut layer.biases)
            .for_each(|w| *w = rng.random_range(-bound..bound));
        layer
    };
    Network {
        activation: settings.activation,
        layers: widths.windows(2).map(layer).collect(),
    }
}
