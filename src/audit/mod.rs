//! Calibrating a regressor, measuring with it, and the verdict (Angrisani et al., 2026).

mod advice;
mod calibration;
mod clusters;
mod components;
mod correction;
mod coverage;
mod curve;
mod diagnostics;
mod drift;
mod factors;
mod fit;
mod folds;
mod instances;
mod levels;
mod line;
mod measurement;
mod neighbourhoods;
mod over_rows;
mod performance;
mod profiles;
mod readings;
mod renewal;
mod scatter;
mod settings;
mod slices;
mod subsets;
mod target;
mod uncertain;
mod verdict;
mod verification;

pub use advice::{Balance, advice, blames_the_model};
pub use calibration::{Calibration, LinePoints, calibrate, require_enough};
pub use components::{InputComponent, InputCorrelations, MedianReading};
pub use correction::CorrectionMethod;
pub use coverage::{Coverage, Rates};
pub use curve::{Curve, ModelBudget};
pub use diagnostics::{Judgement, ModelSdAudit};
pub use drift::Drift;
pub use folds::HeldOut;
pub use instances::{Conditions, InputColumn, Instances};
pub use levels::Level;
pub use line::{Line, Weighting};
pub use measurement::{
    Comparison, InputRow, Instrument, Measurement, MeasurementInputs, Reference,
};
pub use over_rows::{Along, OverRows, Quantiles, RowJudge, RowResult, Slice};
pub use performance::{GroupPerformance, Performance};
pub use profiles::{Point, Profile};
pub use readings::{Drawing, Reading, ReadingEvaluator, ReadingResult};
pub use renewal::FEWEST_FOR_RENEWAL;
pub use scatter::{Driver, Growth};
pub use settings::{CalibrationSettings, ErrorModelKind};
pub use subsets::SubsetPerformance;
pub use target::{Span, TargetRanges};
pub use uncertain::{CalibratedError, ModelUncertainty, UncertainModel};
pub use verdict::{Conclusion, Criteria, Evidence, Verdict};
pub use verification::{LaterReference, LaterReferences, Verification};

#[cfg(test)]
mod tests;
