//! Delimited text: which delimiter it uses, and its rows.

use super::encoding::{self, Lines};
use super::naming::Wanted;
use super::row::RowReader;
use super::write::undefused;
use super::{Cell, Options, Row, header, instrument, number};
use crate::Result;
use crate::error::{bail, error};
use csv_core::ReadRecordResult;
use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};

/// How much of the text is looked at to find its form.
const SNIFFED_BYTES: u64 = 256 << 10;
const SNIFFED_ROWS: usize = 300;

const BUFFER_BYTES: usize = 64 << 10;

/// Stands for two spaces or more, which divide aligned columns whose cells may hold single spaces.
const WIDE_GAP: u8 = 0x1f;

/// Whether columns are divided by blanks, so that no cell can be empty.
pub fn is_spacing(delimiter: u8) -> bool {
    matches!(delimiter, b' ' | WIDE_GAP)
}

pub struct Delimited {
    text: BufReader<Box<dyn Read>>,
    /// For the rows that are more than one line cut at its delimiters.
    parser: csv_core::Reader,
    /// The number of the next line.
    line: u64,
    /// The parsed row's fields, one after another, and where each ends.
    fields: Vec<u8>,
    ends: Vec<usize>,
    pub delimiter: u8,
    /// Whether a cell was not UTF-8, and so was read as Windows-1252.
    pub guessed_code_page: bool,
}

/// The first bytes of a stream, and the stream made whole again.
pub fn peek(mut stream: Box<dyn Read>, count: u64) -> Result<(Vec<u8>, Box<dyn Read>)> {
    let mut start = Vec::new();
    stream
        .by_ref()
        .take(count)
        .read_to_end(&mut start)
        .map_err(|e| error!("cannot read it: {e}"))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// The delimiter in a first line such as `sep=;`, which Excel understands.
fn declared_delimiter(start: &[u8]) -> Option<u8> {
    let unquoted = start.strip_prefix(b"\"").unwrap_or(start);
    match unquoted.split_first_chunk::<4>()? {
        (key, &[delimiter, b'\n' | b'"', ..]) if key.eq_ignore_ascii_case(b"sep=") => {
            delimiter.is_ascii().then_some(delimiter)
        }
        _ => None,
    }
}

impl Delimited {
    pub fn open(stream: Box<dyn Read>, options: &Options, wanted: &Wanted) -> Result<Self> {
        let (start, stream) = peek(stream, encoding::SNIFFED_BYTES as u64)?;
        let decoded = encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(encoding::detect(&start, options.encoding.as_deref())?)
            .strip_bom(true)
            .build(stream);
        let (start, stream) = peek(Box::new(Lines::new(decoded)), SNIFFED_BYTES)?;
        let declared = declared_delimiter(&start);
        let delimiter = options
            .delimiter
            .or(declared)
            .or(instrument::declared_delimiter(&start))
            .unwrap_or_else(|| sniff(&start, wanted));
        let mut text = Self::new(stream, delimiter);
        if declared.is_some() {
            text.next(&mut Row::default())?;
        }
        text.guessed_code_page =
            std::str::from_utf8(&start).is_err_and(|e| e.error_len().is_some());
        Ok(text)
    }

    fn new(stream: Box<dyn Read>, delimiter: u8) -> Self {
        Self {
            text: BufReader::with_capacity(BUFFER_BYTES, stream),
            parser: csv_core::ReaderBuilder::new().delimiter(delimiter).build(),
            line: 1,
            fields: vec![0; 256],
            ends: vec![0; 16],
            delimiter,
            guessed_code_page: false,
        }
    }

    /// Parses one row, and counts its fields.
    fn parse(&mut self) -> std::io::Result<usize> {
        let mut written = 0;
        let mut count = 0;
        loop {
            let input = self.text.fill_buf()?;
            let (outcome, read, more, ended) = self.parser.read_record(
                input,
                &mut self.fields[written..],
                &mut self.ends[count..],
            );
            self.line += memchr::memchr_iter(b'\n', &input[..read]).count() as u64;
            self.text.consume(read);
            written += more;
            count += ended;
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.fields.resize(2 * self.fields.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                ReadRecordResult::Record | ReadRecordResult::End => return Ok(count),
            }
        }
    }

    fn next_parsed(&mut self, row: &mut Row) -> Result<bool> {
        let count = self.parse().map_err(|e| unreadable(row.line, &e))?;
        let fields = (0..count)
            .map(|i| &self.fields[if i == 0 { 0 } else { self.ends[i - 1] }..self.ends[i]]);
        // A quotation mark that is never closed swallows the rows after it into one cell.
        let looks_like_a_row = |text: &[u8]| {
            let cells: Vec<_> = text.split(|&b| b == self.delimiter).collect();
            cells.len() >= count
                && cells
                    .iter()
                    .any(|cell| number::is_numeric(Cell::Text(encoding::lenient(cell).trim())))
        };
        if self.line > row.line + 1
            && fields
                .clone()
                .any(|field| field.split(|&b| b == b'\n').skip(1).any(looks_like_a_row))
        {
            bail!(
                "a quotation mark on line {} is not closed, so the rows after it would be read as one cell; close or remove it",
                row.line
            );
        }
        for text in fields.map(encoding::lenient) {
            self.guessed_code_page |= matches!(text, Cow::Owned(_));
            if is_spacing(self.delimiter) {
                let gap = if self.delimiter == WIDE_GAP {
                    "  "
                } else {
                    "\t"
                };
                text.split('\t')
                    .flat_map(|part| part.split(gap))
                    .filter(|part| !part.trim().is_empty())
                    .for_each(|part| row.push(Cell::Text(part)));
            } else {
                // After `, ` the quotes of a quoted cell are still in place.
                let unquoted = text
                    .strip_prefix(" \"")
                    .and_then(|rest| rest.strip_suffix('"'));
                let text = unquoted.unwrap_or(&text);
                // mlgum's own tables have the class `+` as `'+`.
                let bare = text.contains('\'').then(|| undefused(text)).flatten();
                row.push(Cell::Text(bare.as_deref().unwrap_or(text)));
            }
        }
        Ok(count > 0)
    }
}

fn unreadable(line: u64, cause: &std::io::Error) -> crate::Error {
    error!("cannot read beyond line {line}: {cause}")
}

impl RowReader for Delimited {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            row.restart(self.line);
            let buffered = self
                .text
                .fill_buf()
                .map_err(|e| unreadable(self.line, &e))?;
            row.starts_quoted = buffered.starts_with(b"\"");
            // A line without quotation marks is cut at its delimiters, which is faster than parsing.
            let plain = memchr::memchr3(b'\n', b'"', b'\'', buffered)
                .filter(|&end| buffered[end] == b'\n' && (!is_spacing(self.delimiter) || end == 0));
            let Some(line) = plain.and_then(|end| std::str::from_utf8(&buffered[..end]).ok())
            else {
                return self.next_parsed(row);
            };
            let length = line.len();
            row.fill(line, self.delimiter);
            self.text.consume(length + 1);
            self.line += 1;
            if length > 0 {
                return Ok(true);
            }
        }
    }
}

