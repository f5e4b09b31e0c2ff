//! An input's estimate: its `value`, or what its readings or bounds give, and the two together.

use super::Context;
use super::component::{BOUNDS, ComponentStatement, OBSERVATIONS, RESULT, SAMPLES, form_of};
use super::inputs::{COMPONENTS, VALUE};
use crate::Result;
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::{concise, number};
use crate::setting::{Entry, Section};

/// Bounds are centred if their middle is off by less than this share of their half-width.
const CENTRING_TOLERANCE: f64 = 1e-6;
/// A value contradicts readings if it lies outside this coverage interval about their mean.
const AGREEMENT: f64 = 0.95;
/// Relative to the value. Equal readings have a mean that differs from them by this much.
const MEAN_ROUNDING: f64 = 1e-12;

/// The stated `value`, or the one that the input's `form` implies, as readings do their mean.
pub fn of_input(
    section: &Section,
    value: Option<f64>,
    form: Option<Entry>,
    stated: &mut [ComponentStatement],
    context: &mut Context,
) -> Result<f64> {
    let implied: Vec<_> = stated.iter().filter_map(|stated| stated.estimate).collect();
    match (value, &implied[..], form) {
        (Some(value), &[estimate], Some(form)) if !form.is(&COMPONENTS) => {
            let depth = section.require(&VALUE, "its estimate")?.node.depth;
            if form.is(&BOUNDS) && depth == form.node.depth {
                let half_width = stated[0].component.size.at(value);
                if (value - estimate).abs() > (1.0 + CENTRING_TOLERANCE) * half_width {
                    return Err(form.error(format!(
                        "`bounds` do not hold the `value` {}; give the limits of the quantity \
                         itself, or remove `value` to take their middle",
                        number(value)
                    )));
                }
                stated[0].component.shift = estimate - value;
                context.warnings.extend(off_centre(form, value, &stated[0]));
                return Ok(value);
            }
            let why = format!("follows from `{}` as {}", form.key, number(estimate));
            section.forbid(&[&VALUE], form, &why)?;
            Ok(if depth < form.node.depth {
                value
            } else {
                estimate
            })
        }
        (Some(value), ..) | (None, &[value], _) => Ok(value),
        _ => Err(section.error(format!("{} needs `value`, its estimate", section.title))),
    }
}

/// Holds one of `components` against the input's `value`.
pub fn compare(
    section: &Section,
    value: Option<f64>,
    stated: &mut ComponentStatement,
    context: &mut Context,
) -> Result<()> {
    let Some((value, form)) = value.zip(form_of(section, &[])?) else {
        return Ok(());
    };
    if form.is(&BOUNDS) {
        return place_bounds(form, value, stated, context);
    }
    let has_mean = form.is(&OBSERVATIONS) || form.is(&SAMPLES) || form.is(&RESULT);
    let Some(mean) = stated.estimate.filter(|_| has_mean) else {
        return Ok(());
    };
    let u = stated.component.weight(mean).abs();
    let reach = coverage_factor(AGREEMENT, stated.component.dof) * u;
    if (value - mean).abs() > reach + MEAN_ROUNDING * value.abs() {
        context.warnings.push(format!(
            "{}: {} gives {}, and `value` is {}, which is the one that is used; remove `value` to \
             take the estimate from `{}`",
            form.place(),
            section.title,
            concise(mean, u),
            number(value),
            form.key
        ));
    }
    Ok(())
}

/// Bounds hold the value, or else its error. They need not be centred (JCGM 100, 4.3.8).
fn place_bounds(
    bounds: Entry,
    value: f64,
    stated: &mut ComponentStatement,
    context: &mut Context,
) -> Result<()> {
    let middle = stated.estimate.unwrap_or(value);
    let half_width = stated.component.size.at(value);
    let is_within = |point: f64, share: f64| (middle - point).abs() <= share * half_width;
    if is_within(value, CENTRING_TOLERANCE) || is_within(0.0, CENTRING_TOLERANCE) {
        return Ok(());
    }
    let holds = |point: f64| is_within(point, 1.0 + CENTRING_TOLERANCE);
    stated.component.shift = match (holds(value), holds(0.0)) {
        (true, _) => middle - value,
        (false, true) => middle,
        (false, false) => {
            return Err(bounds.error(format!(
                "`bounds` hold neither the `value` {} nor 0; give the limits of the quantity, or \
                 those of its deviation from `value`",
                number(value)
            )));
        }
    };
    context.warnings.extend(off_centre(bounds, value, stated));
    Ok(())
}

/// A warning, if the draws are not centred on the estimate.
fn off_centre(bounds: Entry, value: f64, stated: &ComponentStatement) -> Option<String> {
    let shift = stated.component.shift;
    (shift.abs() > CENTRING_TOLERANCE * stated.component.size.at(value)).then(|| {
        format!(
            "{}: `bounds` are not centred on `value`. First order keeps {}, with u from their \
             width (JCGM 100, 4.3.8); Monte Carlo draws between them, about {}",
            bounds.place(),
            number(value),
            number(value + shift)
        )
    })
}
