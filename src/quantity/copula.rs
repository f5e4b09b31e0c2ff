//! The Gaussian copula, solved so that draws of any shape have a stated Pearson correlation.

use super::Distribution;
use super::probability::{bisect, normal_density};
use statrs::function::gamma::ln_gamma;
use std::collections::HashMap;

/// Normal scores beyond this occur once in 10¹¹ draws.
const REACH: f64 = 7.0;
/// The steps of a marginal's table, fine enough for linear interpolation.
const STEPS: usize = 4096;
const STEP: f64 = 2.0 * REACH / STEPS as f64;
/// The terms of an expansion; those after them are negligible for the smooth shapes.
const HERMITE_TERMS: usize = 80;

/// A distribution as a function of a standard normal score. It is tabulated because some
/// quantiles take an iteration each.
#[derive(Debug, Clone)]
pub struct Marginal {
    pub shape: Distribution,
    table: Vec<f64>,
}

impl Marginal {
    pub fn new(shape: Distribution) -> Self {
        Self {
            shape,
            table: (0..=STEPS)
                .map(|i| shape.at_normal_score(i as f64 * STEP - REACH))
                .collect(),
        }
    }

    pub fn at(&self, z: f64) -> f64 {
        let position = ((z + REACH) / STEP).clamp(0.0, STEPS as f64);
        let i = (position as usize).min(STEPS - 1);
        match self.shape {
            Distribution::Poisson { .. } => self.table[position.round() as usize],
            _ => self.table[i] + (self.table[i + 1] - self.table[i]) * (position - i as f64),
        }
    }

    /// The coefficients in orthonormal Hermite polynomials, from degree 1, scaled to unit variance.
    /// A shape without a variance has no Pearson correlation, and counts as normal.
    pub fn expansion(&self) -> Expansion {
        if self.shape == Distribution::Normal || self.shape.standard_deviation().is_none() {
            return Expansion(vec![1.0]);
        }
        let mut coefficients = vec![0.0; HERMITE_TERMS];
        for (i, x) in self.table.iter().enumerate() {
            let z = i as f64 * STEP - REACH;
            let mut previous = 1.0;
            let mut current = z;
            for (k, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += x * current * normal_density(z);
                let degree = k as f64 + 1.0;
                let next = (z * current - degree.sqrt() * previous) / (degree + 1.0).sqrt();
                previous = current;
                current = next;
            }
        }
        let length = coefficients.iter().map(|c| c * c).sum::<f64>().sqrt();
        Expansion(coefficients.iter().map(|c| c / length).collect())
    }
}

/// The Hermite coefficients of a marginal.
#[derive(Debug, Clone)]
pub struct Expansion(Vec<f64>);

impl Expansion {
    /// For a normal score divided by an independent √(χ²/ν), as the members of a series are.
    pub fn of_t_mixture(dof: f64) -> Self {
        let ratio =
            || (0.5 * dof - 1.0).sqrt() * (ln_gamma(0.5 * (dof - 1.0)) - ln_gamma(0.5 * dof)).exp();
        Self(vec![if dof > 2.0 { ratio() } else { 1.0 }])
    }

    /// The Pearson correlation of the draws when their normal scores have correlation `rho`
    /// (Mehler's formula).
    pub fn pearson(&self, other: &Self, rho: f64) -> f64 {
        self.0
            .iter()
            .zip(&other.0)
            .rev()
            .fold(0.0, |sum, (a, b)| (sum + a * b) * rho)
    }

    /// The correlation of normal scores that comes closest to the Pearson correlation `r`.
    pub fn solve(&self, other: &Self, r: f64) -> f64 {
        bisect([-1.0, 1.0], |rho| self.pearson(other, rho) >= r)
    }
}

/// What a source's expansion follows from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Marginal(Distribution),
    Series { dof: f64 },
}

/// The expansions of many sources, which are mostly of a few kinds and have a few values of r.
/// Each is known by its index, and nothing is worked out twice.
#[derive(Debug, Default)]
pub struct Expansions {
    known: Vec<(Kind, Expansion)>,
    /// By the pair and the bits of the argument.
    solved: HashMap<([usize; 2], u64), f64>,
    reached: HashMap<([usize; 2], u64), f64>,
}

impl Expansions {
    fn index(&mut self, kind: Kind, expand: impl FnOnce() -> Expansion) -> usize {
        let found = self.known.iter().position(|(known, _)| *known == kind);
        found.unwrap_or_else(|| {
            self.known.push((kind, expand()));
            self.known.len() - 1
        })
    }

    pub fn of_marginal(&mut self, marginal: &Marginal) -> usize {
        self.index(Kind::Marginal(marginal.shape), || marginal.expansion())
    }

    pub fn of_series(&mut self, dof: f64) -> usize {
        self.index(Kind::Series { dof }, || Expansion::of_t_mixture(dof))
    }

    pub fn solve(&mut self, pair: [usize; 2], r: f64) -> f64 {
        let [(_, first), (_, second)] = pair.map(|index| &self.known[index]);
        let entry = self.solved.entry((pair, r.to_bits()));
        *entry.or_insert_with(|| first.solve(second, r))
    }

    pub fn pearson(&mut self, pair: [usize; 2], rho: f64) -> f64 {
        let [(_, first), (_, second)] = pair.map(|index| &self.known[index]);
        let entry = self.reached.entry((pair, rho.to_bits()));
        *entry.or_insert_with(|| first.pearson(second, rho))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn matches_the_closed_forms_for_rectangular_and_log_normal_pairs() {
        let rectangular = Marginal::new(Distribution::Rectangular).expansion();
        let log_normal = Marginal::new(Distribution::LogNormal { sigma: 0.5 }).expansion();
        for r in [-0.6, 0.5, 0.95] {
            assert_near(
                rectangular.solve(&rectangular, r),
                2.0 * (std::f64::consts::PI * r / 6.0).sin(),
                1e-6,
            );
            assert_near(
                log_normal.solve(&log_normal, r),
                (r * 0.25f64.exp_m1()).ln_1p() / 0.25,
                1e-5,
            );
        }
    }
}
