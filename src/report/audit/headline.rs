//! The answer of an audit, in a few words.

use super::calibration::correction_in_words;
use crate::audit::{Conclusion, Measurement};
use crate::check::CheckKind;
use crate::jobs::Stage;
use crate::quantity::rounding::{
    concise, degrees_of_freedom, estimate, interval, percent, significant, stated_percent,
    uncertainty, up_to, with_unit,
};
use crate::quantity::statistics::extent;
use crate::report::conformity;
use crate::report::document::{Fact, Headline, Tone};

const MEANING_OF_MEAN: &str = "for the calibration curve; too small for one reading";

pub fn headlines(stage: &Stage) -> Vec<Headline> {
    if let Some(found) = &stage.over_rows {
        vec![super::over_rows::headline(stage, found)]
    } else if stage.measurements.is_empty() {
        vec![of_calibration(stage)]
    } else {
        stage
            .measurements
            .iter()
            .map(|m| of_measurement(stage, m))
            .collect()
    }
}

/// Each once, the gravest first.
pub fn failed_kinds(stage: &Stage) -> Vec<CheckKind> {
    let mut kinds: Vec<_> = stage.verdict.failed().map(|check| check.name).collect();
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}

pub fn conclusion(stage: &Stage) -> String {
    let subject = if stage.measurements.is_empty() && stage.over_rows.is_none() {
        "calibration"
    } else {
        "audit"
    };
    if stage.verdict.passed {
        format!("The {subject} passes: no applicable check fails.")
    } else {
        let failures: Vec<_> = failed_kinds(stage)
            .into_iter()
            .map(CheckKind::failure)
            .collect();
        format!("The {subject} fails: {}.", failures.join("; "))
    }
}

/// Whether the GUM assumption holds for one measurement.
fn judgement(stage: &Stage, m: &Measurement) -> (String, Tone) {
    let failed: Vec<_> = stage
        .verdict
        .failed()
        .filter(|check| check.bears_on(&m.name))
        .map(|check| check.name)
        .collect();
    let conclusions = stage.verdict.measurements.iter();
    let conclusion = conclusions
        .filter(|own| own.name == m.name)
        .map(|own| own.conclusion)
        .next();
    let failure = match conclusion {
        _ if failed.is_empty() => return ("The GUM assumption holds.".into(), Tone::Good),
        _ if failed.contains(&CheckKind::Slope) => {
            "The model does not follow the measurand: do not use this result.".into()
        }
        _ if failed.contains(&CheckKind::Domain) => {
            "Outside the calibrated domain: this uncertainty is not established.".into()
        }
        Some(Conclusion::DoesNotHold) => "The GUM assumption does not hold.".into(),
        Some(Conclusion::Holds) => {
            "The target is missed, although the model's uncertainty is negligible.".into()
        }
        _ => not_established(&failed),
    };
    (failure, Tone::Bad)
}

/// Names the gravest of the failed checks that put u_model in doubt.
pub fn not_established(failed: &[CheckKind]) -> String {
    // A shift only makes an error likely, so any other failed check is named before it.
    let doubts = failed.iter().filter(|kind| kind.puts_u_model_in_doubt());
    match doubts.min_by_key(|&&kind| (kind == CheckKind::Shift, kind)) {
        Some(check) => format!("This uncertainty is not established: {}.", check.failure()),
        None => "This uncertainty is not established.".into(),
    }
}

