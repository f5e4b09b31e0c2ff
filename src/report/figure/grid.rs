//! A matrix of counts, shaded by each cell's share of its row, with a rate for each row and column.

use super::Scene;
use super::scene::{Anchor, FAINT, LINE_HEIGHT, SKY, USUAL_WIDTH, fitted, text_width};
use plotters::style::RGBColor;

const CELL_WIDTH: f64 = 64.0;
const CELL_HEIGHT: f64 = 32.0;
/// Room for the title and the headings of the columns.
const TOP: f64 = 2.6 * LINE_HEIGHT;
const WIDEST_LABEL: f64 = 240.0;

// Where the headings stand, in cells from the grid's corner.
const HEADING_ROW: f64 = -0.4;
const LABEL_COLUMN: f64 = -0.12;

/// A further column or row, with a text for each class.
#[derive(Debug)]
pub struct Margin<'a> {
    pub title: &'a str,
    pub texts: Vec<String>,
}

#[derive(Debug)]
pub struct Grid<'a> {
    pub names: &'a [String],
    pub counts: &'a [Vec<usize>],
    /// The title over the columns.
    pub across: &'a str,
    /// The title beside the rows.
    pub down: &'a str,
    pub last_column: Margin<'a>,
    pub last_row: Margin<'a>,
}

fn shade(share: f64) -> RGBColor {
    let RGBColor(red, green, blue) = SKY;
    let mix = |full: u8| (255.0 - share.sqrt() * f64::from(255 - full)) as u8;
    RGBColor(mix(red), mix(green), mix(blue))
}

impl Grid<'_> {
    /// Where a name is too wide for a column, the rows are numbered and the columns show numbers.
    pub fn scene(&self) -> Scene {
        let names_fit = self
            .names
            .iter()
            .all(|name| text_width(name) < CELL_WIDTH - 6.0);
        let label = |(number, name): (usize, &String)| {
            if names_fit {
                fitted(name, WIDEST_LABEL)
            } else {
                fitted(&format!("{name} ({number})"), WIDEST_LABEL)
            }
        };
        let labels: Vec<_> = (1..).zip(self.names).map(label).collect();
        let widest = labels
            .iter()
            .map(|label| text_width(label))
            .fold(text_width(self.last_row.title), f64::max);
        let left = 44.0 + widest;
        let size = self.names.len() as f64;
        let mut scene = Scene::new(
            (left + (size + 1.0) * CELL_WIDTH + 12.0).max(USUAL_WIDTH),
            TOP + (size + 1.0) * CELL_HEIGHT + 12.0,
        );

        let at = |row: f64, column: f64| (left + column * CELL_WIDTH, TOP + row * CELL_HEIGHT);
        let (centre_x, centre_y) = at(size / 2.0, size / 2.0);
        let margin = size + 0.5;
        scene.text(self.across, (centre_x, 14.0), Anchor::Middle);
        scene.text(self.down, (14.0, centre_y), Anchor::Upright);
        scene.text(
            self.last_column.title,
            at(HEADING_ROW, margin),
            Anchor::Middle,
        );
        scene.text(self.last_row.title, at(margin, LABEL_COLUMN), Anchor::End);
        for (i, counts) in self.counts.iter().enumerate() {
            let row = i as f64;
            let middle = row + 0.5;
            let total = counts.iter().sum::<usize>().max(1) as f64;
            let heading = if names_fit {
                labels[i].clone()
            } else {
                format!("({})", i + 1)
            };
            scene.text(&labels[i], at(middle, LABEL_COLUMN), Anchor::End);
            scene.text(&heading, at(HEADING_ROW, middle), Anchor::Middle);
            for (j, &count) in counts.iter().enumerate() {
                let column = j as f64;
                let colour = shade(count as f64 / total);
                scene.rectangle(at(row, column), at(row + 1.0, column + 1.0), colour);
                scene.text(&count.to_string(), at(middle, column + 0.5), Anchor::Middle);
            }
            scene.text(
                &self.last_column.texts[i],
                at(middle, margin),
                Anchor::Middle,
            );
            scene.text(&self.last_row.texts[i], at(margin, middle), Anchor::Middle);
        }
        for edge in (0..=self.names.len()).map(|edge| edge as f64) {
            scene.line([at(edge, 0.0), at(edge, size)], FAINT, 1.0);
            scene.line([at(0.0, edge), at(size, edge)], FAINT, 1.0);
        }
        scene
    }
}
