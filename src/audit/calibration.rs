//! The calibration of a model against reference values (Angrisani et al., III-B).

use super::Curve;
use super::levels::{Level, levels};
use super::line::{Line, Weighting};
use crate::Result;
use crate::error::{bail, counted};
use crate::learn::Errors;
use crate::quantity::rounding::{significant, up_to};
use crate::quantity::statistics;
use serde::Serialize;

const FEWEST_LEVELS: usize = 3;

/// Predictions beside their reference values.
#[derive(Debug, Clone, Copy)]
pub struct Instances<'a> {
    pub references: &'a [f64],
    pub predictions: &'a [f64],
    /// Empty when the references are taken as exact.
    pub u_references: &'a [f64],
    /// Empty when the instances are independent.
    pub groups: &'a [String],
}

#[derive(Debug, Clone)]
pub struct CalibrationSettings {
    pub level_width: Option<f64>,
    pub weighting: Weighting,
    /// The fewest instances with which a level takes part in the line.
    pub min_instances: usize,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self {
            level_width: None,
            weighting: Weighting::Weighted,
            min_instances: 5,
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Calibration {
    pub instances: usize,
    pub levels: Vec<Level>,
    /// The levels that are too small for the line. Their instances still count for u_model.
    pub levels_left_out: usize,
    /// The errors of the predictions before correction.
    #[serde(flatten)]
    pub errors: Errors,
    #[serde(flatten)]
    pub curve: Curve,
}

impl Calibration {
    pub fn new(instances: &Instances, settings: &CalibrationSettings) -> Result<Self> {
        let mut levels = levels(instances, settings.level_width, settings.min_instances);
        let usable: Vec<_> = levels.iter().filter(|level| level.in_line).collect();
        let (count, used) = (
            instances.references.len(),
            usable.iter().map(|level| level.count).sum::<usize>(),
        );
        if usable.len() < FEWEST_LEVELS || 2 * used < count {
            bail!(
                "too few levels or instances: the {} form {}, of which {} have {} instances or more; the line needs {FEWEST_LEVELS} such levels, holding half of the instances; {}",
                counted(count, "row"),
                counted(levels.len(), "level"),
                usable.len(),
                settings.min_instances,
                remedy(instances.references, levels.len(), settings)
            );
        }
        let errors = Errors::between(instances.predictions, instances.references);
        let curve = Curve::new(
            Line::through(&usable, settings.weighting),
            &levels,
            instances,
        );
        if !(errors.mse + curve.u_model(curve.range[1])).is_finite() {
            bail!(
                "the predictions or references are too large or too small to calibrate; check for fill values, or change the unit"
            );
        }
        let levels_left_out = levels.len() - usable.len();
        levels
            .iter_mut()
            .for_each(|level| level.corrected_bias = curve.correct(level.mean) - level.reference);
        Ok(Self {
            instances: count,
            levels_left_out,
            levels,
            errors,
            curve,
        })
    }

    pub fn warnings(&self, settings: &CalibrationSettings) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.curve.line.weighting != settings.weighting {
            warnings.push("a level has no scatter at all, so the levels cannot be weighted and the line is an ordinary one; check that its instances are distinct measurements".into());
        }
        if self.instances < 100 {
            let u_of_u = 100.0 / (2.0 * self.curve.dof()).sqrt();
            warnings.push(format!("with {} calibration instances, u_model is itself uncertain by about {} % (JCGM 100, E.4.3); add instances", self.instances, significant(u_of_u, 1)));
        }
        warnings
    }
}

fn remedy(references: &[f64], levels: usize, settings: &CalibrationSettings) -> String {
    let count = references.len();
    if count < FEWEST_LEVELS * settings.min_instances {
        return "add calibration rows".into();
    }
    if levels < FEWEST_LEVELS && settings.level_width.is_none() {
        return "add instances at other reference values".into();
    }
    format!(
        "repeat each reference value, or group nearby ones with `level_width` (--level-width); {} would suit",
        suitable_width(references)
    )
}

/// A round level width that gives each level about 30 instances.
pub fn suitable_width(references: &[f64]) -> String {
    let [low, high] = statistics::extent(references.iter().copied());
    up_to(
        (high - low) / (references.len() / 30).clamp(FEWEST_LEVELS + 2, 100) as f64,
        1,
    )
}
