//! The answer of an audit, in a few words.

use crate::audit::Measurement;
use crate::check::Status;
use crate::jobs::Stage;
use crate::quantity::rounding::{
    concise, estimate, interval, percent, significant, stated_percent, uncertainty, up_to,
    with_unit,
};
use crate::quantity::statistics::extent;
use crate::report::conformity;
use crate::report::document::{Headline, Tone};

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

fn of_measurement(stage: &Stage, m: &Measurement) -> Headline {
    let unit = &stage.measurand.unit;
    let shown = |u: f64| with_unit(uncertainty(u), unit);
    let failed = |name: &str| {
        stage.verdict.checks.iter().any(|c| {
            c.name == name
                && c.status == Status::Failed
                && c.measurement.as_ref().is_none_or(|other| *other == m.name)
        })
    };
    // A small u_model proves nothing while the calibration behind it does not stand.
    let doubt = ["slope", "domain", "independence", "coverage", "compatible"]
        .into_iter()
        .find(|name| failed(name));
    let verdict = match (failed("negligible"), doubt) {
        (_, Some("slope")) => {
            "The model does not follow the measurand: do not use this result.".into()
        }
        (_, Some("domain")) => {
            "Outside the calibrated domain: this uncertainty is not established.".into()
        }
        (true, _) => "The GUM assumption does not hold.".into(),
        (false, Some(check)) => {
            format!("The GUM assumption is not established: the {check} check fails.")
        }
        (false, None) => "The GUM assumption holds.".into(),
    };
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
        ["from the inputs".into(), shown(m.u_physical), relative],
        ["from the model".into(), shown(m.u_model), comparison],
    ];
    facts.extend(m.u_epistemic.map(|u| {
        [
            "epistemic part".into(),
            shown(u),
            "the spread of the ensemble's members".into(),
        ]
    }));
    facts.push([
        "of a level's mean".into(),
        shown(m.u_model_of_mean),
        "how well the curve is known, not one reading".into(),
    ]);
    facts.push([
        format!("{} interval", stated_percent(stage.coverage.probability)),
        with_unit(interval(m.interval, m.u_combined), unit),
        String::new(),
    ]);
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
        tone: Tone::of(!failed("negligible") && doubt.is_none()),
        facts,
    }
}

fn of_calibration(stage: &Stage) -> Headline {
    let (curve, unit) = (&stage.calibration.curve, &stage.measurand.unit);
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
            [
                "intercept".into(),
                with_unit(concise(curve.line.intercept, curve.line.u_intercept), unit),
                String::new(),
            ],
            [
                "slope".into(),
                concise(curve.line.slope, curve.line.u_slope),
                correction.into(),
            ],
            [
                "of a level's mean".into(),
                of_mean,
                "how well the curve is known, not one reading".into(),
            ],
        ],
    }
}
