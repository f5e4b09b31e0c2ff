//! A network whose dropout stays on at prediction (Gal and Ghahramani, 2016): its description and
//! weights. `deep` runs it.

use crate::Result;
use crate::model::Layer;
#[cfg(feature = "deep")]
use crate::quantity::statistics;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use std::iter::repeat_n;

/// No trained network is deeper, so a file that says so is damaged.
const DEEPEST: usize = 100;

/// What a convolutional network is shown of each signal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Signal {
    /// The samples, on one scale for all signals.
    Raw,
    /// The samples, with each signal at mean 0 and standard deviation 1.
    Standardised,
    /// The autocorrelation of the signal's differences, for lags up to this many samples.
    Autocorrelation(usize),
}

impl Signal {
    #[cfg(feature = "deep")]
    pub fn prepare(self, samples: &[f64]) -> Vec<f32> {
        match self {
            Self::Raw => samples.iter().map(|&sample| sample as f32).collect(),
            Self::Standardised => standardised(samples),
            Self::Autocorrelation(lags) => autocorrelation_of_differences(samples, lags),
        }
    }
}

#[cfg(feature = "deep")]
fn standardised(values: &[f64]) -> Vec<f32> {
    let mean = statistics::mean(values);
    let sd = statistics::standard_deviation(values).max(f64::MIN_POSITIVE);
    values
        .iter()
        .map(|value| ((value - mean) / sd) as f32)
        .collect()
}

#[cfg(feature = "deep")]
fn autocorrelation_of_differences(samples: &[f64], lags: usize) -> Vec<f32> {
    let differences: Vec<_> = samples
        .iter()
        .zip(samples.iter().skip(1))
        .map(|(before, after)| after - before)
        .collect();
    let steps = standardised(&differences);
    let at = |lag: usize| {
        if lag >= steps.len() {
            return 0.0;
        }
        let overlap = steps.len() - lag;
        let later = ndarray::aview1(&steps[lag..]);
        let earlier = ndarray::aview1(&steps[..overlap]);
        later.dot(&earlier) / overlap as f32
    };
    (0..lags).map(at).collect()
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Architecture {
    /// None for an MLP; otherwise the inputs are the samples of one signal.
    pub signal: Option<Signal>,
    /// Hidden layers, or residual blocks, each of which halves the signal's length.
    pub depth: usize,
    /// Units, or channels.
    pub width: usize,
    pub dropout: f64,
}

impl Architecture {
    /// The samples that a convolution spans.
    pub const KERNEL: usize = 5;

    /// The shape of each layer's weights: inputs (times the kernel's length), and outputs.
    pub fn shapes(&self, inputs: usize, classes: usize) -> Vec<(usize, usize)> {
        let width = self.width;
        let mut shapes = Vec::new();
        if self.signal.is_some() {
            shapes.push((Self::KERNEL, width));
            // Each block has two convolutions.
            shapes.extend(repeat_n((Self::KERNEL * width, width), 2 * self.depth));
        } else {
            shapes.push((inputs, width));
            shapes.extend(repeat_n((width, width), self.depth - 1));
        }
        shapes.push((width, classes));
        shapes
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DropoutNetwork {
    pub architecture: Architecture,
    pub layers: Vec<Layer>,
    pub passes: usize,
    /// Fixes which units each pass drops, so that the network is one repeatable model.
    pub seed: u64,
}

impl DropoutNetwork {
    pub fn is_well_formed(&self, inputs: usize, classes: usize) -> bool {
        let is_sane = (1..=DEEPEST).contains(&self.architecture.depth)
            && self.passes > 0
            && (0.0..1.0).contains(&self.architecture.dropout);
        let has_its_biases = |layer: &Layer| layer.biases.len() == layer.weights.ncols();
        let shapes = self.layers.iter().map(|layer| layer.weights.dim());
        is_sane
            && self.layers.iter().all(has_its_biases)
            && shapes.eq(self.architecture.shapes(inputs, classes))
    }

    #[cfg(feature = "deep")]
    pub fn passes(&self, rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        crate::panics::catch_panic(|| Ok(super::deep::passes(self, rows)))
    }

    #[cfg(not(feature = "deep"))]
    pub fn passes(&self, _rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        crate::error::bail!(
            "this build of mlgum has no dropout networks; build it with the feature `deep`"
        )
    }
}
