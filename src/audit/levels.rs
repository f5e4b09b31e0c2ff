//! Calibration instances grouped by reference value.

use super::Instances;
use crate::quantity::statistics;
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Level {
    /// The mean of the instances' reference values.
    pub reference: f64,
    pub count: usize,
    /// The mean prediction.
    pub mean: f64,
    /// Mean minus reference, the sign of VIM 2.18.
    pub bias: f64,
    /// The bias that the line leaves.
    pub corrected_bias: f64,
    /// The standard deviation of prediction minus own reference.
    pub s: Option<f64>,
    /// s/√M (JCGM 100, 4.2.3).
    pub u_mean: Option<f64>,
    /// Whether the level has enough instances to take part in the line.
    pub in_line: bool,
}

/// The levels in ascending order. With a `width`, they are centred on its multiples.
pub fn levels(instances: &Instances, width: Option<f64>, fewest: usize) -> Vec<Level> {
    let references = instances.references;
    let same_level = |&a: &usize, &b: &usize| match width {
        Some(width) => {
            (references[a] / width + 0.5).floor() == (references[b] / width + 0.5).floor()
        }
        // 0.1 + 0.2 and 0.3 are one level.
        None => (references[a] - references[b]).abs() <= 1e-14 * references[a].abs(),
    };
    let level = |rows: &[usize]| {
        let errors: Vec<_> = rows
            .iter()
            .map(|&row| instances.predictions[row] - references[row])
            .collect();
        let reference =
            statistics::mean(&rows.iter().map(|&row| references[row]).collect::<Vec<_>>());
        let (bias, s) = (
            statistics::mean(&errors),
            (rows.len() > 1).then(|| statistics::standard_deviation(&errors)),
        );
        let u_mean = s.map(|s| s / (rows.len() as f64).sqrt());
        Level {
            reference,
            count: rows.len(),
            mean: reference + bias,
            bias,
            corrected_bias: bias,
            s,
            u_mean,
            in_line: rows.len() >= fewest,
        }
    };
    statistics::ascending(references)
        .chunk_by(same_level)
        .map(level)
        .collect()
}
