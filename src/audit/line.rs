//! The straight line through the levels' mean predictions (JCGM 100, H.3).

use super::Instances;
use super::clusters::CONFIDENCE;
use super::levels::{Level, Levels};
use crate::quantity::probability::{coverage_factor, f_tail};
use crate::quantity::statistics;
use serde::{Deserialize, Serialize};

/// A level's scatter below this share of the largest mean is rounding.
const LEAST_SCATTER: f64 = 1e-14;
/// So is a rise of the line below this share.
const LEAST_RISE: f64 = 1e-13;
/// With fewer levels, their residuals say too little about the line's uncertainty.
const FEWEST_FOR_SANDWICH: usize = 10;
/// Keeps a level that alone fixes the line from getting an infinite weight in the sandwich.
const MOST_LEVERAGE: f64 = 0.99;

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
        match self {
            Self::Weighted => "weighted",
            Self::Ordinary => "ordinary",
        }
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

/// The standard uncertainties of a line's height at its centre, and of its slope.
#[derive(Clone, Copy, Default)]
struct Uncertainties {
    centre: f64,
    slope: f64,
}

/// Least squares about the weighted centre, where no digits cancel.
struct Fit<'a> {
    levels: &'a [&'a Level],
    weights: Vec<f64>,
    centre: f64,
    height: f64,
    slope: f64,
    weight: f64,
    moment: f64,
    residual_squares: f64,
}

impl<'a> Fit<'a> {
    fn new(levels: &'a [&'a Level], weights: Vec<f64>) -> Self {
        let sum = |term: &dyn Fn(&Level) -> f64| {
            let terms = levels.iter().zip(&weights);
            terms.map(|(level, w)| w * term(level)).sum::<f64>()
        };
        let weight = sum(&|_| 1.0);
        let centre = sum(&|l| l.reference) / weight;
        let height = sum(&|l| l.mean) / weight;
        let moment = sum(&|l| (l.reference - centre).powi(2));
        let slope = sum(&|l| (l.reference - centre) * (l.mean - height)) / moment;
        let residual_squares = sum(&|l| (l.mean - height - slope * (l.reference - centre)).powi(2));
        Self {
            levels,
            weights,
            centre,
            height,
            slope,
            weight,
            moment,
            residual_squares,
        }
    }

    fn dof(&self) -> f64 {
        self.levels.len() as f64 - 2.0
    }

    fn leverage(&self, level: &Level, weight: f64) -> f64 {
        weight / self.weight + weight * (level.reference - self.centre).powi(2) / self.moment
    }

    fn uncertainties(&self, weighting: Weighting) -> Uncertainties {
        let is_weighted = weighting == Weighting::Weighted;
        // Excess scatter widens the covariance (the Birge ratio); too little does not narrow it.
        let least_variance = if is_weighted { 1.0 } else { 0.0 };
        let variance = (self.residual_squares / self.dof()).max(least_variance);
        let robust = if is_weighted && self.levels.len() >= FEWEST_FOR_SANDWICH {
            self.sandwich()
        } else {
            Uncertainties::default()
        };
        Uncertainties {
            centre: (variance / self.weight).sqrt().max(robust.centre),
            slope: (variance / self.moment).sqrt().max(robust.slope),
        }
    }

    /// The uncertainties from the residuals themselves (MacKinnon and White's HC2). They hold
    /// where weights from a few instances each are far from the true ones.
    fn sandwich(&self) -> Uncertainties {
        let mut u = Uncertainties::default();
        for (level, &weight) in self.levels.iter().zip(&self.weights) {
            let offset = level.reference - self.centre;
            let residual = level.mean - self.height - self.slope * offset;
            let leverage = self.leverage(level, weight).min(MOST_LEVERAGE);
            let pull = weight * residual / (1.0 - leverage).sqrt();
            u.centre = u.centre.hypot(pull / self.weight);
            u.slope = u.slope.hypot(pull * offset / self.moment);
        }
        u
    }

    /// Johansen's (1980) form of Welch's test. A plain χ² test would reject too often, since
    /// each weight is itself estimated from a few instances.
    fn lack_of_fit(&self) -> LackOfFit {
        let q = self.dof();
        let roughness = |(level, &weight): (&&Level, &f64)| {
            (1.0 - self.leverage(level, weight)).powi(2) / (level.count as f64 - 1.0)
        };
        let a: f64 = self.levels.iter().zip(&self.weights).map(roughness).sum();
        let f = self.residual_squares / (q + 2.0 * a - 6.0 * a / (q + 2.0));
        LackOfFit {
            chi_squared: self.residual_squares,
            dof: self.levels.len() - 2,
            p_value: f_tail(f, q, q * (q + 2.0) / (3.0 * a)),
        }
    }
}

impl Line {
    /// Through the levels, or through the rows where the levels are too few.
    pub(super) fn of(instances: &Instances, levels: &Levels, weighting: Weighting) -> Self {
        if levels.carry_the_line {
            let usable: Vec<_> = levels.all.iter().filter(|level| level.in_line).collect();
            return Self::through(&usable, weighting);
        }
        let rows: Vec<_> = statistics::ascending(&instances.references)
            .into_iter()
            .map(|row| Level::of(instances, &[row], 1))
            .collect();
        Self::through(&rows.iter().collect::<Vec<_>>(), Weighting::Ordinary)
    }

    /// Needs three levels or more, in ascending order. A level without scatter has no finite
    /// weight, and makes the line an ordinary one.
    pub fn through(levels: &[&Level], weighting: Weighting) -> Self {
        let scale = (levels.iter()).fold(0.0, |scale: f64, level| scale.max(level.mean.abs()));
        let weight = |level: &&Level| {
            let u = level.u_mean.filter(|&u| u > LEAST_SCATTER * scale)?;
            Some(u.powi(-2))
        };
        let weights: Option<Vec<_>> = levels.iter().map(weight).collect();
        let weighted = weights.map(|weights| Fit::new(levels, weights));
        let lack_of_fit = weighted.as_ref().map(Fit::lack_of_fit);
        let weighted = weighted.filter(|_| weighting == Weighting::Weighted);
        let weighting = match weighted {
            Some(_) => Weighting::Weighted,
            None => Weighting::Ordinary,
        };
        let fit = weighted.unwrap_or_else(|| Fit::new(levels, vec![1.0; levels.len()]));
        let u = fit.uncertainties(weighting);
        let u_intercept = u.centre.hypot(fit.centre * u.slope);
        let cross = -fit.centre * u.slope * u.slope;
        let [low, high] = statistics::extent(levels.iter().map(|level| level.reference));
        let rise = fit.slope.abs() * (high - low);
        let least_slope = coverage_factor(CONFIDENCE, fit.dof()) * u.slope;
        Self {
            intercept: fit.height - fit.slope * fit.centre,
            slope: fit.slope,
            u_intercept,
            u_slope: u.slope,
            covariance: [
                [u_intercept * u_intercept, cross],
                [cross, u.slope * u.slope],
            ],
            centre: fit.centre,
            u_centre: u.centre,
            weighting,
            lack_of_fit,
            slope_is_significant: fit.slope.abs() > least_slope && rise > LEAST_RISE * scale,
        }
    }

    /// The standard uncertainty of the line's height at a reference value (equation H.15).
    pub fn u_at(&self, reference: f64) -> f64 {
        self.u_centre
            .hypot((reference - self.centre) * self.u_slope)
    }

    /// The size of the slope that the paper's correction divides by.
    pub fn gain(&self) -> f64 {
        if self.slope_is_significant {
            self.slope.abs()
        } else {
            1.0
        }
    }
}
