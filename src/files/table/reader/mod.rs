//! Reads a table of any format row by row.

mod bad_rows;
mod blocks;
mod cells;
mod columns;
mod inputs;
mod names;
mod open;
mod origin;
mod screening;
mod second_header;
mod summaries;

pub use bad_rows::SkippedRows;
pub use blocks::Portion;
pub(super) use columns::Columns;
pub use inputs::{InputCells, InputKind, InputKinds, MOST_CATEGORIES};
pub use screening::Screening;

use super::delimited::Delimited;
use super::instrument::SegmentRow;
use super::naming::NameIndex;
use super::number::{Convention, Evidence};
use super::row::RowReader;
use super::typed::TypedRows;
use super::{MissingCode, Row};
use crate::Result;
use crate::error::{counted, error};
use crate::quantity::time::DateOrder;
use origin::Origin;
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use summaries::Summaries;

enum Format {
    Text(Box<Delimited>),
    Typed(TypedRows),
    Other(Box<dyn RowReader>),
}

pub struct Reader {
    name: String,
    names: Vec<String>,
    index: Arc<NameIndex>,
    units: Vec<String>,
    /// That a row of text may have.
    fewest_cells: usize,
    origin: Origin,
    /// A workbook's visible sheets that are not read.
    other_sheets: Vec<String>,
    format: Format,
    /// The rows that were read to find the header, and are yet to be handed out.
    sampled: VecDeque<Row>,
    conventions: Vec<Convention>,
    /// What each column holds in the first rows.
    contents: Vec<Evidence>,
    /// In Parquet and in memory, a row without values is still a row.
    keeps_blank_rows: bool,
    skip_bad_rows: bool,
    dates: Option<DateOrder>,
    missing: Vec<MissingCode>,
    /// Whether the user says that no value is a code.
    has_no_codes: bool,
    pub skipped: SkippedRows,
    /// The number of comment lines among the data.
    comments: usize,
    /// In a LabVIEW file, the number of lines in the headers of its later segments.
    segment_lines: Option<usize>,
    summaries: Summaries,
    /// The number of rows of data that were handed out.
    rows_read: usize,
    /// The line of the last of those.
    last_line: u64,
    /// No more rows than this are handed out, while the table is read in portions.
    portion_end: usize,
    /// The line on which the column names were last repeated.
    repeated_header: Option<u64>,
    /// The warning about the first group that is named like a missing value.
    odd_group: OnceCell<String>,
    notes: Vec<String>,
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("name", &self.name)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}

impl Reader {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether rows are numbered from 1 with no header among them, as in Parquet.
    #[inline]
    pub fn counts_rows(&self) -> bool {
        self.keeps_blank_rows
    }

    /// The first rows of data, as far as they are still to be read.
    pub(super) fn sampled(&self) -> impl Iterator<Item = &Row> {
        self.sampled.iter()
    }

    /// What a column holds in the first rows.
    pub(super) fn content(&self, column: usize) -> &Evidence {
        &self.contents[column]
    }

    /// The order of day and month, if the user states it.
    pub(super) fn date_order(&self) -> Option<DateOrder> {
        self.dates
    }

    #[inline]
    pub(super) fn delimiter(&self) -> Option<u8> {
        if let Format::Text(text) = &self.format {
            Some(text.delimiter)
        } else {
            None
        }
    }

    #[inline]
    fn next_raw(&mut self, row: &mut Row) -> Result<bool> {
        match &mut self.format {
            Format::Text(text) => text.next(row),
            Format::Typed(rows) => rows.next(row),
            Format::Other(rows) => rows.next(row),
        }
        .map_err(|e| e.at(&self.name).of_kind(crate::ErrorKind::Data))
    }

    /// The next row below the header, whatever it holds.
    #[inline]
    fn next_unjudged(&mut self, row: &mut Row) -> Result<bool> {
        Ok(self.sampled.next(row)? || self.next_raw(row)?)
    }

    /// Counts the row if it is in the header of a later segment of a LabVIEW file.
    #[inline]
    fn passes_segment_header(&mut self, row: &Row) -> Result<bool> {
        let Some(count) = &mut self.segment_lines else {
            return Ok(false);
        };
        match SegmentRow::of(row, &self.names, &self.units) {
            SegmentRow::Data => Ok(false),
            SegmentRow::Setting => {
                *count += 1;
                Ok(true)
            }
            SegmentRow::Change => Err(error!(
                Data: "this segment has other channels or units than the first; save each in a \
                       file of its own"
            )
            .at(self.place(row.line))),
        }
    }

    /// Fills `row` with the next row of data; false at the end.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while self.rows_read < self.portion_end && self.next_unjudged(row)? {
            if self.passes_segment_header(row)? {
                continue;
            }
            // `#N/A` and `#12` start rows of data; a comment has no number in any other cell.
            let is_data = || {
                let first = row.get(0).text();
                (self.fewest_cells..=self.names.len()).contains(&row.len())
                    && !first.starts_with("# ")
                    && !first.starts_with("% ")
                    && !row.is_wordy()
            };
            if self.delimiter().is_some() && row.is_comment() && !is_data() {
                self.comments += 1;
            } else if self.keeps_blank_rows
                || row.filled_width() > 0
                || self.names.len() == 1 && row.len() == 1
            {
                if self.is_summary(row)? {
                    continue;
                }
                self.rows_read += 1;
                self.last_line = row.line;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The file and line of a row, as messages name them.
    pub fn place(&self, line: u64) -> String {
        format!("{}, {}", self.name, self.line(line))
    }

    fn line(&self, line: u64) -> String {
        let word = if self.delimiter().is_some() {
            "line"
        } else {
            "row"
        };
        format!("{word} {line}")
    }

    /// What was left out or assumed so far, each as a warning.
    pub fn warnings(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        if matches!(&self.format, Format::Text(text) if text.guessed_code_page) {
            notes.push(
                "the text is not UTF-8 and is read as Windows-1252; the setting `encoding` names another code page"
                    .into(),
            );
        }
        notes.extend(self.notes_on_summaries());
        if self.comments > 0 {
            notes.push(format!(
                "{} among the data left out",
                counted(self.comments, "comment line")
            ));
        }
        if let Some(lines @ 1..) = self.segment_lines {
            let lines = counted(lines, "line");
            notes.push(format!("{lines} of later segments' headers left out"));
        }
        notes.extend(self.odd_group.get().cloned());
        notes.extend(self.skipped.notes());
        notes
            .into_iter()
            .map(|note| format!("{}: {note}", self.name))
            .collect()
    }
}
