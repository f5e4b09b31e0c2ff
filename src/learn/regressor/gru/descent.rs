//! Trains a GRU. burn gives the gradients; weights, batches and the optimiser are our own.

use super::GruSettings;
use crate::Result;
use crate::error::bail;
use crate::learn::adam::Adam;
use crate::learn::regressor::{Problem, Trained};
use crate::learn::{Dataset, Decay, Epoch, Errors};
use crate::model::classifier::deep::{Parameters, tensor, values};
use crate::model::{Gru, Layer};
use crate::progress::Task;
use crate::quantity::Generator;
use burn::tensor::activation::{sigmoid, tanh};
use burn::tensor::{Device, Tensor};
use ndarray::{Array2, ArrayView2, Axis, s};
use rand::RngExt;
use rand::seq::SliceRandom;

/// A run is checked about this often.
const CHECKS: usize = 50;
/// The training error is followed on this many rows.
const MONITORED_ROWS: usize = 2000;
/// A gradient can grow with every row of the window, so a longer one is cut to this length.
const LONGEST_GRADIENT: f32 = 1.0;
/// Scaled targets are of order 1, so no sound run comes near this loss.
const DIVERGED_LOSS: f32 = 1e8;

/// Uniform weights within ±1/√width. The update gates start with memories that are spread from one
/// row to the whole window, since a gate that forgets at once has no gradient from old rows.
fn initial(inputs: usize, width: usize, lags: usize, rng: &mut Generator) -> Gru {
    let bound = (width as f32).sqrt().recip();
    let gate = (inputs + width, width);
    let mut layers = [gate, gate, gate, (width, 1)].map(|(from, to)| Layer::zeros(from, to));
    for weight in layers.iter_mut().flat_map(|layer| &mut layer.weights) {
        *weight = rng.random_range(-bound..bound);
    }
    let [_, update, ..] = &mut layers;
    for bias in &mut update.biases {
        *bias = -rng.random::<f32>() * (lags as f32).ln();
    }
    Gru { layers }
}

/// The same as `Gru::predict`, as a column.
fn forward(layers: &[Parameters; 4], windows: ArrayView2<f32>, device: &Device) -> Tensor<2> {
    let [reset, update, candidate, output] = layers;
    let [rows_of_gate, width] = reset.weights.dims();
    let count = windows.nrows();
    let mut state = Tensor::zeros([count, width], device);
    for rows in windows.axis_chunks_iter(Axis(1), rows_of_gate - width) {
        let row = tensor(rows.iter().copied(), rows.dim().into(), device);
        let joined = Tensor::cat(vec![row.clone(), state.clone()], 1);
        let remembered = sigmoid(reset.dense(joined.clone())) * state.clone();
        let share = sigmoid(update.dense(joined));
        let new = tanh(candidate.dense(Tensor::cat(vec![row, remembered], 1)));
        state = state.clone() + share * (new - state);
    }
    output.dense(state)
}

/// Writes the gradients of the mean squared error, and returns that error.
fn differentiate(
    gru: &Gru,
    windows: ArrayView2<f32>,
    targets: &[f32],
    gradients: &mut [Layer],
) -> f32 {
    let device = Device::flex().autodiff();
    let track = |layer| Parameters::of(layer, &device).tracked();
    let tracked = gru.layers.each_ref().map(track);
    let truth = tensor(targets.iter().copied(), [targets.len(), 1], &device);
    let errors = forward(&tracked, windows, &device) - truth;
    let loss = (errors.clone() * errors).mean();
    let found = loss.backward();
    for (parameters, gradient) in tracked.iter().zip(gradients) {
        let of_weights = parameters.weights.grad(&found).map(values);
        let of_biases = parameters.biases.grad(&found).map(values);
        let all = of_weights.into_iter().chain(of_biases).flatten();
        for (slot, value) in parameters_of(gradient).zip(all) {
            *slot = value;
        }
    }
    values(loss).into_iter().sum()
}

fn parameters_of(layer: &mut Layer) -> impl Iterator<Item = &mut f32> {
    layer.weights.iter_mut().chain(&mut layer.biases)
}

fn clip(gradients: &mut [Layer]) {
    let slopes = gradients.iter_mut().flat_map(parameters_of);
    let length = slopes.map(|slope| slope.powi(2)).sum::<f32>().sqrt();
    if length > LONGEST_GRADIENT {
        for slope in gradients.iter_mut().flat_map(parameters_of) {
            *slope *= LONGEST_GRADIENT / length;
        }
    }
}

/// Scaled windows, with references in the measurand's unit.
struct Windows<'a> {
    problem: &'a Problem<'a>,
    inputs: Array2<f32>,
    references: &'a [f64],
}

