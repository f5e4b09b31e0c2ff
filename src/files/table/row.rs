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

    pub fn restart(&mut self, line: u64) {
        self.line = line;
        self.starts_quoted = false;
        self.text.clear();
        self.slots.clear();
    }

    /// This part of the text, without the white space around it.
    #[inline]
    fn slot(&self, start: usize, end: usize) -> Slot {
        let bytes = self.text.as_bytes();
        if start < end && bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic() {
            return Slot::Text { start, end };
        }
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
        for end in memchr::memchr_iter(delimiter, line.as_bytes()).chain([line.len()]) {
            self.slots.push(self.slot(start, end));
            start = end + 1;
        }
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

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// The number of cells up to the last one that holds something.
    pub fn filled_width(&self) -> usize {
        self.slots
            .iter()
            .rposition(|slot| !matches!(slot, Slot::Other(Cell::Empty)))
            .map_or(0, |last| last + 1)
    }

    pub fn is_comment(&self) -> bool {
        matches!(self.get(0), Cell::Text(text) if text.starts_with(['#', '%']) || text.starts_with("//"))
    }

    /// Whether no cell is a number.
    pub fn is_wordy(&self) -> bool {
        !self.cells().any(is_numeric)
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
