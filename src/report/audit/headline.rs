//! The answer of an audit, in a few words.

use crate::audit::Measurement;
use crate::check::CheckKind;
use crate::jobs::Stage;
use crate::quantity::rounding::{
    concise, estimate, interval, percent, significant, stated_percent, uncertainty, up_to,
    with_unit,
};
use crate::quantity::statistics::extent;
use crate::report::conformity;
use crate::report::document::{Fact, Headline, Tone};

const MEANING_OF_MEAN: &str = "how well the curve is known, not one reading";

pub fn headlines(stage: &Stage) -> Vec<Headline> {
    if stage.measurements.is_empty() {
        vec![of_calibration(stage)]
    } else {
        stage
            .measurements
            .iter()
            .map(|m| of_measurement(stage, m))
            .collect()
    }
}

pub fn failed_checks(stage: &Stage) -> String {
    stage.verdict.failed_names().join(", ")
}

pub fn conclusion(stage: &Stage) -> String {
    let subject = if stage.measurements.is_empty() {
        "calibration"
    } else {
        "audit"
    };
    if stage.verdict.passed {
        format!("The {subject} passes: no applicable check fails.")
    } else {
        format!("The {subject} fails on: {}.", failed_checks(stage))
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
    // A small u_model proves nothing while its calibration is in doubt. A shift only makes an
    // error likely, so any other failed check is named before it.
    let doubt = failed
        .iter()
        .filter(|kind| kind.puts_u_model_in_doubt())
        .min_by_key(|&&kind| (kind == CheckKind::Shift, kind));
    let failure = if failed.contains(&CheckKind::Slope) {
        "The model does not follow the measurand: do not use this result.".into()
    } else if failed.contains(&CheckKind::Domain) {
        "Outside the calibrated domain: this uncertainty is not established.".into()
    } else if failed.contains(&CheckKind::Negligible) {
        "The GUM assumption does not hold.".into()
    } else if let Some(check) = doubt {
        format!("The GUM assumption is not established: the {check} check fails.")
    } else {
        return ("The GUM assumption holds.".into(), Tone::Good);
    };
    (failure, Tone::Bad)
}

fn of_measurement(stage: &Stage, m: &Measurement) -> Headline {
    let unit = &stage.measurand.unit;
    let shown = |u: f64| with_unit(uncertainty(u), unit);
    let (verdict, tone) = judgement(stage, m);
    let limit = up_to(stage.negligible_ratio, 3);
    let comparison = if m.ratio.is_finite() {
        format!(
            "{} times that; at most {limit} is negligible",
            significant(m.ratio, 2)
        )
    } else {
        "the whole of it".into()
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
    facts.extend(m.u_epistemic.map(|u| {
        Fact::new("epistemic part", shown(u)).remarking("the spread of the ensemble's members")
    }));
    facts.push(Fact::new("of a level's mean", shown(m.u_model_of_mean)).remarking(MEANING_OF_MEAN));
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

fn of_calibration(stage: &Stage) -> Headline {
    let curve = &stage.calibration.curve;
    let unit = &stage.measurand.unit;
    let span = |[low, high]: [f64; 2]| {
        with_unit(
            if uncertainty(low) == uncertainty(high) {
                uncertainty(low)
            } else {
                format!("{} to {}", uncertainty(low), uncertainty(high))
            },
            unit,
        )
    };
    let single = span(extent(
        curve
            .scatter
            .iter()
            .map(|near| curve.u_model(near.estimate)),
    ));
    let of_mean = span(extent(
        curve
            .u_means
            .iter()
            .map(|&(reference, _)| curve.u_model_of_mean(reference)),
    ));
    let correction = if curve.line.slope_is_significant {
        "corrected = (prediction − intercept)/slope"
    } else {
        "no correction is applied"
    };
    let [low, high] = curve.range.map(|end| up_to(end, 7));
    Headline {
        label: String::new(),
        result: format!("u_model = {single}"),
        verdict: format!(
            "for one measurement, from {low} to {}",
            with_unit(high, unit)
        ),
        tone: if stage.verdict.passed {
            Tone::Plain
        } else {
            Tone::Bad
        },
        facts: vec![
            Fact::new(
                "intercept",
                with_unit(concise(curve.line.intercept, curve.line.u_intercept), unit),
            ),
            Fact::new("slope", concise(curve.line.slope, curve.line.u_slope)).remarking(correction),
            Fact::new("of a level's mean", of_mean).remarking(MEANING_OF_MEAN),
        ],
    }
}
