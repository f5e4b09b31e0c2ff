//! The parts of the measuring range in which the model's uncertainty meets a target.

use super::{Calibration, Curve};
use crate::quantity::Size;
use crate::quantity::probability::bisect;
use crate::quantity::rounding::{estimate, up_to, with_unit};
use crate::quantity::statistics;
use serde::Serialize;

/// The range is searched for edges in this many steps.
const STEPS: usize = 2000;

#[derive(Debug, Clone, Serialize)]
pub struct Span {
    pub from: f64,
    pub to: f64,
    pub meets: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct TargetRanges {
    pub target: Size,
    /// By u_model.
    pub single: Vec<Span>,
    /// By u_model_of_mean.
    pub of_mean: Vec<Span>,
    /// Where u_model depends on more than the estimate, the share of the instances that meet it.
    pub share_met: Option<f64>,
    /// With drift, the age at which a typical reading first misses it; none if it does not within
    /// the span that the calibration supports.
    pub greatest_age: Option<f64>,
}

impl TargetRanges {
    pub fn new(calibration: &Calibration, target: Size) -> Self {
        let curve = &calibration.curve;
        let sample = &calibration.profiles.u_models;
        let met = sample.iter().filter(|u| u.value <= target.at(u.at)).count();
        let spans = |u: fn(&Curve, f64) -> f64| spans(curve.range, |y| u(curve, y) <= target.at(y));
        Self {
            target,
            single: spans(Curve::u_model),
            of_mean: spans(Curve::u_model_of_mean),
            greatest_age: greatest_age(calibration, target),
            share_met: (curve.depends_on_conditions()).then(|| met as f64 / sample.len() as f64),
        }
    }
}

fn greatest_age(calibration: &Calibration, target: Size) -> Option<f64> {
    let curve = &calibration.curve;
    let drift = curve.drift.as_ref()?;
    let typical = calibration.profiles.typical_estimate;
    let misses =
        |age: f64| curve.typical_budget(typical, Some(drift.last + age)).u() > target.at(typical);
    if misses(0.0) {
        return Some(0.0);
    }
    misses(drift.span).then(|| bisect([0.0, drift.span], misses))
}

fn spans([low, high]: [f64; 2], meets: impl Fn(f64) -> bool) -> Vec<Span> {
    let at = |step: usize| low + (high - low) * step as f64 / STEPS as f64;
    let mut spans = Vec::new();
    let mut open = Span {
        from: low,
        to: high,
        meets: meets(low),
    };
    for step in 1..=STEPS {
        if meets(at(step)) != open.meets {
            let edge = bisect([at(step - 1), at(step)], |y| meets(y) != open.meets);
            spans.push(Span { to: edge, ..open });
            open = Span {
                from: edge,
                to: high,
                meets: !open.meets,
            };
        }
    }
    spans.push(open);
    spans
}

impl Span {
    /// Says where the target is met and where it is missed.
    pub fn describe(spans: &[Self], unit: &str) -> String {
        let [low, high] = statistics::extent(spans.iter().flat_map(|span| [span.from, span.to]));
        // Rounded finely enough to keep the narrowest span from vanishing.
        let narrowest = spans
            .iter()
            .map(|span| span.to - span.from)
            .fold((high - low) / 20.0, f64::min);
        let edge = |y: f64| {
            if y == low || y == high {
                up_to(y, 7)
            } else {
                estimate(y, narrowest)
            }
        };
        let parts = |meets: bool| {
            let parts = spans
                .iter()
                .filter(|span| span.meets == meets)
                .map(|span| format!("{} to {}", edge(span.from), edge(span.to)));
            with_unit(parts.collect::<Vec<_>>().join(", "), unit)
        };
        match spans {
            [only] => {
                format!(
                    "{} over the whole range, {}",
                    if only.meets { "met" } else { "missed" },
                    parts(only.meets)
                )
            }
            _ => format!("met from {}; missed from {}", parts(true), parts(false)),
        }
    }
}
