//! The report of routine measurements.

use super::document::{Block, Document, Headline, Tone, per_unit};
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::error::counted;
use crate::quantity::rounding::{interval, stated_percent};
use crate::study::{Measurements, Outcome};

const ROWS_ON_SCREEN: usize = 10;

fn headline(found: &Measurements) -> Headline {
    let verdict = match found.rows_outside_domain {
        0 => "All lie in the calibrated domain.".into(),
        outside => format!("Outside the calibrated domain: {outside}."),
    };
    let mut facts: Vec<_> = found
        .uncertainty_from
        .iter()
        .map(|(name, origin)| [format!("u({name})"), origin.clone(), String::new()])
        .collect();
    facts.extend(
        (found.rows_left_out > 0).then(|| ["left out".into(), counted(found.rows_left_out, "bad row"), String::new()]),
    );
    Headline {
        label: String::new(),
        result: format!("{} for {}", found.measurand.name, counted(found.rows, "row")),
        verdict,
        tone: Tone::of(found.rows_outside_domain == 0),
        facts,
    }
}

fn first_rows(found: &Measurements, most: usize) -> Table {
    let rows = found.measurements.iter().take(most).map(|row| {
        let u = row.u_combined.unwrap_or(0.0);
        let [physical, model, combined] = [row.u_physical, row.u_model, row.u_combined].map(Entry::uncertainty);
        let ends = row.interval.map_or(String::new(), |ends| interval(ends, u));
        [
            (row.line as usize).into(),
            Entry::estimate(row.estimate, u),
            physical,
            model,
            combined,
            ends.into(),
            Entry::from(row.note.as_str()).toned(Tone::Bad),
        ]
    });
    let columns = [
        "line",
        &per_unit("estimate", &found.measurand.unit),
        "u_physical",
        "u_model",
        "u_combined",
        &format!("{} interval", stated_percent(found.coverage_probability)),
        "note",
    ];
    Table::new("first-rows", columns, rows).trimmed(|_| true)
}

pub fn summary(found: &Measurements) -> String {
    let mut screen = Screen::default();
    screen.headline(&headline(found));
    screen.gap();
    screen.table(&first_rows(found, ROWS_ON_SCREEN));
    if found.rows > ROWS_ON_SCREEN {
        screen.line(&format!("  and {} more", found.rows - ROWS_ON_SCREEN));
    }
    screen.gap();
    screen.finish()
}

pub fn document(outcome: &Outcome<Measurements>) -> Document {
    let (found, mut document) = (&outcome.findings, Document::new(outcome));
    document.headlines.push(headline(found));
    document.advice.extend(
        (found.rows_outside_domain > 0)
            .then(|| "Do not rely on the flagged rows until the model is calibrated with instances like them.".into()),
    );
    let limits = [
        format!("Model: {}.", found.model),
        format!(
            "u_physical is the standard deviation of {} draws of each row's inputs through the model and its correction. u_model comes from the calibration.",
            found.draws
        ),
        "The interval is the estimate ± k·u_combined, which takes the result as roughly normal.".into(),
        "The model's errors are alike for rows that are alike, so they do not average out.".into(),
    ];
    document.blocks.extend([
        Block::Heading("The first rows".into()),
        Block::Table(first_rows(found, 100)),
        Block::Heading("Assumptions and limits".into()),
        Block::List(limits.into()),
    ]);
    document
}
