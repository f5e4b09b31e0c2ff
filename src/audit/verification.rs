//! A calibrated model beside references that came later (VIM 2.44).

use super::ReadingResult;
use super::clusters::{CONFIDENCE, Clusters};
use super::verdict::coverage_finding;
use crate::check::{Check, CheckKind, Finding};
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::{significant, with_unit};
use crate::quantity::statistics::{Rate, mean, quotient, root_mean_square};
use serde::Serialize;

/// Neighbouring references are taken as dependent within runs of this many, or a twelfth of all.
const ROWS_PER_PERIOD: usize = 4;
const MOST_PERIODS: usize = 12;
/// A mean error below this share of the standard uncertainty costs under 3 % of the coverage.
const HARMLESS_OFFSET: f64 = 0.5;
/// The mean error counts as a bias at this level of confidence.
const BIAS_CONFIDENCE: f64 = 0.99;

/// One later reference, and what the model stated for its reading.
#[derive(Debug, Clone, Copy)]
pub struct LaterReference {
    pub line: u64,
    pub time: Option<f64>,
    pub value: f64,
    pub u: f64,
    pub stated: ReadingResult,
}

impl LaterReference {
    pub fn error(&self) -> f64 {
        self.stated.estimate - self.value
    }

    /// The standard uncertainty of the error.
    pub fn u_error(&self) -> f64 {
        self.stated.u_combined.hypot(self.u)
    }

    /// The part of it that differs from one reading to the next.
    pub(super) fn u_random(&self) -> f64 {
        self.stated.budget.scatter.u.hypot(self.u_other())
    }

    /// The part that is not the model's.
    pub(super) fn u_other(&self) -> f64 {
        self.stated.u_physical.hypot(self.u)
    }

    /// The error over its expanded uncertainty; up to 1 is within the interval (VIM 2.47).
    pub fn normalised_error(&self) -> f64 {
        let [low, high] = self.stated.interval;
        let side = if self.error() > 0.0 {
            self.stated.estimate - low
        } else {
            high - self.stated.estimate
        };
        quotient(self.error(), side.hypot(self.stated.k * self.u))
    }
}

/// The mean error, weighted by precision.
#[derive(Debug, Clone, Copy)]
pub(super) struct Offset {
    pub value: f64,
    /// Its standard error from the errors that differ between readings.
    pub se: f64,
    /// Infinite where the stated errors give it, and not those that were seen.
    pub dof: f64,
    /// The standard uncertainty that the calibration states for what the readings share.
    pub u_shared: f64,
    /// The standard uncertainty of a typical error.
    pub u_typical: f64,
}

/// Later references in the order of their times, or of their rows.
#[derive(Debug)]
pub struct LaterReferences {
    pub all: Vec<LaterReference>,
    /// The share of the scatter's variance that all readings of one group have in common.
    pub shared: f64,
}

impl LaterReferences {
    pub(super) fn periods(&self) -> Clusters {
        let count = self.all.len();
        let periods = (count / ROWS_PER_PERIOD).min(MOST_PERIODS);
        if periods < MOST_PERIODS / 2 {
            return Clusters::of_rows(count);
        }
        let period = |place: usize| place * periods / count;
        Clusters::of_labels(&(0..count).map(period).collect::<Vec<_>>())
    }

    /// Inverse variances with a mean of 1; equal ones if a reading has no random error at all.
    pub(super) fn weights(&self) -> Vec<f64> {
        let inverse = |later: &LaterReference| later.u_random().powi(-2);
        let inverses: Vec<_> = self.all.iter().map(inverse).collect();
        let typical = mean(&inverses);
        let weight = |inverse: f64| {
            if typical.is_finite() {
                inverse / typical
            } else {
                1.0
            }
        };
        inverses.into_iter().map(weight).collect()
    }

    pub(super) fn weighted_mean(&self, value: impl Fn(&LaterReference) -> f64) -> f64 {
        let terms = self.all.iter().zip(self.weights());
        terms
            .map(|(later, weight)| weight * value(later))
            .sum::<f64>()
            / self.all.len() as f64
    }

