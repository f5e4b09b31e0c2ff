//! How well PMFs predict the labels (Bilson et al., 4.1.4).

use super::strata::{Observation, entry, indicator, merge_each};
use super::survey::{Layer, Survey};
use crate::quantity::statistics::sorted;
use crate::quantity::{Seed, json};
use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The bins of confidence, of equal width, for the expected calibration error (ECE).
pub const BINS: usize = 10;
/// The resamples of the bootstrap, which leave 25 beyond each end of an interval.
const RESAMPLES: usize = 1000;
/// The quantiles at the ends of a 95 % interval.
const INTERVAL_ENDS: [f64; 2] = [0.025, 0.975];

/// The bin of a confidence; 1 belongs to the last.
#[inline]
pub fn bin(confidence: f64) -> usize {
    usize::from((confidence * BINS as f64) as u8).min(BINS - 1)
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Scores {
    /// The share of rows whose modal class is wrong.
    pub loss: f64,
    /// The mean of equation 4.5, in nats.
    #[serde(serialize_with = "json::serialize")]
    pub cross_entropy: f64,
    /// The mean of equation 4.5, which divides by the number of classes.
    pub brier: f64,
    /// The cross-entropy over that of the class shares alone (equation 4.6); none when the labels
    /// are all one class.
    #[serde(serialize_with = "json::optional")]
    pub exe: Option<f64>,
    /// The same ratio for the Brier score.
    pub ebs: Option<f64>,
    /// The expected calibration error of the modal class, in ten equal bins.
    pub ece: f64,
}

/// The sums that the scores are made of; those of two sets of rows add.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Tally {
    wrong: f64,
    cross_entropy: f64,
    squares: f64,
    /// For each bin, hits minus confidences.
    gaps: [f64; BINS],
    /// The weight of the rows of each class.
    labels: Vec<f64>,
}

impl Tally {
    #[inline]
    fn count(&mut self, row: Observation, clip: f64) {
        let Observation {
            pmf, label, weight, ..
        } = row;
        if self.labels.is_empty() {
            self.labels = vec![0.0; pmf.p.len()];
        }
        self.wrong += weight * indicator(pmf.mode != label);
        let logarithm = if pmf.p[label] < clip {
            clip.ln()
        } else {
            pmf.logarithm(label)
        };
        self.cross_entropy -= weight * logarithm;
        let mut others = 0.0;
        for (class, p) in pmf.p.iter().enumerate() {
            others += indicator(class != label) * p * p;
        }
        self.squares += weight * (others + pmf.complement(label).powi(2));
        let gap = indicator(pmf.mode == label) - pmf.confidence();
        self.gaps[bin(pmf.confidence())] += weight * gap;
        self.labels[label] += weight;
    }

    /// Adds rows whose weights are multiplied by `factor`.
    fn add(&mut self, other: &Self, factor: f64) {
        self.wrong += factor * other.wrong;
        self.cross_entropy += factor * other.cross_entropy;
        self.squares += factor * other.squares;
        for (sum, term) in self.gaps.iter_mut().zip(&other.gaps) {
            *sum += factor * term;
        }
        merge_each(&mut self.labels, &other.labels, |sum, term| {
            *sum += factor * term
        });
    }

