//! Shapes and labels on a page. y grows downwards.

use super::colour::Colour;
use super::text::{EM, LINE_HEIGHT, Line, height_of};
use crate::Result;
use crate::study::figures::{DEFAULT_WIDTH, Format};

pub type Point = (f64, f64);

/// The free border of a page.
pub const MARGIN: f64 = 2.0;
/// From the middle of a digit down to its baseline.
const HALF_DIGIT: f64 = 0.365 * EM;
/// A scene that is wider than this takes a whole row of the report's page.
const WIDE: f64 = 1.2 * DEFAULT_WIDTH;

/// The size of a figure in a scene's units, which grow with the font.
#[derive(Debug, Clone, Copy)]
pub struct Page {
    pub width: f64,
    /// That of the area within the axes, if it is stated.
    pub plot_height: Option<f64>,
    /// The points in one unit.
    pub scale: f64,
    pub greyscale: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stroke {
    pub colour: Colour,
    pub thickness: f64,
    /// The lengths of dashes and gaps in turn; empty for a solid line.
    pub dashes: &'static [f64],
}

impl Stroke {
    pub const fn solid(colour: Colour, thickness: f64) -> Self {
        Self {
            colour,
            thickness,
            dashes: &[],
        }
    }
}

#[derive(Debug)]
pub enum Shape {
    Lines {
        paths: Vec<Vec<Point>>,
        stroke: Stroke,
    },
    Areas {
        outlines: Vec<Vec<Point>>,
        fill: Option<Colour>,
        edge: Option<Stroke>,
    },
    Dots {
        centres: Vec<Point>,
        radius: f64,
        colour: Colour,
    },
}

#[derive(Debug)]
pub struct Label {
    pub line: Line,
    /// On the baseline.
    pub at: Point,
    pub anchor: Anchor,
    /// Whether it is read from below upwards.
    pub is_turned: bool,
}

impl Label {
    /// Where its baseline starts.
    pub fn start(&self) -> Point {
        let (x, y) = self.at;
        let before = match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => self.line.width() / 2.0,
            Anchor::End => self.line.width(),
        };
        if self.is_turned {
            (x, y + before)
        } else {
            (x - before, y)
        }
    }
}

#[derive(Debug)]
pub struct Scene {
    pub(super) width: f64,
    pub(super) height: f64,
    /// The points in one unit.
    pub(super) scale: f64,
    pub(super) greyscale: bool,
    pub(super) shapes: Vec<Shape>,
    /// They are black, and lie over the shapes.
    pub(super) labels: Vec<Label>,
}

pub fn rectangle((left, top): Point, (right, bottom): Point) -> Vec<Point> {
    vec![(left, top), (right, top), (right, bottom), (left, bottom)]
}

impl Scene {
    /// It has no height until that is set.
    pub(super) fn new(page: Page) -> Self {
        Self {
            width: page.width,
            height: 0.0,
            scale: page.scale,
            greyscale: page.greyscale,
            shapes: Vec::new(),
            labels: Vec::new(),
        }
    }

    pub fn is_wide(&self) -> bool {
        self.width > WIDE
    }

    pub fn encoded(&self, format: Format) -> Result<Vec<u8>> {
        match format {
            Format::Pdf => self.pdf(),
            Format::Svg => Ok(self.svg().into()),
            Format::Png => self.png(),
        }
    }

    /// What `colour` is printed as.
    pub(super) fn ink(&self, colour: Colour) -> Colour {
        if self.greyscale {
            colour.grey()
        } else {
            colour
        }
    }

    pub(super) fn line(&mut self, points: impl Into<Vec<Point>>, stroke: Stroke) {
        self.lines(vec![points.into()], stroke);
    }

    pub(super) fn lines(&mut self, mut paths: Vec<Vec<Point>>, stroke: Stroke) {
        paths.retain(|path| path.len() > 1);
        if !paths.is_empty() {
            self.shapes.push(Shape::Lines { paths, stroke });
        }
    }

    pub(super) fn areas(
        &mut self,
        outlines: Vec<Vec<Point>>,
        fill: Option<Colour>,
        edge: Option<Stroke>,
    ) {
        if !outlines.is_empty() {
            self.shapes.push(Shape::Areas {
                outlines,
                fill,
                edge,
            });
        }
    }

    pub(super) fn dots(&mut self, centres: Vec<Point>, colour: Colour, radius: f64) {
        if !centres.is_empty() {
            self.shapes.push(Shape::Dots {
                centres,
                radius,
                colour,
            });
        }
    }

    /// One line, whose middle is at the height of the point.
    pub(super) fn text(&mut self, line: Line, (x, y): Point, anchor: Anchor) {
        self.labels.push(Label {
            line,
            at: (x, y + HALF_DIGIT),
            anchor,
            is_turned: false,
        });
    }

    /// Lines under each other, whose middle is at the height of the point.
    pub(super) fn paragraph(&mut self, lines: &[Line], (x, y): Point, anchor: Anchor) {
        for (line, offset) in about_the_middle(lines) {
            self.text(line, (x, y + offset), anchor);
        }
    }

    /// The same, read from below upwards.
    pub(super) fn turned(&mut self, lines: &[Line], (x, y): Point, anchor: Anchor) {
        for (line, offset) in about_the_middle(lines) {
            self.labels.push(Label {
                line,
                at: (x + offset + HALF_DIGIT, y),
                anchor,
                is_turned: true,
            });
        }
    }
}

fn about_the_middle(lines: &[Line]) -> impl Iterator<Item = (Line, f64)> {
    let first = (LINE_HEIGHT - height_of(lines)) / 2.0;
    let offsets = (0..).map(move |row| first + f64::from(row) * LINE_HEIGHT);
    lines.iter().cloned().zip(offsets)
}
