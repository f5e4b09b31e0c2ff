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

const ROWS_AT_A_TIME: usize = 64;

/// A layer's weights and biases on a device.
pub type Parameters = (Tensor<2>, Tensor<1>);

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

pub fn parameters(layer: &Layer, device: &Device) -> Parameters {
    (
        tensor(
            layer.weights.iter().copied(),
            layer.weights.dim().into(),
            device,
        ),
        tensor(layer.biases.iter().copied(), [layer.biases.len()], device),
    )
}

impl Architecture {
    /// Rows of equal length as the network's input.
    pub fn batch(&self, rows: impl Iterator<Item = Vec<f64>>, device: &Device) -> Tensor<2> {
        let prepared: Vec<_> = rows
            .map(|row| self.signal.unwrap_or(super::Signal::Raw).prepare(&row))
            .collect();
        tensor(
            prepared.concat(),
            [prepared.len(), prepared[0].len()],
            device,
        )
    }

    /// The logits. Whole units or channels are dropped, by masks for `mask_rows` rows: one for
    /// each row in training, and one for all in a pass. They come from `rng`, since burn's own
    /// generator is shared between threads.
    pub fn logits(
        &self,
        layers: &[Parameters],
        input: Tensor<2>,
        mask_rows: usize,
        rng: &mut Generator,
    ) -> Tensor<2> {
        let (device, kept) = (input.device(), 1.0 - self.dropout);
        let mut mask = || {
            tensor(
                (0..mask_rows * self.width)
                    .map(|_| (f64::from(rng.random_bool(kept)) / kept) as f32),
                [mask_rows, self.width],
                &device,
            )
        };
        let dense = |x: Tensor<2>, (weights, biases): &Parameters| {
            x.matmul(weights.clone()) + biases.clone().unsqueeze()
        };
        let (hidden, last) = layers.split_at(layers.len() - 1);
        if self.signal.is_none() {
            return dense(
                hidden
                    .iter()
                    .fold(input, |x, layer| relu(dense(x, layer)) * mask()),
                &last[0],
            );
        }
        let convolve = |x: Tensor<3>, (weights, biases): &Parameters, stride: usize| {
            let kernels =
                weights
                    .clone()
                    .transpose()
                    .reshape([self.width, x.dims()[1], Self::KERNEL]);
            conv1d(
                x,
                kernels,
                Some(biases.clone()),
                ConvOptions::new([stride], [Self::KERNEL / 2], [1], 1),
            )
        };
        let mut x = relu(convolve(input.unsqueeze_dim(1), &hidden[0], 1));
        for block in hidden[1..].chunks(2) {
            let inner = relu(convolve(x.clone(), &block[0], 2)) * mask().unsqueeze_dim(2);
            x = relu(
                avg_pool1d(
                    x,
                    AvgPoolOptions::new([3]).with_stride([2]).with_padding([1]),
                ) + convolve(inner, &block[1], 1),
            );
        }
        let rows = x.dims()[0];
        dense(x.mean_dim(2).reshape([rows, self.width]) * mask(), &last[0])
    }
}

/// Each pass's PMFs.
pub fn passes(network: &DropoutNetwork, rows: ArrayView2<f64>) -> Vec<Array2<f64>> {
    let (device, classes) = (
        Device::flex(),
        network.layers[network.layers.len() - 1].biases.len(),
    );
    let layers: Vec<_> = network
        .layers
        .iter()
        .map(|layer| parameters(layer, &device))
        .collect();
    let mut logits = vec![Vec::new(); network.passes];
    for chunk in rows.axis_chunks_iter(Axis(0), ROWS_AT_A_TIME) {
        let input = network
            .architecture
            .batch(chunk.rows().into_iter().map(|row| row.to_vec()), &device);
        for (pass, logits) in logits.iter_mut().enumerate() {
            logits.extend(values(network.architecture.logits(
                &layers,
                input.clone(),
                1,
                &mut Seed(network.seed).nth(pass).generator(),
            )));
        }
    }
    logits
        .iter()
        .map(|flat| {
            softmax_rows(Array2::from_shape_fn(
                (rows.nrows(), classes),
                |(row, class)| flat[row * classes + class].into(),
            ))
        })
        .collect()
}
