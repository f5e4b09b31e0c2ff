//! A conformity decision as one line of a headline.

use crate::propagate::Conformity;
use crate::quantity::rounding::{estimate, interval};

/// `u` is what the acceptance limits are rounded to.
pub fn fact(found: &Conformity, u: f64) -> [String; 3] {
    // With no draw on one side, all that is known is the rule of three.
    let (least, p) = (3.0 / found.draws as f64, found.probability);
    let in_percent = |p: f64| {
        format!(
            "{} %",
            estimate(100.0 * p, 100.0 * p.min(1.0 - p).min(0.09))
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
    [
        "conformity".into(),
        decision.into(),
        format!(
            "probability {probability} of lying in {}{guarded}",
            interval(found.tolerance_interval, 0.0)
        ),
    ]
}
