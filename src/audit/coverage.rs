//! How often the stated intervals hold references that the calibration has not seen.

use super::clusters::Clusters;
use super::factors::CoverageFactors;
use super::fit::{Fit, Fitter};
use super::folds::{Folds, HeldOut};
use super::slices::{Outcome, WorstSlice};
use crate::Result;
use crate::learn::pick;
use crate::learn::split::Split;
use crate::quantity::json;
use crate::quantity::statistics::{Rate, conformal_quantile, quotient};
use rayon::prelude::*;
use serde::Serialize;

/// An exact model is not to fail on the rounding of its correction.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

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
    pub held_out: HeldOut,
    /// The edges of the thirds.
    pub edges: [f64; 4],
    /// From u_model, with the stated noise put back.
    pub single: Rates,
    /// From u_model_of_mean.
    pub of_mean: Rates,
    pub conformal: Rates,
    /// The multiple of u_model that the conformal interval spans on each side.
    #[serde(serialize_with = "json::serialize")]
    pub conformal_factor: f64,
    /// The coverage of `single` where it is worst; none with too few instances.
    pub worst: Option<WorstSlice>,
}

/// One instance, judged by a calibration made without its fold.
struct Trial {
    row: usize,
    fold: usize,
    estimate: f64,
    /// |error|/u_model
    score: f64,
    single: bool,
    of_mean: bool,
}

impl Coverage {
    /// Each fold fits the form of correction that `whole` chose, and its own error model.
    pub(super) fn cross_fit(fitter: &Fitter, whole: &Fit) -> Result<Self> {
        let instances = fitter.instances;
        let folds = Folds::of(instances, fitter.seed)?;
        let of_fold = |(number, fold)| trials(fitter, whole, number, fold);
        let trials: Result<Vec<_>> = folds.all.par_iter().enumerate().map(of_fold).collect();
        let trials: Vec<_> = trials?.into_iter().flatten().collect();

        let conformal_factor = |without: Option<usize>| {
            let others = trials.iter().filter(|trial| Some(trial.fold) != without);
            conformal_quantile(
                others.map(|trial| trial.score).collect(),
                fitter.probability,
            )
        };
        let factors: Vec<_> = (0..folds.all.len())
            .map(|fold| conformal_factor(Some(fold)))
            .collect();
        let [low, high] = whole.curve.range;
        let tally = Tally {
            trials: &trials,
            clusters: instances.clusters().select(&folds.held()),
            edges: [0.0, 1.0, 2.0, 3.0].map(|third| low + (high - low) * third / 3.0),
        };
        let outcome = |trial: &Trial| Outcome {
            row: trial.row,
            fold: trial.fold,
            held: trial.single,
        };
        let outcomes: Vec<_> = trials.iter().map(outcome).collect();
        Ok(Self {
            probability: fitter.probability,
            folds: folds.all.len(),
            held_out: folds.held_out,
            edges: tally.edges,
            single: tally.rates(|trial| trial.single),
            of_mean: tally.rates(|trial| trial.of_mean),
            conformal: tally.rates(|trial| trial.score <= factors[trial.fold]),
            conformal_factor: conformal_factor(None),
            worst: WorstSlice::of(instances, whole, &outcomes, &tally.clusters),
        })
    }
}

fn trials(fitter: &Fitter, whole: &Fit, number: usize, fold: &Split) -> Result<Vec<Trial>> {
    let instances = fitter.instances;
    let part = Fitter {
        instances: &instances.select(&fold.kept),
        settings: &fitter.settings.for_a_part(fold.kept.len(), instances.len()),
        seed: fitter.seed.nth(number),
        ..*fitter
    };
    let curve = part.fit(Some(whole.choice.form))?.curve;
    let factors = CoverageFactors::new(&curve, fitter.probability);
    let trial = |&row: &usize| {
        let prediction = instances.predictions[row];
        let reference = instances.references[row];
        let estimate = curve.correct(prediction);
        let error = ((estimate - reference).abs() - ROUNDING * reference.abs()).max(0.0);
        let noise = instances.noise(row, curve.slope_at(prediction));
        let budget = instances.under_conditions(row, |given| curve.budget(estimate, given));
        let k = factors.expansion(&budget, noise).k;
        let score = quotient(error, budget.u().hypot(noise));
        Trial {
            row,
            fold: number,
            estimate,
            score,
            single: score <= k,
            of_mean: error <= k * curve.u_model_of_mean(estimate),
        }
    };
    Ok(fold.held.par_iter().map(trial).collect())
}

struct Tally<'a> {
    trials: &'a [Trial],
    /// Those of the trials.
    clusters: Clusters,
    edges: [f64; 4],
}

impl Tally<'_> {
    fn rates(&self, holds: impl Fn(&Trial) -> bool) -> Rates {
        let outcomes: Vec<_> = self.trials.iter().map(holds).collect();
        let [_, ref inner_edges @ .., _] = self.edges;
        let third_of = |trial: &Trial| inner_edges.partition_point(|&edge| edge <= trial.estimate);
        let in_third = |third: usize| {
            let places: Vec<_> = (0..outcomes.len())
                .filter(|&place| third_of(&self.trials[place]) == third)
                .collect();
            self.clusters
                .select(&places)
                .rate(&pick(&outcomes, &places))
        };
        Rates {
            overall: self.clusters.rate(&outcomes),
            thirds: std::array::from_fn(in_third),
        }
    }
}
