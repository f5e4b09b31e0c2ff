//! Probabilities that were made elsewhere, and stand in the columns of a table.

use super::softmax;
use crate::Result;
use crate::model::Model;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

/// How far a model's arithmetic can take a sum of probabilities from 1. The coarsest that is in
/// use, bfloat16, rounds each by up to 0.4 %.
const ARITHMETIC_GAP: f64 = 0.005;
/// How far rounding may take it, however coarse that is and however many classes there are.
pub const WIDEST_ROUNDING_GAP: f64 = 0.11;
/// Subtraction in single precision can leave a probability this far below 0.
const NEGATIVE_ROUNDING: f64 = 1e-6;
/// Rasters often hold a probability of 1 as this byte.
pub const FULL_BYTE: f64 = 255.0;
/// A byte over 255 that is printed to four decimals is within this of a whole byte.
const BYTE_ROUNDING: f64 = 0.015;
/// A later table may be printed to two decimals, whatever the scored one was.
const COARSEST_PRINTING: f64 = 0.005;

/// How a row's numbers stand for a PMF.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Encoding {
    /// The class that a lone column is for.
    pub positive: usize,
    pub logits: bool,
    /// What a probability of 1 is written as.
    pub scale: f64,
}

impl Encoding {
    #[inline]
    pub fn admits(self, value: f64) -> bool {
        let lowest = -NEGATIVE_ROUNDING * self.scale;
        let highest = (1.0 + ARITHMETIC_GAP) * self.scale;
        self.logits || (lowest..=highest).contains(&value)
    }

    /// Turns the numbers into probabilities, and gives their sum.
    #[inline]
    pub fn decode(self, values: &mut Vec<f64>) -> f64 {
        if !self.logits {
            values.iter_mut().for_each(|p| *p = p.max(0.0) / self.scale);
        }
        if let [lone] = values[..] {
            let other = if self.logits { 0.0 } else { 1.0 - lone };
            values.insert(usize::from(self.positive == 0), other.max(0.0));
        }
        if self.logits {
            softmax(ndarray::aview_mut1(values));
        }
        values.iter().sum()
    }

    /// Whether a short format of numbers can take the sum of these probabilities this far from 1.
    pub fn explains(self, pmf: &[f64], gap: f64) -> bool {
        let is_whole = |count: f64| (count - count.round()).abs() <= BYTE_ROUNDING;
        // Casting to an integer cuts off up to a whole step.
        let is_in_steps = |steps: f64| {
            let most = (pmf.len() as f64 / steps).min(WIDEST_ROUNDING_GAP);
            gap <= most && pmf.iter().all(|p| is_whole(p * steps))
        };
        gap <= ARITHMETIC_GAP || is_in_steps(FULL_BYTE) || is_in_steps(self.scale)
    }

    /// Whether numbers that are said to be logits would do as probabilities.
    pub fn is_doubtful(self, values: &[f64]) -> bool {
        let plain = Self {
            logits: false,
            ..self
        };
        let mut pmf = values.to_vec();
        let gap = (plain.decode(&mut pmf) - 1.0).abs();
        self.logits && values.iter().all(|&value| plain.admits(value)) && plain.allows(&pmf, gap)
    }

    /// As `explains`, where it is not known how the numbers were printed.
    fn allows(self, pmf: &[f64], gap: f64) -> bool {
        let printed = (COARSEST_PRINTING * pmf.len() as f64).min(WIDEST_ROUNDING_GAP);
        gap <= printed + NEGATIVE_ROUNDING || self.explains(pmf, gap)
    }
}

/// The model that `score` saves. Its inputs are the columns, and it has no value for numbers that
/// are not a PMF.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PmfColumns {
    pub columns: Vec<String>,
    pub classes: Vec<String>,
    pub encoding: Encoding,
}

impl PmfColumns {
    /// Whether the parts fit together, as those read from a file may not.
    pub fn is_well_formed(&self) -> bool {
        !self.columns.is_empty() && self.classes.len() == self.columns.len().max(2)
    }
}

impl Model for PmfColumns {
    fn inputs(&self) -> &[String] {
        &self.columns
    }

    fn outputs(&self) -> &[String] {
        &self.classes
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut pmfs = Array2::from_elem((rows.nrows(), self.classes.len()), f64::NAN);
        for (row, mut result) in rows.outer_iter().zip(pmfs.outer_iter_mut()) {
            let mut pmf = row.to_vec();
            let total = self.encoding.decode(&mut pmf);
            let is_in_range = row.iter().all(|&value| self.encoding.admits(value));
            if is_in_range && self.encoding.allows(&pmf, (total - 1.0).abs()) {
                result.assign(&(&ndarray::aview1(&pmf) / total));
            }
        }
        Ok(pmfs)
    }

    fn cautions(&self, estimates: &[f64], _: &[f64]) -> Vec<String> {
        let is_doubtful = estimates.len() > 1 && self.encoding.is_doubtful(estimates);
        let caution = "the model takes logits, but the first row's numbers already sum to 1";
        Vec::from_iter(is_doubtful.then(|| caution.into()))
    }
}