    /// Adds these units of one stratum, scaled to the stratum's size.
    fn add_stratum<'a>(&mut self, layer: &Layer, units: impl Iterator<Item = &'a Self>) {
        let mut total = Self::default();
        units.for_each(|unit| total.add(unit, 1.0));
        let weight: f64 = total.labels.iter().sum();
        self.add(&total, layer.row_factor * layer.own.weight / weight);
    }

    fn scores(&self) -> Scores {
        let count: f64 = self.labels.iter().sum();
        let shares = || self.labels.iter().filter(|&&n| n > 0.0).map(|n| n / count);
        let against =
            |score: f64, of_prior: f64| (of_prior > 0.0).then_some(score / count / of_prior);
        Scores {
            loss: self.wrong / count,
            cross_entropy: self.cross_entropy / count,
            brier: self.squares / count / self.labels.len() as f64,
            exe: against(self.cross_entropy, shares().map(|q| -q * q.ln()).sum()),
            ebs: against(self.squares, shares().map(|q| q * (1.0 - q)).sum()),
            ece: self.gaps.iter().map(|gap| gap.abs()).sum::<f64>() / count,
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Interval(#[serde(serialize_with = "json::interval")] pub [f64; 2]);

/// 95 % percentile intervals of the scores.
#[derive(Debug, Clone, Serialize)]
pub struct Bootstrap {
    /// The number of groups that were resampled whole; none when rows were.
    pub groups: Option<usize>,
    #[serde(serialize_with = "json::named")]
    pub intervals: Vec<(String, Option<Interval>)>,
}

impl Scores {
    pub fn named(&self) -> [(&'static str, Option<f64>); 6] {
        [
            ("loss", Some(self.loss)),
            ("cross_entropy", Some(self.cross_entropy)),
            ("brier", Some(self.brier)),
            ("exe", self.exe),
            ("ebs", self.ebs),
            ("ece", Some(self.ece)),
        ]
    }
}

/// The tallies that a bootstrap resamples: of each group, or else of each block.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Units {
    groups: BTreeMap<String, Tally>,
    blocks: Vec<Tally>,
}

impl Units {
    /// A probability of the true class below `clip` counts as `clip` in the cross-entropy.
    #[inline]
    pub fn count(&mut self, group: Option<&String>, block: usize, row: Observation, clip: f64) {
        let unit = match group {
            Some(group) => entry(&mut self.groups, group),
            None => {
                if self.blocks.len() <= block {
                    self.blocks.resize_with(block + 1, Tally::default);
                }
                self.blocks.get_mut(block)
            }
        };
        if let Some(unit) = unit {
            unit.count(row, clip);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        merge_each(&mut self.blocks, &other.blocks, |own, more| {
            own.add(more, 1.0)
        });
        for (group, more) in &other.groups {
            self.groups.entry(group.clone()).or_default().add(more, 1.0);
        }
    }

    fn filled(&self) -> impl Iterator<Item = &Tally> {
        let all = self.groups.values().chain(&self.blocks);
        all.filter(|unit| !unit.labels.is_empty())
    }
}

impl Survey<'_> {
    pub fn scores(&self) -> Scores {
        let mut total = Tally::default();
        for layer in &self.layers {
            total.add_stratum(layer, layer.own.units.filled());
        }
        total.scores()
    }

    /// Each stratum is resampled on its own.
    pub fn bootstrap(&self, seed: Seed) -> Bootstrap {
        let layers = self.layers.iter();
        let units: Vec<Vec<_>> = layers
            .map(|layer| layer.own.units.filled().collect())
            .collect();
        let resample = |index: usize| {
            let mut rng = seed.nth(index).generator();
            let mut total = Tally::default();
            for (layer, own) in self.layers.iter().zip(&units) {
                let drawn = own.iter().map(|_| own[rng.random_range(0..own.len())]);
                total.add_stratum(layer, drawn);
            }
            total.scores().named().map(|(_, score)| score)
        };
        let resampled: Vec<_> = (0..RESAMPLES).into_par_iter().map(resample).collect();
        let mut intervals = Vec::new();
        for (i, (name, _)) in self.scores().named().into_iter().enumerate() {
            let values = sorted(resampled.iter().filter_map(|scores| scores[i]).collect());
            let end = |p: f64| values[(p * values.len() as f64) as usize];
            let has_spread = units.iter().any(|own| own.len() > 1) && !values.is_empty();
            let interval = has_spread.then(|| Interval(INTERVAL_ENDS.map(end)));
            intervals.push((name.to_string(), interval));
        }
        let groups = (self.groups > 0).then_some(self.groups);
        Bootstrap { groups, intervals }
    }
}
