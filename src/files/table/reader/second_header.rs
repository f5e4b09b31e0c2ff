//! Tells a second header among the data from a bad row. The rows under it would be misread.

use super::Reader;
use crate::error::{error, listed};
use crate::files::table::header::{is_fault, without_unit};
use crate::files::table::number::is_numeric;
use crate::files::table::{Cell, Row};
use crate::{Error, Result};
use std::collections::HashSet;

fn is_word(cell: Cell<'_>) -> bool {
    !cell.is_missing() && !is_numeric(cell) && !is_fault(cell)
}

fn repeats(row: &Row, texts: &[String]) -> bool {
    let is_same = |(column, text): (usize, &String)| row.get(column).text() == *text;
    row.filled_width() <= texts.len() && texts.iter().enumerate().all(is_same)
}

impl Reader {
    /// The `fault` of a row that has no numbers in `columns`, unless the row is another header.
    /// The same names and units again change nothing, so they are only a bad row.
    pub(super) fn unless_header(
        &mut self,
        row: &Row,
        columns: &[usize],
        fault: Error,
    ) -> Result<Error> {
        let place = self.place(row.line);
        if repeats(row, &self.names) {
            self.repeated_header = Some(row.line);
            return Ok(error!(Data: "the column names are repeated here").at(place));
        }
        if repeats(row, &self.units) || !self.is_header(row, columns) {
            return Ok(fault);
        }
        let refusal = error!(
            Data: "this looks like a second header ({}), which is never skipped, since the rows \
                   under it may hold other quantities or units; give each table a file of its \
                   own, or remove the line if it is none",
            listed(row.cells().map(Cell::text))
        );
        Err(refusal.at(place))
    }

    fn is_header(&self, row: &Row, columns: &[usize]) -> bool {
        if columns.is_empty() || columns.iter().any(|&column| is_numeric(row.get(column))) {
            return false;
        }
        let words = || row.cells().filter(|&cell| is_word(cell));
        let is_name = |cell: &Cell| !self.index.matching(without_unit(&cell.text())).is_empty();
        let names = words().filter(is_name).count();
        let heads_columns = columns.iter().all(|&column| is_word(row.get(column)));
        // A logger that fails writes one word for all its channels.
        let over_numbers = (0..self.names.len())
            .filter(|&column| self.contents[column].is_mostly_numbers() && is_word(row.get(column)))
            .map(|column| row.get(column).text());
        let is_varied = row.is_wordy() && over_numbers.collect::<HashSet<_>>().len() > 1;
        let are_units = self
            .repeated_header
            .is_some_and(|line| line + 1 == row.line);
        names > 1 || heads_columns && (names == 1 || is_varied || are_units)
    }
}
