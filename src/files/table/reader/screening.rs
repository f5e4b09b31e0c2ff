//! Refuses a code for a missing value that nobody declared, and names other isolated extremes.

use super::Reader;
use crate::error::{counted, error, excerpt};
use crate::files::table::extremes::Bulk;
use crate::files::table::{Cell, MissingCode, Row, well_known_codes};
use crate::quantity::rounding::number;
use crate::{Error, Result};

/// The warnings name no more columns than this. One bad row of a spectrum is extreme in hundreds.
const MOST_COLUMNS_NAMED: usize = 3;

/// The numbers that a job took from a table, row by row, to be screened at the end.
#[derive(Debug)]
pub struct Screening {
    columns: Vec<usize>,
    numbers: Vec<Vec<f64>>,
    lines: Vec<u64>,
}

impl Screening {
    pub fn of(columns: Vec<usize>) -> Self {
        Self {
            numbers: vec![Vec::new(); columns.len()],
            lines: Vec::new(),
            columns,
        }
    }

    /// Takes in a row that the job uses.
    pub fn add(&mut self, reader: &Reader, row: &Row) {
        for (&column, numbers) in self.columns.iter().zip(&mut self.numbers) {
            numbers.push(reader.number(row, column).unwrap_or(f64::NAN));
        }
        self.lines.push(row.line);
    }

    pub fn conclude(self, reader: &mut Reader) -> Result<()> {
        let numbers: Vec<_> = self.numbers.iter().map(Vec::as_slice).collect();
        reader.screen(&self.columns, &numbers, &self.lines)
    }
}

/// With every digit, so that it can be copied into the setting.
fn written(code: f64) -> String {
    Cell::Number(code).text().into()
}

impl Reader {
    /// `numbers` has the values of each of the `columns`, and `lines` the line of each row.
    pub(super) fn screen(
        &mut self,
        columns: &[usize],
        numbers: &[&[f64]],
        lines: &[u64],
    ) -> Result<()> {
        if self.expects_codes()
            && let Some(refusal) = self.undeclared_code(columns, numbers, lines)
        {
            return Err(refusal);
        }
        let warning = |(&column, values): (&usize, &&[f64])| self.extremes(column, values, lines);
        let mut warnings: Vec<_> = columns.iter().zip(numbers).filter_map(warning).collect();
        if warnings.len() > MOST_COLUMNS_NAMED {
            let others = warnings.split_off(MOST_COLUMNS_NAMED).len();
            warnings.push(format!(
                "isolated extremes are also in {}",
                counted(others, "other column")
            ));
        }
        self.notes.extend(warnings);
        Ok(())
    }

    /// False if the user says that the table has no code for a missing value.
    pub fn expects_codes(&self) -> bool {
        !self.has_no_codes
    }

    fn undeclared_code(
        &self,
        columns: &[usize],
        numbers: &[&[f64]],
        lines: &[u64],
    ) -> Option<Error> {
        let codes: Vec<_> = numbers.iter().map(|v| well_known_codes(v)).collect();
        let first_row = |place: usize| {
            let is_code = |value| codes[place].contains(value);
            Some((numbers[place].iter().position(is_code)?, place))
        };
        let (row, place) = (0..columns.len()).filter_map(first_row).min()?;
        let code = numbers[place][row];
        let count = numbers[place].iter().filter(|&&v| v == code).count();

        let mut all = self.missing.clone();
        for code in codes.concat().into_iter().map(MissingCode::Number) {
            if !all.contains(&code) {
                all.push(code);
            }
        }
        let refusal = error!(
            Data: "{} is a well-known code for a missing value, and stands far from the rest of \
                   the column, in {}; {} leaves such rows out. If the table has no such codes, \
                   say so with `missing = []` (--missing none)",
            written(code),
            counted(count, "row"),
            MissingCode::setting(&all)
        );
        let name = excerpt(&self.names[columns[place]]);
        Some(refusal.at(format!("{}, column `{name}`", self.place(lines[row]))))
    }

    fn extremes(&self, column: usize, values: &[f64], lines: &[u64]) -> Option<String> {
        let bulk = Bulk::of(values)?;
        let mut isolated = (0..values.len()).filter(|&row| bulk.excludes(values[row]));
        let first = isolated.next()?;
        let others = match isolated.count() {
            0 => String::new(),
            count => format!(", and {}", counted(count, "other value")),
        };
        Some(format!(
            "{} in column `{}` ({}{others}) stands far from the rest ({} to {}) but is read as \
             data; correct it if it is a slip, or list it in `missing` if it is a code",
            written(values[first]),
            excerpt(&self.names[column]),
            self.line(lines[first]),
            number(bulk.lowest),
            number(bulk.highest)
        ))
    }
}
