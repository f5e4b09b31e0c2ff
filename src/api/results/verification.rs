//! The result of `verify`.

use super::{Rate, Verdict};
use crate::files::saved;
use crate::jobs;

results! {
    /// A saved model beside later references.
    pub struct Verification from found: &jobs::Verified {
        /// Whether its intervals still hold, and its mean error is as foreseen.
        verdict: Verdict = Verdict::of(&found.verdict.checks, &found.verdict.advice),
        /// How often the stated intervals held the references.
        coverage: Rate = Rate::of(&found.verification.coverage),
        /// The mean of estimate minus reference, weighted by precision.
        bias: f64 = found.verification.bias,
        /// Its uncertainty.
        u_bias: f64 = found.verification.u_bias,
        /// Its expanded uncertainty.
        expanded_bias: f64 = found.verification.expanded_bias,
        /// The root mean square error.
        rmse: f64 = found.verification.rmse,
        /// The references, in the order of their times.
        references: Vec<LaterReference> = found.references.iter().map(LaterReference::of).collect(),
        /// What was changed, if the model was renewed.
        renewal: Option<Renewal> = found.renewal.as_ref().map(Renewal::of),
    }

    /// One later reference beside the model's estimate.
    pub struct LaterReference from point: &jobs::ControlPoint {
        /// Its line in the file, or its number in the table, from 1.
        line: u64 = point.line,
        /// The reference value.
        reference: f64 = point.reference,
        /// The estimate.
        estimate: f64 = point.estimate,
        /// The uncertainty of their difference.
        u: f64 = point.u,
        /// The difference over its expanded uncertainty; up to ±1 is within the interval.
        normalised_error: f64 = point.normalised_error,
    }

    /// What a renewal changed.
    pub struct Renewal from renewal: &saved::Renewal {
        /// What is added to the estimate.
        offset: f64 = renewal.offset,
        /// What the scatter is multiplied by.
        scale: f64 = renewal.scale,
    }
}
