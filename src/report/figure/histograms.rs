//! Small histograms side by side, all from 0 to 1 and on one scale of height.

use super::Scene;
use super::scene::{Anchor, BLUE, FAINT, GREY, LINE_HEIGHT, USUAL_WIDTH, fitted};

const PANELS_ACROSS: usize = 4;
/// Room for the title and the labels of the heights.
const LEFT: f64 = 62.0;
/// Between two panels, and after the last.
const GAP: f64 = 22.0;
const PLOT_HEIGHT: f64 = 96.0;
/// Room over a panel for its name, and under it for the ends of its axis.
const ABOVE: f64 = 1.5 * LINE_HEIGHT;
const BELOW: f64 = 1.4 * LINE_HEIGHT;
/// The highest share on the axis is a multiple of this, in percent.
const TICK_STEP: f64 = 10.0;

#[derive(Debug)]
pub struct Panel<'a> {
    pub name: String,
    /// The number of rows in each of its equal bins.
    pub counts: &'a [usize],
}

impl Panel<'_> {
    fn percentages(&self) -> impl Iterator<Item = f64> {
        let rows = self.counts.iter().sum::<usize>().max(1) as f64;
        self.counts.iter().map(move |&n| 100.0 * n as f64 / rows)
    }
}

pub fn histograms(panels: &[Panel]) -> Scene {
    let highest = panels
        .iter()
        .flat_map(Panel::percentages)
        .fold(1.0, f64::max);
    let most = (highest / TICK_STEP).ceil() * TICK_STEP;
    let width = (USUAL_WIDTH - LEFT) / PANELS_ACROSS as f64 - GAP;
    let row_height = ABOVE + PLOT_HEIGHT + BELOW;
    let height = panels.len().div_ceil(PANELS_ACROSS) as f64 * row_height;
    let mut scene = Scene::new(USUAL_WIDTH, height);
    scene.text("rows / %", (14.0, height / 2.0), Anchor::Upright);
    for (place, panel) in panels.iter().enumerate() {
        let column = place % PANELS_ACROSS;
        let left = LEFT + column as f64 * (width + GAP);
        let right = left + width;
        let top = (place / PANELS_ACROSS) as f64 * row_height + ABOVE;
        let bottom = top + PLOT_HEIGHT;
        for share in [0.0, 0.5, 1.0] {
            let y = bottom - share * PLOT_HEIGHT;
            scene.line([(left, y), (right, y)], FAINT, 1.0);
            let under = (left + share * width, bottom + 0.7 * LINE_HEIGHT);
            scene.text(&share.to_string(), under, Anchor::Middle);
            if column == 0 {
                scene.text(&(share * most).to_string(), (left - 8.0, y), Anchor::End);
            }
        }
        let bin_width = width / panel.counts.len() as f64;
        for (bin, percentage) in panel.percentages().enumerate() {
            let x = left + bin as f64 * bin_width;
            let y = bottom - percentage / most * PLOT_HEIGHT;
            if percentage > 0.0 {
                scene.rectangle((x, y), (x + bin_width, bottom), BLUE);
            }
        }
        scene.line([(left, top), (left, bottom), (right, bottom)], GREY, 1.0);
        let over = (left.midpoint(right), top - 0.6 * LINE_HEIGHT);
        scene.text(&fitted(&panel.name, width + GAP), over, Anchor::Middle);
    }
    scene
}
