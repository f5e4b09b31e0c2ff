//! One class of a Bayesian quadratic discriminant: its posterior predictive density.

use ndarray::{Array1, Array2, ArrayView1};
use serde::{Deserialize, Serialize};

/// A multivariate t distribution, weighted by the class's abundance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ClassDensity {
    pub centre: Array1<f64>,
    /// The inverse of the scale matrix's Cholesky factor.
    pub inverse_factor: Array2<f64>,
    pub dof: f64,
    /// The logarithm of the abundance times the density at the centre.
    pub log_peak: f64,
}

impl ClassDensity {
    pub fn log_joint(&self, row: ArrayView1<f64>) -> f64 {
        let whitened = self.inverse_factor.dot(&(&row - &self.centre));
        self.log_peak
            - 0.5 * (self.dof + row.len() as f64) * (whitened.dot(&whitened) / self.dof).ln_1p()
    }

    pub fn has_width(&self, width: usize) -> bool {
        self.centre.len() == width && self.inverse_factor.dim() == (width, width)
    }
}
