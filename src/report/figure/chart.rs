//! Series of points on two axes.

use super::scene::{
    Anchor, Colour, FAINT, GREY, LINE_HEIGHT, Point, USUAL_WIDTH, fitted, text_width,
};
use super::{Axis, Figure, Scene};
use crate::propagate::Histogram;
use crate::report::table::{Entry, Table};

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dashed,
    Dots,
    DottedLine,
    /// Filled down to zero.
    Area,
    /// Horizontal bars from zero.
    Bars,
    /// Dashed lines right across the chart, at each x or at each y.
    AtX,
    AtY,
}

pub struct Series {
    label: String,
    mark: Mark,
    colour: Colour,
    points: Vec<Point>,
    /// The ends of each point's vertical error bar.
    errors: Vec<[f64; 2]>,
}

impl Series {
    /// Points that are not finite are left out. An empty label stays out of the legend.
    pub fn new(
        label: impl Into<String>,
        mark: Mark,
        colour: Colour,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self {
            label: label.into(),
            mark,
            colour,
            points: points
                .into_iter()
                .filter(|(x, y)| x.is_finite() && y.is_finite())
                .collect(),
            errors: Vec::new(),
        }
    }

    pub fn with_errors(
        label: impl Into<String>,
        colour: Colour,
        points: impl IntoIterator<Item = (Point, [f64; 2])>,
    ) -> Self {
        let (points, errors) = points
            .into_iter()
            .filter(|((x, y), _)| x.is_finite() && y.is_finite())
            .unzip();
        Self {
            label: label.into(),
            mark: Mark::Dots,
            colour,
            points,
            errors,
        }
    }

    /// Lines across the chart; `mark` is `AtX` or `AtY`.
    pub fn rules(
        label: impl Into<String>,
        mark: Mark,
        colour: Colour,
        at: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self::new(
            label,
            mark,
            colour,
            at.into_iter().map(|value| (value, value)),
        )
    }

    pub fn curve(
        label: impl Into<String>,
        mark: Mark,
        colour: Colour,
        [low, high]: [f64; 2],
        f: impl Fn(f64) -> f64,
    ) -> Self {
        Self::new(
            label,
            mark,
            colour,
            (0..=200)
                .map(|i| low + (high - low) * f64::from(i) / 200.0)
                .map(|x| (x, f(x))),
        )
    }

    pub fn histogram(
        label: impl Into<String>,
        mark: Mark,
        colour: Colour,
        histogram: &Histogram,
    ) -> Self {
        let edge = |bin: usize| histogram.start + bin as f64 * histogram.bin_width;
        Self::new(
            label,
            mark,
            colour,
            histogram
                .density
                .iter()
                .enumerate()
                .flat_map(|(bin, &density)| [(edge(bin), density), (edge(bin + 1), density)]),
        )
    }

    fn draw(&self, scene: &mut Scene, place: &dyn Fn(Point) -> Point) {
        let (points, colour) = (
            self.points
                .iter()
                .map(|&point| place(point))
                .collect::<Vec<_>>(),
            self.colour,
        );
        let ((zero_x, zero_y), (left, bottom), (right, top)) = (
            place((0.0, 0.0)),
            place((f64::MIN, f64::MIN)),
            place((f64::MAX, f64::MAX)),
        );
        for (&(x, _), ends) in self.points.iter().zip(&self.errors) {
            scene.line(ends.map(|y| place((x, y))), colour, 1.25);
        }
        match self.mark {
            Mark::Line | Mark::DottedLine => scene.line(points.clone(), colour, 2.0),
            Mark::Dashed => scene.dashed(&points, colour, 1.75),
            Mark::Area => scene.area(
                [
                    &[(points[0].0, zero_y)],
                    &points[..],
                    &[(points[points.len() - 1].0, zero_y)],
                ]
                .concat(),
                colour,
            ),
            Mark::Bars => points
                .iter()
                .for_each(|&(x, y)| scene.rectangle((zero_x, y - 9.0), (x, y + 9.0), colour)),
            Mark::AtX => points
                .iter()
                .for_each(|&(x, _)| scene.dashed(&[(x, bottom), (x, top)], colour, 1.5)),
            Mark::AtY => points
                .iter()
                .for_each(|&(_, y)| scene.dashed(&[(left, y), (right, y)], colour, 1.5)),
            Mark::Dots => {}
        }
        if matches!(self.mark, Mark::Dots | Mark::DottedLine) {
            points.iter().for_each(|&point| {
                scene.dot(point, colour, if points.len() > 30 { 2.5 } else { 3.5 })
            });
        }
    }

    fn draw_key(&self, scene: &mut Scene, (x, y): Point) {
        let stroke = [(x, y), (x + 18.0, y)];
        match self.mark {
            Mark::Line | Mark::DottedLine => scene.line(stroke, self.colour, 2.0),
            Mark::Dashed | Mark::AtX | Mark::AtY => scene.dashed(&stroke, self.colour, 1.75),
            Mark::Area | Mark::Bars => {
                scene.rectangle((x + 2.0, y - 6.0), (x + 16.0, y + 6.0), self.colour)
            }
            Mark::Dots => scene.dot((x + 9.0, y), self.colour, 3.5),
        }
        scene.text(
            &fitted(&self.label, USUAL_WIDTH - 60.0),
            (x + 24.0, y),
            Anchor::Start,
        );
    }
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn figure(mut self, name: impl Into<String>, caption: impl Into<String>) -> Figure {
        self.series.retain(|series| !series.points.is_empty());
        Figure {
            caption: caption.into(),
            scene: self.scene(),
            data: self.data(name.into()),
        }
    }

