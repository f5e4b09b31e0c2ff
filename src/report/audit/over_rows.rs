//! u_physical beside u_model over the calibration rows: on how many the GUM holds, and where.

use super::statement;
use crate::audit::{Along, Conclusion, OverRows, Quantiles, RowResult, Slice};
use crate::check::CheckKind;
use crate::error::counted;
use crate::jobs::Stage;
use crate::quantity::rounding::{percent, significant, uncertainty, up_to, with_unit};
use crate::report::document::{Block, Fact, Headline, Tone, per_unit};
use crate::report::figure::{Axis, BLUE, Chart, Figure, Mark, RED, Series, in_unit};
use crate::report::table::{Entry, Table};
use crate::report::typeset::Typeset;

/// Neighbouring slices whose shares differ by less than this are named together.
const ALIKE: f64 = 0.1;
/// More dots hide each other, and only make the report large.
const MOST_DOTS: usize = 1500;

pub fn headline(stage: &Stage, found: &OverRows) -> Headline {
    let shown = |u: f64| with_unit(uncertainty(u), &stage.measurand.unit);
    let fact = |name: &str, figure: Quantiles, show: &dyn Fn(f64) -> String| {
        let [low, high] = [figure.low, figure.high].map(show);
        let remark = match low == high {
            true => "about the same on nine rows in ten".into(),
            false => format!("{low} to {high} on nine rows in ten"),
        };
        Fact::new(name, show(figure.median)).remarking(remark)
    };
    let is_limit = (found.each.iter()).any(|row| row.upper_limit > row.u_model);
    let ratio_name = match is_limit {
        true => "model's upper limit over inputs",
        false => "model over inputs",
    };
    let mut facts = vec![
        fact("from the inputs", found.u_physical, &shown),
        fact("from the model", found.u_model, &shown),
        fact(ratio_name, found.ratio, &|ratio| significant(ratio, 2)),
    ];
    facts.extend(found.along.first().into_iter().flat_map(places));
    facts.extend(super::headline::facts_of_errors(stage));
    let failed: Vec<_> = stage.verdict.failed().map(|check| check.name).collect();
    let verdict = match stage.verdict.conclusion {
        Conclusion::NotEstablished => super::headline::not_established(&failed),
        _ if failed.contains(&CheckKind::Target) => {
            format!("{} The target is missed.", extent(found))
        }
        _ => extent(found),
    };
    Headline {
        label: String::new(),
        result: format!(
            "{}: u = {} in the median row",
            stage.measurand.name,
            shown(found.u_combined.median)
        ),
        verdict,
        tone: Tone::of(stage.verdict.passed),
        facts,
    }
}

fn extent(found: &OverRows) -> String {
    let rows = counted(found.rows, "calibration row");
    match found.share_negligible {
        0.0 => format!("The GUM assumption holds on none of the {rows}."),
        1.0 => format!("The GUM assumption holds on all {rows}."),
        share => format!(
            "The GUM assumption holds on {} of the {rows}.",
            percent(share, 3)
        ),
    }
}

/// Where along a quantity the assumption holds most often, and where least.
fn places(along: &Along) -> Vec<Fact> {
    let share = |place: &usize| along.slices[*place].share_negligible;
    let by_share = |a: &usize, b: &usize| share(a).total_cmp(&share(b));
    let all = 0..along.slices.len();
    let ends = [
        ("holds most often for", all.clone().max_by(by_share)),
        ("holds least often for", all.min_by(by_share)),
    ];
    let fact = |(name, place): (&str, Option<usize>)| {
        let run = run_about(&along.slices, place?);
        let rows: f64 = run.iter().map(|slice| slice.rows as f64).sum();
        let held: f64 = run
            .iter()
            .map(|slice| slice.rows as f64 * slice.share_negligible)
            .sum();
        let remark = format!(
            "{}: on {} of those rows",
            values_of(run),
            percent(held / rows, 2)
        );
        Some(Fact::new(name, along.name.clone()).remarking(remark))
    };
    ends.into_iter().filter_map(fact).collect()
}

/// A slice with its neighbours that are alike. A category has no neighbours.
fn run_about(slices: &[Slice], place: usize) -> &[Slice] {
    let own = slices[place].share_negligible;
    let is_alike =
        |slice: &&Slice| slice.range.is_some() && (slice.share_negligible - own).abs() < ALIKE;
    let before = slices[..place].iter().rev().take_while(is_alike).count();
    let after = slices[place + 1..].iter().take_while(is_alike).count();
    &slices[place - before..=place + after]
}

