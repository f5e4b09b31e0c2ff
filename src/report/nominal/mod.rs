//! The report on a classifier's PMFs.

mod areas;
mod belief;
mod figures;
mod statement;
mod tables;

use super::checks;
use super::document::{Block, Document, Fact, Headline, Tone};
use super::table::Table;
use super::terminal::Screen;
use crate::audit::Conclusion;
use crate::check::Status;
use crate::error::counted;
use crate::jobs::{Classification, Evaluation, JobResult};
use crate::nominal::Assessment;
use crate::quantity::rounding::{percent, significant, stated_percent};

/// A longer table is cut short on the terminal, and folded away in the report.
const MOST_ROWS_SHOWN: usize = 30;

const ON_DISPERSION: &str = "Every statistic of dispersion runs from 0, for a certain class, to 1, for a uniform PMF (Bilson et al., 3.2.3). To propagate uncertainty, use the whole PMF.";

const ON_LABELS: &str =
    "The labels are taken as right. No uncertainty here includes their own errors.";

const LIMITS: [&str; 5] = [
    ON_DISPERSION,
    "The cross-entropy is in nats. The Brier score is divided by the number of classes (Bilson et al., equation 4.5); other programs leave that out, or halve the sum for two classes. EXE and EBS are 1 for a classifier that gives only the class shares of these rows (equation 4.6).",
    "An ECE is that of the modal class unless a class is named, in ten equal bins. It is never negative, so its bootstrap interval lies too high when it is small.",
    "The scores hold for rows like these. The bootstrap, the folds, the checks of each class, the totals and the accuracies allow for groups; other confidence limits take the rows as independent.",
    ON_LABELS,
];

/// Whether the result is just a few PMFs, each on its own.
fn is_stated(found: &Classification) -> bool {
    found
        .evaluations
        .iter()
        .map(|evaluation| &evaluation.assessment)
        .all(|one| one.rows == 1 && one.scores.is_none() && !one.has_hard_labels)
}

/// A table with a row for each class, folded away if it is long.
fn by_classes(title: &str, table: Table) -> Block {
    if table.rows.len() > MOST_ROWS_SHOWN {
        Block::Folded(title.into(), table)
    } else {
        Block::Table(table)
    }
}

fn result(found: &Assessment) -> String {
    let rows = match found.rows_unlabelled {
        0 => counted(found.rows, "row"),
        _ => format!(
            "{} of {}",
            counted(found.rows_labelled, "labelled row"),
            found.rows
        ),
    };
    let overall = found.accuracy.as_ref().map(|accuracy| accuracy.overall);
    match (found.scores, overall.and_then(areas::plus_or_minus)) {
        (_, Some(overall)) if found.has_hard_labels => {
            format!("Overall accuracy {overall}, from {rows}")
        }
        (Some(scores), _) => format!("Loss {} on {rows}", significant(scores.loss, 3)),
        _ if found.has_hard_labels => counted(found.rows, "mapped row"),
        _ => format!(
            "{}, mean entropy {}",
            counted(found.rows, "PMF"),
            significant(tables::mean_entropy(found).unwrap_or(0.0), 2)
        ),
    }
}

fn facts(found: &Assessment) -> Vec<Fact> {
    let Some(scores) = found.scores.filter(|_| !found.has_hard_labels) else {
        return Vec::new();
    };
    let mut facts = Vec::new();
    if let Some((exe, ebs)) = scores.exe.zip(scores.ebs) {
        let figures = format!("{}, {}", significant(exe, 3), significant(ebs, 3));
        let remark = "0 is perfect; 1 is no better than the class shares";
        facts.push(Fact::new("EXE, EBS", figures).remarking(remark));
    }
    let remark = "the mean gap between confidence and accuracy";
    facts.push(Fact::new("ECE", significant(scores.ece, 2)).remarking(remark));
    if let Some(sets) = &found.conformal {
        let rates = sets.classes.iter().filter_map(|class| class.coverage.rate);
        let held = format!(
            "they hold the true class in {} of rows, and {} in the worst class",
            percent(sets.coverage.rate.unwrap_or(0.0), 3),
            percent(rates.fold(1.0, f64::min), 3)
        );
        let name = format!("{} sets", stated_percent(sets.probability));
        let size = format!("{} classes", significant(sets.mean_size, 3));
        facts.push(Fact::new(name, size).remarking(held));
    }
    facts
}

