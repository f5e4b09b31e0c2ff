//! The estimate, standard uncertainty and coverage intervals of an output's draws.

use super::Sample;
use crate::quantity::rounding::last_place;
use crate::quantity::statistics::{self, Histogram};
use serde::Serialize;

/// How far each result would move with another seed, as a standard deviation.
#[derive(Debug, Clone, Serialize)]
pub struct StandardErrors {
    pub mean: Option<f64>,
    pub u: Option<f64>,
    pub interval: [f64; 2],
}

#[derive(Debug, Clone, Serialize)]
pub struct MonteCarlo {
    pub mean: Option<f64>,
    pub u: Option<f64>,
    pub median: f64,
    /// Probabilistically symmetric.
    pub interval: [f64; 2],
    pub shortest_interval: [f64; 2],
    pub draws: usize,
    pub dropped_draws: usize,
    pub standard_errors: StandardErrors,
    pub histogram: Option<Histogram>,
}

impl MonteCarlo {
    /// JCGM 101, 7.6 and 7.7.
    pub fn of(sample: &Sample, output: usize, coverage: f64) -> Self {
        let sorted = statistics::sorted(sample.outputs[output].clone());
        let (count, dof) = (sorted.len() as f64, sample.fewest_dof[output]);
        let (mean, u) = (statistics::mean(&sorted), statistics::standard_deviation(&sorted));
        let kurtosis = if u > 0.0 { sorted.iter().map(|y| ((y - mean) / u).powi(4)).sum::<f64>() / count } else { 1.0 };
        // The rank of a quantile is binomial, so its error is read off the neighbouring draws.
        let end_error = |p: f64| {
            let step = (p * (1.0 - p) / count).sqrt();
            (statistics::quantile(&sorted, p + 2.0 * step) - statistics::quantile(&sorted, p - 2.0 * step)) / 4.0
        };
        let span = span(sorted.len(), coverage);
        let width = |r: usize| sorted[r + span] - sorted[r];
        let shortest = (0..sorted.len() - span).min_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        Self {
            mean: (dof > 1.0).then_some(mean),
            u: (dof > 2.0).then_some(u),
            median: statistics::quantile(&sorted, 0.5),
            interval: symmetric_interval(&sorted, coverage),
            shortest_interval: [sorted[shortest], sorted[shortest + span]],
            draws: sorted.len(),
            dropped_draws: sample.dropped,
            standard_errors: StandardErrors {
                mean: (dof > 2.0).then_some(u / count.sqrt()),
                u: (dof > 2.0).then_some(u * ((kurtosis - 1.0).max(0.0) / (4.0 * count)).sqrt()),
                interval: [(1.0 - coverage) / 2.0, (1.0 + coverage) / 2.0].map(end_error),
            },
            histogram: Histogram::of(&sorted),
        }
    }

    /// A warning when a few extreme draws decide the standard deviation.
    pub fn instability(&self, name: &str) -> Option<String> {
        (self.standard_errors.u? > 0.05 * self.u?).then(|| {
            format!("a few extreme draws decide the Monte Carlo standard uncertainty of `{name}`, which may not exist (a divisor near zero is a common cause); report the interval instead")
        })
    }
}

/// The q of JCGM 101, 7.7.1: how many order statistics an interval spans.
fn span(draws: usize, coverage: f64) -> usize {
    ((coverage * draws as f64).round() as usize).min(draws - 1)
}

/// JCGM 101, 7.7.2.
pub fn symmetric_interval(sorted: &[f64], coverage: f64) -> [f64; 2] {
    let span = span(sorted.len(), coverage);
    let low = (sorted.len() - span).div_ceil(2) - 1;
    [sorted[low], sorted[low + span]]
}

/// The numerical tolerance δ of JCGM 101, 7.9.2: half a unit in the last meaningful digit of `u`.
pub fn tolerance(u: f64, digits: usize) -> f64 {
    if u > 0.0 { 0.5 * 10f64.powi(last_place(u, digits)) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn tolerances_match_the_examples_of_jcgm101_7_9_2() {
        for (u, digits, expected) in [(0.000_35, 2, 0.000_005), (0.000_35, 1, 0.000_05), (2.0, 1, 0.5)] {
            assert_near(tolerance(u, digits), expected, 1e-15);
        }
    }

    #[test]
    fn the_symmetric_interval_takes_the_order_statistics_of_jcgm101_7_7_2() {
        let ranks: Vec<_> = (1..=1000).map(f64::from).collect();
        assert_eq!(symmetric_interval(&ranks, 0.95), [25.0, 975.0]);
    }
}
