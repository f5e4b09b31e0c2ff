//! The estimate, standard uncertainty and coverage intervals of an output's draws.

use super::monte_carlo::{has_expectation, has_variance};
use super::{Histogram, OrderStatistics, Sample};
use crate::quantity::rounding::last_place;
use crate::quantity::{Moments, Sampling};
use serde::Serialize;

/// The scatter of fewer scrambles says too little, and the error of plain draws is given instead.
const FEWEST_SCRAMBLES: usize = 4;
/// Beyond this relative standard error, a few extreme draws decide the standard uncertainty.
const UNSTABLE_ERROR: f64 = 0.05;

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
    pub sampling: Sampling,
    pub dropped_draws: usize,
    pub standard_errors: StandardErrors,
    pub histogram: Option<Histogram>,
}

impl MonteCarlo {
    /// JCGM 101, 7.6 and 7.7.
    pub fn of(sample: &Sample, output: usize, coverage: f64) -> Self {
        let values = &sample.outputs[output][..];
        let dof = sample.fewest_dof[output];
        let ranked = OrderStatistics::new(values, coverage);
        let moments = Moments::of(values);
        let mean = moments.mean;
        let u = moments.variance().sqrt();
        // Sobol draws are independent only from one scramble to the next.
        let between_scrambles = |term: &dyn Fn(f64) -> f64| {
            let size = sample
                .scramble
                .filter(|size| values.len() >= FEWEST_SCRAMBLES * size)?;
            let mean = |draws: &[f64]| draws.iter().map(|&y| term(y)).sum::<f64>() / size as f64;
            let means: Vec<_> = values.chunks_exact(size).map(mean).collect();
            Some(Moments::of(&means).standard_error())
        };
        // The error of a quantile follows from that of its rank, read off the neighbouring draws.
        let end_error = |p: f64| {
            let end = ranked.quantile(p);
            let binomial = (p * (1.0 - p) / moments.count).sqrt();
            let step = between_scrambles(&|y| f64::from(y <= end)).unwrap_or(binomial);
            (ranked.quantile(p + 2.0 * step) - ranked.quantile(p - 2.0 * step)) / 4.0
        };
        let relative_error = || {
            let of_plain_draws =
                || ((moments.kurtosis(values) - 1.0).max(0.0) / moments.count).sqrt();
            between_scrambles(&|y| ((y - mean) / u).powi(2)).unwrap_or_else(of_plain_draws) / 2.0
        };
        Self {
            mean: has_expectation(dof).then_some(mean),
            u: has_variance(dof).then_some(u),
            median: ranked.quantile(0.5),
            interval: ranked.symmetric_interval(),
            shortest_interval: ranked.shortest_interval(),
            draws: values.len(),
            sampling: if sample.scramble.is_some() {
                Sampling::Sobol
            } else {
                Sampling::Plain
            },
            dropped_draws: sample.dropped,
            standard_errors: StandardErrors {
                mean: has_variance(dof)
                    .then(|| between_scrambles(&|y| y - mean).unwrap_or(moments.standard_error())),
                u: has_variance(dof).then(|| if u > 0.0 { u * relative_error() } else { 0.0 }),
                interval: [(1.0 - coverage) / 2.0, (1.0 + coverage) / 2.0].map(end_error),
            },
            histogram: ranked.histogram(),
        }
    }

    /// The standard error of u over u; none if the output has no variance.
    pub fn relative_error_of_u(&self) -> Option<f64> {
        Some(self.standard_errors.u? / self.u?.max(f64::MIN_POSITIVE))
    }

    /// Whether a few extreme draws decide the standard deviation.
    pub fn is_unstable(&self) -> bool {
        self.relative_error_of_u() > Some(UNSTABLE_ERROR)
    }

    /// A warning, if they do.
    pub fn instability(&self, name: &str) -> Option<String> {
        self.is_unstable().then(|| {
            format!(
                "a few extreme draws decide the Monte Carlo standard uncertainty of `{name}`, \
                 which may not exist (a divisor near zero is a common cause); report the interval \
                 instead"
            )
        })
    }
}

/// The numerical tolerance δ of JCGM 101, 7.9.2: half a unit in the last meaningful digit of `u`.
pub fn tolerance(u: f64, digits: usize) -> f64 {
    if u > 0.0 {
        0.5 * 10f64.powi(last_place(u, digits))
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn tolerances_match_the_examples_of_jcgm101_7_9_2() {
        for (u, digits, expected) in [
            (0.000_35, 2, 0.000_005),
            (0.000_35, 1, 0.000_05),
            (2.0, 1, 0.5),
        ] {
            assert_near(tolerance(u, digits), expected, 1e-15);
        }
    }
}
