//! The labelled rows that are kept whole, for what sums cannot give.

use super::survey::Survey;
use super::{Pmf, Predictions};
use crate::learn::split::{self, Split};
use crate::quantity::Seed;
use ndarray::Array2;
use std::collections::BTreeMap;

/// The folds for cross-fitting, where the groups allow that many.
const MOST_FOLDS: usize = 5;

#[derive(Debug)]
pub struct Labelled {
    pub predictions: Predictions,
    pub labels: Vec<usize>,
    /// In proportion to the rows that each stands for. They sum to the effective number of rows.
    pub weights: Vec<f64>,
}

impl Labelled {
    /// Every row of `predictions` has a label.
    pub fn new(predictions: Predictions, survey: &Survey) -> Self {
        let weights = if survey.kind.is_unequal() {
            unequal_weights(&predictions, survey)
        } else {
            vec![1.0; predictions.len()]
        };
        Self {
            labels: predictions.labels.iter().flatten().copied().collect(),
            predictions,
            weights,
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn classes(&self) -> &[String] {
        &self.predictions.classes
    }

    #[inline]
    pub fn pmf(&self, row: usize) -> Pmf<'_> {
        self.predictions.pmf(row)
    }

    pub fn all_rows(&self) -> Vec<usize> {
        (0..self.len()).collect()
    }

    pub fn total_weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The probability of the row's true class.
    #[inline]
    pub fn of_truth(&self, row: usize) -> f64 {
        self.predictions.probabilities(row)[self.labels[row]]
    }

    pub fn is_wrong(&self, row: usize) -> bool {
        self.pmf(row).mode != self.labels[row]
    }

    /// The logarithms of p/p̂, where no p counts as less than `floor`.
    pub fn logarithms(&self, floor: f64) -> Array2<f64> {
        let mut logarithms = self.predictions.pmfs.mapv(|p| p.max(floor).ln());
        for mut row in logarithms.rows_mut() {
            row -= row.fold(f64::NEG_INFINITY, |most, &logarithm| most.max(logarithm));
        }
        logarithms
    }

    /// Up to five folds with whole groups; none if the rows cannot be split.
    pub fn folds(&self, seed: Seed) -> Option<Vec<Split>> {
        let labels: Vec<_> = self.labels.iter().map(|&label| label as f64).collect();
        let groups = &self.predictions.groups;
        let split = |count| split::folds(&labels, groups, count, seed).ok();
        let mut folds = (2..=MOST_FOLDS).rev().find_map(split)?;
        // Rows are read fastest in the order in which they lie.
        for fold in &mut folds {
            let mut is_held = vec![false; self.len()];
            fold.held.iter().for_each(|&row| is_held[row] = true);
            (fold.held, fold.kept) = (0..self.len()).partition(|&row| is_held[row]);
        }
        Some(folds)
    }
}

fn unequal_weights(predictions: &Predictions, survey: &Survey) -> Vec<f64> {
    let layers = survey.layers.iter();
    let factors: BTreeMap<_, _> = layers.map(|layer| (layer.name, layer.row_factor)).collect();
    let weight = |row: usize| {
        let mode = predictions.pmf(row).mode;
        let stratum = survey.strata.design.stratum_of(predictions, row, mode);
        predictions.weight(row) * factors.get(stratum).unwrap_or(&1.0)
    };
    let weights: Vec<_> = (0..predictions.len()).map(weight).collect();
    let sum: f64 = weights.iter().sum();
    let squares: f64 = weights.iter().map(|weight| weight * weight).sum();
    weights.iter().map(|w| w * sum / squares).collect()
}
