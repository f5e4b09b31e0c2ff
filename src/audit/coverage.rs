//! How often the stated intervals hold references that the calibration has not seen.

use super::levels::levels;
use super::line::Line;
use super::{CalibrationSettings, Curve, Instances};
use crate::Result;
use crate::error::bail;
use crate::learn::split;
use crate::quantity::statistics::{Rate, conformal_quantile};
use crate::quantity::{Seed, json, statistics};
use serde::Serialize;

const FOLDS: usize = 5;

/// The coverage of one kind of interval.
#[derive(Debug, Clone, Serialize)]
pub struct Rates {
    #[serde(flatten)]
    pub overall: Rate,
    /// By the third of the range in which the estimate lies.
    pub thirds: [Rate; 3],
}

#[derive(Debug, Clone, Serialize)]
pub struct Coverage {
    pub probability: f64,
    pub folds: usize,
    /// The edges of the thirds.
    pub edges: [f64; 4],
    /// From u_model.
    pub single: Rates,
    /// From u_model_of_mean.
    pub of_mean: Rates,
    pub conformal: Rates,
    /// The multiple of u_model that the conformal interval spans on each side.
    #[serde(serialize_with = "json::serialize")]
    pub conformal_factor: f64,
}

/// One instance, judged by a calibration made without its fold.
struct Trial {
    fold: usize,
    estimate: f64,
    /// |error|/u_model
    score: f64,
    single: bool,
    of_mean: bool,
}

impl Coverage {
    pub fn cross_fit(
        instances: &Instances,
        settings: &CalibrationSettings,
        probability: f64,
        seed: Seed,
    ) -> Result<Self> {
        let splits = split::folds_up_to(instances.references, instances.groups, FOLDS, seed)?;
        let folds = splits.len();
        let mut trials = Vec::new();
        for (fold, split::Split { kept, held }) in splits.iter().enumerate() {
            let curve = calibrate_on(instances, kept, settings, folds)?;
            let k = curve.coverage_factor(probability);
            trials.extend(held.iter().map(|&row| {
                let (estimate, reference) = (
                    curve.correct(instances.predictions[row]),
                    instances.references[row],
                );
                // An exact model is not to fail on the rounding of its correction.
                let error =
                    ((estimate - reference).abs() - 4.0 * f64::EPSILON * reference.abs()).max(0.0);
                let score = if error == 0.0 {
                    0.0
                } else {
                    error / curve.u_model(estimate)
                };
                Trial {
                    fold,
                    estimate,
                    score,
                    single: score <= k,
                    of_mean: error <= k * curve.u_model_of_mean(estimate),
                }
            }));
        }
        let factor = |without: usize| {
            conformal_quantile(
                trials
                    .iter()
                    .filter(|t| t.fold != without)
                    .map(|t| t.score)
                    .collect(),
                probability,
            )
        };
        let factors: Vec<_> = (0..=folds).map(factor).collect();
        let [low, high] = statistics::extent(instances.references.iter().copied());
        let edges = [0.0, 1.0, 2.0, 3.0].map(|i| low + (high - low) * i / 3.0);
        let reading = |holds: &dyn Fn(&Trial) -> bool| {
            let in_third = |third| {
                trials.iter().filter(move |t| {
                    edges[1..3].partition_point(|&edge| edge <= t.estimate) == third
                })
            };
            Rates {
                overall: Rate::of(trials.iter().map(holds)),
                thirds: [0, 1, 2].map(|third| Rate::of(in_third(third).map(holds))),
            }
        };
        let (single, of_mean, conformal) = (
            reading(&|t| t.single),
            reading(&|t| t.of_mean),
            reading(&|t| t.score <= factors[t.fold]),
        );
        Ok(Self {
            probability,
            folds,
            edges,
            single,
            of_mean,
            conformal,
            conformal_factor: factors[folds],
        })
    }
}

fn calibrate_on(
    instances: &Instances,
    rows: &[usize],
    settings: &CalibrationSettings,
    folds: usize,
) -> Result<Curve> {
    let pick = |values| crate::learn::pick(values, rows);
    let part = Instances {
        references: &pick(instances.references),
        predictions: &pick(instances.predictions),
        u_references: &pick(instances.u_references),
        groups: &[],
    };
    let levels = levels(
        &part,
        settings.level_width,
        (settings.min_instances * (folds - 1) / folds).max(2),
    );
    let usable: Vec<_> = levels.iter().filter(|level| level.in_line).collect();
    if usable.len() < 3 {
        bail!(
            "too few levels or instances to test coverage: without one of the {folds} folds, fewer than 3 levels are left; add instances, spread over more levels and groups"
        );
    }
    Ok(Curve::new(
        Line::through(&usable, settings.weighting),
        &levels,
        &part,
    ))
}
