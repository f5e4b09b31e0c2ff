//! Whether probabilities can be believed, and what can be done if not.

use super::scores::{BINS, bin};
use super::{Pmf, Predictions};
use crate::learn::split::{self, Split};
use crate::quantity::statistics::{self, Rate, conformal_quantile};
use crate::quantity::{Seed, json};
use ndarray::{Array2, ArrayView1};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Simulations of the ECE that true probabilities would have; enough for two digits.
const CHANCE_DRAWS: usize = 2000;
/// The quantile of those that counts as the most that chance gives.
const CHANCE_QUANTILE: f64 = 0.95;
/// The folds for cross-fitting, where the groups allow that many.
const MOST_FOLDS: usize = 5;
/// A temperature is sought from e⁻⁵ to e⁵. Beyond those a PMF is all but certain, or flat.
const LOG_TEMPERATURE_REACH: f64 = 5.0;
/// Enough steps for bisection alone to reach the precision of a double.
const MOST_STEPS: usize = 60;
/// The search ends at a relative change below this, far beneath the digits that are reported.
const TEMPERATURE_TOLERANCE: f64 = 1e-6;
/// The rejection curve sets rows aside in steps of 5 %.
const REJECTION_STEPS: usize = 20;

#[derive(Debug, Clone, Serialize)]
pub struct Bin {
    pub confidence: f64,
    /// How often the modal class was right.
    #[serde(flatten)]
    pub accuracy: Rate,
}

#[derive(Debug, Clone, Serialize)]
pub struct Reliability {
    pub bins: Vec<Bin>,
    /// The ECE that true probabilities stay below 95 times in 100, with this many rows.
    pub ece_by_chance: f64,
}

/// Sums over the rows in one bin of confidence.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct BinSums {
    /// The rows whose modal class is right.
    hits: usize,
    rows: usize,
    confidence: f64,
    /// The variance of `hits`, if the confidences are true probabilities.
    variance: f64,
}

