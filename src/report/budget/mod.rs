//! The report of an uncertainty budget.

mod figures;
mod headline;
mod tables;

use super::document::{Block, Document};
use super::export;
use super::terminal::Screen;
use crate::jobs::{Budget, JobResult};
use crate::propagate::{Output, Region};
use crate::quantity::rounding::{significant, stated_percent, uncertainty, with_unit};

const LIMITS: [&str; 4] = [
    "The budget holds only the effects that the study lists. Units are labels: nothing is converted.",
    "First order is the law of propagation of uncertainty (JCGM 100, 5.1 and 5.2), with a coverage factor from the effective degrees of freedom (G.4) unless one is set.",
    "Monte Carlo propagates the distributions (JCGM 101). An input with finite degrees of freedom is drawn from a scaled and shifted t distribution (6.4.9), whose standard deviation exceeds its standard uncertainty.",
    "Shares, subtotals and the effect of averaging are those of first order. Averaging reduces only the components marked random.",
];

pub fn summary(budget: &Budget) -> String {
    let (mut screen, evaluated) = (Screen::default(), &budget.evaluated);
    for (name, output) in &evaluated.outputs {
        screen.headline(&headline::headline(
            name,
            output,
            evaluated.coverage_probability,
        ));
        screen.gap();
        screen.table(
            &tables::methods(output, evaluated.coverage_probability, "")
                .trimmed(|column| column != 6),
        );
        screen.gap();
        screen.table(
            &tables::budget(output, "").trimmed(|column| !tables::DETAILS.contains(&column)),
        );
        screen.gap();
        screen.wrapped("", &headline::validation(output));
        headline::averaging(output)
            .iter()
            .for_each(|text| screen.wrapped("", text));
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
    let (budget, mut document) = (&outcome.findings, Document::new(outcome));
    let (outputs, probability) = (
        &budget.evaluated.outputs,
        budget.evaluated.coverage_probability,
    );
    for (i, (name, output)) in outputs.iter().enumerate() {
        // Numbered, since names such as `R` and `r` are one file on some systems.
        let plain: String = name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .take(20)
            .collect();
        let suffix = if outputs.len() == 1 {
            String::new()
        } else {
            format!("-{}-{plain}", i + 1)
        };
        let table = tables::budget(output, &suffix).trimmed(|_| true);
        document
            .headlines
            .push(headline::headline(name, output, probability));
        document.advice.extend(headline::advice(name, output));
        document.attachments.extend(
            [
                ("md", export::markdown(&table)),
                ("tex", export::latex(&table)),
            ]
            .map(|(kind, text)| (format!("tables/{}.{kind}", table.name), text.into())),
        );
        document.blocks.extend([
            Block::Heading(format!("The budget of {name}")),
            Block::Table(table),
            Block::Table(tables::methods(output, probability, &suffix).trimmed(|_| true)),
            Block::Text(format!(
                "{} {}",
                headline::validation(output),
                precision(output)
            )),
        ]);
        document
            .blocks
            .extend(headline::averaging(output).map(Block::Text));
        let figures = [
            figures::contributions(name, output, &suffix),
            figures::histogram(name, output, probability, &suffix),
            Some(figures::tree(budget, name, output, &suffix)),
        ];
        document
            .blocks
            .extend(figures.into_iter().flatten().map(Block::Figure));
    }
    if let Some(regions) = &budget.evaluated.region {
        document
            .blocks
            .push(Block::Heading("The outputs together".into()));
        for (method, suffix, region) in [
            ("First order", "-first-order", &regions.gum),
            ("Monte Carlo", "-monte-carlo", &regions.monte_carlo),
        ] {
            let Some(region) = region else { continue };
            document.blocks.extend([
                Block::Subheading(method.into()),
                Block::Text(describe_region(region, probability)),
            ]);
            document.blocks.extend(
                [
                    ("correlation", &region.correlation),
                    ("covariance", &region.covariance),
                ]
                .map(|(name, matrix)| Block::Table(tables::matrix(budget, name, matrix, suffix))),
            );
        }
        document.blocks.push(Block::Text("The first-order factors take the outputs as normal and their covariance as known (JCGM 102, 6.5.3). With few degrees of freedom they are too small: use those from Monte Carlo (7.7).".into()));
    }
    document.blocks.extend([
        Block::Heading("Model and inputs".into()),
        Block::List(
            budget
                .chain
                .iter()
                .map(|link| link.equation.clone())
                .collect(),
        ),
        Block::Table(tables::inputs(budget)),
    ]);
    document.blocks.extend(
        (!budget.input_correlations.is_empty())
            .then(|| Block::Table(tables::input_correlations(budget))),
    );
    document.blocks.extend([
        Block::Heading("Assumptions and limits".into()),
        Block::List(LIMITS.map(String::from).into()),
    ]);
    document
}

fn precision(output: &Output) -> String {
    let (drawn, [low, high]) = (
        &output.monte_carlo,
        output.monte_carlo.standard_errors.interval,
    );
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
