//! Delimited text: which delimiter it uses, and its rows.

use super::encoding::{self, Lines};
use super::naming::Wanted;
use super::row::RowReader;
use super::text::{Piece, Text};
use super::write::undefused;
use super::{Cell, Options, Row, header, instrument, number};
use crate::Result;
use crate::error::{bail, error};
use csv_core::ReadRecordResult;
use std::borrow::Cow;
use std::io::{Cursor, Read};

/// How much of the text is looked at to find its form.
const SNIFFED_BYTES: u64 = 256 << 10;
const SNIFFED_ROWS: usize = 300;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Stands for two spaces or more, which divide aligned columns whose cells may hold single spaces.
const WIDE_GAP: u8 = 0x1f;

/// Whether columns are divided by blanks, so that no cell can be empty.
pub fn is_spacing(delimiter: u8) -> bool {
    matches!(delimiter, b' ' | WIDE_GAP)
}

pub struct Delimited {
    text: Text,
    /// For the rows that are more than one line cut at its delimiters. It is slow to build.
    parser: Option<csv_core::Reader>,
    /// The number of the next line.
    line: u64,
    /// The parsed row's fields, one after another, and where each ends.
    fields: Vec<u8>,
    ends: Vec<usize>,
    pub delimiter: u8,
    /// Whether a cell was not UTF-8, and so was read as Windows-1252.
    pub guessed_code_page: bool,
    /// Whether the text ended before its last row did.
    pub ends_within_row: bool,
}

/// Whole lines, from the start of a row.
#[derive(Clone)]
pub struct TextBlock {
    piece: Piece,
    first_line: u64,
    delimiter: u8,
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
        let mut text = Self::new(Text::new(stream), delimiter);
        if declared.is_some() {
            text.next(&mut Row::default())?;
        }
        text.guessed_code_page =
            std::str::from_utf8(&start).is_err_and(|e| e.error_len().is_some());
        Ok(text)
    }

    fn new(text: Text, delimiter: u8) -> Self {
        Self {
            text,
            parser: None,
            line: 1,
            fields: vec![0; 256],
            ends: vec![0; 16],
            delimiter,
            guessed_code_page: false,
            ends_within_row: false,
        }
    }

    pub fn of_block(block: TextBlock) -> Self {
        Self {
            line: block.first_line,
            ..Self::new(Text::of_piece(block.piece), block.delimiter)
        }
    }

    /// Takes off the next lines; none at the end, and before a failure.
    pub fn cut(&mut self, most_lines: usize) -> Option<TextBlock> {
        let ahead = self.text.ahead();
        let bytes = ahead.bytes();
        let ends = || memchr::memchr_iter(b'\n', bytes);
        let lines = ends().count();
        let length = match bytes.len() {
            0 => return None,
            all if lines <= most_lines => all,
            _ => ends().nth(most_lines - 1)? + 1,
        };
        let first_line = self.line;
        self.line += lines.min(most_lines) as u64;
        Some(TextBlock {
            piece: ahead.split_to(length),
            first_line,
            delimiter: self.delimiter,
        })
    }

    /// Undoes the last `cut`.
    pub fn put_back(&mut self, block: TextBlock) {
        self.line = block.first_line;
        self.text.put_back(block.piece);
    }

    /// Parses one row, and counts its fields.
    fn parse(&mut self) -> std::io::Result<usize> {
        // Joined files have further byte order marks. The parser would drop only its first.
        while self.text.ahead().bytes().starts_with(BYTE_ORDER_MARK) {
            self.text.ahead().consume(BYTE_ORDER_MARK.len());
        }
        let build = || {
            csv_core::ReaderBuilder::new()
                .delimiter(self.delimiter)
                .build()
        };
        let parser = self.parser.get_or_insert_with(build);
        let mut written = 0;
        let mut count = 0;
        loop {
            let piece = self.text.piece()?;
            let input = piece.bytes();
            self.ends_within_row |= input.is_empty();
            let (outcome, read, more, ended) =
                parser.read_record(input, &mut self.fields[written..], &mut self.ends[count..]);
            self.line += memchr::memchr_iter(b'\n', &input[..read]).count() as u64;
            piece.consume(read);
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
            let piece = self.text.piece().map_err(|e| unreadable(self.line, &e))?;
            if piece.bytes().is_empty() {
                return Ok(false);
            }
            row.starts_quoted = piece.bytes().starts_with(b"\"");
            let Some(length) = cut_at_delimiters(piece, self.delimiter, row) else {
                return self.next_parsed(row);
            };
            piece.consume(length + 1);
            self.line += 1;
            if length > 0 {
                return Ok(true);
            }
        }
    }
}

/// Fills the row with the first line, if that needs no parsing, which is slower. Gives its length.
#[inline]
fn cut_at_delimiters(piece: &Piece, delimiter: u8, row: &mut Row) -> Option<usize> {
    let bytes = piece.bytes();
    let stop = memchr::memchr3(b'\n', b'"', b'\'', bytes)?;
    if is_spacing(delimiter) && bytes[0] != b'\n' {
        return None;
    }
    if bytes[stop] == b'\n' {
        row.fill(piece.text(stop)?, delimiter);
        return Some(stop);
    }
    let end = memchr::memchr2(b'\n', b'\'', bytes).filter(|&end| bytes[end] == b'\n')?;
    row.fill_unquoted(piece.text(end)?, delimiter)
        .then_some(end)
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
    let stream = Box::new(Cursor::new(start.to_vec()));
    let mut text = Delimited::new(Text::new(stream), delimiter);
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

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]
        #[test]
        fn cutting_a_line_gives_what_parsing_gives(
            line in r#"(("[a é]{0,3}"|[0-9 ]{0,30}|["a,']{0,3}),){0,9}("a"|1)"#,
        ) {
            let open = || {
                let stream = Box::new(Cursor::new(format!("{line}\n")));
                Delimited::new(Text::new(stream), b',')
            };
            let mut cut = Row::default();
            let mut parsed = Row::of(1, []);
            prop_assert_eq!(open().next(&mut cut).ok(), open().next_parsed(&mut parsed).ok());
            prop_assert!(cut.cells().eq(parsed.cells()));
        }
    }
}
