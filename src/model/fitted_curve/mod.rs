//! A line or polynomial that is fitted to points by least squares (JCGM 100, H.3).

mod function;

pub use function::{CurveFunction, Direction};

use crate::Result;
use crate::error::{bail, counted};
use crate::quantity::probability::{f_tail, gamma_tail};
use crate::quantity::statistics::sorted;
use nalgebra::{DMatrix, DVector};

/// A higher degree follows the scatter, and its powers are hard to tell apart.
pub const HIGHEST_DEGREE: usize = 8;
/// A pivot below this share of the largest means that the points cannot tell two powers apart.
const SINGULAR: f64 = 1e-12;
/// Residuals below this share of the largest y are rounding.
const ROUNDING: f64 = 1e-13;
/// The slope's sign is tested at the ends of this many pieces of the range.
const PIECES: u16 = 1000;

/// What is known of the errors in y.
#[derive(Debug, Clone)]
pub enum Weighting {
    /// Their variances are in inverse proportion to these weights, and the residuals give the scale.
    Relative(Vec<f64>),
    /// Their standard uncertainties.
    Known(Vec<f64>),
}

/// The points, and the form of the curve through them.
#[derive(Debug, Clone)]
pub struct CurveData {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub weighting: Weighting,
    pub degree: usize,
    pub through_zero: bool,
}

/// y = Σ bⱼ tʲ in t = (x − centre)/reach, which stays well conditioned far from x = 0. The errors
/// of b are `loadings` times independent, standardised parameters.
#[derive(Debug, Clone)]
pub struct FittedCurve {
    centre: f64,
    reach: f64,
    coefficients: DVector<f64>,
    loadings: DMatrix<f64>,
    /// The least and the greatest x.
    pub range: [f64; 2],
    /// The weighted sum of the squared residuals.
    pub chi_squared: f64,
    /// The points less the parameters.
    pub residual_dof: f64,
    /// The standard deviation of a point of weight 1; none if the uncertainties were known.
    pub scatter: Option<f64>,
}

/// The same curve as Σ aⱼ (x − origin)ʲ.
#[derive(Debug)]
pub struct Expansion {
    pub coefficients: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl CurveData {
    fn first_power(&self) -> usize {
        usize::from(self.through_zero)
    }

    fn parameters(&self) -> usize {
        self.degree + 1 - self.first_power()
    }

    fn check_count(&self) -> Result<()> {
        let parameters = self.parameters();
        let mut distinct = sorted(self.x.clone());
        distinct.dedup();
        distinct.retain(|&x| !self.through_zero || x != 0.0);
        if distinct.len() < parameters {
            bail!(
                "the curve has {}, and `x` only {}; add points, or lower `degree`",
                counted(parameters, "parameter"),
                counted(distinct.len(), "useful value")
            );
        }
        if self.x.len() == parameters && matches!(self.weighting, Weighting::Relative(_)) {
            bail!(
                "the curve has as many parameters as points, so no scatter shows; add points, \
                 lower `degree`, or state the points' `u`"
            );
        }
        Ok(())
    }

    pub fn fit(&self) -> Result<FittedCurve> {
        self.check_count()?;
        let low = self.x.iter().copied().fold(f64::INFINITY, f64::min);
        let high = self.x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let centre = if self.through_zero {
            0.0
        } else {
            low.midpoint(high)
        };
        let reach = (high - centre).max(centre - low);
        let root_weight = |i: usize| match &self.weighting {
            Weighting::Relative(weights) => weights[i].sqrt(),
            Weighting::Known(u) => u[i].recip(),
        };
        let points = self.x.len();
        let design = DMatrix::from_fn(points, self.parameters(), |i, j| {
            root_weight(i) * ((self.x[i] - centre) / reach).powi((j + self.first_power()) as i32)
        });
        let observed = DVector::from_fn(points, |i, _| root_weight(i) * self.y[i]);
        let (q, r) = design.clone().qr().unpack();
        let is_regular = r.diagonal().amin() > SINGULAR * r.diagonal().amax();
        let identity = DMatrix::identity(self.parameters(), self.parameters());
        let Some(inverse) = r.solve_upper_triangular(&identity).filter(|_| is_regular) else {
            bail!("the points cannot tell the curve's terms apart; spread `x`, or lower `degree`");
        };
        let coefficients = &inverse * (q.transpose() * &observed);
        let residuals = &observed - design * &coefficients;
        let is_exact = residuals.amax() <= ROUNDING * observed.amax();
        let chi_squared = if is_exact {
            0.0
        } else {
            residuals.norm_squared()
        };
        if !chi_squared.is_finite() {
            bail!("the points are too large to be squared; state them in a larger unit");
        }
        let residual_dof = (points - self.parameters()) as f64;
        let scatter = matches!(self.weighting, Weighting::Relative(_))
            .then(|| (chi_squared / residual_dof).sqrt());
        let loadings = inverse * scatter.unwrap_or(1.0);
        Ok(FittedCurve {
            centre,
            reach,
            coefficients: coefficients.insert_rows(0, self.first_power(), 0.0),
            loadings: loadings.insert_rows(0, self.first_power(), 0.0),
            range: [low, high],
            chi_squared,
            residual_dof,
            scatter,
        })
    }

    /// The probability that chance gives so poor a fit: by χ² where the uncertainties are known,
    /// and otherwise by the F test of one more power. None where the points are too few to tell.
    pub fn lack_of_fit(&self, fitted: &FittedCurve) -> Option<f64> {
        if fitted.chi_squared == 0.0 {
            return None;
        }
        if fitted.scatter.is_none() {
            return Some(gamma_tail(
                fitted.residual_dof / 2.0,
                fitted.chi_squared / 2.0,
            ));
        }
        let higher = Self {
            degree: self.degree + 1,
            ..self.clone()
        };
        let higher = higher.fit().ok()?;
        let gain = (fitted.chi_squared - higher.chi_squared).max(0.0);
        let ratio = gain / (higher.chi_squared / higher.residual_dof);
        Some(f_tail(ratio, 1.0, higher.residual_dof))
    }
}

/// The derivative of this `order` of Σ bⱼ tʲ.
fn derivative(coefficients: &[f64], t: f64, order: usize) -> f64 {
    let terms = coefficients.iter().enumerate().skip(order).rev();
    terms.fold(0.0, |sum, (power, b)| {
        let falling: usize = (power + 1 - order..=power).product();
        sum * t + falling as f64 * b
    })
}

impl FittedCurve {
    pub fn parameters(&self) -> usize {
        self.loadings.ncols()
    }

