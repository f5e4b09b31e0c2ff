//! The index of the experiments.

use super::document::{Block, Document, Fact, Headline, Tone};
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::JobResult;
use crate::jobs::reproduce::{ExperimentResult, FigureComparison, Mark, Reproduction};
use crate::quantity::rounding::estimate;
use crate::quantity::statistics::{extent, mean};

/// The order of a sum changes with the seed, so a smaller relative spread is only rounding.
const LEAST_SPREAD: f64 = 1e-9;

/// How a mark is shown.
#[derive(Debug)]
struct Legend {
    name: &'static str,
    tone: Tone,
    meaning: &'static str,
}

fn legend(mark: Mark) -> Legend {
    match mark {
        Mark::Agrees => Legend {
            name: "agrees",
            tone: Tone::Good,
            meaning: "ours round to it, or lie around it within a range of 1 % over the seeds; a finding holds with every seed",
        },
        Mark::Inconclusive => Legend {
            name: "inconclusive",
            tone: Tone::Plain,
            meaning: "it lies among ours, but ours range too widely over the seeds to confirm it",
        },
        Mark::Differs => Legend {
            name: "differs",
            tone: Tone::Bad,
            meaning: "with the reason where we know it",
        },
        Mark::OtherData => Legend {
            name: "other data",
            tone: Tone::Plain,
            meaning: "the paper's data are not at hand, so the results need not agree",
        },
    }
}

fn headline(found: &Reproduction) -> Headline {
    let marks: Vec<_> = found
        .experiments
        .iter()
        .flat_map(|experiment| &experiment.figures)
        .map(|figure| figure.mark)
        .collect();
    let fact = |mark: Mark| {
        let Legend { name, meaning, .. } = legend(mark);
        let count = marks.iter().filter(|&&own| own == mark).count();
        Fact::new(name, count.to_string()).remarking(meaning)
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
        facts: [
            Mark::Agrees,
            Mark::Inconclusive,
            Mark::Differs,
            Mark::OtherData,
        ]
        .map(fact)
        .into(),
    }
}

/// What the seeds gave for one published result.
#[derive(Debug)]
struct Ours {
    value: Entry,
    over_the_seeds: String,
}

impl Ours {
    fn of_number(values: &[f64], published: &str) -> Self {
        let [least, most] = extent(values.iter().copied());
        if most - least > LEAST_SPREAD * most.abs() {
            let show = |value| estimate(value, most - least);
            return Self {
                value: Entry::number(mean(values), show),
                over_the_seeds: format!("{} to {}", show(least), show(most)),
            };
        }
        let published_digits = published
            .trim_start_matches(['0', '.'])
            .bytes()
            .filter(u8::is_ascii_digit)
            .count();
        Self {
            value: Entry::up_to(least, published_digits + 1),
            over_the_seeds: String::new(),
        }
    }

    /// A value is 1 where the finding holds with that seed.
    fn of_finding(values: &[f64]) -> Self {
        let seeds = values.len();
        let held = values.iter().filter(|&&holds| holds == 1.0).count();
        Self {
            value: if held == seeds { "yes" } else { "no" }.into(),
            over_the_seeds: if seeds > 1 {
                format!("holds for {held} of {seeds}")
            } else {
                String::new()
            },
        }
    }
}

fn row(figure: &FigureComparison) -> [Entry; 6] {
    let ours = match &figure.published {
        Some(published) => Ours::of_number(&figure.ours, published),
        None => Ours::of_finding(&figure.ours),
    };
    let mark = legend(figure.mark);
    [
        Entry::prose(&figure.what),
        figure.published.as_deref().unwrap_or("yes").into(),
        ours.value,
        ours.over_the_seeds.into(),
        Entry::from(mark.name).toned(mark.tone),
        Entry::prose(&figure.reason),
    ]
}

fn table(experiment: &ExperimentResult) -> Table {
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
    .captioned(format!(
        "The published results of {} beside ours.",
        experiment.name
    ))
    .trimmed();
    // Published figures are kept as printed, so they are texts that align like numbers.
    for (heading, is_numeric) in table.columns.iter().zip(&mut table.numeric) {
        *is_numeric |= heading == "published" || heading == "ours";
    }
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
        screen.table(&table.without(&["reason", "over the seeds"]));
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
    let found = &outcome.findings;
    let mut document = Document::new(outcome);
    document.is_signed = false;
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
            Block::Link {
                text: format!("The report of {}", experiment.name),
                folder: experiment.name.clone(),
            },
        ]);
        document
            .blocks
            .extend((!experiment.figures.is_empty()).then(|| Block::Table(table(experiment))));
    }
    document
}
