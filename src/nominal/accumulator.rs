//! What an assessment needs of any number of PMFs, in bounded memory. Digests of the parts of a
//! table merge into that of the whole: what is random here depends on a row's place in it alone.

use super::belief::Bins;
use super::scores::Units;
use super::totals::Sums;
use super::{Predictions, Settings};
use crate::quantity::{Moments, Seed, Sketch};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The most probabilities in a sample.
const MOST_VALUES: usize = 2_000_000;
/// Rows whose statistics one thread computes.
const PART: usize = 512;

#[derive(Serialize, Deserialize)]
pub struct Accumulator {
    pub(super) rows: usize,
    /// One for each of `Settings::figures`.
    pub(super) statistics: Vec<(Moments, Sketch)>,
    pub(super) totals: Vec<Sums>,
    pub(super) units: Units,
    pub(super) bins: Bins,
    /// A row for each true class, a column for each modal class.
    pub(super) confusion: Vec<Vec<usize>>,
    pub(super) impossible_rows: usize,
    /// The rows of lowest lot, up to twice `capacity` of them. No lot above `bar` can still be among them.
    sample: Predictions,
    capacity: usize,
    bar: u64,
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
            bar: u64::MAX,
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

    pub fn add(&mut self, batch: &Predictions, settings: &Settings) {
        let pmfs: Vec<_> = (0..batch.len()).map(|row| batch.pmf(row)).collect();
        let of_part = |(part, pmfs): (usize, &[super::Pmf])| {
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
            .for_each(|(i, (moments, sketch))| {
                for figures in &parts {
                    let values: Vec<_> = figures.chunks_exact(width).map(|row| row[i]).collect();
                    *moments = moments.merged(Moments::of(&values));
                    sketch.add(&values);
                }
            });
        let (mut kept, lots) = (
            Vec::new(),
            (0..batch.len())
                .map(|row| self.lot(batch.place(row)))
                .collect::<Vec<_>>(),
        );
        for (row, (pmf, lot)) in pmfs.into_iter().zip(lots).enumerate() {
            let label = batch.labels.get(row).copied();
            Sums::count(
                &mut self.totals,
                pmf,
                label,
                batch.areas.get(row).copied().unwrap_or(1.0),
            );
            if let Some(label) = label {
                self.units
                    .count(batch.groups.get(row), lot, pmf, label, settings.clip);
                self.bins.count(pmf, label);
                self.confusion[label][pmf.mode] += 1;
                self.impossible_rows += usize::from(pmf.p[label] == 0.0);
            }
            kept.extend((lot <= self.bar).then_some(row));
        }
        self.rows += batch.len();
        self.keep(batch.select(&kept));
    }

    pub fn merge(&mut self, other: Self) {
        (self.rows, self.impossible_rows) = (
            self.rows + other.rows,
            self.impossible_rows + other.impossible_rows,
        );
        self.statistics.resize_with(
            other.statistics.len().max(self.statistics.len()),
            Default::default,
        );
        for ((moments, sketch), more) in self.statistics.iter_mut().zip(&other.statistics) {
            *moments = moments.merged(more.0);
            sketch.merge(&more.1);
        }
        self.totals
            .iter_mut()
            .zip(&other.totals)
            .for_each(|(sums, more)| sums.merge(more));
        self.units.merge(other.units);
        self.bins.merge(&other.bins);
        self.confusion
            .iter_mut()
            .flatten()
            .zip(other.confusion.concat())
            .for_each(|(count, more)| *count += more);
        self.keep(other.sample);
    }

    fn keep(&mut self, rows: Predictions) {
        self.sample.append(rows);
        if self.sample.len() > 2 * self.capacity {
            self.sample = self.sample();
            self.bar = self
                .sample
                .places
                .iter()
                .map(|&place| self.lot(place))
                .max()
                .unwrap_or(self.bar);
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
