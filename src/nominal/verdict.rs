//! Whether a classifier's probabilities may be used as its uncertainty.

use super::{Assessment, Settings};
use crate::check::{Check, CheckResult, Finding, Status};
use crate::error::counted;
use crate::quantity::rounding::{number, percent, significant};
use serde::Serialize;

const NO_LABELS: (&str, &str) = ("there are no labels", "Name the column of true classes.");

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
            Check::new("informative", "Bilson et al., 4.1.4", informative(found)),
            Check::new(
                "calibrated",
                "Bilson et al., 3.2.1",
                calibrated(found, settings),
            ),
            Check::new(
                "possible",
                "Bilson et al., equation 4.5",
                possible(found, settings),
            ),
            Check::new("loss", "Bilson et al., 4.1.4", loss(found, settings)),
        ];
        checks.extend(of_data);
        let is = |name: &str, status| {
            checks
                .iter()
                .any(|check| check.name == name && check.status == status)
        };
        let failed = || checks.iter().filter(|check| check.status == Status::Failed);
        let conclusion = match () {
            () if found.scores.is_none() => "Without labels, the probabilities cannot be checked.",
            () if is("informative", Status::Failed) => {
                "The probabilities cannot be believed: the class shares alone predict as well."
            }
            () if is("calibrated", Status::Failed) => {
                "The probabilities cannot be believed as they stand."
            }
            () if is("possible", Status::Failed) => {
                "The probabilities rule out classes that do occur."
            }
            () if is("independence", Status::Failed) => {
                "These rows were trained on, so they prove nothing."
            }
            () if is("calibrated", Status::NotApplicable) => {
                "There are too few rows to tell whether the probabilities can be believed."
            }
            () if is("shift", Status::Failed) => {
                "The probabilities hold on these rows, although the inputs have shifted."
            }
            () => "The probabilities can be believed.",
        };
        let mut advice: Vec<_> = failed().map(|check| check.remedy.to_string()).collect();
        if let Some((scaled, scores)) = found
            .temperature
            .as_ref()
            .zip(found.scores)
            .filter(|(scaled, scores)| is("calibrated", Status::Failed) && scaled.ece < scores.ece)
        {
            let [value, before, after] =
                [scaled.value, scores.ece, scaled.ece].map(|figure| significant(figure, 2));
            advice.push(format!(
                "The model is {}confident: a temperature of {value} takes the ECE from {before} to {after}.",
                if scaled.value > 1.0 { "over" } else { "under" }
            ));
        }
        let halved = found.scores.and_then(|scores| {
            found
                .rejection
                .iter()
                .find(|point| point.loss < scores.loss / 2.0 && point.set_aside <= 0.5)
        });
        advice.extend(halved.map(|point| {
            format!(
                "Setting aside the {} of rows with an entropy above {} would halve the loss.",
                percent(point.set_aside, 2),
                significant(point.entropy, 2)
            )
        }));
        let passed = failed().next().is_none();
        Self {
            passed,
            conclusion,
            checks,
            advice,
        }
    }
}

fn informative(found: &Assessment) -> CheckResult {
    let scores = found.scores.ok_or(NO_LABELS)?;
    let (exe, ebs) = scores.exe.zip(scores.ebs).ok_or((
        "the labels are all one class",
        "Evaluate on rows of several classes.",
    ))?;
    // An infinite EXE is the matter of another check.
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
        return Err((
            "with so few rows, chance alone could give an ECE above the limit",
            "Evaluate on more rows.",
        ));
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
        return Err(("the probabilities are clipped", "Remove `clip`."));
    }
    let text = format!(
        "the true class has probability 0 in {}",
        counted(found.impossible_rows, "row")
    );
    let remedy = "Give every class some probability: more trees, or more digits in the table. `clip` keeps the cross-entropy finite.";
    Ok(Finding {
        holds: found.impossible_rows == 0,
        figure: found.impossible_rows as f64,
        threshold: 0.0,
        text,
        remedy,
    })
}

fn loss(found: &Assessment, settings: &Settings) -> CheckResult {
    let (figure, threshold) = (
        found.scores.ok_or(NO_LABELS)?.loss,
        settings.most_loss.ok_or((
            "no limit is set",
            "Set `loss` under [verdict], or --max-loss.",
        ))?,
    );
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
