//! The figures of a budget.

use super::tables::signed_root;
use crate::jobs::Budget;
use crate::propagate::{Output, Row};
use crate::quantity::Effect;
use crate::quantity::probability::normal_density;
use crate::quantity::rounding::{estimate, stated_percent};
use crate::report::figure::{
    Axis, BLACK, BLUE, Branch, Chart, Colour, Figure, GREY, Mark, Node, ORANGE, PALE, RED, Series,
    Tree, in_unit,
};
use crate::report::typeset::Typeset;

// More than these would not be legible.
const MOST_BARS: usize = 20;
const MOST_BRANCHES: usize = 120;
const DEEPEST: usize = 12;

/// The Gaussian is drawn to this many standard uncertainties, where it is 0.2 % of its peak.
const GAUSSIAN_REACH: f64 = 3.5;

/// The radius of a dot in the tree, and what a share of 100 % adds to it.
const DOT_RADIUS: f64 = 1.7;
const SHARE_RADIUS: f64 = 2.8;

/// An entry of the legend.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Key {
    label: &'static str,
    colour: Colour,
}

const RANDOM: Key = Key {
    label: "random",
    colour: ORANGE,
};
const SYSTEMATIC: Key = Key {
    label: "systematic",
    colour: BLUE,
};
const NEITHER: Key = Key {
    label: "",
    colour: GREY,
};

fn effect(row: &Row) -> Key {
    if row.effect == Effect::Systematic {
        SYSTEMATIC
    } else {
        RANDOM
    }
}

#[derive(Debug)]
struct Bar<'a> {
    name: &'a str,
    u: f64,
    key: Key,
}

/// The contributions from the largest down, then what is not a single component's.
fn bars(output: &Output) -> Vec<Bar<'_>> {
    let budget = &output.budget;
    let mut bars: Vec<_> = budget
        .components
        .iter()
        .filter_map(|row| {
            Some(Bar {
                name: &row.name,
                u: row.contribution.filter(|&u| u > 0.0)?,
                key: effect(row),
            })
        })
        .collect();
    bars.sort_by(|a, b| b.u.total_cmp(&a.u));
    let other = |name, u| Bar {
        name,
        u,
        key: NEITHER,
    };
    if bars.len() > MOST_BARS {
        let rest = bars
            .drain(MOST_BARS - 1..)
            .fold(0.0, |sum: f64, bar| sum.hypot(bar.u));
        bars.push(other("all others", rest));
    }
    if let Some(part) = budget.correlation {
        bars.push(other("correlation", signed_root(part)));
    }
    if let Some(part) = budget
        .higher_order
        .filter(|_| budget.higher_order_is_significant)
    {
        bars.push(other("missed by first order", signed_root(part)));
    }
    bars
}

pub fn contributions(name: &str, output: &Output, suffix: &str) -> Option<Figure> {
    let bars = bars(output);
    let of_key = |key: Key| {
        let ends = bars
            .iter()
            .enumerate()
            .filter(|(_, bar)| bar.key == key)
            .map(|(i, bar)| (bar.u, i as f64));
        Series::new(key.label, Mark::Bars, key.colour, ends)
    };
    let mut series = Vec::from([RANDOM, SYSTEMATIC, NEITHER].map(of_key));
    series.push(Series::rules(
        "combined, first order",
        Mark::AtX,
        BLACK,
        output.gum.u,
    ));
    let label = Typeset::markup("contribution to *u*").then(format!("({name})"));
    let chart = Chart {
        x: Axis::from_zero(label.per_unit(&output.unit)),
        y: Axis::categories(bars.iter().map(|bar| bar.name)),
        series,
    };
    (!bars.is_empty()).then(|| {
        chart.figure(
            format!("contributions{suffix}"),
            "The contributions, which add in quadrature. A bar to the left of zero takes variance away.",
        )
    })
}

