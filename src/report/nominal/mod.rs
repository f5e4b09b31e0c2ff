//! The report on a classifier's PMFs.

mod figures;
mod tables;

use super::checks;
use super::document::{Block, Document, Headline, Tone};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::{Classification, Evaluation, JobResult};
use crate::nominal::Assessment;
use crate::quantity::rounding::{percent, significant, stated_percent};

const LIMITS: [&str; 5] = [
    "Every statistic of dispersion runs from 0, for a certain class, to 1, for a uniform PMF (Bilson et al., 3.2.3). To propagate uncertainty, use the whole PMF.",
    "The cross-entropy is in nats. The Brier score is divided by the number of classes (equation 4.5); other programs leave that out, or halve the sum for two classes. EXE and EBS are 1 for a classifier that gives only the class shares of these rows (4.6).",
    "The ECE is that of the modal class, in ten equal bins. It is never negative, so its bootstrap interval lies too high when it is small.",
    "The scores hold for rows like these. Only the bootstrap and the folds allow for groups; other confidence limits take the rows as independent.",
    "The uncertainty of the totals comes from the PMFs alone, and is only as good as they are.",
];

/// Whether the result is just a few PMFs, each on its own.
fn is_stated(found: &Classification) -> bool {
    found
        .evaluations
        .iter()
        .all(|evaluation| evaluation.assessment.rows == 1 && evaluation.assessment.scores.is_none())
}

fn headline(evaluation: &Evaluation) -> Headline {
    let found = &evaluation.assessment;
    let entropy = found
        .statistics
        .iter()
        .find(|(name, _)| name == "entropy")
        .map_or(0.0, |(_, summary)| summary.mean);
    let mut facts = Vec::new();
    let result = match found.scores {
        Some(scores) => format!(
            "Loss {} on {}",
            significant(scores.loss, 3),
            counted(found.rows, "row")
        ),
        None => format!(
            "{}, mean entropy {}",
            counted(found.rows, "PMF"),
            significant(entropy, 2)
        ),
    };
    if let Some((exe, ebs)) = found.scores.and_then(|scores| scores.exe.zip(scores.ebs)) {
        facts.push([
            "EXE, EBS".into(),
            format!("{}, {}", significant(exe, 3), significant(ebs, 3)),
            "0 is perfect; 1 is no better than the class shares".into(),
        ]);
    }
    facts.extend(found.scores.map(|scores| {
        [
            "ECE".into(),
            significant(scores.ece, 2),
            "the mean gap between confidence and accuracy".into(),
        ]
    }));
    facts.extend(found.conformal.as_ref().map(|sets| {
        let held = format!(
            "they hold the true class in {} of rows",
            percent(sets.coverage.rate.unwrap_or(0.0), 3)
        );
        [
            format!("{} sets", stated_percent(sets.probability)),
            format!("{} classes", significant(sets.mean_size, 3)),
            held,
        ]
    }));
    let tone = if found.scores.is_some() {
        Tone::of(evaluation.verdict.passed)
    } else {
        Tone::Plain
    };
    Headline {
        label: evaluation.name.clone(),
        result,
        verdict: evaluation.verdict.conclusion.into(),
        tone,
        facts,
    }
}

pub fn summary(found: &Classification) -> String {
    let mut screen = Screen::default();
    if is_stated(found) {
        screen.table(&tables::side_by_side(&found.evaluations));
    }
    for evaluation in found.evaluations.iter().filter(|_| !is_stated(found)) {
        screen.headline(&headline(evaluation));
        checks::show(&mut screen, &evaluation.verdict.checks, false);
        evaluation
            .verdict
            .advice
            .iter()
            .for_each(|advice| screen.wrapped("", advice));
    }
    match &found.evaluations[..] {
        [only] if !is_stated(found) => {
            let assessment = &only.assessment;
            let tables = [
                tables::scores(assessment, ""),
                Some(tables::statistics(assessment, "")),
                Some(tables::totals(assessment, "")),
                tables::parts(only, ""),
            ];
            tables.iter().flatten().for_each(|table| {
                screen.gap();
                screen.table(table);
            });
        }
        several if several[0].assessment.scores.is_some() => {
            screen.gap();
            screen.table(&tables::overview(several));
        }
        _ => {}
    }
    screen.gap();
    screen.finish()
}

