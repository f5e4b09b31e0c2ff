//! How often a class occurs, beside the probability that it was given.

use super::Pmf;
use super::scores::{BINS, bin};
use super::strata::{Observation, indicator};
use super::survey::Survey;
use crate::quantity::Seed;
use crate::quantity::probability::clopper_pearson;
use crate::quantity::statistics::{self, Rate};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

/// Simulations of the ECE that true probabilities would have; enough for two digits.
const CHANCE_DRAWS: usize = 2000;
/// The quantile of those that counts as the most that chance gives.
const CHANCE_QUANTILE: f64 = 0.95;

/// Fewer rows do not repay summing them apart before their weight is applied.
const FEWEST_EVEN_ROWS: usize = 4 * BINS;

#[derive(Debug, Clone, Serialize)]
pub struct Bin {
    /// The mean probability.
    pub confidence: f64,
    /// How often the class was the true one.
    #[serde(flatten)]
    pub accuracy: Rate,
}

impl Bin {
    /// The middle of its range of probability.
    pub fn middle(&self) -> f64 {
        (bin(self.confidence) as f64 + 0.5) / BINS as f64
    }
}

/// Of the modal class.
#[derive(Debug, Clone, Serialize)]
pub struct Reliability {
    pub bins: Vec<Bin>,
    /// The ECE that true probabilities stay below 95 times in 100, with this many rows.
    pub ece_by_chance: f64,
}

/// How often something held, among rows with weights w.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Hits {
    held: usize,
    pub rows: usize,
    pub held_weight: f64,
    pub weight: f64,
    squared_weight: f64,
}

impl Hits {
    #[inline]
    pub fn count(&mut self, holds: bool, weight: f64) {
        self.held += usize::from(holds);
        self.rows += 1;
        self.held_weight += weight * indicator(holds);
        self.weight += weight;
        self.squared_weight += weight * weight;
    }

    fn add(&mut self, more: Self, factor: f64) {
        self.held += more.held;
        self.rows += more.rows;
        self.held_weight += factor * more.held_weight;
        self.weight += factor * more.weight;
        self.squared_weight += factor * factor * more.squared_weight;
    }

    /// The weighted rate. Its interval is that of the effective number of rows, (Σw)²/Σw².
    pub fn rate(self) -> Rate {
        if self.rows == 0 {
            return Rate::new(0, 0);
        }
        let rate = (self.held_weight / self.weight).min(1.0);
        let effective = (self.weight * self.weight / self.squared_weight).round();
        Rate {
            held: self.held,
            count: self.rows,
            rate: Some(rate),
            interval: clopper_pearson((rate * effective).round() as usize, effective as usize),
        }
    }
}

/// Sums over the rows in one bin of probability p.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct BinSums {
    pub hits: Hits,
    /// Σ w·p
    pub expected: f64,
    /// Σ p, which is the number of hits that the rows themselves should have.
    pub expected_rows: f64,
    /// Σ w²·p(1 − p): the variance of the hits' weight, if the probabilities are true.
    pub variance: f64,
    /// Σ w³·p(1 − p), which over `variance` is the weight of a typical chance hit.
    pub third: f64,
}

impl BinSums {
    fn add(&mut self, more: &Self, factor: f64) {
        self.hits.add(more.hits, factor);
        self.expected += factor * more.expected;
        self.expected_rows += more.expected_rows;
        self.variance += factor.powi(2) * more.variance;
        self.third += factor.powi(3) * more.third;
    }

