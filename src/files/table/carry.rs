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

/// A double holds every integer up to this.
const LARGEST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

/// Whether text is digits, a letter of an exponent, and digits, like the well `3E12`.
fn has_bare_exponent(text: &str) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    text.split_once(['e', 'E', 'D'])
        .is_some_and(|(before, after)| is_digits(before) && is_digits(after))
}

impl Reader {
    /// Whether a cell that reads as a number is likelier an identifier: it has more digits than a
    /// double holds, or a bare exponent in a column that has no fractions.
    pub(super) fn is_identifier(&self, cell: Cell<'_>, column: usize) -> bool {
        let is_long = |digits: &str| {
            digits.bytes().all(|byte| byte.is_ascii_digit())
                && !digits.parse().is_ok_and(|n: u64| n <= LARGEST_EXACT)
        };
        match cell {
            Cell::Integer(n) => n.unsigned_abs() > LARGEST_EXACT,
            Cell::Text(text) if has_bare_exponent(text) => {
                text.contains('D') || !self.content(column).has_fractions()
            }
            Cell::Text(text) => is_long(text.trim_start_matches('-')),
            _ => false,
        }
    }

    /// A cell of delimited text as the value that it spells. Codes such as `007` and `3D12`, and
    /// integers too long for a double, stay text.
    fn typed<'a>(&self, row: &'a Row, column: usize) -> Cell<'a> {
        let cell = row.get(column);
        let (Cell::Text(text), Some(_)) = (cell, self.delimiter()) else {
            return cell;
        };
        match (text.parse::<i64>(), self.written_number(row, column)) {
            (Ok(n), _) if n.to_string() == text => Cell::Integer(n),
            _ if text.bytes().all(|byte| byte.is_ascii_digit()) => cell,
            _ if self.is_identifier(cell, column) => cell,
            (_, Ok(number)) => number.into(),
            _ => cell,
        }
    }

    /// Reads the rest of the table to find the narrowest kind that holds each column.
    pub fn kinds(mut self) -> Result<Vec<Kind>> {
        let mut kinds = vec![None; self.names().len()];
        // For each column, whether it has an integer that a double would round.
        let mut has_long = vec![false; kinds.len()];
        let mut row = Row::default();
        while self.next(&mut row)? {
            if self.check_width(&row).is_err() {
                continue;
            }
            for (column, kind) in kinds.iter_mut().enumerate() {
                let found = match self.typed(&row, column) {
                    Cell::Empty => continue,
                    Cell::Integer(n) => {
                        has_long[column] |= n.unsigned_abs() > LARGEST_EXACT;
                        Kind::Integer
                    }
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
        let settled = |(kind, has_long)| match kind {
            Some(Kind::Number) if has_long => Kind::Text,
            kind => kind.unwrap_or(Kind::Text),
        };
        Ok(kinds.into_iter().zip(has_long).map(settled).collect())
    }

    /// A cell for a column of this kind. With no kind it is for CSV, and stays as it is written,
    /// unless it is a number that only this table's conventions explain.
    pub fn carried<'a>(&self, row: &'a Row, column: usize, kind: Option<Kind>) -> Cell<'a> {
        let cell = row.get(column);
        match (kind, cell) {
            (Some(Kind::Text), _) => cell,
            (Some(_), _) => self.typed(row, column),
            (None, _) if self.content(column).is_mostly_words() => cell,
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
