//! The named checks, and the verdict that they add up to.

use super::levels::Level;
use super::{Calibration, Coverage, Measurement, Span, TargetRanges};
use crate::check::{Check, CheckResult, Finding, Status};
use crate::learn::{Independence, Shift};
use crate::quantity::Size;
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::{
    concise, estimate, number, percent, significant, stated_percent, uncertainty, up_to, with_unit,
};
use serde::Serialize;

/// How far below the nominal rate the coverage's upper confidence limit may lie.
const COVERAGE_ALLOWANCE: f64 = 0.02;

/// The share of an input's draws for which the model may be extrapolated.
const MOST_EXTRAPOLATED: f64 = 0.05;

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

#[derive(Debug, Clone, Serialize)]
pub struct MeasurementVerdict {
    pub name: String,
    pub passed: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    /// Whether no applicable check failed.
    pub passed: bool,
    pub checks: Vec<Check>,
    pub measurements: Vec<MeasurementVerdict>,
    pub advice: Vec<String>,
}

impl Verdict {
    /// The names of the checks that failed, each once.
    pub fn failed_names(&self) -> Vec<&'static str> {
        let mut names: Vec<_> = self.failed().map(|check| check.name).collect();
        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(*name));
        names
    }

    pub fn failed(&self) -> impl Iterator<Item = &Check> {
        self.checks
            .iter()
            .filter(|check| check.status == Status::Failed)
    }
}

/// All that the checks look at.
pub struct Evidence<'a> {
    pub unit: &'a str,
    pub criteria: &'a Criteria,
    pub calibration: &'a Calibration,
    pub coverage: &'a Coverage,
    pub target: Option<&'a TargetRanges>,
    pub independence: Option<&'a Independence>,
    pub shift: Option<&'a Shift>,
    pub measurements: &'a [Measurement],
    /// The reach of the calibrated domain.
    pub reach: f64,
}

const NO_MEASUREMENT: (&str, &str) = (
    "no measurement is given",
    "State a measurement under [inputs] in an audit.",
);
const NO_TRAINING_ROWS: (&str, &str) = (
    "the training rows are not known",
    "Name them under [training] in an audit.",
);

fn check(
    name: &'static str,
    clause: &'static str,
    measurement: Option<&Measurement>,
    outcome: CheckResult,
) -> Check {
    Check {
        measurement: measurement.map(|m| m.name.clone()),
        ..Check::new(name, clause, outcome)
    }
}

