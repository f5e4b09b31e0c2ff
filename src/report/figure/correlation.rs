//! A correlation matrix in shades from red through white to blue, with its scale.

use super::scene::{Anchor, BLUE, Colour, GREY, RED, Scene, USUAL_WIDTH, fitted};
use plotters::style::RGBColor;

const CORNER: (f64, f64) = (90.0, 16.0);
const SIDE: f64 = 320.0;
const MOST_LABELS: usize = 6;
/// The number of shades in the scale from r = 1 to r = −1.
const SHADES: u8 = 40;

fn shade(r: f64) -> Colour {
    let RGBColor(red, green, blue) = if r < 0.0 { RED } else { BLUE };
    let mix = |full: u8| (255.0 - r.abs() * f64::from(255 - full)) as u8;
    if r.is_nan() {
        GREY
    } else {
        RGBColor(mix(red), mix(green), mix(blue))
    }
}

pub fn correlation_map(title: &str, labels: &[String], matrix: &[Vec<f64>]) -> Scene {
    let (left, top) = CORNER;
    let cell = SIDE / labels.len() as f64;
    let right = left + SIDE;
    let bottom = top + SIDE;
    let mut scene = Scene::new(USUAL_WIDTH, SIDE + 72.0);
    for (i, row) in matrix.iter().enumerate() {
        for (j, &r) in row.iter().enumerate() {
            // Overlapping a little leaves no seams.
            let x = left + j as f64 * cell;
            let y = top + i as f64 * cell;
            scene.rectangle(
                (x, y),
                (right.min(x + cell + 1.0), bottom.min(y + cell + 1.0)),
                shade(r),
            );
        }
    }
    scene.line(
        [
            (left, top),
            (right, top),
            (right, bottom),
            (left, bottom),
            (left, top),
        ],
        GREY,
        1.0,
    );
    for (i, label) in labels
        .iter()
        .enumerate()
        .step_by(labels.len().div_ceil(MOST_LABELS))
    {
        let middle = (i as f64 + 0.5) * cell;
        scene.text(label, (left - 8.0, top + middle), Anchor::End);
        scene.text(label, (left + middle, bottom + 15.0), Anchor::Middle);
    }
    scene.text(
        &fitted(title, SIDE),
        (left + SIDE / 2.0, bottom + 38.0),
        Anchor::Middle,
    );
    draw_scale(&mut scene, right, top);
    scene
}

/// `right` and `top` are the edges of the matrix, beside which the scale stands.
fn draw_scale(scene: &mut Scene, right: f64, top: f64) {
    let bottom = top + SIDE;
    let shades = f64::from(SHADES);
    for step in (0..SHADES).map(f64::from) {
        let y = top + step * SIDE / shades;
        scene.rectangle(
            (right + 24.0, y),
            (right + 42.0, bottom.min(y + SIDE / shades + 1.0)),
            shade(1.0 - (step + 0.5) / (shades / 2.0)),
        );
    }
    for (label, y) in [("r = 1", top), ("0", top + SIDE / 2.0), ("−1", bottom)] {
        scene.text(label, (right + 50.0, y), Anchor::Start);
    }
}
