//! The report on a classifier's PMFs.

mod figures;
mod tables;

use super::checks;
use super::document::{Block, Document, Fact, Headline, Tone};
use super::terminal::Screen;
use crate::error::counted;
use crate::jobs::{Classification, Evaluation, JobResult};
use crate::nominal::Assessment;
use crate::quantity::rounding::{percent, significant, stated_percent};

const ON_DISPERSION: &str = "Every statistic of dispersion runs from 0, for a certain class, to 1, for a uniform PMF (Bilson et al., 3.2.3). To propagate uncertainty, use the whole PMF.";

const LIMITS: [&str; 5] = [
    ON_DISPERSION,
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
    let entropy = tables::mean_entropy(found).unwrap_or(0.0);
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
        facts.push(
            Fact::new(
                "EXE, EBS",
                format!("{}, {}", significant(exe, 3), significant(ebs, 3)),
            )
            .remarking("0 is perfect; 1 is no better than the class shares"),
        );
    }
    facts.extend(found.scores.map(|scores| {
        Fact::new("ECE", significant(scores.ece, 2))
            .remarking("the mean gap between confidence and accuracy")
    }));
    facts.extend(found.conformal.as_ref().map(|sets| {
        let held = format!(
            "they hold the true class in {} of rows",
            percent(sets.coverage.rate.unwrap_or(0.0), 3)
        );
        Fact::new(
            format!("{} sets", stated_percent(sets.probability)),
            format!("{} classes", significant(sets.mean_size, 3)),
        )
        .remarking(held)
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
    let found = &outcome.findings;
    let mut document = Document::new(outcome);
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
        document.blocks.push(Block::Text(ON_DISPERSION.into()));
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
        add_evaluation(&mut document, evaluation, &prefix);
    }
    document.add_limits(&LIMITS);
    document
}

fn add_evaluation(document: &mut Document, evaluation: &Evaluation, prefix: &str) {
    let mut model = format!("Model: {}.", evaluation.model);
    if let Some(rows) = &evaluation.table {
        let path = format!("tables/{prefix}rows.csv");
        model += &format!(" Every row is in {path}.");
        document.long_tables.push((path, rows.clone()));
    }
    let blocks = &mut document.blocks;
    blocks.extend([
        Block::evidence_heading(&evaluation.name),
        Block::Text(model),
        Block::Table(checks::table(&evaluation.verdict.checks, prefix, false)),
    ]);
    blocks.extend(evidence(&evaluation.assessment, prefix));
    if let Some(table) = tables::parts(evaluation, prefix) {
        blocks.extend([
            Block::Subheading("By group".into()),
            Block::Text("result.json has every figure for each group.".into()),
            Block::Table(table),
        ]);
    }
    blocks.extend([
        Block::Subheading("Sources of uncertainty that the PMFs cover".into()),
        Block::Table(tables::sources(&evaluation.sources, prefix)),
    ]);
    if let Some(shift) = &evaluation.shift {
        blocks.push(Block::Folded(
            "The test for shift, input by input".into(),
            tables::shift(shift, prefix),
        ));
    }
}

fn evidence(found: &Assessment, prefix: &str) -> Vec<Block> {
    let mut blocks = Vec::from_iter(on_approximation(found));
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
        blocks.extend(on_temperature(found));
        blocks.extend(on_conformal_sets(found));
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

fn on_approximation(found: &Assessment) -> Option<Block> {
    let approximation = found.approximation.as_ref()?;
    Some(Block::Text(format!(
        "With this many rows, medians and quartiles are within {} of their exact values, or 0 if those are below {}. The temperature, the conformal sets and the loss after setting rows aside come from {} random rows. All else uses every row.",
        percent(approximation.quantile_error, 2),
        significant(approximation.quantile_floor, 1),
        approximation.sampled_rows
    )))
}

fn on_temperature(found: &Assessment) -> Option<Block> {
    let scaled = found.temperature.as_ref()?;
    let value = significant(scaled.value, 3);
    let cross_entropy = significant(scaled.cross_entropy, 3);
    let ece = significant(scaled.ece, 3);
    Some(Block::Text(format!(
        "The best temperature is {value}; above 1, the model is overconfident. On rows that it was not fitted to, it gives a cross-entropy of {cross_entropy} and an ECE of {ece}."
    )))
}

fn on_conformal_sets(found: &Assessment) -> Option<Block> {
    let sets = found.conformal.as_ref()?;
    let level = stated_percent(sets.probability);
    let held = percent(sets.coverage.rate.unwrap_or(0.0), 3);
    Some(Block::Text(format!(
        "The {level} conformal set is the classes with a probability of {} or more. That threshold is fitted to these rows; on those left out of the fit, the sets held the true class in {held} of cases.",
        significant(sets.threshold, 3)
    )))
}