fn headline(evaluation: &Evaluation) -> Headline {
    let verdict = &evaluation.verdict;
    let is_plain = verdict.passed && verdict.conclusion == Conclusion::NotTested;
    Headline {
        label: evaluation.name.clone(),
        result: result(&evaluation.assessment),
        verdict: verdict.statement.into(),
        tone: if is_plain {
            Tone::Plain
        } else {
            Tone::of(verdict.passed)
        },
        facts: facts(&evaluation.assessment),
    }
}

pub fn summary(found: &Classification) -> String {
    let mut screen = Screen::default();
    if is_stated(found) {
        screen.table(&tables::side_by_side(&found.evaluations));
    }
    for evaluation in found.evaluations.iter().filter(|_| !is_stated(found)) {
        screen.headline(&headline(evaluation));
        let mut checks = evaluation.verdict.checks.clone();
        if evaluation.assessment.has_hard_labels {
            checks.retain(|check| check.status != Status::NotApplicable);
        }
        checks::show(&mut screen, &checks, false);
        // The verdict on a lone evaluation also says how to use the saved model.
        let verdict = match found.evaluations.len() {
            1 => &found.verdict,
            _ => &evaluation.verdict,
        };
        for advice in &verdict.advice {
            screen.wrapped("", advice);
        }
    }
    match &found.evaluations[..] {
        [only] if !is_stated(found) => show_tables(&mut screen, only),
        several if several[0].assessment.scores.is_some() => {
            screen.gap();
            screen.table(&tables::overview(several));
        }
        _ => {}
    }
    screen.gap();
    screen.finish()
}

fn show_tables(screen: &mut Screen, evaluation: &Evaluation) {
    let found = &evaluation.assessment;
    let has_pmfs = !found.has_hard_labels;
    let is_of_map = found.has_hard_labels || areas::is_sampled(found);
    let mut totals = areas::totals(found, "");
    if is_of_map {
        totals = totals.without(&["u, independent", "u, correlated"]);
    }
    let tables = [
        tables::scores(found, "").filter(|_| has_pmfs),
        has_pmfs.then(|| tables::statistics(found, "")),
        Some(totals),
        areas::accuracies(found, "").filter(|_| is_of_map),
        tables::parts(evaluation, ""),
    ];
    for mut table in tables.into_iter().flatten() {
        let hidden = table.rows.len().saturating_sub(MOST_ROWS_SHOWN);
        table.rows.truncate(MOST_ROWS_SHOWN);
        screen.gap();
        screen.table(&table);
        if hidden > 0 {
            screen.line(&format!("  and {hidden} more, in the report"));
        }
    }
    if let Some(assumption) = areas::assumption(found).filter(|_| is_of_map) {
        screen.gap();
        screen.wrapped("", &assumption);
    }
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
    document.statements = statement::paragraphs(&found.evaluations);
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
    let limits: &[_] = match found.assessment.has_hard_labels {
        true => &[ON_LABELS],
        false => &LIMITS,
    };
    document.add_limits(limits);
    document
}

