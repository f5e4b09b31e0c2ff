//! What a saved regressor or classifier says of one reading.

use super::ReadRow;
use crate::Result;
use crate::audit::{Drawing, Reading, ReadingEvaluator, ReadingResult};
use crate::files::saved::CalibratedModel;
use crate::files::table::is_well_known_code;
use crate::nominal::{self, Perturbation, Pmf, Statistic};
use crate::quantity::rounding::number;
use crate::quantity::{Joint, json};
use serde::Serialize;

pub const CLASSIFIER_DRAWS: usize = 128;
/// A note names no more of the inputs that are out of range.
const MOST_INPUTS_NAMED: usize = 10;

/// The figures are missing where the model has no value.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Quantity {
    pub estimate: Option<f64>,
    pub u_physical: Option<f64>,
    pub u_model: Option<f64>,
    pub u_combined: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub expanded: Option<f64>,
    pub k: Option<f64>,
    #[serde(serialize_with = "json::optional")]
    pub dof: Option<f64>,
    pub se_u_physical: Option<f64>,
    pub draws: Option<usize>,
    /// The time since the model's latest reference, if it has drift and the row a time.
    pub age: Option<f64>,
    /// The part of u_model that comes from drift, if the model has any.
    pub u_drift: Option<f64>,
}

/// The figures are missing where the model has no value.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Answer {
    Quantity(Quantity),
    Class {
        modal_class: Option<String>,
        #[serde(serialize_with = "json::named")]
        pmf: Vec<(String, Option<f64>)>,
        entropy: Option<f64>,
        sdm: Option<f64>,
        conformal_set: Option<String>,
        /// None also where the model has no recalibration.
        recalibrated: Option<RecalibratedPmf>,
    },
}

#[derive(Debug, Clone, Serialize)]
pub struct RecalibratedPmf {
    pub modal_class: String,
    #[serde(serialize_with = "json::named")]
    pub pmf: Vec<(String, f64)>,
}

#[derive(Debug, Clone, Serialize)]
pub struct MeasuredRow {
    pub line: u64,
    #[serde(flatten)]
    pub answer: Answer,
    pub outside_domain: bool,
    pub note: String,
    #[serde(skip)]
    pub is_undefined: bool,
    #[serde(skip)]
    pub lacks_window: bool,
    #[serde(skip)]
    pub is_imprecise: bool,
    #[serde(skip)]
    pub is_too_old: bool,
    #[serde(skip)]
    pub lacks_inputs: bool,
}

impl MeasuredRow {
    fn without_window(line: u64) -> Self {
        Self {
            line,
            answer: Answer::Quantity(Quantity::default()),
            outside_domain: true,
            note: "too few rows just before this one".into(),
            is_undefined: false,
            lacks_window: true,
            is_imprecise: false,
            is_too_old: false,
            lacks_inputs: false,
        }
    }
}

/// A row that the model can be given.
#[derive(Debug, Clone, Copy)]
struct FullRow<'a> {
    line: u64,
    reading: &'a Reading,
}

enum Method<'a> {
    Regressor(Box<ReadingEvaluator<'a>>),
    Classifier(Box<Perturbation<'a>>),
}

pub struct Engine<'a> {
    saved: &'a CalibratedModel,
    method: Method<'a>,
    /// Of a classifier's conformal sets.
    thresholds: Option<Vec<f64>>,
}

impl<'a> Engine<'a> {
    pub fn new(saved: &'a CalibratedModel, joint: &'a Joint, drawing: Drawing) -> Result<Self> {
        let probability = saved.record.coverage_probability;
        let method = match &saved.record.curve {
            Some(curve) => Method::Regressor(Box::new(ReadingEvaluator::new(
                &*saved.model,
                curve,
                joint,
                drawing,
                probability,
            )?)),
            None => {
                let count = drawing.count.unwrap_or(CLASSIFIER_DRAWS);
                Method::Classifier(Box::new(Perturbation::new(
                    joint,
                    count,
                    drawing.sampling,
                    drawing.seed,
                )))
            }
        };
        let thresholds = saved.record.set_thresholds(saved.model.outputs().len());
        Ok(Self {
            saved,
            method,
            thresholds,
        })
    }

    /// What the model has to say against being used on this reading.
    pub fn cautions(&self, reading: &Reading) -> Vec<String> {
        let uncertainties = match &self.method {
            Method::Regressor(evaluator) => evaluator.uncertainties(reading),
            Method::Classifier(perturbation) => perturbation
                .uncertainties_at(&reading.values)
                .into_iter()
                .zip(&reading.uncertainties)
                .map(|(stated, own)| own.unwrap_or(stated))
                .collect(),
        };
        self.saved.model.cautions(&reading.values, &uncertainties)
    }

    pub fn measure(&self, rows: &[ReadRow]) -> Result<Vec<MeasuredRow>> {
        let full = rows.iter().filter_map(|read| {
            let line = read.row.line;
            read.reading
                .as_ref()
                .map(|reading| FullRow { line, reading })
        });
        let mut measured = self.measure_full(&full.collect::<Vec<_>>())?.into_iter();
        let result = |read: &ReadRow| {
            let found = read.reading.as_ref().and_then(|_| measured.next());
            found.unwrap_or_else(|| MeasuredRow::without_window(read.row.line))
        };
        Ok(rows.iter().map(result).collect())
    }

