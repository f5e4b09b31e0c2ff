//! The figures of an audit.

use super::tables::readings;
use crate::audit::{CorrectionMethod, Level, LinePoints, Measurement, Rates};
use crate::jobs::Stage;
use crate::learn::{Identification, LearningCurve};
use crate::quantity::Size;
use crate::quantity::rounding::stated_percent;
use crate::report::figure::{
    Axis, BLACK, BLUE, Chart, Colour, Figure, GREEN, GREY, Mark, ORANGE, PALE, PALETTE, Panel,
    Panels, RED, Series, in_unit,
};
use crate::report::typeset::Typeset;

/// A training run with fewer epochs than this has a dot at each.
const DOTTED_EPOCHS: usize = 15;

/// Sets two intervals beside each other within a category.
const SIDE_BY_SIDE: f64 = 0.12;

/// Shows deviations in percent when the target is relative, and otherwise in the unit.
#[derive(Debug)]
struct View<'a> {
    stage: &'a Stage,
    target: Option<Size>,
    relative: bool,
}

impl<'a> View<'a> {
    fn of(stage: &'a Stage) -> Self {
        let target = stage.target.as_ref().map(|ranges| ranges.target);
        let [low, high] = stage.calibration.curve.range;
        Self {
            stage,
            target,
            relative: matches!(target, Some(Size::Relative(_))) && low * high > 0.0,
        }
    }

    fn scaled(&self, deviation: f64, at: f64) -> f64 {
        if self.relative {
            100.0 * deviation / at.abs()
        } else {
            deviation
        }
    }

    fn label(&self, markup: &str) -> Typeset {
        Typeset::markup(markup).per_unit(if self.relative {
            "%"
        } else {
            &self.stage.measurand.unit
        })
    }

    fn references(&self) -> Axis {
        let measurand = &self.stage.measurand;
        Axis::linear(in_unit("reference value", &measurand.unit))
    }

    /// The model's uncertainty is a function of the estimate, which a measurement has.
    fn estimates(&self) -> Axis {
        Axis::linear(in_unit("estimate", &self.stage.measurand.unit))
    }

    fn curve(&self, markup: &str, mark: Mark, colour: Colour, f: impl Fn(f64) -> f64) -> Series {
        Series::curve(
            Typeset::markup(markup),
            mark,
            colour,
            self.stage.calibration.curve.range,
            |y| self.scaled(f(y), y),
        )
    }

    fn target(&self, label: &str, sign: f64) -> Option<Series> {
        self.target
            .map(|target| self.curve(label, Mark::Dashed, BLACK, |y| sign * target.at(y)))
    }
}

/// The levels that have a say in the line.
fn shown_levels(stage: &Stage) -> impl Iterator<Item = &Level> {
    let calibration = &stage.calibration;
    let is_shown = |level: &&Level| level.in_line || calibration.line_through == LinePoints::Rows;
    calibration.levels.iter().filter(is_shown)
}

pub fn model_uncertainty(stage: &Stage, prefix: &str) -> Figure {
    let view = View::of(stage);
    let curve = &stage.calibration.curve;
    let of_mean = curve
        .u_means
        .iter()
        .map(|&(at, _)| (at, view.scaled(curve.u_model_of_mean(at), at)));
    let physical = stage
        .measurements
        .iter()
        .filter(|m| m.u_physical > 0.0)
        .map(|m| (m.estimate, view.scaled(m.u_physical, m.estimate)));
    let mut series = vec![
        view.curve("u_model", Mark::Line, RED, |y| curve.u_model(y)),
        Series::new(
            Typeset::markup("u_model_of_mean"),
            Mark::Dots,
            ORANGE,
            of_mean,
        ),
    ];
    series.extend(view.target("target", 1.0));
    series.push(Series::new(
        Typeset::markup("u_physical"),
        Mark::Dots,
        BLUE,
        physical,
    ));
    Chart { x: view.estimates(), y: Axis::logarithmic(view.label("standard uncertainty")), series }
        .figure(format!("{prefix}uncertainty"), "The model's uncertainty over the range: for one typical measurement (u_model) and for a level's mean (u_model_of_mean).")
}

pub fn bias(stage: &Stage, prefix: &str) -> Figure {
    let view = View::of(stage);
    let line = &stage.calibration.curve.line;
    let calibration = &stage.calibration;
    let biases = |label: &str, colour, bias: fn(&Level) -> f64| {
        let point = |level: &Level| {
            let at = level.reference;
            let u = level.u_mean.unwrap_or(0.0);
            let ends = [bias(level) - u, bias(level) + u];
            (
                (at, view.scaled(bias(level), at)),
                ends.map(|end| view.scaled(end, at)),
            )
        };
        Series::with_errors(label, colour, shown_levels(stage).map(point))
    };
    let mut series = vec![
        Series::rules("", Mark::AtY, GREY, [0.0]),
        view.curve("the line", Mark::Line, RED, |y| {
            line.intercept + (line.slope - 1.0) * y
        }),
        biases("before correction", BLUE, |level| level.bias),
    ];
    if calibration.curve.correction.method() != CorrectionMethod::None {
        series.push(biases("after correction", GREEN, |level| {
            level.corrected_bias
        }));
    }
    series.extend(
        view.target("± target", 1.0)
            .into_iter()
            .chain(view.target("", -1.0)),
    );
    Chart {
        x: view.references(),
        y: Axis::linear(view.label("bias")),
        series,
    }
    .figure(
        format!("{prefix}bias"),
        "Mean prediction minus reference at each level, ± u_mean.",
    )
}