fn add_evaluation(document: &mut Document, evaluation: &Evaluation, prefix: &str) {
    let mut model = format!("Model: {}.", evaluation.model);
    let has_pmfs = !evaluation.assessment.has_hard_labels;
    if let Some(rows) = evaluation.table.as_ref().filter(|_| has_pmfs) {
        let path = format!("tables/{prefix}rows.csv");
        model += &format!(" Every row is in {path}.");
        document.long_tables.push((path, rows.clone()));
    }
    let blocks = &mut document.blocks;
    blocks.extend([
        Block::evidence_heading(&evaluation.name),
        Block::Text(model),
    ]);
    let checks = &evaluation.verdict.checks;
    if has_pmfs || checks.iter().any(|c| c.status != Status::NotApplicable) {
        blocks.push(Block::Table(checks::table(checks, prefix, false)));
    }
    blocks.extend(evidence(&evaluation.assessment, prefix));
    if let Some(table) = tables::parts(evaluation, prefix) {
        blocks.extend([
            Block::Subheading("By group".into()),
            Block::Text("The file result.json has every result for each group.".into()),
            Block::Table(table),
        ]);
        if areas::is_sampled(&evaluation.assessment) {
            let totals = tables::totals_of_parts(evaluation, prefix);
            blocks.push(by_classes("Each group's totals", totals));
        }
    }
    if has_pmfs {
        blocks.extend([
            Block::Subheading("Sources of uncertainty that the PMFs cover".into()),
            Block::Table(tables::sources(&evaluation.sources, prefix)),
        ]);
    }
    if let Some(shift) = &evaluation.shift {
        blocks.push(Block::Folded(
            "The test for shift, input by input".into(),
            tables::shift(shift, prefix),
        ));
    }
}

fn evidence(found: &Assessment, prefix: &str) -> Vec<Block> {
    if found.has_hard_labels {
        let mut blocks = areas::section(found, prefix);
        blocks.extend(on_confusion(found, prefix));
        return blocks;
    }
    let mut blocks = Vec::from_iter(on_approximation(found));
    if let Some(table) = tables::scores(found, prefix) {
        let groups = found.bootstrap.as_ref().and_then(|all| all.groups);
        let unit = groups.map_or("the rows".into(), |groups| {
            format!("the {} whole", counted(groups, "group"))
        });
        let mut text = format!("The 95 % intervals come from resampling {unit}.");
        if found.sample.as_ref().is_some_and(|s| s.kind.is_unequal()) {
            text += " Each labelled row is weighted by the rows that it stands for, here and in \
                     every rate, check and fit. The statistics of dispersion are not weighted.";
        }
        blocks.extend([
            Block::Subheading("Scores".into()),
            Block::Text(text),
            Block::Table(table),
        ]);
    }
    blocks.extend(on_confusion(found, prefix));
    blocks.extend(belief::section(found, prefix));
    blocks.extend([
        Block::Subheading("Statistics of dispersion".into()),
        Block::Table(tables::statistics(found, prefix)),
        Block::Figure(figures::dispersion(found, prefix)),
    ]);
    blocks.extend(areas::section(found, prefix));
    blocks
}

fn on_confusion(found: &Assessment, prefix: &str) -> Vec<Block> {
    let Some(confusion) = &found.confusion else {
        return Vec::new();
    };
    let figure = figures::confusion(&found.classes, confusion, prefix);
    let mut blocks = vec![figure.map_or_else(
        || {
            by_classes(
                "The commonest mistakes",
                tables::mistakes(confusion, prefix),
            )
        },
        Block::Figure,
    )];
    if !confusion.counts.is_empty() {
        blocks.push(Block::Folded(
            "The confusion matrix and each class's rates".into(),
            tables::confusion(&found.classes, confusion, prefix),
        ));
    }
    blocks
}

fn on_approximation(found: &Assessment) -> Option<Block> {
    let approximation = found.approximation.as_ref()?;
    Some(Block::Text(format!(
        "With this many rows, medians and quartiles are within {} of their exact values, or 0 if those are below {}. The recalibration, the conformal sets and the loss after setting rows aside come from {} random rows. All else uses every row.",
        percent(approximation.quantile_error, 2),
        significant(approximation.quantile_floor, 1),
        approximation.sampled_rows
    )))
}
