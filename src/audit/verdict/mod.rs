//! The named checks, and the verdict that they add up to.

mod of_measurement;
mod of_model;
mod over_rows;

pub use of_model::coverage_finding;

use super::{Calibration, Coverage, Measurement, OverRows, TargetRanges};
use crate::check::{Check, CheckKind};
use crate::learn::{Independence, Shift};
use crate::quantity::Size;
use crate::quantity::rounding::{uncertainty, with_unit};
use serde::Serialize;

/// The thresholds that are the user's to set.
#[derive(Debug, Clone)]
pub struct Criteria {
    /// The largest u_model/u_physical that is negligible. At 1/3 it adds 5 % to u.
    pub negligible: f64,
    /// The target standard uncertainty (VIM 2.34).
    pub target: Option<Size>,
    pub bias: Option<Size>,
    /// The smallest Kolmogorov-Smirnov distance that matters.
    pub shift: f64,
    /// The share of calibration rows that may repeat training rows by chance.
    pub duplicates: f64,
}

impl Default for Criteria {
    fn default() -> Self {
        Self {
            negligible: 1.0 / 3.0,
            target: None,
            bias: None,
            shift: Shift::MARGIN,
            duplicates: Independence::LIMIT,
        }
    }
}

/// What an audit says of the GUM's assumption, that the model's own uncertainty is negligible.
/// For a classifier, the claim is that its probabilities can be believed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Conclusion {
    /// u_model is established, and negligible.
    Holds,
    /// u_model is established, and not negligible.
    DoesNotHold,
    /// A check puts u_model in doubt.
    NotEstablished,
    /// No measurement was given to test it on.
    NotTested,
}

impl Conclusion {
    fn of<'a>(checks: impl Iterator<Item = &'a Check>, is_tested: bool) -> Self {
        let failed = checks.filter(|check| check.has_failed());
        let failed: Vec<_> = failed.map(|check| check.name).collect();
        if failed.iter().any(|kind| kind.puts_u_model_in_doubt()) {
            Self::NotEstablished
        } else if !is_tested {
            Self::NotTested
        } else if failed.contains(&CheckKind::Negligible) {
            Self::DoesNotHold
        } else {
            Self::Holds
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct MeasurementVerdict {
    pub name: String,
    pub passed: bool,
    pub conclusion: Conclusion,
}

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    /// Whether no applicable check failed.
    pub passed: bool,
    pub conclusion: Conclusion,
    pub checks: Vec<Check>,
    pub measurements: Vec<MeasurementVerdict>,
    pub advice: Vec<String>,
}

impl Verdict {
    /// The names of the checks that failed, each once.
    pub fn failed_names(&self) -> Vec<&'static str> {
        let mut names: Vec<_> = self.failed().map(|check| check.name.as_str()).collect();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(*name));
        names
    }

    pub fn failed(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| check.has_failed())
    }

    pub fn fails(&self, kind: CheckKind) -> bool {
        self.failed().any(|check| check.name == kind)
    }
}

/// All that the checks look at.
#[derive(Debug)]
pub struct Evidence<'a> {
    pub unit: &'a str,
    pub criteria: &'a Criteria,
    pub calibration: &'a Calibration,
    pub coverage: &'a Coverage,
    pub target: Option<&'a TargetRanges>,
    pub independence: Option<&'a Independence>,
    pub shift: Option<&'a Shift>,
    pub measurements: &'a [Measurement],
    pub over_rows: Option<&'a OverRows>,
    /// The reach of the calibrated domain.
    pub reach: f64,
}

impl Evidence<'_> {
    pub fn verdict(&self) -> Verdict {
        let mut checks = Vec::new();
        for measurement in self.measurements {
            checks.extend(self.checks_of_measurement(Some(measurement)));
        }
        if self.measurements.is_empty() {
            checks.extend(self.checks_of_measurement(None));
        }
        checks.extend(self.checks_of_model());

        let failed = || checks.iter().filter(|check| check.has_failed());
        let judge = |m: &Measurement| MeasurementVerdict {
            name: m.name.clone(),
            passed: !failed().any(|check| check.bears_on(&m.name)),
            conclusion: Conclusion::of(failed().filter(|check| check.bears_on(&m.name)), true),
        };
        let is_tested = !self.measurements.is_empty() || self.over_rows.is_some();
        Verdict {
            passed: failed().next().is_none(),
            conclusion: Conclusion::of(failed(), is_tested),
            measurements: self.measurements.iter().map(judge).collect(),
            checks,
            advice: Vec::new(),
        }
    }

    fn shown(&self, u: f64) -> String {
        with_unit(uncertainty(u), self.unit)
    }
}
