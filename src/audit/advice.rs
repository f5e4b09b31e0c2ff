//! What to do about a verdict.

use super::{Criteria, Measurement, Verdict};
use crate::learn::LearningCurve;
use crate::quantity::rounding::{percent, significant};

/// Whether the inputs alone miss the target, so that no model could meet it.
fn inputs_miss_target(m: &Measurement, criteria: &Criteria) -> bool {
    criteria
        .target
        .is_some_and(|target| m.u_physical > target.at(m.estimate))
}

/// Whether a check failed that a more accurate model would pass.
pub fn blames_the_model(
    verdict: &Verdict,
    measurements: &[Measurement],
    criteria: &Criteria,
) -> bool {
    verdict.failed().any(|check| match check.name {
        "negligible" => measurements.iter().any(|m| m.u_physical > 0.0),
        "target" => !measurements.iter().any(|m| {
            Some(&m.name) == check.measurement.as_ref() && inputs_miss_target(m, criteria)
        }),
        name => name == "bias",
    })
}

pub fn advice(
    verdict: &Verdict,
    measurements: &[Measurement],
    criteria: &Criteria,
    curve: Option<&LearningCurve>,
) -> Vec<String> {
    let mut advice = Vec::new();
    let failed = |name| verdict.failed().any(|check| check.name == name);
    // These come first: while one of them fails, u_model itself is in doubt.
    for name in [
        "slope",
        "independence",
        "domain",
        "shift",
        "coverage",
        "compatible",
        "bias",
    ] {
        advice.extend(
            verdict
                .failed()
                .find(|check| check.name == name)
                .map(|check| check.remedy.to_string()),
        );
    }
    if measurements.iter().any(|m| m.u_physical == 0.0) && failed("negligible") {
        advice.push("The inputs' uncertainty does not move the output, so nothing is negligible beside it. State each input's uncertainty; a tree model can also be flat here.".into());
    }
    if failed("negligible") {
        advice.push("Report the combined uncertainty, not the one from the inputs alone.".into());
    }
    if measurements.iter().any(|m| inputs_miss_target(m, criteria)) {
        advice.push("The inputs alone exceed the target, so no model can meet it: measure the inputs better.".into());
    }
    if blames_the_model(verdict, measurements, criteria) && !failed("slope") {
        let excess = measurements
            .iter()
            .map(|m| m.ratio / criteria.negligible)
            .fold(1.0, f64::max);
        advice.push(on_more_data(curve, excess));
    }
    if verdict.passed && !measurements.is_empty() {
        advice.push("The GUM applies as it stands to this measurement. The combined uncertainty is still the more complete figure.".into());
    }
    advice
}

/// `excess` is how many times too large u_model is.
fn on_more_data(curve: Option<&LearningCurve>, excess: f64) -> String {
    let Some(curve) = curve else {
        return "There is no learning curve to tell whether more training rows would help. Train on half of them: if the error grows, they would.".into();
    };
    let gain = percent(curve.gain_per_doubling.max(0.0), 2);
    if !curve.falling {
        return format!(
            "More rows will hardly help: the learning curve is flat (a doubling removes {gain} of the error). The rest is aleatoric, or beyond this form of model. Improve the data, add input quantities, or try another model or scaling."
        );
    }
    let factor = (excess.ln() / -(-curve.gain_per_doubling).ln_1p()).exp2();
    let outlook = match factor {
        ..=1.0 => String::new(),
        ..=100.0 => format!(" If that goes on, about {} times the rows would make the model negligible.", significant(factor, 2)),
        _ => " Even so, a hundred times the rows would not make the model negligible, so change the model or its inputs too.".into(),
    };
    format!(
        "More training rows will help: the learning curve still falls (a doubling removes {gain} of the error), so part of the error is epistemic.{outlook}"
    )
}
