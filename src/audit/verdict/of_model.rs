//! The checks of the model as a whole.

use super::Evidence;
use crate::audit::HeldOut;
use crate::audit::clusters::CONFIDENCE;
use crate::audit::levels::Level;
use crate::check::{Check, CheckKind, CheckResult, Finding, NotApplicable};
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::{concise, percent, significant, stated_percent, up_to, with_unit};
use crate::quantity::statistics::Rate;

/// How far below the nominal rate the coverage's upper confidence limit may lie.
const COVERAGE_ALLOWANCE: f64 = 0.02;

/// The worst tenth may miss twice as many references as is claimed, but at most this share more.
const MOST_LOCAL_ALLOWANCE: f64 = 0.1;

/// The mean of a small level is rough, so its bias counts only at this level of confidence.
const SMALL_LEVEL_CONFIDENCE: f64 = 0.999;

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
    pub(super) fn checks_of_model(&self) -> [Check; 9] {
        [
            (CheckKind::Slope, self.slope()),
            (CheckKind::Bias, self.bias()),
            (CheckKind::Coverage, self.coverage()),
            (CheckKind::Independence, self.independence()),
            (CheckKind::Shift, self.shift()),
            (CheckKind::LocalCoverage, self.local_coverage()),
            (CheckKind::Stability, self.stability()),
            (CheckKind::Groups, self.groups()),
            (CheckKind::Noise, self.noise()),
        ]
        .map(|(kind, result)| Check::of_regressor(kind, result))
    }

    fn slope(&self) -> CheckResult {
        let line = &self.calibration.curve.line;
        let verb = if line.slope_is_significant {
            "differs from zero"
        } else {
            "cannot be told from zero, so no correction is applied"
        };
        let threshold = coverage_factor(CONFIDENCE, self.calibration.line_dof()) * line.u_slope;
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
            remedy: "Set `bias` under [verdict] (--bias).",
        };
        let limit = self.criteria.bias.ok_or(no_limit)?;
        let slope = |level: &Level| self.calibration.curve.slope_at(level.mean).abs();
        let is_clearly_biased = |level: &Level| {
            level.u_mean.is_some_and(|u| {
                let k = coverage_factor(SMALL_LEVEL_CONFIDENCE, level.count as f64 - 1.0);
                level.corrected_bias.abs() - k * u * slope(level) > limit.at(level.reference)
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
            .ok_or(NotApplicable {
                reason: "no level has enough instances to show its bias",
                remedy: "Add instances, or set a larger `level_width`.",
            })?;
        let beyond = biases.iter().filter(|bias| bias.size > bias.limit).count();
        let u_worst = worst.level.u_mean.unwrap_or(0.0) * slope(worst.level);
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
            remedy: "The correction does not remove this bias. Improve the model there, or add instances if the bias is within its own uncertainty.",
        })
    }

    fn coverage(&self) -> CheckResult {
        let rate = &self.coverage.single.overall;
        Ok(coverage_finding(rate, self.coverage.probability, "unseen"))
    }

    fn independence(&self) -> CheckResult {
        Ok(self
            .independence
            .ok_or(NO_TRAINING_ROWS)?
            .finding("calibration", self.criteria.duplicates))
    }

    fn shift(&self) -> CheckResult {
        let mut finding = self.shift.ok_or(NO_TRAINING_ROWS)?.finding("calibration");
        let is_meant =
            self.coverage.held_out != HeldOut::Rows || !self.calibration.by_group.is_empty();
        if is_meant && !finding.holds {
            finding.holds = true;
            finding.text += "; that is to be expected of later rows or other groups, and u_model includes its effect";
        }
        Ok(finding)
    }

    fn local_coverage(&self) -> CheckResult {
        let worst = self.coverage.worst.as_ref().ok_or(NotApplicable {
            reason: "the instances are too few to test a tenth of them",
            remedy: "Calibrate with 200 instances or more.",
        })?;
        let nominal = self.coverage.probability;
        let threshold = nominal - (1.0 - nominal).clamp(COVERAGE_ALLOWANCE, MOST_LOCAL_ALLOWANCE);
        let [low, high] = worst.rate.interval;
        let [from, to] = worst.range.map(|end| up_to(end, 4));
        let place = match &worst.category {
            Some(category) => format!("= {category}"),
            None if from == to => format!("= {from}"),
            None => format!("from {from} to {to}"),
        };
        let text = format!(
            "in the worst tenth of an input or of the estimate, the interval held {} of {} unseen \
             references (confidence limits {} and {}); it held the fewest for {} {place}",
            percent(worst.rate.rate.unwrap_or(0.0), 3),
            worst.rate.count,
            percent(low, 3),
            percent(high, 3),
            worst.along
        );
        Ok(Finding {
            holds: high >= threshold,
            figure: high,
            threshold,
            text,
            remedy: "The intervals are too narrow in part of the range. Add calibration instances there, or keep out of it.",
        })
    }

    fn stability(&self) -> CheckResult {
        let found = self
            .calibration
            .stability
            .as_ref()
            .ok_or(match self.coverage.held_out {
                HeldOut::LaterRows => NotApplicable {
                    reason: "the rows have a time, and their drift is part of u_model",
                    remedy: "Check the model against later references with `mlgum verify`.",
                },
                HeldOut::Groups => NotApplicable {
                    reason: "the rows have groups, and the part between them is in u_model",
                    remedy: "Name their `time` too, if the model is to be used later.",
                },
                HeldOut::Rows | HeldOut::Levels => NotApplicable {
                    reason: "the order of the rows means nothing",
                    remedy: "Name their `time`, if they have one.",
                },
            })?;
        Ok(Finding {
            holds: found.correlation <= found.limit,
            figure: found.correlation,
            threshold: found.limit,
            text: format!(
                "each error's rank correlation with that of the row before is {} (limit {})",
                significant(found.correlation, 2),
                significant(found.limit, 2)
            ),
            remedy: "Neighbouring rows share their errors, so later readings may be worse than these. Name the rows' `time` (--time COLUMN, or --time row) or their `group`. If their order means nothing, set `time` to none.",
        })
    }

    fn groups(&self) -> CheckResult {
        let count = self.calibration.by_group.len();
        if count == 0 {
            return Err(NotApplicable {
                reason: "no column of groups is named",
                remedy: "If the rows come from several devices, sites or batches, name that column as `group`.",
            });
        }
        let text = match &self.calibration.groups {
            Some(parts) => format!(
                "the errors are {} between the {count} groups and {} within them, which leaves {} degrees of freedom",
                self.shown(parts.u_between),
                self.shown(parts.u_within),
                up_to(self.calibration.curve.dof(), 2)
            ),
            None => {
                "the calibration rows are all of one group, so they do not show how another differs"
                    .into()
            }
        };
        Ok(Finding {
            holds: self.calibration.groups.is_some(),
            figure: count as f64,
            threshold: 2.0,
            text,
            remedy: "Calibrate with two groups or more. If the model is only for this one, leave `group` out.",
        })
    }

    fn noise(&self) -> CheckResult {
        let found = self.calibration.noise.as_ref().ok_or(NotApplicable {
            reason: "no noise is stated",
            remedy: "If the calibration rows were recorded with random errors of known size, state them as `noise`.",
        })?;
        Ok(Finding {
            holds: found.observed >= found.least,
            figure: found.observed,
            threshold: found.least,
            text: format!(
                "the errors' root mean square is {}, and the stated noise alone would give {}",
                with_unit(significant(found.observed, 3), self.unit),
                with_unit(significant(found.stated, 3), self.unit)
            ),
            remedy: "The stated noise is larger than the whole scatter, so it could hide an error of the model. State the random error with which the calibration rows were really recorded.",
        })
    }
}

/// `which` says what kind of references the intervals were tested on.
pub fn coverage_finding(rate: &Rate, nominal: f64, which: &str) -> Finding {
    let [low, high] = rate.interval;
    let threshold = nominal - COVERAGE_ALLOWANCE;
    let text = format!(
        "the {} interval from u_model held {} of {} {which} references (confidence limits {} and {})",
        stated_percent(nominal),
        percent(rate.rate.unwrap_or(0.0), 3),
        rate.count,
        percent(low, 3),
        percent(high, 3)
    );
    Finding {
        holds: high >= threshold,
        figure: high,
        threshold,
        text,
        remedy: "Use the conformal interval, which does not assume normal errors, and add calibration instances.",
    }
}