    fn measure_full(&self, rows: &[FullRow]) -> Result<Vec<MeasuredRow>> {
        let readings: Vec<_> = rows.iter().map(|row| row.reading).collect();
        Ok(match &self.method {
            Method::Regressor(evaluator) => rows
                .iter()
                .zip(evaluator.measure(&readings)?)
                .map(|(row, found)| self.quantity(row, found))
                .collect(),
            Method::Classifier(perturbation) => {
                let realise = |reading: &Reading| {
                    perturbation.realise(&reading.values, &reading.uncertainties)
                };
                let pmfs = nominal::predict(
                    &*self.saved.model,
                    &readings
                        .into_iter()
                        .map(realise)
                        .collect::<Result<Vec<_>>>()?,
                )?;
                rows.iter()
                    .zip(pmfs)
                    .map(|(row, (p, _))| self.class(row, &p))
                    .collect()
            }
        })
    }

    fn quantity(&self, row: &FullRow, found: Option<ReadingResult>) -> MeasuredRow {
        let Some(found) = found else {
            return self.flagged(row, Answer::Quantity(Quantity::default()), true, None);
        };
        let drift = self.saved.record.drift();
        let timed = drift.zip(row.reading.time);
        let answer = Answer::Quantity(Quantity {
            estimate: Some(found.estimate),
            u_physical: Some(found.u_physical),
            u_model: Some(found.u_model),
            u_combined: Some(found.u_combined),
            interval: Some(found.interval),
            expanded: Some(found.expanded),
            k: Some(found.k),
            dof: Some(found.dof),
            se_u_physical: Some(found.error),
            draws: Some(found.draws),
            age: timed.map(|(drift, time)| drift.age(time)),
            u_drift: drift.map(|_| found.budget.drift),
        });
        let mut measured = self.flagged(row, answer, false, Some(found.estimate));
        measured.is_imprecise = !found.is_precise();
        if timed.is_some_and(|(drift, time)| !drift.supports(time)) {
            let separator = if measured.outside_domain { "; " } else { "" };
            measured.note += separator;
            measured.note += "too far in time from the calibration";
            measured.outside_domain = true;
            measured.is_too_old = true;
        }
        measured
    }

    fn class(&self, row: &FullRow, p: &[f64]) -> MeasuredRow {
        let pmf = p.iter().all(|p| p.is_finite()).then(|| Pmf::new(p));
        let classes = self.saved.model.outputs();
        let recalibration = self.saved.record.classes.recalibration.as_ref();
        let answer = Answer::Class {
            modal_class: pmf.map(|pmf| classes[pmf.mode].clone()),
            pmf: classes
                .iter()
                .zip(p)
                .map(|(class, &p)| (class.clone(), pmf.map(|_| p)))
                .collect(),
            entropy: pmf.map(Pmf::entropy),
            sdm: pmf.map(|pmf| pmf.statistic(Statistic::Sdm, 1.0)),
            conformal_set: pmf
                .zip(self.thresholds.as_ref())
                .map(|(pmf, least)| pmf.set(classes, least)),
            recalibrated: pmf.and(recalibration).map(|recalibration| {
                let q = recalibration.apply(p);
                RecalibratedPmf {
                    modal_class: classes[Pmf::new(&q).mode].clone(),
                    pmf: classes.iter().cloned().zip(q).collect(),
                }
            }),
        };
        self.flagged(row, answer, pmf.is_none(), None)
    }

    fn flagged(
        &self,
        row: &FullRow,
        answer: Answer,
        is_undefined: bool,
        estimate: Option<f64>,
    ) -> MeasuredRow {
        let values = &row.reading.values;
        let categories = &self.saved.record.domain.census.categories;
        let note = if is_undefined && self.saved.record.takes_probabilities() {
            Some("the numbers are not probabilities that sum to 1".into())
        } else if is_undefined && categories.unseen_in(|input| values[input]).is_none() {
            Some("the model has no value at or near these inputs".into())
        } else {
            self.saved.objection(values, estimate)
        };
        MeasuredRow {
            line: row.line,
            answer,
            outside_domain: note.is_some(),
            note: note.unwrap_or_default(),
            is_undefined,
            lacks_window: false,
            lacks_inputs: row.reading.lacks_inputs(),
            is_imprecise: false,
            is_too_old: false,
        }
    }
}

impl CalibratedModel {
    /// Why a reading is outside the calibrated domain, if it is.
    pub(crate) fn objection(&self, values: &[f64], estimate: Option<f64>) -> Option<String> {
        let domain = &self.record.domain;
        let mut uncalibrated = domain.objections(self.model.inputs(), values);
        if !uncalibrated.is_empty() {
            uncalibrated.truncate(MOST_INPUTS_NAMED);
            return Some(uncalibrated.join("; "));
        }
        let outside = domain
            .out_of_range(values)
            .into_iter()
            .take(MOST_INPUTS_NAMED);
        let named = |input: usize| {
            let name = &self.model.inputs()[input];
            if is_well_known_code(values[input]) {
                let code = number(values[input]);
                format!("{name} ({code} is a well-known code for a missing value)")
            } else {
                name.clone()
            }
        };
        let names: Vec<_> = outside.map(named).collect();
        if !names.is_empty() {
            return Some(format!(
                "outside the calibrated range: {}",
                names.join(" and ")
            ));
        }
        if !domain.contains(values) {
            return Some("no calibration instance combines the inputs like this".into());
        }
        let is_spanned = self.record.curve.as_ref()?.spans(estimate?);
        (!is_spanned).then(|| "the estimate is outside the calibrated range".into())
    }
}