pub fn histogram(name: &str, output: &Output, probability: f64, suffix: &str) -> Option<Figure> {
    let bins = output.monte_carlo.histogram.as_ref()?;
    let mut series = vec![Series::histogram("Monte Carlo", Mark::Area, PALE, bins)];
    if let Some((value, u)) = output.gum.value.zip(output.gum.u).filter(|&(_, u)| u > 0.0) {
        series.push(Series::curve(
            "Gaussian of first order",
            Mark::Line,
            RED,
            [value - GAUSSIAN_REACH * u, value + GAUSSIAN_REACH * u],
            |y| normal_density((y - value) / u) / u,
        ));
    }
    series.push(Series::rules(
        format!("{} interval", stated_percent(probability)),
        Mark::AtX,
        BLUE,
        output.monte_carlo.interval,
    ));
    series.push(Series::rules(
        "tolerance limit",
        Mark::AtX,
        BLACK,
        output
            .conformity
            .iter()
            .flat_map(|found| found.tolerance_interval),
    ));
    let chart = Chart {
        x: Axis::linear(in_unit(name, &output.unit)),
        y: Axis::of_density(&output.unit),
        series,
    };
    Some(chart.figure(
        format!("histogram{suffix}"),
        "The distribution of the output, beside the Gaussian that first order implies.",
    ))
}

pub fn tree(budget: &Budget, name: &str, output: &Output, suffix: &str) -> Figure {
    let root = TreeBuilder {
        budget,
        output,
        drawn: Vec::new(),
    }
    .branch(name, 0);
    let caption = "The uncertainty tree: from the output back along the traceability chain to each effect, with its share of the first-order variance.";
    let keys = vec![
        (RANDOM.label.into(), RANDOM.colour),
        (SYSTEMATIC.label.into(), SYSTEMATIC.colour),
        ("calculated".into(), BLACK),
        ("other".into(), GREY),
    ];
    Tree { root, keys }.figure(format!("tree{suffix}"), caption)
}

#[derive(Debug)]
struct TreeBuilder<'a> {
    budget: &'a Budget,
    output: &'a Output,
    /// The quantities that have a branch already.
    drawn: Vec<&'a str>,
}

impl<'a> TreeBuilder<'a> {
    fn branch(&mut self, name: &'a str, depth: usize) -> Branch {
        let node = |label: String, colour, children| Branch {
            node: Node {
                label,
                colour,
                radius: DOT_RADIUS,
            },
            children,
        };
        if self.drawn.contains(&name) {
            return node(format!("{name} (as above)"), GREY, Vec::new());
        }
        self.drawn.push(name);
        if let Some(link) = self.budget.chain.iter().find(|link| link.name == name) {
            if depth >= DEEPEST || self.drawn.len() + link.uses.len() > MOST_BRANCHES {
                return node(format!("{name} (not expanded)"), BLACK, Vec::new());
            }
            return node(
                name.into(),
                BLACK,
                link.uses
                    .iter()
                    .map(|used| self.branch(used, depth + 1))
                    .collect(),
            );
        }
        let leaf = |row: &Row| {
            let label = row.name.strip_prefix(&format!("{name}.")).unwrap_or(name);
            let share = row.share.map_or(String::new(), |share| {
                format!(": {} %", estimate(100.0 * share, 1.0))
            });
            Branch {
                node: Node {
                    label: format!("{label}{share}"),
                    colour: effect(row).colour,
                    radius: DOT_RADIUS
                        + SHARE_RADIUS * row.share.unwrap_or(0.0).clamp(0.0, 1.0).sqrt(),
                },
                children: Vec::new(),
            }
        };
        match &self
            .output
            .budget
            .components
            .iter()
            .filter(|row| row.input == name)
            .collect::<Vec<_>>()[..]
        {
            [] => node(format!("{name} (exact)"), GREY, Vec::new()),
            [only] if only.name == name => leaf(only),
            rows if rows.len() > MOST_BARS => node(
                format!("{name} ({} components)", rows.len()),
                GREY,
                Vec::new(),
            ),
            rows => node(
                name.into(),
                GREY,
                rows.iter().map(|row| leaf(row)).collect(),
            ),
        }
    }
}
