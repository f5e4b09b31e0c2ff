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

    /// The weighted sums, before any activation.
    pub(super) fn apply(&self, inputs: &Panel, outputs: &mut Panel) {
        let units = self.biases.len();
        let transposed = Factor {
            values: self.weights.as_slice().unwrap_or_default(),
            row_step: 1,
            column_step: units,
        };
        let biases = self.biases.as_slice().unwrap_or_default();
        outputs.set_product(units, transposed, inputs, biases);
    }
}

/// Gives `panel` a column for each of `rows`.
fn load(rows: ArrayView2<f32>, panel: &mut Panel) {
    panel.reshape(rows.ncols(), rows.nrows());
    for (input, column) in rows.columns().into_iter().enumerate() {
        ndarray::aview_mut1(panel.row_mut(input)).assign(&column);
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Network {
    pub activation: Activation,
    pub layers: Vec<Layer>,
}

/// The values inside a network for one batch, in memory that is reused for the next. Each panel
/// has a row for a unit and a column for a row of the batch.
#[derive(Debug, Default)]
pub struct Pass {
    /// The inputs, and then each layer's outputs.
    pub values: Vec<Panel>,
    /// The activation's slopes at each layer's outputs.
    pub slopes: Vec<Panel>,
}

impl Network {
    /// Rows that are evaluated at a time, few enough to stay in the cache. With a power of two,
    /// a panel's rows would compete for the same few places there.
    const BATCH: usize = 48;

    /// Gives a row for each output.
    pub fn forward<'a>(&self, rows: ArrayView2<f32>, pass: &'a mut Pass) -> &'a Panel {
        let count = self.layers.len();
        pass.values.resize_with(count + 1, Panel::default);
        pass.slopes.resize_with(count, Panel::default);
        load(rows, &mut pass.values[0]);
        for (i, (layer, slopes)) in self.layers.iter().zip(&mut pass.slopes).enumerate() {
            let (before, after) = pass.values.split_at_mut(i + 1);
            let outputs = &mut after[0];
            layer.apply(&before[i], outputs);
            if i + 1 < count {
                slopes.reshape(layer.biases.len(), rows.nrows());
                self.activation
                    .apply(outputs.values_mut(), slopes.values_mut());
            }
        }
        &pass.values[count]
    }

    /// All outputs of the first row, then of the second, and so on.
    pub fn predict(&self, rows: ArrayView2<f32>) -> Vec<f64> {
        // Two panels in turn stay in the cache, where a whole `Pass` would not.
        let mut present = Panel::default();
        let mut next = Panel::default();
        let mut values = Vec::with_capacity(rows.nrows());
        for batch in rows.axis_chunks_iter(ndarray::Axis(0), Self::BATCH) {
            load(batch, &mut present);
            for (i, layer) in self.layers.iter().enumerate() {
                if i > 0 {
                    self.activation.apply_without_slopes(present.values_mut());
                }
                layer.apply(&present, &mut next);
                std::mem::swap(&mut present, &mut next);
            }
            next.set_transpose(&present);
            for row in 0..batch.nrows() {
                values.extend(next.row(row).iter().map(|&y| f64::from(y)));
            }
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
