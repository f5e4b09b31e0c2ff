//! The stopping rule of the adaptive Monte Carlo procedure (JCGM 101, 7.9.4).

use super::OrderStatistics;
use super::summary::tolerance;
use crate::quantity::statistics::{mean, root_mean_square, standard_deviation};

/// Validation asks for results that are stable to a fifth of the numerical tolerance (8.2).
const TOLERANCE_DIVISOR: f64 = 5.0;
/// About the width of a 95 % interval in standard deviations. It gives a scale to an output that
/// has no variance.
const INTERVAL_WIDTH: f64 = 4.0;

/// One output's results, from each batch of draws so far.
#[derive(Debug, Clone, Default)]
pub struct BatchResults {
    means: Vec<f64>,
    uncertainties: Vec<f64>,
    low_ends: Vec<f64>,
    high_ends: Vec<f64>,
}

impl BatchResults {
    pub fn add(&mut self, values: &[f64], coverage: f64, has_variance: bool) {
        let [low, high] = OrderStatistics::new(values, coverage).symmetric_interval();
        let u = if has_variance {
            standard_deviation(values)
        } else {
            (high - low) / INTERVAL_WIDTH
        };
        self.means.push(mean(values));
        self.uncertainties.push(u);
        self.low_ends.push(low);
        self.high_ends.push(high);
    }

    /// Whether twice the standard error of each result is within the limit. Without a variance
    /// only the interval can settle.
    pub fn are_stable(&self, digits: usize, has_variance: bool) -> bool {
        let u = root_mean_square(self.uncertainties.iter().copied());
        let limit = tolerance(u, digits) / TOLERANCE_DIVISOR;
        let is_stable = |results: &[f64]| {
            2.0 * standard_deviation(results) / (results.len() as f64).sqrt() <= limit
        };
        let moments_are_stable = is_stable(&self.means) && is_stable(&self.uncertainties);
        let ends_are_stable = is_stable(&self.low_ends) && is_stable(&self.high_ends);
        ends_are_stable && (moments_are_stable || !has_variance)
    }
}
