//! The shapes of probability distributions (JCGM 101, 6.4).

use super::Generator;
use super::probability::{bisect, gamma_tail, normal_cdf, t_quantile, threshold};
use crate::Result;
use crate::error::bail;
use rand::RngExt;
use rand_distr::{Distribution as _, Exp1, Gamma, Poisson, StandardNormal, StudentT};
use serde::{Deserialize, Serialize};
use std::f64::consts::{PI, SQRT_2};

/// A distribution reduced to expectation 0 and standard deviation 1. The exception is `T`, which
/// has scale 1: multiplied by u it is the scaled and shifted t of JCGM 101, 6.4.9.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Normal,
    Rectangular,
    Triangular,
    /// `beta` is the width of the top over that of the base (6.4.4).
    Trapezoidal {
        beta: f64,
    },
    /// A rectangle whose half-width is itself uncertain by the fraction `inexactness` (6.4.3).
    CurvilinearTrapezoidal {
        inexactness: f64,
    },
    Arcsine,
    T {
        dof: f64,
    },
    Exponential,
    Gamma {
        shape: f64,
    },
    /// `sigma` is the standard deviation of the logarithm.
    LogNormal {
        sigma: f64,
    },
    Poisson {
        mean: f64,
    },
}

impl Distribution {
    /// The t distribution, or its limit when `dof` is infinite.
    pub fn t(dof: f64) -> Self {
        if dof.is_finite() {
            Self::T { dof }
        } else {
            Self::Normal
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Rectangular => "rectangular",
            Self::Triangular => "triangular",
            Self::Trapezoidal { .. } => "trapezoidal",
            Self::CurvilinearTrapezoidal { .. } => "curvilinear trapezoidal",
            Self::Arcsine => "arcsine",
            Self::T { .. } => "t",
            Self::Exponential => "exponential",
            Self::Gamma { .. } => "gamma",
            Self::LogNormal { .. } => "log-normal",
            Self::Poisson { .. } => "Poisson",
        }
    }

    /// The half-width in standard deviations, for the distributions that have one.
    pub fn divisor(self) -> Option<f64> {
        match self {
            Self::Rectangular => Some(3f64.sqrt()),
            Self::Triangular => Some(6f64.sqrt()),
            Self::Trapezoidal { beta } => Some((6.0 / (1.0 + beta * beta)).sqrt()),
            Self::CurvilinearTrapezoidal { inexactness: d } => {
                Some((1.0 / 3.0 + d * d / 9.0).sqrt().recip())
            }
            Self::Arcsine => Some(SQRT_2),
            _ => None,
        }
    }

    /// The least and the greatest draw that there can be.
    pub fn support(self) -> [f64; 2] {
        let reach = self.divisor().unwrap_or(f64::MAX);
        match self {
            Self::CurvilinearTrapezoidal { inexactness } => {
                [-1.0, 1.0].map(|side| side * reach * (1.0 + inexactness))
            }
            Self::Exponential => [-1.0, reach],
            Self::Gamma { shape: mean } | Self::Poisson { mean } => [-mean.sqrt(), reach],
            Self::LogNormal { sigma } => [-(sigma * sigma).exp_m1().sqrt().recip(), reach],
            _ => [-reach, reach],
        }
    }

    /// The standard deviation of the draws. A t with two degrees of freedom or fewer has none.
    pub fn standard_deviation(self) -> Option<f64> {
        match self {
            Self::T { dof } => (dof > 2.0).then(|| (dof / (dof - 2.0)).sqrt()),
            _ => Some(1.0),
        }
    }

    /// Fills `draws` with independent draws.
    pub fn fill(self, draws: &mut [f64], rng: &mut Generator) -> Result<()> {
        fn each(draws: &mut [f64], mut draw: impl FnMut() -> f64) {
            for slot in draws.iter_mut() {
                *slot = draw();
            }
        }
        fn valid<D, E>(made: Result<D, E>, shape: Distribution) -> Result<D> {
            let Ok(made) = made else {
                bail!("cannot draw from {shape:?}: a parameter is out of range")
            };
            Ok(made)
        }
        let a = self.divisor().unwrap_or(1.0);
        let unit = |rng: &mut Generator| 2.0 * rng.random::<f64>() - 1.0;
        match self {
            Self::Normal => each(draws, || rng.sample(StandardNormal)),
            Self::Rectangular => {
                // A local copy of the generator stays in registers, which is quicker.
                let mut own = rng.clone();
                // The same numbers as `a * unit()`, with less floating-point arithmetic.
                const HALF_RANGE: i64 = 1 << 52;
                let step = a / HALF_RANGE as f64;
                each(draws, || {
                    let top_53_bits = (own.random::<u64>() >> 11) as i64;
                    step * (top_53_bits - HALF_RANGE) as f64
                });
                *rng = own;
            }
            Self::Triangular => each(draws, || a * 0.5 * (unit(rng) + unit(rng))),
            Self::Trapezoidal { beta } => each(draws, || {
                a * 0.5 * ((1.0 + beta) * unit(rng) + (1.0 - beta) * unit(rng))
            }),
            Self::CurvilinearTrapezoidal { inexactness } => {
                each(draws, || a * (1.0 + inexactness * unit(rng)) * unit(rng))
            }
            Self::Arcsine => each(draws, || a * (PI * unit(rng)).sin()),
            Self::Exponential => each(draws, || rng.sample::<f64, _>(Exp1) - 1.0),
            Self::LogNormal { .. } => {
                each(draws, || self.at_normal_score(rng.sample(StandardNormal)))
            }
            Self::T { dof } => {
                let t = valid(StudentT::new(dof), self)?;
                each(draws, || t.sample(rng));
            }
            Self::Gamma { shape } => {
                let gamma = valid(Gamma::new(shape, 1.0), self)?;
                each(draws, || (gamma.sample(rng) - shape) / shape.sqrt());
            }
            Self::Poisson { mean } => {
                let poisson = valid(Poisson::new(mean), self)?;
                each(draws, || (poisson.sample(rng) - mean) / mean.sqrt());
            }
        }
        Ok(())
    }