    pub fn held_rows(&self) -> usize {
        self.hits.held
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Bins(pub [BinSums; BINS]);

impl Bins {
    /// Counts a row by the probability of its modal class.
    #[inline]
    pub fn count_mode(&mut self, row: Observation) {
        let Observation { pmf, weight, .. } = row;
        self.count_chance(pmf, pmf.mode, weight);
        self.count_outcome(pmf.confidence(), pmf.mode == row.label, weight);
    }

    /// Counts rows in the bins of each class, by that class's probability.
    pub fn count_classes(of_each_class: &mut [Self], rows: &[Observation]) {
        let is_even =
            rows.len() >= FEWEST_EVEN_ROWS && rows.iter().all(|row| row.extent == rows[0].extent);
        if is_even {
            Self::count_even_chances(of_each_class, rows);
        }
        for &Observation {
            pmf, label, extent, ..
        } in rows
        {
            if !is_even {
                for (class, bins) in of_each_class.iter_mut().enumerate() {
                    bins.count_chance(pmf, class, extent);
                }
            }
            of_each_class[label].count_outcome(pmf.p[label], true, extent);
        }
    }

    /// As `count_chance` for each class, where the rows have one extent. Three sums then serve.
    fn count_even_chances(of_each_class: &mut [Self], rows: &[Observation]) {
        #[derive(Clone, Copy, Default)]
        struct Unweighted {
            expected: f64,
            variance: f64,
            rows: usize,
        }
        let mut unweighted = vec![[Unweighted::default(); BINS]; of_each_class.len()];
        for &Observation { pmf, .. } in rows {
            for (class, (bins, &p)) in unweighted.iter_mut().zip(pmf.p).enumerate() {
                let sums = &mut bins[bin(p)];
                sums.expected += p;
                sums.variance += p * pmf.complement(class);
                sums.rows += 1;
            }
        }
        let at_unit_weight = |sums: Unweighted| BinSums {
            hits: Hits {
                rows: sums.rows,
                weight: sums.rows as f64,
                squared_weight: sums.rows as f64,
                ..Hits::default()
            },
            expected: sums.expected,
            expected_rows: sums.expected,
            variance: sums.variance,
            third: sums.variance,
        };
        for (bins, more) in of_each_class.iter_mut().zip(unweighted) {
            bins.add(&Self(more.map(at_unit_weight)), rows[0].extent);
        }
    }

    /// The part of a row that does not depend on its label.
    #[inline(always)]
    fn count_chance(&mut self, pmf: Pmf, class: usize, weight: f64) {
        let p = pmf.p[class];
        let variance = weight * weight * p * pmf.complement(class);
        let sums = &mut self.0[bin(p)];
        sums.hits.rows += 1;
        sums.hits.weight += weight;
        sums.hits.squared_weight += weight * weight;
        sums.expected += weight * p;
        sums.expected_rows += p;
        sums.variance += variance;
        sums.third += weight * variance;
    }

    #[inline(always)]
    fn count_outcome(&mut self, p: f64, holds: bool, weight: f64) {
        let hits = &mut self.0[bin(p)].hits;
        hits.held += usize::from(holds);
        hits.held_weight += weight * indicator(holds);
    }

    /// Adds rows whose weights are multiplied by `factor`.
    pub fn add(&mut self, other: &Self, factor: f64) {
        for (sums, more) in self.0.iter_mut().zip(&other.0) {
            sums.add(more, factor);
        }
    }

    /// The sums over all bins.
    pub fn total(&self) -> BinSums {
        let mut total = BinSums::default();
        self.0.iter().for_each(|sums| total.add(sums, 1.0));
        total
    }

    /// The expected calibration error (ECE).
    pub fn ece(&self) -> f64 {
        let gap = |sums: &BinSums| (sums.hits.held_weight - sums.expected).abs();
        self.0.iter().map(gap).sum::<f64>() / self.total().hits.weight
    }

    /// Those that have rows.
    pub fn filled(&self) -> Vec<Bin> {
        let filled = self.0.iter().filter(|sums| sums.hits.rows > 0);
        let bin = |sums: &BinSums| Bin {
            confidence: sums.expected / sums.hits.weight,
            accuracy: sums.hits.rate(),
        };
        filled.map(bin).collect()
    }

    /// Simulates each bin's gap between hits and confidences as a normal error.
    fn ece_by_chance(&self, seed: Seed) -> f64 {
        let weight = self.total().hits.weight;
        let mut rng = seed.generator();
        let mut gap =
            |sums: &BinSums| rng.sample::<f64, _>(StandardNormal).abs() * sums.variance.sqrt();
        let ece = |_| self.0.iter().map(&mut gap).sum::<f64>() / weight;
        let simulated = statistics::sorted((0..CHANCE_DRAWS).map(ece).collect());
        statistics::quantile(&simulated, CHANCE_QUANTILE)
    }
}

impl Survey<'_> {
    pub fn reliability(&self, seed: Seed) -> Reliability {
        let mut bins = Bins::default();
        for layer in &self.layers {
            bins.add(&layer.own.bins, layer.row_factor);
        }
        Reliability {
            bins: bins.filled(),
            ece_by_chance: bins.ece_by_chance(seed),
        }
    }
}
