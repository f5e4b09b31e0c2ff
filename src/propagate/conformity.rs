//! Conformity with tolerance limits (JCGM 106).

use super::budget::Gum;
use crate::quantity::json;
use crate::quantity::probability::t_cdf;
use serde::Serialize;

/// How far inside the tolerance limits the acceptance limits lie; negative for outside.
#[derive(Debug, Clone, Copy)]
pub enum GuardBand {
    Width(f64),
    /// The r of w = rU, with U = 2u (8.3.2).
    Factor(f64),
}

#[derive(Debug, Clone)]
pub struct Limits {
    /// An absent limit is infinite.
    pub tolerance: [f64; 2],
    pub guard_band: GuardBand,
}

#[derive(Debug, Clone, Serialize)]
pub struct Conformity {
    #[serde(serialize_with = "json::interval")]
    pub tolerance_interval: [f64; 2],
    #[serde(serialize_with = "json::interval")]
    pub acceptance_interval: [f64; 2],
    pub guard_band: f64,
    /// Whether the estimate lies in the acceptance interval.
    pub accepted: bool,
    /// The share of the draws within the tolerance interval (7.1).
    pub probability: f64,
    pub draws: usize,
    /// The same from the first-order result, as a normal or t distribution (7.4).
    pub probability_first_order: Option<f64>,
    /// The probability that the decision is wrong: the specific consumer's risk if accepted, the
    /// producer's if rejected (9.3.2).
    pub specific_risk: f64,
}

impl Limits {
    fn first_order_probability(&self, gum: &Gum) -> Option<f64> {
        let [lower, upper] = self.tolerance;
        let value = gum.value?;
        let dof = gum.dof?;
        Some(match gum.u? {
            0.0 => f64::from((lower..=upper).contains(&value)),
            u => t_cdf((upper - value) / u, dof) - t_cdf((lower - value) / u, dof),
        })
    }

    /// `value` and `u` are those of the result that is reported.
    pub fn assess(&self, draws: &[f64], gum: Option<&Gum>, value: f64, u: f64) -> Conformity {
        let [lower, upper] = self.tolerance;
        let guard_band = match self.guard_band {
            GuardBand::Width(width) => width,
            GuardBand::Factor(r) => r * 2.0 * u,
        };
        let lowest_accepted = lower + guard_band;
        let highest_accepted = upper - guard_band;
        let accepted = (lowest_accepted..=highest_accepted).contains(&value);
        let conforming = draws.iter().filter(|y| (lower..=upper).contains(y)).count();
        let probability = conforming as f64 / draws.len() as f64;
        Conformity {
            tolerance_interval: self.tolerance,
            acceptance_interval: [lowest_accepted, highest_accepted],
            guard_band,
            accepted,
            probability,
            draws: draws.len(),
            probability_first_order: gum.and_then(|gum| self.first_order_probability(gum)),
            specific_risk: if accepted {
                1.0 - probability
            } else {
                probability
            },
        }
    }
}
