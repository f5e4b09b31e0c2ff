//! Refuses the rows that cannot be read, or leaves them out and counts them.

use super::Reader;
use crate::error::{counted, error};
use crate::files::table::Row;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The bad rows that were left out.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SkippedRows {
    pub count: usize,
    first: Option<BadRow>,
}

/// Ordered by line.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct BadRow {
    line: u64,
    fault: String,
}

impl SkippedRows {
    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.first = self.first.take().into_iter().chain(other.first).min();
    }

    pub(super) fn note(&self) -> Option<String> {
        let first = self.first.as_ref()?;
        let rows = counted(self.count, "bad row");
        Some(format!("{rows} left out, the first at {}", first.fault))
    }
}

impl Reader {
    /// Refuses a row whose cells may stand under the wrong names.
    pub fn check_width(&self, row: &Row) -> Result<()> {
        let Some(delimiter) = self.delimiter() else {
            return Ok(());
        };
        if row.filled_width() > self.names.len() || row.len() < self.names.len() {
            let hint = if delimiter == b',' && row.len() > self.names.len() {
                "quote the cells that hold a comma"
            } else {
                "give it one cell for each column"
            };
            return Err(error!(
                "the row has {} under {}; {hint}",
                counted(row.len(), "cell"),
                counted(self.names.len(), "column name")
            )
            .at(self.place(row.line))
            .of_kind(crate::ErrorKind::Data));
        }
        Ok(())
    }

    /// Counts a row that cannot be read, or refuses the table. Ambiguity is never skipped: it
    /// would drop good rows by their magnitude.
    pub fn reject(&mut self, row: &Row, columns: &[usize], fault: Error) -> Result<()> {
        if let Some(&column) = columns.iter().find(|&&c| self.is_ambiguous(row, c)) {
            self.number(row, column)?;
        }
        if !self.skip_bad_rows {
            return Err(fault.advising("--skip-bad-rows leaves such rows out and counts them"));
        }
        self.skipped.count += 1;
        self.skipped.first.get_or_insert_with(|| BadRow {
            line: row.line,
            fault: fault.to_string(),
        });
        Ok(())
    }

    pub fn refuse_if_empty(&self, rows: usize) -> Result<()> {
        if rows > 0 {
            return Ok(());
        }
        let reason = match &self.skipped.first {
            Some(first) => format!("all were left out, the first at {}", first.fault),
            None => "add rows below the column names".into(),
        };
        Err(error!("the table has no rows of data; {reason}")
            .at(&self.name)
            .of_kind(crate::ErrorKind::Data))
    }
}
