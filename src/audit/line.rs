//! The straight line through the levels' mean predictions (JCGM 100, H.3).

use super::levels::Level;
use crate::quantity::probability::{coverage_factor, f_tail};
use serde::{Deserialize, Serialize};

/// How the levels are weighted in the calibration line.
/// How the levels are weighted when the calibration line is fitted.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Weighting {
    /// By 1/u_mean².
    Weighted,
    /// Equally, as in the paper.
    Ordinary,
}

impl Weighting {
    pub(crate) const NAMED: [(&str, Self); 2] =
        [("weighted", Self::Weighted), ("ordinary", Self::Ordinary)];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// Whether the level means scatter about a line by more than their u_mean explain.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct LackOfFit {
    pub chi_squared: f64,
    pub dof: usize,
    pub p_value: f64,
}

/// mean = intercept + slope · reference
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
    pub u_intercept: f64,
    pub u_slope: f64,
    /// The covariance matrix of intercept and slope.
    pub covariance: [[f64; 2]; 2],
    /// The reference value at which the line's height and slope are uncorrelated (H.3.5), and
    /// the uncertainty of the height there.
    pub centre: f64,
    pub u_centre: f64,
    pub weighting: Weighting,
    pub lack_of_fit: Option<LackOfFit>,
    /// Whether the slope differs from zero at 95 % confidence.
    pub slope_is_significant: bool,
}

/// Least squares about the weighted centre, where no digits cancel.
struct Fit {
    centre: f64,
    height: f64,
    slope: f64,
    weight: f64,
    moment: f64,
    residual_squares: f64,
}

impl Fit {
    fn new(levels: &[&Level], weights: &[f64]) -> Self {
        let sum = |term: &dyn Fn(&Level) -> f64| {
            levels
                .iter()
                .zip(weights)
                .map(|(level, w)| w * term(level))
                .sum::<f64>()
        };
        let weight = sum(&|_| 1.0);
        let (centre, height) = (sum(&|l| l.reference) / weight, sum(&|l| l.mean) / weight);
        let moment = sum(&|l| (l.reference - centre).powi(2));
        let slope = sum(&|l| (l.reference - centre) * (l.mean - height)) / moment;
        let residual_squares = sum(&|l| (l.mean - height - slope * (l.reference - centre)).powi(2));
        Self {
            centre,
            height,
            slope,
            weight,
            moment,
            residual_squares,
        }
    }

    fn leverage(&self, level: &Level, weight: f64) -> f64 {
        weight / self.weight + weight * (level.reference - self.centre).powi(2) / self.moment
    }

    /// The uncertainties of height and slope from the residuals themselves (MacKinnon and White's
    /// HC2). They hold where weights from a few instances each are far from the true ones.
    fn sandwich(&self, levels: &[&Level], weights: &[f64]) -> [f64; 2] {
        let add = |[centre, slope]: [f64; 2], (level, &w): (&&Level, &f64)| {
            let offset = level.reference - self.centre;
            let pull = w * (level.mean - self.height - self.slope * offset)
                / (1.0 - self.leverage(level, w)).max(0.01).sqrt();
            [
                centre.hypot(pull / self.weight),
                slope.hypot(pull * offset / self.moment),
            ]
        };
        levels.iter().zip(weights).fold([0.0; 2], add)
    }

    /// Johansen's (1980) form of Welch's test. A plain χ² test would reject too often, since
    /// each weight is itself estimated from a few instances.
    fn lack_of_fit(&self, levels: &[&Level], weights: &[f64]) -> LackOfFit {
        let q = levels.len() as f64 - 2.0;
        let a: f64 = levels
            .iter()
            .zip(weights)
            .map(|(level, &w)| (1.0 - self.leverage(level, w)).powi(2) / (level.count as f64 - 1.0))
            .sum();
        let f = self.residual_squares / (q + 2.0 * a - 6.0 * a / (q + 2.0));
        LackOfFit {
            chi_squared: self.residual_squares,
            dof: levels.len() - 2,
            p_value: f_tail(f, q, q * (q + 2.0) / (3.0 * a)),
        }
    }
}

impl Line {
    /// Needs three levels or more. A level without scatter has no finite weight, and makes the
    /// line an ordinary one.
    pub fn through(levels: &[&Level], weighting: Weighting) -> Self {
        let scale = levels
            .iter()
            .map(|level| level.mean.abs())
            .fold(0.0, f64::max);
        let weights: Option<Vec<_>> = levels
            .iter()
            .map(|level| {
                level
                    .u_mean
                    .filter(|&u| u > 1e-14 * scale)
                    .map(|u| u.powi(-2))
            })
            .collect();
        let weighted = weights.as_ref().map(|weights| Fit::new(levels, weights));
        let lack_of_fit = weighted
            .as_ref()
            .zip(weights.as_ref())
            .map(|(fit, weights)| fit.lack_of_fit(levels, weights));
        let dof = levels.len() as f64 - 2.0;
        let (fit, weighting, least_variance) = match weighted {
            // Excess scatter widens the covariance (the Birge ratio); too little does not narrow it.
            Some(fit) if weighting == Weighting::Weighted => (fit, weighting, 1.0),
            _ => (
                Fit::new(levels, &vec![1.0; levels.len()]),
                Weighting::Ordinary,
                0.0,
            ),
        };
        let variance = (fit.residual_squares / dof).max(least_variance);
        let (mut u_centre, mut u_slope) = (
            (variance / fit.weight).sqrt(),
            (variance / fit.moment).sqrt(),
        );
        if let Some(weights) =
            weights.filter(|_| weighting == Weighting::Weighted && levels.len() >= 10)
        {
            let [centre, slope] = fit.sandwich(levels, &weights);
            (u_centre, u_slope) = (u_centre.max(centre), u_slope.max(slope));
        }
        let (u_intercept, cross) = (
            u_centre.hypot(fit.centre * u_slope),
            -fit.centre * u_slope * u_slope,
        );
        let rise = fit.slope.abs() * (levels[levels.len() - 1].reference - levels[0].reference);
        Self {
            intercept: fit.height - fit.slope * fit.centre,
            slope: fit.slope,
            u_intercept,
            u_slope,
            covariance: [
                [u_intercept * u_intercept, cross],
                [cross, u_slope * u_slope],
            ],
            centre: fit.centre,
            u_centre,
            weighting,
            lack_of_fit,
            slope_is_significant: fit.slope.abs() > coverage_factor(0.95, dof) * u_slope
                && rise > 1e-13 * scale,
        }
    }

    /// The standard uncertainty of the line's height at a reference value (equation H.15).
    pub fn u_at(&self, reference: f64) -> f64 {
        self.u_centre
            .hypot((reference - self.centre) * self.u_slope)
    }
}
