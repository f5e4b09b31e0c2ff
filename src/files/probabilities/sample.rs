//! The first rows of a table of probabilities, from which its form is judged.

use super::labels;
use crate::Result;
use crate::files::table::{Reader, Row};

const SAMPLED_ROWS: usize = 2000;

/// A shorter column may count up by chance.
const SHORTEST_COUNTER: usize = 3;

#[derive(Debug)]
pub struct Sample {
    pub rows: usize,
    /// Each column's numbers.
    pub numbers: Vec<Vec<f64>>,
    /// The distinct labels.
    pub labels: Vec<String>,
}

/// How precisely numbers are printed.
#[derive(Debug, Clone, Copy)]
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
        // A table sorted by class shows its second label late.
        while (sample.rows < SAMPLED_ROWS || label.is_some() && sample.labels.len() < 2)
            && reader.next(&mut row)?
        {
            let name = label
                .filter(|&column| !row.get(column).is_missing())
                .map(|column| labels::canonical(&row.get(column).text()));
            sample
                .labels
                .extend(name.filter(|name| !sample.labels.contains(name)));
            if sample.rows < SAMPLED_ROWS {
                for (column, values) in sample.numbers.iter_mut().enumerate() {
                    let number = reader.optional_number(&row, column).ok().flatten();
                    values.extend(number.or_else(|| reader.shown_as_percentage(&row, column)));
                }
                sample.rows += 1;
            }
        }
        reader.refuse_if_empty(sample.rows)?;
        Ok(sample)
    }

    /// Whether at least half of the rows have a number in `column` for which `holds` is true.
    pub fn mostly(&self, column: usize, holds: impl Fn(f64) -> bool) -> bool {
        let count = self.numbers[column]
            .iter()
            .filter(|&&value| holds(value))
            .count();
        2 * count >= self.rows
    }

    pub fn has_label(&self, name: &str) -> bool {
        labels::find(&self.labels, name).is_some()
    }

    pub fn has_fractions(&self, column: usize) -> bool {
        self.numbers[column]
            .iter()
            .any(|value| value.fract() != 0.0)
    }

    /// Whether the column goes up by one from row to row, like an index.
    pub fn is_counter(&self, column: usize) -> bool {
        let values = &self.numbers[column];
        let mut steps = values.iter().zip(values.iter().skip(1));
        self.rows >= SHORTEST_COUNTER && steps.all(|(&value, &next)| next == value + 1.0)
    }

    /// The most digits that these columns are printed with.
    pub fn digits(&self, columns: &[usize]) -> Digits {
        let mut most = Digits {
            decimals: 0,
            significant: 1,
        };
        for value in columns.iter().flat_map(|&column| &self.numbers[column]) {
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