    pub(super) fn offset(&self) -> Offset {
        let value = self.weighted_mean(LaterReference::error);
        let rms = |size: &dyn Fn(&LaterReference) -> f64| {
            self.weighted_mean(|later| size(later).powi(2)).sqrt()
        };
        let as_stated = rms(&LaterReference::u_random) / (self.all.len() as f64).sqrt();
        let pulls: Vec<_> = (self.all.iter().zip(self.weights()))
            .map(|(later, weight)| weight * (later.error() - value))
            .collect();
        let as_seen = self.periods().standard_error(&pulls);
        let shared = |later: &LaterReference| {
            let budget = later.stated.budget;
            let of_group = self.shared.sqrt() * budget.scatter.u;
            of_group
                .hypot(budget.line)
                .hypot(budget.references)
                .hypot(budget.drift)
        };
        Offset {
            value,
            se: if as_seen.is_finite() {
                as_seen.max(as_stated)
            } else {
                as_stated
            },
            dof: if as_seen.is_finite() && as_seen > as_stated {
                self.periods().dof()
            } else {
                f64::INFINITY
            },
            u_shared: rms(&shared),
            u_typical: rms(&LaterReference::u_error),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Verification {
    /// How often the stated intervals held the references.
    pub coverage: Rate,
    /// Whether they missed more than twice as many as they claim to, by chance or not.
    pub misses_too_many: bool,
    /// The mean of estimate minus reference, weighted by precision.
    pub bias: f64,
    pub u_bias: f64,
    /// Its expanded uncertainty, with the coverage factor and the degrees of freedom.
    pub expanded_bias: f64,
    pub k_bias: f64,
    #[serde(serialize_with = "crate::quantity::json::serialize")]
    pub dof_bias: f64,
    pub rmse: f64,
    /// The root mean square of each error over its standard uncertainty. It should be about 1.
    #[serde(serialize_with = "crate::quantity::json::serialize")]
    pub rms_standardised: f64,
    #[serde(skip)]
    pub checks: Vec<Check>,
}

impl Verification {
    pub fn of(references: &LaterReferences, probability: f64, unit: &str) -> Self {
        let all = &references.all;
        let held: Vec<_> = all
            .iter()
            .map(|later| later.normalised_error().abs() <= 1.0)
            .collect();
        let coverage = references.periods().rate(&held);
        let offset = references.offset();
        let k_bias = coverage_factor(probability, offset.dof);
        let standardised = all
            .iter()
            .map(|later| quotient(later.error(), later.u_error()));
        let of_coverage = Finding {
            remedy: "The stated intervals no longer hold. Calibrate again, or renew the model with --update.",
            ..coverage_finding(&coverage, probability, "later")
        };
        Self {
            checks: vec![
                Check::of_regressor(CheckKind::Coverage, Ok(of_coverage)),
                Check::of_regressor(CheckKind::Bias, Ok(bias_finding(offset, unit))),
            ],
            misses_too_many: 1.0 - coverage.rate.unwrap_or(1.0) > 2.0 * (1.0 - probability),
            coverage,
            bias: offset.value,
            u_bias: offset.se,
            expanded_bias: k_bias * offset.se,
            k_bias,
            dof_bias: offset.dof,
            rmse: root_mean_square(all.iter().map(LaterReference::error)),
            rms_standardised: root_mean_square(standardised),
        }
    }

    /// Whether the references are too few to notice that as many as half of the intervals miss.
    pub fn is_weak(&self) -> bool {
        0.5f64.powi(self.coverage.count as i32) > 1.0 - CONFIDENCE
    }
}

fn bias_finding(offset: Offset, unit: &str) -> Finding {
    let by_chance =
        coverage_factor(BIAS_CONFIDENCE, f64::INFINITY) * offset.se.hypot(offset.u_shared);
    let threshold = by_chance.max(HARMLESS_OFFSET * offset.u_typical);
    Finding {
        holds: offset.value.abs() <= threshold,
        figure: offset.value.abs(),
        threshold,
        text: format!(
            "the weighted mean error is {}; chance and the stated uncertainties of drift, groups and references allow ±{}",
            with_unit(significant(offset.value, 2), unit),
            with_unit(significant(threshold, 2), unit)
        ),
        remedy: "The model has moved further than its calibration foresaw. Calibrate again, or renew its offset with --update.",
    }
}