pub fn document(outcome: &JobResult<Classification>) -> Document {
    let (found, mut document) = (&outcome.findings, Document::new(outcome));
    let several = found.evaluations.len() > 1;
    if is_stated(found) {
        document
            .blocks
            .push(Block::Table(tables::side_by_side(&found.evaluations)));
        document.blocks.extend(
            found
                .evaluations
                .iter()
                .enumerate()
                .map(|(i, one)| Block::Figure(figures::pmf(one, &format!("{}-", i + 1)))),
        );
        document.blocks.push(Block::Text(LIMITS[0].into()));
        return document;
    }
    document.headlines = found.evaluations.iter().map(headline).collect();
    document.advice.clone_from(&found.verdict.advice);
    document
        .blocks
        .extend(several.then(|| Block::Table(tables::overview(&found.evaluations))));
    for (i, evaluation) in found.evaluations.iter().enumerate() {
        let prefix = if several {
            format!("test-{}-", i + 1)
        } else {
            String::new()
        };
        let rows = evaluation
            .table
            .clone()
            .map(|rows| (format!("tables/{prefix}rows.csv"), rows));
        let place = rows.as_ref().map_or(String::new(), |(name, _)| {
            format!(" Every row is in {name}.")
        });
        document.long_tables.extend(rows);
        let blocks = &mut document.blocks;
        blocks.push(Block::Heading(if evaluation.name.is_empty() {
            "Evidence".into()
        } else {
            format!("Evidence: {}", evaluation.name)
        }));
        blocks.extend([
            Block::Text(format!("Model: {}.{place}", evaluation.model)),
            Block::Table(checks::table(&evaluation.verdict.checks, &prefix, false)),
        ]);
        blocks.extend(evidence(&evaluation.assessment, &prefix));
        if let Some(table) = tables::parts(evaluation, &prefix) {
            blocks.extend([
                Block::Subheading("By group".into()),
                Block::Text("result.json has every figure for each group.".into()),
                Block::Table(table),
            ]);
        }
        blocks.extend([
            Block::Subheading("Sources of uncertainty that the PMFs cover".into()),
            Block::Table(tables::sources(&evaluation.sources, &prefix)),
        ]);
        blocks.extend(evaluation.shift.as_ref().map(|shift| {
            Block::Folded(
                "The test for shift, input by input".into(),
                tables::shift(shift, &prefix),
            )
        }));
    }
    document.blocks.extend([
        Block::Heading("Assumptions and limits".into()),
        Block::List(LIMITS.map(String::from).into()),
    ]);
    document
}

fn evidence(found: &Assessment, prefix: &str) -> Vec<Block> {
    let mut blocks = Vec::from_iter(found.approximation.as_ref().map(|by| {
        Block::Text(format!("With this many rows, medians and quartiles are within {} of their exact values, or 0 if those are below {}. The temperature, the conformal sets and the loss after setting rows aside come from {} random rows. All else uses every row.", percent(by.quantile_error, 2), significant(by.quantile_floor, 1), by.sampled_rows))
    }));
    if let Some((table, confusion)) = tables::scores(found, prefix).zip(found.confusion.as_ref()) {
        let unit = found
            .bootstrap
            .as_ref()
            .and_then(|bootstrap| bootstrap.groups)
            .map_or("the rows".into(), |groups| {
                format!("the {} whole", counted(groups, "group"))
            });
        blocks.extend([
            Block::Subheading("Scores".into()),
            Block::Text(format!("The 95 % intervals come from resampling {unit}.")),
            Block::Table(table),
        ]);
        blocks.extend(figures::confusion(&found.classes, confusion, prefix).map(Block::Figure));
        blocks.extend([
            Block::Folded(
                "The confusion matrix and each class's rates".into(),
                tables::confusion(&found.classes, confusion, prefix),
            ),
            Block::Subheading("Can the probabilities be believed?".into()),
        ]);
        blocks.extend(found.temperature.as_ref().map(|scaled| {
            let [value, cross_entropy, ece] = [scaled.value, scaled.cross_entropy, scaled.ece].map(|figure| significant(figure, 3));
            Block::Text(format!("The best temperature is {value}; above 1, the model is overconfident. On rows that it was not fitted to, it gives a cross-entropy of {cross_entropy} and an ECE of {ece}."))
        }));
        blocks.extend(found.conformal.as_ref().map(|sets| {
            let (level, held) = (stated_percent(sets.probability), percent(sets.coverage.rate.unwrap_or(0.0), 3));
            Block::Text(format!("The {level} conformal set is the classes with a probability of {} or more. That threshold is fitted to these rows; on those left out of the fit, the sets held the true class in {held} of cases.", significant(sets.threshold, 3)))
        }));
        blocks.extend(
            found
                .reliability
                .iter()
                .map(|reliability| figures::reliability(reliability, prefix))
                .chain([figures::rejection(found, prefix)])
                .map(Block::Figure),
        );
    }
    blocks.extend([
        Block::Subheading("Statistics of dispersion".into()),
        Block::Table(tables::statistics(found, prefix)),
    ]);
    blocks.extend([
        Block::Subheading("Class totals".into()),
        Block::Text("In rows, or in the unit of the areas if they are given.".into()),
        Block::Table(tables::totals(found, prefix)),
    ]);
    blocks
}
