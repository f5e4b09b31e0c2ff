//! What each column of a table holds, for a study that is written from it.

use crate::Result;
use crate::files::table::{Reader, Row, is_date, is_time_of_day};
use crate::quantity::statistics;
use std::collections::{BTreeSet, HashSet};

/// The rows, or cells if those run out first, that are looked at.
const MOST_ROWS: usize = 100_000;
const MOST_CELLS: usize = 20_000_000;

/// A column's prevailing content.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Content {
    Nothing,
    Numbers,
    Dates,
    TimesOfDay,
    Text,
}

#[derive(Debug, Default)]
pub struct Column {
    pub name: String,
    /// NaN where a cell is no number.
    pub values: Vec<f64>,
    /// Whether each cell is other than missing.
    pub is_filled: Vec<bool>,
    /// The cells that are neither numbers nor missing.
    pub texts: Vec<String>,
    /// How its missing values are written, apart from the user's own codes.
    pub blanks: BTreeSet<String>,
    /// The column whose standard uncertainties it holds.
    pub uncertainty_of: Option<usize>,
}

impl Column {
    fn add(&mut self, reader: &Reader, row: &Row, column: usize) {
        let cell = row.get(column);
        let read = reader.optional_number(row, column);
        match read {
            Ok(None) if cell.is_missing() => drop(self.blanks.insert(cell.text().into())),
            Err(_) => self.texts.push(cell.text().into()),
            Ok(_) => {}
        }
        self.is_filled.push(!matches!(read, Ok(None)));
        self.values.push(read.ok().flatten().unwrap_or(f64::NAN));
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    pub fn filled(&self) -> usize {
        self.is_filled
            .iter()
            .filter(|&&is_filled| is_filled)
            .count()
    }

    pub fn content(&self) -> Content {
        let mostly = |test: fn(&str) -> bool| {
            2 * self.texts.iter().filter(|text| test(text)).count() > self.texts.len()
        };
        if self.filled() == 0 {
            Content::Nothing
        } else if 2 * self.texts.len() <= self.filled() {
            Content::Numbers
        } else if mostly(is_date) {
            Content::Dates
        } else if mostly(is_time_of_day) {
            Content::TimesOfDay
        } else {
            Content::Text
        }
    }

    /// The number of its different values.
    pub fn distinct(&self) -> usize {
        let numbers: HashSet<_> = self
            .numbers()
            .map(|value| (value + 0.0).to_bits())
            .collect();
        numbers.len() + self.texts.iter().collect::<HashSet<_>>().len()
    }

    pub fn are_whole(&self) -> bool {
        self.numbers().all(|value| value.fract() == 0.0)
    }

    pub fn counts_rows(&self) -> bool {
        let mut pairs = self.values.array_windows();
        pairs.all(|[value, next]| value + 1.0 == *next)
    }

    /// The text in a row, if the column holds nothing else.
    pub fn category(&self, row: usize) -> Option<&String> {
        let before = self.is_filled[..row]
            .iter()
            .filter(|&&is_filled| is_filled)
            .count();
        self.texts
            .get(before)
            .filter(|_| self.texts.len() == self.filled())
    }

    pub fn standard_deviation(&self) -> f64 {
        statistics::standard_deviation(&self.numbers().collect::<Vec<_>>())
    }
}

pub fn read(reader: &mut Reader) -> Result<Vec<Column>> {
    let empty = |(column, name): (usize, &String)| Column {
        name: name.clone(),
        uncertainty_of: reader.uncertainty_of(column),
        ..Column::default()
    };
    let mut columns: Vec<_> = reader.names().iter().enumerate().map(empty).collect();
    let most = MOST_ROWS.min(MOST_CELLS / columns.len().max(1));
    let mut row = Row::default();
    let mut count = 0;
    while count < most && reader.next(&mut row)? {
        count += 1;
        for (place, column) in columns.iter_mut().enumerate() {
            column.add(reader, &row, place);
        }
    }
    reader.refuse_if_empty(count)?;
    Ok(columns)
}
