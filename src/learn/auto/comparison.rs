//! Whether one set of validation predictions is clearly better than another.

use crate::learn::search::Part;
use crate::learn::{Errors, split};
use crate::quantity::statistics;
use std::collections::HashMap;

/// The rows are compared in up to this many batches. In a series they are longer, and so fewer.
const BATCHES: usize = 20;
const BATCHES_OF_A_SERIES: usize = 10;

/// What a model must show to displace a simpler one.
#[derive(Debug, Clone, Copy)]
pub struct Margin {
    /// The share by which its RMSE is lower.
    pub gain: f64,
    /// The standard errors by which it is better, from batch to batch.
    pub standard_errors: f64,
}

/// The validation rows of all parts, in the order of their predictions.
#[derive(Debug)]
pub struct Judge {
    pub references: Vec<f64>,
    /// Each row's batch. Rows whose errors may go together, as in a group or a period, share one.
    pub batches: Vec<usize>,
}

impl Judge {
    pub fn of(parts: &[Part]) -> Self {
        let mut references = Vec::new();
        let mut groups = Vec::new();
        let mut times = Vec::new();
        for Part { validation, .. } in parts {
            references.extend(&validation.references);
            groups.extend_from_slice(&validation.groups);
            times.extend(&validation.times);
        }
        let count = references.len();
        let mut batches: Vec<_> = (0..count).map(|row| row % BATCHES).collect();
        if !times.is_empty() {
            for (rank, row) in statistics::ascending(&times).into_iter().enumerate() {
                batches[row] = rank * BATCHES_OF_A_SERIES / count;
            }
        } else if split::group_count(&groups) > 1 {
            let mut numbers = HashMap::new();
            for (batch, group) in batches.iter_mut().zip(&groups) {
                let next = numbers.len();
                *batch = *numbers.entry(group).or_insert(next) % BATCHES;
            }
        }
        Self {
            references,
            batches,
        }
    }

    pub fn errors(&self, predictions: &[f64]) -> Errors {
        Errors::between(predictions, &self.references)
    }

    /// The share by which the challenger's RMSE is below the holder's.
    pub fn gain(&self, challenger: &[f64], holder: &[f64]) -> f64 {
        1.0 - self.errors(challenger).rmse / self.errors(holder).rmse
    }

    /// Each batch counts by the relative difference of its sums of squares. With plain differences,
    /// one wild error of the holder would so inflate the standard error that it kept its place.
    pub fn is_clearly_better(&self, challenger: &[f64], holder: &[f64], margin: Margin) -> bool {
        let sums = |predictions: &[f64]| {
            let mut sums = [0.0; BATCHES];
            for (row, prediction) in predictions.iter().enumerate() {
                sums[self.batches[row]] += (prediction - self.references[row]).powi(2);
            }
            sums
        };
        let advantages: Vec<_> = (sums(holder).into_iter().zip(sums(challenger)))
            .filter(|(held, new)| held + new > 0.0)
            .map(|(held, new)| (held - new) / (held + new))
            .collect();
        if advantages.len() < 2 {
            return false;
        }
        let spread = statistics::standard_deviation(&advantages);
        let standard_error = spread / (advantages.len() as f64).sqrt();
        self.gain(challenger, holder) >= margin.gain
            && statistics::mean(&advantages) >= margin.standard_errors * standard_error
    }
}
