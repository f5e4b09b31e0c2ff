//! The result that heads a budget: y, u, U and k (JCGM 100, 7.2.3), and the method behind them.

use super::budget::Gum;
use super::screening::Departure;
use super::{MonteCarlo, Propagation};
use crate::quantity::probability::coverage_factor;
use serde::Serialize;

/// With a larger relative standard error, the u of the study's draws visibly follows the seed.
const PRECISE: f64 = 0.01;

/// A way to evaluate a budget.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// The law of propagation of uncertainty, to first order (JCGM 100).
    Gum,
    /// The propagation of distributions (JCGM 101).
    MonteCarlo,
}

/// Why the result has its method.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// The study names it.
    Requested,
    /// Nothing speaks against first order.
    FirstOrderHolds,
    /// Only the output's shape does, and the study fixes k whatever the shape.
    StatedFactor,
    /// First order gives the estimate and u, and Monte Carlo the coverage.
    Shape,
    /// First order misses the estimate or u, as it does where the model is far from linear.
    Moments,
    /// A few extreme draws decide the standard deviation, so u is U over the normal k.
    NoVariance,
    NoFirstOrder,
}

#[derive(Debug, Clone, Serialize)]
pub struct ReportedResult {
    pub method: Method,
    pub reason: Reason,
    pub value: f64,
    pub u: f64,
    pub expanded: f64,
    pub k: f64,
    pub interval: [f64; 2],
    #[serde(skip)]
    pub k_is_stated: bool,
    /// The share of the draws within `value` ± U, where the study chose k or first order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_of_draws: Option<f64>,
}

/// All that is known of one output.
#[derive(Debug)]
pub struct Evidence<'a> {
    pub settings: &'a Propagation,
    pub gum: &'a Gum,
    pub draws: &'a [f64],
    pub monte_carlo: &'a MonteCarlo,
    /// The screening draws, if they were made.
    pub screened: Option<&'a MonteCarlo>,
    pub has_t: bool,
    pub departure: Departure,
}

impl Evidence<'_> {
    /// None if first order is asked for and gives no result.
    pub fn result(&self) -> Option<ReportedResult> {
        let by_first_order = |reason| self.first_order(reason);
        match (self.settings.method, self.departure) {
            (Some(Method::Gum), _) => by_first_order(Reason::Requested),
            (Some(Method::MonteCarlo), _) => Some(self.drawn(Reason::Requested)),
            _ if self.gum.interval.is_none() => Some(self.drawn(Reason::NoFirstOrder)),
            (None, Departure::None) => by_first_order(Reason::FirstOrderHolds),
            (None, Departure::Shape) if self.settings.k.is_some() => {
                by_first_order(Reason::StatedFactor)
            }
            (None, Departure::Shape) => {
                Some(self.covered(Reason::Shape, self.gum.value?, self.gum.u?))
            }
            (None, Departure::Moments) => Some(self.drawn(Reason::Moments)),
        }
    }

    fn share_within(&self, value: f64, expanded: f64) -> Option<f64> {
        let is_chosen = self.settings.k.is_some() || self.settings.method == Some(Method::Gum);
        let within = self.draws.iter().filter(|&y| (y - value).abs() <= expanded);
        is_chosen.then(|| within.count() as f64 / self.draws.len() as f64)
    }

    fn first_order(&self, reason: Reason) -> Option<ReportedResult> {
        Some(ReportedResult {
            method: Method::Gum,
            reason,
            value: self.gum.value?,
            u: self.gum.u?,
            expanded: self.gum.expanded?,
            k: self.gum.k?,
            interval: self.gum.interval?,
            k_is_stated: self.settings.k.is_some(),
            share_of_draws: self.share_within(self.gum.value?, self.gum.expanded?),
        })
    }

    /// The draws that give the estimate and u. The variance that t adds enters only on request.
    fn moments(&self, reason: Reason) -> &MonteCarlo {
        let own = self.monte_carlo;
        let Some(screened) = self.screened else {
            return own;
        };
        let prefers_screened = match own.relative_error_of_u() {
            None => true,
            _ if reason == Reason::Requested || screened.u == Some(0.0) => false,
            _ if self.has_t => true,
            Some(error) => error > PRECISE && screened.relative_error_of_u() < Some(error),
        };
        if prefers_screened { screened } else { own }
    }

    fn drawn(&self, reason: Reason) -> ReportedResult {
        let moments = self.moments(reason);
        let u = moments.u.unwrap_or(0.0);
        if moments.is_unstable() {
            let probability = self.settings.coverage;
            let median = self.monte_carlo.median;
            let expanded = covering_distance(self.draws, median, probability);
            if 0.0 < expanded && expanded < u {
                let k = coverage_factor(probability, f64::INFINITY);
                return self.covered(Reason::NoVariance, median, expanded / k);
            }
        }
        self.covered(reason, moments.mean.unwrap_or(moments.median), u)
    }

    /// With the U for which `value` ± U holds the coverage probability, unless k is stated.
    fn covered(&self, reason: Reason, value: f64, u: f64) -> ReportedResult {
        let probability = self.settings.coverage;
        let k = match self.settings.k {
            Some(k) => k,
            None if u > 0.0 => covering_distance(self.draws, value, probability) / u,
            None => coverage_factor(probability, f64::INFINITY),
        };
        ReportedResult {
            method: Method::MonteCarlo,
            reason,
            value,
            u,
            expanded: k * u,
            k,
            interval: self.monte_carlo.interval,
            k_is_stated: self.settings.k.is_some(),
            share_of_draws: self.share_within(value, k * u),
        }
    }
}

/// The distance from `centre` within which this share of the draws lies.
pub fn covering_distance(draws: &[f64], centre: f64, probability: f64) -> f64 {
    let mut distances: Vec<_> = draws.iter().map(|y| (y - centre).abs()).collect();
    let rank = (probability * (distances.len() - 1) as f64).round() as usize;
    let (_, distance, _) = distances.select_nth_unstable_by(rank, f64::total_cmp);
    *distance
}
