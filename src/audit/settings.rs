//! What the user may set of a calibration.

use super::correction::CorrectionMethod;
use super::line::Weighting;
use serde::Serialize;

/// What the model's uncertainty may depend on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorModelKind {
    /// The inputs, the estimate and the model's own standard deviation, as far as the errors show it.
    #[default]
    Auto,
    /// The estimate alone: the scatter is that of the instances with a similar one.
    ByEstimate,
}

impl ErrorModelKind {
    pub(crate) const NAMED: [(&str, Self); 2] =
        [("auto", Self::Auto), ("by_estimate", Self::ByEstimate)];
}

#[derive(Debug, Clone)]
pub struct CalibrationSettings {
    pub level_width: Option<f64>,
    pub weighting: Weighting,
    /// The fewest instances with which a level takes part in the line.
    pub min_instances: usize,
    pub correction: CorrectionMethod,
    pub error_model: ErrorModelKind,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self {
            level_width: None,
            weighting: Weighting::Weighted,
            min_instances: 5,
            correction: CorrectionMethod::Auto,
            error_model: ErrorModelKind::Auto,
        }
    }
}

impl CalibrationSettings {
    /// For a fold that keeps `kept` of `all` instances, and so has smaller levels.
    pub(super) fn for_a_part(&self, kept: usize, all: usize) -> Self {
        let scaled = self.min_instances as f64 * kept as f64 / all as f64;
        Self {
            min_instances: (scaled.round() as usize).max(2),
            ..self.clone()
        }
    }
}
