//! The report of a NetCDF file's uncertainties.

use super::document::{Block, Document, Fact, Headline, Tone, per_unit};
use super::figure::{
    Axis, BLACK, Chart, CorrelationMap, Figure, Mark, PALETTE, Plot, Series, in_unit,
};
use super::table::{Entry, Table};
use super::terminal::Screen;
use super::typeset::Typeset;
use crate::error::counted;
use crate::field::{Component, Transect, Variable};
use crate::jobs::{FileDescription, JobResult, Point};
use crate::quantity::rounding::{self, with_unit};

const LIMITS: [&str; 3] = [
    "Components are independent of each other, so they add in quadrature (JCGM 100, 5.1.2). The UNC conventions cannot state a correlation between variables.",
    "The uncertainties are those that the file states, or are propagated from them. Nothing here tests whether they are right.",
    "A figure shows up to 64 elements along one dimension, with the others held fixed.",
];

const STATEMENT: &str = "Each element has its own estimate and combined standard uncertainty u, in the variable's unit (JCGM 100, 7.2.1). No coverage factor is applied. The file states no degrees of freedom, so no expanded uncertainty is given. The tables give each component's size, distribution and correlation.";

fn known(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn headline(variable: &Variable) -> Headline {
    let span = |[low, high]: [String; 2]| {
        with_unit(
            if low == high {
                low
            } else {
                format!("{low} to {high}")
            },
            &variable.unit,
        )
    };
    let sizes: Vec<_> = variable
        .dimensions
        .0
        .iter()
        .map(|d| format!("{} {}", d.name, d.size))
        .collect();
    let value = variable.value;
    let total = variable.total;
    let mut facts =
        vec![Fact::new("elements", variable.elements.to_string()).remarking(sizes.join(" × "))];
    facts
        .extend((variable.missing > 0).then(|| Fact::new("missing", variable.missing.to_string())));
    facts.extend(known(total.most).map(|_| {
        Fact::new(
            "total u",
            span([total.least, total.most].map(rounding::uncertainty)),
        )
        .remarking(counted(variable.components.len(), "component"))
    }));
    let show = |value: f64| {
        if total.median > 0.0 {
            rounding::estimate(value, total.median)
        } else {
            rounding::up_to(value, 6)
        }
    };
    let values = known(value.most).map_or("missing".into(), |_| {
        span([value.least, value.most].map(show))
    });
    Headline {
        label: String::new(),
        result: format!("{} = {values}", variable.name),
        verdict: String::new(),
        tone: Tone::Plain,
        facts,
    }
}

fn u_cell(u: f64) -> Entry {
    Entry::uncertainty(known(u))
}

fn with_unit_in_words(variable: &Variable) -> String {
    match variable.unit.as_str() {
        "" | "1" => variable.name.clone(),
        unit => format!("{} in {unit}", variable.name),
    }
}

fn effects(variable: &Variable, number: usize) -> Table {
    let row = |component: &Component| {
        let class = format!("{:?}", component.class).to_lowercase();
        let correlation = if class == "structured" {
            component.correlation.join("; ")
        } else {
            class
        };
        [
            component.name.as_str().into(),
            u_cell(component.u.least),
            u_cell(component.u.median),
            u_cell(component.u.most),
            component.distribution.as_str().into(),
            correlation.into(),
        ]
    };
    Table::new(
        format!("effects-{number}"),
        [
            "component",
            "least u",
            "median u",
            "most u",
            "distribution",
            "correlation",
        ],
        variable.components.iter().map(row),
    )
    .captioned(format!(
        "The components of the standard uncertainty of {}, over its elements.",
        with_unit_in_words(variable)
    ))
}

fn matrix(name: String, labels: &[String], values: &[Vec<f64>]) -> Table {
    let cell = |&r: &f64| Entry::optional(known(r), |r| format!("{r:.3}"));
    let rows = labels.iter().zip(values).map(|(label, row)| {
        [label.as_str().into()]
            .into_iter()
            .chain(row.iter().map(cell))
            .collect()
    });
    Table::of_rows(
        name,
        [&["correlation".to_string()], labels].concat(),
        rows.collect(),
    )
}

fn points(shown: &FileDescription) -> Vec<Table> {
    let row = |(number, point): (usize, &Point)| {
        [
            number.into(),
            point.at.as_str().into(),
            Entry::estimate(known(point.value), known(point.total).unwrap_or(0.0)),
            u_cell(point.total),
            u_cell(point.random),
            u_cell(point.systematic),
            u_cell(point.structured),
        ]
    };
    let labels: Vec<_> = (1..=shown.points.len())
        .map(|number| number.to_string())
        .collect();
    let table = Table::new(
        "points",
        [
            "",
            "element",
            "value",
            "total u",
            "random",
            "systematic",
            "structured",
        ],
        (1..).zip(&shown.points).map(row),
    )
    .captioned("The chosen elements, and their standard uncertainties by kind of correlation.");
    [
        table,
        matrix("correlation".into(), &labels, &shown.correlation)
            .captioned("The correlation coefficients of the chosen elements."),
    ]
    .into_iter()
    .take(shown.points.len())
    .collect()
}

fn screen(variables: &[Variable]) -> Screen {
    let mut screen = Screen::default();
    for variable in variables {
        screen.headline(&headline(variable));
        if !variable.components.is_empty() {
            screen.table(&effects(variable, 0));
        }
        screen.gap();
    }
    screen
}

pub fn of_variables(variables: &[Variable]) -> String {
    screen(variables).finish()
}

pub fn summary(shown: &FileDescription) -> String {
    let mut screen = screen(&shown.variables);
    for table in points(shown) {
        screen.table(&table);
        screen.gap();
    }
    screen.finish()
}

/// `shown` adds the chosen elements.
pub fn document<T>(
    outcome: &JobResult<T>,
    variables: &[Variable],
    shown: Option<&FileDescription>,
) -> Document {
    let mut document = Document {
        headlines: variables.iter().map(headline).collect(),
        ..Document::new(outcome)
    };
    document.conclusion = match shown.map(|shown| shown.irregularities.len()) {
        Some(0) => "The file follows the UNC conventions.",
        Some(_) => "The file departs from the UNC conventions; the warnings say how it was read.",
        None => "",
    }
    .into();
    if let Some(shown) = shown.filter(|shown| !shown.points.is_empty()) {
        document
            .blocks
            .push(Block::Heading("The chosen elements".into()));
        document
            .blocks
            .extend(points(shown).into_iter().map(Block::Table));
    }
    for (number, variable) in (1..)
        .zip(variables)
        .filter(|(_, variable)| !variable.components.is_empty())
    {
        document.blocks.extend([
            Block::Heading(per_unit(&variable.name, &variable.unit)),
            Block::Table(effects(variable, number)),
        ]);
        for (axis, transect) in (1..).zip(&variable.transects) {
            let figures = transect_figures(variable, transect, &format!("{number}-{axis}"));
            document.blocks.extend(figures.map(Block::Figure));
        }
    }
    document.statements.push(STATEMENT.into());
    document.add_limits(&LIMITS);
    document
}

/// The components along one dimension, and the correlation of their total.
fn transect_figures(variable: &Variable, transect: &Transect, suffix: &str) -> [Figure; 2] {
    let along = format!("along {}, from {}", transect.dimension, transect.start);
    let (title, places) = match &transect.coordinate {
        Some(axis) => (in_unit(&axis.name, &axis.unit), axis.values.clone()),
        None => (
            format!("index of {}", transect.dimension).into(),
            transect.indices.iter().map(|&index| index as f64).collect(),
        ),
    };
    let labels = distinct_labels(&places);
    let map = CorrelationMap::new(title.clone(), labels.clone(), &transect.correlation);
    let chart = Chart {
        x: Axis::linear(title),
        y: Axis::from_zero(Typeset::markup("*u*").per_unit(&variable.unit)),
        series: component_series(variable, transect, &places),
    };
    [
        chart.figure(
            format!("components-{suffix}"),
            format!("The components {along}."),
        ),
        Figure {
            caption: format!(
                "The correlation of the total error {along}. A struck cell is unknown."
            ),
            plot: Box::new(Plot::Correlation(map)),
            data: matrix(
                format!("correlation-{suffix}"),
                &labels,
                &transect.correlation,
            ),
        },
    ]
}

/// Rising or falling numbers, each with enough digits to tell it from the next.
fn distinct_labels(places: &[f64]) -> Vec<String> {
    const DIGITS: std::ops::RangeInclusive<usize> = 4..=17;
    let labels = |digits| places.iter().map(move |&at| rounding::up_to(at, digits));
    let differ = |&digits: &usize| {
        labels(digits)
            .zip(labels(digits).skip(1))
            .all(|(a, b)| a != b)
    };
    let are_whole = places.iter().all(|at| at.fract() == 0.0);
    let enough = DIGITS.clone().find(differ).filter(|_| !are_whole);
    labels(enough.unwrap_or(*DIGITS.end())).collect()
}

/// A line for each component, and last for the total.
fn component_series(variable: &Variable, transect: &Transect, places: &[f64]) -> Vec<Series> {
    let series = |(i, u): (usize, &Vec<f64>)| {
        let points = places.iter().copied().zip(u.iter().copied());
        match variable.components.get(i) {
            Some(own) => Series::new(&own.name, Mark::Line, PALETTE[i % PALETTE.len()], points),
            None => Series::new("total", Mark::DottedLine, BLACK, points),
        }
    };
    transect.u.iter().enumerate().map(series).collect()
}
