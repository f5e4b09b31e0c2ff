//! Whether probabilities can be believed, and what can be done if not.

use super::scores::{BINS, bin};
use super::{Pmf, Predictions};
use crate::learn::split::{self, Split};
use crate::quantity::statistics::{self, Rate, conformal_quantile};
use crate::quantity::{Seed, json};
use ndarray::Array2;
use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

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

/// For each bin of confidence: the hits, the rows, and the sums of the confidences and of their variances.
#[derive(Default, Serialize, Deserialize)]
pub struct Bins([(usize, usize, f64, f64); BINS]);

impl Bins {
    fn add(&mut self, bin: usize, more: (usize, usize, f64, f64)) {
        let sums = &mut self.0[bin];
        *sums = (
            sums.0 + more.0,
            sums.1 + more.1,
            sums.2 + more.2,
            sums.3 + more.3,
        );
    }

    pub fn count(&mut self, pmf: Pmf, label: usize) {
        let confidence = pmf.confidence();
        self.add(
            bin(confidence),
            (
                (pmf.mode == label).into(),
                1,
                confidence,
                confidence * pmf.complement(pmf.mode),
            ),
        );
    }

    pub fn merge(&mut self, other: &Self) {
        other
            .0
            .into_iter()
            .enumerate()
            .for_each(|(bin, more)| self.add(bin, more));
    }

    pub fn reliability(&self, seed: Seed) -> Reliability {
        let (sums, rows) = (&self.0, self.0.iter().map(|bin| bin.1).sum::<usize>());
        let mut rng = seed.generator();
        let mut by_chance = || {
            sums.iter()
                .map(|bin| {
                    rng.sample::<f64, _>(rand_distr::StandardNormal).abs() * f64::sqrt(bin.3)
                })
                .sum::<f64>()
                / rows as f64
        };
        let ece_by_chance = statistics::quantile(
            &statistics::sorted((0..2000).map(|_| by_chance()).collect()),
            0.95,
        );
        let bins = sums
            .iter()
            .filter(|bin| bin.1 > 0)
            .map(|&(hits, count, confidence, _)| Bin {
                confidence: confidence / count as f64,
                accuracy: Rate::new(hits, count),
            });
        Reliability {
            bins: bins.collect(),
            ece_by_chance,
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
    (2..=5)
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

impl Temperature {
    /// The cross-entropy is convex in 1/T, and least where its slope is zero. No temperature
    /// helps a row whose true class has probability 0. `logarithms` are those of p/p̂.
    fn fit(logarithms: &Array2<f64>, labels: &[usize], rows: &[usize], start: f64) -> f64 {
        let derivatives = |inverse: f64| {
            let (mut slope, mut curvature) = (0.0, 0.0);
            for &row in rows
                .iter()
                .filter(|&&row| logarithms[[row, labels[row]]].is_finite())
            {
                let mut sums = [0.0; 3];
                for logarithm in logarithms
                    .row(row)
                    .into_iter()
                    .filter(|logarithm| logarithm.is_finite())
                {
                    let weight = (inverse * logarithm).exp();
                    sums = [
                        sums[0] + weight,
                        sums[1] + weight * logarithm,
                        sums[2] + weight * logarithm * logarithm,
                    ];
                }
                let mean = sums[1] / sums[0];
                (slope, curvature) = (
                    slope + mean - logarithms[[row, labels[row]]],
                    curvature + sums[2] / sums[0] - mean * mean,
                );
            }
            (slope, curvature)
        };
        // Newton's method, which halves the bracket instead wherever it would leave it.
        let ([mut low, mut high], mut inverse) = ([-5.0, 5.0].map(f64::exp), start.recip());
        for _ in 0..60 {
            let (slope, curvature) = derivatives(inverse);
            if slope < 0.0 {
                low = inverse
            } else {
                high = inverse
            }
            let next = Some(inverse - slope / curvature).filter(|next| (low..=high).contains(next));
            let next = next.unwrap_or((low * high).sqrt());
            if (next / std::mem::replace(&mut inverse, next) - 1.0).abs() < 1e-6 {
                break;
            }
        }
        inverse.recip()
    }

    pub fn of(predictions: &Predictions, folds: &[Split], clip: f64) -> Self {
        let (mut cross_entropy, mut gaps) = (0.0, [0.0; BINS]);
        let mut logarithms = predictions.pmfs.mapv(f64::ln);
        for mut row in logarithms.rows_mut() {
            row -= row.fold(f64::NEG_INFINITY, |most, &logarithm| most.max(logarithm));
        }
        let fit = |rows: &[usize], start| Self::fit(&logarithms, &predictions.labels, rows, start);
        let value = fit(&(0..predictions.len()).collect::<Vec<_>>(), 1.0);
        let temperatures: Vec<_> = folds.par_iter().map(|[kept, _]| fit(kept, value)).collect();
        for ([_, held], temperature) in folds.iter().zip(temperatures) {
            for &row in held {
                let (pmf, label) = (predictions.pmf(row), predictions.labels[row]);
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
            (-conformal_quantile(
                rows.iter().map(|&row| -of_truth(row)).collect(),
                probability,
            ))
            .max(0.0)
        };
        let (mut held, mut members) = (0, 0);
        for [kept, rows] in folds {
            let least = threshold(kept);
            held += rows.iter().filter(|&&row| of_truth(row) >= least).count();
            members += rows
                .iter()
                .flat_map(|&row| predictions.pmf(row).p)
                .filter(|&&p| p >= least)
                .count();
        }
        Self {
            probability,
            threshold: threshold(&folds[0].concat()),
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

impl Rejection {
    /// In steps of 5 %. Rows of equal entropy are kept or set aside together.
    pub fn curve(predictions: &Predictions) -> Vec<Self> {
        let mut rows: Vec<_> = predictions
            .labelled()
            .map(|(pmf, label)| (pmf.entropy(), pmf.mode != label))
            .collect();
        rows.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let point = |step: usize| {
            let entropy = rows[(rows.len() * step).div_ceil(20) - 1].0;
            let kept = &rows[..rows.partition_point(|row| row.0 <= entropy)];
            Self {
                set_aside: 1.0 - kept.len() as f64 / rows.len() as f64,
                entropy,
                loss: kept.iter().filter(|row| row.1).count() as f64 / kept.len() as f64,
            }
        };
        let mut curve: Vec<_> = (1..=20).rev().map(point).collect();
        curve.dedup_by(|a, b| a.entropy == b.entropy);
        curve
    }
}
