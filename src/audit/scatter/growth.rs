//! Errors of the form "so much, plus so many percent": e has the variance n² + m²·g², where n is
//! the stated noise, g the growth and m² the model's variance for a growth of 1.

use super::Residuals;
use crate::quantity::statistics::{self, mean};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// A growth must lower Laplace's deviance by this much. By chance that happens less than once in
/// a hundred times.
const DECISIVE: f64 = 8.0;
/// The knees that are tried fall by this factor, from the largest value down.
const KNEE_STEP: f64 = 0.6;
const MOST_KNEES: i32 = 40;
/// A knee this many times below the smallest value is as good as none.
const KNEE_MARGIN: f64 = 4.0;
/// More rows would not choose a better knee.
const MOST_ROWS: usize = 10_000;
/// The weights of the variance depend on it, and settle in this many rounds.
const ROUNDS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "with")]
pub enum Growth {
    /// g = 1
    Nothing,
    /// g = √(knee² + estimate²)
    Estimate { knee: f64 },
    /// g = √(knee² + sd²), for the model's own standard deviation.
    ModelSd { knee: f64 },
}

impl Growth {
    /// NaN where the growth needs a standard deviation and there is none.
    pub fn at(self, estimate: f64, model_sd: Option<f64>) -> f64 {
        match self {
            Self::Nothing => 1.0,
            Self::Estimate { knee } => knee.hypot(estimate),
            Self::ModelSd { knee } => knee.hypot(model_sd.unwrap_or(f64::NAN)),
        }
    }

    pub fn of_rows(self, residuals: &Residuals) -> Vec<f64> {
        let at = |row: usize| {
            self.at(
                residuals.estimates[row],
                residuals.model_sds.get(row).copied(),
            )
        };
        (0..residuals.len()).map(at).collect()
    }

    /// The likeliest growth with the estimate, if it is far likelier than none.
    pub fn of_estimates(residuals: &Residuals) -> Self {
        let knees = knees(&residuals.estimates);
        Self::likeliest(knees.map(|knee| Self::Estimate { knee }), residuals)
    }

    /// The same, with the model's own standard deviation as a rival to the estimate.
    pub fn of(residuals: &Residuals) -> Self {
        let by_estimate = knees(&residuals.estimates).map(|knee| Self::Estimate { knee });
        let by_sd = knees(&residuals.model_sds).map(|knee| Self::ModelSd { knee });
        Self::likeliest(by_estimate.chain(by_sd), residuals)
    }

    fn likeliest(candidates: impl Iterator<Item = Self>, residuals: &Residuals) -> Self {
        let residuals = residuals.thinned(MOST_ROWS);
        let candidates: Vec<_> = candidates.collect();
        let deviance = |growth: &Self| growth.deviance(&residuals);
        let deviances: Vec<_> = candidates.par_iter().map(deviance).collect();
        let needed = deviance(&Self::Nothing) - DECISIVE;
        (candidates.into_iter().zip(deviances))
            .filter(|&(_, deviance)| deviance < needed)
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(Self::Nothing, |(growth, _)| growth)
    }

    /// For Laplace's distribution, which a few large errors sway less than the normal one.
    fn deviance(self, residuals: &Residuals) -> f64 {
        let growths = self.of_rows(residuals);
        let variance = net_variance(residuals, &growths);
        let sizes = total_sizes(residuals, &growths, variance);
        let pairs = residuals.errors.iter().zip(&sizes);
        let ratios: Vec<_> = pairs.map(|(error, size)| error.abs() / size).collect();
        let scale = mean(&ratios);
        2.0 * sizes.iter().map(|size| (scale * size).ln()).sum::<f64>()
    }
}

/// The knees worth trying for these values.
pub fn knees(values: &[f64]) -> impl Iterator<Item = f64> {
    let [smallest, largest] = statistics::extent(values.iter().map(|value| value.abs()));
    (0..MOST_KNEES)
        .map(move |step| largest * KNEE_STEP.powi(step))
        .take_while(move |&knee| knee > smallest / KNEE_MARGIN)
}

/// √(n² + m²·g²) for each row.
pub fn total_sizes(residuals: &Residuals, growths: &[f64], variance: f64) -> Vec<f64> {
    let size = |(noise, growth): (&f64, &f64)| (noise * noise + variance * growth * growth).sqrt();
    residuals.noise.iter().zip(growths).map(size).collect()
}

/// m², by weighted moments of e² − n². It is 0 where the noise explains all.
pub fn net_variance(residuals: &Residuals, growths: &[f64]) -> f64 {
    let pairs = residuals.errors.iter().zip(growths);
    let gross = statistics::root_mean_square(pairs.map(|(error, growth)| error / growth)).powi(2);
    if !residuals.has_noise() || gross == 0.0 {
        return gross;
    }
    // Rows without noise would get an infinite weight at a variance of 0.
    let least = gross / residuals.len() as f64;
    let mut variance = gross;
    for _ in 0..ROUNDS {
        let mut excess = 0.0;
        let mut weights = 0.0;
        for ((error, noise), growth) in residuals.errors.iter().zip(&residuals.noise).zip(growths) {
            let relative_noise = (noise / growth).powi(2);
            let weight = (gross / (relative_noise + variance.max(least))).powi(2);
            excess += weight * ((error / growth).powi(2) - relative_noise);
            weights += weight;
        }
        variance = (excess / weights).max(0.0);
    }
    variance
}
