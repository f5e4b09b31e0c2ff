//! Finds the row of column names among titles, comments, settings and units.

use super::delimited::is_spacing;
use super::naming::Wanted;
use super::number::is_numeric;
use super::{Cell, Row, instrument};
use std::borrow::Cow;
use std::collections::HashSet;

/// How many rows may stand above the header.
pub const DEEPEST: usize = 200;

/// In characters. Longer text under the column names is not a unit.
const LONGEST_UNIT: usize = 24;

/// A row of units, and one that says how the values were formed, may stand under the names.
const MOST_ROWS_OF_WORDS: usize = 2;

/// The most rows of an instrument's settings between a row that names its channels and the data.
const MOST_SETTINGS: usize = 30;

/// Fewer rows that start with 1, 2, … may do so by chance.
const FEWEST_NUMBERED_ROWS: usize = 3;

/// Rows are given by their indices.
#[derive(Debug, Default)]
pub struct Header {
    pub names: Vec<String>,
    /// How many of the wanted names are among them.
    pub matches: usize,
    pub row: usize,
    /// Empty if none are stated.
    pub units: Vec<String>,
    pub row_of_units: Option<usize>,
    /// The first row of data.
    pub body: usize,
    /// How many cells of a row of text the header has room for, named or not.
    pub room: usize,
    /// Whether each row starts with a name of its own, for which the header has no cell.
    pub has_row_names: bool,
}

/// The name in `AT (°C)`, `AT [°C]` or `AT / °C`.
pub fn without_unit(name: &str) -> &str {
    let bracket = name
        .ends_with([')', ']'])
        .then(|| name.find(['(', '[']))
        .flatten();
    bracket
        .or_else(|| name.find(" / "))
        .map_or(name, |at| name[..at].trim_end())
}

/// Names that were cut at their spaces, each with its unit again: `T`, `(deg`, `C)` is one name.
fn with_units(words: Vec<Cow<'_, str>>) -> Vec<Cow<'_, str>> {
    let is_open = |name: &str| {
        name.ends_with(" /") || name.matches(['(', '[']).count() > name.matches([')', ']']).count()
    };
    let mut names: Vec<Cow<str>> = Vec::new();
    for word in words {
        let starts_unit = word.starts_with(['(', '[']) || word == "/";
        match names.last_mut() {
            Some(name) if is_open(name) || starts_unit && without_unit(name) == name => {
                *name = format!("{name} {word}").into();
            }
            _ => names.push(word),
        }
    }
    names
}

/// Whether a cell says that a reading failed.
pub fn is_fault(cell: Cell<'_>) -> bool {
    let text = cell.text().to_lowercase();
    let starts = ["<", ">", "#", "err", "over", "under", "fail"];
    starts.iter().any(|start| text.starts_with(start))
        || ["ol", "ovf", "inf", "-inf", "lod"].contains(&&*text)
}

/// Units are short, are not numbers (but for the unit one), and stand above numbers.
fn holds_units(row: &Row, below: &Row) -> bool {
    let is_one =
        |cell: Cell<'_>| matches!(cell, Cell::Text("1") | Cell::Integer(1) | Cell::Number(1.0));
    let is_unit = |cell: Cell<'_>| {
        let text = cell.text();
        let has_a_value = text.starts_with(|c: char| c.is_ascii_digit())
            && !text.starts_with("1/")
            && !text.starts_with("10^");
        is_one(cell)
            || !is_numeric(cell)
                && !is_fault(cell)
                && !has_a_value
                && text.chars().count() <= LONGEST_UNIT
    };
    let above_a_number = |column| {
        let cell = row.get(column);
        !is_one(cell)
            && (!cell.is_missing() || cell == Cell::Text("-"))
            && is_numeric(below.get(column))
    };
    // `%` starts a comment, and is a unit too.
    let is_percent = row.get(0).text().starts_with('%') && row.len() == below.len();
    (is_percent || !row.is_comment())
        && row.cells().all(is_unit)
        && (0..row.len()).any(above_a_number)
}

/// Whether the row only underlines the one above it.
fn is_rule(row: &Row) -> bool {
    let is_line = |text: Cow<str>| text.contains("--") || text.contains("==");
    let is_drawn = |cell: Cell<'_>| cell.text().chars().all(|c| "-=+|: ".contains(c));
    // Two dashes alone mark a missing value.
    row.cells().all(is_drawn)
        && row
            .cells()
            .any(|cell| is_line(cell.text()) && !cell.is_missing())
}

/// How much a row looks like the header. Earlier fields decide.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// How many of the wanted names it has.
    matches: usize,
    is_words_over_numbers: bool,
    is_no_comment: bool,
    /// Whether it is as wide as most rows.
    is_full: bool,
}

/// The header among a table's first rows that are not blank. A workbook has no `delimiter`.
pub fn find(rows: &[Row], wanted: &Wanted, delimiter: Option<u8>) -> Option<Header> {
    let search = Search {
        rows,
        wanted,
        delimiter,
    };
    let mut header = instrument::header(rows).or_else(|| search.header())?;
    header.matches = wanted.count_in(&header.names);
    Some(header)
}

struct Search<'a> {
    rows: &'a [Row],
    wanted: &'a Wanted,
    delimiter: Option<u8>,
}

