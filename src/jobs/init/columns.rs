//! The columns of a table that can serve as quantities in a new study.

use crate::Result;
use crate::error::{counted, listed};
use crate::files::table::{Reader, Row};
use crate::quantity::statistics;

/// The rows of a table that are looked at.
const MOST_ROWS: usize = 100_000;

#[derive(Debug)]
pub struct Column {
    pub name: String,
    pub values: Vec<f64>,
}

pub fn names(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}

/// A column as it is read. A cell that is not a number is `None`.
#[derive(Debug)]
struct RawColumn {
    name: String,
    cells: Vec<Option<f64>>,
}

impl RawColumn {
    fn is_quantity(&self) -> bool {
        let numbers = self.cells.iter().flatten();
        let [low, high] = statistics::extent(numbers.clone().copied());
        let is_mostly_numbers = 2 * numbers.count() > self.cells.len();
        let is_uncertainty = self.name.starts_with("u_");
        let is_named = !self.name.is_empty();
        is_named && is_mostly_numbers && low < high && !is_uncertainty && !self.counts_rows()
    }

    fn counts_rows(&self) -> bool {
        let mut pairs = self.cells.array_windows();
        pairs.all(|[cell, next]| cell.map(|n| n + 1.0) == *next)
    }

    fn select(self, rows: &[usize]) -> Column {
        Column {
            values: rows.iter().filter_map(|&row| self.cells[row]).collect(),
            name: self.name,
        }
    }
}

/// The columns that hold numbers which vary, but for row numbers and uncertainties. Only the rows
/// that are complete in them are kept.
pub fn numeric(mut reader: Reader, warnings: &mut Vec<String>) -> Result<Vec<Column>> {
    let empty = |name: &String| RawColumn {
        name: name.clone(),
        cells: Vec::new(),
    };
    let mut columns: Vec<_> = reader.names().iter().map(empty).collect();
    let mut row = Row::default();
    let mut count = 0;
    while count < MOST_ROWS && reader.next(&mut row)? {
        count += 1;
        for (i, column) in columns.iter_mut().enumerate() {
            let cell = reader.optional_number(&row, i).ok().flatten();
            column.cells.push(cell);
        }
    }
    reader.refuse_if_empty(count)?;

    let (kept, left): (Vec<_>, Vec<_>) = columns.into_iter().partition(RawColumn::is_quantity);
    if !left.is_empty() {
        warnings.push(format!(
            "left out of the study as text, constants, row numbers or uncertainties: {}",
            listed(left.iter().map(|column| &column.name))
        ));
    }
    let is_complete = |&row: &usize| kept.iter().all(|column| column.cells[row].is_some());
    let complete: Vec<_> = (0..count).filter(is_complete).collect();
    if complete.len() < count {
        warnings.push(format!(
            "{}: {} with a cell that is not a number; mend that, or set \
             `skip_bad_rows = true` beside `data`",
            reader.name(),
            counted(count - complete.len(), "row")
        ));
    }
    reader.refuse_if_empty(complete.len())?;
    Ok(kept.into_iter().map(|raw| raw.select(&complete)).collect())
}
