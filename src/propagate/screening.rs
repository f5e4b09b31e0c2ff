//! Whether first order can head a budget. The draws that decide it are always the same, and have
//! no t distributions, so that neither the seed nor the variance of t can change the answer.

use super::budget::Gum;
use super::summary::tolerance;
use super::{Draws, MonteCarlo, Propagation, Sample};
use crate::Result;
use crate::model::Model;
use crate::progress::Silent;
use crate::quantity::probability::coverage_factor;
use crate::quantity::{Distribution, Joint, Link, Sampling, Seed};

const SEED: Seed = Seed(0);
/// With Sobol sampling, these place an end of a 95 % interval to about 0.5 % of u.
const DRAWS: usize = 1 << 16;
/// Where the coverage probability is high, more are drawn, to have these outside the interval.
const TAIL_DRAWS: f64 = 500.0;
/// With more sources, Sobol draws are hardly better than plain ones, and far slower.
const MOST_SOBOL_SOURCES: usize = 64;
/// A difference counts once it exceeds the numerical tolerance by this many standard errors.
const SIGNIFICANT_ERRORS: f64 = 3.0;
/// Draws confirm a first-order value or u only if their standard error is below this share of u.
const CONFIRMING_ERROR: f64 = 0.02;

/// What the draws show that first order does not.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Departure {
    None,
    /// The estimate and u hold, but the coverage interval is not that of a normal distribution.
    Shape,
    /// The estimate or u is off.
    Moments,
}

pub fn has_t(joint: &Joint) -> bool {
    let mut shapes = joint.sources.iter().map(|s| s.component.distribution);
    shapes.any(|shape| matches!(shape, Distribution::T { .. }))
}

/// Draws the outputs with each t distribution replaced by the normal one of the same u.
pub fn draw(model: &dyn Model, joint: &Joint, settings: &Propagation) -> Result<Sample> {
    let mut normal = joint.clone();
    for source in &mut normal.sources {
        let component = &mut source.component;
        if matches!(component.distribution, Distribution::T { .. }) {
            component.distribution = Distribution::Normal;
        }
        // The correlation within a series is already in the matrix.
        if matches!(component.link, Link::Series { .. }) {
            component.link = Link::None;
        }
    }
    let wanted = DRAWS.max((TAIL_DRAWS / (1.0 - settings.coverage)) as usize);
    let affordable = match settings.draws {
        Draws::Fixed(count) => count,
        Draws::Adaptive => Propagation::USUAL_DRAWS,
    };
    let propagation = Propagation {
        draws: Draws::Fixed(wanted.min(affordable)),
        sampling: if joint.sources.len() <= MOST_SOBOL_SOURCES {
            Sampling::Sobol
        } else {
            Sampling::Plain
        },
        drop_undefined: true,
        ..settings.clone()
    };
    propagation.run(model, &normal, SEED, &Silent)
}

/// `screened` summarises what `draw` gave.
pub fn departure(gum: &Gum, screened: &MonteCarlo, settings: &Propagation) -> Departure {
    let Some((value, u)) = gum.value.zip(gum.u) else {
        return Departure::Moments;
    };
    let errors = &screened.standard_errors;
    let differs = |expected: f64, found: f64, error: f64| {
        (found - expected).abs() > tolerance(u, settings.digits) + SIGNIFICANT_ERRORS * error
    };
    let error_of_u = errors.u.unwrap_or(0.0);
    if differs(
        value,
        screened.mean.unwrap_or(value),
        errors.mean.unwrap_or(0.0),
    ) || differs(u, screened.u.unwrap_or(u), error_of_u)
    {
        return Departure::Moments;
    }
    let reach = coverage_factor(settings.coverage, f64::INFINITY) * u;
    let [low, high] = screened.interval;
    let [low_error, high_error] = errors.interval;
    if !differs(value - reach, low, low_error) && !differs(value + reach, high, high_error) {
        Departure::None
    } else if error_of_u <= CONFIRMING_ERROR * u {
        Departure::Shape
    } else {
        Departure::Moments
    }
}
