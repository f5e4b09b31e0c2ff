//! The distribution of the standardised errors, where there are enough of them to show it.

use crate::quantity::probability::{bisect, normal_cdf};
use crate::quantity::statistics;
use serde::{Deserialize, Serialize};

/// The errors give the coverage factor if this many independent ones lie beyond it.
const FEWEST_BEYOND: f64 = 10.0;
/// The quantiles that are kept, at a coverage probability of 95 % or less.
const POINTS: usize = 500;

/// Equally likely sizes of the error, in ascending order. Either sign is taken as equally likely.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Shape {
    sizes: Vec<f64>,
}

impl Shape {
    pub fn of(standardised: &[f64], dof: f64, probability: f64) -> Option<Self> {
        let tail = 1.0 - probability;
        let sorted = statistics::sorted(standardised.iter().map(|z| z.abs()).collect());
        if dof * tail < FEWEST_BEYOND || sorted.last().is_none_or(|&largest| largest == 0.0) {
            return None;
        }
        let points = POINTS
            .max((FEWEST_BEYOND / tail) as usize)
            .min(sorted.len());
        let size = |point: usize| sorted[(2 * point + 1) * sorted.len() / (2 * points)];
        Some(Self {
            sizes: (0..points).map(size).collect(),
        })
    }

    /// The error below which this share of them lies.
    pub fn quantile(&self, probability: f64) -> f64 {
        let signed = 2.0 * probability - 1.0;
        statistics::quantile(&self.sizes, self.raised(signed.abs())).copysign(signed)
    }

    /// A new error ranks among one more than were seen, as in conformal prediction.
    fn raised(&self, probability: f64) -> f64 {
        let count = self.sizes.len() as f64;
        (probability * (count + 1.0) / count).min(1.0)
    }

    /// The coverage factor of a sum in which these errors have `share` of the variance, and a
    /// normal quantity the rest.
    pub fn coverage_factor(&self, probability: f64, share: f64) -> f64 {
        let alone = self.quantile(0.5 + probability / 2.0);
        if share >= 1.0 {
            return alone;
        }
        let own = share.sqrt();
        let other = (1.0 - share).sqrt();
        let held = |k: f64| {
            let within = |size: &f64| {
                normal_cdf((k - own * size) / other) - normal_cdf((-k - own * size) / other)
            };
            self.sizes.iter().map(within).sum::<f64>() / self.sizes.len() as f64
        };
        // By Chebyshev's inequality, no distribution needs more.
        let most = (1.0 - probability).sqrt().recip().max(alone);
        bisect([0.0, most], |k| held(k) >= probability)
    }

    pub fn is_well_formed(&self) -> bool {
        !self.sizes.is_empty() && self.sizes.is_sorted()
    }
}
