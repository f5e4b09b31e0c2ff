//! The tables of a budget.

use super::headline::{magnitude, resolution};
use crate::jobs::Budget;
use crate::propagate::{Output, Remainder, Row};
use crate::quantity::rounding::{interval, stated_percent, up_to};
use crate::quantity::{Effect, Evaluation};
use crate::report::document::per_unit;
use crate::report::table::{Entry, Table};

/// The columns of the budget that the terminal has no room for.
pub const DETAILS: [usize; 5] = [1, 2, 6, 7, 10];

pub fn methods(output: &Output, probability: f64, suffix: &str) -> Table {
    let (gum, drawn, place) = (&output.gum, &output.monte_carlo, resolution(output));
    let ends = |ends: Option<[f64; 2]>| {
        Entry::from(ends.map_or(String::new(), |ends| interval(ends, place)))
    };
    let rows = [
        [
            "first order".into(),
            Entry::estimate(gum.value, place),
            Entry::uncertainty(gum.u),
            Entry::up_to(gum.dof, 3),
            Entry::up_to(gum.k, 3),
            ends(gum.interval),
            "".into(),
        ],
        [
            "Monte Carlo".into(),
            Entry::estimate(drawn.u.and(drawn.mean), place),
            Entry::uncertainty(drawn.u),
            "".into(),
            "".into(),
            ends(Some(drawn.interval)),
            ends(Some(drawn.shortest_interval)),
        ],
    ];
    Table::new(
        format!("result{suffix}"),
        [
            "method",
            &per_unit("estimate", &output.unit),
            "u",
            "dof",
            "k",
            &format!("{} interval", stated_percent(probability)),
            "shortest interval",
        ],
        rows,
    )
}

/// Roots of whole numbers are shown as such, as in `√3`.
fn divisor(value: f64) -> String {
    let square = value * value;
    if value.fract() != 0.0 && (square - square.round()).abs() < 1e-9 {
        format!("√{}", square.round())
    } else {
        up_to(value, 3)
    }
}

/// The root of a part of the variance, with that part's sign.
pub fn signed_root(part: Remainder) -> f64 {
    part.variance.abs().sqrt().copysign(part.variance)
}

pub fn budget(output: &Output, suffix: &str) -> Table {
    let (budget, total) = (&output.budget, output.gum.u.filter(|&u| u > 0.0));
    let relative = |u: Option<f64>| {
        Entry::significant(
            u.zip(magnitude(output)).map(|(u, value)| 100.0 * u / value),
            3,
        )
    };
    let component = |row: &Row| {
        [
            row.name.as_str().into(),
            (if row.evaluation == Evaluation::A {
                "A"
            } else {
                "B"
            })
            .into(),
            (if row.effect == Effect::Random {
                "random"
            } else {
                "systematic"
            })
            .into(),
            row.size
                .map_or(String::new(), |size| size.describe(&row.unit))
                .into(),
            row.distribution.into(),
            Entry::optional(row.divisor, divisor),
            Entry::uncertainty(row.u),
            Entry::up_to(row.dof, 3),
            if row.size.is_some() && row.sensitivity.is_none() {
                "undefined".into()
            } else {
                Entry::up_to(row.sensitivity, 3)
            },
            Entry::uncertainty(row.contribution),
            relative(row.contribution),
            Entry::percent(row.share),
        ]
    };
    let line = |name: &str, u: Option<f64>, share: Option<f64>| {
        let mut cells: [Entry; 12] = std::array::from_fn(|_| "".into());
        (cells[0], cells[9], cells[10], cells[11]) = (
            name.into(),
            Entry::uncertainty(u),
            relative(u),
            Entry::percent(share),
        );
        cells
    };
    let remainder = |name, part: Option<Remainder>| {
        part.map(|part| line(name, Some(signed_root(part)), part.share))
    };
    let subtotal = |name, u: Option<f64>| {
        u.map(|u| line(name, Some(u), total.map(|total| (u / total).powi(2))))
    };
    let is_mixed = budget.u_random > Some(0.0) && budget.u_systematic > Some(0.0);
    let missed = budget.higher_order.map(|part| {
        let mut cells = line("missed by first order", Some(signed_root(part)), part.share);
        if !budget.higher_order_is_significant {
            (cells[9], cells[10], cells[11]) = ("none seen".into(), "".into(), "".into());
        }
        cells
    });
    let totals = [
        remainder("correlation", budget.correlation),
        subtotal("random", budget.u_random).filter(|_| is_mixed),
        subtotal("systematic", budget.u_systematic).filter(|_| is_mixed),
        subtotal("combined", output.gum.u),
        output.gum.k.map(|k| {
            line(
                &format!("expanded, k = {}", up_to(k, 3)),
                output.gum.expanded,
                None,
            )
        }),
        remainder("added by drawing from t", budget.few_readings),
        missed,
    ];
    let columns = [
        "component",
        "type",
        "effect",
        "size",
        "distribution",
        "divisor",
        "u",
        "dof",
        "sensitivity",
        &per_unit("contribution", &output.unit),
        "relative / %",
        "share / %",
    ];
    Table::new(
        format!("budget{suffix}"),
        columns,
        budget
            .components
            .iter()
            .map(component)
            .chain(totals.into_iter().flatten()),
    )
}

/// A matrix over the outputs.
pub fn matrix(budget: &Budget, name: &str, matrix: &[Vec<f64>], suffix: &str) -> Table {
    let names = || {
        budget
            .evaluated
            .outputs
            .iter()
            .map(|(name, _)| name.clone())
    };
    let cell = |&value: &f64| {
        if name == "correlation" {
            Entry::estimate(value, 0.01)
        } else {
            Entry::significant(value, 3)
        }
    };
    let rows = names().zip(matrix).map(|(name, row)| {
        [name.into()]
            .into_iter()
            .chain(row.iter().map(cell))
            .collect()
    });
    Table::of_rows(
        format!("{name}{suffix}"),
        [name.into()].into_iter().chain(names()).collect(),
        rows.collect(),
    )
}

pub fn inputs(budget: &Budget) -> Table {
    let rows = budget.inputs.iter().map(|input| {
        let pmf: Vec<_> = input
            .pmf
            .iter()
            .map(|(class, p)| format!("{class}: {}", up_to(*p, 4)))
            .collect();
        let estimate = Entry::estimate(input.value, input.u.unwrap_or(0.0));
        [
            input.name.as_str().into(),
            estimate,
            Entry::uncertainty(input.u),
            input.unit.as_str().into(),
            pmf.join(", ").into(),
            input.description.as_str().into(),
        ]
    });
    Table::new(
        "inputs",
        ["input", "estimate", "u", "unit", "PMF", "description"],
        rows,
    )
    .trimmed(|_| true)
}

pub fn input_correlations(budget: &Budget) -> Table {
    let rows = budget.input_correlations.iter().map(|pair| {
        [
            pair.between[0].as_str().into(),
            pair.between[1].as_str().into(),
            Entry::estimate(pair.r, 0.01),
        ]
    });
    Table::new("input-correlations", ["input", "with", "correlation"], rows)
}
