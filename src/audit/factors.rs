//! The coverage factor of a reading, from the shares of its variance.

use super::Curve;
use super::curve::ModelBudget;
use super::scatter::Shape;
use crate::quantity::probability::{coverage_factor, t_quantile};
use crate::quantity::statistics::{interpolate, quotient};
use rayon::prelude::*;

/// Student's factors are tabulated in this many steps.
const STEPS: u32 = 100;
/// The errors' own factor is tabulated at these shares of the variance. It changes fastest near 1.
const SHARES: [f64; 11] = [0.0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0];

/// How a standard uncertainty becomes an expanded one (JCGM 100, 6.2.1).
#[derive(Debug, Clone, Copy)]
pub struct Expansion {
    pub k: f64,
    pub dof: f64,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    at: f64,
    value: f64,
}

/// A function of a number from 0 to 1, too slow to compute for every reading.
#[derive(Debug)]
struct Table(Vec<Entry>);

impl Table {
    fn of(places: &[f64], function: impl Fn(f64) -> f64 + Sync) -> Self {
        let entry = |&at: &f64| Entry {
            at,
            value: function(at),
        };
        Self(places.par_iter().map(entry).collect())
    }

    fn in_steps(function: impl Fn(f64) -> f64 + Sync) -> Self {
        let place = |step: u32| f64::from(step) / f64::from(STEPS);
        Self::of(&(0..=STEPS).map(place).collect::<Vec<_>>(), function)
    }

    fn at(&self, place: f64) -> f64 {
        let Self(entries) = self;
        interpolate(entries, place, |entry| (entry.at, entry.value))
    }
}

#[derive(Debug)]
enum Method {
    /// Student's factor by u_model's share of the variance, where u_model has fixed degrees of freedom.
    ByShare(Table),
    /// Student's factor, whose logarithm is tabulated against 1/dof.
    Student(Table),
    /// The errors' own factor by the scatter's share, widened as Student's is by drift's few degrees of freedom.
    Observed { by_share: Table, student: Table },
}

#[derive(Debug)]
pub struct CoverageFactors<'a> {
    curve: &'a Curve,
    probability: f64,
    method: Method,
    /// The factor of the distribution that `error_quantile` gives.
    plain: f64,
}

impl<'a> CoverageFactors<'a> {
    pub fn new(curve: &'a Curve, probability: f64) -> Self {
        let student =
            || Table::in_steps(|inverse| coverage_factor(probability, inverse.recip()).ln());
        let method = match curve.shape() {
            Some(shape) => Method::Observed {
                by_share: Table::of(&SHARES, |share| shape.coverage_factor(probability, share)),
                student: student(),
            },
            None if curve.error_model.is_some() || curve.drift.is_some() => {
                Method::Student(student())
            }
            None => Method::ByShare(Table::in_steps(|share| {
                coverage_factor(probability, curve.dof() / (share * share))
            })),
        };
        Self {
            curve,
            probability,
            method,
            plain: curve.error_quantile(0.5 + probability / 2.0),
        }
    }

    pub fn probability(&self) -> f64 {
        self.probability
    }

    /// For u_model combined with `u_other`, which is taken as normal.
    pub fn expansion(&self, budget: &ModelBudget, u_other: f64) -> Expansion {
        let dof = self.curve.effective_dof(budget, u_other);
        let fraction = |u: f64| quotient(u, u_other.hypot(budget.u()));
        let k = match &self.method {
            Method::ByShare(table) => table.at(fraction(budget.u()).powi(2)),
            Method::Student(table) => table.at(dof.recip()).exp(),
            Method::Observed { by_share, student } => {
                let of_drift = self.curve.inverse_dof_of_drift(fraction(budget.drift));
                let widening = (student.at(of_drift) - student.at(0.0)).exp();
                by_share.at(fraction(budget.scatter.u).powi(2)) * widening
            }
        };
        Expansion { k, dof }
    }

    /// What draws of `Curve::error_quantile` are multiplied by to be the model's error in a reading.
    pub fn scale_of_draws(&self, budget: &ModelBudget) -> f64 {
        match self.method {
            Method::ByShare(_) => budget.u(),
            _ => budget.u() * quotient(self.expansion(budget, 0.0).k, self.plain),
        }
    }
}

impl Curve {
    /// The standardised errors' own distribution, where there were enough to show it.
    pub fn shape(&self) -> Option<&Shape> {
        self.error_model.as_ref()?.shape.as_ref()
    }

    /// The quantile of the scatter's error over its standard uncertainty.
    pub fn error_quantile(&self, probability: f64) -> f64 {
        match self.shape() {
            Some(shape) => shape.quantile(probability),
            None => t_quantile(probability, self.dof()),
        }
    }
}