pub fn line(stage: &Stage, prefix: &str) -> Figure {
    let curve = &stage.calibration.curve;
    let levels = &stage.calibration.levels;
    let fitted = levels.iter().filter(|level| level.in_line).map(|level| {
        (
            (level.reference, level.mean),
            [-1.0, 1.0].map(|side| level.mean + side * level.s.unwrap_or(0.0)),
        )
    });
    let series = vec![
        Series::new(
            "prediction = reference",
            Mark::Dashed,
            BLACK,
            curve.range.map(|y| (y, y)),
        ),
        Series::new(
            "calibration line",
            Mark::Line,
            RED,
            curve
                .range
                .map(|y| (y, curve.line.intercept + curve.line.slope * y)),
        ),
        Series::with_errors(Typeset::markup("level's mean ± *s*"), BLUE, fitted),
        Series::new(
            "too few instances",
            Mark::Dots,
            GREY,
            levels
                .iter()
                .filter(|level| !level.in_line)
                .map(|level| (level.reference, level.mean)),
        ),
    ];
    Chart {
        x: View::of(stage).references(),
        y: Axis::linear(in_unit("mean prediction", &stage.measurand.unit)),
        series,
    }
    .figure(
        format!("{prefix}calibration-line"),
        "The calibration line, and the levels' mean predictions.",
    )
}

pub fn comparison(stage: &Stage, m: &Measurement, prefix: &str) -> Figure {
    let mut bars = vec![
        ("from the inputs", m.u_physical, BLUE),
        ("from the model", m.u_model, RED),
    ];
    bars.extend(m.u_epistemic.map(|u| ("epistemic part", u, GREEN)));
    bars.extend([
        ("combined", m.u_combined, GREY),
        ("of a level's mean", m.u_model_of_mean, ORANGE),
    ]);
    let mut series: Vec<_> = bars
        .iter()
        .enumerate()
        .map(|(i, &(_, u, colour))| Series::new("", Mark::Bars, colour, [(u, i as f64)]))
        .collect();
    series.push(Series::rules(
        "negligible up to here",
        Mark::AtX,
        BLACK,
        [stage.negligible_ratio * m.u_physical],
    ));
    Chart {
        x: Axis::from_zero(in_unit("standard uncertainty", &stage.measurand.unit)),
        y: Axis::categories(bars.iter().map(|&(label, ..)| label)),
        series,
    }
    .figure(
        format!("{prefix}comparison"),
        "The two uncertainties side by side. The GUM assumption holds if the model's bar ends before the dashed line.",
    )
}

pub fn distribution(stage: &Stage, m: &Measurement, prefix: &str) -> Figure {
    let measurand = &stage.measurand;
    let mut series = Vec::new();
    series.extend(
        m.histogram
            .iter()
            .map(|bins| Series::histogram("inputs alone", Mark::Area, PALE, bins)),
    );
    series.extend(
        m.combined_histogram
            .iter()
            .map(|bins| Series::histogram("inputs and model", Mark::Line, RED, bins)),
    );
    series.push(Series::rules(
        format!("{} interval", stated_percent(stage.coverage.probability)),
        Mark::AtX,
        GREY,
        m.interval,
    ));
    series.push(Series::rules(
        "conventional model",
        Mark::AtX,
        BLACK,
        m.conventional.iter().map(|other| other.estimate),
    ));
    series.push(Series::rules(
        "reference value",
        Mark::AtX,
        GREEN,
        m.reference.iter().map(|other| other.estimate),
    ));
    Chart {
        x: Axis::linear(in_unit(&measurand.name, &measurand.unit)),
        y: Axis::of_density(&measurand.unit),
        series,
    }
    .figure(
        format!("{prefix}distribution"),
        "The distribution of the corrected output, with and without the model's own error.",
    )
}

/// The interval of a level's mean holds far fewer references. On one scale with the others, it
/// would hide their limits.
pub fn coverage(stage: &Stage, prefix: &str) -> Figure {
    let nominal = stage.coverage.probability;
    let label = format!("nominal {}", stated_percent(nominal));
    let [single, of_mean, conformal] = readings(stage);
    let upper = vec![
        Series::rules(label, Mark::AtY, BLACK, [100.0 * nominal]),
        held(single, RED, -SIDE_BY_SIDE),
        held(conformal, GREEN, SIDE_BY_SIDE),
    ];
    let lower = vec![held(of_mean, BLUE, 0.0)];
    let panels = [upper, lower].map(|series| Panel {
        title: String::new(),
        series,
    });
    let x = Axis::categories([
        "whole range",
        "lowest third",
        "middle third",
        "highest third",
    ]);
    let y = Axis::linear("references held / %");
    Panels::new(x, y, panels.into()).apart().figure(
        format!("{prefix}coverage"),
        "How often each interval held an unseen reference, with 95 % confidence limits. Each panel has its own scale.",
    )
}