    /// The quantile with the same probability as the standard normal value `z`.
    pub fn at_normal_score(self, z: f64) -> f64 {
        // Beyond this shape the series for the incomplete gamma function is slow, and the first
        // Cornish-Fisher term is exact to 1e-5.
        const NEARLY_NORMAL: f64 = 1e5;
        // The probabilities above z, and beyond it on its own side.
        let above = normal_cdf(-z);
        let tail = normal_cdf(-z.abs());
        let symmetric = |magnitude: f64| (self.divisor().unwrap_or(1.0) * magnitude).copysign(z);
        match self {
            Self::Normal => z,
            Self::Rectangular => symmetric(1.0 - 2.0 * tail),
            Self::Triangular => Self::Trapezoidal { beta: 0.0 }.at_normal_score(z),
            Self::Trapezoidal { beta } if 2.0 * tail * (1.0 + beta) < 1.0 - beta => {
                symmetric(1.0 - (2.0 * tail * (1.0 - beta * beta)).sqrt())
            }
            Self::Trapezoidal { beta } => symmetric((0.5 - tail) * (1.0 + beta)),
            Self::CurvilinearTrapezoidal { inexactness: d } => {
                let beyond = |x: f64| {
                    let from = x.max(1.0 - d);
                    (1.0 + d - from - x * ((1.0 + d) / from).ln()) / (4.0 * d)
                };
                symmetric(bisect([0.0, 1.0 + d], |x| beyond(x) <= tail))
            }
            Self::Arcsine => symmetric((PI * tail).cos()),
            Self::T { dof } => symmetric(-t_quantile(tail, dof)),
            Self::Exponential => -above.ln() - 1.0,
            Self::LogNormal { sigma } => {
                (sigma * z - 0.5 * sigma * sigma).exp_m1() / (sigma * sigma).exp_m1().sqrt()
            }
            Self::Gamma { shape } if shape > NEARLY_NORMAL => {
                z + (z * z - 1.0) / (3.0 * shape.sqrt())
            }
            Self::Gamma { shape } => {
                (threshold(|x| gamma_tail(shape, x) <= above) - shape) / shape.sqrt()
            }
            Self::Poisson { mean } if mean > NEARLY_NORMAL => {
                z + (z * z - 1.0) / (6.0 * mean.sqrt())
            }
            Self::Poisson { mean } => {
                let reached = |k: f64| gamma_tail(k.floor() + 1.0, mean) >= 1.0 - above;
                // Ten standard deviations out, and further for the long tail of a small mean.
                let unreachable = mean + 10.0 * mean.sqrt() + 40.0;
                let count = bisect([0.0, unreachable], reached).round();
                (count - mean) / mean.sqrt()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Distribution::*;
    use crate::quantity::{Seed, probability::normal_cdf, statistics::*};
    use crate::testing::assert_near;

    /// Draws and quantiles are derived separately, so each checks the other.
    #[test]
    fn draws_are_standardised_and_follow_the_quantiles() {
        for shape in [
            Normal,
            Rectangular,
            Triangular,
            Trapezoidal { beta: 0.4 },
            CurvilinearTrapezoidal { inexactness: 0.6 },
            Arcsine,
            T { dof: 9.0 },
            Exponential,
            Gamma { shape: 2.5 },
            Gamma { shape: 1e7 },
            LogNormal { sigma: 0.4 },
            Poisson { mean: 6.0 },
        ] {
            let mut draws = vec![0.0; 400_000];
            shape.fill(&mut draws, &mut Seed(1).generator()).unwrap();
            assert_near(mean(&draws), 0.0, 0.007);
            assert_near(
                standard_deviation(&draws),
                shape.standard_deviation().unwrap(),
                0.01,
            );
            let draws = sorted(draws);
            for z in [-2.0, -0.7, 0.1, 0.9, 2.0] {
                assert_near(
                    quantile(&draws, normal_cdf(z)),
                    shape.at_normal_score(z),
                    0.03,
                );
            }
        }
    }
}
