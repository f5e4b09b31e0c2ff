//! The expanded uncertainty over a range: a table and a figure for each output.

use super::headline::{magnitude, resolution};
use crate::jobs::budget::{Point, Sweep};
use crate::propagate::{Method, Output, Row};
use crate::quantity::rounding::stated_percent;
use crate::report::document::{Tone, per_unit};
use crate::report::figure::{Axis, BLACK, Chart, Figure, Mark, PALETTE, Series, in_unit};
use crate::report::table::{Entry, Table};
use crate::report::typeset::Typeset;

/// More components than this would crowd the figure.
const MOST_COMPONENTS: usize = 4;
/// A component is drawn if it has this share of the variance somewhere.
const SMALLEST_SHARE: f64 = 0.02;

/// One output at each point of the measurements or of a sweep.
#[derive(Debug)]
pub struct Range<'a> {
    pub points: &'a [Point],
    pub sweep: Option<&'a Sweep>,
    /// The output's place among the budget's.
    pub output: usize,
    pub suffix: &'a str,
}

fn largest(output: &Output) -> Option<&Row> {
    let rows = output.budget.components.iter();
    let size = |row: &Row| row.contribution.unwrap_or(0.0);
    rows.filter(|row| size(row) > 0.0)
        .max_by(|a, b| size(a).total_cmp(&size(b)))
}

impl Range<'_> {
    fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.points
            .iter()
            .map(|point| &point.outputs[self.output].1)
    }

    fn file_name(&self) -> String {
        let kind = if self.sweep.is_some() {
            "sweep"
        } else {
            "measurements"
        };
        format!("{kind}{}", self.suffix)
    }

    pub fn heading(&self) -> String {
        let (name, _) = &self.points[0].outputs[self.output];
        match self.sweep {
            Some(sweep) => format!(
                "The uncertainty of {name} over the range of {}",
                sweep.input
            ),
            None => format!("The uncertainty of {name} in each measurement"),
        }
    }

    /// The heading of the interval's column, for which a terminal has no room.
    pub fn interval_heading(probability: f64) -> String {
        format!("{} interval", stated_percent(probability))
    }

    pub fn table(&self, probability: f64) -> Table {
        let (name, first) = &self.points[0].outputs[self.output];
        let row = |(point, output): (&Point, &Output)| {
            let result = &output.result;
            let place = resolution(output);
            let decision = output.conformity.as_ref().map_or("".into(), |found| {
                let word = if found.accepted {
                    "accepted"
                } else {
                    "REJECTED"
                };
                Entry::from(word).toned(Tone::of(found.accepted))
            });
            [
                point
                    .at
                    .map_or_else(|| point.name.as_str().into(), |at| Entry::up_to(at, 6)),
                Entry::estimate(result.value, place),
                Entry::uncertainty(result.u),
                Entry::significant(result.k, 3),
                Entry::uncertainty(result.expanded),
                Entry::significant(magnitude(output).map(|y| 100.0 * result.expanded / y), 2),
                Entry::interval(result.interval, place),
                if result.method == Method::Gum {
                    "first order"
                } else {
                    "Monte Carlo"
                }
                .into(),
                largest(output).map_or("", |row| &row.name).into(),
                decision,
            ]
        };
        let point = self.sweep.map_or("measurement".into(), |sweep| {
            per_unit(&sweep.input, &sweep.unit)
        });
        let columns = [
            &point,
            &per_unit(name, &first.unit),
            "u",
            "k",
            "U",
            "U / %",
            &Self::interval_heading(probability),
            "method",
            "largest",
            "conformity",
        ];
        let rows = self.points.iter().zip(self.outputs()).map(row);
        Table::new(self.file_name(), columns, rows)
            .captioned(format!(
                "{}, with the component that contributes most.",
                self.heading()
            ))
            .trimmed()
    }

    /// The names of the components that matter most anywhere in the range.
    fn leading_components(&self) -> Vec<&str> {
        let mut rows: Vec<_> = self
            .outputs()
            .flat_map(|output| &output.budget.components)
            .collect();
        let share = |row: &Row| row.share.unwrap_or(0.0);
        rows.retain(|row| share(row) >= SMALLEST_SHARE);
        rows.sort_by(|a, b| share(b).total_cmp(&share(a)));
        let mut names = Vec::new();
        for row in rows {
            if names.len() < MOST_COMPONENTS && !names.contains(&row.name.as_str()) {
                names.push(row.name.as_str());
            }
        }
        names
    }

    pub fn figure(&self) -> Figure {
        let (name, first) = &self.points[0].outputs[self.output];
        let places = self.points.iter().zip(self.outputs());
        let place = |(point, output): (&Point, &'_ Output)| point.at.unwrap_or(output.result.value);
        let mut along: Vec<_> = places.map(place).zip(self.outputs()).collect();
        along.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let expanded = along.iter().map(|&(x, output)| (x, output.result.expanded));
        let symbol = Typeset::markup("*U*");
        let label = symbol
            .clone()
            .then(format!("({name})"))
            .per_unit(&first.unit);
        let Some(sweep) = self.sweep else {
            let chart = Chart {
                x: Axis::linear(in_unit(name, &first.unit)),
                y: Axis::from_zero(label),
                series: vec![Series::new("", Mark::Dots, BLACK, expanded)],
            };
            let caption = "The expanded uncertainty of each measurement, against its estimate.";
            return chart.figure(self.file_name(), caption);
        };
        let mut series = Vec::new();
        for (component, colour) in self.leading_components().into_iter().zip(PALETTE) {
            let part = |&(x, output): &(f64, &Output)| {
                let row = output
                    .budget
                    .components
                    .iter()
                    .find(|row| row.name == component)?;
                Some((x, output.result.k * row.contribution?))
            };
            series.push(Series::new(
                component,
                Mark::Dashed,
                colour,
                along.iter().filter_map(part),
            ));
        }
        series.push(Series::new(symbol, Mark::DottedLine, BLACK, expanded));
        let input = in_unit(&sweep.input, &sweep.unit);
        let is_positive = self.outputs().all(|output| output.result.expanded > 0.0);
        let chart = Chart {
            x: if sweep.logarithmic {
                Axis::logarithmic(input)
            } else {
                Axis::linear(input)
            },
            y: if sweep.logarithmic && is_positive {
                Axis::logarithmic(label)
            } else {
                Axis::from_zero(label)
            },
            series,
        };
        let caption =
            "The expanded uncertainty over the sweep, and k times the largest contributions.";
        chart.figure(self.file_name(), caption)
    }
}
