//! The forward pass of a dropout network, on burn.

use super::{Architecture, DropoutNetwork, softmax_rows};
use crate::model::Layer;
use crate::quantity::{Generator, Seed};
use burn::tensor::activation::relu;
use burn::tensor::module::{avg_pool1d, conv1d};
use burn::tensor::ops::{AvgPoolOptions, ConvOptions};
use burn::tensor::{Device, Tensor, TensorData};
use ndarray::{Array2, ArrayView2, Axis};
use rand::RngExt;

/// Few enough for the values between layers to stay in the cache.
const ROWS_AT_A_TIME: usize = 64;

/// A layer's weights and biases on a device.
#[derive(Debug)]
pub struct Parameters {
    pub weights: Tensor<2>,
    pub biases: Tensor<1>,
}

impl Parameters {
    pub fn of(layer: &Layer, device: &Device) -> Self {
        let shape = layer.weights.dim().into();
        Self {
            weights: tensor(layer.weights.iter().copied(), shape, device),
            biases: tensor(layer.biases.iter().copied(), [layer.biases.len()], device),
        }
    }

    /// Has burn record what is needed for their gradients.
    pub fn tracked(self) -> Self {
        Self {
            weights: self.weights.require_grad(),
            biases: self.biases.require_grad(),
        }
    }

    pub fn dense(&self, x: Tensor<2>) -> Tensor<2> {
        x.matmul(self.weights.clone()) + self.biases.clone().unsqueeze()
    }

    fn convolve(&self, x: Tensor<3>, stride: usize) -> Tensor<3> {
        const KERNEL: usize = Architecture::KERNEL;
        let [_, channels_in, _] = x.dims();
        let [channels_out] = self.biases.dims();
        let kernels = self
            .weights
            .clone()
            .transpose()
            .reshape([channels_out, channels_in, KERNEL]);
        let options = ConvOptions::new([stride], [KERNEL / 2], [1], 1);
        conv1d(x, kernels, Some(self.biases.clone()), options)
    }
}

/// The shortcut of a residual block, which halves the signal's length as the block does.
fn shortcut(x: Tensor<3>) -> Tensor<3> {
    avg_pool1d(
        x,
        AvgPoolOptions::new([3]).with_stride([2]).with_padding([1]),
    )
}

pub fn tensor<const D: usize>(
    values: impl IntoIterator<Item = f32>,
    shape: [usize; D],
    device: &Device,
) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values.into_iter().collect(), shape), device)
}

pub fn values<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().iter::<f32>().collect()
}

impl Architecture {
    /// Rows of equal length as the network's input.
    pub fn batch(&self, rows: impl Iterator<Item = Vec<f64>>, device: &Device) -> Tensor<2> {
        let prepared: Vec<_> = rows
            .map(|row| self.signal.unwrap_or(super::Signal::Raw).prepare(&row))
            .collect();
        let shape = [prepared.len(), prepared[0].len()];
        tensor(prepared.concat(), shape, device)
    }

    /// The logits. Whole units or channels are dropped, by masks for `mask_rows` rows: one for
    /// each row in training, and one for all in a pass. The masks come from `rng`, since burn's
    /// own generator is shared between threads.
    pub fn logits(
        &self,
        layers: &[Parameters],
        input: Tensor<2>,
        mask_rows: usize,
        rng: &mut Generator,
    ) -> Tensor<2> {
        let device = input.device();
        let kept = 1.0 - self.dropout;
        let mut mask = || {
            let factor = |_| (f64::from(rng.random_bool(kept)) / kept) as f32;
            let factors = (0..mask_rows * self.width).map(factor);
            tensor(factors, [mask_rows, self.width], &device)
        };
        let hidden = &layers[..layers.len() - 1];
        let last = &layers[layers.len() - 1];
        if self.signal.is_none() {
            let mut x = input;
            for layer in hidden {
                x = relu(layer.dense(x)) * mask();
            }
            return last.dense(x);
        }
        let mut x = relu(hidden[0].convolve(input.unsqueeze_dim(1), 1));
        let (blocks, _) = hidden[1..].as_chunks();
        for [first, second] in blocks {
            let inner = relu(first.convolve(x.clone(), 2)) * mask().unsqueeze_dim(2);
            x = relu(shortcut(x) + second.convolve(inner, 1));
        }
        let [rows, _, _] = x.dims();
        last.dense(x.mean_dim(2).reshape([rows, self.width]) * mask())
    }
}

/// Each pass's PMFs.
pub fn passes(network: &DropoutNetwork, rows: ArrayView2<f64>) -> Vec<Array2<f64>> {
    let device = Device::flex();
    let architecture = &network.architecture;
    let classes = network.layers[network.layers.len() - 1].biases.len();
    let layers: Vec<_> = network
        .layers
        .iter()
        .map(|layer| Parameters::of(layer, &device))
        .collect();
    let mut logits = vec![Vec::new(); network.passes];
    for chunk in rows.axis_chunks_iter(Axis(0), ROWS_AT_A_TIME) {
        let input = architecture.batch(chunk.rows().into_iter().map(|row| row.to_vec()), &device);
        for (pass, logits) in logits.iter_mut().enumerate() {
            let mut rng = Seed(network.seed).nth(pass).generator();
            let found = architecture.logits(&layers, input.clone(), 1, &mut rng);
            logits.extend(values(found));
        }
    }
    let pmfs = |logits: &Vec<f32>| {
        let logit = |(row, class): (usize, usize)| f64::from(logits[row * classes + class]);
        softmax_rows(Array2::from_shape_fn((rows.nrows(), classes), logit))
    };
    logits.iter().map(pmfs).collect()
}
