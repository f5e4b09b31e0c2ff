//! Tables in memory, column by column.

use super::typed::{Grid, Span};
use super::{Cell, Kind, Row, Sink};
use crate::Result;
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::sync::Arc;

/// The values of one column.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Column {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// In single precision. NaN is missing.
    Singles(Vec<f32>),
    /// With no missing values.
    Integers(Vec<i64>),
    /// With no missing values.
    Booleans(Vec<bool>),
    /// Texts, of which each may serve many rows.
    Texts {
        /// The texts that occur.
        texts: Vec<String>,
        /// Each row's place among them; any other number is missing.
        places: Vec<i64>,
    },
}

impl Column {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Singles(values) => values.len(),
            Self::Integers(values) | Self::Texts { places: values, .. } => values.len(),
            Self::Booleans(values) => values.len(),
        }
    }

    pub(crate) fn get(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(values) if !values[row].is_nan() => Cell::Number(values[row]),
            Self::Singles(values) if !values[row].is_nan() => values[row].into(),
            Self::Integers(values) => Cell::Integer(values[row]),
            Self::Booleans(values) => Cell::Boolean(values[row]),
            Self::Texts { texts, places } => texts
                .get(places[row] as usize)
                .map_or(Cell::Empty, |text| Cell::Text(text)),
            _ => Cell::Empty,
        }
    }
}

/// A table.
#[derive(Debug, Default)]
pub struct Memory {
    /// Of the columns.
    pub names: Vec<String>,
    /// Of the first columns, as far as any is given; empty for a column without one.
    pub units: Vec<String>,
    /// All of one length.
    pub columns: Vec<Column>,
    /// For a part of a larger table, the number of each row there, from 1.
    pub lines: Vec<u64>,
}

impl Memory {
    pub(crate) fn sha256(&self) -> impl AsRef<[u8]> + use<> {
        let mut hasher = Sha256::new();
        for (name, column) in self.names.iter().zip(&self.columns) {
            hasher.update([name, "\0"].concat());
            match column {
                Column::Numbers(values) => values
                    .iter()
                    .for_each(|value| hasher.update(value.to_le_bytes())),
                Column::Singles(values) => values
                    .iter()
                    .for_each(|value| hasher.update(value.to_le_bytes())),
                Column::Integers(values) => values
                    .iter()
                    .for_each(|value| hasher.update(value.to_le_bytes())),
                _ => (0..column.len()).for_each(|row| {
                    hasher.update(column.get(row).text().as_bytes());
                    hasher.update("\0");
                }),
            }
        }
        hasher.update(self.units.join("\0"));
        hasher.finalize()
    }
}

/// All rows of a table.
pub fn span(table: Arc<Memory>) -> Span {
    Span {
        rows: 0..table.columns.first().map_or(0, Column::len),
        grid: table,
    }
}

impl Grid for Memory {
    fn fill(&self, index: usize, row: &mut Row) {
        row.restart(self.lines.get(index).copied().unwrap_or(index as u64 + 1));
        for column in &self.columns {
            row.push(column.get(index));
        }
    }
}

/// The place of a missing text.
const NO_TEXT: i64 = -1;

/// Keeps the last columns of the rows that are written, and where each row came from.
#[derive(Debug)]
pub struct Collector<'a> {
    target: &'a mut Memory,
    /// The number of leading columns that are not kept.
    skipped: usize,
    /// For each column, the place of each text that it has had.
    places: Vec<HashMap<String, i64>>,
}

impl<'a> Collector<'a> {
    /// `kinds` are those of the columns that are kept.
    pub fn new(target: &'a mut Memory, names: &[String], kinds: &[Kind]) -> Self {
        let column = |kind: &Kind| match kind {
            Kind::Text => Column::Texts {
                texts: Vec::new(),
                places: Vec::new(),
            },
            Kind::Boolean => Column::Booleans(Vec::new()),
            Kind::Number | Kind::Integer => Column::Numbers(Vec::new()),
        };
        let skipped = names.len() - kinds.len();
        *target = Memory {
            units: Vec::new(),
            names: names[skipped..].into(),
            columns: kinds.iter().map(column).collect(),
            lines: Vec::new(),
        };
        Self {
            target,
            skipped,
            places: vec![HashMap::new(); kinds.len()],
        }
    }
}

impl Sink for Collector<'_> {
    fn comes_from(&mut self, line: u64) {
        self.target.lines.push(line);
    }

    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        for ((column, known), cell) in self
            .target
            .columns
            .iter_mut()
            .zip(&mut self.places)
            .zip(cells.skip(self.skipped))
        {
            match (column, cell) {
                (Column::Numbers(values), Cell::Number(n)) => values.push(n),
                (Column::Numbers(values), _) => values.push(f64::NAN),
                (Column::Booleans(values), cell) => values.push(cell == Cell::Boolean(true)),
                (Column::Texts { texts, places }, Cell::Text(text)) => {
                    places.push(known.get(text).copied().unwrap_or_else(|| {
                        known.insert(text.into(), texts.len() as i64);
                        texts.push(text.into());
                        texts.len() as i64 - 1
                    }))
                }
                (Column::Texts { places, .. }, _) => places.push(NO_TEXT),
                (Column::Singles(_) | Column::Integers(_), _) => {}
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
