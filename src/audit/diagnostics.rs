//! What the errors say of the assumptions: that the rows are independent, that the stated noise is
//! there, and that the model knows its own error.

use super::Instances;
use super::clusters::Clusters;
use super::fit::Fit;
use super::performance::rms_interval;
use crate::learn::pick;
use crate::quantity::probability::{chi_squared_quantile, coverage_factor, normal_quantile};
use crate::quantity::statistics::{self, Rate, mean, quotient, root_mean_square};
use serde::Serialize;

/// How much each error resembles the one in the row before.
#[derive(Debug, Clone, Serialize)]
pub struct Stability {
    /// The rank correlation at a lag of one row.
    pub correlation: f64,
    /// The largest that is both harmless and within chance.
    pub limit: f64,
}

impl Stability {
    /// A smaller correlation changes little.
    const HARMLESS: f64 = 0.1;
    /// How often independent rows may fail.
    const FALSE_ALARMS: f64 = 0.005;
    /// Errors below this share of the references are rounding.
    const ROUNDING: f64 = 1e-12;

    /// None where time or groups already allow for dependence, or the order means nothing.
    pub(super) fn of(instances: &Instances, fit: &Fit) -> Option<Self> {
        let is_allowed_for = instances.has_times() || instances.several_groups().is_some();
        if instances.lines.is_empty() || is_allowed_for {
            return None;
        }
        let mut order: Vec<_> = (0..instances.len()).collect();
        order.sort_by_key(|&row| instances.lines[row]);
        let ranks = statistics::ranks(&pick(&without_bias(instances, fit), &order));
        let rms = |values: &[f64]| root_mean_square(values.iter().copied());
        let is_exact = rms(&fit.residuals.errors) <= Self::ROUNDING * rms(&instances.references);
        let by_chance = normal_quantile(1.0 - Self::FALSE_ALARMS) / (ranks.len() as f64).sqrt();
        Some(Self {
            correlation: if is_exact {
                0.0
            } else {
                statistics::correlation(&ranks[1..], &ranks[..ranks.len() - 1])
            },
            limit: by_chance.max(Self::HARMLESS),
        })
    }
}

/// The errors less what depends on the reference, which a table sorted by it would turn into a
/// dependence between neighbours.
fn without_bias(instances: &Instances, fit: &Fit) -> Vec<f64> {
    let mut errors = fit.relative_errors();
    if fit.levels.are_designed() {
        for level in fit.levels.all.iter().filter(|level| level.in_line) {
            let bias = mean(&pick(&errors, &level.rows));
            level.rows.iter().for_each(|&row| errors[row] -= bias);
        }
        return errors;
    }
    let references = &instances.references;
    let slope = statistics::covariance(references, &errors)
        / statistics::covariance(references, references);
    let centre = mean(references);
    for (error, reference) in errors.iter_mut().zip(references) {
        *error -= slope * (reference - centre);
    }
    errors
}

/// The stated noise beside the scatter that it is part of.
#[derive(Debug, Clone, Serialize)]
pub struct NoiseComparison {
    /// The root mean square that the stated noise alone would give the errors.
    pub stated: f64,
    /// The one that they have.
    pub observed: f64,
    /// The least `observed` that chance allows, if the noise is as stated.
    pub least: f64,
}

impl NoiseComparison {
    /// How often noise that is rightly stated may fail.
    const FALSE_ALARMS: f64 = 0.001;

    pub(super) fn of(fit: &Fit) -> Option<Self> {
        let noise = &fit.residuals.noise;
        let stated = root_mean_square(noise.iter().copied());
        if stated == 0.0 {
            return None;
        }
        // Welch-Satterthwaite for a sum of squares of unequal variances.
        let fourth_powers: f64 = noise.iter().map(|size| (size / stated).powi(4)).sum();
        let dof = (noise.len() as f64).powi(2) / fourth_powers;
        Some(Self {
            stated,
            observed: root_mean_square(fit.cross_fitted_errors.iter().copied()),
            least: stated * (chi_squared_quantile(Self::FALSE_ALARMS, dof) / dof).sqrt(),
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Judgement {
    TooSmall,
    AboutRight,
    TooLarge,
}

/// The model's own standard deviation beside its errors before correction.
#[derive(Debug, Clone, Serialize)]
pub struct ModelSdAudit {
    /// The root mean square of the errors over that of the standard deviations and the stated noise.
    #[serde(serialize_with = "crate::quantity::json::serialize")]
    pub ratio: f64,
    /// Its confidence limits.
    #[serde(serialize_with = "crate::quantity::json::interval")]
    pub interval: [f64; 2],
    pub judgement: Judgement,
    /// How often a normal interval from it alone holds the reference.
    pub coverage: Rate,
    /// Its rank correlation with the size of the error.
    pub correlation: f64,
    /// Whether u_model depends on it.
    pub used: bool,
}

impl ModelSdAudit {
    /// A standard deviation within this factor of the errors' is about right.
    const TOLERANCE: f64 = 1.1;

    /// `errors` are those before correction.
    pub(super) fn of(
        instances: &Instances,
        errors: &[f64],
        fit: &Fit,
        clusters: &Clusters,
        probability: f64,
    ) -> Option<Self> {
        if instances.model_sds.is_empty() {
            return None;
        }
        let claim = |(row, sd): (usize, &f64)| sd.hypot(instances.noise(row, 1.0));
        let claimed: Vec<_> = instances.model_sds.iter().enumerate().map(claim).collect();
        let typical = root_mean_square(claimed.iter().copied());
        let [low, high] = rms_interval(errors, clusters).map(|limit| quotient(limit, typical));
        let k = coverage_factor(probability, f64::INFINITY);
        let sizes: Vec<_> = errors.iter().map(|error| error.abs()).collect();
        let pairs = sizes.iter().zip(&claimed);
        let held: Vec<_> = pairs.map(|(&size, sd)| size <= k * sd).collect();
        let sd_ranks = statistics::ranks(&instances.model_sds);
        Some(Self {
            ratio: quotient(root_mean_square(errors.iter().copied()), typical),
            interval: [low, high],
            judgement: if low > Self::TOLERANCE {
                Judgement::TooSmall
            } else if high < Self::TOLERANCE.recip() {
                Judgement::TooLarge
            } else {
                Judgement::AboutRight
            },
            coverage: clusters.rate(&held),
            correlation: statistics::correlation(&sd_ranks, &statistics::ranks(&sizes)),
            used: (fit.curve.error_model.as_ref()).is_some_and(|model| model.uses_model_sd()),
        })
    }
}
