//! Refuses the rows that cannot be read, or leaves them out and counts them.

use super::Reader;
use crate::error::{counted, error, excerpt};
use crate::files::table::Row;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The rows that were left out: bad ones, and those with a code for a missing value.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SkippedRows {
    /// Of both kinds.
    pub count: usize,
    first: Option<BadRow>,
    coded: usize,
    first_coded: Option<BadRow>,
}

/// Ordered by line.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct BadRow {
    line: u64,
    fault: String,
}

impl SkippedRows {
    pub fn merge(&mut self, other: Self) {
        let earlier = |ours: Option<BadRow>, theirs| ours.into_iter().chain(theirs).min();
        self.count += other.count;
        self.first = earlier(self.first.take(), other.first);
        self.coded += other.coded;
        self.first_coded = earlier(self.first_coded.take(), other.first_coded);
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let note = |rows: String, first: &Option<BadRow>| {
            let fault = &first.as_ref()?.fault;
            Some(format!("{rows} left out, the first at {fault}"))
        };
        let bad = counted(self.count - self.coded, "bad row");
        let coded = format!("{} with a missing value", counted(self.coded, "row"));
        note(bad, &self.first)
            .into_iter()
            .chain(note(coded, &self.first_coded))
    }
}

impl Reader {
    /// Refuses a row whose cells may stand under the wrong names.
    #[inline]
    pub fn check_width(&self, row: &Row) -> Result<()> {
        let Some(delimiter) = self.delimiter() else {
            return Ok(());
        };
        if row.filled_width() > self.names.len() || row.len() < self.fewest_cells {
            return Err(self.wrong_width(row, delimiter));
        }
        Ok(())
    }

    fn wrong_width(&self, row: &Row, delimiter: u8) -> Error {
        let hint = if delimiter == b',' && row.len() > self.names.len() {
            "quote the cells that hold a comma"
        } else if row.len() == self.names.len() + 1 {
            "give it one cell for each column, and name every column, even one of row names"
        } else {
            "give it one cell for each column"
        };
        error!(
            Data: "the row has {} under {}; {hint}",
            counted(row.len(), "cell"),
            counted(self.names.len(), "column name")
        )
        .at(self.place(row.line))
    }

    pub fn skips_bad_rows(&self) -> bool {
        self.skip_bad_rows
    }

    /// Counts a row that cannot be read, or refuses the table. Ambiguity is never skipped: it
    /// would drop good rows by their magnitude. A code in one of the `columns` always is.
    pub fn reject(&mut self, row: &Row, columns: &[usize], fault: Error) -> Result<()> {
        if let Some(&column) = columns.iter().find(|&&c| self.is_ambiguous(row, c)) {
            self.number(row, column)?;
        }
        let coded = columns.iter().find(|&&column| self.is_coded(row, column));
        if let Some(&column) = coded.filter(|_| self.check_width(row).is_ok()) {
            self.leave_out_coded(row, column);
            return Ok(());
        }
        let fault = self.unless_header(row, columns, fault)?;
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

    fn leave_out_coded(&mut self, row: &Row, column: usize) {
        self.skipped.count += 1;
        self.skipped.coded += 1;
        if self.skipped.first_coded.is_none() {
            let cause = format!("the cell holds \"{}\"", excerpt(&row.get(column).text()));
            self.skipped.first_coded = Some(BadRow {
                line: row.line,
                fault: self.fault(row, column, cause).to_string(),
            });
        }
    }

    /// Where most rows are bad, the rest may be no data at all, but the settings above them.
    fn refuse_if_mostly_bad(&self, rows: usize) -> Result<()> {
        let bad = self.skipped.count - self.skipped.coded;
        let good = rows.max(self.rows_read.saturating_sub(self.skipped.count));
        let Some(first) = self.skipped.first.as_ref().filter(|_| bad > good) else {
            return Ok(());
        };
        Err(error!(
            Data: "--skip-bad-rows would leave out most of the table, {bad} of {}, the first at \
                   {}. Check that the right columns are read; if these values are missing, list \
                   what marks them in `missing`, with \"\" for an empty cell",
            counted(bad + good, "row"),
            first.fault
        )
        .at(&self.name))
    }

    /// Refuses a table of which no row was kept, or of which most were bad. `rows` were kept.
    pub fn refuse_if_empty(&self, rows: usize) -> Result<()> {
        if rows > 0 {
            return self.refuse_if_mostly_bad(rows);
        }
        let reason = match self
            .skipped
            .first
            .as_ref()
            .or(self.skipped.first_coded.as_ref())
        {
            Some(first) => format!("all were left out, the first at {}", first.fault),
            None => "add rows below the column names".into(),
        };
        Err(error!("the table has no rows of data; {reason}")
            .at(&self.name)
            .of_kind(crate::ErrorKind::Data))
    }
}
