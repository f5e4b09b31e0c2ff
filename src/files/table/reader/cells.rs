//! Reads one cell as a number or a label, and says where it is at fault.

use super::Reader;
use crate::error::excerpt;
use crate::files::table::number::{Unreadable, is_numeric};
use crate::files::table::{Cell, MissingCode, Row, percent};
use crate::quantity::rounding::number;
use crate::{Error, Result};

impl Reader {
    /// An error about one cell.
    pub fn fault(&self, row: &Row, column: usize, cause: impl Into<String>) -> Error {
        Error::new(cause)
            .of_kind(crate::ErrorKind::Data)
            .at(format!(
                "{}, column `{}`",
                self.place(row.line),
                excerpt(&self.names[column])
            ))
    }

    /// A cell as a number; `None` when it is empty or marked as missing.
    pub fn optional_number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        if self.is_coded(row, column) {
            return Ok(None);
        }
        self.written_number(row, column)
    }

    /// Whether a cell holds one of the user's codes for a missing value.
    pub(super) fn is_coded(&self, row: &Row, column: usize) -> bool {
        if self.missing.is_empty() {
            return false;
        }
        let value = self.written_number(row, column).ok().flatten();
        self.missing
            .iter()
            .any(|code| code.marks(row.get(column), value))
    }

    /// The same as `optional_number` for what is not a measured value, such as a time or a label.
    /// A code means nothing there: where 0 marks a missing value, it is still a time.
    pub fn written_number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        let cell = row.get(column);
        let read = match cell {
            Cell::Number(n) if n.is_finite() => Ok(n),
            Cell::Integer(n) => Ok(n as f64),
            Cell::Text(text) => self.conventions[column].parse(text),
            _ => Err(Unreadable::NotANumber),
        };
        let cause = match read {
            Ok(value) => return Ok(Some(value)),
            Err(_) if cell.is_missing() => return Ok(None),
            Err(Unreadable::NotANumber) if is_percentage(cell) => {
                "is a percentage and not a number: it may be relative to another value; give the \
                 column plain numbers in the quantity's own unit, without a percent format"
                    .into()
            }
            Err(Unreadable::NotANumber) => "is not a number".into(),
            Err(Unreadable::Ambiguous {
                as_decimal,
                as_thousands,
            }) => {
                format!(
                    "is ambiguous: it may be {} or {}; the setting `decimal` (--decimal point, or comma) settles it",
                    number(as_decimal),
                    number(as_thousands)
                )
            }
        };
        Err(self.fault(
            row,
            column,
            format!("\"{}\" {cause}", excerpt(&cell.text())),
        ))
    }

    #[inline]
    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        self.usual_number(row, column)
            .map_or_else(|| self.unusual_number(row, column), Ok)
    }

    /// The number in most cells, without the cost of an error for the others.
    #[inline(always)]
    pub fn usual_number(&self, row: &Row, column: usize) -> Option<f64> {
        let cell = row.get(column);
        let value = match cell {
            Cell::Number(n) if n.is_finite() => n,
            Cell::Text(text) => self.conventions[column].parse(text).ok()?,
            _ => return None,
        };
        let is_code = |code: &MissingCode| code.marks(cell, Some(value));
        (self.missing.is_empty() || !self.missing.iter().any(is_code)).then_some(value)
    }

    fn is_workbook(&self) -> bool {
        self.delimiter().is_none() && !self.keeps_blank_rows
    }

    /// The same as `number` for a probability, which a workbook may show as a percentage.
    #[inline]
    pub fn probability(&self, row: &Row, column: usize) -> Result<f64> {
        self.number(row, column)
            .or_else(|fault| self.shown_as_percentage(row, column).ok_or(fault))
    }

    /// The fraction in a workbook's cell that shows a percentage.
    pub fn shown_as_percentage(&self, row: &Row, column: usize) -> Option<f64> {
        self.is_workbook()
            .then(|| percent::fraction(&row.get(column).text()))?
    }

    fn unusual_number(&self, row: &Row, column: usize) -> Result<f64> {
        if let Some(value) = self.optional_number(row, column)? {
            return Ok(value);
        }
        let cause = match row.get(column) {
            Cell::Empty if self.is_workbook() => {
                "the cell is empty, or a formula that was never calculated".into()
            }
            Cell::Empty => "the cell is empty".into(),
            cell => format!("\"{}\" marks a missing value", cell.text()),
        };
        Err(self.fault(row, column, format!("{cause}, and a number is needed")))
    }

    /// Whether a cell may be either of two numbers, as `1,234` may.
    pub(super) fn is_ambiguous(&self, row: &Row, column: usize) -> bool {
        let Cell::Text(text) = row.get(column) else {
            return false;
        };
        let read = self.conventions[column].parse(text);
        matches!(read, Err(Unreadable::Ambiguous { .. }))
    }

    /// A cell as a label, which must be present.
    pub fn label(&self, row: &Row, column: usize) -> Result<String> {
        let cell = row.get(column);
        if lacks_label(cell) {
            let cause = "the cell is empty or marked as missing, and a label is needed";
            return Err(self.fault(row, column, cause));
        }
        Ok(cell.text().into())
    }

    /// The same for the name of a group or a region, which may be `NA`.
    pub fn group_name(&self, row: &Row, column: usize) -> Result<String> {
        match row.get(column) {
            cell @ Cell::Text(name) if lacks_label(cell) => {
                self.odd_group.get_or_init(|| {
                    format!(
                        "\"{name}\" in column `{}`, first on {}, is taken for the name of a \
                         group; empty those cells if it marks a missing value",
                        excerpt(&self.names[column]),
                        self.line(row.line)
                    )
                });
                Ok(name.into())
            }
            _ => self.label(row, column),
        }
    }
}

fn is_percentage(cell: Cell<'_>) -> bool {
    let text = cell.text();
    let number = text.strip_suffix('%').map(str::trim_end);
    number.is_some_and(|number| is_numeric(Cell::Text(number)))
}

/// `NA`, `#N/A` and their like are no labels, but `none`, `missing`, `-` and `?` may name a class.
pub(super) fn lacks_label(cell: Cell<'_>) -> bool {
    cell == Cell::Empty
        || cell.is_missing()
            && cell.text().to_lowercase().starts_with(['n', '#', '<'])
            && !cell.text().eq_ignore_ascii_case("none")
}
