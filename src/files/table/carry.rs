//! Carries a table's own columns over into another table.

use super::{Cell, Reader, Row};
use crate::Result;

/// The type of a column in a typed format.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Integer,
    Number,
    Boolean,
    Text,
}

impl Reader {
    /// A cell of delimited text as the value that it spells. Codes such as `007`, and integers
    /// too long for a double, stay text.
    fn typed<'a>(&self, row: &'a Row, column: usize) -> Cell<'a> {
        let cell = row.get(column);
        let (Cell::Text(text), Some(_)) = (cell, self.delimiter()) else {
            return cell;
        };
        match (text.parse::<i64>(), self.written_number(row, column)) {
            (Ok(n), _) if n.to_string() == text => Cell::Integer(n),
            _ if text.bytes().all(|byte| byte.is_ascii_digit()) => cell,
            (_, Ok(number)) => number.into(),
            _ => cell,
        }
    }

    /// Reads the rest of the table to find the narrowest kind that holds each column.
    pub fn kinds(mut self) -> Result<Vec<Kind>> {
        let mut kinds = vec![None; self.names().len()];
        let mut row = Row::default();
        while self.next(&mut row)? {
            if self.check_width(&row).is_err() {
                continue;
            }
            for (column, kind) in kinds.iter_mut().enumerate() {
                let found = match self.typed(&row, column) {
                    Cell::Empty => continue,
                    Cell::Integer(_) => Kind::Integer,
                    Cell::Number(_) => Kind::Number,
                    Cell::Boolean(_) => Kind::Boolean,
                    Cell::Text(_) => Kind::Text,
                };
                *kind = Some(match (kind.unwrap_or(found), found) {
                    (known, found) if known == found => known,
                    (Kind::Integer | Kind::Number, Kind::Integer | Kind::Number) => Kind::Number,
                    _ => Kind::Text,
                });
            }
        }
        Ok(kinds
            .into_iter()
            .map(|kind| kind.unwrap_or(Kind::Text))
            .collect())
    }

    /// A cell for a column of this kind. With no kind it is for CSV, and stays as it is written,
    /// unless it is a number that only this table's conventions explain.
    pub fn carried<'a>(&self, row: &'a Row, column: usize, kind: Option<Kind>) -> Cell<'a> {
        let cell = row.get(column);
        match (kind, cell) {
            (Some(Kind::Text), _) => cell,
            (Some(_), _) => self.typed(row, column),
            (None, Cell::Text(text))
                if self.delimiter().is_some_and(|delimiter| delimiter != b',')
                    || text.starts_with('−') =>
            {
                match self.typed(row, column) {
                    Cell::Number(n) if text.parse() != Ok(n) => Cell::Number(n),
                    _ => cell,
                }
            }
            (None, _) => cell,
        }
    }
}

/// `names`, all with a prefix if any of them is among `existing`.
pub fn distinct_from(existing: &[String], names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    while names.iter().any(|name| existing.contains(name)) {
        names
            .iter_mut()
            .for_each(|name| name.insert_str(0, "mlgum_"));
    }
    names
}
