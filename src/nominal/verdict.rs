//! Whether a classifier's probabilities may be used as its uncertainty.

use super::{Assessment, ClassCalibration, Scores, Settings};
use crate::audit::Conclusion;
use crate::check::{Check, CheckKind, CheckResult, Finding, NotApplicable};
use crate::error::{counted, excerpt, listed};
use crate::quantity::rounding::{number, percent, significant, stated_percent};
use serde::Serialize;

const NO_LABELS: NotApplicable = NotApplicable {
    reason: "there are no labels",
    remedy: "Name the column of true classes.",
};

const NO_PROBABILITIES: NotApplicable = NotApplicable {
    reason: "the rows have mapped classes, and no probabilities",
    remedy: "Score the model's probabilities.",
};

const RECALIBRATE: &str =
    "Recalibrate the probabilities, or report the conformal sets in their place.";

/// Setting rows aside is advised only while it costs at most this share of them.
const MOST_SET_ASIDE: f64 = 0.5;

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    pub passed: bool,
    /// On whether the probabilities can be believed.
    pub conclusion: Conclusion,
    /// The same in plain words.
    pub statement: &'static str,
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
        checks.extend([
            Check::of_classifier(CheckKind::ClassEce, class_ece(found)),
            Check::of_classifier(CheckKind::ClassTotals, class_totals(found)),
            Check::of_classifier(CheckKind::EnoughRows, enough_rows(found, settings)),
        ]);

        let (conclusion, statement) = conclusion(found, &checks);
        let mut verdict = Self {
            passed: !checks.iter().any(Check::has_failed),
            conclusion,
            statement,
            checks,
            advice: Vec::new(),
        };
        verdict.advice = verdict.advise(found);
        verdict
    }

    /// Whether a check has failed that recalibration can mend.
    pub fn asks_for_recalibration(&self) -> bool {
        let mut failed = self.checks.iter().filter(|check| check.has_failed());
        failed.any(|check| check.name.yields_to_recalibration())
    }

    fn advise(&self, found: &Assessment) -> Vec<String> {
        let mut advice = Vec::new();
        for check in self.checks.iter().filter(|check| check.has_failed()) {
            if !advice.contains(&check.remedy) {
                advice.push(check.remedy.clone());
            }
        }
        if self.asks_for_recalibration() {
            advice.extend(advice_on_recalibration(found));
        }
        advice.extend(advice_on_rejection(found));
        advice
    }
}

/// Whether every check that recalibration can mend applies and holds.
pub fn is_calibrated(found: &Assessment, settings: &Settings) -> bool {
    let results = [
        informative(found),
        calibrated(found, settings),
        class_ece(found),
        class_totals(found),
        enough_rows(found, settings),
    ];
    let holds = |result: &CheckResult| result.as_ref().is_ok_and(|finding| finding.holds);
    results.iter().all(holds)
}

fn conclusion(found: &Assessment, checks: &[Check]) -> (Conclusion, &'static str) {
    use Conclusion::{DoesNotHold, Holds, NotEstablished, NotTested};
    let fails = |kind| {
        let mut failed = checks.iter().filter(|check| check.has_failed());
        failed.any(|check| check.name == kind)
    };
    if found.has_hard_labels {
        (NotTested, "The map has no probabilities to check.")
    } else if found.scores.is_none() {
        (
            NotTested,
            "Without labels, the probabilities cannot be checked.",
        )
    } else if fails(CheckKind::Informative) && !fails(CheckKind::EnoughRows) {
        let reason =
            "The probabilities cannot be believed: the class shares alone predict as well.";
        (DoesNotHold, reason)
    } else if fails(CheckKind::Calibrated)
        || fails(CheckKind::ClassEce)
        || fails(CheckKind::ClassTotals)
    {
        (
            DoesNotHold,
            "The probabilities cannot be believed as they stand.",
        )
    } else if fails(CheckKind::Possible) {
        (
            DoesNotHold,
            "The probabilities rule out classes that do occur.",
        )
    } else if fails(CheckKind::Independence) {
        (
            NotEstablished,
            "These rows were trained on, so they prove nothing.",
        )
    } else if fails(CheckKind::EnoughRows) {
        let reason = "There are too few rows to tell whether the probabilities can be believed.";
        (NotEstablished, reason)
    } else if fails(CheckKind::Shift) {
        let reason = "The probabilities hold on these rows, although the inputs have shifted.";
        (NotEstablished, reason)
    } else {
        (Holds, "The probabilities can be believed.")
    }
}

