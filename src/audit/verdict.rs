//! The named checks, and the verdict that they add up to.

use super::levels::Level;
use super::{Calibration, Coverage, Measurement, Span, TargetRanges};
use crate::check::{Check, CheckKind, CheckResult, Finding, NotApplicable};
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

/// The level of confidence at which the slope must differ from zero.
const SLOPE_CONFIDENCE: f64 = 0.95;

/// The mean of a small level is rough, so its bias counts only at this level of confidence.
const SMALL_LEVEL_CONFIDENCE: f64 = 0.999;

/// Two results are compatible up to this normalised error (VIM 2.47).
const MOST_NORMALISED_ERROR: f64 = 1.0;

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

const NO_MEASUREMENT: NotApplicable = NotApplicable {
    reason: "no measurement is given",
    remedy: "State a measurement under [inputs] in an audit.",
};
const NO_TRAINING_ROWS: NotApplicable = NotApplicable {
    reason: "the training rows are not known",
    remedy: "Name them under [training] in an audit.",
};

/// A level's bias after correction, beside the limit at that level.
struct LevelBias<'a> {
    level: &'a Level,
    size: f64,
    limit: f64,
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
        };
        Verdict {
            passed: failed().next().is_none(),
            measurements: self.measurements.iter().map(judge).collect(),
            checks,
            advice: Vec::new(),
        }
    }

    fn checks_of_measurement(&self, m: Option<&Measurement>) -> [Check; 4] {
        [
            (CheckKind::Negligible, self.negligible(m)),
            (CheckKind::Target, self.target(m)),
            (CheckKind::Domain, self.domain(m)),
            (CheckKind::Compatible, self.compatible(m)),
        ]
        .map(|(kind, result)| Check {
            measurement: m.map(|m| m.name.clone()),
            ..Check::of_regressor(kind, result)
        })
    }

    fn checks_of_model(&self) -> [Check; 5] {
        [
            (CheckKind::Slope, self.slope()),
            (CheckKind::Bias, self.bias()),
            (CheckKind::Coverage, self.coverage()),
            (CheckKind::Independence, self.independence()),
            (CheckKind::Shift, self.shift()),
        ]
        .map(|(kind, result)| Check::of_regressor(kind, result))
    }

    fn shown(&self, u: f64) -> String {
        with_unit(uncertainty(u), self.unit)
    }

    fn negligible(&self, m: Option<&Measurement>) -> CheckResult {
        let m = m.ok_or(NO_MEASUREMENT)?;
        let limit = self.criteria.negligible;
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
        let ranges = self.target.ok_or(NotApplicable {
            reason: "no target is set",
            remedy: "Set `target` under [verdict], or --target.",
        })?;
        let target = ranges.target.describe(self.unit);
        let extent = Span::describe(&ranges.single, self.unit);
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
        let together = &m.domain_finding;
        let text = match m.inputs.len() {
            _ if !faults.is_empty() => faults.join("; "),
            1 => "the input and the estimate are within their calibrated ranges".into(),
            _ => format!("each input is within its calibrated range; taken together, {together}"),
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
        let figure = figure.ok_or(NotApplicable {
            reason: "there is nothing to compare with",
            remedy: "Give [conventional] equations, or a `reference` value.",
        })?;
        let parts = others.iter().map(|(name, other)| {
            let value = estimate(other.estimate, other.u_difference.min(other.u));
            let difference = estimate(other.difference, other.u_difference);
            format!(
                "differs from {name} {} by {}, a normalised error of {}",
                with_unit(value, self.unit),
                with_unit(difference, self.unit),
                significant(other.normalised_error, 2)
            )
        });
        let text = format!(
            "the result {} (limit {MOST_NORMALISED_ERROR})",
            parts.collect::<Vec<_>>().join(", and ")
        );
        Ok(Finding {
            holds: figure <= MOST_NORMALISED_ERROR,
            figure,
            threshold: MOST_NORMALISED_ERROR,
            text,
            remedy: "Look for a local bias of the model, or an effect that one of the two results leaves out.",
        })
    }

    fn slope(&self) -> CheckResult {
        let line = &self.calibration.curve.line;
        let dof = self.calibration.curve.u_means.len() as f64 - 2.0;
        let verb = if line.slope_is_significant {
            "differs from zero"
        } else {
            "cannot be told from zero, so no correction is applied"
        };
        let threshold = coverage_factor(SLOPE_CONFIDENCE, dof) * line.u_slope;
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
        let no_limit = NotApplicable {
            reason: "no limit is set",
            remedy: "Set `bias` under [verdict], or --bias.",
        };
        let limit = self.criteria.bias.ok_or(no_limit)?;
        let gain = self.calibration.curve.gain();
        let is_clearly_biased = |level: &Level| {
            level.u_mean.is_some_and(|u| {
                let k = coverage_factor(SMALL_LEVEL_CONFIDENCE, level.count as f64 - 1.0);
                level.corrected_bias.abs() - k * u / gain > limit.at(level.reference)
            })
        };
        let biases: Vec<_> = self
            .calibration
            .levels
            .iter()
            .filter(|level| level.in_line || is_clearly_biased(level))
            .map(|level| LevelBias {
                level,
                size: level.corrected_bias.abs(),
                limit: limit.at(level.reference),
            })
            .collect();
        // Compares size/limit without dividing, since a relative limit is 0 at a level of 0.
        let worst = biases
            .iter()
            .max_by(|a, b| (a.size * b.limit).total_cmp(&(b.size * a.limit)))
            .ok_or(no_limit)?;
        let beyond = biases.iter().filter(|bias| bias.size > bias.limit).count();
        let u_worst = worst.level.u_mean.unwrap_or(0.0) / gain;
        let text = format!(
            "after correction, {beyond} of {} levels exceed the limit of {}; the worst bias is {} at {}",
            biases.len(),
            limit.describe(self.unit),
            with_unit(concise(worst.level.corrected_bias, u_worst), self.unit),
            with_unit(up_to(worst.level.reference, 6), self.unit)
        );
        Ok(Finding {
            holds: beyond == 0,
            figure: worst.size,
            threshold: worst.limit,
            text,
            remedy: "A line cannot remove this bias. Improve the model there, or add instances if the bias is within its own uncertainty.",
        })
    }

    fn coverage(&self) -> CheckResult {
        let rate = &self.coverage.single.overall;
        let nominal = self.coverage.probability;
        let [low, high] = rate.interval;
        let threshold = nominal - COVERAGE_ALLOWANCE;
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