impl<'a> Windows<'a> {
    fn of(problem: &'a Problem, rows: &'a Dataset) -> Self {
        Self {
            problem,
            inputs: problem.scaled_inputs(rows).mapv(|x| x as f32),
            references: &rows.references,
        }
    }

    /// Over the first `most` windows.
    fn rmse(&self, gru: &Gru, most: usize) -> f64 {
        let count = most.min(self.references.len());
        let scaled = gru.predict(self.inputs.slice(s![..count, ..]));
        let unscaled = |y| self.problem.target_scale.invert(y);
        let predictions: Vec<_> = scaled.into_iter().map(unscaled).collect();
        Errors::between(&predictions, &self.references[..count]).rmse
    }
}

/// Keeps the network with the least validation error; without validation rows, the last.
pub fn train(settings: &GruSettings, problem: &Problem, task: &dyn Task) -> Result<Trained<Gru>> {
    let training = Windows::of(problem, problem.training);
    let validation = problem.validation.map(|rows| Windows::of(problem, rows));
    let targets = problem.scaled_targets(problem.training);
    let (count, columns) = training.inputs.dim();
    let lags = problem.training.lags;
    let mut rng = problem.seed.generator();
    let mut gru = initial(columns / (lags + 1), settings.width, lags, &mut rng);
    let mut adam = Adam::new(&gru.layers);
    let mut gradients = gru.layers.clone();

    let size = settings.batch_size.min(count);
    let per_epoch = count.div_ceil(size);
    let last = ((problem.steps as f64 * problem.stop_at).round() as usize).max(1);
    let mut order: Vec<_> = (0..count).collect();
    let mut trained = Trained::at_once(gru.clone());
    let mut least_rmse = f64::INFINITY;
    for step in 1..=last {
        let start = (step - 1) % per_epoch * size;
        if start == 0 {
            order.shuffle(&mut rng);
        }
        // The last batch of an epoch is filled up from its start, since a short one would be noisy.
        let batch: Vec<_> = (start..start + size).map(|i| order[i % count]).collect();
        let windows = training.inputs.select(Axis(0), &batch);
        let truth: Vec<_> = batch.iter().map(|&row| targets[row] as f32).collect();
        let loss = differentiate(&gru, windows.view(), &truth, &mut gradients);
        if loss.is_nan() || loss > DIVERGED_LOSS {
            let epoch = step.div_ceil(per_epoch);
            bail!("training diverged in epoch {epoch}; lower `learning_rate`");
        }
        clip(&mut gradients);
        let done = (step - 1) as f64 / problem.steps as f64;
        let rate = (settings.learning_rate * Decay::Cosine.factor(done)) as f32;
        let weight_decay = settings.weight_decay as f32;
        adam.step(&mut gru.layers, &gradients, rate, weight_decay);
        task.advance(1);
        if step % problem.steps.div_ceil(CHECKS) == 0 || step == last {
            let validation_rmse = validation.as_ref().map(|rows| rows.rmse(&gru, usize::MAX));
            trained.history.push(Epoch {
                epoch: step as f64 / per_epoch as f64,
                training_rmse: training.rmse(&gru, MONITORED_ROWS),
                validation_rmse,
            });
            if validation_rmse.is_none_or(|rmse| rmse < least_rmse) {
                least_rmse = validation_rmse.unwrap_or(least_rmse);
                trained.form.clone_from(&gru);
                trained.kept_at = step as f64 / problem.steps as f64;
            }
        }
    }
    if validation.is_some() && least_rmse.is_infinite() {
        bail!("training diverged: the validation error is not finite; lower `learning_rate`");
    }
    task.advance(problem.steps.saturating_sub(last) as u64);
    Ok(trained)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Form;
    use crate::quantity::Seed;
    use crate::testing::{assert_near, noise};

    #[test]
    fn our_forward_pass_gives_what_burn_gives() {
        let mut gru = initial(3, 5, 6, &mut Seed(1).generator());
        for (seed, layer) in (0..).zip(&mut gru.layers) {
            layer.biases = noise(layer.biases.len(), seed)
                .iter()
                .map(|&b| b as f32)
                .collect();
        }
        // More than one batch, and the last a short one.
        let windows = Array2::from_shape_vec((70, 21), noise(70 * 21, 9)).unwrap();
        let windows = windows.mapv(|x| x as f32);
        let device = Device::flex();
        let layers = gru
            .layers
            .each_ref()
            .map(|own| Parameters::of(own, &device));
        let expected = values(forward(&layers, windows.view(), &device));
        let found = gru.predict(windows.view());
        assert_eq!(found.len(), expected.len());
        for (got, expected) in found.into_iter().zip(expected) {
            assert_near(got, expected.into(), 1e-5);
        }
        assert!(gru.is_well_formed(21) && !gru.is_well_formed(20));
    }
}
