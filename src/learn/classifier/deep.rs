//! Trains a dropout network. burn gives the gradients; the optimiser is the one of the regressors.

use super::{Augmentation, NetworkSettings};
use crate::Result;
use crate::error::bail;
use crate::learn::Decay;
use crate::learn::adam::Adam;
use crate::model::Layer;
use crate::model::classifier::DropoutNetwork;
use crate::model::classifier::deep::{parameters, tensor, values};
use crate::progress::Progress;
use crate::quantity::{Generator, Seed};
use burn::tensor::Device;
use burn::tensor::activation::log_softmax;
use ndarray::ArrayView2;
use rand::RngExt;
use rand::seq::SliceRandom;

const MOST_STRETCH: f64 = 1.4;

pub fn fit(
    rows: ArrayView2<f64>,
    labels: &[usize],
    classes: usize,
    settings: &NetworkSettings,
    seed: Seed,
    progress: &dyn Progress,
) -> Result<DropoutNetwork> {
    let (architecture, device, mut rng) = (
        settings.architecture,
        Device::flex().autodiff(),
        seed.generator(),
    );
    let shapes = architecture.shapes(rows.ncols(), classes);
    let initial = |(i, &(inputs, outputs)): (usize, &(usize, usize))| {
        // He's bounds. Each block starts near its shortcut, which stands in for normalisation.
        let ends_a_block = architecture.signal.is_some() && i > 0 && i % 2 == 0;
        let (bound, mut layer) = (
            (6.0 / inputs as f32).sqrt() * if ends_a_block { 0.3 } else { 1.0 },
            Layer::zeros(inputs, outputs),
        );
        layer
            .weights
            .map_inplace(|weight| *weight = rng.random_range(-bound..bound));
        layer
    };
    let mut layers: Vec<_> = shapes.iter().enumerate().map(initial).collect();
    let (mut adam, mut gradients, mut order) = (
        Adam::new(&layers),
        layers.clone(),
        (0..labels.len()).collect::<Vec<_>>(),
    );
    let (steps, mut done) = (
        settings.epochs * labels.len().div_ceil(settings.batch_size),
        0,
    );
    let task = progress.start("training", steps as u64);
    for epoch in 1..=settings.epochs {
        order.shuffle(&mut rng);
        for batch in order.chunks(settings.batch_size) {
            let tracked: Vec<_> = layers
                .iter()
                .map(|layer| parameters(layer, &device))
                .map(|(w, b)| (w.require_grad(), b.require_grad()))
                .collect();
            let input = architecture.batch(
                batch.iter().map(|&row| {
                    augmented(rows.row(row).to_vec(), &settings.augmentations, &mut rng)
                }),
                &device,
            );
            let truth = tensor(
                batch.iter().flat_map(|&row| {
                    (0..classes).map(move |class| f32::from(class == labels[row]))
                }),
                [batch.len(), classes],
                &device,
            );
            let loss = (log_softmax(
                architecture.logits(&tracked, input, batch.len(), &mut rng),
                1,
            ) * truth)
                .sum()
                / -(settings.batch_size.min(labels.len()) as f32);
            let found = loss.backward();
            if !values(loss).iter().all(|loss| *loss < 1e6) {
                bail!("training diverged in epoch {epoch}; lower `learning_rate`");
            }
            for ((weights, biases), gradient) in tracked.iter().zip(&mut gradients) {
                let flat = weights
                    .grad(&found)
                    .map(values)
                    .into_iter()
                    .chain(biases.grad(&found).map(values))
                    .flatten();
                gradient
                    .weights
                    .iter_mut()
                    .chain(&mut gradient.biases)
                    .zip(flat)
                    .for_each(|(slot, value)| *slot = value);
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

fn augmented(
    mut signal: Vec<f64>,
    augmentations: &[Augmentation],
    rng: &mut Generator,
) -> Vec<f64> {
    for augmentation in augmentations {
        match augmentation {
            Augmentation::Stretch => {
                let (last, speed) = (
                    (signal.len() - 1) as f64,
                    MOST_STRETCH.powf(rng.random_range(-1.0..1.0)),
                );
                let length = (last / MOST_STRETCH) as usize;
                let start = rng.random::<f64>() * (last - length as f64 * speed).max(0.0);
                let at = |position: f64| {
                    signal[position as usize] * (1.0 - position.fract())
                        + signal[position as usize + 1] * position.fract()
                };
                signal = (0..length).map(|i| at(start + i as f64 * speed)).collect();
            }
            Augmentation::Reverse if rng.random() => signal.reverse(),
            Augmentation::Invert if rng.random() => {
                signal.iter_mut().for_each(|sample| *sample = -*sample)
            }
            _ => {}
        }
    }
    signal
}
