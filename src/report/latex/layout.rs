//! Cuts a table into parts that each fit a page, and chooses the widths of their columns.
//!
//! Widths count characters of `\footnotesize`, at half an em each.

use super::text::LONGEST_WORD;
use crate::report::table::Table;
use std::ops::Range;

/// One column of the two-column `article` class, and both.
const COLUMN_WIDTH: usize = 58;
const PAGE_WIDTH: usize = 112;
/// A table up to this width is better shrunk than cut.
const WIDEST: usize = 150;
/// The lines of a part, which leaves room on the page for its headings and caption.
const MOST_LINES: usize = 46;
/// Between two columns, rounded up.
const GAP: usize = 2;
/// A line that is ragged on the right holds about this share of its width.
const FILLED: f64 = 0.95;

#[derive(Debug, Clone, Copy)]
pub struct Column {
    /// Its place in the table.
    pub place: usize,
    pub width: usize,
    /// The width of its longest cell.
    natural: usize,
}

impl Column {
    /// As narrow as it can be. Numbers and intervals are never broken.
    fn narrowest(table: &Table, place: usize) -> Self {
        let cells = || table.rows.iter().map(|row| &row[place].shown);
        let natural = cells().map(|cell| cell.chars().count()).max().unwrap_or(0);
        let are_intervals = cells().all(|cell| cell.is_empty() || cell.starts_with('['));
        let least = match table.numeric[place] || are_intervals {
            true => natural.min(COLUMN_WIDTH),
            false => natural.min(LONGEST_WORD),
        };
        let words = table.columns[place].split(' ');
        let heading = words.map(|word| word.chars().count()).max().unwrap_or(0);
        Self {
            place,
            width: least.max(heading.min(LONGEST_WORD)),
            natural,
        }
    }

    pub fn wraps(&self) -> bool {
        self.width < self.natural
    }

    fn wanted(&self) -> usize {
        self.natural.saturating_sub(self.width)
    }

    fn lines_of(&self, text: &str) -> usize {
        match text.chars().count() {
            length if length <= self.width => 1,
            length => (length as f64 / (FILLED * self.width as f64)).ceil() as usize,
        }
    }
}

/// Some rows of some columns.
#[derive(Debug)]
pub struct Part {
    pub columns: Vec<Column>,
    pub rows: Range<usize>,
}

impl Part {
    pub fn needs_both_columns(&self) -> bool {
        width_of(&self.columns) > COLUMN_WIDTH + GAP
    }
}

fn width_of(columns: &[Column]) -> usize {
    columns.iter().map(|column| column.width + GAP).sum()
}

pub fn parts(table: &Table) -> Vec<Part> {
    let mut parts = Vec::new();
    for mut columns in side_by_side(table) {
        widen(&mut columns);
        for rows in pages(table, &columns) {
            let columns = columns.clone();
            parts.push(Part { columns, rows });
        }
    }
    parts
}

/// The first column names the rows, so every group repeats it.
fn side_by_side(table: &Table) -> Vec<Vec<Column>> {
    let mut columns = (0..table.columns.len()).map(|place| Column::narrowest(table, place));
    let Some(first) = columns.next() else {
        return Vec::new();
    };
    let mut groups = Vec::new();
    let mut group = vec![first];
    for column in columns {
        if group.len() > 1 && width_of(&group) + column.width > WIDEST {
            groups.push(std::mem::replace(&mut group, vec![first]));
        }
        group.push(column);
    }
    groups.push(group);
    groups
}

/// Shares the room that is left among the columns of text. The root of what each wants keeps
/// one long column from starving the others.
fn widen(columns: &mut [Column]) {
    let mut spare = PAGE_WIDTH.saturating_sub(width_of(columns));
    let claim = |column: &Column| column.wanted().isqrt();
    let mut claims: usize = columns.iter().map(claim).sum();
    let mut wanting: Vec<_> = columns.iter_mut().filter(|column| column.wraps()).collect();
    wanting.sort_by_key(|column| column.wanted());
    for column in wanting {
        let given = column.wanted().min(spare * claim(column) / claims);
        claims -= claim(column);
        column.width += given;
        spare -= given;
    }
}

fn pages(table: &Table, columns: &[Column]) -> Vec<Range<usize>> {
    let mut pages = Vec::new();
    let mut start = 0;
    let mut lines = 0;
    for (place, row) in table.rows.iter().enumerate() {
        let of_cell = |column: &Column| column.lines_of(&row[column.place].shown);
        let height = columns.iter().map(of_cell).max().unwrap_or(1);
        if lines > 0 && lines + height > MOST_LINES {
            pages.push(start..place);
            start = place;
            lines = 0;
        }
        lines += height;
    }
    pages.push(start..table.rows.len());
    pages
}