impl Evidence<'_> {
    pub fn verdict(&self) -> Verdict {
        let mut checks = Vec::new();
        let occasions = self
            .measurements
            .iter()
            .map(Some)
            .chain(self.measurements.is_empty().then_some(None));
        for m in occasions {
            checks.extend([
                check(
                    "negligible",
                    "JCGM 100, 3.1.3 and D.3.4",
                    m,
                    self.negligible(m),
                ),
                check("target", "VIM 2.34", m, self.target(m)),
                check("domain", "VIM 4.7", m, self.domain(m)),
                check("compatible", "VIM 2.47", m, self.compatible(m)),
            ]);
        }
        checks.extend([
            check("slope", "JCGM 100, H.3", None, self.slope()),
            check("bias", "VIM 2.18; JCGM 100, 3.2.4", None, self.bias()),
            check("coverage", "JCGM 100, 6.2.2", None, self.coverage()),
            check(
                "independence",
                "Angrisani et al., III-A and III-B",
                None,
                self.independence(),
            ),
            check(
                "shift",
                "Angrisani et al., II-A and III-B",
                None,
                self.shift(),
            ),
        ]);
        let failed = || checks.iter().filter(|check| check.status == Status::Failed);
        let judge = |m: &Measurement| MeasurementVerdict {
            name: m.name.clone(),
            passed: failed().all(|c| c.measurement.as_ref().is_some_and(|other| *other != m.name)),
        };
        Verdict {
            passed: failed().next().is_none(),
            measurements: self.measurements.iter().map(judge).collect(),
            checks,
            advice: Vec::new(),
        }
    }

    fn shown(&self, u: f64) -> String {
        with_unit(uncertainty(u), self.unit)
    }

    fn negligible(&self, m: Option<&Measurement>) -> CheckResult {
        let (m, limit) = (m.ok_or(NO_MEASUREMENT)?, self.criteria.negligible);
        let text = format!(
            "u_model = {} is {} times u_physical = {}; at most {} is negligible",
            self.shown(m.u_model),
            significant(m.ratio, 2),
            self.shown(m.u_physical),
            up_to(limit, 3)
        );
        Ok(Finding {
            holds: m.ratio <= limit,
            figure: m.ratio,
            threshold: limit,
            text,
            remedy: "Report the combined uncertainty, or improve the model.",
        })
    }

    fn target(&self, m: Option<&Measurement>) -> CheckResult {
        let ranges = self.target.ok_or((
            "no target is set",
            "Set `target` under [verdict], or --target.",
        ))?;
        let (target, extent) = (
            ranges.target.describe(self.unit),
            Span::describe(&ranges.single, self.unit),
        );
        let remedy = "Reduce the larger of u_model and u_physical, or keep to the part of the range that meets the target.";
        let Some(m) = m else {
            let met = ranges
                .single
                .iter()
                .filter(|span| span.meets)
                .fold(0.0, |sum, span| sum + span.to - span.from);
            let [low, high] = self.calibration.curve.range;
            let text = format!("by u_model, the target of {target} is {extent}");
            return Ok(Finding {
                holds: ranges.single.iter().all(|span| span.meets),
                figure: met / (high - low),
                threshold: 1.0,
                text,
                remedy,
            });
        };
        let threshold = ranges.target.at(m.estimate);
        let combined = if matches!(ranges.target, Size::Relative(_)) {
            percent(m.u_combined / m.estimate.abs(), 3)
        } else {
            self.shown(m.u_combined)
        };
        let text = format!(
            "u_combined is {combined} against a target of {target}; by u_model alone the target is {extent}"
        );
        Ok(Finding {
            holds: m.u_combined <= threshold,
            figure: m.u_combined,
            threshold,
            text,
            remedy,
        })
    }

    fn domain(&self, m: Option<&Measurement>) -> CheckResult {
        let m = m.ok_or(NO_MEASUREMENT)?;
        let beyond = |name: &str, value: String, [low, high]: [f64; 2]| {
            format!(
                "{name} = {value} is outside the calibrated {} to {}",
                up_to(low, 7),
                up_to(high, 7)
            )
        };
        let mut faults: Vec<_> = m
            .inputs
            .iter()
            .filter(|i| !i.in_range)
            .map(|i| beyond(&i.name, number(i.value), i.calibrated_range))
            .collect();
        let spilling = m
            .inputs
            .iter()
            .filter(|input| input.in_range && input.share_extrapolated > MOST_EXTRAPOLATED);
        faults.extend(spilling.map(|input| {
            format!(
                "{} of the draws of {} lie well outside its calibrated range",
                percent(input.share_extrapolated, 2),
                input.name
            )
        }));
        if !self.calibration.curve.spans(m.estimate) {
            faults.push(beyond(
                "the estimate",
                estimate(m.estimate, m.u_combined),
                self.calibration.curve.range,
            ));
        }
        let nearest = format!(
            "the nearest calibration instance is {} standard deviations away (limit {})",
            significant(m.domain_distance, 2),
            significant(self.reach, 2)
        );
        let text = match m.inputs.len() {
            _ if !faults.is_empty() => faults.join("; "),
            1 => "the input and the estimate are within their calibrated ranges".into(),
            _ => format!("each input is within its calibrated range; taken together, {nearest}"),
        };
        let remedy = "Calibrate with instances like this measurement; until then its u_model is not established.";
        Ok(Finding {
            holds: faults.is_empty() && m.domain_distance <= self.reach,
            figure: m.domain_distance,
            threshold: self.reach,
            text,
            remedy,
        })
    }

    fn compatible(&self, m: Option<&Measurement>) -> CheckResult {
        let m = m.ok_or(NO_MEASUREMENT)?;
        let others = [
            ("the conventional model's", &m.conventional),
            ("the reference value", &m.reference),
        ];
        let others: Vec<_> = others
            .iter()
            .filter_map(|(name, other)| Some((name, other.as_ref()?)))
            .collect();
        let figure = others
            .iter()
            .map(|(_, other)| other.normalised_error)
            .reduce(f64::max);
        let figure = figure.ok_or((
            "there is nothing to compare with",
            "Give [conventional] equations, or a `reference` value.",
        ))?;
        let parts = others.iter().map(|(name, other)| {
            let (value, difference) = (
                estimate(other.estimate, other.u_difference.min(other.u)),
                estimate(other.difference, other.u_difference),
            );
            format!(
                "differs from {name} {} by {}, a normalised error of {}",
                with_unit(value, self.unit),
                with_unit(difference, self.unit),
                significant(other.normalised_error, 2)
            )
        });
        let text = format!(
            "the result {} (limit 1)",
            parts.collect::<Vec<_>>().join(", and ")
        );
        Ok(Finding {
            holds: figure <= 1.0,
            figure,
            threshold: 1.0,
            text,
            remedy: "Look for a local bias of the model, or an effect that one of the two results leaves out.",
        })
    }

    fn slope(&self) -> CheckResult {
        let (line, levels) = (
            &self.calibration.curve.line,
            self.calibration.curve.u_means.len(),
        );
        let verb = if line.slope_is_significant {
            "differs from zero"
        } else {
            "cannot be told from zero, so no correction is applied"
        };
        let threshold = coverage_factor(0.95, levels as f64 - 2.0) * line.u_slope;
        let text = format!("the slope {} {verb}", concise(line.slope, line.u_slope));
        Ok(Finding {
            holds: line.slope_is_significant,
            figure: line.slope.abs(),
            threshold,
            text,
            remedy: "The model does not follow the measurand. Check the columns and the order of the inputs.",
        })
    }

    fn bias(&self) -> CheckResult {
        let no_limit = ("no limit is set", "Set `bias` under [verdict], or --bias.");
        let limit = self.criteria.bias.ok_or(no_limit)?;
        // The mean of a small level is rough, so it counts only if it is beyond doubt.
        let is_clear = |level: &Level| {
            level.u_mean.is_some_and(|u| {
                level.corrected_bias.abs()
                    - coverage_factor(0.999, level.count as f64 - 1.0) * u
                        / self.calibration.curve.gain()
                    > limit.at(level.reference)
            })
        };
        let levels = self
            .calibration
            .levels
            .iter()
            .filter(|level| level.in_line || is_clear(level));
        let biases: Vec<_> = levels
            .map(|level| (level, level.corrected_bias, limit.at(level.reference)))
            .collect();
        let &(level, bias, threshold) = biases
            .iter()
            .max_by(|a, b| (a.1.abs() * b.2).total_cmp(&(b.1.abs() * a.2)))
            .ok_or(no_limit)?;
        let beyond = biases
            .iter()
            .filter(|(_, bias, limit)| bias.abs() > *limit)
            .count();
        let text = format!(
            "after correction, {beyond} of {} levels exceed the limit of {}; the worst bias is {} at {}",
            biases.len(),
            limit.describe(self.unit),
            with_unit(
                concise(
                    bias,
                    level.u_mean.unwrap_or(0.0) / self.calibration.curve.gain()
                ),
                self.unit
            ),
            with_unit(up_to(level.reference, 6), self.unit)
        );
        Ok(Finding {
            holds: beyond == 0,
            figure: bias.abs(),
            threshold,
            text,
            remedy: "A line cannot remove this bias. Improve the model there, or add instances if the bias is within its own uncertainty.",
        })
    }

    fn coverage(&self) -> CheckResult {
        let (rate, nominal) = (&self.coverage.single.overall, self.coverage.probability);
        let ([low, high], threshold) = (rate.interval, nominal - COVERAGE_ALLOWANCE);
        let text = format!(
            "the {} interval from u_model held {} of {} unseen references (confidence limits {} and {})",
            stated_percent(nominal),
            percent(rate.rate.unwrap_or(0.0), 3),
            rate.count,
            percent(low, 3),
            percent(high, 3)
        );
        Ok(Finding {
            holds: high >= threshold,
            figure: high,
            threshold,
            text,
            remedy: "Use the conformal interval, which does not assume normal errors, and add calibration instances.",
        })
    }

    fn independence(&self) -> CheckResult {
        Ok(self
            .independence
            .ok_or(NO_TRAINING_ROWS)?
            .finding("calibration", self.criteria.duplicates))
    }

    fn shift(&self) -> CheckResult {
        Ok(self.shift.ok_or(NO_TRAINING_ROWS)?.finding("calibration"))
    }
}
