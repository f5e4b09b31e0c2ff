//! A budget's fitted curves: their coefficients and residuals.

use crate::error::counted;
use crate::jobs::budget::CurveSummary;
use crate::quantity::rounding::{concise, number, stated_percent, uncertainty, up_to, with_unit};
use crate::report::document::Block;
use crate::report::figure::{Axis, BLACK, BLUE, Chart, Figure, GREY, Mark, Series};
use crate::report::table::{Entry, Table};
use crate::report::typeset::Typeset;

/// The power of x that a coefficient multiplies.
fn term(curve: &CurveSummary, power: usize) -> String {
    let x = match curve.origin {
        0.0 => "x".into(),
        origin if origin < 0.0 => format!("(x + {})", number(-origin)),
        origin => format!("(x − {})", number(origin)),
    };
    match power {
        0 => "1".into(),
        1 => x,
        _ => format!("{x}^{power}"),
    }
}

pub fn description(curve: &CurveSummary) -> String {
    let mut formula = String::new();
    for (power, coefficient) in curve.coefficients.iter().enumerate() {
        let is_negative = coefficient.value < 0.0;
        formula += match (formula.is_empty(), is_negative) {
            _ if coefficient.value == 0.0 && coefficient.u == 0.0 && power == 0 => continue,
            (true, false) => "",
            (true, true) => "−",
            (false, false) => " + ",
            (false, true) => " − ",
        };
        formula += &concise(coefficient.value.abs(), coefficient.u);
        if power > 0 {
            formula += &format!("·{}", term(curve, power));
        }
    }
    let scatter = match curve.s {
        Some(s) => format!(
            "s = {} and ν = {}",
            with_unit(uncertainty(s), &curve.y_unit),
            number(curve.dof)
        ),
        None => format!(
            "stated uncertainties and χ² = {}",
            up_to(curve.chi_squared.unwrap_or_default(), 3)
        ),
    };
    let points = counted(curve.points.len(), "point");
    format!(
        "{}(x) = {formula}, from {points} with {scatter}.",
        curve.name
    )
}

fn coefficients(curve: &CurveSummary, suffix: &str) -> Table {
    let mut columns = Vec::from(["term", "coefficient", "u"].map(String::from));
    let mut rows = Vec::new();
    for (power, coefficient) in curve.coefficients.iter().enumerate() {
        columns.push(format!("r with {}", term(curve, power)));
        let mut row = vec![
            term(curve, power).into(),
            Entry::estimate(coefficient.value, coefficient.u),
            Entry::uncertainty(coefficient.u),
        ];
        row.extend(
            coefficient
                .correlation
                .iter()
                .map(|&r| Entry::correlation(r)),
        );
        rows.push(row);
    }
    Table::of_rows(format!("curve{suffix}"), columns, rows).captioned(format!("The coefficients of the curve {}, their standard uncertainties and their correlation coefficients.", curve.name)).trimmed()
}

fn residuals(curve: &CurveSummary, probability: f64, suffix: &str) -> Figure {
    let edge = |label: String, side: f64| {
        let ends = curve
            .band
            .iter()
            .map(|point| (point.x, side * point.expanded));
        Series::new(label, Mark::Line, BLUE, ends)
    };
    let residuals = curve.points.iter().map(|point| (point.x, point.residual));
    let difference = Typeset::markup("*y* − ")
        .then(&curve.name)
        .then(Typeset::markup("(*x*)"));
    let chart = Chart {
        x: Axis::linear(Typeset::markup("*x*").per_unit(&curve.x_unit)),
        y: Axis::linear(difference.per_unit(&curve.y_unit)),
        series: vec![
            Series::rules("", Mark::AtY, GREY, [0.0]),
            edge(
                format!("{} interval of the curve", stated_percent(probability)),
                1.0,
            ),
            edge(String::new(), -1.0),
            Series::new("points", Mark::Dots, BLACK, residuals),
        ],
    };
    chart.figure(
        format!("residuals{suffix}"),
        "The residuals, which should show no pattern. The interval is the curve's own; single points scatter more widely.",
    )
}

pub fn blocks(curve: &CurveSummary, probability: f64, suffix: &str) -> [Block; 4] {
    [
        Block::Heading(format!("The curve {}", curve.name)),
        Block::Text(description(curve)),
        Block::Table(coefficients(curve, suffix)),
        Block::Figure(residuals(curve, probability, suffix)),
    ]
}
