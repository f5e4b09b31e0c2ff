//! The figures of the errors: beside their stated interval, over time, and with age.

use crate::audit::{Drift, ModelBudget, Point, Profile};
use crate::jobs::Stage;
use crate::quantity::rounding::stated_percent;
use crate::quantity::time::TimeScale;
use crate::report::figure::{
    Axis, BLACK, BLUE, Chart, Figure, GREEN, GREY, Mark, RED, SKY, Series, TimeAxis, in_unit,
};
use crate::report::typeset::Typeset;

/// The errors, with the interval on both sides of zero. `place` puts a point on the x axis.
fn errors_and_band(stage: &Stage, profile: &Profile, place: impl Fn(f64) -> f64) -> Vec<Series> {
    let scaled = |points: &[Point], sign: f64| -> Vec<_> {
        points
            .iter()
            .map(|point| (place(point.at), sign * point.value))
            .collect()
    };
    let interval = format!(
        "stated {} interval",
        stated_percent(stage.coverage.probability)
    );
    vec![
        Series::new("error", Mark::Dots, SKY, scaled(&profile.errors, 1.0)),
        Series::rules("", Mark::AtY, GREY, [0.0]),
        Series::new(interval, Mark::Line, RED, scaled(&profile.expanded, 1.0)),
        Series::new("", Mark::Line, RED, scaled(&profile.expanded, -1.0)),
    ]
}

fn error_axis(stage: &Stage) -> Axis {
    Axis::linear(in_unit("estimate − reference", &stage.measurand.unit))
}

/// Against the estimate, and against each input that matters.
pub fn profiles(stage: &Stage, prefix: &str) -> Vec<Figure> {
    let profiles = &stage.calibration.profiles;
    let axis = |profile: &Profile, label: Typeset| {
        let mut axis = Axis::categories(&profile.categories);
        axis.label = label;
        axis
    };
    let chart = |profile: &Profile, label: Typeset| Chart {
        x: axis(profile, label),
        y: error_axis(stage),
        series: errors_and_band(stage, profile, |at| at),
    };
    let mut figures =
        vec![chart(&profiles.by_estimate, in_unit("estimate", &stage.measurand.unit)).figure(
        format!("{prefix}errors"),
        "The errors of the estimates, with the interval of a typical instance at each estimate.",
    )];
    for (profile, number) in profiles.by_driver.iter().zip(1..) {
        figures.push(chart(profile, profile.name.as_str().into()).figure(
            format!("{prefix}errors-{number}"),
            format!(
                "The errors against {}, with the interval of a typical instance there.",
                profile.name
            ),
        ));
    }
    figures
}

pub fn over_time(stage: &Stage, scale: TimeScale, prefix: &str) -> Option<Figure> {
    let profiles = &stage.calibration.profiles;
    let profile = profiles.by_time.as_ref()?;
    let drift = stage.calibration.curve.drift.as_ref()?;
    let time = TimeAxis::new(scale, [drift.first, drift.last]);
    let mut series = errors_and_band(stage, profile, |at| time.place(at));
    let means = profiles
        .block_means
        .iter()
        .map(|mean| (time.place(mean.at), mean.value));
    series.push(Series::new(
        "mean of a block",
        Mark::DottedLine,
        BLACK,
        means,
    ));
    let chart = Chart {
        x: time.axis(),
        y: error_axis(stage),
        series,
    };
    Some(chart.figure(
        format!("{prefix}errors-over-time"),
        "The errors over the calibration's period. Drift is taken from the steps between the blocks' means.",
    ))
}

pub fn against_age(stage: &Stage, drift: &Drift, scale: TimeScale, prefix: &str) -> Figure {
    let curve = &stage.calibration.curve;
    let estimate = stage.calibration.profiles.typical_estimate;
    let time = TimeAxis::new(scale, [drift.first, drift.last]);
    let span = time.length(drift.span);
    let part = |label: &str, colour, size: fn(&ModelBudget) -> f64| {
        Series::curve(
            Typeset::markup(label),
            Mark::Line,
            colour,
            [0.0, span],
            |age| size(&curve.typical_budget(estimate, Some(drift.last + drift.span * age / span))),
        )
    };
    let target = stage.target.iter().map(|ranges| ranges.target.at(estimate));
    let series = vec![
        part("u_model", RED, ModelBudget::u),
        part("scatter", BLUE, |budget| budget.scatter.u),
        part("drift", GREEN, |budget| budget.drift),
        Series::rules("target", Mark::AtY, BLACK, target),
    ];
    Chart {
        x: time.axis_of_ages(),
        y: Axis::from_zero(in_unit("standard uncertainty", &stage.measurand.unit)),
        series,
    }
    .figure(
        format!("{prefix}uncertainty-with-age"),
        "The model's uncertainty in a typical reading, up to the greatest age that the calibration supports.",
    )
}
