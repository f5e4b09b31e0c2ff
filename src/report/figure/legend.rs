//! The keys above a figure.

use super::pen::Pen;
use super::scene::{Anchor, MARGIN, Point, Scene};
use super::text::{LINE_HEIGHT, Line, height_of, widest};
use crate::report::typeset::Typeset;

/// Long enough to show a whole period of every dash.
const LINE_SAMPLE: f64 = 17.0;
const MARK_SAMPLE: f64 = 7.0;
const MARKER_RADIUS: f64 = 2.0;
/// Between a sample and its label, and between two keys.
const INNER_GAP: f64 = 3.0;
const OUTER_GAP: f64 = 9.0;
const MOST_LINES: usize = 2;

fn sample_width(pen: Pen) -> f64 {
    if pen.line.is_some() {
        LINE_SAMPLE
    } else {
        MARK_SAMPLE
    }
}

fn draw_sample(scene: &mut Scene, pen: Pen, (x, y): Point) {
    let end = x + sample_width(pen);
    if let Some(stroke) = pen.line {
        scene.line([(x, y), (end, y)], stroke);
    }
    if let Some(marker) = pen.marker {
        marker.draw(scene, vec![(x.midpoint(end), y)], pen.colour, MARKER_RADIUS);
    }
    if let Some(filling) = pen.filling {
        let half = MARK_SAMPLE / 2.0;
        filling.draw(scene, (x, y - half), (end, y + half), pen.colour);
    }
}

/// Draws the keys in rows from the top of the page, and gives the y at which they end.
pub fn draw(scene: &mut Scene, keys: &[(&Typeset, Pen)]) -> f64 {
    let right = scene.width - MARGIN;
    let mut x = MARGIN;
    let mut top = MARGIN;
    let mut bottom = MARGIN;
    for &(label, pen) in keys {
        let lead = sample_width(pen) + INNER_GAP;
        let lines = Line::of(label).wrapped(right - MARGIN - lead, MOST_LINES);
        let width = lead + widest(&lines);
        if x > MARGIN && x + width > right {
            x = MARGIN;
            top = bottom;
        }
        draw_sample(scene, pen, (x, top + LINE_HEIGHT / 2.0));
        let middle = top + height_of(&lines) / 2.0;
        scene.paragraph(&lines, (x + lead, middle), Anchor::Start);
        bottom = bottom.max(top + height_of(&lines));
        x += width + OUTER_GAP;
    }
    bottom
}
