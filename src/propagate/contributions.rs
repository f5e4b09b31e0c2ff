//! The lines of an uncertainty budget: what each component adds to an output's variance.

use super::MonteCarlo;
use super::first_order::Linearisation;
use crate::quantity::{Effect, Evaluation, Link, Size, json};
use serde::Serialize;

/// One component of one input, or one nominal input.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub name: String,
    pub input: String,
    pub unit: String,
    /// As its source states it.
    pub size: Option<Size>,
    pub distribution: &'static str,
    pub divisor: Option<f64>,
    pub u: Option<f64>,
    #[serde(serialize_with = "json::serialize")]
    pub dof: f64,
    #[serde(rename = "type")]
    pub evaluation: Evaluation,
    pub effect: Effect,
    pub sensitivity: Option<f64>,
    /// |c|·u (JCGM 100, 5.1.3)
    pub contribution: Option<f64>,
    /// Of the first-order variance.
    pub share: Option<f64>,
}

/// A part of the variance that belongs to no one component. It may be negative.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Remainder {
    pub variance: f64,
    pub share: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct MeanOfRepeats {
    pub repeats: usize,
    pub u: f64,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Contributions {
    pub components: Vec<Row>,
    /// The covariance terms, from correlations and shared components.
    pub correlation: Option<Remainder>,
    /// What Monte Carlo adds by drawing type A inputs from t, whose variance is u²·ν/(ν − 2).
    pub few_readings: Option<Remainder>,
    /// The rest of the Monte Carlo variance: what first order misses.
    pub higher_order: Option<Remainder>,
    /// Whether that exceeds three standard errors of the Monte Carlo variance.
    pub higher_order_is_significant: bool,
    pub u_random: Option<f64>,
    pub u_systematic: Option<f64>,
    /// The uncertainty of the mean of repeated measurements (Woolliams).
    pub averaged: Vec<MeanOfRepeats>,
}

pub fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Contributions {
    pub fn new(
        linear: &Linearisation,
        output: usize,
        monte_carlo: &MonteCarlo,
        repeats: &[usize],
    ) -> Self {
        let total = linear.covariance([output; 2]);
        let components = rows(linear, output, total);
        if !total.is_finite() {
            return Self {
                components,
                ..Self::default()
            };
        }
        let total = total.max(0.0);
        let separately: f64 = components
            .iter()
            .filter_map(|row| row.contribution)
            .map(|c| c * c)
            .sum();
        let remainder = |variance: f64| Remainder {
            variance,
            share: finite(variance / total),
        };
        let unless_rounding =
            |variance: f64| (variance.abs() > 1e-12 * separately).then(|| remainder(variance));

        let classes = linear.between_classes([output; 2]);
        let of_effect = |effect| {
            linear
                .variance_from(output, |source| {
                    f64::from(source.component.effect == effect)
                })
                .max(0.0)
        };
        let random = of_effect(Effect::Random);
        let as_drawn = classes
            + linear.variance_from(output, |source| {
                source
                    .component
                    .distribution
                    .standard_deviation()
                    .unwrap_or(f64::NAN)
            });
        let missed = monte_carlo.u.and_then(|u| finite(u * u - as_drawn));
        let noise = monte_carlo
            .u
            .zip(monte_carlo.standard_errors.u)
            .map_or(0.0, |(u, error)| 2.0 * u * error);
        // Only the random part falls. n independent repeats can each have a correlation of at most
        // 1/√n with one systematic effect.
        let systematic = of_effect(Effect::Systematic);
        let cross = (total - classes - random - systematic) / 2.0;
        let is_possible = |repeats: usize| {
            cross.abs() <= 1e-12 * separately
                || repeats as f64 * cross * cross <= random * systematic
        };
        let averaged = |&repeats: &usize| {
            is_possible(repeats).then(|| MeanOfRepeats {
                repeats,
                u: (total - random + random / repeats as f64).max(0.0).sqrt(),
            })
        };
        Self {
            components,
            correlation: unless_rounding(total - separately),
            few_readings: unless_rounding(as_drawn - total),
            higher_order: missed.map(remainder),
            higher_order_is_significant: missed
                .is_some_and(|missed| missed.abs() > 3.0 * noise + 1e-12 * separately),
            u_random: Some(random.sqrt()),
            u_systematic: Some((systematic + classes).sqrt()),
            averaged: repeats.iter().filter_map(averaged).collect(),
        }
    }
}

fn rows(linear: &Linearisation, output: usize, total: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    for (i, input) in linear.joint.inputs.iter().enumerate() {
        let with_variance = |variance: f64| Row {
            name: input.name.clone(),
            input: input.name.clone(),
            unit: input.unit.clone(),
            size: None,
            distribution: "PMF",
            divisor: None,
            u: None,
            dof: f64::INFINITY,
            evaluation: Evaluation::B,
            effect: Effect::Systematic,
            sensitivity: None,
            contribution: finite(variance.sqrt()),
            share: finite(variance / total),
        };
        rows.extend(
            input
                .is_nominal()
                .then(|| with_variance(linear.between_classes_of(output, i))),
        );
        rows.extend(input.components.iter().map(|component| {
            let u = component.weight(input.value).abs();
            Row {
                name: input.label(component),
                size: Some(component.size),
                distribution: if matches!(component.link, Link::Samples { .. }) {
                    "samples"
                } else {
                    component.distribution.name()
                },
                divisor: Some(component.divisor),
                u: Some(u),
                dof: component.dof,
                evaluation: component.evaluation,
                effect: component.effect,
                sensitivity: finite(linear.sensitivity(output, i)),
                ..with_variance(if u == 0.0 {
                    0.0
                } else {
                    u * u * linear.squared_sensitivity(output, i)
                })
            }
        }));
    }
    rows
}
