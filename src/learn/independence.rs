//! Whether calibration rows were also trained on.

use super::Dataset;
use crate::check::Finding;
use crate::quantity::rounding::{percent, stated_percent};
use serde::Serialize;
use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Debug, Clone, Serialize)]
pub struct Independence {
    /// Calibration rows equal to a training row in every input and in the reference.
    pub repeated_rows: usize,
    pub share: f64,
    /// Group labels that occur on both sides.
    pub shared_groups: usize,
}

impl Independence {
    /// The share of repeated rows that is put down to chance.
    pub const LIMIT: f64 = 0.02;

    /// `second` says what the second set of rows is for.
    pub fn finding(&self, second: &str, threshold: f64) -> Finding {
        let text = format!(
            "the training data also hold {} of the {second} rows ({}; limit {})",
            self.repeated_rows,
            percent(self.share, 2),
            stated_percent(threshold)
        );
        Finding {
            holds: self.share <= threshold,
            figure: self.share,
            threshold,
            text,
            remedy: "Evaluate the model on rows that it has never seen; it looks better than it is otherwise.",
        }
    }

    pub fn between(training: &Dataset, calibration: &Dataset) -> Self {
        // To single precision, so that a copy through float32 or a spreadsheet is still found,
        // unless a column varies so little that this would make distinct rows equal.
        let is_coarse = training.inputs.columns().into_iter().all(|column| {
            let [low, high] = crate::quantity::statistics::extent(column.iter().copied());
            low == high || high - low > 1e-3 * high.abs()
        });
        let rounded = |value: f64| if is_coarse { f64::from(value as f32) } else { value } + 0.0;
        let fingerprint = |data: &Dataset, row: usize| {
            let mut hasher = DefaultHasher::new();
            let values = data.inputs.row(row).into_iter().chain([&data.references[row]]);
            values.for_each(|&value| rounded(value).to_bits().hash(&mut hasher));
            hasher.finish()
        };
        let trained: HashSet<_> = (0..training.len()).map(|row| fingerprint(training, row)).collect();
        let repeated_rows =
            (0..calibration.len()).filter(|&row| trained.contains(&fingerprint(calibration, row))).count();
        let [ours, theirs] = [training, calibration].map(|data| data.groups.iter().collect::<HashSet<_>>());
        Self {
            repeated_rows,
            share: repeated_rows as f64 / calibration.len() as f64,
            shared_groups: ours.intersection(&theirs).count(),
        }
    }
}
