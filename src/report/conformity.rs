//! A conformity decision as one line of a headline.

use super::document::Fact;
use crate::propagate::Conformity;
use crate::quantity::rounding::{estimate, interval};

/// A probability near neither 0 nor 1 is rounded as if this were its uncertainty: to 0.1 %.
const COARSEST_PLACE: f64 = 0.09;

/// `u` is what the acceptance limits are rounded to.
pub fn fact(found: &Conformity, u: f64) -> Fact {
    // If none of n draws falls on one side, its probability is only known to be below 3/n, at
    // 95 % confidence (the rule of three).
    let least = 3.0 / found.draws as f64;
    let p = found.probability;
    let in_percent = |p: f64| {
        format!(
            "{} %",
            estimate(100.0 * p, 100.0 * p.min(1.0 - p).min(COARSEST_PLACE))
        )
    };
    let probability = if p < least {
        format!("below {}", in_percent(least))
    } else if 1.0 - p < least {
        format!("above {}", in_percent(1.0 - least))
    } else {
        in_percent(p)
    };
    let guarded = match found.acceptance_interval {
        _ if found.guard_band == 0.0 => String::new(),
        [low, high] if low > high => "; the guard bands leave nothing to accept".into(),
        ends => format!("; accepting {}", interval(ends, u)),
    };
    let decision = if found.accepted {
        "accepted"
    } else {
        "REJECTED"
    };
    Fact::new("conformity", decision).remarking(format!(
        "probability {probability} of lying in {}{guarded}",
        interval(found.tolerance_interval, 0.0)
    ))
}
