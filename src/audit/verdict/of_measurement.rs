//! The checks of one measurement.

use super::Evidence;
use crate::audit::{Measurement, Span, TargetRanges};
use crate::check::{Check, CheckKind, CheckResult, Finding, NotApplicable};
use crate::quantity::Size;
use crate::quantity::rounding::{estimate, number, percent, significant, up_to, with_unit};
use crate::quantity::statistics::quotient;

/// The share of an input's draws for which the model may be extrapolated.
const MOST_EXTRAPOLATED: f64 = 0.05;

/// Two results are compatible up to this normalised error (VIM 2.47).
const MOST_NORMALISED_ERROR: f64 = 1.0;

/// What is judged instance by instance must hold for this share of them.
pub(super) const LEAST_SHARE_MET: f64 = 0.99;

pub(super) const NEGLIGIBLE_REMEDY: &str = "Report the combined uncertainty, or improve the model.";

pub(super) const TARGET_REMEDY: &str = "Reduce the larger of u_model and u_physical, or keep to the part of the range that meets the target.";

const NO_MEASUREMENT: NotApplicable = NotApplicable {
    reason: "no measurement is given",
    remedy: "State a measurement under [inputs] in an audit.",
};

impl Evidence<'_> {
    pub(super) fn checks_of_measurement(&self, m: Option<&Measurement>) -> [Check; 4] {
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

    fn negligible(&self, m: Option<&Measurement>) -> CheckResult {
        if let Some(rows) = self.over_rows {
            return Ok(self.negligible_over(rows));
        }
        let m = m.ok_or(NO_MEASUREMENT)?;
        let limit = self.criteria.negligible;
        // What is left after noise is a small difference, so it has to be shown to be small.
        let judged = m.u_model_upper_limit.unwrap_or(m.u_model);
        let ratio = quotient(judged, m.u_physical);
        let subject = match m.u_model_upper_limit {
            Some(_) => "with the stated noise taken out, the upper confidence limit of u_model",
            None => "u_model",
        };
        let text = format!(
            "{subject} = {} is {} times u_physical = {}; at most {} is negligible",
            self.shown(judged),
            significant(ratio, 2),
            self.shown(m.u_physical),
            up_to(limit, 3)
        );
        Ok(Finding {
            holds: ratio <= limit,
            figure: ratio,
            threshold: limit,
            text,
            remedy: NEGLIGIBLE_REMEDY,
        })
    }

    fn target(&self, m: Option<&Measurement>) -> CheckResult {
        if let Some(finding) = self.over_rows.and_then(|rows| self.target_over(rows)) {
            return Ok(finding);
        }
        let ranges = self.target.ok_or(NotApplicable {
            reason: "no target is set",
            remedy: "Set `target` under [verdict] (--target).",
        })?;
        let target = ranges.target.describe(self.unit);
        let extent = Span::describe(&ranges.single, self.unit);
        let Some(m) = m else {
            return Ok(self.target_over_the_range(ranges));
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
            remedy: TARGET_REMEDY,
        })
    }

    fn target_over_the_range(&self, ranges: &TargetRanges) -> Finding {
        let meeting = ranges.single.iter().filter(|span| span.meets);
        let met = meeting.fold(0.0, |sum, span| sum + span.to - span.from);
        let [low, high] = self.calibration.curve.range;
        let mut finding = Finding {
            holds: ranges.single.iter().all(|span| span.meets),
            figure: met / (high - low),
            threshold: 1.0,
            text: format!(
                "by u_model, the target of {} is {}",
                ranges.target.describe(self.unit),
                Span::describe(&ranges.single, self.unit)
            ),
            remedy: TARGET_REMEDY,
        };
        if let Some(share) = ranges.share_met {
            let instances = percent(share, 3);
            let needed = percent(LEAST_SHARE_MET, 2);
            finding.text += &format!(
                " for typical inputs; with their own inputs, {instances} of the instances meet it, and {needed} must"
            );
            if finding.holds {
                finding.holds = share >= LEAST_SHARE_MET;
                finding.figure = share;
                finding.threshold = LEAST_SHARE_MET;
            }
        }
        finding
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
            .filter(|i| !i.in_range && i.is_quantity())
            .map(|i| beyond(&i.name, number(i.value), i.calibrated_range))
            .collect();
        faults.extend(m.domain_objections.iter().cloned());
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
            remedy: "Give [conventional] equations, or a `reference` value, in an audit.",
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
}
