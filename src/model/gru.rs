//! A network of gated recurrent units (GRU) over a window, and its forward pass.
//!
//! The state h starts at 0. Each row x of the window, from the oldest, gives
//!
//! r = σ(reset(x, h)), z = σ(update(x, h)), h ← h + z·(tanh(candidate(x, r·h)) − h),
//!
//! and the output is a linear function of the last state.

use super::{Activation, Form, Layer, Panel};
use ndarray::{ArrayView2, Axis, aview_mut1, s};
use serde::{Deserialize, Serialize};

/// Windows that are evaluated at a time, few enough to stay in the cache.
const BATCH: usize = 64;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Gru {
    /// The reset gate, the update gate, the candidate state and the output. The first three take
    /// a row's inputs and then the state.
    pub layers: [Layer; 4],
}

/// The values for one batch, with a column for each window.
#[derive(Debug, Default)]
struct Pass {
    state: Panel,
    /// A row's inputs, and below them the state.
    joined: Panel,
    reset: Panel,
    update: Panel,
    candidate: Panel,
    output: Panel,
}

impl Gru {
    pub fn width(&self) -> usize {
        let [reset, ..] = &self.layers;
        reset.biases.len()
    }

    /// The inputs of one row.
    pub fn inputs(&self) -> usize {
        let [reset, ..] = &self.layers;
        reset.weights.nrows().saturating_sub(self.width())
    }

    pub fn predict(&self, windows: ArrayView2<f32>) -> Vec<f64> {
        let [.., output] = &self.layers;
        let mut pass = Pass::default();
        let mut values = Vec::with_capacity(windows.nrows());
        for batch in windows.axis_chunks_iter(Axis(0), BATCH) {
            pass.state.reshape(self.width(), batch.nrows());
            pass.state.values_mut().fill(0.0);
            for start in (0..batch.ncols()).step_by(self.inputs()) {
                self.advance(batch.slice(s![.., start..start + self.inputs()]), &mut pass);
            }
            output.apply(&pass.state, &mut pass.output);
            values.extend(pass.output.row(0).iter().map(|&y| f64::from(y)));
        }
        values
    }

    /// Moves each window's state on by one of its rows.
    fn advance(&self, rows: ArrayView2<f32>, pass: &mut Pass) {
        let [reset, update, candidate, _] = &self.layers;
        let joined = &mut pass.joined;
        joined.reshape(self.inputs() + self.width(), rows.nrows());
        for (input, column) in rows.columns().into_iter().enumerate() {
            aview_mut1(joined.row_mut(input)).assign(&column);
        }
        let state = pass.state.values_mut();
        let state_start = joined.values().len() - state.len();
        joined.values_mut()[state_start..].copy_from_slice(state);
        for (layer, gate) in [(reset, &mut pass.reset), (update, &mut pass.update)] {
            layer.apply(joined, gate);
            sigmoid(gate.values_mut());
        }
        let remembered = &mut joined.values_mut()[state_start..];
        for (h, r) in remembered.iter_mut().zip(pass.reset.values()) {
            *h *= r;
        }
        candidate.apply(joined, &mut pass.candidate);
        Activation::Tanh.apply_without_slopes(pass.candidate.values_mut());
        let changes = pass.update.values().iter().zip(pass.candidate.values());
        for (h, (z, new)) in state.iter_mut().zip(changes) {
            *h += z * (new - *h);
        }
    }
}

/// σ(x) = (1 + tanh(x/2))/2
fn sigmoid(values: &mut [f32]) {
    values.iter_mut().for_each(|x| *x *= 0.5);
    Activation::Tanh.apply_without_slopes(values);
    values.iter_mut().for_each(|x| *x = 0.5 + 0.5 * *x);
}

impl Form for Gru {
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>> {
        vec![self.predict(scaled.mapv(|x| x as f32).view())]
    }

    fn is_well_formed(&self, columns: usize) -> bool {
        let [gates @ .., output] = &self.layers;
        let width = self.width();
        let inputs = self.inputs();
        let has_shape =
            |layer: &Layer, from, to| layer.weights.dim() == (from, to) && layer.biases.len() == to;
        width > 0
            && inputs > 0
            && columns.is_multiple_of(inputs)
            && gates
                .iter()
                .all(|gate| has_shape(gate, inputs + width, width))
            && has_shape(output, width, 1)
    }
}