    /// Where each labelled series has its key, in rows above the chart.
    fn legend(&self) -> Vec<(&Series, Point)> {
        let (mut keys, mut x, mut y) = (Vec::new(), 16.0, 16.0);
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            let width = 24.0 + text_width(&series.label);
            if x > 16.0 && x + width > USUAL_WIDTH - 8.0 {
                (x, y) = (16.0, y + LINE_HEIGHT);
            }
            keys.push((series, (x, y)));
            x += width + 16.0;
        }
        keys
    }

    fn scene(&self) -> Scene {
        let without = |mark| self.series.iter().filter(move |series| series.mark != mark);
        let x = self
            .x
            .fit(without(Mark::AtY).flat_map(|s| s.points.iter().map(|point| point.0)));
        let y = self.y.fit(without(Mark::AtX).flat_map(|s| {
            s.points
                .iter()
                .map(|point| point.1)
                .chain(s.errors.concat())
        }));
        let (legend, has_rows) = (self.legend(), !self.y.categories.is_empty());
        let top = legend.last().map_or(14.0, |(_, (_, y))| y + LINE_HEIGHT);
        let bottom = top
            + if has_rows {
                30.0 * self.y.categories.len() as f64
            } else {
                270.0
            };
        let mut scene = Scene::new(USUAL_WIDTH, bottom + 52.0);

        let y_ticks: Vec<_> = y
            .ticks(7)
            .into_iter()
            .map(|(value, label)| (value, fitted(&label, 0.42 * USUAL_WIDTH)))
            .collect();
        let widest = |ticks: &[(f64, String)]| {
            ticks
                .iter()
                .map(|(_, label)| text_width(label))
                .fold(0.0, f64::max)
        };
        let (left, right) = (
            widest(&y_ticks) + if has_rows { 20.0 } else { 40.0 },
            USUAL_WIDTH - 16.0,
        );
        // Named rows read downwards.
        let height = |value: f64| {
            if has_rows {
                1.0 - y.position(value)
            } else {
                y.position(value)
            }
        };
        let place = |(a, b): Point| {
            (
                left + (right - left) * x.position(a),
                bottom - (bottom - top) * height(b),
            )
        };

        for (value, label) in &y_ticks {
            let level = place((0.0, *value)).1;
            if !has_rows {
                scene.line([(left, level), (right, level)], FAINT, 1.0);
            }
            scene.text(label, (left - 8.0, level), Anchor::End);
        }
        let has_room = |ticks: &Vec<(f64, String)>| {
            ticks.windows(2).all(|pair| {
                place((pair[1].0, 0.0)).0 - place((pair[0].0, 0.0)).0 > widest(ticks) + 12.0
            })
        };
        for (value, label) in (2..=8)
            .rev()
            .map(|most| x.ticks(most))
            .find(has_room)
            .unwrap_or_else(|| x.ticks(2))
        {
            let (at, half) = (place((value, 0.0)).0, text_width(&label) / 2.0);
            scene.line(
                [
                    (
                        at,
                        if self.x.categories.is_empty() {
                            top
                        } else {
                            bottom
                        },
                    ),
                    (at, bottom + 4.0),
                ],
                FAINT,
                1.0,
            );
            scene.text(
                &label,
                (at.min(USUAL_WIDTH - half - 1.0), bottom + 15.0),
                Anchor::Middle,
            );
        }
        self.series
            .iter()
            .for_each(|series| series.draw(&mut scene, &place));
        scene.line([(left, top), (left, bottom), (right, bottom)], GREY, 1.0);
        scene.text(
            &fitted(&self.x.label, right - left),
            (left.midpoint(right), bottom + 38.0),
            Anchor::Middle,
        );
        scene.text(
            &fitted(&self.y.label, bottom - top + 24.0),
            (14.0, top.midpoint(bottom)),
            Anchor::Upright,
        );
        legend
            .into_iter()
            .for_each(|(series, at)| series.draw_key(&mut scene, at));
        scene
    }

    fn data(&self, name: String) -> Table {
        let cell = |axis: &Axis, value: f64, is_given: bool| match axis
            .categories
            .get(value.round() as usize)
        {
            _ if !is_given => "".into(),
            Some(category) => category.as_str().into(),
            None => Entry::up_to(value, 12),
        };
        let rows = self.series.iter().flat_map(|series| {
            series.points.iter().enumerate().map(move |(i, &(x, y))| {
                let [low, high] =
                    [0, 1].map(|end| Entry::up_to(series.errors.get(i).map(|ends| ends[end]), 12));
                [
                    series.label.as_str().into(),
                    cell(&self.x, x, series.mark != Mark::AtY),
                    cell(&self.y, y, series.mark != Mark::AtX),
                    low,
                    high,
                ]
            })
        });
        let [x, y] = [&self.x, &self.y].map(|axis| {
            if axis.label.is_empty() {
                "category"
            } else {
                &axis.label
            }
        });
        Table::new(name, ["series", x, y, "low", "high"], rows).trimmed(|_| true)
    }
}
