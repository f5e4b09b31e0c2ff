//! Whether calibration or test rows were also trained on.

use super::Dataset;
use crate::check::Finding;
use crate::quantity::rounding::percent;
use crate::quantity::statistics;
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

/// Single precision keeps a column's values apart if its range is this share of their size.
const LEAST_RELATIVE_RANGE: f64 = 1e-3;
/// The steps of the first input over which neighbours are sought. The nearest step is not enough:
/// each detector of a scanner has its own set of values.
const NEARBY_STEPS: usize = 6;
/// By chance, a row is repeated at most this many times as often as its neighbour occurs.
const MOST_REPEATS_PER_NEIGHBOUR: f64 = 5.0;
/// A tenth more allows for the scatter of the share that chance gives.
const CHANCE_ALLOWANCE: f64 = 1.1;

#[derive(Debug, Clone, Serialize)]
pub struct Independence {
    /// Rows equal to a training row in every input and in the reference.
    pub repeated_rows: usize,
    pub share: f64,
    /// The share that coarse values explain, as 8-bit pixels have.
    pub share_by_chance: f64,
    /// Group labels that occur on both sides.
    pub shared_groups: usize,
}

impl Independence {
    /// The share of repeated rows that is let pass, beyond those that coarse values explain.
    pub const LIMIT: f64 = 0.02;

    pub fn between(training: &Dataset, second: &Dataset) -> Self {
        let trained = Fingerprints::of(training);
        let count = second.len() as f64;
        let repeated_rows = trained.matches(second, |value| value);

        // Rows that repeat by chance do so within the training set too. That alone would excuse a
        // set that holds each row several times, so rows a few steps away must also be common.
        let share_within = trained.repeated_rows() as f64 / training.len() as f64;
        let neighbours = neighbours(&trained, training, second) as f64;
        let share_by_chance = share_within.min(MOST_REPEATS_PER_NEIGHBOUR * neighbours / count);

        let training_groups: HashSet<_> = training.groups.iter().collect();
        let second_groups: HashSet<_> = second.groups.iter().collect();
        Self {
            repeated_rows,
            share: repeated_rows as f64 / count,
            share_by_chance,
            shared_groups: training_groups.intersection(&second_groups).count(),
        }
    }

    /// `second` says what the second set of rows is for.
    pub fn finding(&self, second: &str, limit: f64) -> Finding {
        let threshold = limit + CHANCE_ALLOWANCE * self.share_by_chance;
        let reason = if self.share_by_chance > limit {
            ", since coarse values repeat by chance"
        } else {
            ""
        };
        let text = format!(
            "the training data also hold {} of the {second} rows ({}; limit {}{reason})",
            self.repeated_rows,
            percent(self.share, 2),
            percent(threshold, 2)
        );
        Finding {
            holds: self.share <= threshold,
            figure: self.share,
            threshold,
            text,
            remedy: "Evaluate the model on rows that it has never seen; it looks better than it is otherwise.",
        }
    }
}

/// The most rows of `second` that equal a training row once their first input is moved up by a few
/// of the steps between its training values.
fn neighbours(trained: &Fingerprints, training: &Dataset, second: &Dataset) -> usize {
    let mut steps = statistics::sorted(training.inputs.column(0).to_vec());
    steps.dedup();
    let above = |value: f64, skipped: usize| {
        let next = steps.partition_point(|&step| step <= value);
        steps.get(next + skipped).copied().unwrap_or(f64::NAN)
    };
    (0..NEARBY_STEPS)
        .map(|skipped| trained.matches(second, |value| above(value, skipped)))
        .max()
        .unwrap_or(0)
}

/// How often each row occurs in a data set, by a hash of its inputs and reference.
struct Fingerprints {
    counts: HashMap<u64, usize>,
    /// Rounding finds a copy that went through float32 or a spreadsheet. It is left out where a
    /// column varies so little that it would make distinct rows equal.
    rounds_to_single: bool,
}

impl Fingerprints {
    fn of(data: &Dataset) -> Self {
        let rounds_to_single = data.inputs.columns().into_iter().all(|column| {
            let [low, high] = statistics::extent(column.iter().copied());
            low == high || high - low > LEAST_RELATIVE_RANGE * high.abs()
        });
        let mut fingerprints = Self {
            counts: HashMap::new(),
            rounds_to_single,
        };
        for row in 0..data.len() {
            let hash = fingerprints.hash(data, row, |value| value);
            *fingerprints.counts.entry(hash).or_default() += 1;
        }
        fingerprints
    }

    /// The hash of a row whose first input has undergone `change`.
    fn hash(&self, data: &Dataset, row: usize, change: impl Fn(f64) -> f64) -> u64 {
        let mut inputs = data.inputs.row(row).into_iter().copied();
        let first = inputs.next().map(change);
        let mut hasher = DefaultHasher::new();
        for value in first
            .into_iter()
            .chain([data.references[row]])
            .chain(inputs)
        {
            let rounded = if self.rounds_to_single {
                f64::from(value as f32)
            } else {
                value
            };
            // Adding zero turns −0 into 0.
            (rounded + 0.0).to_bits().hash(&mut hasher);
        }
        hasher.finish()
    }

    /// How many rows of `data` are among these, once their first input has undergone `change`.
    fn matches(&self, data: &Dataset, change: impl Fn(f64) -> f64) -> usize {
        (0..data.len())
            .filter(|&row| self.counts.contains_key(&self.hash(data, row, &change)))
            .count()
    }

    /// The rows that have an equal.
    fn repeated_rows(&self) -> usize {
        self.counts.values().filter(|&&count| count > 1).sum()
    }
}
