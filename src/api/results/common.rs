//! What the results of several jobs have in common.

use super::{CheckKind, Status};
use crate::quantity::statistics;
use crate::{check, propagate};

/// An interval with both its ends. An open end is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl Interval {
    pub(super) fn of([lower, upper]: [f64; 2]) -> Self {
        Self { lower, upper }
    }

    /// Whether the value lies between the ends, or on one.
    pub fn contains(&self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }
}

/// The checks of an audit or a classifier, and what follows from them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether no applicable check failed.
    pub passed: bool,
    /// Every check, whether or not it applied.
    pub checks: Vec<Check>,
    /// What to do, the gravest failure first.
    pub advice: Vec<String>,
}

impl Verdict {
    pub(super) fn of(checks: &[check::Check], advice: &[String]) -> Self {
        Self {
            passed: !checks.iter().any(check::Check::has_failed),
            checks: checks.iter().map(Check::of).collect(),
            advice: advice.into(),
        }
    }

    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        let checks = self.checks.iter();
        checks.filter(|check| check.status == Status::Failed)
    }
}

results! {
    /// One check of a verdict.
    pub struct Check from check: &check::Check {
        /// Which check it is.
        kind: CheckKind = check.name,
        /// The measurement or test set that it judges; none for the model as a whole.
        measurement: Option<String> = check.measurement.clone(),
        /// Its outcome.
        status: Status = check.status,
        /// What was found.
        figure: Option<f64> = check.figure,
        /// What that value was held against.
        threshold: Option<f64> = check.threshold,
        /// The finding in words, or why the check does not apply.
        finding: String = check.finding.clone(),
        /// What to do if it fails, or how to make it apply.
        remedy: String = check.remedy.clone(),
        /// The clause that it rests on.
        clause: String = check.clause.to_string(),
    }

    /// How often something held.
    pub struct Rate from rate: &statistics::Rate {
        /// The cases in which it held.
        held: usize = rate.held,
        /// All cases.
        count: usize = rate.count,
        /// Their ratio; none without cases.
        rate: Option<f64> = rate.rate,
        /// The ratio's 95 % confidence interval, by Clopper and Pearson.
        interval: Interval = Interval::of(rate.interval),
    }

    /// A decision on tolerance limits (JCGM 106).
    pub struct Conformity from decision: &propagate::Conformity {
        /// Whether the estimate lies in the acceptance interval.
        accepted: bool = decision.accepted,
        /// The tolerance limits.
        tolerance_interval: Interval = Interval::of(decision.tolerance_interval),
        /// The limits less the guard band.
        acceptance_interval: Interval = Interval::of(decision.acceptance_interval),
        /// The probability that the measurand is within the tolerance limits (7.1).
        probability: f64 = decision.probability,
        /// The probability that the decision is wrong (9.3.2).
        specific_risk: f64 = decision.specific_risk,
    }
}
