//! A fully connected network, and its forward pass.

use super::{Activation, Factor, Panel};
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
        Self {
            weights: Array2::zeros((inputs, outputs)),
            biases: Array1::zeros(outputs),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Network {
    pub activation: Activation,
    pub layers: Vec<Layer>,
}

/// A batch's inputs and then each layer's outputs, and the activation's slopes at the latter. Each
/// has a row for a unit and a column for a row of the batch. Reused between batches.
#[derive(Debug, Default)]
pub struct Pass {
    pub values: Vec<Panel>,
    pub slopes: Vec<Panel>,
}

impl Network {
    /// Rows that are evaluated at a time, few enough to stay in the cache.
    const BATCH: usize = 64;

    /// Gives a row for each output.
    pub fn forward<'a>(&self, rows: ArrayView2<f32>, pass: &'a mut Pass) -> &'a Panel {
        let count = self.layers.len();
        pass.values.resize_with(count + 1, Panel::default);
        pass.slopes.resize_with(count, Panel::default);
        pass.values[0].reshape(rows.ncols(), rows.nrows());
        for (input, column) in rows.columns().into_iter().enumerate() {
            ndarray::aview_mut1(pass.values[0].row_mut(input)).assign(&column);
        }
        for (i, (layer, slopes)) in self.layers.iter().zip(&mut pass.slopes).enumerate() {
            let ((before, after), units) = (pass.values.split_at_mut(i + 1), layer.biases.len());
            let transposed = Factor {
                values: layer.weights.as_slice().unwrap_or_default(),
                steps: [1, units],
            };
            after[0].set_product(
                units,
                transposed,
                &before[i],
                layer.biases.as_slice().unwrap_or_default(),
            );
            if i + 1 < count {
                slopes.reshape(units, rows.nrows());
                self.activation
                    .apply(after[0].values_mut(), slopes.values_mut());
            }
        }
        &pass.values[count]
    }

    /// The outputs of one row after those of another.
    pub fn predict(&self, rows: ArrayView2<f32>) -> Vec<f64> {
        let (mut pass, mut turned, mut values) = (
            Pass::default(),
            Panel::default(),
            Vec::with_capacity(rows.nrows()),
        );
        for batch in rows.axis_chunks_iter(ndarray::Axis(0), Self::BATCH) {
            turned.set_transpose(self.forward(batch, &mut pass));
            (0..batch.nrows())
                .for_each(|row| values.extend(turned.row(row).iter().map(|&y| f64::from(y))));
        }
        values
    }

    /// Whether the layers fit each other, `inputs` inputs and one output.
    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let next = |width, layer: &Layer| {
            (width > 0 && layer.weights.dim() == (width, layer.biases.len()))
                .then_some(layer.biases.len())
        };
        !self.layers.is_empty() && self.layers.iter().try_fold(inputs, next) == Some(1)
    }
}
