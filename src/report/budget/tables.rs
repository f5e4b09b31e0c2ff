//! The tables of a budget.

use super::headline::{magnitude, resolution};
use crate::jobs::Budget;
use crate::propagate::{Output, Remainder, Row};
use crate::quantity::rounding::{interval, stated_percent, up_to};
use crate::quantity::{Effect, Evaluation};
use crate::report::document::per_unit;
use crate::report::table::{Entry, Table};

/// The columns of the budget that the terminal has no room for.
pub const DETAILS: [&str; 5] = ["type", "effect", "u", "dof", "relative / %"];

/// A square this near to a whole number is that number, but for rounding.
const WHOLE_WITHIN: f64 = 1e-9;

/// A thousand inputs can have half a million pairs, which no page could show.
pub const MOST_PAIRS: usize = 500;

pub fn methods(name: &str, output: &Output, probability: f64, suffix: &str) -> Table {
    let gum = &output.gum;
    let drawn = &output.monte_carlo;
    let place = resolution(output);
    let ends = |ends: Option<[f64; 2]>| {
        Entry::prose(ends.map_or(String::new(), |ends| interval(ends, place)))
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
    .captioned(format!("The result for {name} by each method."))
}

/// Roots of whole numbers are shown as such, as in `√3`.
fn divisor(value: f64) -> String {
    let square = value * value;
    if value.fract() != 0.0 && (square - square.round()).abs() < WHOLE_WITHIN {
        format!("√{}", square.round())
    } else {
        up_to(value, 3)
    }
}

/// The root of a part of the variance, with that part's sign.
pub fn signed_root(part: Remainder) -> f64 {
    part.variance.abs().sqrt().copysign(part.variance)
}

pub fn budget(name: &str, output: &Output, suffix: &str) -> Table {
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
    let components = output
        .budget
        .components
        .iter()
        .map(|row| component(output, row));
    Table::new(
        format!("budget{suffix}"),
        columns,
        components.chain(totals(output)),
    ).captioned(format!("The uncertainty budget of {name}, to first order. Each size over its divisor is a standard uncertainty u in the input's unit, and u times the sensitivity is the contribution."))
}

type BudgetRow = [Entry; 12];

fn relative(output: &Output, u: Option<f64>) -> Entry {
    Entry::significant(
        u.zip(magnitude(output)).map(|(u, value)| 100.0 * u / value),
        3,
    )
}

fn component(output: &Output, row: &Row) -> BudgetRow {
    let evaluation = if row.evaluation == Evaluation::A {
        "A"
    } else {
        "B"
    };
    let effect = if row.effect == Effect::Random {
        "random"
    } else {
        "systematic"
    };
    let size = row
        .size
        .map_or(String::new(), |size| size.describe(&row.unit));
    let sensitivity = if row.size.is_some() && row.sensitivity.is_none() {
        "undefined".into()
    } else {
        Entry::up_to(row.sensitivity, 3)
    };
    [
        row.name.as_str().into(),
        evaluation.into(),
        effect.into(),
        size.into(),
        row.distribution.into(),
        Entry::optional(row.divisor, divisor),
        Entry::uncertainty(row.u),
        Entry::up_to(row.dof, 3),
        sensitivity,
        Entry::uncertainty(row.contribution),
        relative(output, row.contribution),
        Entry::percent(row.share),
    ]
}

/// A row below the components, which fills only the first column and the last three.
fn total_row(name: &str, contribution: Entry, relative: Entry, share: Entry) -> BudgetRow {
    let mut row: BudgetRow = std::array::from_fn(|_| "".into());
    let [name_cell, .., contribution_cell, relative_cell, share_cell] = &mut row;
    *name_cell = Entry::prose(name);
    *contribution_cell = contribution;
    *relative_cell = relative;
    *share_cell = share;
    row
}

fn totals(output: &Output) -> Vec<BudgetRow> {
    let budget = &output.budget;
    let combined = output.gum.u.filter(|&u| u > 0.0);
    let row = |name: &str, u: Option<f64>, share: Option<f64>| {
        total_row(
            name,
            Entry::uncertainty(u),
            relative(output, u),
            Entry::percent(share),
        )
    };
    let remainder = |name, part: Remainder| row(name, Some(signed_root(part)), part.share);
    let subtotal = |name, u: f64| row(name, Some(u), combined.map(|all| (u / all).powi(2)));

    let mut rows = Vec::from_iter(
        budget
            .correlation
            .map(|part| remainder("correlation", part)),
    );
    if budget.u_random > Some(0.0) && budget.u_systematic > Some(0.0) {
        rows.extend(budget.u_random.map(|u| subtotal("random", u)));
        rows.extend(budget.u_systematic.map(|u| subtotal("systematic", u)));
    }
    rows.extend(output.gum.u.map(|u| subtotal("combined", u)));
    if let Some(k) = output.gum.k {
        let name = format!("expanded, k = {}", up_to(k, 3));
        rows.push(row(&name, output.gum.expanded, None));
    }
    rows.extend(
        budget
            .few_readings
            .map(|part| remainder("added by drawing from t", part)),
    );
    if let Some(part) = budget.higher_order {
        let name = "missed by first order";
        rows.push(if budget.higher_order_is_significant {
            remainder(name, part)
        } else {
            total_row(name, "none seen".into(), "".into(), "".into())
        });
    }
    rows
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
            Entry::correlation(value)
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
    .captioned(format!("The {name} matrix of the outputs."))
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
    .captioned("Each input's estimate and standard uncertainty.")
    .trimmed()
}

/// The strongest, if there are more than `MOST_PAIRS`.
pub fn input_correlations(budget: &Budget) -> Table {
    let mut pairs: Vec<_> = budget.input_correlations.iter().collect();
    if pairs.len() > MOST_PAIRS {
        pairs.sort_by(|a, b| b.r.abs().total_cmp(&a.r.abs()));
    }
    let rows = pairs.into_iter().take(MOST_PAIRS).map(|pair| {
        let [first, second] = &pair.between;
        [
            first.as_str().into(),
            second.as_str().into(),
            Entry::correlation(pair.r),
        ]
    });
    Table::new("input-correlations", ["input", "with", "correlation"], rows)
        .captioned("The correlation coefficients of the inputs.")
}
