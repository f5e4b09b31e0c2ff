//! Writes rows as CSV that no spreadsheet will run as a formula.

use super::{Cell, Kind};
use crate::error::error;
use crate::{Error, Result};
use std::io::{self, Write};

/// Takes the rows of a table, one by one.
pub trait Sink {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;

    /// Says which line of the table that was read the next row belongs to.
    fn comes_from(&mut self, _line: u64) {}

    /// The kind of a column, in a format that has kinds.
    fn kind(&self, _column: usize) -> Option<Kind> {
        None
    }
}

/// The characters with which a spreadsheet's formula may start.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// What some spreadsheet would end a cell at.
const DELIMITERS: [char; 4] = [';', '\t', '\r', '\n'];

#[derive(Debug)]
pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new(target: W, names: &[String]) -> Result<Self> {
        let mut writer = Self(csv::Writer::from_writer(target));
        writer.write(&mut names.iter().map(|name| Cell::Text(name)))?;
        Ok(writer)
    }
}

/// Puts an apostrophe wherever a spreadsheet could see a formula start. That includes the text
/// after a semicolon or tab, which are the delimiters that some spreadsheets assume.
fn defused(text: &str) -> String {
    let starts_formula = |part: &str| {
        part.trim_start_matches([' ', '"'])
            .starts_with(FORMULA_STARTS)
            && part.trim().parse::<f64>().is_err()
            && part != "-"
    };
    text.split_inclusive(DELIMITERS)
        .flat_map(|part| [if starts_formula(part) { "'" } else { "" }, part])
        .collect()
}

/// The text that `defused` turned into this, if it changed any.
pub fn undefused(text: &str) -> Option<String> {
    let parts = text.split_inclusive(DELIMITERS);
    let bare: String = parts
        .map(|part| part.strip_prefix('\'').unwrap_or(part))
        .collect();
    (bare != text && defused(&bare) == text).then_some(bare)
}

impl<W: Write> Sink for CsvWriter<W> {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        let mut write = || {
            for cell in &mut *cells {
                match cell {
                    Cell::Text(text) if text.contains(FORMULA_STARTS) => {
                        self.0.write_field(defused(text))?
                    }
                    other => self.0.write_field(other.text().as_bytes())?,
                }
            }
            self.0.write_record(None::<&[u8]>)
        };
        write().map_err(unwritable)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.0.flush().map_err(|e| unwritable(e.into()))
    }
}

fn unwritable(cause: csv::Error) -> Error {
    match cause.kind() {
        csv::ErrorKind::Io(e) if e.kind() == io::ErrorKind::BrokenPipe => error!(
            ClosedPipe: "the reader of the table stopped before its end; write the table to a file"
        ),
        _ => error!("cannot write the table: {cause}; check the free space"),
    }
}