fn held((name, reading): (&str, &Rates), colour: Colour, offset: f64) -> Series {
    let rates = [&reading.overall].into_iter().chain(&reading.thirds);
    let points = rates.enumerate().filter_map(|(i, rate)| {
        Some((
            (i as f64 + offset, 100.0 * rate.rate?),
            rate.interval.map(|end| 100.0 * end),
        ))
    });
    Series::with_errors(Typeset::markup(name), colour, points)
}

pub fn training(stage: &Stage, found: &Identification, prefix: &str) -> Figure {
    let mark = if found.history.len() < DOTTED_EPOCHS {
        Mark::DottedLine
    } else {
        Mark::Line
    };
    let series = vec![
        Series::new(
            "training rows",
            mark,
            BLUE,
            found.history.iter().map(|at| (at.epoch, at.training_rmse)),
        ),
        Series::new(
            "validation rows",
            mark,
            RED,
            found
                .history
                .iter()
                .filter_map(|at| Some((at.epoch, at.validation_rmse?))),
        ),
    ];
    Chart {
        x: Axis::from_zero("epoch"),
        y: Axis::logarithmic(in_unit("RMSE", &stage.measurand.unit)),
        series,
    }
    .figure(
        format!("{prefix}training"),
        "The training run. The weights with the lowest validation error are kept.",
    )
}

pub fn learning_curve(stage: &Stage, curve: &LearningCurve, prefix: &str) -> Figure {
    let series = vec![Series::new(
        "",
        Mark::DottedLine,
        BLUE,
        curve
            .points
            .iter()
            .map(|point| (point.rows as f64, point.rmse)),
    )];
    Chart {
        x: Axis::logarithmic("training rows"),
        y: Axis::from_zero(in_unit("validation RMSE", &stage.measurand.unit)),
        series,
    }
    .figure(
        format!("{prefix}learning-curve"),
        "The learning curve: the same model and the same number of steps, on fewer rows.",
    )
}

/// The stages that can share axes with the last one.
fn comparable(stages: &[Stage]) -> impl Iterator<Item = &Stage> {
    let unit = stages.last().map(|last| &last.measurand.unit);
    let is_alike = move |stage: &&Stage| Some(&stage.measurand.unit) == unit;
    stages.iter().filter(is_alike)
}

/// Figures 6 and 8 of Angrisani et al.
pub fn stages_calibration(stages: &[Stage]) -> Figure {
    let view = View::of(&stages[stages.len() - 1]);
    let panel = |(stage, letter): (&Stage, char)| {
        let marks = |markup: &str, colour, size: fn(&Level) -> Option<f64>| {
            let point = |level: &Level| {
                let at = level.reference;
                Some((at, view.scaled(size(level)?, at)))
            };
            let points = shown_levels(stage).filter_map(point);
            Series::new(Typeset::markup(markup), Mark::Dots, colour, points)
        };
        let mut series = vec![
            Series::rules("", Mark::AtY, GREY, [0.0]),
            marks("bias", BLUE, |level| Some(level.bias)),
            marks("standard uncertainty u_mean", RED, |level| level.u_mean),
        ];
        // Each stage is held to its own target, on the scale of the last.
        let own = View {
            relative: view.relative,
            ..View::of(stage)
        };
        series.extend(own.target("target", 1.0));
        Panel {
            title: format!("({letter}) {}", stage.stage),
            series,
        }
    };
    let panels = comparable(stages).zip(('a'..='z').cycle()).map(panel);
    let y = Axis::linear(view.label("bias, u_mean"));
    Panels::new(view.references(), y, panels.collect()).figure(
        "stages-calibration",
        "The calibration of each stage's model: the bias before correction, and the standard uncertainty of the mean prediction, at each level.",
    )
}

pub fn stages(stages: &[Stage]) -> Figure {
    let view = View::of(&stages[stages.len() - 1]);
    let of_stage = |(stage, &colour): (&Stage, _)| {
        let curve = &stage.calibration.curve;
        Series::curve(&stage.stage, Mark::Line, colour, curve.range, |y| {
            view.scaled(curve.u_model(y), y)
        })
    };
    let series = comparable(stages)
        .zip(PALETTE.iter().cycle())
        .map(of_stage)
        .chain(view.target("target", 1.0))
        .collect();
    Chart {
        x: view.estimates(),
        y: Axis::logarithmic(view.label("u_model")),
        series,
    }
    .figure(
        "stages",
        "The model's uncertainty in one measurement, at each stage.",
    )
}
