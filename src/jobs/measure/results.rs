//! What a saved regressor or classifier says of one reading.

use crate::Result;
use crate::audit::{Reading, ReadingEvaluator, ReadingResult};
use crate::files::saved::CalibratedModel;
use crate::files::table::{Cell, Kind, Row};
use crate::nominal::{self, Perturbation, Pmf, Statistic};
use crate::quantity::{Joint, Sampling, Seed, json};
use serde::Serialize;

pub const CLASSIFIER_DRAWS: usize = 128;

/// The figures are missing where the model has no value.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Answer {
    Quantity {
        estimate: Option<f64>,
        u_physical: Option<f64>,
        u_model: Option<f64>,
        u_combined: Option<f64>,
        interval: Option<[f64; 2]>,
        se_u_physical: Option<f64>,
        draws: Option<usize>,
    },
    Class {
        modal_class: Option<String>,
        #[serde(serialize_with = "json::named")]
        pmf: Vec<(String, Option<f64>)>,
        entropy: Option<f64>,
        sdm: Option<f64>,
        conformal_set: Option<String>,
    },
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
    pub is_imprecise: bool,
}

impl CalibratedModel {
    /// The columns that are added to the user's.
    pub(crate) fn result_columns(&self) -> Vec<(String, Kind)> {
        let named = |kind, names: &[&str]| {
            names
                .iter()
                .map(|name| (name.to_string(), kind))
                .collect::<Vec<_>>()
        };
        let answer = match self.record.curve {
            Some(_) => named(
                Kind::Number,
                &[
                    "estimate",
                    "u_physical",
                    "u_model",
                    "u_combined",
                    "lower",
                    "upper",
                    "se_u_physical",
                ],
            ),
            None => {
                let pmf = self
                    .model
                    .outputs()
                    .iter()
                    .map(|class| (format!("prob_{class}"), Kind::Number))
                    .collect();
                [
                    named(Kind::Text, &["modal_class"]),
                    pmf,
                    named(Kind::Number, &["entropy", "sdm"]),
                    named(Kind::Text, &["conformal_set"]),
                ]
                .concat()
            }
        };
        [
            answer,
            named(Kind::Boolean, &["outside_domain"]),
            named(Kind::Text, &["note"]),
        ]
        .concat()
    }
}

impl MeasuredRow {
    /// In the order of the model's `result_columns`.
    pub fn cells(&self) -> Vec<Cell<'_>> {
        fn text(text: Option<&str>) -> Cell<'_> {
            text.filter(|text| !text.is_empty())
                .map_or(Cell::Empty, Cell::Text)
        }
        let mut cells: Vec<_> = match &self.answer {
            &Answer::Quantity {
                estimate,
                u_physical,
                u_model,
                u_combined,
                interval,
                se_u_physical,
                ..
            } => {
                let [lower, upper] = [0, 1].map(|end| interval.map(|ends| ends[end]));
                [
                    estimate,
                    u_physical,
                    u_model,
                    u_combined,
                    lower,
                    upper,
                    se_u_physical,
                ]
                .map(Cell::from)
                .into()
            }
            Answer::Class {
                modal_class,
                pmf,
                entropy,
                sdm,
                conformal_set,
            } => {
                let numbers = pmf
                    .iter()
                    .map(|(_, p)| *p)
                    .chain([*entropy, *sdm])
                    .map(Cell::from);
                [text(modal_class.as_deref())]
                    .into_iter()
                    .chain(numbers)
                    .chain([text(conformal_set.as_deref())])
                    .collect()
            }
        };
        cells.extend([Cell::Boolean(self.outside_domain), text(Some(&self.note))]);
        cells
    }
}

enum Method<'a> {
    Regressor(ReadingEvaluator<'a>),
    Classifier(Perturbation<'a>),
}

pub struct Engine<'a> {
    saved: &'a CalibratedModel,
    method: Method<'a>,
}

impl<'a> Engine<'a> {
    pub fn new(
        saved: &'a CalibratedModel,
        joint: &'a Joint,
        draws: Option<usize>,
        sampling: Sampling,
        seed: Seed,
    ) -> Result<Self> {
        let method = match &saved.record.curve {
            Some(curve) => Method::Regressor(ReadingEvaluator::new(
                &*saved.model,
                curve,
                joint,
                (draws, sampling),
                saved.record.coverage_probability,
                seed,
            )?),
            None => Method::Classifier(Perturbation::new(
                joint,
                draws.unwrap_or(CLASSIFIER_DRAWS),
                sampling,
                seed,
            )),
        };
        Ok(Self { saved, method })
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

    pub fn measure(&self, rows: &[(Row, Reading)]) -> Result<Vec<MeasuredRow>> {
        let readings: Vec<_> = rows.iter().map(|(_, reading)| reading).collect();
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

    fn quantity(&self, row: &(Row, Reading), found: Option<ReadingResult>) -> MeasuredRow {
        let answer = Answer::Quantity {
            estimate: found.map(|found| found.estimate),
            u_physical: found.map(|found| found.u_physical),
            u_model: found.map(|found| found.u_model),
            u_combined: found.map(|found| found.u_combined),
            interval: found.map(|found| found.interval),
            se_u_physical: found.map(|found| found.error),
            draws: found.map(|found| found.draws),
        };
        let is_beyond = found
            .zip(self.saved.record.curve.as_ref())
            .is_some_and(|(found, curve)| !curve.spans(found.estimate));
        MeasuredRow {
            is_imprecise: found.is_some_and(|found| !found.is_precise()),
            ..self.flagged(row, answer, found.is_none(), is_beyond)
        }
    }

    fn class(&self, row: &(Row, Reading), p: &[f64]) -> MeasuredRow {
        let (pmf, classes) = (
            p.iter().all(|p| p.is_finite()).then(|| Pmf::new(p)),
            self.saved.model.outputs(),
        );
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
                .zip(self.saved.record.set_threshold)
                .map(|(pmf, least)| pmf.set(classes, least).join("|")),
        };
        self.flagged(row, answer, pmf.is_none(), false)
    }

    fn flagged(
        &self,
        (row, reading): &(Row, Reading),
        answer: Answer,
        is_undefined: bool,
        is_beyond: bool,
    ) -> MeasuredRow {
        let (record, model) = (&self.saved.record, &*self.saved.model);
        let note = match &record.domain.out_of_range(&reading.values)[..] {
            _ if is_undefined => "the model has no value at or near these inputs".into(),
            inputs @ [_, ..] => format!(
                "outside the calibrated range: {}",
                inputs
                    .iter()
                    .take(10)
                    .map(|&i| model.inputs()[i].as_str())
                    .collect::<Vec<_>>()
                    .join(" and ")
            ),
            _ if !record.domain.contains(&reading.values) => {
                "no calibration instance combines the inputs like this".into()
            }
            _ if is_beyond => "the estimate is outside the calibrated range".into(),
            _ => String::new(),
        };
        MeasuredRow {
            line: row.line,
            answer,
            outside_domain: !note.is_empty(),
            note,
            is_undefined,
            is_imprecise: false,
        }
    }
}
