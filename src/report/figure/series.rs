//! One set of points in a chart, and how it is marked.

use super::clip::simplified;
use super::colour::{BLACK, Colour};
use super::frame::Frame;
use super::pen::{Pen, THIN};
use super::scene::{Anchor, Point, Scene, Stroke};
use super::text::{EM, Line, widest};
use crate::propagate::Histogram;
use crate::report::typeset::Typeset;
use serde::{Deserialize, Serialize};

/// A curve is drawn as this many straight pieces.
const CURVE_PIECES: u8 = 200;

const BAR_THICKNESS: f64 = 8.0;

/// The kind of mark. Which dash or marker a series gets depends on the others in its chart.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    /// The first in a chart is solid.
    Line,
    /// Never solid.
    Dashed,
    Dots,
    /// A line with a marker at each point.
    DottedLine,
    /// Filled down to zero.
    Area,
    /// Horizontal bars from zero.
    Bars,
    /// Lines right across the chart, at each x or at each y. They are dashed if they have a label.
    AtX,
    AtY,
    Text,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Series {
    pub(super) label: Typeset,
    pub(super) mark: Mark,
    pub(super) colour: Colour,
    pub(super) points: Vec<Point>,
    /// The ends of each point's vertical error bar, where they are finite.
    pub(super) errors: Vec<[Option<f64>; 2]>,
    /// What is written at each point, for `Mark::Text`.
    texts: Vec<String>,
}

impl Series {
    /// Points that are not finite are left out. An empty label stays out of the legend.
    pub fn new(
        label: impl Into<Typeset>,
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
            texts: Vec::new(),
        }
    }

    pub fn with_errors(
        label: impl Into<Typeset>,
        colour: Colour,
        points: impl IntoIterator<Item = (Point, [f64; 2])>,
    ) -> Self {
        let (points, errors) = points
            .into_iter()
            .filter(|((x, y), _)| x.is_finite() && y.is_finite())
            .map(|((x, y), ends)| ((x, y), ends.map(|end| Some(end).filter(|e| e.is_finite()))))
            .unzip();
        Self {
            label: label.into(),
            mark: Mark::Dots,
            colour,
            points,
            errors,
            texts: Vec::new(),
        }
    }

    /// Texts, each centred on its point.
    pub fn texts(texts: impl IntoIterator<Item = (Point, String)>) -> Self {
        let (points, texts): (Vec<_>, _) = texts.into_iter().unzip();
        Self {
            texts,
            ..Self::new("", Mark::Text, BLACK, points)
        }
    }

    /// Lines across the chart; `mark` is `AtX` or `AtY`.
    pub fn rules(
        label: impl Into<Typeset>,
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
        label: impl Into<Typeset>,
        mark: Mark,
        colour: Colour,
        [low, high]: [f64; 2],
        f: impl Fn(f64) -> f64,
    ) -> Self {
        Self::new(
            label,
            mark,
            colour,
            (0..=CURVE_PIECES)
                .map(|i| low + (high - low) * f64::from(i) / f64::from(CURVE_PIECES))
                .map(|x| (x, f(x))),
        )
    }

    pub fn histogram(
        label: impl Into<Typeset>,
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

    pub(super) fn xs(&self) -> impl Iterator<Item = f64> {
        let placed = self.points.iter().filter(|_| self.mark != Mark::AtY);
        placed.map(|&(x, _)| x)
    }

    pub(super) fn ys(&self) -> impl Iterator<Item = f64> {
        let placed = self.points.iter().filter(|_| self.mark != Mark::AtX);
        let ends = self.errors.iter().flatten().flatten().copied();
        placed.map(|&(_, y)| y).chain(ends)
    }

    /// What lies beyond the frame is cut off, and never moved onto its edge.
    pub(super) fn draw(&self, scene: &mut Scene, frame: &Frame, pen: Pen) {
        let bounds = frame.bounds;
        let points: Vec<_> = self.points.iter().map(|&at| frame.place(at)).collect();
        self.draw_errors(scene, frame);
        if let Some(stroke) = pen.line {
            let down = |&(x, _): &Point| bounds.clip(&[(x, bounds.bottom), (x, bounds.top)]);
            let across = |&(_, y): &Point| bounds.clip(&[(bounds.left, y), (bounds.right, y)]);
            let paths = match self.mark {
                Mark::AtX => points.iter().flat_map(down).collect(),
                Mark::AtY => points.iter().flat_map(across).collect(),
                _ => bounds.clip(&points),
            };
            scene.lines(paths, stroke);
        }
        self.draw_filling(scene, frame, &points, pen);
        self.draw_texts(scene, frame, &points);
        if let Some(marker) = pen.marker {
            let shown = points.into_iter().filter(|&point| bounds.contains(point));
            let radius = marker_radius(self.points.len());
            marker.draw(scene, shown.collect(), self.colour, radius);
        }
    }

    /// Texts that would touch stand higher and lower in turn.
    fn draw_texts(&self, scene: &mut Scene, frame: &Frame, points: &[Point]) {
        let lines: Vec<_> = self.texts.iter().map(|text| Line::literal(text)).collect();
        let needed = widest(&lines) + EM / 4.0;
        let is_crowded = (points.array_windows()).any(|[(x, _), (next, _)]| next - x < needed);
        let shift = if is_crowded { EM / 2.0 } else { 0.0 };
        let shifts = [-shift, shift].into_iter().cycle();
        for ((line, &(x, y)), shift) in lines.into_iter().zip(points).zip(shifts) {
            if frame.bounds.contains((x, y)) {
                scene.text(line, (x, y + shift), Anchor::Middle);
            }
        }
    }

    fn draw_errors(&self, scene: &mut Scene, frame: &Frame) {
        let bar = |(&(x, y), ends): (&Point, &[Option<f64>; 2])| {
            let ends = ends.map(|end| frame.place((x, end.unwrap_or(y))));
            frame.bounds.clip(&ends)
        };
        let bars = self.points.iter().zip(&self.errors).flat_map(bar);
        scene.lines(bars.collect(), Stroke::solid(self.colour, THIN));
    }

    fn draw_filling(&self, scene: &mut Scene, frame: &Frame, points: &[Point], pen: Pen) {
        let Some(filling) = pen.filling else {
            return;
        };
        let points: Vec<_> = points.iter().map(|&at| frame.bounds.nearest(at)).collect();
        let (zero_x, zero_y) = frame.bounds.nearest(frame.place((0.0, 0.0)));
        if self.mark == Mark::Bars {
            let half = BAR_THICKNESS / 2.0;
            for (x, y) in points {
                filling.draw(scene, (zero_x, y - half), (x, y + half), self.colour);
            }
        } else if let [(first_x, _), .., (last_x, _)] = points[..] {
            let outline = [&[(first_x, zero_y)], &points[..], &[(last_x, zero_y)]].concat();
            scene.areas(vec![simplified(&outline)], Some(self.colour), None);
        }
    }
}

/// Many markers are drawn smaller, so that they hide less.
fn marker_radius(count: usize) -> f64 {
    match count {
        0..=30 => 1.9,
        31..=200 => 1.35,
        _ => 0.9,
    }
}
