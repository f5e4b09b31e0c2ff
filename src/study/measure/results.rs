//! What a saved regressor or classifier says of one reading.

use crate::Result;
use crate::audit::{Reading, Routine};
use crate::nominal::{self, Perturbation, Pmf, Statistic};
use crate::quantity::{Joint, Seed, json};
use crate::study::CalibratedModel;
use crate::table::{Cell, Kind};
use serde::Serialize;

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
}

impl CalibratedModel {
    /// The columns that are added to the user's.
    pub(crate) fn result_columns(&self) -> Vec<(String, Kind)> {
        let named = |kind, names: &[&str]| names.iter().map(|name| (name.to_string(), kind)).collect::<Vec<_>>();
        let answer = match self.kept.curve {
            Some(_) => named(Kind::Number, &["estimate", "u_physical", "u_model", "u_combined", "lower", "upper"]),
            None => {
                let pmf = self.model.outputs().iter().map(|class| (format!("prob_{class}"), Kind::Number)).collect();
                [
                    named(Kind::Text, &["modal_class"]),
                    pmf,
                    named(Kind::Number, &["entropy", "sdm"]),
                    named(Kind::Text, &["conformal_set"]),
                ]
                .concat()
            }
        };
        [answer, named(Kind::Boolean, &["outside_domain"]), named(Kind::Text, &["note"])].concat()
    }
}

impl MeasuredRow {
    /// In the order of the model's `result_columns`.
    pub fn cells(&self) -> Vec<Cell<'_>> {
        fn text(text: Option<&str>) -> Cell<'_> {
            text.filter(|text| !text.is_empty()).map_or(Cell::Empty, Cell::Text)
        }
        let mut cells: Vec<_> = match &self.answer {
            &Answer::Quantity { estimate, u_physical, u_model, u_combined, interval } => {
                [estimate, u_physical, u_model, u_combined, interval.map(|ends| ends[0]), interval.map(|ends| ends[1])]
                    .map(Cell::from)
                    .into()
            }
            Answer::Class { modal_class, pmf, entropy, sdm, conformal_set } => {
                let numbers = pmf.iter().map(|(_, p)| *p).chain([*entropy, *sdm]).map(Cell::from);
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
    Regressor(Routine<'a>),
    Classifier(Perturbation<'a>),
}

pub struct Engine<'a> {
    saved: &'a CalibratedModel,
    method: Method<'a>,
}

impl<'a> Engine<'a> {
    pub fn new(saved: &'a CalibratedModel, joint: &'a Joint, draws: usize, seed: Seed) -> Result<Self> {
        let method = match &saved.kept.curve {
            Some(curve) => Method::Regressor(Routine::new(
                &*saved.model,
                curve,
                joint,
                draws,
                saved.kept.coverage_probability,
                seed,
            )?),
            None => Method::Classifier(Perturbation::new(joint, draws, seed)),
        };
        Ok(Self { saved, method })
    }

    /// What the model has to say against being used on this reading.
    pub fn cautions(&self, reading: &Reading) -> Vec<String> {
        let uncertainties = match &self.method {
            Method::Regressor(routine) => routine.uncertainties(reading),
            Method::Classifier(perturbation) => perturbation
                .uncertainties_at(&reading.values)
                .into_iter()
                .zip(&reading.uncertainties)
                .map(|(stated, own)| own.unwrap_or(stated))
                .collect(),
        };
        self.saved.model.cautions(&reading.values, &uncertainties)
    }

    pub fn measure(&self, line: u64, reading: &Reading) -> Result<MeasuredRow> {
        let (kept, model) = (&self.saved.kept, &*self.saved.model);
        let (answer, is_undefined, is_beyond) = match &self.method {
            Method::Regressor(routine) => {
                let m = routine.measure(reading)?;
                let [estimate, u_physical, u_model, u_combined] =
                    [0, 1, 2, 3].map(|i| m.map(|m| [m.estimate, m.u_physical, m.u_model, m.u_combined][i]));
                let is_beyond = estimate.zip(kept.curve.as_ref()).is_some_and(|(y, curve)| !curve.spans(y));
                (
                    Answer::Quantity { estimate, u_physical, u_model, u_combined, interval: m.map(|m| m.interval) },
                    m.is_none(),
                    is_beyond,
                )
            }
            Method::Classifier(perturbation) => {
                let (p, _) =
                    nominal::predict(model, &[perturbation.realise(&reading.values, &reading.uncertainties)?])?
                        .swap_remove(0);
                let (pmf, classes) = (p.iter().all(|p| p.is_finite()).then(|| Pmf::new(&p)), model.outputs());
                let answer = Answer::Class {
                    modal_class: pmf.map(|pmf| classes[pmf.mode].clone()),
                    pmf: classes.iter().zip(&p).map(|(class, &p)| (class.clone(), pmf.map(|_| p))).collect(),
                    entropy: pmf.map(Pmf::entropy),
                    sdm: pmf.map(|pmf| pmf.statistic(Statistic::Sdm, 1.0)),
                    conformal_set: pmf.zip(kept.set_threshold).map(|(pmf, least)| pmf.set(classes, least).join("|")),
                };
                (answer, pmf.is_none(), false)
            }
        };
        let note = match &kept.domain.out_of_range(&reading.values)[..] {
            _ if is_undefined => "the model has no value at or near these inputs".into(),
            inputs @ [_, ..] => format!(
                "outside the calibrated range: {}",
                inputs.iter().take(10).map(|&i| model.inputs()[i].as_str()).collect::<Vec<_>>().join(" and ")
            ),
            _ if !kept.domain.contains(&reading.values) => {
                "no calibration instance combines the inputs like this".into()
            }
            _ if is_beyond => "the estimate is outside the calibrated range".into(),
            _ => String::new(),
        };
        Ok(MeasuredRow { line, answer, outside_domain: !note.is_empty(), note, is_undefined })
    }
}
