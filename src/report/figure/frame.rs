//! The rectangle in which series are drawn, with the ticks and labels along its sides.

use super::axis::{AxisLayout, Tick};
use super::clip::Bounds;
use super::colour::{BLACK, FAINT};
use super::pen::THIN;
use super::scene::{Anchor, Point, Scene, Stroke};
use super::text::{LINE_HEIGHT, Line, height_of, widest};

const MAJOR_TICK: f64 = 3.0;
const MINOR_TICK: f64 = 1.7;
/// From an axis to its labels.
pub const LABEL_DISTANCE: f64 = MAJOR_TICK + 2.0;
/// The least room between two labels on the x axis.
const LABEL_GAP: f64 = 6.0;
const MOST_TICKS: usize = 8;
const FEWEST_TICKS: usize = 2;
/// Labels on the y axis are at least about this far apart.
const Y_TICK_DISTANCE: f64 = 1.7 * LINE_HEIGHT;
const MOST_LINES: usize = 2;
/// The longest name of a category that stands on end.
const LONGEST_TURNED: f64 = 70.0;

/// The labels along one axis.
#[derive(Debug)]
pub struct Labels {
    each: Vec<(f64, Vec<Line>)>,
    are_turned: bool,
}

impl Labels {
    fn wrapped(ticks: Vec<Tick>, width: f64) -> Self {
        let wrap = |tick: Tick| (tick.value, tick.label.wrapped(width, MOST_LINES));
        Self {
            each: ticks.into_iter().map(wrap).collect(),
            are_turned: false,
        }
    }

    /// For a y axis of this height. A name may take up to `width`.
    pub fn of_y(axis: &AxisLayout, height: f64, width: f64) -> Self {
        let most = ((height / Y_TICK_DISTANCE) as usize).clamp(FEWEST_TICKS + 1, MOST_TICKS);
        let ticks = (most..=MOST_TICKS)
            .map(|most| axis.ticks(most))
            .find(|ticks| ticks.len() >= FEWEST_TICKS);
        let has_names = !axis.axis.categories.is_empty();
        let width = if has_names { width } else { f64::INFINITY };
        Self::wrapped(ticks.unwrap_or_else(|| axis.ticks(most)), width)
    }

    /// As many as have room along an x axis of this width.
    pub fn of_x(axis: &AxisLayout, width: f64) -> Self {
        if !axis.axis.categories.is_empty() {
            return Self::of_names(axis.ticks(MOST_TICKS), width);
        }
        let has_room = |ticks: &Vec<Tick>| {
            ticks.array_windows().all(|[tick, next]| {
                let distance = width * (axis.position(next.value) - axis.position(tick.value));
                distance > tick.label.width().midpoint(next.label.width()) + LABEL_GAP
            })
        };
        let choices = (FEWEST_TICKS..=MOST_TICKS)
            .rev()
            .map(|most| axis.ticks(most));
        let ticks = choices.into_iter().find(has_room);
        let alone = || axis.ticks(FEWEST_TICKS).into_iter().take(1).collect();
        Self::wrapped(ticks.unwrap_or_else(alone), f64::INFINITY)
    }

    /// Names that are too wide for their places stand on end.
    fn of_names(ticks: Vec<Tick>, width: f64) -> Self {
        let place = width / ticks.len() as f64;
        let room = place - LABEL_GAP;
        let fits = |tick: &Tick| {
            let lines = tick.label.clone().wrapped(room, MOST_LINES + 1);
            tick.label.widest_word() <= room && lines.len() <= MOST_LINES
        };
        if ticks.iter().all(fits) {
            return Self::wrapped(ticks, room);
        }
        let shown = ticks
            .into_iter()
            .step_by((LINE_HEIGHT / place).ceil().max(1.0) as usize);
        let cut = |tick: Tick| (tick.value, vec![tick.label.fitted(LONGEST_TURNED)]);
        Self {
            each: shown.map(cut).collect(),
            are_turned: true,
        }
    }

