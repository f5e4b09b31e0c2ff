//! The report of an uncertainty budget.

mod curves;
mod figures;
mod headline;
mod range;
mod statement;
mod tables;

use super::document::{Block, Document, Headline};
use super::export;
use super::terminal::Screen;
use crate::jobs::{Budget, JobResult};
use crate::propagate::{Output, Region};
use crate::quantity::rounding::{significant, stated_percent, uncertainty, with_unit};
use range::Range;

const LIMITS: [&str; 4] = [
    "The budget holds only the effects that the study lists. Units are converted only if the study asks for that.",
    "First order is the law of propagation of uncertainty (JCGM 100, 5.1 and 5.2), with a coverage factor from the effective degrees of freedom (G.4) unless one is set.",
    "Monte Carlo propagates the distributions (JCGM 101). An input with finite degrees of freedom is drawn from a scaled and shifted t distribution (6.4.9), whose standard deviation exceeds its standard uncertainty.",
    "Shares, subtotals and the effect of averaging are those of first order. Averaging reduces only the components marked random.",
];

const ON_SEVERAL_OUTPUTS: &str = "The outputs may be correlated. Their covariance and correlation matrices are given below (JCGM 100, 7.2.5).";

/// How much of an output's name goes into the names of its files.
const LONGEST_NAME: usize = 20;

pub fn summary(budget: &Budget) -> String {
    let mut screen = Screen::default();
    let evaluated = &budget.evaluated;
    for (place, (name, output)) in evaluated.outputs.iter().enumerate() {
        screen.headline(&labelled_headline(budget, name, output));
        screen.gap();
        screen.table(
            &tables::methods(name, output, evaluated.coverage_probability, "")
                .without(&["shortest interval"]),
        );
        screen.gap();
        screen.table(&tables::budget(name, output, "").without(&tables::DETAILS));
        screen.gap();
        screen.wrapped("", &headline::validation(output));
        headline::averaging(output)
            .iter()
            .for_each(|text| screen.wrapped("", text));
        let probability = evaluated.coverage_probability;
        for range in ranges(budget, place, "") {
            screen.gap();
            screen.table(
                &range
                    .table(probability)
                    .without(&[&Range::interval_heading(probability)]),
            );
        }
    }
    for curve in &budget.curves {
        screen.gap();
        screen.wrapped("", &curves::description(curve));
    }
    if let Some(region) = evaluated
        .region
        .as_ref()
        .and_then(|regions| regions.gum.as_ref().or(regions.monte_carlo.as_ref()))
    {
        screen.gap();
        screen.table(&tables::matrix(
            budget,
            "correlation",
            &region.correlation,
            "",
        ));
    }
    screen.gap();
    screen.finish()
}

pub fn document(outcome: &JobResult<Budget>) -> Document {
    let budget = &outcome.findings;
    let outputs = &budget.evaluated.outputs;
    let mut document = Document::new(outcome);
    let probability = budget.evaluated.coverage_probability;
    for (place, (name, output)) in outputs.iter().enumerate() {
        let suffix = file_suffix(place, outputs.len(), name);
        add_output(&mut document, budget, name, output, &suffix);
        for range in ranges(budget, place, &suffix) {
            document.blocks.extend([
                Block::Heading(range.heading()),
                Block::Table(range.table(probability)),
                Block::Figure(range.figure()),
            ]);
        }
    }
    if budget.evaluated.region.is_some() {
        document.statements.push(ON_SEVERAL_OUTPUTS.into());
    }
    document.blocks.extend(outputs_together(budget));
    for (place, curve) in budget.curves.iter().enumerate() {
        let suffix = file_suffix(place, budget.curves.len(), &curve.name);
        document
            .blocks
            .extend(curves::blocks(curve, probability, &suffix));
    }
    document.blocks.extend(model_and_inputs(budget));
    document.add_limits(&LIMITS);
    document
}

/// Labelled with its measurement, if the study names any.
fn labelled_headline(budget: &Budget, name: &str, output: &Output) -> Headline {
    let first = budget.measurements.first();
    Headline {
        label: first.map_or(String::new(), |point| point.name.clone()),
        ..headline::headline(name, output, budget.evaluated.coverage_probability)
    }
}

/// The output at this place, over the measurements and over the sweep.
fn ranges<'a>(
    budget: &'a Budget,
    output: usize,
    suffix: &'a str,
) -> impl Iterator<Item = Range<'a>> {
    let range = |points, sweep| Range {
        points,
        sweep,
        output,
        suffix,
    };
    let measurements = (budget.measurements.len() > 1).then(|| range(&budget.measurements, None));
    let sweep = budget
        .sweep
        .as_ref()
        .map(|sweep| range(&sweep.points, Some(sweep)));
    measurements.into_iter().chain(sweep)
}

