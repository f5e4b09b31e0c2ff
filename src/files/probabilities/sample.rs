//! The first rows of a table of probabilities, from which its form is judged.

use super::labels;
use crate::Result;
use crate::files::table::{Reader, Row};
use crate::model::classifier::{FULL_BYTE, WIDEST_ROUNDING_GAP};

const SAMPLED_ROWS: usize = 2000;
/// A very wide table is judged by fewer rows.
const MOST_VALUES: usize = 1_000_000;

/// What else a probability of 1 is commonly written as: in percent, and as a byte.
const SCALES: [f64; 2] = [100.0, FULL_BYTE];

/// A shorter column may count up by chance.
const SHORTEST_COUNTER: usize = 3;

#[derive(Debug)]
pub struct Sample {
    pub rows: usize,
    /// Each column's numbers, with NaN for a cell that has none.
    pub numbers: Vec<Vec<f64>>,
    /// The distinct labels.
    pub labels: Vec<String>,
}

/// How precisely numbers are printed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Digits {
    pub decimals: i32,
    pub significant: i32,
}

impl Sample {
    pub fn take(mut reader: Reader, label: Option<usize>) -> Result<Self> {
        let mut sample = Self {
            rows: 0,
            numbers: vec![Vec::new(); reader.names().len()],
            labels: Vec::new(),
        };
        let mut row = Row::default();
        let most_rows = SAMPLED_ROWS.min(MOST_VALUES.div_ceil(sample.numbers.len().max(1)));
        // A table sorted by class shows its second label late.
        while (sample.rows < most_rows || label.is_some() && sample.labels.len() < 2)
            && reader.next(&mut row)?
        {
            let name = label
                .filter(|&column| !labels::is_absent(&reader, &row, column))
                .map(|column| labels::canonical(&row.get(column).text()));
            sample
                .labels
                .extend(name.filter(|name| !sample.labels.contains(name)));
            if sample.rows < most_rows {
                for (column, values) in sample.numbers.iter_mut().enumerate() {
                    let number = reader.optional_number(&row, column).ok().flatten();
                    let number = number.or_else(|| reader.shown_as_percentage(&row, column));
                    values.push(number.unwrap_or(f64::NAN));
                }
                sample.rows += 1;
            }
        }
        reader.refuse_if_empty(sample.rows)?;
        Ok(sample)
    }

    /// Whether at least half of the rows have a number in `column` for which `holds` is true.
    pub fn mostly(&self, column: usize, holds: impl Fn(f64) -> bool) -> bool {
        2 * self.present(column).filter(|&value| holds(value)).count() >= self.rows
    }

    /// The numbers that the column has.
    pub fn present(&self, column: usize) -> impl Iterator<Item = f64> {
        self.numbers[column].iter().copied().filter(|n| !n.is_nan())
    }

    /// The numbers of each row that has one in all of these columns.
    pub fn rows_of(&self, columns: &[usize]) -> impl Iterator<Item = Vec<f64>> {
        let of_row = |row: usize| columns.iter().map(|&c| self.numbers[c][row]).collect();
        let rows = (0..self.rows).map(of_row);
        rows.filter(|values: &Vec<f64>| values.iter().all(|value| !value.is_nan()))
    }

    /// Whether `holds` is true of more than half of those rows. Rows of zeros, which a raster has
    /// where it has no data, do not count.
    pub fn mostly_rows(&self, columns: &[usize], holds: impl Fn(&[f64]) -> bool) -> bool {
        let filled = self
            .rows_of(columns)
            .filter(|row| row.iter().any(|&n| n != 0.0));
        let votes = filled.map(|row| if holds(&row) { 1 } else { -1 });
        votes.sum::<i64>() > 0
    }

    /// What these columns sum to, if they hold percentages or bytes.
    pub fn scale(&self, columns: &[usize]) -> Option<f64> {
        let sums_to = |scale: f64, row: &[f64]| {
            let reach = (row.len() as f64).min(WIDEST_ROUNDING_GAP * scale);
            let is_in_range = row.iter().all(|value| (0.0..=scale).contains(value));
            is_in_range && (row.iter().sum::<f64>() - scale).abs() <= reach
        };
        let fits = |&scale: &f64| self.mostly_rows(columns, |row| sums_to(scale, row));
        SCALES.into_iter().find(fits).filter(|_| columns.len() > 1)
    }

    pub fn has_label(&self, name: &str) -> bool {
        labels::find(&self.labels, name).is_some()
    }

    pub fn has_fractions(&self, column: usize) -> bool {
        self.present(column).any(|value| value.fract() != 0.0)
    }

    /// Whether the column goes up by one from row to row, like an index.
    pub fn is_counter(&self, column: usize) -> bool {
        let values: Vec<_> = self.present(column).collect();
        let mut steps = values.iter().zip(values.iter().skip(1));
        self.rows >= SHORTEST_COUNTER && steps.all(|(&value, &next)| next == value + 1.0)
    }

    /// The most digits that these columns are printed with.
    pub fn digits(&self, columns: &[usize]) -> Digits {
        let mut most = Digits {
            decimals: 0,
            significant: 1,
        };
        for value in columns.iter().flat_map(|&column| self.present(column)) {
            let text = format!("{:e}", value.abs());
            let (mantissa, power) = text.split_once('e').unwrap_or_default();
            let significant = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
            let decimals = significant - 1 - power.parse().unwrap_or(0);
            most.decimals = most.decimals.max(decimals);
            most.significant = most.significant.max(significant);
        }
        most
    }
}
