//! A correlation matrix in shades, with its scale.

use super::clip::Bounds;
use super::colour::{BLACK, BLUE, Colour, GREY, RED};
use super::frame::LABEL_DISTANCE;
use super::pen::THIN;
use super::scene::{Anchor, MARGIN, Page, Point, Scene, Stroke, rectangle};
use super::text::{LINE_HEIGHT, Line, height_of, numeral, widest};
use crate::report::typeset::Typeset;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The shades between r = 0 and r = 1. Neighbouring cells of one shade are drawn as one.
const SHADES: i8 = 25;
const LARGEST_SIDE: f64 = 260.0;
const MOST_LABELS: usize = 6;
const LABEL_GAP: f64 = 6.0;
const SCALE_GAP: f64 = 8.0;
const SCALE_WIDTH: f64 = 8.0;
/// For the gap, the scale and its labels.
const SCALE_ROOM: f64 = SCALE_GAP + SCALE_WIDTH + 26.0;
/// Each area has an edge of its own colour, or else viewers show seams between them.
const SEAM: f64 = 0.25;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CorrelationMap {
    pub(super) across: Typeset,
    pub(super) down: Typeset,
    /// The number at each place along the sides.
    places: Vec<String>,
    /// From −`SHADES` to `SHADES`; none where r is unknown.
    shades: Vec<Vec<Option<i8>>>,
}

/// Without colours, the shade itself has to show the sign.
fn colour_of(shade: i8, greyscale: bool) -> Colour {
    let r = f64::from(shade) / f64::from(SHADES);
    match r {
        _ if greyscale => BLACK.tint(r.midpoint(1.0)),
        ..0.0 => RED.tint(-r),
        _ => BLUE.tint(r),
    }
}

fn fill(scene: &mut Scene, outlines: Vec<Vec<Point>>, shade: i8) {
    let colour = colour_of(shade, scene.greyscale);
    scene.areas(outlines, Some(colour), Some(Stroke::solid(colour, SEAM)));
}

fn draw_border(scene: &mut Scene, bounds: Bounds) {
    let outline = rectangle((bounds.left, bounds.top), (bounds.right, bounds.bottom));
    scene.areas(vec![outline], None, Some(Stroke::solid(BLACK, THIN)));
}

impl CorrelationMap {
    pub fn new(title: Typeset, places: Vec<String>, matrix: &[Vec<f64>]) -> Self {
        let shade = |r: &f64| (!r.is_nan()).then(|| (r * f64::from(SHADES)).round() as i8);
        let row = |row: &Vec<f64>| row.iter().map(shade).collect();
        Self {
            across: title.clone(),
            down: title,
            places,
            shades: matrix.iter().map(row).collect(),
        }
    }

    pub(super) fn scene(&self, page: Page) -> Scene {
        let label = |place: &String| Line::of(&numeral(place));
        let labels: Vec<_> = self.places.iter().map(label).collect();
        let beside = 2.0 * MARGIN + widest(&labels) + LABEL_DISTANCE;
        let side_with = |lines: f64| {
            let room = page.width - beside - lines * LINE_HEIGHT - SCALE_ROOM;
            room.clamp(
                LINE_HEIGHT,
                page.plot_height.unwrap_or(LARGEST_SIDE).max(LINE_HEIGHT),
            )
        };
        let down = Line::of(&self.down).wrapped(side_with(2.0), 2);
        let side = side_with(down.len() as f64);
        let left = beside + height_of(&down);
        let top = MARGIN + LINE_HEIGHT / 2.0;
        let bounds = Bounds {
            left,
            top,
            right: left + side,
            bottom: top + side,
        };
        let mut scene = Scene::new(page);
        self.draw_cells(&mut scene, bounds);
        draw_border(&mut scene, bounds);
        draw_labels(&mut scene, bounds, labels);
        draw_scale(&mut scene, bounds);
        let down_x = MARGIN + height_of(&down) / 2.0;
        scene.turned(&down, (down_x, top + side / 2.0), Anchor::Middle);
        let across = Line::of(&self.across).wrapped(side, 2);
        let below = bounds.bottom + LABEL_DISTANCE + LINE_HEIGHT;
        let middle = (left + side / 2.0, below + height_of(&across) / 2.0);
        scene.paragraph(&across, middle, Anchor::Middle);
        scene.height = below + height_of(&across) + MARGIN;
        scene
    }

    fn draw_cells(&self, scene: &mut Scene, bounds: Bounds) {
        let cell = bounds.width() / self.shades.len() as f64;
        let mut areas: BTreeMap<i8, Vec<_>> = BTreeMap::new();
        let mut strokes = Vec::new();
        for (row, shades) in self.shades.iter().enumerate() {
            let top = bounds.top + row as f64 * cell;
            let mut left = bounds.left;
            for run in shades.chunk_by(|a, b| a == b && a.is_some()) {
                let right = left + run.len() as f64 * cell;
                match run[0] {
                    Some(shade) => {
                        let outline = rectangle((left, top), (right, top + cell));
                        areas.entry(shade).or_default().push(outline);
                    }
                    None => strokes.push(vec![(left, top + cell), (right, top)]),
                }
                left = right;
            }
        }
        for (shade, outlines) in areas {
            fill(scene, outlines, shade);
        }
        scene.lines(strokes, Stroke::solid(GREY, THIN));
    }
}

fn draw_labels(scene: &mut Scene, bounds: Bounds, labels: Vec<Line>) {
    let cell = bounds.width() / labels.len() as f64;
    let needed = ((widest(&labels) + LABEL_GAP) / cell).ceil() as usize;
    let step = needed.max(labels.len().div_ceil(MOST_LABELS)).max(1);
    let tick = LABEL_DISTANCE / 2.0;
    let mut ticks = Vec::new();
    for (place, label) in labels.into_iter().enumerate().step_by(step) {
        let x = bounds.left + (place as f64 + 0.5) * cell;
        let y = bounds.top + (place as f64 + 0.5) * cell;
        ticks.push(vec![(x, bounds.bottom), (x, bounds.bottom + tick)]);
        ticks.push(vec![(bounds.left, y), (bounds.left - tick, y)]);
        scene.text(
            label.clone(),
            (bounds.left - LABEL_DISTANCE, y),
            Anchor::End,
        );
        let below = bounds.bottom + tick + LINE_HEIGHT / 2.0 + 1.0;
        scene.text(label, (x, below), Anchor::Middle);
    }
    scene.lines(ticks, Stroke::solid(BLACK, THIN));
}

fn draw_scale(scene: &mut Scene, matrix: Bounds) {
    let left = matrix.right + SCALE_GAP;
    let right = left + SCALE_WIDTH;
    let step = matrix.height() / f64::from(2 * SHADES + 1);
    for shade in -SHADES..=SHADES {
        let top = matrix.top + f64::from(SHADES - shade) * step;
        fill(
            scene,
            vec![rectangle((left, top), (right, top + step))],
            shade,
        );
    }
    draw_border(
        scene,
        Bounds {
            left,
            right,
            ..matrix
        },
    );
    let middle = matrix.top.midpoint(matrix.bottom);
    for (label, y) in [
        ("*r* = 1", matrix.top),
        ("0", middle),
        ("−1", matrix.bottom),
    ] {
        let label = Line::of(&Typeset::markup(label));
        scene.text(label, (right + MARGIN + 1.0, y), Anchor::Start);
    }
}
