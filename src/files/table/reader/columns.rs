//! Reads whole columns into memory.

use super::{InputCells, Reader};
use crate::Result;
use crate::error::error;
use crate::files::table::{Cell, Row};

/// The most numbers that are held in memory from one table.
const MOST_VALUES: usize = 200_000_000;

/// Columns read whole.
#[derive(Debug, Default)]
pub struct Columns {
    pub numbers: Vec<Vec<f64>>,
    /// The label column, if one was asked for.
    pub labels: Vec<String>,
    /// The line that each row came from.
    pub lines: Vec<u64>,
}

impl Reader {
    /// Reads the rest of the table: some columns as numbers, and perhaps one as labels.
    pub fn read(&mut self, columns: &[usize], label: Option<usize>) -> Result<Columns> {
        self.read_and(&mut InputCells::default(), columns, label, |_, _| Ok(()))
    }

    /// The same as `read`, with the values of `inputs` before those of `columns`. `also` sees each
    /// row that is good so far, and is the last to judge it.
    pub(in crate::files::table) fn read_and(
        &mut self,
        inputs: &mut InputCells,
        columns: &[usize],
        label: Option<usize>,
        mut also: impl FnMut(&Self, &Row) -> Result<()>,
    ) -> Result<Columns> {
        let all = [&inputs.columns, columns].concat();
        let mut read = Columns {
            numbers: vec![Vec::new(); all.len()],
            ..Columns::default()
        };
        let mut row = Row::default();
        let mut values = Vec::new();
        while self.next(&mut row)? {
            let outcome = self.read_row(&row, inputs, columns, label, &mut values);
            if let Err(fault) = outcome.and_then(|()| also(self, &row)) {
                self.reject(&row, &all, fault)?;
                continue;
            }
            for (column, &value) in read.numbers.iter_mut().zip(&values) {
                column.push(value);
            }
            if let Some(column) = label {
                read.labels.push(self.group(&row, column)?);
            }
            read.lines.push(row.line);
            if read.lines.len() * (all.len() + 1) > MOST_VALUES {
                return Err(error!("the table holds more than {MOST_VALUES} values, the most that are kept in memory; use a sample of its rows").at(&self.name).of_kind(crate::ErrorKind::Data));
            }
        }
        self.refuse_if_empty(read.lines.len())?;
        // The codes of categories have no extremes.
        let places = (0..all.len()).filter(|&place| !inputs.is_category(place));
        let numbers: Vec<_> = places.map(|place| &read.numbers[place][..]).collect();
        let quantities = [&inputs.columns_of_quantities(), columns].concat();
        self.screen(&quantities, &numbers, &read.lines)?;
        Ok(read)
    }

    /// Puts the row's numbers into `values`, and checks that it has its label.
    fn read_row(
        &self,
        row: &Row,
        inputs: &mut InputCells,
        columns: &[usize],
        label: Option<usize>,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        self.check_width(row)?;
        inputs.read(self, row, values)?;
        for &column in columns {
            values.push(self.number(row, column)?);
        }
        label.map_or(Ok(()), |column| self.require_label(row, column))
    }

    fn require_label(&self, row: &Row, column: usize) -> Result<()> {
        if row.get(column) == Cell::Empty {
            return Err(self.fault(row, column, "the cell is empty, and a label is needed"));
        }
        Ok(())
    }

    /// A row's label, as a number where it is one, so that `1` and `1.0` are one group.
    pub fn group(&self, row: &Row, column: usize) -> Result<String> {
        self.require_label(row, column)?;
        Ok(match self.written_number(row, column) {
            Ok(Some(number)) if !self.is_identifier(row.get(column), column) => number.to_string(),
            _ => row.get(column).text().into(),
        })
    }
}