/// How well a delimiter explains the text. Earlier fields decide.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// How many of the wanted names are in the header.
    matches: usize,
    /// Whether there are several columns, and most rows have a cell for each.
    is_divided: bool,
    is_divided_into_numbers: bool,
    /// Whether most rows have just as many cells as there are names.
    is_even: bool,
}

fn merit(delimiter: u8, start: &[u8], wanted: &Wanted) -> Merit {
    let mut text = Delimited::new(Box::new(Cursor::new(start.to_vec())), delimiter);
    let mut rows = Vec::new();
    let mut row = Row::default();
    while rows.len() < SNIFFED_ROWS && text.next(&mut row).unwrap_or(false) {
        if row.filled_width() > 0 {
            rows.push(row.clone());
        }
    }
    let Some(header) = header::find(&rows, wanted, Some(delimiter)) else {
        return Merit::default();
    };
    let body = || rows[header.body..].iter().filter(|row| !row.is_comment());
    let mostly = |holds: &dyn Fn(&Row) -> bool| {
        2 * body().filter(|row| holds(row)).count() >= body().count()
    };
    let width = header.names.len();
    let fits = |row: &Row| (width..=width + 1).contains(&row.len()) || row.filled_width() == width;
    let is_divided = width > 1 && mostly(&fits);
    Merit {
        matches: header.matches,
        is_divided,
        is_divided_into_numbers: is_divided && mostly(&|row| !row.is_wordy()),
        is_even: is_divided && mostly(&|row| row.len() == width || row.filled_width() == width),
    }
}

/// The delimiter under which the wanted names appear and the rows are most alike.
fn sniff(start: &[u8], wanted: &Wanted) -> u8 {
    // Of equals the last wins, so a lone column is never cut at its decimal commas.
    [WIDE_GAP, b' ', b',', b'|', b';', b'\t']
        .into_iter()
        .max_by_key(|&delimiter| merit(delimiter, start, wanted))
        .unwrap_or(b'\t')
}
