//! Series of points on two axes.

use super::axis::AxisLayout;
use super::scene::{Anchor, FAINT, GREY, LINE_HEIGHT, Point, USUAL_WIDTH, fitted, text_width};
use super::{Axis, Figure, Mark, Scene, Series};
use crate::report::table::{Entry, Table};

const PLOT_HEIGHT: f64 = 270.0;
/// The height of each row, where the y axis has categories.
const ROW_HEIGHT: f64 = 30.0;
const MARGIN: f64 = 16.0;
const WIDEST_Y_LABEL: f64 = 0.42 * USUAL_WIDTH;
const MOST_Y_TICKS: usize = 7;
const MOST_X_TICKS: usize = 8;
const FEWEST_X_TICKS: usize = 2;
/// The least room between two labels on the x axis.
const LABEL_GAP: f64 = 12.0;

#[derive(Debug)]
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
        let mut keys = Vec::new();
        let mut x = MARGIN;
        let mut y = MARGIN;
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            let width = 24.0 + text_width(&series.label);
            if x > MARGIN && x + width > USUAL_WIDTH - 8.0 {
                (x, y) = (MARGIN, y + LINE_HEIGHT);
            }
            keys.push((series, (x, y)));
            x += width + MARGIN;
        }
        keys
    }

    fn scene(&self) -> Scene {
        let legend = self.legend();
        let top = legend.last().map_or(14.0, |(_, (_, y))| y + LINE_HEIGHT);
        let frame = Frame::new(self, top);
        let Frame {
            left,
            right,
            bottom,
            ..
        } = frame;

        let mut scene = Scene::new(USUAL_WIDTH, bottom + 52.0);
        frame.draw_y_ticks(&mut scene);
        frame.draw_x_ticks(&mut scene, self.x.categories.is_empty());
        for series in &self.series {
            series.draw(&mut scene, &|point| frame.place(point));
        }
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
        for (series, at) in legend {
            series.draw_key(&mut scene, at);
        }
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
                let [low, high] = series
                    .errors
                    .get(i)
                    .map_or([None; 2], |ends| ends.map(Some))
                    .map(|end| Entry::up_to(end, 12));
                [
                    series.label.as_str().into(),
                    cell(&self.x, x, series.mark != Mark::AtY),
                    cell(&self.y, y, series.mark != Mark::AtX),
                    low,
                    high,
                ]
            })
        });
        let x = heading(&self.x);
        let y = heading(&self.y);
        Table::new(name, ["series", x, y, "low", "high"], rows).trimmed()
    }
}

/// An axis of categories has no label.
fn heading(axis: &Axis) -> &str {
    if axis.label.is_empty() {
        "category"
    } else {
        &axis.label
    }
}

fn widest_label(ticks: &[(f64, String)]) -> f64 {
    ticks
        .iter()
        .map(|(_, label)| text_width(label))
        .fold(0.0, f64::max)
}

/// The rectangle in which the series are drawn, with the scales of its sides.
#[derive(Debug)]
struct Frame<'a> {
    x: AxisLayout<'a>,
    y: AxisLayout<'a>,
    y_ticks: Vec<(f64, String)>,
    /// Whether the y axis has categories, which read downwards.
    has_rows: bool,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl<'a> Frame<'a> {
    fn new(chart: &'a Chart, top: f64) -> Self {
        let without = |mark| {
            chart
                .series
                .iter()
                .filter(move |series| series.mark != mark)
        };
        let xs = without(Mark::AtY).flat_map(|series| series.points.iter().map(|&(x, _)| x));
        let ys = without(Mark::AtX).flat_map(|series| {
            series
                .points
                .iter()
                .map(|&(_, y)| y)
                .chain(series.errors.concat())
        });
        let y = chart.y.fit(ys);
        let y_ticks: Vec<_> = y
            .ticks(MOST_Y_TICKS)
            .into_iter()
            .map(|(value, label)| (value, fitted(&label, WIDEST_Y_LABEL)))
            .collect();
        let rows = chart.y.categories.len();
        let has_rows = rows > 0;
        let height = if has_rows {
            ROW_HEIGHT * rows as f64
        } else {
            PLOT_HEIGHT
        };
        Self {
            x: chart.x.fit(xs),
            y,
            has_rows,
            left: widest_label(&y_ticks) + if has_rows { 20.0 } else { 40.0 },
            right: USUAL_WIDTH - MARGIN,
            top,
            bottom: top + height,
            y_ticks,
        }
    }

    fn place_x(&self, value: f64) -> f64 {
        self.left + (self.right - self.left) * self.x.position(value)
    }

    fn place_y(&self, value: f64) -> f64 {
        let position = self.y.position(value);
        let height = if self.has_rows {
            1.0 - position
        } else {
            position
        };
        self.bottom - (self.bottom - self.top) * height
    }

    fn place(&self, (x, y): Point) -> Point {
        (self.place_x(x), self.place_y(y))
    }

    fn draw_y_ticks(&self, scene: &mut Scene) {
        for (value, label) in &self.y_ticks {
            let y = self.place_y(*value);
            if !self.has_rows {
                scene.line([(self.left, y), (self.right, y)], FAINT, 1.0);
            }
            scene.text(label, (self.left - 8.0, y), Anchor::End);
        }
    }

    /// As many ticks as have room for their labels.
    fn x_ticks(&self) -> Vec<(f64, String)> {
        let has_room = |ticks: &Vec<(f64, String)>| {
            let needed = widest_label(ticks) + LABEL_GAP;
            let places = || ticks.iter().map(|&(value, _)| self.place_x(value));
            places()
                .zip(places().skip(1))
                .all(|(x, next)| next - x > needed)
        };
        (FEWEST_X_TICKS..=MOST_X_TICKS)
            .rev()
            .map(|most| self.x.ticks(most))
            .find(has_room)
            .unwrap_or_else(|| self.x.ticks(FEWEST_X_TICKS))
    }

    fn draw_x_ticks(&self, scene: &mut Scene, with_grid: bool) {
        let start = if with_grid { self.top } else { self.bottom };
        for (value, label) in self.x_ticks() {
            let x = self.place_x(value);
            let rightmost = USUAL_WIDTH - text_width(&label) / 2.0 - 1.0;
            scene.line([(x, start), (x, self.bottom + 4.0)], FAINT, 1.0);
            scene.text(
                &label,
                (x.min(rightmost), self.bottom + 15.0),
                Anchor::Middle,
            );
        }
    }
}
