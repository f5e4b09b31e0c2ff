//! Whether a classifier's probabilities may be used as its uncertainty.

use super::{Assessment, Settings};
use crate::check::{Check, CheckKind, CheckResult, Finding, NotApplicable, Status};
use crate::error::counted;
use crate::quantity::rounding::{number, percent, significant};
use serde::Serialize;

const NO_LABELS: NotApplicable = NotApplicable {
    reason: "there are no labels",
    remedy: "Name the column of true classes.",
};

/// Setting rows aside is advised only while it costs at most this share of them.
const MOST_SET_ASIDE: f64 = 0.5;

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    pub passed: bool,
    /// In plain words.
    pub conclusion: &'static str,
    pub checks: Vec<Check>,
    pub advice: Vec<String>,
}

impl Verdict {
    /// `of_data` are the checks that compare the rows with the training rows.
    pub fn new(found: &Assessment, settings: &Settings, of_data: Vec<Check>) -> Self {
        let mut checks = vec![
            Check::of_classifier(CheckKind::Informative, informative(found)),
            Check::of_classifier(CheckKind::Calibrated, calibrated(found, settings)),
            Check::of_classifier(CheckKind::Possible, possible(found, settings)),
            Check::of_classifier(CheckKind::Loss, loss(found, settings)),
        ];
        checks.extend(of_data);

        let failed = || checks.iter().filter(|check| check.has_failed());
        let mut advice: Vec<_> = failed().map(|check| check.remedy.clone()).collect();
        if failed().any(|check| check.name == CheckKind::Calibrated) {
            advice.extend(advice_on_temperature(found));
        }
        advice.extend(advice_on_rejection(found));
        Self {
            passed: failed().next().is_none(),
            conclusion: conclusion(found, &checks),
            checks,
            advice,
        }
    }
}

fn conclusion(found: &Assessment, checks: &[Check]) -> &'static str {
    let is = |kind, status| {
        checks
            .iter()
            .any(|check| check.name == kind && check.status == status)
    };
    if found.scores.is_none() {
        "Without labels, the probabilities cannot be checked."
    } else if is(CheckKind::Informative, Status::Failed) {
        "The probabilities cannot be believed: the class shares alone predict as well."
    } else if is(CheckKind::Calibrated, Status::Failed) {
        "The probabilities cannot be believed as they stand."
    } else if is(CheckKind::Possible, Status::Failed) {
        "The probabilities rule out classes that do occur."
    } else if is(CheckKind::Independence, Status::Failed) {
        "These rows were trained on, so they prove nothing."
    } else if is(CheckKind::Calibrated, Status::NotApplicable) {
        "There are too few rows to tell whether the probabilities can be believed."
    } else if is(CheckKind::Shift, Status::Failed) {
        "The probabilities hold on these rows, although the inputs have shifted."
    } else {
        "The probabilities can be believed."
    }
}

/// Given where temperature scaling lowers the expected calibration error (ECE).
fn advice_on_temperature(found: &Assessment) -> Option<String> {
    let scores = found.scores?;
    let scaled = found
        .temperature
        .as_ref()
        .filter(|scaled| scaled.ece < scores.ece)?;
    let direction = if scaled.value > 1.0 { "over" } else { "under" };
    Some(format!(
        "The model is {direction}confident: a temperature of {} takes the ECE from {} to {}.",
        significant(scaled.value, 2),
        significant(scores.ece, 2),
        significant(scaled.ece, 2)
    ))
}

/// Given where setting the most uncertain rows aside halves the loss.
fn advice_on_rejection(found: &Assessment) -> Option<String> {
    let half_loss = found.scores?.loss / 2.0;
    let point = found
        .rejection
        .iter()
        .find(|point| point.loss < half_loss && point.set_aside <= MOST_SET_ASIDE)?;
    Some(format!(
        "Setting aside the {} of rows with an entropy above {} would halve the loss.",
        percent(point.set_aside, 2),
        significant(point.entropy, 2)
    ))
}

fn informative(found: &Assessment) -> CheckResult {
    let scores = found.scores.ok_or(NO_LABELS)?;
    let (exe, ebs) = scores.exe.zip(scores.ebs).ok_or(NotApplicable {
        reason: "the labels are all one class",
        remedy: "Evaluate on rows of several classes.",
    })?;
    // An infinite EXE is left to the check `possible`.
    let figure = if exe.is_finite() { exe.max(ebs) } else { ebs };
    let text = format!(
        "EXE is {} and EBS {}; 1 is no better than the class shares",
        significant(exe, 3),
        significant(ebs, 3)
    );
    Ok(Finding {
        holds: figure < 1.0,
        figure,
        threshold: 1.0,
        text,
        remedy: "Train on rows like these, or use a model that is less sure of its mistakes.",
    })
}

fn calibrated(found: &Assessment, settings: &Settings) -> CheckResult {
    let (scores, reliability) = found
        .scores
        .zip(found.reliability.as_ref())
        .ok_or(NO_LABELS)?;
    let threshold = settings.most_ece.max(reliability.ece_by_chance);
    if scores.ece <= threshold && reliability.ece_by_chance > settings.most_ece {
        return Err(NotApplicable {
            reason: "with so few rows, chance alone could give an ECE above the limit",
            remedy: "Evaluate on more rows.",
        });
    }
    let text = format!(
        "the ECE is {} (limit {}; chance alone gives up to {})",
        significant(scores.ece, 2),
        number(settings.most_ece),
        significant(reliability.ece_by_chance, 2)
    );
    Ok(Finding {
        holds: scores.ece <= threshold,
        figure: scores.ece,
        threshold,
        text,
        remedy: "Recalibrate the probabilities, or report the conformal sets in their place.",
    })
}

fn possible(found: &Assessment, settings: &Settings) -> CheckResult {
    found.scores.ok_or(NO_LABELS)?;
    if settings.clip > 0.0 {
        return Err(NotApplicable {
            reason: "the probabilities are clipped",
            remedy: "Remove `clip`.",
        });
    }
    let text = format!(
        "the true class has probability 0 in {}",
        counted(found.impossible_rows, "row")
    );
    let remedy = "Give every class some probability: more trees, or more digits in the table. \
                  `clip` \
             keeps the cross-entropy finite.";
    Ok(Finding {
        holds: found.impossible_rows == 0,
        figure: found.impossible_rows as f64,
        threshold: 0.0,
        text,
        remedy,
    })
}

fn loss(found: &Assessment, settings: &Settings) -> CheckResult {
    let figure = found.scores.ok_or(NO_LABELS)?.loss;
    let threshold = settings.most_loss.ok_or(NotApplicable {
        reason: "no limit is set",
        remedy: "Set `loss` under [verdict] (--max-loss).",
    })?;
    let text = format!(
        "the loss is {} (limit {})",
        significant(figure, 3),
        number(threshold)
    );
    Ok(Finding {
        holds: figure <= threshold,
        figure,
        threshold,
        text,
        remedy: "Improve the model, or set its uncertain rows aside.",
    })
}
