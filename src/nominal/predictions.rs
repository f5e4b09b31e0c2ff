//! A batch of PMFs.

use super::Pmf;
use crate::learn::pick;
use ndarray::{Array2, Axis};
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

    pub fn len(&self) -> usize {
        self.pmfs.nrows()
    }

    pub fn place(&self, row: usize) -> usize {
        self.places.get(row).copied().unwrap_or(row)
    }

    pub fn probabilities(&self, row: usize) -> &[f64] {
        &self.pmfs.as_slice().unwrap_or_default()[row * self.classes.len()..][..self.classes.len()]
    }

    pub fn pmf(&self, row: usize) -> Pmf<'_> {
        Pmf::new(self.probabilities(row))
    }

    pub fn label(&self, row: usize) -> Option<usize> {
        self.labels.get(row).copied().flatten()
    }

    pub fn area(&self, row: usize) -> f64 {
        self.areas.get(row).copied().unwrap_or(1.0)
    }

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
        selected.with_pmfs(
            rows.iter()
                .flat_map(|&row| self.probabilities(row))
                .copied()
                .collect(),
        )
    }

    /// Both must have the same classes, and `places` for their rows.
    pub fn append(&mut self, other: Self) {
        self.pmfs
            .append(Axis(0), other.pmfs.view())
            .unwrap_or_default();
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