fn of_measurement(stage: &Stage, m: &Measurement) -> Headline {
    let unit = &stage.measurand.unit;
    let shown = |u: f64| with_unit(uncertainty(u), unit);
    let (verdict, tone) = judgement(stage, m);
    let limit = up_to(stage.negligible_ratio, 3);
    let comparison = if m.ratio.is_finite() {
        format!(
            "{} times the inputs'; at most {limit} is negligible",
            significant(m.ratio, 2)
        )
    } else {
        "all of the uncertainty".into()
    };
    let relative = if m.u_physical < m.estimate.abs() {
        format!(
            "{} of the estimate",
            percent(m.u_physical / m.estimate.abs(), 2)
        )
    } else {
        String::new()
    };
    let mut facts = vec![
        Fact::new("from the inputs", shown(m.u_physical)).remarking(relative),
        Fact::new("from the model", shown(m.u_model)).remarking(comparison),
    ];
    facts.extend(m.u_drift.zip(supported_age(stage)).map(|(u, age)| {
        Fact::new("of which drift", shown(u))
            .remarking(format!("at the greatest supported age, {age}"))
    }));
    facts.extend(m.u_epistemic.map(|u| {
        Fact::new("epistemic part", shown(u)).remarking("the spread of the ensemble's members")
    }));
    facts.push(Fact::new("of a level's mean", shown(m.u_model_of_mean)).remarking(MEANING_OF_MEAN));
    facts.push(
        Fact::new("expanded, U", shown(m.expanded)).remarking(format!(
            "k = {}, with {} degrees of freedom",
            significant(m.k, 3),
            degrees_of_freedom(m.dof)
        )),
    );
    facts.push(Fact::new(
        format!("{} interval", stated_percent(stage.coverage.probability)),
        with_unit(interval(m.interval, m.u_combined), unit),
    ));
    facts.extend(
        m.conformity
            .iter()
            .map(|found| conformity::fact(found, m.u_combined)),
    );
    Headline {
        label: if stage.measurements.len() > 1 {
            m.name.clone()
        } else {
            String::new()
        },
        result: format!(
            "{} = {}, u = {}",
            stage.measurand.name,
            with_unit(estimate(m.estimate, m.u_combined), unit),
            shown(m.u_combined)
        ),
        verdict,
        tone,
        facts,
    }
}

fn supported_age(stage: &Stage) -> Option<String> {
    let drift = stage.calibration.curve.drift.as_ref()?;
    Some(stage.time.as_ref()?.scale.duration(drift.span))
}

/// The range of some uncertainties, or the one value that they round to.
pub fn span(uncertainties: impl Iterator<Item = f64>, unit: &str) -> String {
    let [low, high] = extent(uncertainties).map(uncertainty);
    with_unit(
        if low == high {
            low
        } else {
            format!("{low} to {high}")
        },
        unit,
    )
}

/// The errors that u_model rests on, for a headline that has other things to say first.
pub fn facts_of_errors(stage: &Stage) -> Vec<Fact> {
    let calibration = &stage.calibration;
    let rmse = with_unit(
        significant(calibration.rmse_corrected, 3),
        &stage.measurand.unit,
    );
    let mut facts =
        vec![Fact::new("RMSE corrected", rmse).remarking(correction_in_words(&calibration.curve))];
    facts.extend(supported_age(stage).map(|age| {
        Fact::new("supported age", age).remarking("u_model includes the drift up to that age")
    }));
    facts
}

fn of_calibration(stage: &Stage) -> Headline {
    let calibration = &stage.calibration;
    let curve = &calibration.curve;
    let unit = &stage.measurand.unit;
    let single = span(calibration.profiles.u_models.iter().map(|u| u.value), unit);
    let references = curve.u_means.iter().map(|&(reference, _)| reference);
    let of_mean = span(references.map(|at| curve.u_model_of_mean(at)), unit);
    let rmse = |figure: f64| with_unit(significant(figure, 3), unit);
    let mut facts = vec![
        Fact::new("RMSE", rmse(calibration.errors.rmse)).remarking("before correction"),
        Fact::new("RMSE corrected", rmse(calibration.rmse_corrected))
            .remarking(correction_in_words(curve)),
        Fact::new(
            "intercept",
            with_unit(concise(curve.line.intercept, curve.line.u_intercept), unit),
        ),
        Fact::new("slope", concise(curve.line.slope, curve.line.u_slope))
            .remarking("of the line of prediction against reference"),
        Fact::new("of a level's mean", of_mean).remarking(MEANING_OF_MEAN),
    ];
    if !calibration.drivers.is_empty() {
        let names: Vec<_> = calibration
            .drivers
            .iter()
            .map(|driver| driver.name.as_str())
            .collect();
        facts.push(Fact::new("the error depends on", names.join(", ")));
    }
    facts.extend(supported_age(stage).map(|age| {
        Fact::new("supported age", age).remarking("u_model grows with the age of a reading")
    }));
    let failed: Vec<_> = stage.verdict.failed().map(|check| check.name).collect();
    let [low, high] = curve.range.map(|end| up_to(end, 7));
    let verdict = match stage.verdict.conclusion {
        Conclusion::NotEstablished => not_established(&failed),
        _ if !failed.is_empty() => "The target is missed.".into(),
        _ => format!(
            "For one reading between {low} and {}.",
            with_unit(high, unit)
        ),
    };
    Headline {
        label: String::new(),
        result: format!("u_model = {single}"),
        verdict,
        tone: if stage.verdict.passed {
            Tone::Plain
        } else {
            Tone::Bad
        },
        facts,
    }
}
