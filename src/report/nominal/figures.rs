//! The figures on a classifier's PMFs.

use super::tables;
use crate::jobs::Evaluation;
use crate::nominal::{Assessment, Confusion, Reliability};
use crate::quantity::rounding::estimate;
use crate::quantity::statistics::Rate;
use crate::report::figure::{Axis, BLACK, BLUE, Chart, Figure, Grid, Margin, Mark, Series};

/// With more classes than this, only the table is legible.
const MOST_CLASSES: usize = 16;

pub fn pmf(evaluation: &Evaluation, prefix: &str) -> Figure {
    let bars = Series::new(
        "",
        Mark::Bars,
        BLUE,
        evaluation
            .pmfs
            .iter()
            .flatten()
            .enumerate()
            .map(|(class, &p)| (p, class as f64)),
    );
    // A line of one point draws nothing, but takes the axis up to a probability of 1.
    let series = vec![bars, Series::new("", Mark::Line, BLACK, [(1.0, 0.0)])];
    Chart {
        x: Axis::from_zero("probability"),
        y: Axis::categories(&evaluation.assessment.classes),
        series,
    }
    .figure(
        format!("{prefix}pmf"),
        format!("The PMF {}", evaluation.name),
    )
}

pub fn confusion(classes: &[String], confusion: &Confusion, prefix: &str) -> Option<Figure> {
    let shown = |rates: &[Rate]| {
        rates
            .iter()
            .map(|rate| {
                rate.rate.map_or("–".into(), |rate| {
                    format!("{} %", estimate(100.0 * rate, 1.0))
                })
            })
            .collect()
    };
    if classes.len() > MOST_CLASSES {
        return None;
    }
    let grid = Grid {
        names: classes,
        counts: &confusion.counts,
        across: "predicted class",
        down: "true class",
        last_column: Margin {
            title: "recall",
            texts: shown(&confusion.recall),
        },
        last_row: Margin {
            title: "precision",
            texts: shown(&confusion.precision),
        },
    };
    let caption = "The confusion matrix. Recall is the share of a true class that is found; precision is the share of a predicted class that is right.";
    Some(Figure {
        caption: caption.into(),
        scene: grid.scene(),
        data: tables::confusion(classes, confusion, prefix),
    })
}

pub fn reliability(reliability: &Reliability, prefix: &str) -> Figure {
    let bins = reliability
        .bins
        .iter()
        .filter_map(|bin| Some(((bin.confidence, bin.accuracy.rate?), bin.accuracy.interval)));
    let series = vec![
        Series::new(
            "true probabilities",
            Mark::Dashed,
            BLACK,
            [(0.0, 0.0), (1.0, 1.0)],
        ),
        Series::with_errors("observed, with 95 % limits", BLUE, bins),
    ];
    Chart {
        x: Axis::from_zero("confidence"),
        y: Axis::from_zero("share that is right"),
        series,
    }
    .figure(
        format!("{prefix}reliability"),
        "The reliability diagram. Points below the line are overconfident.",
    )
}

pub fn rejection(found: &Assessment, prefix: &str) -> Figure {
    let series = vec![Series::new(
        "",
        Mark::DottedLine,
        BLUE,
        found
            .rejection
            .iter()
            .map(|point| (100.0 * point.set_aside, point.loss)),
    )];
    Chart {
        x: Axis::from_zero("rows set aside / %"),
        y: Axis::from_zero("loss on the rest"),
        series,
    }
    .figure(
        format!("{prefix}rejection"),
        "The loss when the rows of highest entropy are set aside.",
    )
}
