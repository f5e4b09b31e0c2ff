//! A matrix of counts, shaded by each cell's share of its row, with a rate for each row and column.

use super::colour::{FAINT, SKY};
use super::pen::THIN;
use super::scene::{Anchor, MARGIN, Page, Point, Scene, Stroke, rectangle};
use super::text::{LINE_HEIGHT, Line, height_of, widest};
use crate::report::typeset::Typeset;
use serde::{Deserialize, Serialize};

/// The room beside the widest text of a cell.
const PADDING: f64 = 3.5;
/// Cells are no wider than this merely to fill the page.
const ROOMY_CELL: f64 = 48.0;
// The bounds on the room for the names of the rows.
const NARROWEST_NAMES: f64 = 56.0;
const WIDEST_NAMES: f64 = 110.0;
const MOST_LINES: usize = 3;

/// A further column or row, with a text for each class.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Margin {
    pub title: String,
    pub texts: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Grid {
    pub names: Vec<String>,
    pub counts: Vec<Vec<usize>>,
    /// The title over the columns.
    pub across: Typeset,
    /// The title over the names of the rows.
    pub down: Typeset,
    pub last_column: Margin,
    pub last_row: Margin,
}

#[derive(Debug)]
struct Layout {
    /// The upper left corner of the counts.
    corner: Point,
    cell_width: f64,
    cell_height: f64,
    headings: Vec<Line>,
    row_names: Vec<Vec<Line>>,
    names_width: f64,
}

impl Layout {
    fn at(&self, row: f64, column: f64) -> Point {
        let (left, top) = self.corner;
        (
            left + column * self.cell_width,
            top + row * self.cell_height,
        )
    }

    fn middle(&self, row: usize, column: usize) -> Point {
        self.at(row as f64 + 0.5, column as f64 + 0.5)
    }
}

impl Grid {
    /// The narrowest cell that holds every number.
    fn least_cell_width(&self) -> f64 {
        let largest = self.counts.iter().flatten().max().unwrap_or(&0).to_string();
        let rates = self.last_column.texts.iter().chain(&self.last_row.texts);
        let texts: Vec<_> = rates
            .chain([&largest])
            .map(|text| Line::literal(text))
            .collect();
        let title = Line::literal(&self.last_column.title).widest_word();
        widest(&texts).max(title) + PADDING
    }

    /// Where a name is too wide for a column, the rows are numbered and the columns show numbers.
    fn layout(&self, page: Page) -> Layout {
        let columns = self.names.len() as f64 + 1.0;
        let room = page.width - 2.0 * MARGIN - PADDING;
        let least = self.least_cell_width();
        let names_width = (room - columns * least).clamp(NARROWEST_NAMES, WIDEST_NAMES);
        let names: Vec<_> = self.names.iter().map(|name| Line::literal(name)).collect();
        let names_width =
            names_width.min((widest(&names) + 2.0 * LINE_HEIGHT).max(NARROWEST_NAMES));
        let cell_width = ((room - names_width) / columns).min(ROOMY_CELL).max(least);

        let mut headings = names.clone();
        let mut row_names = names;
        if widest(&headings) + PADDING > cell_width {
            let numbered = |(number, name)| Line::literal(&format!("{name} ({number})"));
            row_names = (1..).zip(&self.names).map(numbered).collect();
            let number = |number| Line::literal(&format!("({number})"));
            headings = (1..=self.names.len()).map(number).collect();
        }
        row_names.push(Line::literal(&self.last_row.title));
        let wrap = |name: Line| name.wrapped(names_width, MOST_LINES);
        let row_names: Vec<_> = row_names.into_iter().map(wrap).collect();
        let heights = row_names.iter().map(|lines| height_of(lines));
        Layout {
            corner: (MARGIN + names_width + PADDING, 2.0 * (MARGIN + LINE_HEIGHT)),
            cell_width,
            cell_height: heights.fold(LINE_HEIGHT, f64::max) + PADDING,
            headings,
            row_names,
            names_width,
        }
    }

    /// It is wider than the page if the numbers need that.
    pub(super) fn scene(&self, page: Page) -> Scene {
        let layout = self.layout(page);
        let size = self.names.len();
        let end = size as f64;
        let (right, bottom) = layout.at(end + 1.0, end + 1.0);
        let mut scene = Scene::new(page);
        scene.width = page.width.max(right + MARGIN);
        scene.height = bottom + MARGIN;
        self.draw_headings(&mut scene, &layout);
        for (row, counts) in self.counts.iter().enumerate() {
            let total: f64 = counts.iter().map(|&count| count as f64).sum();
            for (column, &count) in counts.iter().enumerate() {
                let corner = layout.at(row as f64, column as f64);
                let opposite = layout.at(row as f64 + 1.0, column as f64 + 1.0);
                let shade = SKY.tint((count as f64 / total.max(1.0)).sqrt());
                let edge = Stroke::solid(FAINT, THIN);
                scene.areas(vec![rectangle(corner, opposite)], Some(shade), Some(edge));
                let text = Line::literal(&count.to_string());
                scene.text(text, layout.middle(row, column), Anchor::Middle);
            }
        }
        for (row, text) in self.last_column.texts.iter().enumerate() {
            scene.text(
                Line::literal(text),
                layout.middle(row, size),
                Anchor::Middle,
            );
        }
        for (column, text) in self.last_row.texts.iter().enumerate() {
            scene.text(
                Line::literal(text),
                layout.middle(size, column),
                Anchor::Middle,
            );
        }
        scene
    }

    fn draw_headings(&self, scene: &mut Scene, layout: &Layout) {
        let (left, top) = layout.corner;
        let size = self.names.len();
        let names_end = left - PADDING;
        let lower = top - MARGIN - LINE_HEIGHT / 2.0;
        let upper = lower - LINE_HEIGHT;
        let (right, _) = layout.at(0.0, size as f64);
        let across = Line::of(&self.across).fitted(right - left);
        scene.text(across, (left.midpoint(right), upper), Anchor::Middle);
        for (column, heading) in layout.headings.iter().enumerate() {
            let (x, _) = layout.middle(0, column);
            scene.text(heading.clone(), (x, lower), Anchor::Middle);
        }
        let mut stand_on_the_rows = |title: Line, width: f64, x: f64, anchor: Anchor| {
            let lines = title.wrapped(width, 2);
            scene.paragraph(&lines, (x, top - MARGIN - height_of(&lines) / 2.0), anchor);
        };
        let (margin_x, _) = layout.middle(0, size);
        let margin_title = Line::literal(&self.last_column.title);
        let margin_width = margin_title.widest_word().max(layout.cell_width - PADDING);
        stand_on_the_rows(margin_title, margin_width, margin_x, Anchor::Middle);
        stand_on_the_rows(
            Line::of(&self.down),
            layout.names_width,
            names_end,
            Anchor::End,
        );
        for (row, name) in layout.row_names.iter().enumerate() {
            let (_, y) = layout.middle(row, 0);
            scene.paragraph(name, (names_end, y), Anchor::End);
        }
    }
}
