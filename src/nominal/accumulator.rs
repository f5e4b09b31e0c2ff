//! What an assessment needs of any number of PMFs, in bounded memory.
//!
//! The accumulators of a table's parts merge into that of the whole. Each row has a lot, a random
//! number that depends only on its place in the table, so the division into parts does not matter.

use super::belief::Bins;
use super::scores::Units;
use super::totals::Sums;
use super::{Pmf, Predictions, Settings};
use crate::quantity::{Moments, Seed, Sketch};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The most probabilities in a sample.
const MOST_VALUES: usize = 2_000_000;
/// Rows whose statistics one thread computes.
const PART: usize = 512;

/// The distribution of one figure over the rows.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Spread {
    pub moments: Moments,
    pub sketch: Sketch,
}

impl Spread {
    fn add(&mut self, values: &[f64]) {
        self.moments = self.moments.merged(Moments::of(values));
        self.sketch.add(values);
    }

    fn merge(&mut self, other: &Self) {
        self.moments = self.moments.merged(other.moments);
        self.sketch.merge(&other.sketch);
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Accumulator {
    pub(super) rows: usize,
    /// One for each of `Settings::figures`.
    pub(super) statistics: Vec<Spread>,
    pub(super) totals: Vec<Sums>,
    pub(super) units: Units,
    pub(super) bins: Bins,
    /// A row for each true class, a column for each modal class.
    pub(super) confusion: Vec<Vec<usize>>,
    pub(super) impossible_rows: usize,
    /// The rows of lowest lot, up to twice `capacity` of them.
    sample: Predictions,
    capacity: usize,
    /// No row with a higher lot can still enter the sample.
    highest_lot: u64,
    seed: u64,
}

impl Accumulator {
    /// Up to `capacity` rows are kept whole.
    pub fn new(classes: &[String], capacity: usize, seed: Seed) -> Self {
        let count = classes.len();
        Self {
            rows: 0,
            statistics: Vec::new(),
            totals: vec![Sums::default(); count],
            units: Units::default(),
            bins: Bins::default(),
            confusion: vec![vec![0; count]; count],
            impossible_rows: 0,
            sample: Predictions::of_classes(classes),
            capacity: capacity.min(MOST_VALUES / count),
            highest_lot: u64::MAX,
            seed: seed.child("lots").0,
        }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// A random number for the row at this place, which no other row has.
    fn lot(&self, place: usize) -> u64 {
        Seed(self.seed).nth(place).0
    }

    fn add_statistics(&mut self, batch: &Predictions, pmfs: &[Pmf], settings: &Settings) {
        let of_part = |(part, pmfs): (usize, &[Pmf])| {
            let mut figures = Vec::new();
            for (row, &pmf) in (part * PART..).zip(pmfs) {
                settings.figures(pmf, batch.aleatoric.get(row).copied(), &mut figures);
            }
            figures
        };
        let parts: Vec<_> = pmfs.par_chunks(PART).enumerate().map(of_part).collect();
        let width = parts
            .first()
            .map_or(0, |figures| figures.len() / PART.min(batch.len()));
        self.statistics
            .resize_with(width.max(self.statistics.len()), Default::default);
        self.statistics[..width]
            .par_iter_mut()
            .enumerate()
            .for_each(|(i, spread)| {
                for figures in &parts {
                    let values: Vec<_> = figures.chunks_exact(width).map(|row| row[i]).collect();
                    spread.add(&values);
                }
            });
    }

    pub fn add(&mut self, batch: &Predictions, settings: &Settings) {
        let pmfs: Vec<_> = (0..batch.len()).map(|row| batch.pmf(row)).collect();
        self.add_statistics(batch, &pmfs, settings);
        let lots: Vec<_> = (0..batch.len())
            .map(|row| self.lot(batch.place(row)))
            .collect();
        let mut kept = Vec::new();
        for (row, (pmf, lot)) in pmfs.into_iter().zip(lots).enumerate() {
            let label = batch.labels.get(row).copied();
            let area = batch.areas.get(row).copied().unwrap_or(1.0);
            Sums::count(&mut self.totals, pmf, label, area);
            if let Some(label) = label {
                self.units
                    .count(batch.groups.get(row), lot, pmf, label, settings.clip);
                self.bins.count(pmf, label);
                self.confusion[label][pmf.mode] += 1;
                self.impossible_rows += usize::from(pmf.p[label] == 0.0);
            }
            if lot <= self.highest_lot {
                kept.push(row);
            }
        }
        self.rows += batch.len();
        self.keep(batch.select(&kept));
    }

    pub fn merge(&mut self, other: Self) {
        self.rows += other.rows;
        self.impossible_rows += other.impossible_rows;
        let width = other.statistics.len().max(self.statistics.len());
        self.statistics.resize_with(width, Spread::default);
        for (spread, more) in self.statistics.iter_mut().zip(&other.statistics) {
            spread.merge(more);
        }
        for (sums, more) in self.totals.iter_mut().zip(&other.totals) {
            sums.merge(more);
        }
        self.units.merge(other.units);
        self.bins.merge(&other.bins);
        let counts = self.confusion.iter_mut().flatten();
        for (count, more) in counts.zip(other.confusion.concat()) {
            *count += more;
        }
        self.keep(other.sample);
    }

    fn keep(&mut self, rows: Predictions) {
        self.sample.append(rows);
        if self.sample.len() > 2 * self.capacity {
            self.sample = self.sample();
            let lots = self.sample.places.iter().map(|&place| self.lot(place));
            self.highest_lot = lots.max().unwrap_or(self.highest_lot);
        }
    }

    /// All rows if there are few, and otherwise a random sample of them, in the table's order.
    pub fn sample(&self) -> Predictions {
        let mut rows: Vec<_> = (0..self.sample.len()).collect();
        rows.sort_by_cached_key(|&row| self.lot(self.sample.place(row)));
        rows.truncate(self.capacity);
        rows.sort_unstable_by_key(|&row| self.sample.place(row));
        self.sample.select(&rows)
    }
}
