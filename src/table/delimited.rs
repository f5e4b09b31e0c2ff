//! Delimited text: which delimiter it uses, and its rows.

use super::encoding::{self, Lines};
use super::row::Rows;
use super::{Cell, Options, Row, header, number};
use crate::Result;
use crate::error::{bail, error};
use std::borrow::Cow;
use std::io::{Cursor, Read};

/// How much of the text is looked at to find its form.
const SNIFFED_BYTES: u64 = 256 << 10;

pub struct Delimited {
    records: csv::Reader<Box<dyn Read>>,
    record: csv::ByteRecord,
    pub delimiter: u8,
    /// Whether a cell was not UTF-8, and so was read as Windows-1252.
    pub guessed_code_page: bool,
}

/// The first bytes of a stream, and the stream made whole again.
pub fn peek(mut stream: Box<dyn Read>, count: u64) -> Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    stream.by_ref().take(count).read_to_end(&mut start).map_err(|e| error!("cannot read it: {e}"))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

impl Delimited {
    pub fn open(stream: Box<dyn Read>, options: &Options, wanted: &[&str]) -> Result<Self> {
        let (start, stream) = peek(stream, 1024)?;
        let decoded = encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(encoding::detect(&start, options.encoding.as_deref())?)
            .strip_bom(true)
            .build(stream);
        let (start, stream) = peek(Box::new(Lines::new(decoded)), SNIFFED_BYTES)?;
        let declared = match start.strip_prefix(b"\"").unwrap_or(&start) {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, b'\n' | b'"', ..] => Some(*delimiter),
            _ => None,
        };
        let mut text = Self::new(stream, options.delimiter.or(declared).unwrap_or_else(|| sniff(&start, wanted)));
        if declared.is_some() {
            text.next(&mut Row::default())?;
        }
        text.guessed_code_page = std::str::from_utf8(&start).is_err_and(|e| e.error_len().is_some());
        Ok(text)
    }

    fn new(stream: Box<dyn Read>, delimiter: u8) -> Self {
        let records = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .buffer_capacity(1 << 16)
            .from_reader(stream);
        Self { records, record: csv::ByteRecord::new(), delimiter, guessed_code_page: false }
    }

    /// A quotation mark that is never closed swallows the rows after it into one cell.
    fn refuse_swallowed_rows(&self, line: u64) -> Result<()> {
        let looks_like_a_row = |text: &[u8]| {
            let cells: Vec<_> = text.split(|&b| b == self.delimiter).collect();
            cells.len() >= self.record.len()
                && cells.iter().any(|cell| number::is_numeric(Cell::Text(encoding::lenient(cell).trim())))
        };
        if self.record.iter().any(|field| field.split(|&b| b == b'\n').skip(1).any(looks_like_a_row)) {
            bail!(
                "a quotation mark on line {line} is not closed, so the rows after it would be read as one cell; close or remove it"
            );
        }
        Ok(())
    }
}

impl Rows for Delimited {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let line = self.records.position().line();
        if !self
            .records
            .read_byte_record(&mut self.record)
            .map_err(|e| error!("cannot read beyond line {line}: {e}"))?
        {
            return Ok(false);
        }
        let is_one_line = self.records.position().line() <= line + 1;
        let inner_breaks = if is_one_line && !self.record.as_slice().ends_with(b"\n") {
            0
        } else {
            self.record.as_slice().iter().filter(|&&b| b == b'\n').count() as u64
        };
        row.restart(self.records.position().line().saturating_sub(inner_breaks + 1).max(line));
        if inner_breaks > 0 {
            self.refuse_swallowed_rows(row.line)?;
        }
        let (whole, mut start) = (std::str::from_utf8(self.record.as_slice()).unwrap_or_default(), 0);
        for field in &self.record {
            let text = whole.get(start..start + field.len()).map_or_else(|| encoding::lenient(field), Cow::Borrowed);
            start += field.len();
            self.guessed_code_page |= matches!(text, Cow::Owned(_));
            if self.delimiter == b' ' {
                text.split('\t').filter(|part| !part.is_empty()).for_each(|part| row.push(Cell::Text(part)));
            } else {
                // After `, ` the quotes of a quoted cell are still in place.
                let unquoted = text.strip_prefix(" \"").and_then(|rest| rest.strip_suffix('"'));
                row.push(Cell::Text(unquoted.unwrap_or(&text)));
            }
        }
        Ok(true)
    }
}

/// The delimiter under which the wanted names appear and the rows are most alike.
fn sniff(start: &[u8], wanted: &[&str]) -> u8 {
    let merit = |delimiter: u8| {
        let mut text = Delimited::new(Box::new(Cursor::new(start.to_vec())), delimiter);
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while rows.len() < 300 && text.next(&mut row).unwrap_or(false) {
            if row.filled_width() > 0 {
                rows.push(row.clone());
            }
        }
        let Some(header) = header::find(&rows, wanted) else { return (0, false, false) };
        let body = || rows[header.body..].iter().filter(|row| !row.is_comment());
        let mostly = |holds: &dyn Fn(&Row) -> bool| 2 * body().filter(|row| holds(row)).count() >= body().count();
        let width = header.names.len();
        let is_divided =
            width > 1 && mostly(&|row| (width..=width + 1).contains(&row.len()) || row.filled_width() == width);
        (header.matches, is_divided, is_divided && mostly(&|row| row.cells().any(number::is_numeric)))
    };
    // Of equals the last wins, so a lone column is never cut at its decimal commas.
    [b' ', b',', b'|', b';', b'\t'].into_iter().max_by_key(|&delimiter| merit(delimiter)).unwrap_or(b'\t')
}