/// For one of several things. Numbered, since names such as `R` and `r` are one file on some
/// systems.
fn file_suffix(place: usize, count: usize, name: &str) -> String {
    if count == 1 {
        return String::new();
    }
    let plain: String = name
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(LONGEST_NAME)
        .collect();
    format!("-{}-{plain}", place + 1)
}

fn add_output(document: &mut Document, budget: &Budget, name: &str, output: &Output, suffix: &str) {
    let probability = budget.evaluated.coverage_probability;
    let table = tables::budget(name, output, suffix).trimmed();
    document
        .headlines
        .push(labelled_headline(budget, name, output));
    document.advice.extend(headline::advice(name, output));
    let lead = budget
        .measurements
        .first()
        .map_or(String::new(), |point| format!("{}: ", point.name));
    document
        .statements
        .push(lead + &statement::paragraph(name, output, probability));
    let path = format!("tables/{}.md", table.name);
    let markdown = export::markdown(&table);
    document.attachments.push((path, markdown.into()));

    let blocks = &mut document.blocks;
    blocks.extend([
        Block::Heading(format!("The budget of {name}")),
        Block::Table(table),
        Block::Table(tables::methods(name, output, probability, suffix).trimmed()),
        Block::Text(format!(
            "{} {}",
            headline::validation(output),
            precision(output)
        )),
    ]);
    blocks.extend(headline::averaging(output).map(Block::Text));
    blocks.extend(figures::contributions(name, output, suffix).map(Block::Figure));
    blocks.extend(figures::histogram(name, output, probability, suffix).map(Block::Figure));
    blocks.push(Block::Figure(figures::tree(budget, name, output, suffix)));
}

fn outputs_together(budget: &Budget) -> Vec<Block> {
    let Some(regions) = &budget.evaluated.region else {
        return Vec::new();
    };
    let mut blocks = vec![Block::Heading("The outputs together".into())];
    for (method, suffix, region) in [
        ("First order", "-first-order", &regions.gum),
        ("Monte Carlo", "-monte-carlo", &regions.monte_carlo),
    ] {
        let Some(region) = region else { continue };
        let matrix = |name, matrix| Block::Table(tables::matrix(budget, name, matrix, suffix));
        blocks.extend([
            Block::Subheading(method.into()),
            Block::Text(describe_region(
                region,
                budget.evaluated.coverage_probability,
            )),
            matrix("correlation", &region.correlation),
            matrix("covariance", &region.covariance),
        ]);
    }
    blocks.push(Block::Text("The first-order factors take the outputs as normal and their covariance as known (JCGM 102, 6.5.3). With few degrees of freedom they are too small: use those from Monte Carlo (7.7).".into()));
    blocks
}

fn model_and_inputs(budget: &Budget) -> Vec<Block> {
    let equations = budget.chain.iter().map(|link| link.equation.clone());
    let mut blocks = vec![
        Block::Heading("Model and inputs".into()),
        Block::Equations(equations.collect()),
        Block::Table(tables::inputs(budget)),
    ];
    if !budget.input_correlations.is_empty() {
        blocks.push(Block::Table(tables::input_correlations(budget)));
    } else if budget.inputs.len() > 1 {
        blocks.push(Block::Text("The inputs are taken as uncorrelated.".into()));
    }
    if budget.input_correlations.len() > tables::MOST_PAIRS {
        blocks.push(Block::Text(format!(
            "These are the {} strongest of {} correlations; result.json has them all.",
            tables::MOST_PAIRS,
            budget.input_correlations.len()
        )));
    }
    blocks
}

fn precision(output: &Output) -> String {
    let drawn = &output.monte_carlo;
    let [low, high] = output.monte_carlo.standard_errors.interval;
    format!(
        "With {} draws, another seed would move an end of the Monte Carlo interval by about {}.",
        drawn.draws,
        with_unit(uncertainty(low.max(high)), &output.unit)
    )
}

fn describe_region(region: &Region, probability: f64) -> String {
    let flat = if region.rank < region.centre.len() {
        format!(
            " The covariance matrix has rank {}, so the ellipsoid is flat.",
            region.rank
        )
    } else {
        String::new()
    };
    format!(
        "The {} coverage region is the ellipsoid of the points within a Mahalanobis distance of {} from the estimates, or the box of ±{} standard uncertainties.{flat}",
        stated_percent(probability),
        significant(region.ellipsoid_factor, 3),
        significant(region.box_factor, 3)
    )
}
