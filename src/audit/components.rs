//! What a report must say of each input: its distribution, degrees of freedom and sensitivity
//! (JCGM 100, 7.2.7).

use crate::quantity::{Correlation, Evaluation, Input, Joint, json};
use serde::Serialize;

/// A spectrum with one shared effect has tens of thousands of correlated pairs.
const MOST_PAIRS: usize = 100;

/// One component of one input's uncertainty.
#[derive(Debug, Clone, Serialize)]
pub struct InputComponent {
    pub name: String,
    pub unit: String,
    /// The input's estimate.
    pub value: f64,
    #[serde(rename = "type")]
    pub evaluation: Evaluation,
    pub distribution: &'static str,
    pub u: f64,
    #[serde(serialize_with = "json::serialize")]
    pub dof: f64,
    /// Of the corrected estimate, by differences over ±u of the input (JCGM 100, 5.1.3, note 2).
    pub sensitivity: f64,
    /// |c|·u
    pub contribution: f64,
}

impl InputComponent {
    /// Those of `input` when it reads `value`. An exact or missing input has none.
    pub fn all_of(input: &Input, value: f64, sensitivity: f64) -> Vec<Self> {
        let mut components = Vec::new();
        for component in &input.components {
            let u = component.weight(value).abs();
            if u > 0.0 && !value.is_nan() {
                components.push(Self {
                    name: input.label(component),
                    unit: input.unit.clone(),
                    value,
                    evaluation: component.evaluation,
                    distribution: component.distribution.name(),
                    u,
                    dof: component.dof,
                    sensitivity,
                    contribution: (sensitivity * u).abs(),
                });
            }
        }
        components
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct InputCorrelations {
    /// How many pairs of inputs are correlated.
    pub pairs: usize,
    /// The strongest of them.
    pub strongest: Vec<Correlation>,
}

impl InputCorrelations {
    pub fn of(joint: &Joint) -> Self {
        let mut strongest = joint.input_correlations();
        let pairs = strongest.len();
        strongest.sort_by(|a, b| b.r.abs().total_cmp(&a.r.abs()));
        strongest.truncate(MOST_PAIRS);
        Self { pairs, strongest }
    }
}

/// The calibration row whose uncertainty is the median, as an example of a result.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct MedianReading {
    pub estimate: f64,
    /// The combined standard uncertainty, or u_model where the inputs have none.
    pub u: f64,
    pub expanded: f64,
    pub k: f64,
    #[serde(serialize_with = "json::serialize")]
    pub dof: f64,
}

/// The place of the median of some values, the upper one of two.
pub fn place_of_median(values: &[f64]) -> usize {
    let mut places: Vec<_> = (0..values.len()).collect();
    places.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    places[values.len() / 2]
}
