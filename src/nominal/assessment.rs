//! Everything that is said of one set of PMFs.

use super::belief::{self, Conformal, Rejection, Reliability, Temperature};
use super::scores::Bootstrap;
use super::totals::Total;
use super::{Confusion, Pmf, Scores, Statistic};
use crate::learn::pick;
use crate::quantity::{Seed, json, statistics};
use ndarray::{Array2, Axis};
use rayon::prelude::*;
use serde::Serialize;

/// PMFs, with what else is known of their rows. A list is empty where nothing is.
#[derive(Debug, Clone, Default)]
pub struct Predictions {
    pub classes: Vec<String>,
    /// In row-major order.
    pub pmfs: Array2<f64>,
    pub labels: Vec<usize>,
    /// Rows of one group are not independent.
    pub groups: Vec<String>,
    pub areas: Vec<f64>,
    /// The number of votes behind each PMF.
    pub votes: Vec<f64>,
    /// The mean entropy of the passes whose mean each PMF is.
    pub aleatoric: Vec<f64>,
}

impl Predictions {
    pub fn len(&self) -> usize {
        self.pmfs.nrows()
    }

    pub fn pmf(&self, row: usize) -> Pmf<'_> {
        Pmf::new(self.pmfs.row(row).to_slice().unwrap_or(&[f64::NAN; 2]))
    }

    pub fn labelled(&self) -> impl Iterator<Item = (Pmf<'_>, usize)> {
        self.labels.iter().enumerate().map(|(row, &label)| (self.pmf(row), label))
    }

    /// The aleatoric part of a row's entropy, and the rest, which is epistemic.
    pub fn entropy_parts(&self, row: usize) -> Option<[f64; 2]> {
        self.aleatoric.get(row).map(|&aleatoric| [aleatoric, (self.pmf(row).entropy() - aleatoric).max(0.0)])
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            classes: self.classes.clone(),
            pmfs: self.pmfs.select(Axis(0), rows).as_standard_layout().into_owned(),
            labels: pick(&self.labels, rows),
            groups: pick(&self.groups, rows),
            areas: pick(&self.areas, rows),
            votes: pick(&self.votes, rows),
            aleatoric: pick(&self.aleatoric, rows),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Settings {
    /// Of the α-quadratic entropy.
    pub alpha: f64,
    /// The statistics whose F* transform is wanted too.
    pub starred: Vec<Statistic>,
    /// The least probability that the cross-entropy takes; 0 clips nothing.
    pub clip: f64,
    /// Of the conformal sets and the SDM's interval.
    pub coverage: f64,
    pub most_ece: f64,
    pub most_loss: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { alpha: 0.5, starred: Vec::new(), clip: 0.0, coverage: 0.95, most_ece: 0.05, most_loss: None }
    }
}

impl Settings {
    /// The names of the statistics that are reported.
    pub fn statistics(&self) -> Vec<String> {
        Statistic::NAMED
            .iter()
            .map(|(name, _)| name.to_string())
            .chain(self.starred.iter().map(|statistic| format!("{}_star", statistic.name())))
            .collect()
    }

    /// The value of the `index`th of them.
    pub fn statistic(&self, index: usize, pmf: Pmf) -> f64 {
        match Statistic::NAMED.get(index) {
            Some(&(_, statistic)) => pmf.statistic(statistic, self.alpha),
            None => pmf.star(pmf.statistic(self.starred[index - Statistic::NAMED.len()], self.alpha)),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    pub median: f64,
    pub mean: f64,
    pub iqr: f64,
    pub sd: Option<f64>,
}

impl Summary {
    fn of(values: Vec<f64>) -> Self {
        let values = statistics::sorted(values);
        let at = |p| statistics::quantile(&values, p);
        Self {
            median: at(0.5),
            mean: statistics::mean(&values),
            iqr: at(0.75) - at(0.25),
            sd: (values.len() > 1).then(|| statistics::standard_deviation(&values)),
        }
    }
}

/// All from `scores` on needs labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Assessment {
    pub rows: usize,
    pub classes: Vec<String>,
    #[serde(serialize_with = "json::named")]
    pub statistics: Vec<(String, Summary)>,
    pub totals: Vec<Total>,
    pub scores: Option<Scores>,
    pub bootstrap: Option<Bootstrap>,
    /// The rows whose true class has probability 0.
    pub impossible_rows: usize,
    pub confusion: Option<Confusion>,
    pub reliability: Option<Reliability>,
    pub temperature: Option<Temperature>,
    pub conformal: Option<Conformal>,
    pub rejection: Vec<Rejection>,
}

impl Assessment {
    pub fn new(predictions: &Predictions, settings: &Settings, seed: Seed) -> Self {
        let summary =
            |of: &(dyn Fn(usize) -> f64 + Sync)| Summary::of((0..predictions.len()).into_par_iter().map(of).collect());
        let mut statistics: Vec<_> = settings
            .statistics()
            .into_iter()
            .enumerate()
            .map(|(i, name)| (name, summary(&|row| settings.statistic(i, predictions.pmf(row)))))
            .collect();
        for (part, name) in
            ["aleatoric", "epistemic"].into_iter().enumerate().filter(|_| !predictions.aleatoric.is_empty())
        {
            statistics.push((name.into(), summary(&|row| predictions.entropy_parts(row).unwrap_or_default()[part])));
        }
        let unlabelled = Self {
            rows: predictions.len(),
            classes: predictions.classes.clone(),
            statistics,
            totals: Total::of_each_class(predictions),
            ..Self::default()
        };
        if predictions.labels.is_empty() {
            return unlabelled;
        }
        let (scores, bootstrap) = Scores::of(predictions, settings.clip, seed.child("bootstrap"));
        let folds = belief::folds(predictions, seed.child("folds"));
        Self {
            scores: Some(scores),
            bootstrap: Some(bootstrap),
            impossible_rows: predictions.labelled().filter(|(pmf, label)| pmf.p[*label] == 0.0).count(),
            confusion: Some(Confusion::of(predictions)),
            reliability: Some(Reliability::of(predictions, seed.child("chance"))),
            // Without a mistake to learn from, the best temperature is 0.
            temperature: folds
                .as_ref()
                .filter(|_| scores.loss > 0.0)
                .map(|folds| Temperature::of(predictions, folds, settings.clip)),
            conformal: folds.map(|folds| Conformal::of(predictions, &folds, settings.coverage)),
            rejection: Rejection::curve(predictions),
            ..unlabelled
        }
    }
}
