//! A batch of PMFs.

use super::Pmf;
use crate::learn::pick;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// PMFs, with what else is known of their rows. A list of what is not known is empty.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Predictions {
    pub classes: Vec<String>,
    /// In row-major order.
    pub pmfs: Array2<f64>,
    /// Each row's place in the whole table, if this is a part of it.
    pub places: Vec<usize>,
    /// None for a row without a label.
    pub labels: Vec<Option<usize>>,
    /// Rows of one group are not independent.
    pub groups: Vec<String>,
    pub areas: Vec<f64>,
    /// The number of rows of the map that each labelled row stands for.
    pub weights: Vec<f64>,
    /// The stratum that each row was drawn from, unless that is its modal class.
    pub strata: Vec<String>,
    /// The number of votes behind each PMF.
    pub votes: Vec<f64>,
    /// Where each PMF is the mean of a network's passes, the mean of their entropies.
    pub aleatoric: Vec<f64>,
}

impl Predictions {
    pub fn of_classes(classes: &[String]) -> Self {
        Self {
            classes: classes.into(),
            pmfs: Array2::zeros((0, classes.len())),
            ..Self::default()
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.pmfs.nrows()
    }

    #[inline]
    pub fn place(&self, row: usize) -> usize {
        self.places.get(row).copied().unwrap_or(row)
    }

    #[inline]
    pub fn probabilities(&self, row: usize) -> &[f64] {
        &self.pmfs.as_slice().unwrap_or_default()[row * self.classes.len()..][..self.classes.len()]
    }

    #[inline]
    pub fn pmf(&self, row: usize) -> Pmf<'_> {
        Pmf::new(self.probabilities(row))
    }

    #[inline]
    pub fn label(&self, row: usize) -> Option<usize> {
        self.labels.get(row).copied().flatten()
    }

    #[inline]
    pub fn area(&self, row: usize) -> f64 {
        self.areas.get(row).copied().unwrap_or(1.0)
    }

    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0)
    }

    /// Takes the probabilities of one row after another.
    pub fn with_pmfs(self, values: Vec<f64>) -> Self {
        let shape = (values.len() / self.classes.len(), self.classes.len());
        Self {
            pmfs: Array2::from_shape_vec(shape, values).unwrap_or_default(),
            ..self
        }
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let selected = Self {
            classes: self.classes.clone(),
            pmfs: Array2::default((0, 0)),
            places: rows.iter().map(|&row| self.place(row)).collect(),
            labels: pick(&self.labels, rows),
            groups: pick(&self.groups, rows),
            areas: pick(&self.areas, rows),
            weights: pick(&self.weights, rows),
            strata: pick(&self.strata, rows),
            votes: pick(&self.votes, rows),
            aleatoric: pick(&self.aleatoric, rows),
        };
        let mut values = Vec::with_capacity(rows.len() * self.classes.len());
        for &row in rows {
            values.extend_from_slice(self.probabilities(row));
        }
        selected.with_pmfs(values)
    }

    /// Each row's PMF, in order.
    pub fn all_pmfs(&self) -> Vec<Pmf<'_>> {
        let rows = self.values().chunks_exact(self.classes.len().max(1));
        rows.map(Pmf::new).collect()
    }

    fn values(&self) -> &[f64] {
        self.pmfs.as_slice().unwrap_or_default()
    }

    /// Changes the probabilities as one list, which is faster than through the array.
    fn edit_values<T>(&mut self, edit: impl FnOnce(&mut Vec<f64>) -> T) -> T {
        let (mut values, _) = std::mem::take(&mut self.pmfs).into_raw_vec_and_offset();
        let result = edit(&mut values);
        *self = std::mem::take(self).with_pmfs(values);
        result
    }

    /// Takes off the rows from this one on.
    pub fn split_off(&mut self, row: usize) -> Self {
        fn tail<T>(list: &mut Vec<T>, row: usize) -> Vec<T> {
            list.split_off(row.min(list.len()))
        }
        let start = row * self.classes.len();
        let values = self.edit_values(|values| values.split_off(start));
        let rest = Self {
            classes: self.classes.clone(),
            pmfs: Array2::default((0, 0)),
            places: tail(&mut self.places, row),
            labels: tail(&mut self.labels, row),
            groups: tail(&mut self.groups, row),
            areas: tail(&mut self.areas, row),
            weights: tail(&mut self.weights, row),
            strata: tail(&mut self.strata, row),
            votes: tail(&mut self.votes, row),
            aleatoric: tail(&mut self.aleatoric, row),
        };
        rest.with_pmfs(values)
    }

    /// Removes every row, and keeps the memory of the largest lists.
    pub fn clear(&mut self) {
        self.edit_values(Vec::clear);
        self.places.clear();
        self.labels.clear();
        // Whatever else is known of the rows goes with them.
        self.split_off(0);
    }

    /// Both must have the same classes, and `places` for their rows.
    pub fn append(&mut self, other: Self) {
        self.edit_values(|values| values.extend_from_slice(other.values()));
        self.places.extend(other.places);
        self.labels.extend(other.labels);
        self.groups.extend(other.groups);
        self.areas.extend(other.areas);
        self.weights.extend(other.weights);
        self.strata.extend(other.strata);
        self.votes.extend(other.votes);
        self.aleatoric.extend(other.aleatoric);
    }
}
