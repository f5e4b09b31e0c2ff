//! The rows of a table of PMFs that were mended, or left out for what they hold.

use crate::Result;
use crate::error::{bail, counted};
use crate::quantity::rounding::significant;
use serde::{Deserialize, Serialize};

// Rows that are left out for their probabilities are seldom a random few: a sum that is off comes
// with an uncertain PMF. Beyond both of these limits, the rest no longer stand for the table.
const MOST_SHARE_LEFT_OUT: f64 = 0.01;
const MOST_ROWS_LEFT_OUT: usize = 5;

/// Those of two parts of a table add.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct IrregularRows {
    /// Their sums were further from 1 than their printed rounding.
    renormalised: usize,
    widest_gap: f64,
    /// Left out, because their numbers are no PMF.
    pub without_pmf: usize,
    /// Left out, because their label is none of the classes.
    pub without_class: usize,
}

impl IrregularRows {
    pub fn count_gap(&mut self, gap: f64) {
        self.renormalised += 1;
        self.widest_gap = self.widest_gap.max(gap);
    }

    pub fn merge(&mut self, other: Self) {
        self.renormalised += other.renormalised;
        self.widest_gap = self.widest_gap.max(other.widest_gap);
        self.without_pmf += other.without_pmf;
        self.without_class += other.without_class;
    }

    /// Refuses the rows that are `kept` if they would be a biased sample.
    pub fn warnings(self, kept: usize) -> Result<Vec<String>> {
        let rows = kept + self.without_pmf;
        let share = self.without_pmf as f64 / rows as f64;
        if share > MOST_SHARE_LEFT_OUT && self.without_pmf > MOST_ROWS_LEFT_OUT {
            bail!(
                Data: "the numbers in {} of {rows} rows are not probabilities that sum to 1, and \
                       the other rows would be a biased sample; check that every class has its \
                       column, or declare the code for no data with --missing",
                self.without_pmf
            );
        }
        let renormalised = (self.renormalised > 0).then(|| {
            format!(
                "the probabilities of {} are renormalised; their sum was up to {} from 1",
                counted(self.renormalised, "row"),
                significant(self.widest_gap, 2)
            )
        });
        let chosen = self.without_pmf + self.without_class;
        let biased = (chosen > 0).then(|| {
            format!(
                "leaving out {} by probabilities or label may flatter the scores of the rest",
                counted(chosen, "row")
            )
        });
        Ok(renormalised.into_iter().chain(biased).collect())
    }
}