fn values_of(run: &[Slice]) -> String {
    let ends = run.iter().filter_map(|slice| slice.range).flatten();
    let categories = run.iter().filter_map(|slice| slice.category.clone());
    let mut values: Vec<_> = ends.map(|end| up_to(end, 4)).chain(categories).collect();
    values.dedup();
    match &values[..] {
        [first, .., last] => format!("{first} to {last}"),
        _ => values.concat(),
    }
}

pub fn blocks(stage: &Stage, prefix: &str) -> Vec<Block> {
    let Some(found) = &stage.over_rows else {
        return Vec::new();
    };
    let sample = if found.rows + found.rows_undefined < stage.calibration.instances {
        ", chosen at random,"
    } else {
        ""
    };
    let mut blocks = vec![
        Block::Subheading("The inputs beside the model, row by row".into()),
        Block::Text(format!(
            "Each of {}{sample} is taken as a measurement. Its inputs went through the model and the correction, as {} draws where probes did not show those to be linear. The GUM assumption holds where u_model is at most {} times u_physical.",
            counted(found.rows, "calibration row"),
            found.draws,
            up_to(stage.negligible_ratio, 3)
        )),
        Block::Figure(figure(stage, found, prefix)),
    ];
    if !found.along.is_empty() {
        blocks.push(Block::Table(table(stage, found, prefix)));
    } else if found.share_negligible > 0.0 && found.share_negligible < 1.0 {
        blocks.push(Block::Text(
            "No single input decides on which rows the assumption holds.".into(),
        ));
    }
    let whose = ", in the row with the median uncertainty";
    blocks.extend(statement::sensitivities(
        stage,
        &found.components,
        whose,
        prefix,
    ));
    blocks.push(statement::correlations(&found.input_correlations, prefix));
    blocks
}

fn table(stage: &Stage, found: &OverRows, prefix: &str) -> Table {
    let rows = found.along.iter().flat_map(|along| {
        along.slices.iter().map(|slice| {
            [
                along.name.as_str().into(),
                values_of(std::slice::from_ref(slice)).into(),
                slice.rows.into(),
                Entry::uncertainty(slice.u_physical),
                Entry::uncertainty(slice.u_model),
                Entry::percent(slice.share_negligible),
            ]
        })
    });
    let unit = &stage.measurand.unit;
    let columns = [
        "along",
        "values",
        "rows",
        &per_unit("median u_physical", unit),
        &per_unit("median u_model", unit),
        "GUM holds / %",
    ];
    Table::new(format!("{prefix}where-the-gum-holds"), columns, rows).captioned("The share of the rows on which the GUM assumption holds, along the quantities that decide it.")
}

/// Against the most telling quantity, or else against the estimate.
fn figure(stage: &Stage, found: &OverRows, prefix: &str) -> Figure {
    let unit = &stage.measurand.unit;
    let is_quantity = |along: &&Along| along.slices.iter().all(|slice| slice.range.is_some());
    let along = found.along.iter().find(is_quantity);
    let dots = |size: fn(&RowResult) -> f64| {
        let rows = found
            .each
            .iter()
            .enumerate()
            .step_by(found.rows.div_ceil(MOST_DOTS));
        let dot = move |(place, row): (usize, &RowResult)| {
            (
                along.map_or(row.estimate, |along| along.values[place]),
                size(row),
            )
        };
        rows.map(dot).filter(|(x, _)| !x.is_nan())
    };
    let chart = Chart {
        x: Axis::linear(along.map_or(in_unit("estimate", unit), |along| {
            along.name.as_str().into()
        })),
        y: Axis::from_zero(in_unit("standard uncertainty", unit)),
        series: vec![
            Series::new(
                Typeset::markup("u_physical"),
                Mark::Dots,
                BLUE,
                dots(|row| row.u_physical),
            ),
            Series::new(
                Typeset::markup("u_model"),
                Mark::Dots,
                RED,
                dots(|row| row.u_model),
            ),
        ],
    };
    chart.figure(
        format!("{prefix}uncertainty-by-row"),
        "The uncertainty from the inputs and that from the model, in the calibration rows.",
    )
}
