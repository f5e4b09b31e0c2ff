//! The report of a check in service.

use super::checks;
use super::document::{Block, Document, Fact, Headline, Tone, per_unit};
use super::figure::{Axis, BLACK, BLUE, Chart, Figure, GREY, Mark, RED, Series, TimeAxis};
use super::statement::{Statement, effective_dof};
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::{ControlPoint, JobResult, Verified};
use crate::quantity::rounding::{concise, percent, significant, stated_percent, with_unit};

/// The chart shows at most this many references, evenly spread.
const MOST_POINTS: usize = 2000;
const ROWS_IN_REPORT: usize = 1000;

const LIMITS: [&str; 3] = [
    "The check covers only the range and the period of these references. It cannot foresee a fault that comes later.",
    "The references are taken as independent of the model. If they share an error, it shows as the model's, and a renewal copies it.",
    "A renewal moves every estimate by one offset. A change of sensitivity only widens the intervals, and needs a new calibration.",
];

fn headline(found: &Verified) -> Headline {
    let unit = &found.measurand.unit;
    let figures = &found.verification;
    let coverage = &figures.coverage;
    let mut facts = vec![
        Fact::new(
            "within the interval",
            percent(coverage.rate.unwrap_or(0.0), 3),
        )
        .remarking(format!(
            "{} is claimed",
            stated_percent(found.coverage_probability)
        )),
        Fact::new(
            "weighted mean error",
            with_unit(concise(figures.bias, figures.u_bias), unit),
        )
        .remarking("precise readings weigh more"),
        Fact::new("RMSE", with_unit(significant(figures.rmse, 3), unit)).remarking(format!(
            "the RMS of error/u is {}; it should be about 1",
            significant(figures.rms_standardised, 2)
        )),
    ];
    if let Some(renewal) = &found.renewal {
        let offset = with_unit(significant(renewal.offset, 2), unit);
        facts.push(Fact::new("renewed offset", offset).remarking("added to every estimate"));
        facts.push(
            Fact::new("renewed scale", significant(renewal.scale, 3))
                .remarking("multiplies the scatter"),
        );
    }
    facts.extend(
        (found.rows_left_out > 0)
            .then(|| Fact::new("left out", counted(found.rows_left_out, "row"))),
    );
    let (verdict, tone) = match found.verdict.passed {
        false => ("The stated uncertainty no longer holds.", Tone::Bad),
        true if figures.misses_too_many => (
            "Too few intervals held, although chance may explain it.",
            Tone::Plain,
        ),
        true => (
            "The references bear out the stated uncertainty.",
            Tone::Good,
        ),
    };
    Headline {
        label: String::new(),
        result: format!(
            "{} against {}",
            found.measurand.name,
            counted(found.rows, "later reference")
        ),
        verdict: verdict.into(),
        tone,
        facts,
    }
}

fn statement(found: &Verified) -> String {
    let figures = &found.verification;
    let mean_error = Statement {
        name: "Weighted mean error",
        unit: &found.measurand.unit,
        value: figures.bias,
        u: figures.u_bias,
        expanded: figures.expanded_bias,
        k: figures.k_bias,
        is_relative: false,
    };
    format!(
        "{} The factor is that of the t distribution with {} degrees of freedom, for a coverage \
         probability of about {}. An error is the estimate minus the reference, and its weight is \
         the inverse of its variance. This uncertainty covers only the errors that differ between \
         readings, and not an error that all the references share.",
        mean_error.sentence(),
        effective_dof(figures.dof_bias),
        stated_percent(found.coverage_probability)
    )
}

pub fn summary(found: &Verified) -> String {
    let mut screen = Screen::default();
    screen.headline(&headline(found));
    screen.gap();
    checks::show(&mut screen, &found.verdict.checks, false);
    screen.gap();
    for advice in &found.verdict.advice {
        screen.wrapped("", advice);
    }
    screen.gap();
    screen.finish()
}

fn control_chart(found: &Verified) -> Figure {
    let times = found.references.iter().filter_map(|point| point.time);
    let axis = found.time_scale.map(|scale| TimeAxis::new(scale, times));
    let place = |point: &ControlPoint| match (&axis, point.time) {
        (Some(axis), Some(time)) => (axis.place(time), point.normalised_error),
        _ => (point.line as f64, point.normalised_error),
    };
    let (within, outside): (Vec<_>, Vec<_>) =
        (found.references.iter()).partition(|point| point.normalised_error.abs() <= 1.0);
    let step = found.rows.div_ceil(MOST_POINTS);
    let limits = format!("{} interval", stated_percent(found.coverage_probability));
    let series = vec![
        Series::rules("", Mark::AtY, GREY, [0.0]),
        Series::rules(limits, Mark::AtY, BLACK, [-1.0, 1.0]),
        Series::new(
            "within",
            Mark::Dots,
            BLUE,
            within.into_iter().step_by(step).map(place),
        ),
        Series::new(
            "outside",
            Mark::Dots,
            RED,
            outside.into_iter().step_by(step).map(place),
        ),
    ];
    Chart {
        x: axis
            .as_ref()
            .map_or_else(|| Axis::linear("line of the table"), TimeAxis::axis),
        y: Axis::linear("error / expanded uncertainty"),
        series,
    }
    .figure(
        "control-chart",
        "Estimate minus reference, over its expanded uncertainty. A run on one side shows drift. Of many references, a sample is drawn.",
    )
}

fn references(found: &Verified) -> Table {
    let rows = found.references.iter().take(ROWS_IN_REPORT).map(|point| {
        let time = found.time_scale.zip(point.time);
        let is_within = point.normalised_error.abs() <= 1.0;
        [
            (point.line as usize).into(),
            time.map_or(String::new(), |(scale, time)| scale.instant(time))
                .into(),
            Entry::up_to(point.reference, 7),
            Entry::estimate(point.estimate, point.u),
            Entry::uncertainty(point.u),
            Entry::significant(point.normalised_error, 2).toned(if is_within {
                Tone::Plain
            } else {
                Tone::Bad
            }),
        ]
    });
    let reference = per_unit("reference", &found.measurand.unit);
    let columns = [
        "line",
        "time",
        &reference,
        "estimate",
        "u of the difference",
        "normalised error",
    ];
    Table::new("references", columns, rows).captioned("The later references beside their estimates. A normalised error between -1 and 1 is within the interval.").trimmed()
}

pub fn document(outcome: &JobResult<Verified>) -> Document {
    let found = &outcome.findings;
    let mut document = Document::new(outcome);
    document.headlines.push(headline(found));
    document.statements.push(statement(found));
    document.advice.clone_from(&found.verdict.advice);
    let title = if found.rows > ROWS_IN_REPORT {
        format!("The first {ROWS_IN_REPORT} references")
    } else {
        "The references".into()
    };
    document.blocks.extend([
        Block::evidence_heading(""),
        Block::Text(format!("Model: {}.", found.model)),
        Block::Table(checks::table(&found.verdict.checks, "", false)),
        Block::Figure(control_chart(found)),
        Block::Folded(title, references(found)),
    ]);
    let renewals = found.record.iter().flat_map(|record| &record.renewals);
    let history: Vec<_> = renewals
        .map(|renewal| {
            format!(
                "{} (SHA-256 {}) was renewed from {} of {}.",
                renewal.model,
                renewal.sha256,
                counted(renewal.rows, "reference"),
                renewal.table
            )
        })
        .collect();
    if !history.is_empty() {
        let heading = Block::Subheading("Where the renewed model comes from".into());
        document.blocks.extend([heading, Block::List(history)]);
    }
    document.add_limits(&LIMITS);
    document
}
