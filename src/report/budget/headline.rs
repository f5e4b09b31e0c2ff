//! The answer of a budget, in a few words.

use crate::propagate::{Method, Output, Reason};
use crate::quantity::rounding::{
    estimate, interval, percent, stated_percent, uncertainty, up_to, with_unit,
};
use crate::report::conformity;
use crate::report::document::{Fact, Headline, Tone};

/// An estimate is rounded to its standard uncertainty, but to no more than this many times the
/// resolution: heavy tails can make u far wider than the coverage interval.
const COARSEST_ROUNDING: f64 = 3.0;

/// When first order misses more than this share of the variance, its shares mislead.
const MOST_MISSED: f64 = 0.25;

/// The figure that an output's estimates are rounded to.
pub fn resolution(output: &Output) -> f64 {
    let [low, high] = output.result.interval;
    let spread = (high - low) / 2.0;
    [Some(output.result.u), output.gum.u, Some(spread)]
        .into_iter()
        .flatten()
        .filter(|&u| u > 0.0)
        .reduce(f64::min)
        .unwrap_or(0.0)
}

/// What a relative uncertainty refers to; none when the estimate could be zero.
pub fn magnitude(output: &Output) -> Option<f64> {
    let [low, high] = output.result.interval;
    let value = output.result.value.abs();
    (value > (high - low) / 2.0).then_some(value)
}

pub fn headline(name: &str, output: &Output, probability: f64) -> Headline {
    let result = &output.result;
    let unit = &output.unit;
    let place = resolution(output);
    let rounding = result.u.min(COARSEST_ROUNDING * place);
    let value = with_unit(estimate(result.value, rounding), unit);
    let u = with_unit(uncertainty(result.u), unit) + &relative(output, result.u, 3);

    let mut facts = vec![
        Fact::new("expanded", expanded(output, result.expanded))
            .remarking(format!("k = {}", up_to(result.k, 3))),
    ];
    facts.push(Fact::new(
        format!("{} interval", stated_percent(probability)),
        with_unit(interval(result.interval, place), unit),
    ));
    facts.extend(first_order(output));
    facts.extend(
        output
            .conformity
            .iter()
            .map(|found| conformity::fact(found, place)),
    );
    Headline {
        label: String::new(),
        result: format!("{name} = {value}, u = {u}"),
        verdict: choice_of_method(output).into(),
        tone: output
            .conformity
            .as_ref()
            .map_or(Tone::Plain, |found| Tone::of(found.accepted)),
        facts,
    }
}

/// `u` as a percentage of the estimate, in brackets; empty where that has no meaning.
fn relative(output: &Output, u: f64, digits: usize) -> String {
    magnitude(output)
        .filter(|_| u > 0.0)
        .map_or(String::new(), |value| {
            format!(" ({})", percent(u / value, digits))
        })
}

fn expanded(output: &Output, expanded: f64) -> String {
    let absolute = with_unit(uncertainty(expanded), &output.unit);
    format!("U = {absolute}{}", relative(output, expanded, 2))
}

/// What the law of propagation gives, unless it is the result.
fn first_order(output: &Output) -> Option<Fact> {
    let gum = &output.gum;
    let value = estimate(gum.value?, resolution(output));
    let u = with_unit(uncertainty(gum.u?), &output.unit);
    let coverage = format!(
        "{}, k = {}",
        expanded(output, gum.expanded?),
        up_to(gum.k?, 3)
    );
    let fact = Fact::new("first order", format!("{value}, u = {u}")).remarking(coverage);
    (output.result.method != Method::Gum).then_some(fact)
}

fn choice_of_method(output: &Output) -> &'static str {
    let result = &output.result;
    match result.reason {
        Reason::Requested if result.method == Method::Gum => "First order, as the study asks.",
        Reason::Requested => "By Monte Carlo, as the study asks.",
        Reason::FirstOrderHolds if result.u == 0.0 => "Exact: no input's uncertainty reaches it.",
        Reason::FirstOrderHolds if output.gum_validated => "First order, validated by Monte Carlo.",
        Reason::FirstOrderHolds => "First order: no non-linearity or shape matters.",
        Reason::StatedFactor => "First order, with the stated k.",
        Reason::Shape => "U by Monte Carlo: the distribution is not normal.",
        Reason::Moments => "By Monte Carlo: first order misses the estimate or u.",
        Reason::NoVariance => "By Monte Carlo: the variance does not settle, so u is U/k.",
        Reason::NoFirstOrder => "By Monte Carlo: there is no first-order result.",
    }
}

pub fn validation(output: &Output) -> String {
    let Some(found) = &output.validation else {
        return "The law of propagation does not apply, since the model has no value or no derivative at the estimates."
            .into();
    };
    let shown = |distance| with_unit(up_to(distance, 2), &output.unit);
    let low = shown(found.d_low);
    let high = shown(found.d_high);
    let tolerance = shown(found.tolerance);
    let outcome = match output.gum_validated {
        true => "first order is validated",
        false if found.d_low.max(found.d_high) <= found.tolerance => {
            "the intervals agree, but not the standard uncertainties"
        }
        false => "first order is not validated",
    };
    let doubt = if found.conclusive {
        ""
    } else {
        " More draws could change this."
    };
    let is_kept = !output.gum_validated && output.result.reason == Reason::FirstOrderHolds;
    let kept = if is_kept {
        " First order still gives the result, since no non-linearity or shape was found to matter."
    } else {
        ""
    };
    format!(
        "The ends of the two intervals differ by {low} and {high}, against a numerical tolerance of {tolerance}: {outcome} (JCGM 101, clause 8).{doubt}{kept}"
    )
}

pub fn averaging(output: &Output) -> Option<String> {
    let budget = &output.budget;
    budget
        .u_random
        .filter(|&u| u > 0.0 && !budget.averaged.is_empty())?;
    let gains: Vec<_> = budget
        .averaged
        .iter()
        .map(|mean| {
            format!(
                "{} for {}",
                with_unit(uncertainty(mean.u), &output.unit),
                mean.repeats
            )
        })
        .collect();
    Some(format!(
        "Averaging the whole measurement would give u = {} repeats.",
        gains.join(", ")
    ))
}

pub fn advice(name: &str, output: &Output) -> Option<String> {
    let rows = &output.budget.components;
    let largest = rows
        .iter()
        .filter(|row| row.share.is_some())
        .max_by(|a, b| {
            a.contribution
                .unwrap_or(0.0)
                .total_cmp(&b.contribution.unwrap_or(0.0))
        })?;
    if output
        .budget
        .higher_order
        .is_some_and(|missed| missed.share.is_some_and(|share| share.abs() > MOST_MISSED))
    {
        return Some(format!(
            "For {name}, first order misses much of the variance, so its shares are a poor guide to what to improve."
        ));
    }
    let caveat = if output.budget.correlation.is_some() {
        ", before correlation"
    } else {
        ""
    };
    Some(format!(
        "The largest contribution to {name} is from {}: {} of the variance{caveat}.",
        largest.name,
        percent(largest.share?, 2)
    ))
}
