//! Trains a dropout network. burn gives the gradients; the optimiser is the one of the regressors.

use super::{Augmentation, NetworkSettings};
use crate::Result;
use crate::error::bail;
use crate::learn::Decay;
use crate::learn::adam::Adam;
use crate::model::Layer;
use crate::model::classifier::deep::{Parameters, tensor, values};
use crate::model::classifier::{Architecture, DropoutNetwork};
use crate::progress::Progress;
use crate::quantity::{Generator, Seed};
use burn::tensor::activation::log_softmax;
use burn::tensor::{Device, Tensor};
use ndarray::ArrayView2;
use rand::RngExt;
use rand::seq::SliceRandom;

/// A stretched signal is played up to this many times faster or slower.
const MOST_STRETCH: f64 = 1.4;
/// The last layer of a block starts this much smaller. The block then starts near its shortcut,
/// which stands in for normalisation.
const BLOCK_END_SCALE: f32 = 0.3;
/// A mean cross-entropy this large means that training has diverged.
const DIVERGED_LOSS: f32 = 1e6;

/// Uniform weights within He's bounds, ±√(6/inputs).
fn initial_layers(
    architecture: &Architecture,
    inputs: usize,
    classes: usize,
    rng: &mut Generator,
) -> Vec<Layer> {
    let mut layers = Vec::new();
    for (i, (inputs, outputs)) in architecture.shapes(inputs, classes).into_iter().enumerate() {
        let ends_a_block = architecture.signal.is_some() && i > 0 && i % 2 == 0;
        let scale = if ends_a_block { BLOCK_END_SCALE } else { 1.0 };
        let bound = (6.0 / inputs as f32).sqrt() * scale;
        let mut layer = Layer::zeros(inputs, outputs);
        layer
            .weights
            .map_inplace(|weight| *weight = rng.random_range(-bound..bound));
        layers.push(layer);
    }
    layers
}

/// The cross-entropy on the training rows.
struct Objective<'a> {
    rows: ArrayView2<'a, f64>,
    labels: &'a [usize],
    classes: usize,
    settings: &'a NetworkSettings,
    device: Device,
}

impl Objective<'_> {
    /// The loss of the rows `batch`. It is divided by the size of a full batch, so that the rows of
    /// a short one weigh no more than others.
    fn loss(&self, layers: &[Parameters], batch: &[usize], rng: &mut Generator) -> Tensor<1> {
        let settings = self.settings;
        let signal =
            |&row: &usize| augmented(self.rows.row(row).to_vec(), &settings.augmentations, rng);
        let input = settings
            .architecture
            .batch(batch.iter().map(signal), &self.device);
        let one_hot = |&row: &usize| {
            let label = self.labels[row];
            (0..self.classes).map(move |class| f32::from(class == label))
        };
        let shape = [batch.len(), self.classes];
        let truth = tensor(batch.iter().flat_map(one_hot), shape, &self.device);
        let logits = settings
            .architecture
            .logits(layers, input, batch.len(), rng);
        let full_batch = settings.batch_size.min(self.labels.len());
        (log_softmax(logits, 1) * truth).sum() / -(full_batch as f32)
    }

    /// Writes the gradients of a batch's loss, and returns that loss.
    fn differentiate(
        &self,
        layers: &[Layer],
        batch: &[usize],
        gradients: &mut [Layer],
        rng: &mut Generator,
    ) -> f32 {
        let track = |layer| Parameters::of(layer, &self.device).tracked();
        let tracked: Vec<_> = layers.iter().map(track).collect();
        let loss = self.loss(&tracked, batch, rng);
        let found = loss.backward();
        for (parameters, gradient) in tracked.iter().zip(gradients) {
            let of_weights = parameters.weights.grad(&found).map(values);
            let of_biases = parameters.biases.grad(&found).map(values);
            let slots = gradient.weights.iter_mut().chain(&mut gradient.biases);
            for (slot, value) in slots.zip(of_weights.into_iter().chain(of_biases).flatten()) {
                *slot = value;
            }
        }
        values(loss).into_iter().sum()
    }
}

pub fn fit(
    rows: ArrayView2<f64>,
    labels: &[usize],
    classes: usize,
    settings: &NetworkSettings,
    seed: Seed,
    progress: &dyn Progress,
) -> Result<DropoutNetwork> {
    let architecture = settings.architecture;
    let objective = Objective {
        rows: rows.view(),
        labels,
        classes,
        settings,
        device: Device::flex().autodiff(),
    };
    let mut rng = seed.generator();
    let mut layers = initial_layers(&architecture, rows.ncols(), classes, &mut rng);
    let mut adam = Adam::new(&layers);
    let mut gradients = layers.clone();
    let mut order: Vec<_> = (0..labels.len()).collect();
    let steps = settings.epochs * labels.len().div_ceil(settings.batch_size);
    let mut done = 0;
    let task = progress.start("training", steps as u64);
    for epoch in 1..=settings.epochs {
        order.shuffle(&mut rng);
        for batch in order.chunks(settings.batch_size) {
            let loss = objective.differentiate(&layers, batch, &mut gradients, &mut rng);
            if loss.is_nan() || loss >= DIVERGED_LOSS {
                bail!("training diverged in epoch {epoch}; lower `learning_rate`");
            }
            let rate = settings.learning_rate * Decay::Cosine.factor(done as f64 / steps as f64);
            adam.step(
                &mut layers,
                &gradients,
                rate as f32,
                settings.weight_decay as f32,
            );
            done += 1;
            task.advance(1);
        }
    }
    Ok(DropoutNetwork {
        architecture,
        layers,
        passes: settings.passes,
        seed: seed.child("passes").0,
    })
}

/// A random part of the signal at a random speed. Its length is that which fits at any speed.
fn stretched(signal: &[f64], rng: &mut Generator) -> Vec<f64> {
    let last = (signal.len() - 1) as f64;
    let speed = MOST_STRETCH.powf(rng.random_range(-1.0..1.0));
    let length = (last / MOST_STRETCH) as usize;
    let start = rng.random::<f64>() * (last - length as f64 * speed).max(0.0);
    let at = |position: f64| {
        let before = position as usize;
        signal[before] * (1.0 - position.fract()) + signal[before + 1] * position.fract()
    };
    (0..length).map(|i| at(start + i as f64 * speed)).collect()
}

fn augmented(
    mut signal: Vec<f64>,
    augmentations: &[Augmentation],
    rng: &mut Generator,
) -> Vec<f64> {
    for augmentation in augmentations {
        match augmentation {
            Augmentation::Stretch => signal = stretched(&signal, rng),
            Augmentation::Reverse if rng.random() => signal.reverse(),
            Augmentation::Invert if rng.random() => {
                for sample in &mut signal {
                    *sample = -*sample;
                }
            }
            _ => {}
        }
    }
    signal
}
