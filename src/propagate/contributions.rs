//! The lines of an uncertainty budget: what each component adds to an output's variance.

use super::MonteCarlo;
use super::first_order::Linearisation;
use crate::quantity::{Effect, Evaluation, Link, Size, Source, json};
use serde::Serialize;

/// A part below this share of the components' summed variances is rounding.
const ROUNDING: f64 = 1e-12;
/// What first order misses is significant beyond this many standard errors.
const SIGNIFICANT_ERRORS: f64 = 3.0;

/// One component of one input, or one nominal input.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub name: String,
    pub input: String,
    pub unit: String,
    /// The size as its source states it.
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
    /// Its share of the first-order variance.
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
            |variance: f64| (variance.abs() > ROUNDING * separately).then(|| remainder(variance));

        let classes = linear.between_classes([output; 2]);
        let of_effect = |effect| {
            let has_effect = |source: &Source| f64::from(source.component.effect == effect);
            linear.variance_from(output, has_effect).max(0.0)
        };
        let random = of_effect(Effect::Random);
        let drawn_deviation = |source: &Source| {
            let distribution = source.component.distribution;
            distribution.standard_deviation().unwrap_or(f64::NAN)
        };
        let as_drawn = classes + linear.variance_from(output, drawn_deviation);
        let missed = monte_carlo.u.and_then(|u| finite(u * u - as_drawn));
        let noise = monte_carlo
            .u
            .zip(monte_carlo.standard_errors.u)
            .map_or(0.0, |(u, error)| 2.0 * u * error);
        // Averaging reduces only the random part. Each of n independent repeats can have a
        // correlation of at most 1/√n with one systematic effect, so a larger n is impossible.
        let systematic = of_effect(Effect::Systematic);
        let cross = (total - classes - random - systematic) / 2.0;
        let is_possible = |repeats: usize| {
            cross.abs() <= ROUNDING * separately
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
            higher_order_is_significant: missed.is_some_and(|missed| {
                missed.abs() > SIGNIFICANT_ERRORS * noise + ROUNDING * separately
            }),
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
        if input.is_nominal() {
            rows.push(with_variance(linear.between_classes_of(output, i)));
        }
        for component in &input.components {
            let u = component.weight(input.value).abs();
            // An exact component adds nothing, even where the model has no derivative.
            let variance = if u == 0.0 {
                0.0
            } else {
                u * u * linear.squared_sensitivity(output, i)
            };
            let distribution = match component.link {
                Link::Samples { .. } => "samples",
                _ => component.distribution.name(),
            };
            rows.push(Row {
                name: input.label(component),
                size: Some(component.size),
                distribution,
                divisor: Some(component.divisor),
                u: Some(u),
                dof: component.dof,
                evaluation: component.evaluation,
                effect: component.effect,
                sensitivity: finite(linear.sensitivity(output, i)),
                ..with_variance(variance)
            });
        }
    }
    rows
}
