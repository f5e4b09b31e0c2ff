//! Temperature scaling alone, which says whether a model is over- or underconfident.

use super::Pmf;
use super::labelled::Labelled;
use super::scores::{BINS, bin};
use crate::learn::split::Split;
use crate::quantity::json;
use ndarray::Array2;
use rayon::prelude::*;
use serde::Serialize;

/// A temperature is sought from e⁻⁵ to e⁵. Beyond those a PMF is all but certain, or flat.
pub const LOG_TEMPERATURE_REACH: f64 = 5.0;
/// Enough steps for bisection alone to reach the precision of a double.
const MOST_STEPS: usize = 60;
/// The search ends at a relative change below this, far beneath the digits that are reported.
const TEMPERATURE_TOLERANCE: f64 = 1e-6;

/// Temperature scaling (Guo et al., 2017): p ∝ p^(1/T). Above 1, the model is overconfident.
#[derive(Debug, Clone, Serialize)]
pub struct Temperature {
    pub value: f64,
    /// After scaling, each fold by the temperature of the others.
    #[serde(serialize_with = "json::serialize")]
    pub cross_entropy: f64,
    pub ece: f64,
}

fn tempered(pmf: Pmf, temperature: f64) -> Vec<f64> {
    let powers: Vec<_> = pmf
        .p
        .iter()
        .map(|p| (p / pmf.confidence()).powf(1.0 / temperature))
        .collect();
    let total: f64 = powers.iter().sum();
    powers.into_iter().map(|power| power / total).collect()
}

/// The first two derivatives of a cross-entropy with respect to 1/T.
#[derive(Debug, Default)]
struct Derivatives {
    slope: f64,
    curvature: f64,
}

impl Derivatives {
    /// Adds one row at 1/T = `inverse`. Under its scaled PMF, the slope is the mean of the
    /// `logarithms` less that of the true class, and the curvature is their variance.
    fn add(&mut self, logarithms: &[f64], label: usize, inverse: f64, weight: f64) {
        // No temperature helps a row whose true class has probability 0.
        if !logarithms[label].is_finite() {
            return;
        }
        let mut powers = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for logarithm in logarithms.iter().filter(|logarithm| logarithm.is_finite()) {
            let power = (inverse * logarithm).exp();
            powers += power;
            sum += power * logarithm;
            squares += power * logarithm * logarithm;
        }
        let mean = sum / powers;
        self.slope += weight * (mean - logarithms[label]);
        self.curvature += weight * (squares / powers - mean * mean);
    }
}

impl Temperature {
    /// The cross-entropy is convex in 1/T, and least where its slope is zero. `logarithms` are
    /// those of p/p̂.
    fn fit(logarithms: &Array2<f64>, labelled: &Labelled, rows: &[usize], start: f64) -> f64 {
        let mut low = (-LOG_TEMPERATURE_REACH).exp();
        let mut high = LOG_TEMPERATURE_REACH.exp();
        let mut inverse = start.recip();
        // Newton's method, which halves the bracket instead wherever it would leave it.
        for _ in 0..MOST_STEPS {
            let mut derivatives = Derivatives::default();
            for &row in rows {
                let label = labelled.labels[row];
                let own = logarithms.row(row).to_slice().unwrap_or_default();
                derivatives.add(own, label, inverse, labelled.weights[row]);
            }
            if derivatives.slope < 0.0 {
                low = inverse
            } else {
                high = inverse
            }
            let newton = inverse - derivatives.slope / derivatives.curvature;
            let next = if (low..=high).contains(&newton) {
                newton
            } else {
                (low * high).sqrt()
            };
            let change = next / inverse - 1.0;
            inverse = next;
            if change.abs() < TEMPERATURE_TOLERANCE {
                break;
            }
        }
        inverse.recip()
    }

    /// The temperature that fits all rows.
    pub fn best(labelled: &Labelled, logarithms: &Array2<f64>) -> f64 {
        Self::fit(logarithms, labelled, &labelled.all_rows(), 1.0)
    }

    /// `value` is the best temperature.
    pub fn judged(
        value: f64,
        labelled: &Labelled,
        logarithms: &Array2<f64>,
        folds: &[Split],
        clip: f64,
    ) -> Self {
        let mut cross_entropy = 0.0;
        let mut gaps = [0.0; BINS];
        let temperatures: Vec<_> = folds
            .par_iter()
            .map(|fold| Self::fit(logarithms, labelled, &fold.kept, value))
            .collect();
        for (Split { held, .. }, temperature) in folds.iter().zip(temperatures) {
            for &row in held {
                let pmf = labelled.pmf(row);
                let label = labelled.labels[row];
                let weight = labelled.weights[row];
                let scaled = tempered(pmf, temperature);
                let confidence = scaled[pmf.mode];
                cross_entropy -= weight * scaled[label].max(clip).ln();
                gaps[bin(confidence)] += weight * (f64::from(pmf.mode == label) - confidence);
            }
        }
        let count = labelled.total_weight();
        Self {
            value,
            cross_entropy: cross_entropy / count,
            ece: gaps.iter().map(|gap| gap.abs()).sum::<f64>() / count,
        }
    }
}
