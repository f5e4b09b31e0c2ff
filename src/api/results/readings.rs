//! The result of `measure`.

use super::Interval;
use crate::jobs::{self, Answer};

results! {
    /// A table of readings, measured with a calibrated model.
    pub struct Readings from found: &jobs::Measurements {
        /// The name of the measurand.
        measurand: String = found.measurand.name.clone(),
        /// Its unit.
        unit: String = found.measurand.unit.clone(),
        /// The probability of each interval or conformal set.
        coverage_probability: f64 = found.coverage_probability,
        /// The number of rows that were measured.
        rows: usize = found.counts.rows,
        /// Those that the model was given with an input missing.
        rows_with_missing_inputs: usize = found.counts.rows_with_missing_inputs,
        /// Those outside the calibrated domain, where the uncertainty is not established.
        rows_outside_domain: usize = found.counts.rows_outside_domain,
        /// Those among them for which the model has no value.
        rows_undefined: usize = found.counts.rows_undefined,
        /// Those among them that lack the earlier rows which a model with `lags` needs.
        rows_without_window: usize = found.counts.rows_without_window,
        /// Those among them that are older than the calibration supports.
        rows_too_old: usize = found.counts.rows_too_old,
        /// Those of a regressor that probes showed to be linear, and that needed no draws.
        rows_linear: usize = found.counts.rows_linear,
        /// Those whose u_physical came from draws.
        rows_drawn: usize = found.counts.rows_drawn,
        /// Those whose u_physical is not known to 1 %.
        rows_imprecise: usize = found.counts.rows_imprecise,
        /// The rows that could not be read, and were left out.
        rows_left_out: usize = found.rows_left_out,
        /// The first thousand rows, or fewer with many classes. [`measure_columns`](crate::measure_columns) gives all.
        first: Vec<Reading> = found.measurements.iter().map(Reading::of).collect(),
    }

    /// One measured row. Where the model has no value, it has neither a quantity nor a class.
    pub struct Reading from row: &jobs::MeasuredRow {
        /// Its line in the file, or its number in the table, from 1.
        line: u64 = row.line,
        /// What a regressor found.
        quantity: Option<QuantityReading> = QuantityReading::of(&row.answer),
        /// What a classifier found.
        class: Option<ClassReading> = ClassReading::of(&row.answer),
        /// Whether the row is unlike the calibration rows.
        outside_domain: bool = row.outside_domain,
        /// Why, if it is.
        note: String = row.note.clone(),
    }
}

/// The value of a quantity, with its uncertainty.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct QuantityReading {
    /// The corrected estimate.
    pub estimate: f64,
    /// The uncertainty that is propagated from the inputs.
    pub u_physical: f64,
    /// The model's own uncertainty.
    pub u_model: f64,
    /// The two in quadrature.
    pub u_combined: f64,
    /// The coverage interval.
    pub interval: Interval,
    /// The expanded uncertainty U.
    pub expanded: f64,
    /// Its coverage factor.
    pub k: f64,
    /// The effective degrees of freedom.
    pub dof: f64,
    /// The time since the model's latest reference, if it has drift. Dates count in days.
    pub age: Option<f64>,
    /// The part of u_model that comes from drift.
    pub u_drift: Option<f64>,
}

impl QuantityReading {
    fn of(answer: &Answer) -> Option<Self> {
        let Answer::Quantity(found) = *answer else {
            return None;
        };
        Some(Self {
            estimate: found.estimate?,
            u_physical: found.u_physical?,
            u_model: found.u_model?,
            u_combined: found.u_combined?,
            interval: Interval::of(found.interval?),
            expanded: found.expanded?,
            k: found.k?,
            dof: found.dof?,
            age: found.age,
            u_drift: found.u_drift,
        })
    }
}

/// The value of a nominal property, with its probability mass function (PMF).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ClassReading {
    /// The likeliest class.
    pub modal_class: String,
    /// Each class with its probability.
    pub pmf: Vec<(String, f64)>,
    /// The normalised entropy of the PMF.
    pub entropy: f64,
    /// Its standard deviation from the mode.
    pub sdm: f64,
    /// The classes of the conformal set, with `|` between them, if the model has such sets.
    pub conformal_set: Option<String>,
    /// Each class with its recalibrated probability, if the model has a recalibration.
    pub recalibrated_pmf: Option<Vec<(String, f64)>>,
}

impl ClassReading {
    fn of(answer: &Answer) -> Option<Self> {
        let Answer::Class {
            modal_class,
            pmf,
            entropy,
            sdm,
            conformal_set,
            recalibrated,
        } = answer
        else {
            return None;
        };
        let defined = |(class, p): &(String, Option<f64>)| Some((class.clone(), (*p)?));
        Some(Self {
            modal_class: modal_class.clone()?,
            pmf: pmf.iter().map(defined).collect::<Option<_>>()?,
            entropy: (*entropy)?,
            sdm: (*sdm)?,
            conformal_set: conformal_set.clone(),
            recalibrated_pmf: recalibrated.as_ref().map(|found| found.pmf.clone()),
        })
    }
}
