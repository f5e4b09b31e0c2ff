//! The report's account of a calibration: the line, the correction, the errors and their drift.

use super::{error_figures, figures, tables};
use crate::audit::{
    Calibration, CorrectionMethod, Curve, Growth, HeldOut, Judgement, LinePoints, ModelSdAudit,
    Span,
};
use crate::error::counted;
use crate::jobs::Stage;
use crate::quantity::rounding::{
    concise, degrees_of_freedom, percent, significant, stated_percent, uncertainty, up_to,
    with_unit,
};
use crate::report::document::Block;

/// Below this p-value, the lack-of-fit test says that the levels are not on a line.
const LACK_OF_FIT_LEVEL: f64 = 0.05;
/// A longer table of groups is folded away.
const MOST_UNFOLDED_GROUPS: usize = 6;

pub fn blocks(stage: &Stage, prefix: &str) -> Vec<Block> {
    [
        of_line(stage, prefix),
        of_correction(stage, prefix),
        of_errors(stage, prefix),
        of_drift(stage, prefix),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub fn correction_in_words(curve: &Curve) -> &'static str {
    match curve.correction.method() {
        CorrectionMethod::Line => "by the line: (prediction − intercept)/slope",
        CorrectionMethod::Curve => "by a monotone curve",
        _ => "no correction is applied",
    }
}

pub fn held_out_in_words(held_out: HeldOut) -> &'static str {
    match held_out {
        HeldOut::Rows => "rows",
        HeldOut::Levels => "whole levels",
        HeldOut::Groups => "whole groups",
        HeldOut::LaterRows => "later rows",
    }
}

fn of_line(stage: &Stage, prefix: &str) -> Vec<Block> {
    let performance = tables::performance(stage, prefix);
    vec![
        Block::Subheading("Calibration".into()),
        Block::Text(line_in_words(&stage.calibration, &stage.measurand.unit)),
        Block::Figure(figures::line(stage, prefix)),
        Block::Folded("The levels".into(), tables::levels(stage, prefix)),
        Block::Text("The bias is the mean error. The standard error of prediction (SEP) is the errors' standard deviation. The ratio of performance to deviation (RPD) is the references' standard deviation over the SEP. The corrected values come from corrections fitted without the rows that they are judged on.".into()),
        if stage.calibration.by_group.len() > MOST_UNFOLDED_GROUPS {
            Block::Folded("The statistics, overall and by group".into(), performance)
        } else {
            Block::Table(performance)
        },
    ]
}

fn line_in_words(calibration: &Calibration, unit: &str) -> String {
    let line = &calibration.curve.line;
    let [[_, covariance], _] = line.covariance;
    let width = (calibration.level_width).map_or(String::new(), |width| {
        format!(" of width {}", with_unit(up_to(width, 6), unit))
    });
    let (small, points) = match calibration.line_through {
        LinePoints::Levels if calibration.levels_left_out == 0 => {
            (String::new(), "the levels' mean predictions")
        }
        LinePoints::Levels => (
            format!(
                ", of which {} have too few instances for the line",
                calibration.levels_left_out
            ),
            "the levels' mean predictions",
        ),
        LinePoints::Rows => (
            ", which are too few to fit a line through their means".into(),
            "the predictions",
        ),
    };
    let mut text = format!(
        "{} instances form {}{width}{small}. The {} least-squares line through {points} has the intercept {} and the slope {}, with a covariance of {}.",
        calibration.instances,
        counted(calibration.levels.len(), "level"),
        line.weighting.name(),
        with_unit(concise(line.intercept, line.u_intercept), unit),
        concise(line.slope, line.u_slope),
        with_unit(significant(covariance, 2), unit)
    );
    if let Some(test) = line.lack_of_fit {
        let meaning = if test.p_value < LACK_OF_FIT_LEVEL {
            "the levels do not lie on a straight line"
        } else {
            "a straight line fits"
        };
        text += &format!(
            " The lack-of-fit test gives χ² = {} with {} degrees of freedom (p = {}): {meaning}.",
            significant(test.chi_squared, 3),
            test.dof,
            significant(test.p_value, 2)
        );
    }
    text
}

