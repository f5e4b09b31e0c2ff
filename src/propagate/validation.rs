//! The validation of first order by Monte Carlo (JCGM 101, clause 8), and what to warn of.

use super::contributions::Contributions;
use super::summary::tolerance;
use super::{Draws, Gum, Method, MonteCarlo, Output, Propagation, Reason, Remainder};
use crate::error::listed;
use crate::quantity::rounding::{stated_percent, up_to, with_unit};
use serde::Serialize;

/// The ends of an interval cannot be compared more finely than this, relative to their size.
const END_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Where contributions cancel exactly, rounding leaves a u of up to this fraction of the largest.
const CANCELLATION_ROUNDING: f64 = 1e-7;
/// A validation is conclusive if moving the ends by this many standard errors cannot change it.
const CONCLUSIVE_MARGIN: f64 = 2.0;
/// First order is not validated if it misses more than this share of its own variance.
const LARGEST_MISSED_SHARE: f64 = 0.25;

/// The comparison of the two coverage intervals (JCGM 101, 8.1.3).
#[derive(Debug, Clone, Serialize)]
pub struct Validation {
    pub tolerance: f64,
    pub d_low: f64,
    pub d_high: f64,
    /// False when the draws' own scatter could have turned the outcome.
    pub conclusive: bool,
}

impl Validation {
    /// None where first order gives no interval.
    fn new(
        gum: &Gum,
        monte_carlo: &MonteCarlo,
        budget: &Contributions,
        digits: usize,
    ) -> Option<Self> {
        let [low, high] = gum.interval?;
        let contributions = budget.components.iter().filter_map(|row| row.contribution);
        let largest = contributions.fold(0.0, f64::max);
        let tolerance = tolerance(gum.u?, digits)
            .max(END_ROUNDING * high.abs())
            .max(CANCELLATION_ROUNDING * largest);
        let [drawn_low, drawn_high] = monte_carlo.interval;
        let [low_error, high_error] = monte_carlo.standard_errors.interval;
        let d_low = (low - drawn_low).abs();
        let d_high = (high - drawn_high).abs();
        let holds_with = |margin: f64| {
            d_low + margin * low_error <= tolerance && d_high + margin * high_error <= tolerance
        };
        Some(Self {
            tolerance,
            d_low,
            d_high,
            conclusive: holds_with(CONCLUSIVE_MARGIN) == holds_with(-CONCLUSIVE_MARGIN),
        })
    }

    fn largest_difference(&self) -> f64 {
        self.d_low.max(self.d_high)
    }

    fn intervals_agree(&self) -> bool {
        self.largest_difference() <= self.tolerance
    }
}

/// An output's draws beside its first-order budget.
#[derive(Debug)]
pub struct Comparison {
    pub monte_carlo: MonteCarlo,
    pub budget: Contributions,
    pub validation: Option<Validation>,
    /// Clause 8 compares only the intervals' ends, and so cannot see rare, large deviations.
    pub hides_variance: bool,
}

impl Comparison {
    pub fn new(gum: &Gum, monte_carlo: MonteCarlo, budget: Contributions, digits: usize) -> Self {
        let is_large = |missed: Remainder| missed.share.is_none_or(|s| s > LARGEST_MISSED_SHARE);
        Self {
            validation: Validation::new(gum, &monte_carlo, &budget, digits),
            hides_variance: budget.higher_order_is_significant
                && budget.higher_order.is_some_and(is_large),
            monte_carlo,
            budget,
        }
    }

    pub fn is_validated(&self) -> bool {
        !self.hides_variance
            && self
                .validation
                .as_ref()
                .is_some_and(Validation::intervals_agree)
    }

    /// Whether another seed would validate first order too, and find no more variance.
    pub fn is_clearly_validated(&self) -> bool {
        self.is_validated()
            && !self.budget.higher_order_is_significant
            && self
                .validation
                .as_ref()
                .is_some_and(|found| found.conclusive)
    }
}

impl Output {
    /// Why first order is not validated, if it is not, and what follows for the result.
    pub fn doubt(&self, name: &str, settings: &Propagation) -> Option<String> {
        let Some(found) = &self.validation else {
            return Some(self.without_first_order(name));
        };
        if !found.conclusive {
            // With more draws than these, the difference is about the tolerance, and stays so.
            let are_few =
                matches!(settings.draws, Draws::Fixed(count) if count < Propagation::USUAL_DRAWS);
            return are_few.then(|| {
                format!(
                    "{} draws are too few to tell whether the first-order result for `{name}` is \
                     valid; set `draws = \"adaptive\"` under [propagation]",
                    self.monte_carlo.draws
                )
            });
        }
        if self.gum_validated {
            return None;
        }
        let finding = if self.gum.u == Some(0.0) {
            format!(
                "first order gives `{name}` no uncertainty, because the model is flat at the \
                 estimates or its slopes cancel"
            )
        } else if found.intervals_agree() {
            format!(
                "the intervals of `{name}` agree, but rare, large deviations give it a far \
                 larger standard uncertainty than first order does"
            )
        } else {
            format!(
                "an end of the first-order {} interval of `{name}` is {} from Monte Carlo's, and \
                 the numerical tolerance is {} (JCGM 101, clause 8)",
                stated_percent(settings.coverage),
                with_unit(up_to(found.largest_difference(), 3), &self.unit),
                with_unit(up_to(found.tolerance, 3), &self.unit)
            )
        };
        Some(format!("{finding}; {}", self.consequence()))
    }

    fn consequence(&self) -> &'static str {
        match (self.result.method, self.result.reason) {
            (Method::MonteCarlo, _) => "use the Monte Carlo result",
            (_, Reason::Requested) => "remove `method` to let Monte Carlo take over where it must",
            (_, Reason::StatedFactor) => {
                "the stated `k` is kept; state `coverage` instead for a k that fits the shape"
            }
            _ => {
                "first order is kept, since the difference is slight or comes from drawing from \
                 t; `method = \"monte_carlo\"` gives Monte Carlo's result"
            }
        }
    }

    fn without_first_order(&self, name: &str) -> String {
        if self.gum.value.is_none() {
            return format!(
                "`{name}` has no value at the inputs' estimates, so there is only a Monte Carlo \
                 result"
            );
        }
        let rows = self.budget.components.iter();
        let rough = rows.filter(|row| row.contribution.is_none());
        format!(
            "`{name}` has no derivative with respect to {} at the estimates, so there is only a \
             Monte Carlo result",
            listed(rough.map(|row| &row.name))
        )
    }
}
