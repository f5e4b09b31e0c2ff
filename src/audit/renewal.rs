//! Renews a calibration's offset, scale and age from later references.

use super::Curve;
use super::curve::Adjustment;
use super::drift::Drift;
use super::verification::{LaterReference, LaterReferences, Offset};
use crate::quantity::statistics::{self, mean, quotient};

/// Fewer references cannot tell an offset from a larger scatter.
pub const FEWEST_FOR_RENEWAL: usize = 3;
/// The scatter so far counts as much as this many new references. A few then change it little,
/// and many replace it.
const WEIGHT_OF_THE_PAST: f64 = 20.0;

impl Curve {
    pub fn renewed(&self, references: &LaterReferences) -> Self {
        let offset = references.offset();
        // One step of a Kalman filter. An offset that is larger than foreseen speaks for itself.
        let prior = offset.u_shared.powi(2).max(step(offset));
        let gain = quotient(prior, prior + offset.se.powi(2));
        let left = (1.0 - gain) * prior;

        // Drift holds what is left of the offset's variance. Without it the scatter has to.
        let in_scatter = if self.drift.is_some() { 0.0 } else { left };
        let seen = variance_ratio(references, offset.value);
        // Many references from one quiet week say little about the weeks to come.
        let dof = if seen < 1.0 {
            references.periods().dof()
        } else {
            references.all.len() as f64 - 1.0
        };
        let pooled = (WEIGHT_OF_THE_PAST + dof * seen) / (WEIGHT_OF_THE_PAST + dof);
        let typical = references.weighted_mean(|later| later.stated.budget.scatter.u.powi(2));
        let ratio = pooled
            + if typical > 0.0 {
                in_scatter / typical
            } else {
                0.0
            };

        let growth = references.weighted_mean(|later| self.growth(later.stated.estimate));
        let relative = |variance: f64| variance / (growth * growth);
        let renew =
            |drift: &Drift| renewed(drift, references, relative(left), relative(step(offset)));
        Self {
            adjustment: Adjustment {
                offset: self.adjustment.offset - gain * offset.value,
                scale: self.adjustment.scale * ratio.sqrt(),
                dof: Some(WEIGHT_OF_THE_PAST + dof),
            },
            drift: self.drift.as_ref().map(renew),
            ..self.clone()
        }
    }
}

/// The squared offset, less what chance gives it.
fn step(offset: Offset) -> f64 {
    offset.value.powi(2) - offset.se.powi(2)
}

/// The variance of the errors about `offset`, less the inputs' and the references' own, over the
/// stated scatter's.
fn variance_ratio(references: &LaterReferences, offset: f64) -> f64 {
    let count = references.all.len() as f64;
    let mut excess = 0.0;
    let mut stated = 0.0;
    for (later, weight) in references.all.iter().zip(references.weights()) {
        let square = (later.error() - offset).powi(2) * count / (count - 1.0);
        let scatter = later.stated.budget.scatter.u.powi(2);
        // A reading says as much about the scatter as the scatter has part in it.
        let relevance = weight * quotient(scatter, later.u_random().powi(2));
        excess += relevance * (square - later.u_other().powi(2));
        stated += relevance * scatter;
    }
    if stated == 0.0 {
        return 1.0;
    }
    // Where the inputs' uncertainty hides the scatter, the ratio stays near 1.
    let visibility = references.weighted_mean(|later: &LaterReference| {
        quotient(later.stated.budget.scatter.u, later.u_random()).powi(4)
    });
    1.0 + visibility * ((excess / stated).max(0.0) - 1.0)
}

/// `variance` is that of the new offset. `step` is one more squared step of the random walk.
fn renewed(drift: &Drift, references: &LaterReferences, variance: f64, step: f64) -> Drift {
    let times: Vec<_> = references
        .all
        .iter()
        .filter_map(|later| later.time)
        .collect();
    let [_, latest] = statistics::extent(times.iter().copied());
    let origin = mean(&times);
    // The rate so far counts for the span, and the new step for the time that it took.
    let seen = drift.span;
    let elapsed = (origin - drift.origin).abs();
    let gained = step - drift.variance - (drift.trend * elapsed).powi(2);
    Drift {
        rate: (drift.rate * seen + gained.max(0.0)) / (seen + elapsed),
        origin,
        variance,
        // The renewed scatter is about the new offset.
        in_scatter: 0.0,
        last: drift.last.max(latest),
        dof: drift.dof + 1.0,
        latest: None,
        ..drift.clone()
    }
}
