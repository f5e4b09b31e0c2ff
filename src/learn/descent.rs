//! Trains one network by gradient descent.

use super::adam::Adam;
use super::backward::Backward;
use super::regressor::Trained;
use super::regressor::mlp::MlpSettings;
use crate::Result;
use crate::error::bail;
use crate::model::{Layer, Network, Scale};
use crate::progress::Task;
use crate::quantity::rounding::number;
use crate::quantity::statistics::root_mean_square;
use crate::quantity::{Generator, Seed};
use ndarray::Array2;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::Serialize;

/// A run is checked at most this often, and at most once an epoch.
const CHECKS: usize = 200;
/// The training error is followed on this many rows.
const MONITORED_ROWS: usize = 2000;
/// Scaled targets are of order 1, so no sound run comes near this loss.
const DIVERGED_LOSS: f32 = 1e8;
/// A step is too short to be worth a report of progress.
const STEPS_BETWEEN_REPORTS: usize = 256;
/// The share of the learning rate that exponential decay leaves at the end.
const FINAL_SHARE: f64 = 0.01;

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

    /// The share of the learning rate that is left when the share `done` of the run is over.
    pub(super) fn factor(self, done: f64) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Cosine => 0.5 + 0.5 * (std::f64::consts::PI * done).cos(),
            Self::Exponential => FINAL_SHARE.powf(done),
        }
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
#[derive(Debug)]
pub struct ScaledRows<'a> {
    pub inputs: Array2<f32>,
    pub references: &'a [f64],
}

/// One run of the optimiser.
#[derive(Debug)]
pub struct Run<'a> {
    pub settings: &'a MlpSettings,
    pub training: &'a ScaledRows<'a>,
    pub validation: Option<&'a ScaledRows<'a>>,
    pub target: Scale,
    /// The length of the learning-rate schedule.
    pub steps: usize,
    /// The share of the schedule that is run.
    pub stop_at: f64,
}

/// The rows of one step, with their scaled targets.
#[derive(Debug)]
struct Batch {
    inputs: Array2<f32>,
    targets: Vec<f32>,
}

impl Batch {
    /// Takes the rows from `start` on. The last batch of an epoch is filled up from the epoch's
    /// start, since a short one would be noisy.
    fn fill(&mut self, all: &ScaledRows, targets: &[f32], order: &[usize], start: usize) {
        for (i, mut slot) in self.inputs.rows_mut().into_iter().enumerate() {
            let row = order[(start + i) % order.len()];
            slot.assign(&all.inputs.row(row));
            self.targets[i] = targets[row];
        }
    }
}

/// The network with the least validation error so far; without validation rows, the latest.
#[derive(Debug)]
struct Best {
    network: Network,
    rmse: f64,
    step: usize,
}

impl Best {
    fn consider(&mut self, network: &Network, rmse: Option<f64>, step: usize) {
        if rmse.is_none_or(|rmse| rmse < self.rmse) {
            self.network.clone_from(network);
            self.rmse = rmse.unwrap_or(self.rmse);
            self.step = step;
        }
    }
}

impl Run<'_> {
    pub fn train(&self, seed: Seed, task: &dyn Task) -> Result<Trained<Network>> {
        let settings = self.settings;
        let (count, width) = self.training.inputs.dim();
        let mut rng = seed.generator();
        let targets = self.scaled_targets();
        let mut network = initial(width, settings, &mut rng);
        let mut backward = Backward::new(&network);
        let mut adam = Adam::new(&network.layers);

        let size = settings.batch_size.min(count);
        let per_epoch = count.div_ceil(size);
        let last = ((self.steps as f64 * self.stop_at).round() as usize).max(1);
        let patience = settings.patience.unwrap_or(usize::MAX);
        let check_every = per_epoch * (self.steps / per_epoch / CHECKS).min(patience).max(1);

        let mut order: Vec<_> = (0..count).collect();
        let mut batch = Batch {
            inputs: Array2::zeros((size, width)),
            targets: vec![0.0; size],
        };
        let mut best = Best {
            network: network.clone(),
            rmse: f64::INFINITY,
            step: 0,
        };
        let mut history = Vec::new();
        let mut reported = 0;
        for step in 1..=last {
            let start = (step - 1) % per_epoch * size;
            if start == 0 {
                order.shuffle(&mut rng);
            }
            batch.fill(self.training, &targets, &order, start);
            let loss = backward.run(&network, batch.inputs.view(), &batch.targets);
            self.refuse_divergence(loss, step.div_ceil(per_epoch))?;
            let weight_decay = settings.weight_decay as f32;
            adam.step(
                &mut network.layers,
                &backward.gradients,
                self.rate(step),
                weight_decay,
            );
            if step % STEPS_BETWEEN_REPORTS == 0 {
                task.advance((step - reported) as u64);
                reported = step;
            }
            if step % check_every == 0 || step == last {
                let errors = self.errors(&network, step as f64 / per_epoch as f64);
                history.push(errors);
                best.consider(&network, errors.validation_rmse, step);
                if (step - best.step) / per_epoch >= patience {
                    break;
                }
            }
        }
        if best.step == 0 {
            bail!("training diverged: the validation error is not finite; lower `learning_rate`");
        }
        task.advance(self.steps.saturating_sub(reported) as u64);
        Ok(Trained {
            form: best.network,
            history,
            kept_at: best.step as f64 / self.steps as f64,
            settled: None,
        })
    }

    fn scaled_targets(&self) -> Vec<f32> {
        let references = self.training.references.iter();
        references
            .map(|&value| self.target.apply(value) as f32)
            .collect()
    }

    /// The learning rate of a step, counted from 1.
    fn rate(&self, step: usize) -> f32 {
        let done = (step - 1) as f64 / self.steps as f64;
        (self.settings.learning_rate * self.settings.decay.factor(done)) as f32
    }

    fn refuse_divergence(&self, loss: f32, epoch: usize) -> Result<()> {
        if loss.is_nan() || loss > DIVERGED_LOSS {
            bail!(
                "training diverged in epoch {epoch} at a learning rate of {}; lower `learning_rate`",
                number(self.settings.learning_rate)
            );
        }
        Ok(())
    }

    fn errors(&self, network: &Network, epoch: f64) -> Epoch {
        Epoch {
            epoch,
            training_rmse: self.rmse(network, self.training, MONITORED_ROWS),
            validation_rmse: self
                .validation
                .map(|rows| self.rmse(network, rows, usize::MAX)),
        }
    }

    fn rmse(&self, network: &Network, rows: &ScaledRows, most: usize) -> f64 {
        let count = most.min(rows.references.len());
        let predictions = network.predict(rows.inputs.slice(ndarray::s![..count, ..]));
        let pairs = predictions.into_iter().zip(rows.references);
        root_mean_square(pairs.map(|(scaled, reference)| self.target.invert(scaled) - reference))
    }
}

/// Uniform weights after Glorot and Bengio (2010).
fn initial(inputs: usize, settings: &MlpSettings, rng: &mut Generator) -> Network {
    let widths = [&[inputs], &settings.hidden[..], &[1]].concat();
    let layer = |&[from, to]: &[usize; 2]| {
        let bound = (6.0 / (from + to) as f32).sqrt();
        let mut layer = Layer::zeros(from, to);
        for parameter in layer.weights.iter_mut().chain(&mut layer.biases) {
            *parameter = rng.random_range(-bound..bound);
        }
        layer
    };
    Network {
        activation: settings.activation,
        layers: widths.array_windows().map(layer).collect(),
    }
}
