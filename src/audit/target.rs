//! The parts of the measuring range in which the model's uncertainty meets a target.

use super::Curve;
use crate::quantity::Size;
use crate::quantity::probability::bisect;
use crate::quantity::rounding::{estimate, number, with_unit};
use serde::Serialize;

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
}

impl TargetRanges {
    pub fn new(curve: &Curve, target: Size) -> Self {
        let spans = |u: fn(&Curve, f64) -> f64| spans(curve.range, |y| u(curve, y) <= target.at(y));
        Self {
            target,
            single: spans(Curve::u_model),
            of_mean: spans(Curve::u_model_of_mean),
        }
    }
}

fn spans([low, high]: [f64; 2], meets: impl Fn(f64) -> bool) -> Vec<Span> {
    let at = |step: usize| low + (high - low) * step as f64 / STEPS as f64;
    let (mut spans, mut open) = (
        Vec::new(),
        Span {
            from: low,
            to: high,
            meets: meets(low),
        },
    );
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
        let (low, high) = (spans[0].from, spans[spans.len() - 1].to);
        // Rounded finely enough to keep the narrowest span from vanishing.
        let narrowest = spans
            .iter()
            .map(|span| span.to - span.from)
            .fold((high - low) / 20.0, f64::min);
        let edge = |y: f64| {
            if y == low || y == high {
                number(y)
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
