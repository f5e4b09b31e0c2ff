//! Recalibration by a temperature T and an offset b for each class: q ∝ exp(ln(p)/T + b).
//!
//! The temperature mends over- or underconfidence, and the offsets a shift in the class shares.

mod fit;

use super::labelled::Labelled;
use super::strata::Strata;
use super::survey::{Population, Survey};
use super::{Assessment, Design, Predictions, Scores, Settings, verdict};
use crate::learn::split::Split;
use crate::model::classifier::softmax;
use crate::quantity::{Seed, json};
use fit::Problem;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// With fewer rows than this for each class, offsets would fit mostly noise, and stay 0.
const ROWS_PER_OFFSET: usize = 20;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recalibration {
    pub temperature: f64,
    /// One for each class.
    pub offsets: Vec<f64>,
    /// A smaller probability counts as this, so that a class with 0 can gain some.
    pub floor: f64,
}

impl Recalibration {
    pub fn apply(&self, pmf: &[f64]) -> Vec<f64> {
        let logit = |(p, offset): (&f64, &f64)| p.max(self.floor).ln() / self.temperature + offset;
        let mut logits: Vec<_> = pmf.iter().zip(&self.offsets).map(logit).collect();
        softmax(ndarray::aview_mut1(&mut logits));
        logits
    }

    /// Whether it suits this many classes, as one read from a file may not.
    pub fn fits(&self, classes: usize) -> bool {
        self.offsets.len() == classes && self.temperature > 0.0 && self.floor > 0.0
    }
}

/// A recalibration, with what it gives on each fold when it is fitted to the others.
#[derive(Debug, Clone, Serialize)]
pub struct Recalibrated {
    /// Fitted to all rows.
    #[serde(flatten)]
    pub fitted: Recalibration,
    pub scores: Scores,
    /// Of the same rows, before it.
    #[serde(serialize_with = "json::serialize")]
    pub raw_cross_entropy: f64,
    /// Whether it lowers the cross-entropy.
    pub helps: bool,
    /// Whether the recalibrated PMFs pass every check of their calibration.
    pub passes: bool,
}

/// Where PMFs have zeros, half of the least probability that they can tell from 0.
fn floor(labelled: &Labelled) -> f64 {
    let pmfs = &labelled.predictions.pmfs;
    if !pmfs.iter().any(|&p| p == 0.0) {
        return f64::MIN_POSITIVE;
    }
    let positive = pmfs.iter().copied().filter(|&p| p > 0.0);
    let least = positive.fold(1.0, f64::min);
    (least / 2.0).max(f64::MIN_POSITIVE)
}

impl Recalibrated {
    /// `temperature` is the best one without offsets, from which the search starts.
    pub fn of(
        labelled: &Labelled,
        folds: &[Split],
        temperature: f64,
        settings: &Settings,
        seed: Seed,
    ) -> Option<Self> {
        let classes = labelled.classes().len();
        let start = Recalibration {
            temperature,
            offsets: vec![0.0; classes],
            floor: floor(labelled),
        };
        let problem = Problem {
            logarithms: labelled.logarithms(start.floor),
            labelled,
            has_offsets: labelled.len() >= ROWS_PER_OFFSET * classes,
        };
        let fitted = problem.fit(&labelled.all_rows(), &start);
        let of_folds: Vec<_> = folds
            .par_iter()
            .map(|fold| problem.fit(&fold.kept, &fitted))
            .collect();

        let found = assess(&held_out(labelled, folds, &of_folds), settings, seed);
        let scores = found.scores?;
        let surprise = |row: usize| -labelled.of_truth(row).max(settings.clip).ln();
        let surprises = (0..labelled.len()).map(|row| labelled.weights[row] * surprise(row));
        let raw_cross_entropy = surprises.sum::<f64>() / labelled.total_weight();
        Some(Self {
            fitted,
            scores,
            raw_cross_entropy,
            helps: scores.cross_entropy < raw_cross_entropy,
            passes: verdict::is_calibrated(&found, settings),
        })
    }
}

/// The rows, each recalibrated by the fit that left its fold out.
fn held_out(labelled: &Labelled, folds: &[Split], fits: &[Recalibration]) -> Predictions {
    let mut recalibrated = Predictions {
        weights: labelled.weights.clone(),
        ..labelled.predictions.clone()
    };
    for (fold, fit) in folds.iter().zip(fits) {
        for &row in &fold.held {
            let pmf = fit.apply(labelled.predictions.probabilities(row));
            let mut own = recalibrated.pmfs.row_mut(row);
            own.assign(&ndarray::aview1(&pmf));
        }
    }
    recalibrated
}

/// Only what the checks of calibration need.
fn assess(rows: &Predictions, settings: &Settings, seed: Seed) -> Assessment {
    let mut strata = Strata::new(Design {
        is_weighted: true,
        ..Design::default()
    });
    strata.add(rows, settings.clip);
    let survey = Survey::new(&strata, Population::default());
    Assessment {
        scores: Some(survey.scores()),
        reliability: Some(survey.reliability(seed)),
        by_class: survey.class_calibrations(&rows.classes, settings),
        ..Assessment::default()
    }
}
