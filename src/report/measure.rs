//! The report of routine measurements.

use super::document::{Block, Document, Fact, Headline, Tone, per_unit};
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::{Answer, JobResult, MeasuredRow, Measurements};
use crate::quantity::rounding::{degrees_of_freedom, interval, stated_percent};
use crate::quantity::time::TimeScale;

const ROWS_ON_SCREEN: usize = 10;
const ROWS_IN_REPORT: usize = 100;
const MOST_INPUTS_NAMED: usize = 20;

fn headline(found: &Measurements) -> Headline {
    let lacking = found.counts.rows_without_window;
    let outside = found.counts.rows_outside_domain - lacking;
    let verdict = match outside {
        0 if lacking > 0 => format!("Without a full window, and so without a result: {lacking}."),
        0 if found.are_probabilities => "The results hold for rows like the scored ones.".into(),
        0 => "All lie in the calibrated domain.".into(),
        outside => format!("Outside the calibrated domain: {outside}."),
    };
    let mut facts: Vec<_> = found
        .uncertainty_from
        .iter()
        .take(MOST_INPUTS_NAMED)
        .map(|(name, origin)| Fact::new(format!("u({name})"), origin.clone()))
        .collect();
    let unnamed = found.uncertainty_from.len() - facts.len();
    facts.extend((unnamed > 0).then(|| Fact::new("and", counted(unnamed, "more input"))));
    facts.extend(
        (found.rows_left_out > 0)
            .then(|| Fact::new("left out", counted(found.rows_left_out, "bad row"))),
    );
    if found.probe {
        let linear = counted(found.counts.rows_linear, "row");
        let text = format!("{linear} linear, {} drawn", found.counts.rows_drawn);
        facts.push(Fact::new("u_physical", text));
    }
    let window = found.window.iter();
    facts.extend(window.map(|window| Fact::new("window", window.describe())));
    Headline {
        label: String::new(),
        result: format!(
            "{} for {}",
            found.measurand.name,
            counted(found.counts.rows, "row")
        ),
        verdict,
        tone: Tone::of(found.counts.rows_outside_domain == 0),
        facts,
    }
}

fn answer_cells(answer: &Answer, scale: Option<TimeScale>) -> Vec<Entry> {
    match answer {
        Answer::Quantity(found) => {
            let u = found.u_combined.unwrap_or(0.0);
            let age = scale.zip(found.age).map(|(scale, age)| scale.duration(age));
            vec![
                Entry::estimate(found.estimate, u),
                Entry::uncertainty(found.u_physical),
                Entry::uncertainty(found.u_model),
                Entry::uncertainty(found.u_combined),
                Entry::uncertainty(found.expanded),
                Entry::significant(found.k, 3),
                Entry::optional(found.dof, degrees_of_freedom),
                Entry::prose(
                    found
                        .interval
                        .map_or(String::new(), |ends| interval(ends, u)),
                ),
                age.unwrap_or_default().into(),
                Entry::uncertainty(found.u_drift),
            ]
        }
        Answer::Class {
            modal_class,
            pmf,
            entropy,
            sdm,
            conformal_set,
            recalibrated,
        } => {
            let recalibrated = recalibrated.as_ref();
            let class = recalibrated.map_or("", |found| &found.modal_class);
            let probabilities = recalibrated.iter().flat_map(|found| &found.pmf);
            let highest = probabilities.map(|&(_, q)| q).reduce(f64::max);
            let confidence = pmf.iter().filter_map(|(_, p)| *p).reduce(f64::max);
            vec![
                modal_class.clone().unwrap_or_default().into(),
                Entry::significant(confidence, 3),
                Entry::significant(*entropy, 3),
                Entry::significant(*sdm, 3),
                conformal_set.clone().unwrap_or_default().into(),
                class.into(),
                Entry::significant(highest, 3),
            ]
        }
    }
}

fn first_rows(found: &Measurements, most: usize) -> Table {
    let cells = |row: &MeasuredRow| {
        [(row.line as usize).into()]
            .into_iter()
            .chain(answer_cells(&row.answer, found.time_scale))
            .chain([Entry::prose(row.note.as_str()).toned(Tone::Bad)])
            .collect()
    };
    let level = stated_percent(found.coverage_probability);
    let columns = match is_nominal(found) {
        true => [
            "line",
            "modal class",
            "confidence",
            "entropy",
            "SDM",
            &format!("{level} set"),
            "recalibrated class",
            "its confidence",
            "note",
        ]
        .map(String::from)
        .to_vec(),
        false => [
            "line",
            &per_unit("estimate", &found.measurand.unit),
            "u_physical",
            "u_model",
            "u_combined",
            "U",
            "k",
            "dof",
            &format!("{level} interval"),
            "age",
            "u_drift",
            "note",
        ]
        .map(String::from)
        .to_vec(),
    };
    Table::of_rows(
        "first-rows",
        columns,
        found.measurements.iter().take(most).map(cells).collect(),
    )
    .captioned("The results for the first rows of the table.")
    .trimmed()
}

fn is_nominal(found: &Measurements) -> bool {
    matches!(
        found.measurements.first(),
        Some(MeasuredRow {
            answer: Answer::Class { .. },
            ..
        })
    )
}

pub fn summary(found: &Measurements) -> String {
    let mut screen = Screen::default();
    screen.headline(&headline(found));
    screen.gap();
    let interval = format!("{} interval", stated_percent(found.coverage_probability));
    screen.table(&first_rows(found, ROWS_ON_SCREEN).without(&[&interval]));
    if found.counts.rows > ROWS_ON_SCREEN {
        screen.line(&format!(
            "  and {} more",
            found.counts.rows - ROWS_ON_SCREEN
        ));
    }
    screen.gap();
    screen.finish()
}

pub fn document(outcome: &JobResult<Measurements>) -> Document {
    let found = &outcome.findings;
    let mut document = Document::new(outcome);
    document.headlines.push(headline(found));
    document.advice.extend(
        (found.counts.rows_outside_domain > found.counts.rows_without_window)
            .then(|| "Do not rely on the flagged rows until the model is calibrated with instances like them.".into()),
    );
    let draws = found.draws.map_or(
        "enough draws to give it to 1 %, up to a limit".into(),
        |draws| format!("{draws} draws"),
    );
    let probes = if found.probe {
        "their slopes where probes show them to be linear, and elsewhere by "
    } else {
        ""
    };
    let method = match is_nominal(found) {
        true => format!(
            "Where inputs are uncertain, a row's PMF is the mean over {draws} of them. The conformal sets, which come from the raw PMF, and any recalibrated PMF hold for rows like those that the model was tested on."
        ),
        false => format!(
            "u_physical is propagated from each row's inputs through the model and its correction, by {probes}{draws}; u_model comes from the calibration. The interval is the estimate ± U, where U = k·u_combined. Where the draws are skewed, it comes from their quantiles, and U is its longer side."
        ),
    };
    let limits = [
        format!("Model: {}.", found.model),
        method,
        "The model's errors are alike for rows that are alike, so they do not average out.".into(),
    ];
    document.blocks.extend([
        Block::Heading("The first rows".into()),
        Block::Table(first_rows(found, ROWS_IN_REPORT)),
        Block::Heading("Assumptions and limits".into()),
        Block::List(limits.into()),
    ]);
    document
}
