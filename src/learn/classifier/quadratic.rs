//! Quadratic discriminant analysis under a normal-inverse-Wishart prior, in its textbook form.

use super::Realisations;
use crate::Result;
use crate::error::bail;
use crate::model::classifier::ClassDensity;
use nalgebra::DMatrix;
use ndarray::{Array1, Array2, Axis};
use statrs::function::gamma::ln_gamma;

/// κ₀, the prior's weight for the mean, in observations.
const KAPPA_0: f64 = 0.01;
/// Each class's count before any observation is seen.
const ALPHA: f64 = 1.0;
/// Each class has a full covariance matrix, which is slow to fit and to apply for more inputs.
const MOST_INPUTS: usize = 500;

/// The sufficient statistics of one class.
#[derive(Debug, Clone)]
struct ClassSums {
    count: f64,
    /// Σx
    sum: Array1<f64>,
    /// Σxxᵀ
    squares: Array2<f64>,
}

impl ClassSums {
    fn zeros(width: usize) -> Self {
        Self {
            count: 0.0,
            sum: Array1::zeros(width),
            squares: Array2::zeros((width, width)),
        }
    }

    /// Adds one observation. Its realisations share its weight of 1: they widen the class, and add
    /// no evidence about it.
    fn add(&mut self, realisations: &Array2<f64>) {
        let weight = 1.0 / realisations.nrows() as f64;
        self.count += 1.0;
        self.sum.scaled_add(weight, &realisations.sum_axis(Axis(0)));
        self.squares
            .scaled_add(weight, &realisations.t().dot(realisations));
    }

    /// The posterior predictive density, for one of `classes` classes.
    fn density(self, classes: usize) -> Result<ClassDensity> {
        let width = self.sum.len();
        let d = width as f64;
        let kappa = KAPPA_0 + self.count;
        let wishart_dof = d + 2.0 + self.count;
        let dof = wishart_dof - d + 1.0;
        let centre = self.sum / kappa;
        let prior_variance = (classes as f64).powf(-2.0 / d);
        // With m₀ = 0, Ψ₀ + S + (κ₀n/κ)·x̄x̄ᵀ is Ψ₀ + Σxxᵀ − κ·mmᵀ.
        let psi = |i: usize, j: usize| {
            f64::from(i == j) * prior_variance + self.squares[[i, j]]
                - kappa * centre[i] * centre[j]
        };
        let scale = DMatrix::from_fn(width, width, |i, j| {
            psi(i, j) * (kappa + 1.0) / (kappa * dof)
        });
        let Some(inverse) = scale.cholesky().and_then(|parts| parts.l().try_inverse()) else {
            bail!("a class's covariance cannot be computed; check the inputs for fill values")
        };
        let log_root_determinant = -inverse
            .diagonal()
            .iter()
            .map(|entry| entry.ln())
            .sum::<f64>();
        let log_peak = (self.count + ALPHA).ln() + ln_gamma(0.5 * (dof + d))
            - ln_gamma(0.5 * dof)
            - 0.5 * d * (dof * std::f64::consts::PI).ln()
            - log_root_determinant;
        Ok(ClassDensity {
            inverse_factor: Array2::from_shape_fn((width, width), |at| inverse[at]),
            centre,
            dof,
            log_peak,
        })
    }
}

/// The inputs are standardised, so the prior is centred on 0. Its covariance gives each of the K
/// classes a Kth of the data's volume, and has the fewest degrees of freedom that leave it a mean.
pub fn fit(
    labels: &[usize],
    classes: usize,
    realisations: Realisations,
) -> Result<Vec<ClassDensity>> {
    let width = realisations(0)?.ncols();
    if width > MOST_INPUTS {
        bail!(
            "QDA takes at most {MOST_INPUTS} inputs, and there are {width}; choose fewer, or \
             another model"
        );
    }
    let mut sums = vec![ClassSums::zeros(width); classes];
    for (row, &label) in labels.iter().enumerate() {
        sums[label].add(&realisations(row)?);
    }
    sums.into_iter().map(|sums| sums.density(classes)).collect()
}