impl Search<'_> {
    fn is_spaced(&self) -> bool {
        self.delimiter.is_some_and(is_spacing)
    }

    fn names_in(&self, index: usize) -> Vec<Cow<'_, str>> {
        let row = &self.rows[index];
        let cells = row.cells().take(row.filled_width());
        let mut names: Vec<_> = cells.map(Cell::text).collect();
        if let Some(first) = names.first_mut()
            && let Some(name) = self.uncommented(first)
        {
            *first = name.into();
        }
        if self.delimiter == Some(b' ') {
            names = with_units(names);
        }
        names
    }

    /// NumPy writes its header behind `#`, and MATLAB's users behind `%`. But `%RH` is a name.
    fn uncommented(&self, first: &str) -> Option<String> {
        let name = first.strip_prefix(['#', '%'])?.trim();
        let is_marker = first.starts_with('#')
            || !self.wanted.includes(first) && (self.wanted.includes(name) || self.is_spaced());
        (is_marker && !name.is_empty()).then(|| name.into())
    }

    fn matches(&self, index: usize) -> usize {
        self.wanted.count_in(&self.names_in(index))
    }

    /// The rows from `start` on that are no comments.
    fn data(&self, start: usize) -> impl Iterator<Item = &Row> + Clone {
        self.rows[start..].iter().filter(|row| !row.is_comment())
    }

    fn likeliest_row(&self) -> Option<usize> {
        let mut widths: Vec<_> = self.data(0).map(Row::filled_width).collect();
        widths.sort_unstable();
        let usual_width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let merit = |index: usize| {
            let row = &self.rows[index];
            let below = self.data(index + 1).filter(|row| !is_rule(row));
            let heads_numbers = || !below.take(MOST_ROWS_OF_WORDS).all(Row::is_wordy);
            let is_full = row.filled_width() >= usual_width;
            Merit {
                matches: self.matches(index),
                is_words_over_numbers: is_full && row.is_wordy() && heads_numbers(),
                is_no_comment: !row.is_comment(),
                is_full,
            }
        };
        // Reversed so that the first of equals wins.
        let candidates = 0..self.rows.len().min(DEEPEST + 1);
        candidates.rev().max_by_key(|&index| merit(index))
    }

    /// An oscilloscope names its channels amid its settings, each of which starts with a word. If
    /// `row` is such a row, this is the last row of words before the times start.
    fn end_of_settings(&self, row: usize) -> Option<usize> {
        let mut below = self
            .rows
            .iter()
            .enumerate()
            .skip(row + 1)
            .take(MOST_SETTINGS);
        let (body, first) = below.find(|(_, row)| is_numeric(row.get(0)))?;
        let last = body - 1;
        let has_settings = self.rows[row + 1..body].iter().any(|row| !row.is_wordy());
        let is_amid_settings = row > 0 && (has_settings || self.matches(last) > 0);
        (is_amid_settings && last > row && holds_units(&self.rows[last], first)).then_some(last)
    }

    fn header(&self) -> Option<Header> {
        let mut row = self.likeliest_row()?;
        let mut last_setting = self.end_of_settings(row);
        // The channels are often named once more, just above the data.
        if let Some(last) = last_setting
            && self.matches(last) >= self.matches(row)
        {
            row = last;
            last_setting = None;
        }
        let mut header = Header {
            names: self.names_in(row).into_iter().map(Cow::into).collect(),
            row,
            row_of_units: last_setting,
            body: last_setting.unwrap_or(row) + 1,
            room: self.rows[row].len() - usize::from(self.rows[row].is_comment()),
            ..Header::default()
        };
        if last_setting.is_none() {
            self.pass_units(&mut header);
        }
        let is_marker = |first: &String| first == "#" || first == "%";
        let width = header.names.len();
        if header.names.first().is_some_and(is_marker)
            && self.data(header.body).all(|row| row.len() < width)
        {
            header.names.remove(0);
        }
        if self.is_spaced() {
            header.room = header.names.len();
        }
        if let Some(units) = header.row_of_units.map(|index| &self.rows[index])
            // Spaces leave no empty cell for a column without a unit, so fewer cannot be assigned.
            && (!self.is_spaced() || units.len() == header.names.len())
        {
            header.units = units.cells().map(|cell| cell.text().into()).collect();
        }
        if self.has_row_names(&header) {
            header.names.insert(0, String::new());
            header.has_row_names = true;
        }
        Some(header)
    }

    /// Moves the start of the data beyond the units and the rules under the names.
    fn pass_units(&self, header: &mut Header) {
        let start = header.body;
        let mut below = (start..self.rows.len()).filter(|&index| !is_rule(&self.rows[index]));
        let mut words: Vec<usize> = below.next().into_iter().collect();
        header.body = words.first().copied().unwrap_or(start);
        for next in below.take(MOST_ROWS_OF_WORDS) {
            let stands_above = |&index: &usize| holds_units(&self.rows[index], &self.rows[next]);
            if words.iter().all(stands_above) {
                header.row_of_units = words.first().copied();
                header.body = next;
                return;
            }
            words.push(next);
        }
    }

    /// R's write.table gives the rows' names no heading. They are quoted, or count the rows.
    fn has_row_names(&self, header: &Header) -> bool {
        let heading = &self.rows[header.row];
        let width = header.names.len();
        let data = self.data(header.body);
        let mut seen = HashSet::new();
        let is_named = |row: &Row| {
            let is_new = seen.insert(row.get(0).text().into_owned());
            heading.starts_quoted && row.starts_quoted && row.filled_width() > width && is_new
        };
        let is_numbered = |(row, number): (&Row, usize)| row.get(0).text() == number.to_string();
        let count = data.clone().count();
        heading.len() == width
            && count > 0
            && data.clone().all(|row| row.len() == width + 1)
            && (data.clone().all(is_named)
                || count >= FEWEST_NUMBERED_ROWS && data.zip(1..).all(is_numbered))
    }
}