fn of_correction(stage: &Stage, prefix: &str) -> Vec<Block> {
    let calibration = &stage.calibration;
    let shown = |rmse: f64| with_unit(significant(rmse, 3), &stage.measurand.unit);
    let meaning = match calibration.curve.correction.method() {
        CorrectionMethod::Line => {
            "Predictions are corrected by the line: estimate = (prediction − intercept)/slope. That removes the bias at every reference value. Where the model explains only part of the references' spread, it also enlarges the scatter."
        }
        CorrectionMethod::Curve => {
            "Predictions are corrected by a monotone curve of reference against prediction. That is best for readings spread like the calibration's. Where the scatter is large, estimates near the ends of the range stay biased towards its middle."
        }
        _ => {
            "Predictions are not corrected. That is best for readings spread like the calibration's. Where the line's slope is below 1, estimates near the ends of the range are biased towards its middle."
        }
    };
    let [low, high] = calibration
        .rmse_corrected_interval
        .map(|limit| significant(limit, 3));
    let text = format!(
        "{meaning} The RMSE is {} before and {} after (confidence limits {low} and {high}). Each correction below was tried on {} that it was not fitted to, and its RMSE is of those alone. Unless one is asked for, the simplest is taken that is not clearly worse than the best.",
        shown(calibration.errors.rmse),
        shown(calibration.rmse_corrected),
        held_out_in_words(calibration.held_out)
    );
    vec![
        Block::Subheading("Correction".into()),
        Block::Text(text),
        Block::Table(tables::corrections(stage, prefix)),
        Block::Figure(figures::bias(stage, prefix)),
    ]
}

fn of_errors(stage: &Stage, prefix: &str) -> Vec<Block> {
    let calibration = &stage.calibration;
    let unit = &stage.measurand.unit;
    let mut blocks = vec![
        Block::Subheading("The size of the error".into()),
        Block::Text(error_model_in_words(calibration, unit)),
    ];
    let probability = stage.coverage.probability;
    let of_sd = |audit| Block::Text(model_sd_in_words(audit, probability));
    blocks.extend(calibration.model_sd.as_ref().map(of_sd));
    if let Some(ranges) = &stage.target {
        let [single, of_mean] =
            [&ranges.single, &ranges.of_mean].map(|spans| Span::describe(spans, unit));
        blocks.push(Block::Text(format!(
            "By u_model the target of {} is {single}. By u_model_of_mean it is {of_mean}.",
            ranges.target.describe(unit)
        )));
    }
    blocks.extend(super::categories::blocks(stage, prefix));
    blocks.push(Block::Figure(figures::model_uncertainty(stage, prefix)));
    blocks.extend(
        error_figures::profiles(stage, prefix)
            .into_iter()
            .map(Block::Figure),
    );
    blocks
}

fn error_model_in_words(calibration: &Calibration, unit: &str) -> String {
    let curve = &calibration.curve;
    let Some(model) = &curve.error_model else {
        return "The scatter is that of the instances with a similar estimate.".into();
    };
    let mut sentences = vec![match model.growth {
        Growth::Nothing if calibration.drivers.is_empty() => {
            "The errors are about equally large everywhere.".into()
        }
        Growth::Nothing => "The errors are not equally large everywhere.".into(),
        Growth::Estimate { .. } => "The errors grow with the estimate.".into(),
        Growth::ModelSd { .. } => {
            "The errors grow with the model's own standard deviation.".to_string()
        }
    }];
    if !calibration.drivers.is_empty() {
        let named: Vec<_> = (calibration.drivers.iter())
            .map(|driver| format!("{} ({})", driver.name, percent(driver.share, 2)))
            .collect();
        let evidence = if model.has_trees() {
            "Trees that were tested on instances they had not seen"
        } else {
            "The instances of each category"
        };
        sentences.push(format!(
            "{evidence} show that their size depends on: {}.",
            named.join(", ")
        ));
    }
    sentences.extend(calibration.noise.as_ref().map(|noise| {
        format!(
            "Stated noise of {} is taken out.",
            with_unit(uncertainty(noise.stated), unit)
        )
    }));
    sentences.extend(calibration.groups.as_ref().map(|parts| {
        format!(
            "The errors are {} between the {} groups, and {} within them.",
            with_unit(uncertainty(parts.u_between), unit),
            parts.count,
            with_unit(uncertainty(parts.u_within), unit)
        )
    }));
    let source = match model.shape {
        Some(_) => "the observed ratios of error to u_model",
        None => "Student's t",
    };
    sentences.push(format!(
        "The scatter has {} degrees of freedom, and the coverage factor comes from {source}.",
        degrees_of_freedom(curve.dof())
    ));
    sentences.join(" ")
}

