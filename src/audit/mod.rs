//! Calibrating a regressor, measuring with it, and the verdict (Angrisani et al., 2026).

mod advice;
mod calibration;
mod coverage;
mod curve;
mod levels;
mod line;
mod measurement;
mod readings;
mod target;
mod uncertain;
mod verdict;

pub use advice::{advice, blames_the_model};
pub use calibration::{Calibration, CalibrationSettings, Instances, suitable_width};
pub use coverage::{Coverage, Rates};
pub use curve::Curve;
pub use levels::Level;
pub use line::{Line, Weighting};
pub use measurement::{
    Comparison, InputRow, Instrument, Measurement, MeasurementInputs, Reference,
};
pub use readings::{Reading, ReadingEvaluator, ReadingResult};
pub use target::{Span, TargetRanges};
pub use uncertain::{ModelUncertainty, UncertainModel};
pub use verdict::{Criteria, Evidence, Verdict};

#[cfg(test)]
mod tests;
