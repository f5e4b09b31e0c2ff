//! Trained classifiers. Each is a model whose outputs are the probabilities of its classes.

mod adapted;
mod columns;
#[cfg(feature = "deep")]
pub mod deep;
mod dropout;
mod forest;
mod quadratic;

pub use adapted::PmfAdapter;
pub use columns::{Encoding, FULL_BYTE, PmfColumns, WIDEST_ROUNDING_GAP};
pub use dropout::{Architecture, DropoutNetwork, Signal};
pub use forest::{Node, Tree};
pub use quadratic::ClassDensity;

use super::{Model, Scale, blank_undefined_rows, mean_of};
use crate::Result;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut1};
use serde::{Deserialize, Serialize};

/// Single precision can leave a probability this far below 0.
pub(super) const PROBABILITY_ROUNDING: f64 = 1e-5;
/// It can leave the sum of a PMF this far from 1.
pub(super) const SUM_ROUNDING: f64 = 1e-3;

/// How scaled inputs become probabilities.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Quadratic(Vec<ClassDensity>),
    /// The PMF is the share of the votes.
    Trees(Vec<Tree>),
    Logistic {
        weights: Array2<f64>,
        intercepts: Array1<f64>,
    },
    Network(DropoutNetwork),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Classifier {
    pub inputs: Vec<String>,
    pub classes: Vec<String>,
    pub scales: Vec<Scale>,
    pub rule: Rule,
}

/// Turns logarithms of unnormalised probabilities into a PMF.
pub fn softmax(mut scores: ArrayViewMut1<f64>) {
    let largest = scores.fold(f64::NEG_INFINITY, |largest, &score| largest.max(score));
    scores.mapv_inplace(|score| (score - largest).exp());
    scores /= scores.sum();
}

pub fn softmax_rows(mut scores: Array2<f64>) -> Array2<f64> {
    scores.rows_mut().into_iter().for_each(softmax);
    scores
}

impl Classifier {
    /// The number of votes behind each PMF, where it is made of votes.
    pub fn votes(&self) -> Option<usize> {
        if let Rule::Trees(trees) = &self.rule {
            Some(trees.len())
        } else {
            None
        }
    }

    /// Whether the parts fit together, as those read from a file may not.
    pub fn is_well_formed(&self) -> bool {
        let inputs = self.inputs.len();
        let classes = self.classes.len();
        let rule_fits = match &self.rule {
            Rule::Quadratic(densities) => {
                densities.len() == classes
                    && densities.iter().all(|density| density.has_width(inputs))
            }
            Rule::Trees(trees) => {
                !trees.is_empty()
                    && trees
                        .iter()
                        .all(|tree| tree.is_well_formed(inputs, classes))
            }
            Rule::Logistic {
                weights,
                intercepts,
            } => weights.dim() == (inputs, classes) && intercepts.len() == classes,
            Rule::Network(network) => network.is_well_formed(inputs, classes),
        };
        rule_fits && classes >= 2 && self.scales.len() == inputs
    }
}

impl Model for Classifier {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.classes
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(mean_of(&self.members(rows)?))
    }

    fn members(&self, rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        let scaled = Scale::apply_all(&self.scales, rows);
        let shape = (rows.nrows(), self.classes.len());
        let mut members = match &self.rule {
            Rule::Quadratic(densities) => {
                let log_joint =
                    |(row, class): (usize, usize)| densities[class].log_joint(scaled.row(row));
                vec![softmax_rows(Array2::from_shape_fn(shape, log_joint))]
            }
            Rule::Logistic {
                weights,
                intercepts,
            } => vec![softmax_rows(scaled.dot(weights) + intercepts)],
            Rule::Network(network) => network.passes(scaled.view())?,
            Rule::Trees(trees) => {
                let mut votes = Array2::<f64>::zeros(shape);
                for tree in trees {
                    for (i, row) in scaled.rows().into_iter().enumerate() {
                        votes[[i, tree.vote(row)]] += 1.0;
                    }
                }
                vec![votes / trees.len() as f64]
            }
        };
        for pmfs in &mut members {
            blank_undefined_rows(rows, pmfs);
        }
        Ok(members)
    }

    fn is_stepwise(&self) -> bool {
        self.votes().is_some()
    }
}
