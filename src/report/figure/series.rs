//! One set of points in a chart, and how it is marked.

use super::scene::{Anchor, BLACK, Colour, Point, Scene, USUAL_WIDTH, fitted};
use crate::propagate::Histogram;

/// A curve is drawn as this many straight pieces.
const CURVE_PIECES: u8 = 200;

/// With more points than this, the dots are drawn smaller.
const MOST_LARGE_DOTS: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq)]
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
    Text,
}

#[derive(Debug)]
pub struct Series {
    pub(super) label: String,
    pub(super) mark: Mark,
    colour: Colour,
    pub(super) points: Vec<Point>,
    /// The ends of each point's vertical error bar.
    pub(super) errors: Vec<[f64; 2]>,
    /// What is written at each point, for `Mark::Text`.
    texts: Vec<String>,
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
            texts: Vec::new(),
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
            (0..=CURVE_PIECES)
                .map(|i| low + (high - low) * f64::from(i) / f64::from(CURVE_PIECES))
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

    pub(super) fn draw(&self, scene: &mut Scene, place: &dyn Fn(Point) -> Point) {
        let points = self
            .points
            .iter()
            .map(|&point| place(point))
            .collect::<Vec<_>>();
        let colour = self.colour;
        // `place` keeps a point within the frame, so the extreme values give its corners.
        let (zero_x, zero_y) = place((0.0, 0.0));
        let (left, bottom) = place((f64::MIN, f64::MIN));
        let (right, top) = place((f64::MAX, f64::MAX));
        for (&(x, _), ends) in self.points.iter().zip(&self.errors) {
            scene.line(ends.map(|y| place((x, y))), colour, 1.25);
        }
        match self.mark {
            Mark::Line | Mark::DottedLine => scene.line(points.clone(), colour, 2.0),
            Mark::Dashed => scene.dashed(&points, colour, 1.75),
            Mark::Area => {
                let (first_x, _) = points[0];
                let (last_x, _) = points[points.len() - 1];
                let outline = [&[(first_x, zero_y)], &points[..], &[(last_x, zero_y)]];
                scene.area(outline.concat(), colour);
            }
            Mark::Bars => points
                .iter()
                .for_each(|&(x, y)| scene.rectangle((zero_x, y - 9.0), (x, y + 9.0), colour)),
            Mark::AtX => points
                .iter()
                .for_each(|&(x, _)| scene.dashed(&[(x, bottom), (x, top)], colour, 1.5)),
            Mark::AtY => points
                .iter()
                .for_each(|&(_, y)| scene.dashed(&[(left, y), (right, y)], colour, 1.5)),
            Mark::Text => {
                for (text, &point) in self.texts.iter().zip(&points) {
                    scene.text(text, point, Anchor::Middle);
                }
            }
            Mark::Dots => {}
        }
        if matches!(self.mark, Mark::Dots | Mark::DottedLine) {
            let radius = if points.len() > MOST_LARGE_DOTS {
                2.5
            } else {
                3.5
            };
            for &point in &points {
                scene.dot(point, colour, radius);
            }
        }
    }

    pub(super) fn draw_key(&self, scene: &mut Scene, (x, y): Point) {
        let stroke = [(x, y), (x + 18.0, y)];
        match self.mark {
            Mark::Line | Mark::DottedLine => scene.line(stroke, self.colour, 2.0),
            Mark::Dashed | Mark::AtX | Mark::AtY => scene.dashed(&stroke, self.colour, 1.75),
            Mark::Area | Mark::Bars => {
                scene.rectangle((x + 2.0, y - 6.0), (x + 16.0, y + 6.0), self.colour)
            }
            Mark::Dots => scene.dot((x + 9.0, y), self.colour, 3.5),
            Mark::Text => {}
        }
        scene.text(
            &fitted(&self.label, USUAL_WIDTH - 60.0),
            (x + 24.0, y),
            Anchor::Start,
        );
    }
}
