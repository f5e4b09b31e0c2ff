//! The index of the experiments.

use super::document::{Block, Document, Headline, Tone};
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::JobResult;
use crate::jobs::reproduce::{ExperimentResult, FigureComparison, Mark, Reproduction};
use crate::quantity::rounding::{estimate, up_to};
use crate::quantity::statistics::{extent, mean};

const MARKS: [(Mark, &str, Tone, &str); 3] = [
    (
        Mark::Agrees,
        "agrees",
        Tone::Good,
        "ours round to it, or lie on both sides of it over the seeds; a finding holds with every seed",
    ),
    (
        Mark::Differs,
        "differs",
        Tone::Bad,
        "with the reason where we know it",
    ),
    (
        Mark::OtherData,
        "other data",
        Tone::Plain,
        "the paper's data are not at hand, so the figures need not agree",
    ),
];

fn headline(found: &Reproduction) -> Headline {
    let marks: Vec<_> = found
        .experiments
        .iter()
        .flat_map(|experiment| &experiment.figures)
        .map(|figure| figure.mark)
        .collect();
    let fact = |(mark, name, _, meaning): (Mark, &str, Tone, &str)| {
        [
            name.into(),
            marks.iter().filter(|&&own| own == mark).count().to_string(),
            meaning.into(),
        ]
    };
    Headline {
        label: String::new(),
        result: counted(marks.len(), "published result"),
        verdict: if found.quick {
            "A quick run: one seed, and shortened training."
        } else {
            ""
        }
        .into(),
        tone: Tone::Plain,
        facts: MARKS.map(fact).into(),
    }
}

fn table(experiment: &ExperimentResult) -> Table {
    let row = |figure: &FigureComparison| {
        let ([least, most], count) = (extent(figure.ours.iter().copied()), figure.ours.len());
        // One digit more than was printed, unless the seeds leave that meaningless.
        let digits = figure
            .published
            .iter()
            .flat_map(|printed| printed.trim_start_matches(['0', '.']).bytes())
            .filter(u8::is_ascii_digit)
            .count()
            + 1;
        // The order of a sum also changes with the seed, which is no spread.
        let varies = most - least > 1e-9 * most.abs();
        let show = |value| {
            if varies {
                estimate(value, most - least)
            } else {
                up_to(value, digits)
            }
        };
        let (ours, range) = match (
            &figure.published,
            figure.ours.iter().filter(|&&holds| holds == 1.0).count(),
        ) {
            (Some(_), _) if varies => (
                Entry::number(mean(&figure.ours), show),
                format!("{} to {}", show(least), show(most)),
            ),
            (Some(_), _) => (Entry::number(least, show), String::new()),
            (None, held) => (
                if held == count { "yes" } else { "no" }.into(),
                if count > 1 {
                    format!("holds for {held} of {count}")
                } else {
                    String::new()
                },
            ),
        };
        let (_, mark, tone, _) = MARKS[figure.mark as usize];
        let published = figure.published.as_deref().unwrap_or("yes");
        [
            figure.what.as_str().into(),
            published.into(),
            ours,
            range.into(),
            Entry::from(mark).toned(tone),
            figure.reason.as_str().into(),
        ]
    };
    let mut table = Table::new(
        &experiment.name,
        [
            "result",
            "published",
            "ours",
            "over the seeds",
            "mark",
            "reason",
        ],
        experiment.figures.iter().map(row),
    )
    .trimmed(|_| true);
    table
        .numeric
        .iter_mut()
        .skip(1)
        .take(2)
        .for_each(|is_numeric| *is_numeric = true);
    table
}

fn skipped(experiment: &ExperimentResult) -> Option<String> {
    experiment.skipped.as_ref().map(|command| {
        format!(
            "{} is skipped. To get its data, run: {command}",
            experiment.name
        )
    })
}

pub fn summary(found: &Reproduction) -> String {
    let mut screen = Screen::default();
    screen.headline(&headline(found));
    for experiment in found
        .experiments
        .iter()
        .filter(|experiment| !experiment.figures.is_empty())
    {
        let table = table(experiment);
        screen.gap();
        screen.line(&format!("{}: {}", experiment.name, experiment.source));
        screen.table(
            &table.trimmed(|column| {
                !["reason", "over the seeds"].contains(&&table.columns[column][..])
            }),
        );
    }
    screen.gap();
    found
        .experiments
        .iter()
        .filter_map(skipped)
        .for_each(|line| screen.line(&line));
    screen.finish()
}

pub fn document(outcome: &JobResult<Reproduction>) -> Document {
    let (found, mut document) = (&outcome.findings, Document::new(outcome));
    document.headlines.push(headline(found));
    document
        .advice
        .extend(found.experiments.iter().filter_map(skipped));
    for experiment in found
        .experiments
        .iter()
        .filter(|experiment| experiment.skipped.is_none())
    {
        let seeds = match experiment.seeds[..] {
            [first, .., last] => {
                format!(
                    " Ours is the mean over seeds {first} to {last}, and the report is of the first."
                )
            }
            _ => String::new(),
        };
        document.blocks.extend([
            Block::Heading(experiment.name.clone()),
            Block::Text(format!("{}.{seeds}", experiment.source)),
            Block::Link(
                format!("The report of {}", experiment.name),
                experiment.name.clone(),
            ),
        ]);
        document
            .blocks
            .extend((!experiment.figures.is_empty()).then(|| Block::Table(table(experiment))));
    }
    document
}