    /// How far they reach beyond the end of an x axis of this width.
    pub fn overhang(&self, axis: &AxisLayout, width: f64) -> f64 {
        let beyond = |(value, lines): &(f64, Vec<Line>)| {
            let breadth = if self.are_turned {
                LINE_HEIGHT
            } else {
                widest(lines)
            };
            breadth / 2.0 - width * (1.0 - axis.position(*value))
        };
        self.each.iter().map(beyond).fold(0.0, f64::max)
    }

    pub fn width(&self) -> f64 {
        widest(self.each.iter().flat_map(|(_, lines)| lines))
    }

    pub fn height(&self) -> f64 {
        if self.are_turned {
            return self.width();
        }
        let heights = self.each.iter().map(|(_, lines)| height_of(lines));
        heights.fold(LINE_HEIGHT, f64::max)
    }
}

#[derive(Debug)]
pub struct Frame<'a> {
    pub x: &'a AxisLayout<'a>,
    pub y: &'a AxisLayout<'a>,
    pub x_labels: &'a Labels,
    pub y_labels: &'a Labels,
    pub bounds: Bounds,
}

impl Frame<'_> {
    fn place_x(&self, value: f64) -> f64 {
        self.bounds.left + self.bounds.width() * self.x.position(value)
    }

    /// Categories read downwards.
    fn place_y(&self, value: f64) -> f64 {
        let length = self.bounds.height() * self.y.position(value);
        if self.y.axis.categories.is_empty() {
            self.bounds.bottom - length
        } else {
            self.bounds.top + length
        }
    }

    pub fn place(&self, (x, y): Point) -> Point {
        (self.place_x(x), self.place_y(y))
    }

    fn major_xs(&self) -> impl Iterator<Item = f64> {
        let each = self.x_labels.each.iter();
        each.map(|&(value, _)| self.place_x(value))
    }

    fn major_ys(&self) -> impl Iterator<Item = f64> {
        let each = self.y_labels.each.iter();
        each.map(|&(value, _)| self.place_y(value))
    }

    pub fn draw_grid(&self, scene: &mut Scene) {
        let bounds = self.bounds;
        let mut lines = Vec::new();
        if self.x.axis.categories.is_empty() {
            let down = |x| vec![(x, bounds.top), (x, bounds.bottom)];
            lines.extend(self.major_xs().map(down));
        }
        if self.y.axis.categories.is_empty() {
            let across = |y| vec![(bounds.left, y), (bounds.right, y)];
            lines.extend(self.major_ys().map(across));
        }
        scene.lines(lines, Stroke::solid(FAINT, THIN));
    }

    pub fn draw_axes(&self, scene: &mut Scene) {
        let Bounds {
            left,
            top,
            right,
            bottom,
        } = self.bounds;
        let below = |x: f64, length: f64| vec![(x, bottom), (x, bottom + length)];
        let beside = |y: f64, length: f64| vec![(left, y), (left - length, y)];
        let mut lines = vec![vec![(left, top), (left, bottom), (right, bottom)]];
        lines.extend(self.major_xs().map(|x| below(x, MAJOR_TICK)));
        lines.extend(self.major_ys().map(|y| beside(y, MAJOR_TICK)));
        for value in self.x.minor_ticks() {
            lines.push(below(self.place_x(value), MINOR_TICK));
        }
        for value in self.y.minor_ticks() {
            lines.push(beside(self.place_y(value), MINOR_TICK));
        }
        scene.lines(lines, Stroke::solid(BLACK, THIN));
    }

    pub fn label_x(&self, scene: &mut Scene) {
        let top = self.bounds.bottom + MAJOR_TICK + 1.0;
        for ((_, lines), x) in self.x_labels.each.iter().zip(self.major_xs()) {
            if self.x_labels.are_turned {
                scene.turned(lines, (x, top), Anchor::End);
            } else {
                let middle = top + height_of(lines) / 2.0;
                scene.paragraph(lines, (x, middle), Anchor::Middle);
            }
        }
    }

    pub fn label_y(&self, scene: &mut Scene) {
        let end = self.bounds.left - LABEL_DISTANCE;
        for ((_, lines), y) in self.y_labels.each.iter().zip(self.major_ys()) {
            scene.paragraph(lines, (end, y), Anchor::End);
        }
    }
}
