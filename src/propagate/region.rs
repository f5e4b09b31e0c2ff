//! The covariance of several outputs, and the regions that hold them all at once (JCGM 102).

use crate::quantity::matrix::{self, Whitening};
use crate::quantity::probability::{chi_squared_quantile, normal_quantile};
use crate::quantity::statistics::{self, quantile, sorted};
use ndarray::Array2;
use serde::Serialize;

/// A direction with less than this share of a standardised output's variance has none.
const SINGULAR: f64 = 1e-12;
/// Draws that are whitened at a time, which bounds the memory.
const CHUNK: usize = 4096;

#[derive(Debug, Clone, Serialize)]
pub struct Region {
    pub centre: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
    pub correlation: Vec<Vec<f64>>,
    /// The number of independent directions; fewer than the outputs if some follow from others.
    pub rank: usize,
    /// k of the ellipsoid (η − y)ᵀ U⁻¹ (η − y) ≤ k².
    pub ellipsoid_factor: f64,
    /// k of the box |ηⱼ − yⱼ| ≤ k·uⱼ.
    pub box_factor: f64,
}

impl Region {
    /// For normally distributed outputs (6.5.3). The box holds at least the stated probability.
    pub fn gaussian(centre: Vec<f64>, covariance: &Array2<f64>, probability: f64) -> Option<Self> {
        if !covariance.iter().all(|v| v.is_finite()) {
            return None;
        }
        let u = covariance.diag().mapv(|variance| variance.max(0.0).sqrt());
        let coefficient = |(i, j): (usize, usize)| {
            if u[i] * u[j] > 0.0 {
                (covariance[[i, j]] / (u[i] * u[j])).clamp(-1.0, 1.0)
            } else {
                0.0
            }
        };
        let mut correlation = Array2::from_shape_fn(covariance.dim(), coefficient);
        let (eigenvalues, _) = matrix::eigen(&correlation);
        let rank = eigenvalues
            .iter()
            .filter(|&&value| value > SINGULAR)
            .count();
        correlation.diag_mut().fill(1.0);
        let nested =
            |matrix: &Array2<f64>| matrix.rows().into_iter().map(|row| row.to_vec()).collect();
        Some(Self {
            covariance: nested(covariance),
            correlation: nested(&correlation),
            rank,
            ellipsoid_factor: if rank == 0 {
                0.0
            } else {
                chi_squared_quantile(probability, rank as f64).sqrt()
            },
            box_factor: normal_quantile(1.0 - (1.0 - probability) / (2.0 * centre.len() as f64)),
            centre,
        })
    }

    /// With factors that hold the stated share of the draws (7.7.2 and 7.7.3).
    pub fn of_draws(outputs: &[Vec<f64>], probability: f64) -> Option<Self> {
        let centre: Vec<_> = outputs
            .iter()
            .map(|draws| statistics::mean(draws))
            .collect();
        let covariance = matrix::covariance_matrix(outputs);
        let region = Self::gaussian(centre.clone(), &covariance, probability)?;
        let whitening = Whitening::new(centre, &covariance, SINGULAR);
        let count = outputs[0].len();
        let chunk = |start: usize| {
            Array2::from_shape_fn(
                (CHUNK.min(count - start), outputs.len()),
                |(row, output)| outputs[output][start + row],
            )
        };
        let distances = (0..count)
            .step_by(CHUNK)
            .flat_map(|start| whitening.distances(chunk(start).view()))
            .collect();
        // `max` passes over the NaN of an output that does not vary.
        let farthest = |row: usize| {
            (0..outputs.len())
                .map(|j| (outputs[j][row] - region.centre[j]).abs() / covariance[[j, j]].sqrt())
                .fold(0.0, f64::max)
        };
        let box_factor = quantile(&sorted((0..count).map(farthest).collect()), probability);
        Some(Self {
            ellipsoid_factor: quantile(&sorted(distances), probability),
            box_factor,
            ..region
        })
    }
}
