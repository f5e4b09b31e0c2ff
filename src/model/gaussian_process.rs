//! The posterior of a Gaussian process: its mean, and the standard deviation of a new reading.

use super::Form;
use crate::quantity::cholesky::inverse_factor;
use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// The rows whose correlations with all points are held at one time.
const BATCH: usize = 256;
/// Where rounding leaves a matrix without a factor, its noise is raised tenfold, up to this often.
const MOST_RAISES: usize = 8;

/// The correlation of two values, as a function of the distance r in length scales.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kernel {
    /// (1 + t + t²/3)·exp(−t) with t = √5·r: Matérn's, of order 5/2.
    Matern,
    /// exp(−r²/2): the radial basis function.
    Rbf,
}

impl Kernel {
    pub const NAMED: [(&str, Self); 2] = [("matern", Self::Matern), ("rbf", Self::Rbf)];

    /// −2·dk/d(r²), from r² and the correlation k there.
    pub fn steepness(self, squared: f64, correlation: f64) -> f64 {
        match self {
            Self::Rbf => correlation,
            Self::Matern => {
                let t = (5.0 * squared).sqrt();
                correlation * 5.0 * (1.0 + t) / (3.0 + 3.0 * t + t * t)
            }
        }
    }

    /// Replaces squared distances by correlations.
    pub fn correlations(self, mut squared: Array2<f64>) -> Array2<f64> {
        if let Some(values) = squared.as_slice_memory_order_mut() {
            correlate(self, values);
        }
        squared
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn correlate(kernel: Kernel, values: &mut [f64]) {
    match kernel {
        Kernel::Rbf => values.iter_mut().for_each(|v| *v = decay(0.5 * *v)),
        Kernel::Matern => values.iter_mut().for_each(|v| {
            let t = (5.0 * *v).sqrt();
            *v = (1.0 + t + t * t * (1.0 / 3.0)) * decay(t);
        }),
    }
}

/// exp(−x) for x ≥ 0, without a call or a branch, so that a loop over it uses vector instructions.
#[inline(always)]
fn decay(x: f64) -> f64 {
    /// Beyond this the result is as good as 0, and products of results would become subnormal.
    const LARGEST: f64 = 100.0;
    /// Adding 1.5·2⁵² rounds to a whole number, and leaves it in the lowest bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    /// The Taylor series reaches double precision for arguments up to ln(2)/2.
    const TERMS: u8 = 12;
    let exponent = -x.min(LARGEST);
    let rounded = exponent * std::f64::consts::LOG2_E + ROUNDER;
    let rest = exponent - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let mut series = 1.0;
    let mut term = TERMS;
    while term > 0 {
        series = 1.0 + series * (rest * (1.0 / f64::from(term)));
        term -= 1;
    }
    f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_squared_differences(sums: &mut [f64], value: f64, others: &[f64]) {
    for (sum, other) in sums.iter_mut().zip(others) {
        *sum += (value - other) * (value - other);
    }
}

/// Places in the space of the inputs, counted in length scales.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Points {
    /// Each input's length scale.
    pub lengths: Array1<f64>,
    /// A row for each input, and a column for each point.
    pub coordinates: Array2<f64>,
}

impl Points {
    pub fn new(rows: ArrayView2<f64>, lengths: Array1<f64>) -> Self {
        let coordinate = |(input, row): (usize, usize)| rows[[row, input]] / lengths[input];
        Self {
            coordinates: Array2::from_shape_fn((rows.ncols(), rows.nrows()), coordinate),
            lengths,
        }
    }

    pub fn count(&self) -> usize {
        self.coordinates.ncols()
    }

    /// A row of squared distances to these points, for each column of `coordinates`.
    pub fn squared_distances(&self, coordinates: ArrayView2<f64>) -> Array2<f64> {
        let mut squared = Array2::zeros((coordinates.ncols(), self.count()));
        for (place, mut sums) in coordinates.columns().into_iter().zip(squared.rows_mut()) {
            let sums = sums.as_slice_mut().unwrap_or_default();
            for (&value, others) in place.iter().zip(self.coordinates.rows()) {
                add_squared_differences(sums, value, others.to_slice().unwrap_or_default());
            }
        }
        squared
    }
}

/// The inverse Cholesky factor of `correlations` with noise on their diagonal.
#[derive(Debug)]
pub struct Whitener {
    pub matrix: Array2<f64>,
    /// The noise that was needed, as a share of the process's variance.
    pub noise: f64,
}

impl Whitener {
    pub fn new(correlations: &Array2<f64>, least_noise: f64) -> Option<Self> {
        let noises = std::iter::successors(Some(least_noise), |noise| Some(10.0 * noise));
        noises.take(MOST_RAISES).find_map(|noise| {
            let mut noisy = correlations.clone();
            noisy.diag_mut().mapv_inplace(|own| own + noise);
            inverse_factor(noisy).map(|matrix| Self { matrix, noise })
        })
    }

    fn of_points(kernel: Kernel, points: &Points, noise: f64) -> Option<Self> {
        let squared = points.squared_distances(points.coordinates.view());
        Self::new(&kernel.correlations(squared), noise)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct GaussianProcess {
    kernel: Kernel,
    points: Points,
    /// Each point's weight in the posterior mean.
    weights: Array1<f64>,
    /// The prior's mean and variance.
    mean: f64,
    variance: f64,
    /// The variance of a reading about the process, as a share of `variance`.
    noise: f64,
    /// It grows with the square of the points, so it is made again instead of being saved.
    #[serde(skip)]
    whitener: OnceLock<Option<Whitener>>,
}

impl GaussianProcess {
    /// The process given `targets` at `points`, with the variance that makes them most likely.
    pub fn posterior(
        kernel: Kernel,
        points: Points,
        noise: f64,
        targets: ArrayView1<f64>,
    ) -> Option<Self> {
        let whitener = Whitener::of_points(kernel, &points, noise)?;
        let mean = targets.mean()?;
        let whitened = whitener.matrix.dot(&(&targets - mean));
        Some(Self {
            kernel,
            weights: whitened.dot(&whitener.matrix),
            mean,
            variance: whitened.dot(&whitened) / points.count() as f64,
            noise: whitener.noise,
            points,
            whitener: OnceLock::from(Some(whitener)),
        })
    }

    /// A row for each of `rows`, and a column for each point.
    fn correlations(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        let places = &rows / &self.points.lengths;
        (self.kernel).correlations(self.points.squared_distances(places.t()))
    }
}

impl Form for GaussianProcess {
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let value = |row| self.mean + self.correlations(row).row(0).dot(&self.weights);
        vec![scaled.axis_chunks_iter(Axis(0), 1).map(value).collect()]
    }

    /// That of a new reading, so with the noise: it is compared with errors against references.
    fn standard_deviations(&self, scaled: ArrayView2<f64>) -> Option<Vec<f64>> {
        let remade = || Whitener::of_points(self.kernel, &self.points, self.noise);
        let whitener = self.whitener.get_or_init(remade).as_ref()?;
        let mut deviations = Vec::with_capacity(scaled.nrows());
        for batch in scaled.axis_chunks_iter(Axis(0), BATCH) {
            let whitened = self.correlations(batch).dot(&whitener.matrix.t());
            deviations.extend(whitened.rows().into_iter().map(|row| {
                let unexplained = (1.0 - row.dot(&row)).max(0.0);
                (self.variance * (unexplained + self.noise)).sqrt()
            }));
        }
        Some(deviations)
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        self.points.lengths.len() == inputs
            && self.points.coordinates.dim() == (inputs, self.weights.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn the_decay_is_the_exponential_function() {
        for x in (0..2000).map(|step| f64::from(step) * 0.0497) {
            assert_near(decay(x) / (-x).exp(), 1.0, 2e-14);
        }
    }
}
