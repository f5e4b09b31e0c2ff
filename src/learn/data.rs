//! Rows of input values, each with a reference value of the measurand.

use super::forward;
use super::split::{self, Split};
use crate::Result;
use crate::quantity::time::Time;
use crate::quantity::{Categories, Seed};
use ndarray::{Array2, Axis};

#[derive(Debug, Clone, Default)]
pub struct Dataset {
    pub names: Vec<String>,
    pub measurand: String,
    pub inputs: Array2<f64>,
    /// What the codes among the inputs stand for. A missing input is NaN.
    pub categories: Categories,
    /// Above 0, the inputs are the columns of a window with this many earlier rows.
    pub lags: usize,
    pub references: Vec<f64>,
    /// The references' standard uncertainties; empty when none are stated.
    pub u_references: Vec<f64>,
    /// The random errors with which inputs or references were recorded.
    pub noise: Vec<Noise>,
    /// Rows with one label stay together in every split; empty without a group column.
    pub groups: Vec<String>,
    /// Each row's time on the scale of `time`, in any order; empty unless that is known.
    pub times: Vec<f64>,
    pub time: Time,
    /// Where the rows come from, and the line of each, for messages.
    pub origin: String,
    pub lines: Vec<u64>,
}

/// The standard deviation with which one quantity was recorded in each row.
#[derive(Debug, Clone)]
pub struct Noise {
    /// The name of an input, or of the measurand.
    pub of: String,
    pub sizes: Vec<f64>,
}

impl Dataset {
    pub fn len(&self) -> usize {
        self.references.len()
    }

    /// Whether any input is missing in any row.
    pub fn has_missing(&self) -> bool {
        self.inputs.iter().any(|value| value.is_nan())
    }

    pub fn place(&self, row: usize) -> String {
        format!("{}, line {}", self.origin, self.lines[row])
    }

    /// Holds out about `fraction` of the rows: the latest, or without times some at random.
    pub fn hold_out(&self, fraction: f64, seed: Seed) -> Result<Split> {
        let split = if self.times.is_empty() {
            split::hold_out(
                self.len(),
                split::unless_alone(&self.groups),
                fraction,
                seed,
            )
        } else {
            forward::hold_out(&self.times, &self.groups, fraction)
        };
        split.map_err(|e| e.at(&self.origin))
    }

    /// Up to `k` folds. With times they run forwards, and the one that keeps most rows is first.
    pub fn folds(&self, k: usize, seed: Seed) -> Result<Vec<Split>> {
        let folds = if self.times.is_empty() {
            split::folds_up_to(&self.references, &self.groups, k, seed)
        } else {
            forward::folds(&self.times, &self.groups, k)
                .map(|folds| folds.into_iter().rev().collect())
        };
        folds.map_err(|e| e.at(&self.origin))
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let noise = |noise: &Noise| Noise {
            of: noise.of.clone(),
            sizes: pick(&noise.sizes, rows),
        };
        Self {
            noise: self.noise.iter().map(noise).collect(),
            names: self.names.clone(),
            measurand: self.measurand.clone(),
            inputs: self.inputs.select(Axis(0), rows),
            categories: self.categories.clone(),
            lags: self.lags,
            references: pick(&self.references, rows),
            u_references: pick(&self.u_references, rows),
            groups: pick(&self.groups, rows),
            times: pick(&self.times, rows),
            time: self.time.clone(),
            origin: self.origin.clone(),
            lines: pick(&self.lines, rows),
        }
    }
}

/// The values in these rows; none if the list is empty.
pub fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter()
        .filter_map(|&row| values.get(row).cloned())
        .collect()
}
