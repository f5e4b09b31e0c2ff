//! A fully connected network with one output, and its forward pass.

use super::Activation;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Layer {
    /// A row for each of the layer's inputs.
    pub weights: Array2<f32>,
    pub biases: Array1<f32>,
}

impl Layer {
    pub fn zeros(inputs: usize, outputs: usize) -> Self {
        Self { weights: Array2::zeros((inputs, outputs)), biases: Array1::zeros(outputs) }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Network {
    pub activation: Activation,
    pub layers: Vec<Layer>,
}

/// Each layer's outputs for a batch, and the activation's slopes there. Reused between batches.
#[derive(Debug, Default)]
pub struct Pass {
    pub outputs: Vec<Array2<f32>>,
    pub slopes: Vec<Array2<f32>>,
}

impl Network {
    /// Rows that are evaluated at a time, few enough to stay in the cache.
    const BATCH: usize = 256;

    pub fn forward(&self, rows: ArrayView2<f32>, pass: &mut Pass) {
        if pass.outputs.first().is_none_or(|first| first.nrows() != rows.nrows()) {
            pass.outputs = self.layers.iter().map(|layer| Array2::zeros((rows.nrows(), layer.biases.len()))).collect();
            pass.slopes = pass.outputs.clone();
        }
        for (i, layer) in self.layers.iter().enumerate() {
            let (before, rest) = pass.outputs.split_at_mut(i);
            let (input, output) = (before.last().map_or(rows.view(), |previous| previous.view()), &mut rest[0]);
            output.assign(&layer.biases);
            if i + 1 == self.layers.len() {
                // A matrix product would pad the single column to a whole tile.
                output.iter_mut().zip(input.rows()).for_each(|(y, row)| *y += row.dot(&layer.weights.column(0)));
                continue;
            }
            general_mat_mul(1.0, &input, &layer.weights, 1.0, output);
            if let (Some(values), Some(slopes)) = (output.as_slice_mut(), pass.slopes[i].as_slice_mut()) {
                self.activation.apply(values, slopes);
            }
        }
    }

    pub fn predict(&self, rows: ArrayView2<f32>) -> Vec<f64> {
        let (mut pass, mut values) = (Pass::default(), Vec::with_capacity(rows.nrows()));
        for batch in rows.axis_chunks_iter(ndarray::Axis(0), Self::BATCH) {
            self.forward(batch, &mut pass);
            values.extend(pass.outputs.last().into_iter().flatten().map(|&y| f64::from(y)));
        }
        values
    }

    /// Whether the layers fit each other, `inputs` inputs and one output.
    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let next =
            |width, layer: &Layer| (layer.weights.dim() == (width, layer.biases.len())).then_some(layer.biases.len());
        !self.layers.is_empty() && self.layers.iter().try_fold(inputs, next) == Some(1)
    }
}
