//! The result of `audit` and `calibrate`.

use super::{Conformity, Interval, Rate, Verdict};
use crate::{audit, jobs, learn};

results! {
    /// A model's calibration, the measurements made with it, and the verdict.
    pub struct Audit from stage: &jobs::Stage {
        /// The stage's name; empty for a study without stages.
        stage: String = stage.stage.clone(),
        /// The name of the measurand.
        measurand: String = stage.measurand.name.clone(),
        /// Its unit.
        unit: String = stage.measurand.unit.clone(),
        /// The model, in words.
        model: String = stage.model.clone(),
        /// Whether the model's own uncertainty is established, and negligible.
        verdict: Verdict = Verdict::of_audit(&stage.verdict),
        /// The study's measurements, in its order. `calibrate` makes none.
        measurements: Vec<Measurement> = stage.measurements.iter().map(Measurement::of).collect(),
        /// The number of calibration rows.
        instances: usize = stage.calibration.instances,
        /// The errors of the predictions on them, before correction.
        errors: Errors = Errors::of(&stage.calibration.errors),
        /// Those rows by their reference value.
        levels: Vec<Level> = stage.calibration.levels.iter().map(Level::of).collect(),
        /// The line through the levels.
        line: Line = Line::of(&stage.calibration.curve.line),
        /// How often the stated intervals hold the references.
        coverage: Coverage = Coverage::of(&stage.coverage),
    }

    /// The errors of predictions against their references.
    pub struct Errors from errors: &learn::Errors {
        /// The mean square error.
        mse: f64 = errors.mse,
        /// Its square root.
        rmse: f64 = errors.rmse,
        /// The mean absolute error.
        mae: f64 = errors.mae,
    }

    /// The calibration rows at one reference value.
    pub struct Level from level: &audit::Level {
        /// The mean of their reference values.
        reference: f64 = level.reference,
        /// Their number.
        count: usize = level.count,
        /// Their mean prediction.
        mean: f64 = level.mean,
        /// Mean minus reference (VIM 2.18).
        bias: f64 = level.bias,
        /// The bias that the correction leaves.
        corrected_bias: f64 = level.corrected_bias,
        /// The standard deviation of prediction minus reference; none for one row.
        s: Option<f64> = level.s,
        /// s/√count (JCGM 100, 4.2.3).
        u_mean: Option<f64> = level.u_mean,
        /// Whether the level has enough rows to take part in the line.
        in_line: bool = level.in_line,
    }

    /// The calibration line: prediction = intercept + slope · reference (JCGM 100, H.3).
    pub struct Line from line: &audit::Line {
        /// The prediction at a reference of 0.
        intercept: f64 = line.intercept,
        /// 1 for a model that needs no correction.
        slope: f64 = line.slope,
        /// The uncertainty of the intercept.
        u_intercept: f64 = line.u_intercept,
        /// The uncertainty of the slope.
        u_slope: f64 = line.u_slope,
        /// The covariance matrix of intercept and slope.
        covariance: [[f64; 2]; 2] = line.covariance,
    }

    /// How often intervals hold the references of rows that did not help to make them.
    pub struct Coverage from coverage: &audit::Coverage {
        /// The probability that the intervals claim.
        probability: f64 = coverage.probability,
        /// For the intervals from u_model.
        single: Rate = Rate::of(&coverage.single.overall),
        /// For those from u_model_of_mean.
        of_mean: Rate = Rate::of(&coverage.of_mean.overall),
        /// For the conformal intervals.
        conformal: Rate = Rate::of(&coverage.conformal.overall),
    }

    /// One measurement with the calibrated model.
    pub struct Measurement from found: &audit::Measurement {
        /// Its name in the study.
        name: String = found.name.clone(),
        /// The corrected estimate of the measurand.
        estimate: f64 = found.estimate,
        /// The uncertainty that is propagated from the inputs.
        u_physical: f64 = found.u_physical,
        /// The model's own uncertainty, for one reading.
        u_model: f64 = found.u_model,
        /// The same for the mean of a level's readings.
        u_model_of_mean: f64 = found.u_model_of_mean,
        /// u_physical and u_model in quadrature.
        u_combined: f64 = found.u_combined,
        /// For an ensemble, the spread of its members.
        u_epistemic: Option<f64> = found.u_epistemic,
        /// u_model/u_physical.
        ratio: f64 = found.ratio,
        /// The coverage interval from the inputs and the model together.
        interval: Interval = Interval::of(found.interval),
        /// The coverage interval from the inputs alone.
        physical_interval: Interval = Interval::of(found.physical_interval),
        /// The interval from the calibration's errors alone.
        conformal_interval: Interval = Interval::of(found.conformal_interval),
        /// The inputs, in the model's order.
        inputs: Vec<InputShare> = found.inputs.iter().map(InputShare::of).collect(),
        /// With the conventional model, if the study has one.
        conventional: Option<Comparison> = found.conventional.as_ref().map(Comparison::of),
        /// With the known value, if the study has one.
        reference: Option<Comparison> = found.reference.as_ref().map(Comparison::of),
        /// With the tolerance limits, if the study has any.
        conformity: Option<Conformity> = found.conformity.as_ref().map(Conformity::of),
    }

    /// An input of a measurement, and its part in u_physical.
    pub struct InputShare from input: &audit::InputRow {
        /// Its name.
        name: String = input.name.clone(),
        /// Its estimate.
        value: f64 = input.value,
        /// Its uncertainty.
        u: f64 = input.u,
        /// |c|·u, with the sensitivity coefficient c (JCGM 100, 5.1.3).
        contribution: f64 = input.contribution,
        /// The range that the calibration rows span.
        calibrated_range: Interval = Interval::of(input.calibrated_range),
        /// Whether the estimate counts as within that range.
        in_range: bool = input.in_range,
    }

    /// A measurement beside another result for the same measurand.
    pub struct Comparison from other: &audit::Comparison {
        /// The other estimate.
        estimate: f64 = other.estimate,
        /// Its uncertainty.
        u: f64 = other.u,
        /// The difference between the estimates.
        difference: f64 = other.difference,
        /// The uncertainty of that difference.
        u_difference: f64 = other.u_difference,
        /// |difference| over its expanded uncertainty; up to 1 is compatible (VIM 2.47).
        normalised_error: f64 = other.normalised_error,
    }
}