fn advice_on_recalibration(found: &Assessment) -> Option<String> {
    let after = found.recalibration.as_ref()?;
    let outcome = if after.passes {
        "passes the checks of calibration"
    } else {
        "does not pass the checks of calibration either"
    };
    Some(format!(
        "On rows that it was not fitted to, recalibration takes the cross-entropy from {} to {}, \
         and {outcome}.",
        significant(after.raw_cross_entropy, 3),
        significant(after.scores.cross_entropy, 3),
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

/// The scores, if they are those of probabilities.
fn scores_of_pmfs(found: &Assessment) -> Result<Scores, NotApplicable> {
    if found.has_hard_labels {
        return Err(NO_PROBABILITIES);
    }
    found.scores.ok_or(NO_LABELS)
}

fn informative(found: &Assessment) -> CheckResult {
    let scores = scores_of_pmfs(found)?;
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
    let scores = scores_of_pmfs(found)?;
    let reliability = found.reliability.as_ref().ok_or(NO_LABELS)?;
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
        remedy: RECALIBRATE,
    })
}

/// The class that is furthest beyond its threshold, or nearest to it.
fn worst_class(
    found: &Assessment,
    excess: fn(&ClassCalibration) -> f64,
) -> Result<&ClassCalibration, NotApplicable> {
    scores_of_pmfs(found)?;
    let classes = found.by_class.iter();
    let telling =
        classes.filter(|class| class.has_enough_rows && class.rows > 0 || excess(class) > 1.0);
    let worst = telling.max_by(|a, b| excess(a).total_cmp(&excess(b)));
    worst.ok_or(NotApplicable {
        reason: "no class has enough rows",
        remedy: "Evaluate on more rows.",
    })
}

/// Starts a finding on the worst class.
fn on_class(
    found: &Assessment,
    worst: &ClassCalibration,
    excess: fn(&ClassCalibration) -> f64,
) -> String {
    let name = excerpt(&worst.class);
    match found.by_class.iter().filter(|c| excess(c) > 1.0).count() {
        0 => format!("at worst, `{name}`"),
        1 => format!("`{name}`"),
        count => format!("{count} classes fail; at worst, `{name}`"),
    }
}

/// A class may pass although it is beyond its limit, and a reader must be told why.
fn if_undecided(figure: f64, limit: f64, by_chance: f64) -> &'static str {
    if limit < figure && figure <= by_chance {
        "; that is above the limit, but the rows are too few to tell it from chance"
    } else {
        ""
    }
}

fn class_ece(found: &Assessment) -> CheckResult {
    let worst = worst_class(found, ClassCalibration::ece_excess)?;
    let text = format!(
        "{} has an ECE of {} (limit {}; chance alone gives up to {}){}",
        on_class(found, worst, ClassCalibration::ece_excess),
        significant(worst.ece, 2),
        significant(worst.ece_limit, 2),
        significant(worst.ece_by_chance, 2),
        if_undecided(worst.ece, worst.ece_limit, worst.ece_by_chance)
    );
    Ok(Finding {
        holds: worst.ece_excess() <= 1.0,
        figure: worst.ece,
        threshold: worst.ece_threshold(),
        text,
        remedy: RECALIBRATE,
    })
}

fn class_totals(found: &Assessment) -> CheckResult {
    let worst = worst_class(found, ClassCalibration::gap_excess)?;
    let text = format!(
        "{} has an expected share of {} and a labelled one of {}, a gap of {} of the larger \
         (limit {}; chance alone gives up to {}){}",
        on_class(found, worst, ClassCalibration::gap_excess),
        percent(worst.expected_share, 3),
        percent(worst.labelled_share, 3),
        percent(worst.gap.abs(), 2),
        stated_percent(worst.gap_limit),
        percent(worst.gap_by_chance, 2),
        if_undecided(worst.gap.abs(), worst.gap_limit, worst.gap_by_chance)
    );
    Ok(Finding {
        holds: worst.gap_excess() <= 1.0,
        figure: worst.gap.abs(),
        threshold: worst.gap_threshold(),
        text,
        remedy: RECALIBRATE,
    })
}

/// Its figure is the number of classes that cannot be judged.
fn enough_rows(found: &Assessment, settings: &Settings) -> CheckResult {
    scores_of_pmfs(found)?;
    let by_chance = found.reliability.as_ref().ok_or(NO_LABELS)?.ece_by_chance;
    let scarce = found.by_class.iter().filter(|class| !class.has_enough_rows);
    let scarce: Vec<_> = scarce.map(|class| &class.class).collect();
    let (unjudged, text) = if by_chance > settings.most_ece {
        let text = format!(
            "chance alone could give an ECE of {}, above the limit of {}",
            significant(by_chance, 2),
            number(settings.most_ece)
        );
        (found.by_class.len(), text)
    } else if scarce.is_empty() {
        (0, "every class that occurs can be judged".into())
    } else {
        let text = format!("too few rows or groups are of {}", listed(&scarce));
        (scarce.len(), text)
    };
    Ok(Finding {
        holds: unjudged == 0,
        figure: unjudged as f64,
        threshold: 0.0,
        text,
        remedy: "Label more rows, especially of the rarer classes.",
    })
}

fn possible(found: &Assessment, settings: &Settings) -> CheckResult {
    scores_of_pmfs(found)?;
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
