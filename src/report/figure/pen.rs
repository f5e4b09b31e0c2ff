//! Gives each series of a chart a dash, a marker or a filling of its own, so that none is told by
//! its colour alone.

use super::colour::{BLACK, Colour, WHITE};
use super::scene::{Point, Scene, Stroke, rectangle};
use super::{Mark, Series};

/// The lengths of dashes and gaps in turn.
const DASHES: [&[f64]; 7] = [
    &[],
    &[4.0, 2.0],
    &[1.0, 1.4],
    &[5.0, 1.5, 1.0, 1.5],
    &[9.0, 2.0],
    &[4.0, 1.3, 1.0, 1.3, 1.0, 1.3],
    &[2.2, 3.2],
];
const SOLID: usize = 0;

const CURVE_THICKNESS: f64 = 1.1;
const RULE_THICKNESS: f64 = 0.8;
pub const THIN: f64 = 0.5;
const HATCH_SPACING: f64 = 2.5;

/// The corners of each outline, for a marker that looks as large as a circle of radius 1.
const SQUARE: &[Point] = &[(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)];
const TRIANGLE: &[Point] = &[(0.0, -1.35), (1.2, 0.75), (-1.2, 0.75)];
const INVERTED_TRIANGLE: &[Point] = &[(0.0, 1.35), (1.2, -0.75), (-1.2, -0.75)];
const DIAMOND: &[Point] = &[(0.0, -1.2), (1.2, 0.0), (0.0, 1.2), (-1.2, 0.0)];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Marker {
    Circle,
    Filled(&'static [Point]),
    Open(&'static [Point]),
}

/// Filled and open ones take turns, since small shapes are hard to tell apart.
pub const MARKERS: [Marker; 9] = [
    Marker::Circle,
    Marker::Open(SQUARE),
    Marker::Filled(TRIANGLE),
    Marker::Open(DIAMOND),
    Marker::Filled(INVERTED_TRIANGLE),
    Marker::Open(TRIANGLE),
    Marker::Filled(SQUARE),
    Marker::Open(INVERTED_TRIANGLE),
    Marker::Filled(DIAMOND),
];

impl Marker {
    pub fn draw(self, scene: &mut Scene, centres: Vec<Point>, colour: Colour, radius: f64) {
        let outlines = |corners: &[Point]| {
            let about = |&(x, y): &Point| {
                let placed = |&(dx, dy): &Point| (x + radius * dx, y + radius * dy);
                corners.iter().map(placed).collect()
            };
            centres.iter().map(about).collect()
        };
        match self {
            Self::Circle => scene.dots(centres, colour, radius),
            Self::Filled(corners) => scene.areas(outlines(corners), Some(colour), None),
            Self::Open(corners) => {
                scene.areas(outlines(corners), None, Some(Stroke::solid(colour, THIN)))
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Filling {
    Solid,
    Hatched,
    Hollow,
}

const FILLINGS: [Filling; 3] = [Filling::Solid, Filling::Hatched, Filling::Hollow];

impl Filling {
    pub fn draw(self, scene: &mut Scene, (x, top): Point, (end, bottom): Point, colour: Colour) {
        let outline = vec![rectangle((x, top), (end, bottom))];
        if self == Self::Solid {
            return scene.areas(outline, Some(colour), None);
        }
        let edge = Stroke::solid(colour, RULE_THICKNESS);
        scene.areas(outline, Some(WHITE), Some(edge));
        if self == Self::Hatched {
            let bounds = super::clip::Bounds {
                left: x.min(end),
                top,
                right: x.max(end),
                bottom,
            };
            let starts = (0..).map(|step| bounds.left + f64::from(step) * HATCH_SPACING);
            let strokes = starts
                .take_while(|&start| start < bounds.right + bounds.height())
                .flat_map(|start| bounds.clip(&[(start, top), (start - bounds.height(), bottom)]));
            scene.lines(strokes.collect(), edge);
        }
    }
}

/// How one series is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub line: Option<Stroke>,
    pub marker: Option<Marker>,
    pub filling: Option<Filling>,
}

impl Pen {
    pub const PLAIN: Self = Self {
        colour: BLACK,
        line: None,
        marker: None,
        filling: None,
    };
}

/// What has been given out so far.
#[derive(Debug, Default)]
struct Supply {
    dashes: Vec<usize>,
    markers: usize,
    fillings: usize,
}

impl Supply {
    fn marker(&mut self) -> Marker {
        self.markers += 1;
        MARKERS[(self.markers - 1) % MARKERS.len()]
    }

    /// The first free dash from `first` on.
    fn dashes(&mut self, first: usize) -> Option<&'static [f64]> {
        let free = (first..DASHES.len()).find(|dash| !self.dashes.contains(dash))?;
        self.dashes.push(free);
        Some(DASHES[free])
    }

    /// `has_keyed_bars` says whether some bars of the chart are in its legend.
    fn pen(&mut self, series: &Series, has_keyed_bars: bool) -> Pen {
        let colour = series.colour;
        let is_keyed = !series.label.is_empty();
        let mut pen = Pen {
            colour,
            ..Pen::PLAIN
        };
        let mut line = |first: usize, thickness: f64| {
            let dashes = self.dashes(first);
            pen.marker = dashes.is_none().then(|| self.marker());
            pen.line = Some(Stroke {
                colour,
                thickness,
                dashes: dashes.unwrap_or_default(),
            });
        };
        match series.mark {
            Mark::AtX | Mark::AtY if !is_keyed => pen.line = Some(Stroke::solid(colour, THIN)),
            Mark::AtX | Mark::AtY => line(SOLID + 1, RULE_THICKNESS),
            Mark::Dashed => line(SOLID + 1, RULE_THICKNESS),
            Mark::Line => line(SOLID, CURVE_THICKNESS),
            Mark::Dots => pen.marker = Some(self.marker()),
            Mark::DottedLine => {
                pen.line = Some(Stroke::solid(colour, RULE_THICKNESS));
                pen.marker = Some(self.marker());
            }
            Mark::Bars if is_keyed => {
                pen.filling = Some(FILLINGS[self.fillings % FILLINGS.len()]);
                self.fillings += 1;
            }
            Mark::Bars if has_keyed_bars => pen.filling = Some(Filling::Hollow),
            Mark::Bars | Mark::Area => pen.filling = Some(Filling::Solid),
            Mark::Text => {}
        }
        pen
    }
}

/// A pen for each series. One with the mark and colour of an earlier one is drawn like it if it has
/// the same label, as in another panel, or none, as the lower edge of an interval has.
pub fn pens(all: &[&Series]) -> Vec<Pen> {
    let has_keyed_bars = (all.iter()).any(|own| own.mark == Mark::Bars && !own.label.is_empty());
    let mut supply = Supply::default();
    let mut pens = vec![Pen::PLAIN; all.len()];
    // Limits and targets choose first, so that they have the same dash in every figure.
    let mut order: Vec<_> = (0..all.len()).collect();
    order.sort_by_key(|&place| all[place].mark == Mark::Line);
    for place in order {
        let series = all[place];
        let is_twin = |other: &&Series| {
            other.mark == series.mark
                && other.colour == series.colour
                && (series.label.is_empty() || series.label == other.label)
        };
        pens[place] = match all[..place].iter().position(is_twin) {
            Some(twin) => pens[twin],
            None => supply.pen(series, has_keyed_bars),
        };
    }
    pens
}
