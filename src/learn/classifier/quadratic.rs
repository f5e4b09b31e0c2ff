//! Quadratic discriminant analysis under a normal-inverse-Wishart prior, in its textbook form.

use super::Realisations;
use crate::Result;
use crate::error::{bail, error};
use crate::model::classifier::ClassDensity;
use nalgebra::DMatrix;
use ndarray::{Array1, Array2, Axis};
use statrs::function::gamma::ln_gamma;

/// The prior's weight for the mean, in observations, and each class's count before any is seen.
const KAPPA_0: f64 = 0.01;
const ALPHA: f64 = 1.0;
const MOST_INPUTS: usize = 500;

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
            "QDA takes at most {MOST_INPUTS} inputs, and there are {width}; choose fewer, or another model"
        );
    }
    let mut sums = vec![
        (
            0.0,
            Array1::<f64>::zeros(width),
            Array2::<f64>::zeros((width, width))
        );
        classes
    ];
    for (row, &label) in labels.iter().enumerate() {
        // An observation's realisations share its weight of 1: they widen the class, and add no
        // evidence about it.
        let (points, (count, sum, squares)) = (realisations(row)?, &mut sums[label]);
        let weight = 1.0 / points.nrows() as f64;
        *count += 1.0;
        sum.scaled_add(weight, &points.sum_axis(Axis(0)));
        squares.scaled_add(weight, &points.t().dot(&points));
    }
    let d = width as f64;
    let density = |(count, sum, squares): (f64, Array1<f64>, Array2<f64>)| {
        let (kappa, dof) = (KAPPA_0 + count, (d + 2.0 + count) - d + 1.0);
        let centre = sum / kappa;
        // With m₀ = 0, Ψ₀ + S + (κ₀n/κ)·x̄x̄ᵀ is Ψ₀ + Σxxᵀ − κ·mmᵀ.
        let psi = |i: usize, j: usize| {
            f64::from(i == j) * (classes as f64).powf(-2.0 / d) + squares[[i, j]]
                - kappa * centre[i] * centre[j]
        };
        let factor = DMatrix::from_fn(width, width, |i, j| {
            psi(i, j) * (kappa + 1.0) / (kappa * dof)
        })
        .cholesky()
        .map(|parts| parts.l());
        let inverse = factor
            .and_then(|factor| factor.try_inverse())
            .ok_or_else(|| {
                error!("a class's covariance cannot be computed; check the inputs for fill values")
            })?;
        let log_root_determinant: f64 = -inverse
            .diagonal()
            .iter()
            .map(|entry| entry.ln())
            .sum::<f64>();
        let log_peak = (count + ALPHA).ln() + ln_gamma(0.5 * (dof + d))
            - ln_gamma(0.5 * dof)
            - 0.5 * d * (dof * std::f64::consts::PI).ln()
            - log_root_determinant;
        Ok(ClassDensity {
            inverse_factor: Array2::from_shape_fn((width, width), |at| inverse[at]),
            centre,
            dof,
            log_peak,
        })
    };
    sums.into_iter().map(density).collect()
}
