//! How many rows have each category, and how many lack each input.

use super::Dataset;
use crate::error::{counted, excerpt};
use crate::quantity::Categories;
use serde::{Deserialize, Serialize};

/// Fewer rows cannot show whether their errors are like the others'. A level needs as many.
const FEWEST_ROWS: usize = 5;
/// In a small calibration, this share of the rows is enough.
const LEAST_SHARE: f64 = 0.1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Census {
    pub categories: Categories,
    /// For each input; none where all are quantities and none is ever missing.
    counts: Vec<InputCounts>,
    /// See [`rows_needed`].
    needed: usize,
    /// The most inputs that one row lacks.
    most_missing: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct InputCounts {
    by_category: Vec<usize>,
    missing: usize,
}

/// The rows, among so many, that make a category or the lack of an input calibrated.
pub fn rows_needed(rows: usize) -> usize {
    let share = (LEAST_SHARE * rows as f64).ceil() as usize;
    share.clamp(1, FEWEST_ROWS)
}

fn count_missing<'a>(values: impl IntoIterator<Item = &'a f64>) -> usize {
    values.into_iter().filter(|value| value.is_nan()).count()
}

impl Census {
    pub fn of(data: &Dataset) -> Self {
        let rows = data.inputs.rows().into_iter();
        let most_missing = rows.map(count_missing).max().unwrap_or(0);
        if most_missing == 0 && data.categories.is_empty() {
            return Self::default();
        }
        let counts = |input: usize| {
            let column = data.inputs.column(input);
            let mut by_category = vec![0; data.categories.of(input).len()];
            for &code in column {
                if let Some(place) = data.categories.place(input, code) {
                    by_category[place] += 1;
                }
            }
            InputCounts {
                by_category,
                missing: count_missing(column),
            }
        };
        Self {
            categories: data.categories.clone(),
            counts: (0..data.inputs.ncols()).map(counts).collect(),
            needed: rows_needed(data.len()),
            most_missing,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Whether a value is a category or missing, and so has no range to be judged by.
    pub fn judges(&self, input: usize, value: f64) -> bool {
        value.is_nan() || self.categories.has(input)
    }

    /// The rows that have this category, or that lack this input too.
    fn rows_like(&self, input: usize, value: f64) -> usize {
        let Some(counts) = self.counts.get(input) else {
            return 0;
        };
        if value.is_nan() {
            return counts.missing;
        }
        let place = self.categories.place(input, value);
        place.map_or(0, |place| counts.by_category[place])
    }

    /// Whether enough rows are like this one in a value that the census `judges`.
    pub fn covers(&self, input: usize, value: f64) -> bool {
        self.rows_like(input, value) >= self.needed.max(1)
    }

    /// Whether more inputs are missing at once than in any row that was counted.
    pub fn lacks_too_many(&self, values: &[f64]) -> bool {
        count_missing(values) > self.most_missing
    }

    /// Why the census does not cover a value of the input `name`, if it does not.
    pub fn objection(&self, input: usize, name: &str, value: f64) -> Option<String> {
        if !self.judges(input, value) || self.covers(input, value) {
            return None;
        }
        let state = match self.categories.name(input, value) {
            Some(category) => format!("\"{}\"", excerpt(category)),
            None if value.is_nan() => "missing".into(),
            None => return Some(format!("{name} has an unseen category")),
        };
        let rows = match self.rows_like(input, value) {
            0 => "no calibration row".into(),
            few => format!("only {}", counted(few, "calibration row")),
        };
        Some(format!("{name} is {state}, as in {rows}"))
    }

    /// Whether this can belong to `width` inputs, as one read from a file may not.
    pub fn fits(&self, width: usize) -> bool {
        let has_counts = |(input, counts): (usize, &InputCounts)| {
            counts.by_category.len() == self.categories.of(input).len()
        };
        let is_whole = self.counts.len() == width && self.categories.fit(width);
        *self == Self::default() || is_whole && self.counts.iter().enumerate().all(has_counts)
    }
}
