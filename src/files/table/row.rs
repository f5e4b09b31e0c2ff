//! One row of a table, in a buffer that is reused from row to row.

use super::number::is_numeric;
use crate::Result;
use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

/// The magnitudes that are written in full. Others would take many zeros.
const WITHOUT_EXPONENT: Range<f64> = 1e-5..1e16;

/// A cell as its file types it. Delimited text has only `Text` and `Empty`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Text(&'a str),
    Number(f64),
    Integer(i64),
    Boolean(bool),
}

impl<'a> Cell<'a> {
    /// The cell as text; numbers keep every digit.
    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Empty => "".into(),
            Self::Text(text) => text.into(),
            Self::Number(n) if n != 0.0 && !WITHOUT_EXPONENT.contains(&n.abs()) => {
                format!("{n:e}").into()
            }
            Self::Number(n) => n.to_string().into(),
            Self::Integer(n) => n.to_string().into(),
            Self::Boolean(b) => b.to_string().into(),
        }
    }

    /// Whether the cell is empty or holds one of the usual words for "no value".
    pub fn is_missing(self) -> bool {
        const WORDS: [&str; 14] = [
            "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", "missing", "-", "--", "–",
            "—", "?",
        ];
        match self {
            Self::Empty => true,
            Self::Text(text) => WORDS.iter().any(|word| word.eq_ignore_ascii_case(text)),
            Self::Number(n) => n.is_nan(),
            _ => false,
        }
    }
}

impl From<Option<f64>> for Cell<'_> {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

impl From<f32> for Cell<'_> {
    /// By its shortest decimal, so that 27.17 stays 27.17 as it would through CSV.
    fn from(value: f32) -> Self {
        Self::Number(
            zmij::Buffer::new()
                .format(value)
                .parse()
                .unwrap_or(value.into()),
        )
    }
}

#[derive(Debug, Clone, Copy)]
enum Slot {
    /// A part of the row's text.
    Text {
        start: usize,
        end: usize,
    },
    Other(Cell<'static>),
}

#[derive(Debug, Clone, Default)]
pub struct Row {
    /// The line of the file, or the row of the sheet, counted from 1.
    pub line: u64,
    /// Whether its first cell is in quotation marks.
    pub starts_quoted: bool,
    text: String,
    slots: Vec<Slot>,
}

impl Row {
    pub fn of<'a>(line: u64, cells: impl IntoIterator<Item = Cell<'a>>) -> Self {
        let mut row = Self {
            line,
            ..Self::default()
        };
        cells.into_iter().for_each(|cell| row.push(cell));
        row
    }

    #[inline]
    pub fn restart(&mut self, line: u64) {
        self.line = line;
        self.starts_quoted = false;
        self.text.clear();
        self.slots.clear();
    }

    /// This part of the text, without the white space around it.
    #[inline(always)]
    fn slot(&self, start: usize, end: usize) -> Slot {
        let bytes = self.text.as_bytes();
        if start < end && bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic() {
            return Slot::Text { start, end };
        }
        self.trimmed(start, end)
    }

    fn trimmed(&self, start: usize, end: usize) -> Slot {
        let is_blank =
            |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
        let rest = self.text[start..end].trim_start_matches(is_blank);
        match rest.trim_end_matches(is_blank).len() {
            0 => Slot::Other(Cell::Empty),
            length => {
                let start = end - rest.len();
                Slot::Text {
                    start,
                    end: start + length,
                }
            }
        }
    }

    /// Fills an empty row with the parts of a line between an ASCII delimiter.
    pub fn fill(&mut self, line: &str, delimiter: u8) {
        self.text.push_str(line);
        let mut start = 0;
        for_each_place(line.as_bytes(), delimiter, |end| {
            self.slots.push(self.slot(start, end));
            start = end + 1;
        });
        self.slots.push(self.slot(start, line.len()));
    }

