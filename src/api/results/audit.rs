//! The result of `audit` and `calibrate`.

use super::{Conclusion, Conformity, Interval, OverRows, Rate, Verdict};
use crate::settings::CorrectionMethod;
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
        /// What was validated, if the model was trained here. The chosen candidate is first.
        candidates: Vec<Candidate> = (stage.identification.iter())
            .flat_map(|found| &found.candidates)
            .map(Candidate::of)
            .collect(),
        /// Why `auto` took a smooth model or trees, if it chose.
        choice: Option<String> = (stage.identification.as_ref())
            .and_then(|found| Some(found.choice.as_ref()?.reason.clone())),
        /// The training and calibration rows that were left out for want of a full window.
        rows_without_window: usize = stage.rows_without_window,
        /// Whether the model's own uncertainty is established, and negligible.
        verdict: Verdict = Verdict::of(&stage.verdict.checks, &stage.verdict.advice),
        /// What follows for the GUM's assumption.
        conclusion: Conclusion = stage.verdict.conclusion,
        /// The study's measurements, in its order. `calibrate` makes none.
        measurements: Vec<Measurement> = stage.measurements.iter().map(Measurement::of).collect(),
        /// In their place, where the inputs have uncertainties and no values.
        over_rows: Option<OverRows> = stage.over_rows.as_ref().map(OverRows::of),
        /// The number of calibration rows.
        instances: usize = stage.calibration.instances,
        /// The errors of the predictions on them, before correction.
        errors: Errors = Errors::of(&stage.calibration.errors),
        /// R², bias, SEP and RPD, before correction.
        performance: Performance = Performance::of(&stage.calibration.performance),
        /// The correction that is applied.
        correction: CorrectionMethod = stage.calibration.curve.correction.method(),
        /// The root mean square error after a correction that was fitted without each row.
        rmse_corrected: f64 = stage.calibration.rmse_corrected,
        /// R², bias, SEP and RPD after that correction.
        corrected: Performance = Performance::of(&stage.calibration.corrected),
        /// The same for each group, in the order of their names.
        by_group: Vec<Group> = stage.calibration.by_group.iter().map(Group::of).collect(),
        /// The errors for each category of an input, and where an input is missing.
        by_category: Vec<Category> = stage.calibration.by_category.iter().map(Category::of).collect(),
        /// What the size of the error depends on, the most important first.
        drivers: Vec<Driver> = stage.calibration.drivers.iter().map(Driver::of).collect(),
        /// The errors over the model's own standard deviation, if it gives one; 1 is right.
        model_sd_ratio: Option<f64> = stage.calibration.model_sd.as_ref().map(|audit| audit.ratio),
        /// The time since the last calibration row that is supported, if the rows have a time.
        /// Dates count in days.
        supported_age: Option<f64> = stage.calibration.curve.drift.as_ref().map(|drift| drift.span),
        /// The age at which a typical reading first misses the target, if it does within that.
        age_at_target: Option<f64> = stage.target.as_ref().and_then(|ranges| ranges.greatest_age),
        /// Those rows by their reference value.
        levels: Vec<Level> = stage.calibration.levels.iter().map(Level::of).collect(),
        /// The line through the levels.
        line: Line = Line::of(&stage.calibration.curve.line),
        /// How often the stated intervals hold the references.
        coverage: Coverage = Coverage::of(&stage.coverage),
    }

    /// One model that was validated on the training rows.
    pub struct Candidate from found: &learn::Candidate {
        /// The model, in words.
        model: String = found.description.clone(),
        /// Its validation errors; none if it could not be trained.
        errors: Option<Errors> = found.errors.as_ref().map(Errors::of),
        /// Why it could not.
        failure: Option<String> = found.failure.clone(),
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

    /// The usual statistics of a model's errors. One is none where the rows leave it undefined.
    pub struct Performance from found: &audit::Performance {
        /// The coefficient of determination.
        r2: Option<f64> = found.r2,
        /// The mean error.
        bias: f64 = found.bias,
        /// The standard error of prediction: the errors' standard deviation.
        sep: Option<f64> = found.sep,
        /// The ratio of performance to deviation: the references' standard deviation over `sep`.
        rpd: Option<f64> = found.rpd,
    }

    /// The calibration rows of one group.
    pub struct Group from found: &audit::GroupPerformance {
        /// Its label.
        name: String = found.group.clone(),
        /// The number of its rows.
        instances: usize = found.instances,
        /// Their root mean square error before correction.
        rmse: f64 = found.rmse,
        /// Their other statistics before correction.
        performance: Performance = Performance::of(&found.performance),
        /// Their root mean square error after it.
        rmse_corrected: f64 = found.rmse_corrected,
        /// Their other statistics after it.
        corrected: Performance = Performance::of(&found.corrected),
    }

    /// The calibration rows that share a category, or that lack the same input.
    pub struct Category from found: &audit::SubsetPerformance {
        /// The input's name.
        input: String = found.input.clone(),
        /// Its category; none for the rows that lack it.
        category: Option<String> = found.category.clone(),
        /// The number of these rows.
        instances: usize = found.instances,
        /// Their mean error after correction.
        bias: f64 = found.bias,
        /// Their root mean square error after correction.
        rmse: f64 = found.rmse,
        /// The root mean square of the u_model that is stated for them, without drift.
        u_model: f64 = found.u_model,
    }

    /// A quantity on which the size of the error depends.
    pub struct Driver from driver: &audit::Driver {
        /// An input's name, "the estimate" or "the model's own sd".
        name: String = driver.name.clone(),
        /// Its share of the importance of all.
        share: f64 = driver.share,
    }

    /// The calibration rows at one reference value.
    pub struct Level from level: &audit::Level {
        /// The mean of their reference values.
        reference: f64 = level.reference,
        /// Their number.
        count: usize = level.count,
        /// Their mean prediction.
        mean: f64 = level.mean,
        /// Mean minus reference (VIM 2.16).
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
        /// For those from u_model in the worst tenth of an input; none with too few rows.
        worst: Option<Rate> = coverage.worst.as_ref().map(|worst| Rate::of(&worst.rate)),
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
        /// The expanded uncertainty U.
        expanded: f64 = found.expanded,
        /// Its coverage factor.
        k: f64 = found.k,
        /// The effective degrees of freedom.
        dof: f64 = found.dof,
        /// Where stated noise was taken out, the upper confidence limit of u_model.
        u_model_upper_limit: Option<f64> = found.u_model_upper_limit,
        /// The part of u_model from drift, at the greatest age that the calibration supports.
        u_drift: Option<f64> = found.u_drift,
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
        /// The components of their uncertainties.
        components: Vec<InputComponent> = found.components.iter().map(InputComponent::of).collect(),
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
        /// Its estimate; NaN if it is missing.
        value: f64 = input.value,
        /// Its category, if it has any. `value` is then that category's place among them.
        category: Option<String> = input.category.clone(),
        /// Its uncertainty.
        u: f64 = input.u,
        /// The change of the estimate with it; none for an exact input.
        sensitivity: Option<f64> = input.sensitivity,
        /// |c|·u, with the sensitivity coefficient c (JCGM 100, 5.1.3).
        contribution: f64 = input.contribution,
        /// The range that the calibration rows span.
        calibrated_range: Interval = Interval::of(input.calibrated_range),
        /// Whether the estimate counts as within that range.
        in_range: bool = input.in_range,
    }

    /// One component of an input's uncertainty (JCGM 100, 7.2.7).
    pub struct InputComponent from found: &audit::InputComponent {
        /// The input's name, and after a full stop the component's.
        name: String = found.name.clone(),
        /// The name of its distribution.
        distribution: String = found.distribution.into(),
        /// Its standard uncertainty.
        u: f64 = found.u,
        /// Its degrees of freedom.
        dof: f64 = found.dof,
        /// The change of the estimate with the input.
        sensitivity: f64 = found.sensitivity,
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
