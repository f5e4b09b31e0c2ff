//! Everything that is said of one set of PMFs.

use super::accumulator::Spread;
use super::belief::{self, Conformal, Rejection, Reliability, Temperature};
use super::scores::Bootstrap;
use super::totals::Total;
use super::{Accumulator, Confusion, Pmf, Predictions, Scores, Statistic};
use crate::quantity::{Moments, Seed, Sketch, json, statistics};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Settings {
    /// The α of the α-quadratic entropy.
    pub alpha: f64,
    /// The statistics whose F* transform is wanted too.
    pub starred: Vec<Statistic>,
    /// The least probability that the cross-entropy takes; 0 clips nothing.
    pub clip: f64,
    /// The coverage probability of the conformal sets and of the SDM's interval.
    pub coverage: f64,
    /// The limit on the expected calibration error (ECE).
    pub most_ece: f64,
    /// The limit on the share of rows whose modal class is wrong.
    pub most_loss: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            alpha: 0.5,
            starred: Vec::new(),
            clip: 0.0,
            coverage: 0.95,
            most_ece: 0.05,
            most_loss: None,
        }
    }
}

impl Settings {
    /// The names of the figures of a PMF.
    pub fn statistics(&self, has_passes: bool) -> Vec<String> {
        let starred = self
            .starred
            .iter()
            .map(|statistic| format!("{}_star", statistic.name()));
        let parts = ["aleatoric", "epistemic"]
            .into_iter()
            .filter(|_| has_passes)
            .map(String::from);
        Statistic::NAMED
            .iter()
            .map(|(name, _)| name.to_string())
            .chain(starred)
            .chain(parts)
            .collect()
    }

    /// Appends the figures that [`Self::statistics`] names. The epistemic part is the entropy less
    /// the `aleatoric` part.
    pub fn figures(&self, pmf: Pmf, aleatoric: Option<f64>, figures: &mut Vec<f64>) {
        let all = pmf.statistics(self.alpha);
        figures.extend(all);
        figures.extend(
            self.starred
                .iter()
                .map(|&statistic| pmf.star(all[statistic as usize])),
        );
        if let Some(aleatoric) = aleatoric {
            figures.extend([
                aleatoric,
                (all[Statistic::Entropy as usize] - aleatoric).max(0.0),
            ]);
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
    fn of(moments: Moments, at: impl Fn(f64) -> f64) -> Self {
        let sd = (moments.count > 1.0).then(|| moments.variance().sqrt());
        Self {
            median: at(0.5),
            mean: moments.mean,
            iqr: at(0.75) - at(0.25),
            sd,
        }
    }
}

/// How the results for a large table are approximated.
#[derive(Debug, Clone, Serialize)]
pub struct Approximation {
    /// The random rows behind the temperature, the conformal sets and the rejection curve.
    pub sampled_rows: usize,
    /// The most by which a median or a quartile is off, relative to it.
    pub quantile_error: f64,
    /// Below this, they are given as 0.
    pub quantile_floor: f64,
}

/// The fields from `scores` on are empty unless the rows have labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Assessment {
    pub rows: usize,
    pub classes: Vec<String>,
    #[serde(serialize_with = "json::named")]
    pub statistics: Vec<(String, Summary)>,
    pub totals: Vec<Total>,
    /// None when all is exact.
    pub approximation: Option<Approximation>,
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

/// The summary of each figure: exact if the `sample` is the whole table, and else from sketches.
fn summaries(accumulator: &Accumulator, sample: &Predictions, settings: &Settings) -> Vec<Summary> {
    let spreads = accumulator.statistics.iter();
    if sample.len() != accumulator.rows {
        return spreads
            .map(|spread| Summary::of(spread.moments, |p| spread.sketch.quantile(p)))
            .collect();
    }
    let mut figures = Vec::new();
    for row in 0..sample.len() {
        let aleatoric = sample.aleatoric.get(row).copied();
        settings.figures(sample.pmf(row), aleatoric, &mut figures);
    }
    let width = spreads.len();
    let exact = |(i, spread): (usize, &Spread)| {
        let sorted = statistics::sorted(figures.chunks(width).map(|row| row[i]).collect());
        Summary::of(spread.moments, |p| statistics::quantile(&sorted, p))
    };
    spreads.enumerate().map(exact).collect()
}

impl Assessment {
    pub fn new(accumulator: &Accumulator, settings: &Settings, seed: Seed) -> Self {
        let sample = accumulator.sample();
        let is_whole = sample.len() == accumulator.rows;
        let names = settings.statistics(true).into_iter();
        let total =
            |(class, sums): (&String, _)| Total::new(class, sums, !sample.labels.is_empty());
        let unlabelled = Self {
            rows: accumulator.rows,
            classes: sample.classes.clone(),
            statistics: names
                .zip(summaries(accumulator, &sample, settings))
                .collect(),
            totals: sample
                .classes
                .iter()
                .zip(&accumulator.totals)
                .map(total)
                .collect(),
            approximation: (!is_whole).then_some(Approximation {
                sampled_rows: sample.len(),
                quantile_error: Sketch::ERROR,
                quantile_floor: Sketch::FLOOR,
            }),
            ..Self::default()
        };
        if sample.labels.is_empty() {
            return unlabelled;
        }
        let (scores, bootstrap) = accumulator.units.scores(seed.child("bootstrap"));
        let folds = belief::folds(&sample, seed.child("folds"));
        // Without a mistake to learn from, the best temperature is 0.
        let has_mistakes = sample.labelled().any(|(pmf, label)| pmf.mode != label);
        Self {
            scores: Some(scores),
            bootstrap: Some(bootstrap),
            impossible_rows: accumulator.impossible_rows,
            confusion: Some(Confusion::new(accumulator.confusion.clone())),
            reliability: Some(accumulator.bins.reliability(seed.child("chance"))),
            temperature: folds
                .as_ref()
                .filter(|_| has_mistakes)
                .map(|folds| Temperature::of(&sample, folds, settings.clip)),
            conformal: folds.map(|folds| Conformal::of(&sample, &folds, settings.coverage)),
            rejection: Rejection::curve(&sample),
            ..unlabelled
        }
    }
}
