//! The figures on a classifier's PMFs.

use super::tables;
use crate::jobs::Evaluation;
use crate::nominal::{Assessment, ClassCalibration, Confusion, Reliability};
use crate::propagate::Histogram;
use crate::quantity::rounding::estimate;
use crate::quantity::statistics::Rate;
use crate::report::figure::{
    Axis, BLACK, BLUE, Chart, Figure, Grid, Margin, Mark, PALETTE, Panel, Panels, Plot, Series,
};
use crate::report::table::{Entry, Table};

/// With more classes than this, only the table is legible.
const MOST_CLASSES: usize = 16;
/// The numbers of rows stand above the highest share.
const COUNTS_HEIGHT: f64 = 1.12;
/// The share in a bin of fewer rows is mostly noise.
const FEWEST_IN_BIN: usize = 10;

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
    Chart {
        x: Axis::linear("probability").between([0.0, 1.0]),
        y: Axis::categories(&evaluation.assessment.classes),
        series: vec![bars],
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
                rate.rate
                    .map_or("–".into(), |rate| estimate(100.0 * rate, 1.0))
            })
            .collect()
    };
    if classes.len() > MOST_CLASSES {
        return None;
    }
    let grid = Grid {
        names: classes.into(),
        counts: confusion.counts.clone(),
        across: "predicted class".into(),
        down: "true class".into(),
        last_column: Margin {
            title: "recall /\u{a0}%".into(),
            texts: shown(&confusion.recall),
        },
        last_row: Margin {
            title: "precision /\u{a0}%".into(),
            texts: shown(&confusion.precision),
        },
    };
    let caption = "The confusion matrix. Recall is the share of a true class that is found; precision is the share of a predicted class that is right.";
    Some(Figure {
        caption: caption.into(),
        plot: Box::new(Plot::Grid(grid)),
        data: tables::confusion(classes, confusion, prefix),
    })
}

/// A count in at most four characters.
fn brief(count: usize) -> String {
    match count {
        0..10_000 => count.to_string(),
        10_000..999_500 => format!("{:.0}k", count as f64 / 1e3),
        999_500..9_950_000 => format!("{:.1}M", count as f64 / 1e6),
        _ => format!("{:.0}M", count as f64 / 1e6),
    }
}

fn diagonal() -> Series {
    let ends = [(0.0, 0.0), (1.0, 1.0)];
    Series::new("true probabilities", Mark::Dashed, BLACK, ends)
}

pub fn reliability(reliability: &Reliability, prefix: &str) -> Figure {
    let bins = || reliability.bins.iter();
    let points = bins()
        .filter_map(|bin| Some(((bin.confidence, bin.accuracy.rate?), bin.accuracy.interval)));
    let counts = bins().map(|bin| ((bin.middle(), COUNTS_HEIGHT), brief(bin.accuracy.count)));
    let chart = Chart {
        x: Axis::from_zero("confidence"),
        y: Axis::from_zero("share that is right"),
        series: vec![
            diagonal(),
            Series::with_errors("observed, with 95 % limits", BLUE, points),
            Series::texts(counts),
        ],
    };
    let rows = bins().map(|bin| {
        let [low, high] = bin.accuracy.interval.map(|end| Entry::up_to(end, 12));
        let confidence = Entry::up_to(bin.confidence, 12);
        let share = Entry::up_to(bin.accuracy.rate, 12);
        [confidence, share, low, high, bin.accuracy.count.into()]
    });
    let name = format!("{prefix}reliability");
    let columns = ["confidence", "share that is right", "low", "high", "rows"];
    let caption = "The reliability diagram, with the number of rows above each bin. Points below \
                   the line are overconfident.";
    Figure {
        data: Table::new(&name, columns, rows),
        ..chart.figure(name, caption)
    }
}

/// Of the classes that are furthest from calibrated, as many as there are colours.
pub fn reliability_by_class(classes: &[ClassCalibration], prefix: &str) -> Option<Figure> {
    let mut worst: Vec<_> = classes.iter().filter(|c| !c.bins.is_empty()).collect();
    worst.sort_by(|a, b| b.excess().total_cmp(&a.excess()));
    let mut series = vec![diagonal()];
    for (class, colour) in worst.iter().zip(PALETTE) {
        let filled = class
            .bins
            .iter()
            .filter(|b| b.accuracy.count >= FEWEST_IN_BIN);
        let points = filled.filter_map(|bin| Some((bin.confidence, bin.accuracy.rate?)));
        series.push(Series::new(&class.class, Mark::DottedLine, colour, points));
    }
    let chart = Chart {
        x: Axis::from_zero("probability of the class"),
        y: Axis::from_zero("share that has the class"),
        series,
    };
    let which = if worst.len() > PALETTE.len() {
        "the worst classes"
    } else {
        "each class"
    };
    let caption = format!(
        "The reliability of {which}, in bins of {FEWEST_IN_BIN} rows or more. Below the line, a \
         class is rarer than its probability says."
    );
    (!worst.is_empty()).then(|| chart.figure(format!("{prefix}reliability-by-class"), caption))
}

/// The share of the rows in each of equal bins from 0 to 1.
fn percentages(counts: &[usize]) -> Series {
    let rows = counts.iter().sum::<usize>().max(1) as f64;
    let bins = Histogram {
        start: 0.0,
        bin_width: 1.0 / counts.len() as f64,
        density: counts.iter().map(|&n| 100.0 * n as f64 / rows).collect(),
    };
    Series::histogram("", Mark::Area, BLUE, &bins)
}

pub fn dispersion(found: &Assessment, prefix: &str) -> Figure {
    let mut panels = Vec::new();
    let mut rows = Vec::new();
    for (key, summary) in &found.statistics {
        let name = tables::spelt(key);
        let counts = &summary.histogram;
        let edge = |bin: usize| Entry::up_to(bin as f64 / counts.len() as f64, 12);
        for (bin, &count) in counts.iter().enumerate() {
            rows.push([name.as_str().into(), edge(bin), edge(bin + 1), count.into()]);
        }
        panels.push(Panel {
            title: name,
            series: vec![percentages(counts)],
        });
    }
    let columns = ["statistic", "from", "to", "rows"];
    let x = Axis::linear("value of the statistic").between([0.0, 1.0]);
    let panels = Panels::new(x, Axis::from_zero("rows / %"), panels);
    Figure {
        caption: "The histograms of the statistics of dispersion, from 0 for a certain class to 1 \
                  for a uniform PMF."
            .into(),
        plot: Box::new(Plot::Panels(panels.small())),
        data: Table::new(format!("{prefix}dispersion"), columns, rows),
    }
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