impl BinSums {
    fn add(&mut self, more: Self) {
        self.hits += more.hits;
        self.rows += more.rows;
        self.confidence += more.confidence;
        self.variance += more.variance;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bins([BinSums; BINS]);

impl Bins {
    pub fn count(&mut self, pmf: Pmf, label: usize) {
        let confidence = pmf.confidence();
        self.0[bin(confidence)].add(BinSums {
            hits: usize::from(pmf.mode == label),
            rows: 1,
            confidence,
            variance: confidence * pmf.complement(pmf.mode),
        });
    }

    pub fn merge(&mut self, other: &Self) {
        for (sums, more) in self.0.iter_mut().zip(other.0) {
            sums.add(more);
        }
    }

    /// Simulates each bin's gap between hits and confidences as a normal error.
    fn ece_by_chance(&self, seed: Seed) -> f64 {
        let rows: usize = self.0.iter().map(|sums| sums.rows).sum();
        let mut rng = seed.generator();
        let mut gap =
            |sums: &BinSums| rng.sample::<f64, _>(StandardNormal).abs() * sums.variance.sqrt();
        let ece = |_| self.0.iter().map(&mut gap).sum::<f64>() / rows as f64;
        let simulated = statistics::sorted((0..CHANCE_DRAWS).map(ece).collect());
        statistics::quantile(&simulated, CHANCE_QUANTILE)
    }

    pub fn reliability(&self, seed: Seed) -> Reliability {
        let bins = self.0.iter().filter(|sums| sums.rows > 0).map(|sums| Bin {
            confidence: sums.confidence / sums.rows as f64,
            accuracy: Rate::new(sums.hits, sums.rows),
        });
        Reliability {
            bins: bins.collect(),
            ece_by_chance: self.ece_by_chance(seed),
        }
    }
}

/// Up to five folds with whole groups; none if the rows cannot be split.
pub fn folds(predictions: &Predictions, seed: Seed) -> Option<Vec<Split>> {
    let labels: Vec<_> = predictions
        .labels
        .iter()
        .map(|&label| label as f64)
        .collect();
    (2..=MOST_FOLDS)
        .rev()
        .find_map(|count| split::folds(&labels, &predictions.groups, count, seed).ok())
}

/// Temperature scaling (Guo et al., 2017): p ∝ p^(1/T). Above 1, the model is overconfident.
#[derive(Debug, Clone, Serialize)]
pub struct Temperature {
    pub value: f64,
    /// After scaling, each fold by the temperature of the others.
    #[serde(serialize_with = "json::serialize")]
    pub cross_entropy: f64,
    pub ece: f64,
}

fn tempered(pmf: Pmf, temperature: f64) -> Vec<f64> {
    let powers: Vec<_> = pmf
        .p
        .iter()
        .map(|p| (p / pmf.confidence()).powf(1.0 / temperature))
        .collect();
    let total: f64 = powers.iter().sum();
    powers.into_iter().map(|power| power / total).collect()
}

/// The first two derivatives of a cross-entropy with respect to 1/T.
#[derive(Debug, Default)]
struct Derivatives {
    slope: f64,
    curvature: f64,
}

impl Derivatives {
    /// Adds one row at 1/T = `inverse`. Under its scaled PMF, the slope is the mean of the
    /// `logarithms` less that of the true class, and the curvature is their variance.
    fn add(&mut self, logarithms: ArrayView1<f64>, label: usize, inverse: f64) {
        // No temperature helps a row whose true class has probability 0.
        if !logarithms[label].is_finite() {
            return;
        }
        let mut weights = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for logarithm in logarithms.iter().filter(|logarithm| logarithm.is_finite()) {
            let weight = (inverse * logarithm).exp();
            weights += weight;
            sum += weight * logarithm;
            squares += weight * logarithm * logarithm;
        }
        let mean = sum / weights;
        self.slope = self.slope + mean - logarithms[label];
        self.curvature = self.curvature + squares / weights - mean * mean;
    }
}

impl Temperature {
    /// The cross-entropy is convex in 1/T, and least where its slope is zero. `logarithms` are
    /// those of p/p̂.
    fn fit(logarithms: &Array2<f64>, labels: &[usize], rows: &[usize], start: f64) -> f64 {
        let mut low = (-LOG_TEMPERATURE_REACH).exp();
        let mut high = LOG_TEMPERATURE_REACH.exp();
        let mut inverse = start.recip();
        // Newton's method, which halves the bracket instead wherever it would leave it.
        for _ in 0..MOST_STEPS {
            let mut derivatives = Derivatives::default();
            for &row in rows {
                derivatives.add(logarithms.row(row), labels[row], inverse);
            }
            if derivatives.slope < 0.0 {
                low = inverse
            } else {
                high = inverse
            }
            let newton = inverse - derivatives.slope / derivatives.curvature;
            let next = if (low..=high).contains(&newton) {
                newton
            } else {
                (low * high).sqrt()
            };
            let change = next / inverse - 1.0;
            inverse = next;
            if change.abs() < TEMPERATURE_TOLERANCE {
                break;
            }
        }
        inverse.recip()
    }

    pub fn of(predictions: &Predictions, folds: &[Split], clip: f64) -> Self {
        let mut cross_entropy = 0.0;
        let mut gaps = [0.0; BINS];
        let mut logarithms = predictions.pmfs.mapv(f64::ln);
        for mut row in logarithms.rows_mut() {
            row -= row.fold(f64::NEG_INFINITY, |most, &logarithm| most.max(logarithm));
        }
        let fit = |rows: &[usize], start| Self::fit(&logarithms, &predictions.labels, rows, start);
        let value = fit(&(0..predictions.len()).collect::<Vec<_>>(), 1.0);
        let temperatures: Vec<_> = folds
            .par_iter()
            .map(|fold| fit(&fold.kept, value))
            .collect();
        for (Split { held, .. }, temperature) in folds.iter().zip(temperatures) {
            for &row in held {
                let pmf = predictions.pmf(row);
                let label = predictions.labels[row];
                let scaled = tempered(pmf, temperature);
                cross_entropy -= scaled[label].max(clip).ln();
                gaps[bin(scaled[pmf.mode])] += f64::from(pmf.mode == label) - scaled[pmf.mode];
            }
        }
        let count = predictions.len() as f64;
        Self {
            value,
            cross_entropy: cross_entropy / count,
            ece: gaps.iter().map(|gap| gap.abs()).sum::<f64>() / count,
        }
    }
}

/// Conformal prediction sets: the classes whose probability reaches a threshold.
#[derive(Debug, Clone, Serialize)]
pub struct Conformal {
    pub probability: f64,
    /// 0 when there are too few rows to leave any class out.
    pub threshold: f64,
    /// Each fold judged by the threshold of the others.
    pub coverage: Rate,
    pub mean_size: f64,
}

impl Conformal {
    pub fn of(predictions: &Predictions, folds: &[Split], probability: f64) -> Self {
        let of_truth = |row: usize| predictions.pmf(row).p[predictions.labels[row]];
        let threshold = |rows: &[usize]| {
            // The less probable the true class, the higher the score.
            let scores = rows.iter().map(|&row| -of_truth(row)).collect();
            (-conformal_quantile(scores, probability)).max(0.0)
        };
        let mut held = 0;
        let mut members = 0;
        for Split { kept, held: rows } in folds {
            let least = threshold(kept);
            held += rows.iter().filter(|&&row| of_truth(row) >= least).count();
            members += rows
                .iter()
                .flat_map(|&row| predictions.pmf(row).p)
                .filter(|&&p| p >= least)
                .count();
        }
        let all_rows: Vec<_> = (0..predictions.len()).collect();
        Self {
            probability,
            threshold: threshold(&all_rows),
            coverage: Rate::new(held, predictions.len()),
            mean_size: members as f64 / predictions.len() as f64,
        }
    }
}

/// The loss that is left when the rows of highest entropy are set aside.
#[derive(Debug, Clone, Serialize)]
pub struct Rejection {
    pub set_aside: f64,
    /// The highest entropy that is kept.
    pub entropy: f64,
    pub loss: f64,
}

#[derive(Debug)]
struct RankedRow {
    entropy: f64,
    is_wrong: bool,
}

impl Rejection {
    /// Rows of equal entropy are kept or set aside together.
    pub fn curve(predictions: &Predictions) -> Vec<Self> {
        let mut rows: Vec<_> = predictions
            .labelled()
            .map(|(pmf, label)| RankedRow {
                entropy: pmf.entropy(),
                is_wrong: pmf.mode != label,
            })
            .collect();
        rows.par_sort_unstable_by(|a, b| a.entropy.total_cmp(&b.entropy));
        let point = |step: usize| {
            let entropy = rows[(rows.len() * step).div_ceil(REJECTION_STEPS) - 1].entropy;
            let kept = &rows[..rows.partition_point(|row| row.entropy <= entropy)];
            Self {
                set_aside: 1.0 - kept.len() as f64 / rows.len() as f64,
                entropy,
                loss: kept.iter().filter(|row| row.is_wrong).count() as f64 / kept.len() as f64,
            }
        };
        let mut curve: Vec<_> = (1..=REJECTION_STEPS).rev().map(point).collect();
        curve.dedup_by(|a, b| a.entropy == b.entropy);
        curve
    }
}
