//! The marginal likelihood of a Gaussian process, and its maximum.
//!
//! With the correlations R, noise included, the best variance is s² = yᵀR⁻¹y/n. What is left to
//! minimise is n/2·ln s² + ½·ln|R|, whose slope along θ is ½·tr((R⁻¹ − ααᵀ/s²)·∂R/∂θ), α = R⁻¹y.

use super::Lengths;
use crate::model::gaussian_process::{Kernel, Points, Whitener};
use ndarray::{Array1, Array2, Axis, Zip, s};

/// The noise as a share of the process's variance. Less would be lost in the factor's rounding.
const LEAST_NOISE: f64 = 1e-9;
const FIRST_NOISE: f64 = 0.05;
const MOST_NOISE: f64 = 1e3;
/// The standard deviation of the prior on a length scale's logarithm. It matters with few rows.
const PRIOR_WIDTH: f64 = 2.5;
const MOST_STEPS: usize = 60;
/// The search ends when so many steps together have gained less than this in log likelihood.
const PATIENCE: usize = 6;
const LEAST_GAIN: f64 = 0.2;
/// A parameter's stride grows while its slope keeps its sign, and shrinks when that changes.
const FIRST_STRIDE: f64 = 0.4;
const LONGEST_STRIDE: f64 = 1.5;
const GROWTH: f64 = 1.3;
const SHRINKAGE: f64 = 0.5;

#[derive(Debug)]
pub struct Hyperparameters {
    pub lengths: Array1<f64>,
    pub noise: f64,
}

/// Its parameters are logarithms: of the noise, and then of the length scales over `usual_lengths`.
#[derive(Debug)]
pub struct Likelihood {
    kernel: Kernel,
    lengths: Lengths,
    inputs: Array2<f64>,
    targets: Array1<f64>,
    /// At these, two rows are about one length scale apart.
    usual_lengths: Array1<f64>,
}

/// The negative logarithm of likelihood times prior, and its slope along each parameter.
#[derive(Debug)]
struct Cost {
    value: f64,
    slopes: Array1<f64>,
}

impl Likelihood {
    pub fn new(
        kernel: Kernel,
        lengths: Lengths,
        inputs: Array2<f64>,
        targets: Array1<f64>,
    ) -> Self {
        let total_variance = inputs.var_axis(Axis(0), 0.0).sum();
        let usual = if total_variance > 0.0 {
            total_variance.sqrt()
        } else {
            1.0
        };
        Self {
            kernel,
            lengths,
            usual_lengths: Array1::from_elem(inputs.ncols(), usual),
            targets: &targets - targets.mean().unwrap_or(0.0),
            inputs,
        }
    }

    fn at(&self, parameters: &Array1<f64>) -> Hyperparameters {
        Hyperparameters {
            // A shared factor is broadcast.
            lengths: &self.usual_lengths * &parameters.slice(s![1..]).exp(),
            noise: parameters[0].exp(),
        }
    }

    fn cost(&self, parameters: &Array1<f64>) -> Option<Cost> {
        let Hyperparameters { lengths, noise } = self.at(parameters);
        let points = Points::new(self.inputs.view(), lengths);
        let places = &points.coordinates;
        let squared = points.squared_distances(places.view());
        let correlations = self.kernel.correlations(squared.clone());
        let whitener = Whitener::new(&correlations, noise)?;
        let whitened = whitener.matrix.dot(&self.targets);
        let count = self.targets.len() as f64;
        let variance = whitened.dot(&whitened) / count;
        let alpha = whitened.dot(&whitener.matrix);

        let mut weights = whitener.matrix.t().dot(&whitener.matrix);
        for (mut row, &own) in weights.rows_mut().into_iter().zip(&alpha) {
            row.scaled_add(-own / variance, &alpha);
        }
        let along_noise = 0.5 * whitener.noise * weights.diag().sum();
        Zip::from(&mut weights)
            .and(&squared)
            .and(&correlations)
            .for_each(|weight, &r2, &k| *weight *= self.kernel.steepness(r2, k));
        let along_lengths = match self.lengths {
            Lengths::Shared => Array1::from_elem(1, 0.5 * (&weights * &squared).sum()),
            // ½·Σᵢⱼ wᵢⱼ·(xᵢ − xⱼ)² = Σᵢ xᵢ²·Σⱼ wᵢⱼ − xᵀ·w·x
            Lengths::Each => {
                places.pow2().dot(&weights.sum_axis(Axis(1)))
                    - (places.dot(&weights) * places).sum_axis(Axis(1))
            }
        };

        let departures = &parameters.slice(s![1..]) / PRIOR_WIDTH;
        let value = 0.5 * count * variance.ln() - whitener.matrix.diag().ln().sum()
            + 0.5 * departures.dot(&departures);
        let along_lengths = along_lengths + departures / PRIOR_WIDTH;
        let slopes = std::iter::once(along_noise).chain(along_lengths).collect();
        value.is_finite().then_some(Cost { value, slopes })
    }

    /// By resilient propagation, which uses only the slopes' signs and so needs no line search.
    pub fn maximum(&self) -> Hyperparameters {
        let count = match self.lengths {
            Lengths::Each => 1 + self.inputs.ncols(),
            Lengths::Shared => 2,
        };
        let mut parameters = Array1::zeros(count);
        parameters[0] = FIRST_NOISE.ln();
        let mut strides = vec![FIRST_STRIDE; count];
        let mut last_slopes = vec![0.0; count];
        let mut best = parameters.clone();
        let mut least_costs = vec![f64::INFINITY];
        for step in 0..MOST_STEPS {
            let Some(cost) = self.cost(&parameters) else {
                break;
            };
            if cost.value < least_costs[step] {
                best.assign(&parameters);
            }
            let least = cost.value.min(least_costs[step]);
            least_costs.push(least);
            if step >= PATIENCE && least_costs[step + 1 - PATIENCE] - least < LEAST_GAIN {
                break;
            }
            for (i, &slope) in cost.slopes.iter().enumerate() {
                let agreement = slope * last_slopes[i];
                if agreement > 0.0 {
                    strides[i] = (strides[i] * GROWTH).min(LONGEST_STRIDE);
                } else if agreement < 0.0 {
                    strides[i] *= SHRINKAGE;
                }
                last_slopes[i] = slope;
                parameters[i] -= strides[i] * slope.signum();
            }
            parameters[0] = parameters[0].clamp(LEAST_NOISE.ln(), MOST_NOISE.ln());
        }
        self.at(&best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, noise};
    use ndarray::array;

    #[test]
    fn the_slopes_are_those_of_the_cost() {
        let inputs = Array2::from_shape_vec((40, 2), noise(80, 1)).unwrap();
        let targets = inputs.column(0).sin() + 0.1 * Array1::from(noise(40, 2));
        for (kernel, lengths, parameters) in [
            (Kernel::Matern, Lengths::Each, array![-3.0, 0.3, -0.4]),
            (Kernel::Rbf, Lengths::Each, array![-2.0, -0.5, 0.6]),
            (Kernel::Matern, Lengths::Shared, array![-3.0, 0.3]),
        ] {
            let likelihood = Likelihood::new(kernel, lengths, inputs.clone(), targets.clone());
            let slopes = likelihood.cost(&parameters).unwrap().slopes;
            for (i, &slope) in slopes.iter().enumerate() {
                let moved = |step: f64| {
                    let mut moved = parameters.clone();
                    moved[i] += step;
                    likelihood.cost(&moved).unwrap().value
                };
                assert_near(slope, (moved(1e-5) - moved(-1e-5)) / 2e-5, 1e-5);
            }
        }
    }
}
