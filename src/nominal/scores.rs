//! How well PMFs predict the labels (Bilson et al., 4.1.4).

use super::Pmf;
use crate::quantity::statistics::{Rate, sorted};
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
/// Independent rows are dealt at random into this many blocks, since resampling those gives the
/// same spread as resampling the rows.
const BLOCKS: usize = 1024;

/// The bin of a confidence; 1 belongs to the last.
pub fn bin(confidence: f64) -> usize {
    ((confidence * BINS as f64) as usize).min(BINS - 1)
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
    /// The number of rows of each class.
    labels: Vec<f64>,
}

impl Tally {
    fn count(&mut self, pmf: Pmf, label: usize, clip: f64) {
        self.labels.resize(pmf.p.len(), 0.0);
        self.wrong += f64::from(pmf.mode != label);
        self.cross_entropy -= if pmf.p[label] < clip {
            clip.ln()
        } else {
            pmf.logarithm(label)
        };
        let others = pmf
            .p
            .iter()
            .enumerate()
            .map(|(class, &p)| f64::from(class != label) * p * p);
        self.squares += others.sum::<f64>() + pmf.complement(label).powi(2);
        self.gaps[bin(pmf.confidence())] += f64::from(pmf.mode == label) - pmf.confidence();
        self.labels[label] += 1.0;
    }

    fn add(&mut self, other: &Self) {
        self.labels
            .resize(self.labels.len().max(other.labels.len()), 0.0);
        self.wrong += other.wrong;
        self.cross_entropy += other.cross_entropy;
        self.squares += other.squares;
        for (sum, term) in self.gaps.iter_mut().zip(&other.gaps) {
            *sum += term;
        }
        for (sum, term) in self.labels.iter_mut().zip(&other.labels) {
            *sum += term;
        }
    }

    fn total<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut total = Self::default();
        parts.for_each(|part| total.add(part));
        total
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
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Units {
    groups: BTreeMap<String, Tally>,
    blocks: Vec<Tally>,
}

impl Units {
    /// A probability of the true class below `clip` counts as `clip` in the cross-entropy.
    pub fn count(&mut self, group: Option<&String>, lot: u64, pmf: Pmf, label: usize, clip: f64) {
        let unit = match group {
            Some(group) => self.groups.entry(group.clone()).or_default(),
            None => {
                self.blocks.resize_with(BLOCKS, Tally::default);
                &mut self.blocks[lot as usize % BLOCKS]
            }
        };
        unit.count(pmf, label, clip);
    }

    pub fn merge(&mut self, other: Self) {
        self.blocks
            .resize_with(self.blocks.len().max(other.blocks.len()), Tally::default);
        for (own, more) in self.blocks.iter_mut().zip(&other.blocks) {
            own.add(more);
        }
        for (group, more) in other.groups {
            self.groups.entry(group).or_default().add(&more);
        }
    }

    pub fn scores(&self, seed: Seed) -> (Scores, Bootstrap) {
        let units: Vec<_> = self
            .groups
            .values()
            .chain(&self.blocks)
            .filter(|unit| !unit.labels.is_empty())
            .collect();
        let resample = |index: usize| {
            let mut rng = seed.nth(index).generator();
            let drawn = units
                .iter()
                .map(|_| units[rng.random_range(0..units.len())]);
            Tally::total(drawn).scores().named().map(|(_, score)| score)
        };
        let scores = Tally::total(units.iter().copied()).scores();
        let resampled: Vec<_> = (0..RESAMPLES).into_par_iter().map(resample).collect();
        let mut intervals = Vec::new();
        for (i, (name, _)) in scores.named().into_iter().enumerate() {
            let values = sorted(resampled.iter().filter_map(|scores| scores[i]).collect());
            let end = |p: f64| values[(p * values.len() as f64) as usize];
            let has_spread = units.len() > 1 && !values.is_empty();
            let interval = has_spread.then(|| Interval(INTERVAL_ENDS.map(end)));
            intervals.push((name.to_string(), interval));
        }
        let groups = (!self.groups.is_empty()).then_some(units.len());
        (scores, Bootstrap { groups, intervals })
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Confusion {
    /// A row for each true class, a column for each modal class.
    pub counts: Vec<Vec<usize>>,
    /// For each class, how many of its rows were found.
    pub recall: Vec<Rate>,
    /// For each class, how many of the rows given to it belong to it.
    pub precision: Vec<Rate>,
}

impl Confusion {
    pub fn new(counts: Vec<Vec<usize>>) -> Self {
        let classes = counts.len();
        let recall = (0..classes)
            .map(|k| Rate::new(counts[k][k], counts[k].iter().sum()))
            .collect();
        let precision = (0..classes)
            .map(|k| Rate::new(counts[k][k], counts.iter().map(|row| row[k]).sum()))
            .collect();
        Self {
            counts,
            recall,
            precision,
        }
    }
}
