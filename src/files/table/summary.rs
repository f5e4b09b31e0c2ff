//! The labels of summary rows, such as `Mean`, and the statistics that they stand for.

use super::header::without_unit;
use super::{Cell, Row};
use crate::quantity::statistics::{quantile, sorted};

/// In bytes. No label is longer.
const LONGEST_LABEL: usize = 48;
/// A label may follow a row's number and a name.
const LEADING_CELLS: usize = 3;
/// Relative. A spreadsheet may sum in another order, or hold its data in single precision.
const ARITHMETIC_TOLERANCE: f64 = 1e-7;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Statistic {
    /// A sum; but a pivot table's total may be a mean.
    Total,
    Mean,
    Median,
    StandardDeviation,
    Variance,
    StandardError,
    RelativeDeviation,
    Minimum,
    Maximum,
    Range,
    Count,
    /// One that is not recomputed here.
    Other,
}

impl Statistic {
    /// `letters` are those of a label, in lower case.
    fn named(letters: &str) -> Option<Self> {
        Some(match letters {
            "total" | "totals" | "subtotal" | "grandtotal" | "sum" | "summe" | "gesamt"
            | "gesamtergebnis" | "somme" => Self::Total,
            "mean" | "means" | "meanvalue" | "average" | "averages" | "avg" | "ave"
            | "mittelwert" | "moyenne" => Self::Mean,
            "median" => Self::Median,
            "s" | "sd" | "std" | "stdev" | "stddev" | "stdevs" | "stdevp" | "stddeviation"
            | "standarddev" | "standarddeviation" | "sigma" | "stabw" | "standardabweichung"
            | "carttype" => Self::StandardDeviation,
            "var" | "variance" => Self::Variance,
            "se" | "sem" | "stderr" | "stderror" | "standarderror" | "standarduncertainty" => {
                Self::StandardError
            }
            "cv" | "rsd" => Self::RelativeDeviation,
            "min" | "minimum" => Self::Minimum,
            "max" | "maximum" => Self::Maximum,
            "range" => Self::Range,
            "n" | "count" => Self::Count,
            "uncertainty" | "expandeduncertainty" | "rms" | "rmse" => Self::Other,
            _ => return None,
        })
    }

    /// It looks at every text of a large table, so it allocates nothing.
    fn spelt(text: &str) -> Option<Self> {
        let mut letters = [0; LONGEST_LABEL];
        let mut length = 0;
        for byte in text.bytes() {
            if byte.is_ascii_digit() {
                return None;
            }
            if byte.is_ascii_alphabetic() {
                *letters.get_mut(length)? = byte.to_ascii_lowercase();
                length += 1;
            }
        }
        Self::named(std::str::from_utf8(&letters[..length]).ok()?)
    }

    fn labelled(text: &str) -> Option<Self> {
        if text.len() > LONGEST_LABEL {
            return None;
        }
        if !text.bytes().any(|byte| matches!(byte, b' ' | b'(' | b'[')) {
            return Self::spelt(text);
        }
        // A spreadsheet labels its subtotals `Run 1 Total` and `Run 1 Average`.
        let text = without_unit(text);
        let of_part = || Self::spelt(text.rsplit_once(' ')?.1);
        Self::spelt(text).or_else(|| of_part().filter(|&of| of == Self::Total || of == Self::Mean))
    }
}

/// The cell that calls a row a summary.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label {
    pub column: usize,
    pub statistic: Statistic,
}

impl Label {
    /// A label is at the start of its row, or at the end.
    #[inline]
    pub fn of(row: &Row) -> Option<Self> {
        if !row.may_have_text() {
            return None;
        }
        let width = row.filled_width();
        let first = (0..width).find(|&column| row.get(column) != Cell::Empty)?;
        let leading = first..width.min(first + LEADING_CELLS);
        let last = (leading.end < width).then(|| width - 1);
        let may_have_spaces = row.may_have_spaces();
        for column in leading.chain(last) {
            // Only a label of several words can have a digit, so a number is known by its start.
            if let Cell::Text(text) = row.get(column)
                && (may_have_spaces || !text.bytes().take(2).any(|byte| byte.is_ascii_digit()))
                && let Some(statistic) = Statistic::labelled(text)
            {
                return Some(Self { column, statistic });
            }
        }
        None
    }
}

/// What is needed of a column's numbers to recompute their statistics.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    count: usize,
    mean: f64,
    /// The sum of the squared deviations from the mean.
    squares: f64,
    minimum: f64,
    maximum: f64,
    /// For the median. Fewer than `count` if there were too many to keep.
    values: Vec<f64>,
}

impl Tally {
    /// Welford's update.
    pub fn add(&mut self, value: f64, is_kept: bool) {
        if self.count == 0 {
            self.minimum = value;
            self.maximum = value;
        }
        self.count += 1;
        let deviation = value - self.mean;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (value - self.mean);
        self.minimum = self.minimum.min(value);
        self.maximum = self.maximum.max(value);
        self.values.extend(is_kept.then_some(value));
    }

    /// The values that a spreadsheet may give under this label.
    fn candidates(&self, statistic: Statistic) -> Vec<f64> {
        let count = self.count as f64;
        let variances = [self.squares / (count - 1.0), self.squares / count];
        let deviations = variances.map(f64::sqrt);
        match statistic {
            Statistic::Total => vec![self.mean * count, self.mean],
            Statistic::Mean => vec![self.mean],
            Statistic::Median if self.values.len() == self.count => {
                vec![quantile(&sorted(self.values.clone()), 0.5)]
            }
            Statistic::StandardDeviation => deviations.into(),
            Statistic::Variance => variances.into(),
            Statistic::StandardError => deviations.map(|s| s / count.sqrt()).into(),
            Statistic::RelativeDeviation => {
                let fractions = deviations.map(|s| s / self.mean.abs());
                [fractions, fractions.map(|fraction| 100.0 * fraction)].concat()
            }
            Statistic::Minimum => vec![self.minimum],
            Statistic::Maximum => vec![self.maximum],
            Statistic::Range => vec![self.maximum - self.minimum],
            Statistic::Count => vec![count],
            Statistic::Median | Statistic::Other => Vec::new(),
        }
    }

    pub fn has_count(&self, value: f64) -> bool {
        value == self.count as f64
    }

    /// Whether `value` is this statistic, rounded to the digits with which it is `written`.
    pub fn gives(&self, statistic: Statistic, value: f64, written: &str) -> bool {
        let allowed = half_of_last_digit(value, written) + ARITHMETIC_TOLERANCE * value.abs();
        let is_near = |candidate: &f64| (candidate - value).abs() <= allowed;
        self.count > 0 && self.candidates(statistic).iter().any(is_near)
    }
}

/// The zeros that end a whole number count as digits.
fn half_of_last_digit(value: f64, written: &str) -> f64 {
    let decimals_of = |text: &str| match text.rsplit_once(['.', ',']) {
        Some((_, digits)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => digits.len(),
        _ => 0,
    };
    let decimals = decimals_of(written).max(decimals_of(&value.to_string()));
    0.5 * 10f64.powi(-(decimals as i32))
}
