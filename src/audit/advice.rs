//! What to do about a verdict.

use super::{Criteria, Measurement, OverRows, Verdict};
use crate::check::CheckKind;
use crate::learn::LearningCurve;
use crate::learn::auto::Alternatives;
use crate::quantity::rounding::{percent, significant};

/// The learning curve is not extrapolated beyond this many times the rows.
const MOST_GROWTH: f64 = 100.0;

/// A scatter within this ratio to u_physical may be the inputs' own noise.
const LIKE_THE_INPUTS: std::ops::Range<f64> = 0.7..1.4;

/// What advice needs to know of a measurement.
#[derive(Debug)]
pub struct Balance {
    /// None for a row that stands for all calibration rows.
    name: Option<String>,
    estimate: f64,
    u_physical: f64,
    u_model: f64,
    u_model_upper_limit: Option<f64>,
    u_scatter: f64,
    ratio: f64,
}

impl Balance {
    pub fn of(m: &Measurement) -> Self {
        Self {
            name: Some(m.name.clone()),
            estimate: m.estimate,
            u_physical: m.u_physical,
            u_model: m.u_model,
            u_model_upper_limit: m.u_model_upper_limit,
            u_scatter: m.u_scatter,
            ratio: m.ratio,
        }
    }

    /// That of the row with the median ratio among those that fail, or else among all.
    pub fn of_rows(rows: &OverRows) -> Self {
        let mut each = rows.each.clone();
        if rows.share_negligible < 1.0 {
            each.retain(|row| !row.is_negligible);
        }
        each.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
        let row = each[each.len() / 2];
        Self {
            name: None,
            estimate: row.estimate,
            u_physical: row.u_physical,
            u_model: row.u_model,
            u_model_upper_limit: Some(row.upper_limit).filter(|&limit| limit > row.u_model),
            u_scatter: row.u_scatter,
            ratio: row.ratio,
        }
    }
}

/// Whether the inputs alone miss the target, so that no model could meet it.
fn inputs_miss_target(m: &Balance, criteria: &Criteria) -> bool {
    criteria
        .target
        .is_some_and(|target| m.u_physical > target.at(m.estimate))
}

/// Whether a check failed that a more accurate model would pass.
pub fn blames_the_model(verdict: &Verdict, measurements: &[Balance], criteria: &Criteria) -> bool {
    verdict.failed().any(|check| match check.name {
        CheckKind::Negligible => measurements.iter().any(|m| m.u_physical > 0.0),
        CheckKind::Target => !measurements
            .iter()
            .any(|m| m.name == check.measurement && inputs_miss_target(m, criteria)),
        kind => kind == CheckKind::Bias,
    })
}

pub fn advice(
    verdict: &Verdict,
    measurements: &[Balance],
    criteria: &Criteria,
    curve: Option<&LearningCurve>,
    alternatives: Option<&Alternatives>,
) -> Vec<String> {
    let mut advice = remedies_for_doubts(verdict);
    if measurements.iter().any(|m| m.u_physical == 0.0) && verdict.fails(CheckKind::Negligible) {
        advice.push("The inputs' uncertainty does not move the output, so nothing is negligible beside it. State each input's uncertainty; a tree model can also be flat here.".into());
    }
    if verdict.fails(CheckKind::Negligible) {
        advice.push("Report the combined uncertainty, not the one from the inputs alone.".into());
    }
    advice.extend(measurements.iter().find_map(|m| on_noise(m, criteria)));
    if measurements.iter().any(|m| inputs_miss_target(m, criteria)) {
        advice.push("The inputs alone exceed the target, so no model can meet it: measure the inputs better.".into());
    }
    if blames_the_model(verdict, measurements, criteria) && !verdict.fails(CheckKind::Slope) {
        let excess = measurements
            .iter()
            .map(|m| m.ratio / criteria.negligible)
            .fold(1.0, f64::max);
        advice.extend(alternatives.map(on_other_models));
        advice.push(on_more_data(curve, excess));
    }
    if let Some(first) = measurements.first().filter(|_| verdict.passed) {
        let subject = first
            .name
            .as_ref()
            .map_or("readings like the calibration rows", |_| "this measurement");
        advice.push(format!("The GUM applies as it stands to {subject}. Even so, report the combined uncertainty, which includes the model's."));
    }
    advice
}

/// Noise in the calibration rows is the commonest cause of a failure that is not the model's.
fn on_noise(m: &Balance, criteria: &Criteria) -> Option<String> {
    let limit = criteria.negligible * m.u_physical;
    match m.u_model_upper_limit {
        Some(upper) if m.u_model <= limit && limit < upper => Some(
            "What is left after the stated noise may be negligible, but the calibration rows \
             are too few or too noisy to show it. Add rows, or record them with less noise."
                .into(),
        ),
        None if m.u_model > limit && LIKE_THE_INPUTS.contains(&(m.u_scatter / m.u_physical)) => {
            Some(
                "The scatter is about what the inputs' uncertainty alone would give. If the \
             calibration rows were recorded with the same sensors, their noise is being charged \
             to the model: state it as `noise` under [calibration]."
                    .into(),
            )
        }
        _ => None,
    }
}

/// These come first: while such a check fails, u_model itself is in doubt.
fn remedies_for_doubts(verdict: &Verdict) -> Vec<String> {
    let mut doubts: Vec<_> = verdict
        .failed()
        .filter(|check| check.name.puts_u_model_in_doubt())
        .collect();
    doubts.sort_by_key(|check| check.name);
    doubts.dedup_by_key(|check| check.name);
    doubts.iter().map(|check| check.remedy.clone()).collect()
}

/// Another kind of model is advised only if it was tried, and did better.
fn on_other_models(alternatives: &Alternatives) -> String {
    if let Some(rival) = &alternatives.better {
        return format!(
            "Another kind of model does better: on the same validation rows, the RMSE is {} lower with {}. Set `train = \"auto\"`, which compares the kinds.",
            percent(rival.gain, 2),
            rival.description
        );
    }
    let sample =
        (alternatives.sampled_rows).map_or(String::new(), |rows| format!(" on {rows} of the rows"));
    format!(
        "None of the models that were tried{sample} did clearly better: {}.",
        alternatives.tried.join(", ")
    )
}

/// `excess` is how many times too large u_model is.
fn on_more_data(curve: Option<&LearningCurve>, excess: f64) -> String {
    let Some(curve) = curve else {
        return "There is no learning curve to tell whether more training rows would help. Train on half of them: if the error grows, they would.".into();
    };
    let gain = percent(curve.gain_per_doubling.max(0.0), 2);
    if !curve.falling {
        return format!(
            "More training rows will hardly help: doubling them removes {gain} of the error. The rest is noise (aleatoric), or a pattern that this kind of model cannot follow. Improve the data, or add input quantities."
        );
    }
    // Each doubling multiplies the error by 1 − gain, so excess·(1 − gain)^doublings = 1.
    let doublings = excess.ln() / -(-curve.gain_per_doubling).ln_1p();
    let factor = doublings.exp2();
    let outlook = match factor {
        ..=1.0 => String::new(),
        ..=MOST_GROWTH => format!(
            " If that goes on, about {} times the rows would make the model negligible.",
            significant(factor, 2)
        ),
        _ => " Even so, a hundred times the rows would not make the model negligible.".into(),
    };
    format!(
        "More training rows will help: the learning curve still falls (a doubling removes {gain} of the error), so part of the error is epistemic.{outlook}"
    )
}
