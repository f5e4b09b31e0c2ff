//! A network whose dropout stays on at prediction (Gal and Ghahramani, 2016): its description and
//! weights. `deep` runs it.

use crate::Result;
use crate::model::Layer;
#[cfg(feature = "deep")]
use crate::quantity::statistics;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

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
        let standardised = |values: &[f64]| {
            let (mean, sd) = (
                statistics::mean(values),
                statistics::standard_deviation(values).max(f64::MIN_POSITIVE),
            );
            values
                .iter()
                .map(|value| ((value - mean) / sd) as f32)
                .collect::<Vec<_>>()
        };
        match self {
            Self::Raw => samples.iter().map(|&sample| sample as f32).collect(),
            Self::Standardised => standardised(samples),
            Self::Autocorrelation(lags) => {
                let steps = standardised(
                    &samples
                        .windows(2)
                        .map(|pair| pair[1] - pair[0])
                        .collect::<Vec<_>>(),
                );
                let at = |lag: usize| {
                    ndarray::aview1(&steps[lag..])
                        .dot(&ndarray::aview1(&steps[..steps.len() - lag]))
                        / (steps.len() - lag) as f32
                };
                (0..lags)
                    .map(|lag| if lag < steps.len() { at(lag) } else { 0.0 })
                    .collect()
            }
        }
    }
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
    pub const KERNEL: usize = 5;

    /// The shape of each layer's weights: inputs (times the kernel's length), and outputs.
    pub fn shapes(&self, inputs: usize, classes: usize) -> Vec<(usize, usize)> {
        let (first, inner, count) = match self.signal {
            None => (inputs, self.width, self.depth - 1),
            Some(_) => (Self::KERNEL, Self::KERNEL * self.width, 2 * self.depth),
        };
        [
            vec![(first, self.width)],
            vec![(inner, self.width); count],
            vec![(self.width, classes)],
        ]
        .concat()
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
        let is_sane = (1..=100).contains(&self.architecture.depth)
            && self.passes > 0
            && (0.0..1.0).contains(&self.architecture.dropout);
        let shape = |layer: &Layer| {
            (
                layer.weights.nrows(),
                if layer.biases.len() == layer.weights.ncols() {
                    layer.biases.len()
                } else {
                    0
                },
            )
        };
        is_sane
            && self
                .layers
                .iter()
                .map(shape)
                .eq(self.architecture.shapes(inputs, classes))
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