fn model_sd_in_words(audit: &ModelSdAudit, probability: f64) -> String {
    let judgement = match audit.judgement {
        Judgement::TooSmall => "is too small",
        Judgement::AboutRight => "is not shown to be too small or too large",
        Judgement::TooLarge => "is too large",
    };
    let [low, high] = audit.interval.map(|limit| significant(limit, 2));
    let fate = if audit.used {
        "u_model follows it as far as the errors do"
    } else {
        "That is too little for u_model to follow it"
    };
    format!(
        "The model's own standard deviation {judgement}: the errors are {} times as large (confidence limits {low} and {high}), and its {} interval held {} of the references. Its rank correlation with the size of the error is {}. {fate}.",
        significant(audit.ratio, 2),
        stated_percent(probability),
        percent(audit.coverage.rate.unwrap_or(0.0), 3),
        significant(audit.correlation, 2)
    )
}

fn of_drift(stage: &Stage, prefix: &str) -> Vec<Block> {
    let calibration = &stage.calibration;
    let (Some(drift), Some(time)) = (&calibration.curve.drift, &stage.time) else {
        return Vec::new();
    };
    let scale = time.scale;
    let at = |time: f64| {
        let budget = calibration
            .curve
            .typical_budget(calibration.profiles.typical_estimate, Some(time));
        with_unit(uncertainty(budget.drift), &stage.measurand.unit)
    };
    let kind = if drift.trend != 0.0 {
        "The mean error moved in one direction throughout, and is taken to go on at that rate"
    } else if drift.rate > 0.0 {
        "The mean error wandered, and is taken to go on as a random walk"
    } else {
        "The mean error moved no more than chance explains"
    };
    let text = format!(
        "The calibration rows run from {} to {}. {kind}. For a typical reading, the standard uncertainty from drift is {} at the last row, and {} after another {}. Later readings are flagged.",
        scale.instant(drift.first),
        scale.instant(drift.last),
        at(drift.last),
        at(drift.end_of_span()),
        scale.duration(drift.span)
    );
    let mut blocks = vec![Block::Subheading("Drift".into()), Block::Text(text)];
    blocks.extend(when_to_recalibrate(stage).map(Block::Text));
    blocks.extend(error_figures::over_time(stage, scale, prefix).map(Block::Figure));
    blocks.push(Block::Figure(error_figures::against_age(
        stage, drift, scale, prefix,
    )));
    blocks
}

pub fn when_to_recalibrate(stage: &Stage) -> Option<String> {
    let drift = stage.calibration.curve.drift.as_ref()?;
    let scale = stage.time.as_ref()?.scale;
    let by = |age: f64| {
        format!(
            "within {} of the last calibration row, by {}",
            scale.duration(age),
            scale.instant_after(drift.last, age)
        )
    };
    Some(match stage.target.as_ref().and_then(|ranges| ranges.greatest_age) {
        Some(0.0) => "A typical reading misses the target from the start, so calibrating more often does not help.".into(),
        Some(age) => format!("To keep a typical u_model within the target, verify or calibrate again {}.", by(age)),
        None => format!("Verify or calibrate again {}. Drift was observed only for that long.", by(drift.span)),
    })
}
