//! What is needed of covariance and correlation matrices, singular ones included.

use super::statistics::{covariance, mean};
use nalgebra::{DMatrix, SymmetricEigen};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use serde::{Deserialize, Serialize};

/// The iterations allowed for each row of a matrix. Without a cap they never end on NaN.
const ITERATIONS_PER_ROW: usize = 1000;
/// A smaller eigenvalue of a correlation matrix is the rounding of 0.
const ROUNDED_ZERO: f64 = 1e-13;
/// What is left of a pivot that should be 0, after the rounding of up to 2000 terms.
const ROUNDED_PIVOT: f64 = 1e-11;
/// A power leaves out directions with a smaller eigenvalue, since it may invert them.
const SINGULAR: f64 = 1e-10;

/// The eigenvalues of a symmetric matrix, and its eigenvectors as columns.
pub fn eigen(matrix: &Array2<f64>) -> (Vec<f64>, Array2<f64>) {
    let n = matrix.nrows();
    if n == 0 {
        return (Vec::new(), Array2::zeros((0, 0)));
    }
    let copy = DMatrix::from_fn(n, n, |i, j| matrix[[i, j]]);
    match SymmetricEigen::try_new(copy, f64::EPSILON, ITERATIONS_PER_ROW * n) {
        Some(parts) => (
            parts.eigenvalues.iter().copied().collect(),
            Array2::from_shape_fn((n, n), |at| parts.eigenvectors[at]),
        ),
        None => (vec![f64::NAN; n], Array2::eye(n)),
    }
}

/// A factor L with L·Lᵀ equal to the correlation matrix. Negative eigenvalues count as zero, and
/// the rows are rescaled so that the diagonal stays 1.
pub fn correlation_factor(correlation: &Array2<f64>) -> Array2<f64> {
    let (values, mut factor) = eigen(correlation);
    for (mut column, value) in factor.columns_mut().into_iter().zip(values) {
        column *= if value > ROUNDED_ZERO {
            value.sqrt()
        } else {
            0.0
        };
    }
    for mut row in factor.rows_mut() {
        let length = row.dot(&row).sqrt();
        row /= length;
    }
    factor
}

/// The rows, up to the diagonal, of the triangular L with L·Lᵀ equal to the correlation matrix,
/// which may be singular. None if it has a negative eigenvalue, or rounding leaves that in doubt.
pub fn cholesky(correlation: &Array2<f64>) -> Option<Vec<Vec<f64>>> {
    let dot = |a: &[f64], b: &[f64]| aview1(a).dot(&aview1(&b[..a.len()]));
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for wanted in correlation.rows() {
        let mut row = Vec::with_capacity(rows.len() + 1);
        for (j, earlier) in rows.iter().enumerate() {
            let rest = wanted[j] - dot(&row, earlier);
            row.push(match earlier[j] {
                0.0 if rest.abs() > ROUNDED_PIVOT => return None,
                0.0 => 0.0,
                pivot => rest / pivot,
            });
        }
        let rest = 1.0 - dot(&row, &row);
        if rest < -ROUNDED_PIVOT {
            return None;
        }
        row.push(if rest > ROUNDED_PIVOT {
            rest.sqrt()
        } else {
            0.0
        });
        rows.push(row);
    }
    Some(rows)
}

/// A symmetric matrix to the power `exponent`, on the directions in which it is not singular.
pub fn power(matrix: &Array2<f64>, exponent: f64) -> Array2<f64> {
    let (values, vectors) = eigen(matrix);
    let powers: Array1<_> = values
        .into_iter()
        .map(|value| {
            if value > SINGULAR {
                value.powf(exponent)
            } else {
                0.0
            }
        })
        .collect();
    (&vectors * &powers).dot(&vectors.t())
}

/// A change of coordinates in which Euclidean distance is the Mahalanobis distance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Whitening {
    centre: Array1<f64>,
    transform: Array2<f64>,
}

impl Whitening {
    /// `floor` is the least variance given to a direction, as a share of a standardised
    /// variable's: without it, collinear variables would turn rounding into distance.
    pub fn new(centre: Vec<f64>, covariance: &Array2<f64>, floor: f64) -> Self {
        let inverse_sd = covariance
            .diag()
            .mapv(|v| if v > 0.0 { v.sqrt().recip() } else { 0.0 });
        let correlation = Array2::from_shape_fn(covariance.dim(), |(i, j)| {
            covariance[[i, j]] * inverse_sd[i] * inverse_sd[j]
        });
        let (values, vectors) = eigen(&correlation);
        let transform = Array2::from_shape_fn(covariance.dim(), |(i, j)| {
            inverse_sd[i] * vectors[[i, j]] / values[j].max(floor).sqrt()
        });
        Self {
            centre: centre.into(),
            transform,
        }
    }

    pub fn of_rows(rows: ArrayView2<f64>, floor: f64) -> Self {
        let columns: Vec<_> = rows
            .axis_iter(Axis(1))
            .map(|column| column.to_vec())
            .collect();
        Self::new(
            columns.iter().map(|c| mean(c)).collect(),
            &covariance_matrix(&columns),
            floor,
        )
    }

    pub fn apply(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        (&rows - &self.centre).dot(&self.transform)
    }

    pub fn centre(&self, variable: usize) -> f64 {
        self.centre[variable]
    }

    /// How a point moves when one variable rises by 1.
    pub fn direction(&self, variable: usize) -> ndarray::ArrayView1<'_, f64> {
        self.transform.row(variable)
    }

    /// Each row's Mahalanobis distance from the centre.
    pub fn distances(&self, rows: ArrayView2<f64>) -> Vec<f64> {
        self.apply(rows)
            .rows()
            .into_iter()
            .map(|row| row.dot(&row).sqrt())
            .collect()
    }

    /// Whether this is a whitening of `width` variables.
    pub fn has_width(&self, width: usize) -> bool {
        self.centre.len() == width && self.transform.dim() == (width, width)
    }
}

pub fn covariance_matrix(columns: &[Vec<f64>]) -> Array2<f64> {
    Array2::from_shape_fn((columns.len(), columns.len()), |(i, j)| {
        covariance(&columns[i], &columns[j])
    })
}