    /// The same where cells may be in quotation marks. False, with the row still empty, if a mark
    /// does more than to enclose one such part.
    pub fn fill_unquoted(&mut self, line: &str, delimiter: u8) -> bool {
        self.text.push_str(line);
        let mut start = 0;
        let mut marks = 0;
        let mut close = |end: usize| {
            let is_quoted = matches!(line.as_bytes()[start..end], [b'"', .., b'"']);
            let margin = usize::from(is_quoted);
            self.slots.push(self.slot(start + margin, end - margin));
            marks += 2 * margin;
            start = end + 1;
        };
        for_each_place(line.as_bytes(), delimiter, &mut close);
        close(line.len());
        let is_simple = marks == memchr::memchr_iter(b'"', line.as_bytes()).count();
        if !is_simple {
            self.text.clear();
            self.slots.clear();
        }
        is_simple
    }

    /// False only if no cell has a space.
    #[inline]
    pub fn may_have_spaces(&self) -> bool {
        memchr::memchr(b' ', self.text.as_bytes()).is_some()
    }

    /// False only if no cell is text.
    #[inline]
    pub fn may_have_text(&self) -> bool {
        !self.text.is_empty()
    }

    /// Appends a cell; text loses the white space around it.
    #[inline(always)]
    pub fn push(&mut self, cell: Cell<'_>) {
        let slot = match cell {
            Cell::Text(text) => {
                let start = self.text.len();
                self.text.push_str(text);
                self.slot(start, self.text.len())
            }
            Cell::Empty => Slot::Other(Cell::Empty),
            Cell::Number(n) => Slot::Other(Cell::Number(n)),
            Cell::Integer(n) => Slot::Other(Cell::Integer(n)),
            Cell::Boolean(b) => Slot::Other(Cell::Boolean(b)),
        };
        self.slots.push(slot);
    }

    /// The cell in a column; cells beyond the row's end are empty.
    #[inline]
    pub fn get(&self, column: usize) -> Cell<'_> {
        match self.slots.get(column) {
            Some(&Slot::Text { start, end }) => Cell::Text(&self.text[start..end]),
            Some(&Slot::Other(cell)) => cell,
            None => Cell::Empty,
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|column| self.get(column))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// The number of cells up to the last one that holds something.
    #[inline]
    pub fn filled_width(&self) -> usize {
        self.slots
            .iter()
            .rposition(|slot| !matches!(slot, Slot::Other(Cell::Empty)))
            .map_or(0, |last| last + 1)
    }

    #[inline]
    pub fn is_comment(&self) -> bool {
        matches!(self.get(0), Cell::Text(text) if text.starts_with(['#', '%']) || text.starts_with("//"))
    }

    /// Whether no cell is a number.
    pub fn is_wordy(&self) -> bool {
        !self.cells().any(is_numeric)
    }
}

/// A bit for each of 64 bytes, set where it is `wanted`.
#[inline(always)]
fn places(bytes: &[u8; 64], wanted: u8) -> u64 {
    /// Multiplying by this moves the lowest bit of each byte into the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; 64];
    for (flag, &byte) in flags.iter_mut().zip(bytes) {
        *flag = u8::from(byte == wanted);
    }
    let mut bits = 0;
    for (index, &word) in flags.as_chunks().0.iter().enumerate() {
        bits |= (u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56) << (8 * index);
    }
    bits
}

/// Visits each place of a byte. Cells are too short to repay a search for the end of each.
#[inline(always)]
fn for_each_place(text: &[u8], wanted: u8, mut visit: impl FnMut(usize)) {
    for start in (0..text.len()).step_by(64) {
        let rest = &text[start..];
        let mut bits = match (rest.first_chunk(), text.last_chunk()) {
            (Some(bytes), _) => places(bytes, wanted),
            (None, Some(last)) => places(last, wanted) >> (64 - rest.len()),
            (None, None) => {
                let mut padded = [!wanted; 64];
                padded[..rest.len()].copy_from_slice(rest);
                places(&padded, wanted)
            }
        };
        while bits != 0 {
            visit(start + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// A file format's rows, in order.
pub trait RowReader {
    /// Fills `row` with the next row; false at the end.
    fn next(&mut self, row: &mut Row) -> Result<bool>;
}

impl RowReader for VecDeque<Row> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        Ok(self.pop_front().map(|next| *row = next).is_some())
    }
}