    /// Those of its uncertainty.
    pub fn dof(&self) -> f64 {
        self.scatter.map_or(f64::INFINITY, |_| self.residual_dof)
    }

    fn scaled(&self, x: f64) -> f64 {
        (x - self.centre) / self.reach
    }

    /// The derivative by x of this `order`, of the polynomial in t with these coefficients.
    fn by_x(&self, coefficients: &[f64], x: f64, order: usize) -> f64 {
        derivative(coefficients, self.scaled(x), order) / self.reach.powi(order as i32)
    }

    /// How that derivative of the curve moves with each parameter.
    fn by_parameters(&self, x: f64, order: usize) -> impl Iterator<Item = f64> {
        let columns = self.loadings.as_slice().chunks(self.loadings.nrows());
        columns.map(move |column| self.by_x(column, x, order))
    }

    pub fn at(&self, x: f64) -> f64 {
        self.by_x(self.coefficients.as_slice(), x, 0)
    }

    /// The standard uncertainty of the curve at `x` (H.3.4).
    pub fn u_at(&self, x: f64) -> f64 {
        self.by_parameters(x, 0).fold(0.0, f64::hypot)
    }

    /// Whether each y in its range has one x.
    pub fn is_monotonic(&self) -> bool {
        let [low, high] = self.range;
        let x = |piece| low + (high - low) * f64::from(piece) / f64::from(PIECES);
        let slopes =
            || (0..=PIECES).map(|piece| self.by_x(self.coefficients.as_slice(), x(piece), 1));
        slopes().all(|slope| slope > 0.0) || slopes().all(|slope| slope < 0.0)
    }

    pub fn about(&self, origin: f64) -> Expansion {
        let count = self.coefficients.len();
        let factorial = |order: usize| (1..=order).product::<usize>() as f64;
        let coefficient =
            |order| self.by_x(self.coefficients.as_slice(), origin, order) / factorial(order);
        let loadings = DMatrix::from_fn(count, self.parameters(), |order, parameter| {
            let column = self.loadings.column(parameter);
            self.by_x(column.as_slice(), origin, order) / factorial(order)
        });
        Expansion {
            coefficients: DVector::from_fn(count, |order, _| coefficient(order)),
            covariance: &loadings * loadings.transpose(),
        }
    }
}

#[cfg(test)]
mod tests;
