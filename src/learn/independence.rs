//! Whether calibration or test rows were also trained on.

use super::Dataset;
use crate::check::Finding;
use crate::quantity::rounding::percent;
use crate::quantity::statistics;
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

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
        // To single precision, so that a copy through float32 or a spreadsheet is still found,
        // unless a column varies so little that this would make distinct rows equal.
        let is_wide = training.inputs.columns().into_iter().all(|column| {
            let [low, high] = statistics::extent(column.iter().copied());
            low == high || high - low > 1e-3 * high.abs()
        });
        let fingerprint = |data: &Dataset, row: usize, first: f64| {
            let mut hasher = DefaultHasher::new();
            for &value in [&first, &data.references[row]]
                .into_iter()
                .chain(data.inputs.row(row).into_iter().skip(1))
            {
                (if is_wide {
                    f64::from(value as f32)
                } else {
                    value
                } + 0.0)
                    .to_bits()
                    .hash(&mut hasher);
            }
            hasher.finish()
        };
        let mut trained = HashMap::<_, usize>::new();
        (0..training.len()).for_each(|row| {
            *trained
                .entry(fingerprint(training, row, training.inputs[[row, 0]]))
                .or_default() += 1
        });
        let found = |change: &dyn Fn(f64) -> f64| {
            (0..second.len())
                .filter(|&row| {
                    trained.contains_key(&fingerprint(second, row, change(second.inputs[[row, 0]])))
                })
                .count()
        };

        // Rows that repeat by chance do so within the training set too. That alone would excuse a
        // set that holds each row several times, so rows a few steps away must also be common. The
        // nearest step is not enough: each detector of a scanner has its own set of values.
        let mut steps = statistics::sorted(training.inputs.column(0).to_vec());
        steps.dedup();
        let above = |value: f64, skipped: usize| {
            steps
                .get(steps.partition_point(|&step| step <= value) + skipped)
                .copied()
                .unwrap_or(f64::NAN)
        };
        let nearby = (0..6)
            .map(|skipped| found(&|value| above(value, skipped)))
            .max()
            .unwrap_or(0);
        let within = trained.values().filter(|&&count| count > 1).sum::<usize>() as f64
            / training.len() as f64;
        let (repeated_rows, count) = (found(&|value| value), second.len() as f64);
        let [ours, theirs] =
            [training, second].map(|data| data.groups.iter().collect::<HashSet<_>>());
        Self {
            repeated_rows,
            share: repeated_rows as f64 / count,
            share_by_chance: within.min(5.0 * nearby as f64 / count),
            shared_groups: ours.intersection(&theirs).count(),
        }
    }

    /// `second` says what the second set of rows is for.
    pub fn finding(&self, second: &str, limit: f64) -> Finding {
        // A tenth more allows for the scatter of the share that chance gives.
        let threshold = limit + 1.1 * self.share_by_chance;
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
