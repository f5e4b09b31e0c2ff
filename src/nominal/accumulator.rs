//! What an assessment needs of any number of PMFs, in bounded memory.
//!
//! The accumulators of a table's parts merge into that of the whole, however it was divided.

use super::reservoir::Reservoir;
use super::strata::{Strata, merge_each};
use super::{Design, Pmf, Predictions, Settings};
use crate::quantity::{Moments, Seed, Sketch};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The most probabilities in a sample.
const MOST_VALUES: usize = 2_000_000;
/// Rows whose statistics one thread computes.
const PART: usize = 512;
/// The equal bins, from 0 to 1, of a statistic's histogram.
const HISTOGRAM_BINS: usize = 20;

/// The distribution of one figure over the rows.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Spread {
    pub moments: Moments,
    pub sketch: Sketch,
    pub histogram: [usize; HISTOGRAM_BINS],
}

impl Spread {
    fn add(&mut self, values: &[f64]) {
        self.moments = self.moments.merged(Moments::of(values));
        self.sketch.add(values);
        for value in values {
            let bin = usize::from((value * HISTOGRAM_BINS as f64) as u8);
            self.histogram[bin.min(HISTOGRAM_BINS - 1)] += 1;
        }
    }

    fn merge(&mut self, other: &Self) {
        self.moments = self.moments.merged(other.moments);
        self.sketch.merge(&other.sketch);
        for (count, more) in self.histogram.iter_mut().zip(other.histogram) {
            *count += more;
        }
    }
}

/// `aleatoric` is empty, or has a value for each row.
fn add_figures(spreads: &mut Vec<Spread>, pmfs: &[Pmf], aleatoric: &[f64], settings: &Settings) {
    let of_part = |(part, pmfs): (usize, &[Pmf])| {
        let aleatoric = aleatoric.chunks(PART).nth(part).unwrap_or_default();
        settings.figures_of_all(pmfs, aleatoric)
    };
    let parts: Vec<_> = pmfs.par_chunks(PART).enumerate().map(of_part).collect();
    let width = parts.first().map_or(0, Vec::len);
    spreads.resize_with(width.max(spreads.len()), Spread::default);
    let add = |(figure, spread): (usize, &mut Spread)| {
        parts.iter().for_each(|part| spread.add(&part[figure]));
    };
    spreads[..width].par_iter_mut().enumerate().for_each(add);
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Accumulator {
    pub(super) classes: Vec<String>,
    /// One for each of `Settings::figures`.
    pub(super) statistics: Vec<Spread>,
    pub(super) strata: Strata,
    pub(super) impossible_rows: usize,
    pub(super) labelled: Reservoir,
    pub(super) unlabelled: Reservoir,
}

impl Accumulator {
    /// Up to `capacity` labelled rows are kept whole, and as many others.
    pub fn new(classes: &[String], design: Design, capacity: usize, seed: Seed) -> Self {
        let capacity = capacity.min(MOST_VALUES / classes.len());
        let reservoir = || Reservoir::new(classes, capacity, seed.child("lots"));
        Self {
            classes: classes.into(),
            statistics: Vec::new(),
            strata: Strata::new(design),
            impossible_rows: 0,
            labelled: reservoir(),
            unlabelled: reservoir(),
        }
    }

    pub fn len(&self) -> usize {
        self.strata.rows()
    }

    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    pub fn design(&self) -> Design {
        self.strata.design
    }

    /// Each stratum's name, with its number of labelled rows.
    pub fn strata(&self) -> impl ExactSizeIterator<Item = (&String, usize)> {
        let all = self.strata.by_name.iter();
        all.map(|(name, stratum)| (name, stratum.labelled))
    }

    /// The number of labelled groups, each counted in every stratum that it reaches.
    pub fn groups(&self) -> usize {
        let all = self.strata.by_name.values();
        all.map(|stratum| stratum.groups.len()).sum()
    }

    pub fn add(&mut self, batch: &Predictions, settings: &Settings) {
        let pmfs = batch.all_pmfs();
        let rows = || 0..batch.len();
        let lots: Vec<_> = rows()
            .map(|row| self.labelled.lot(batch.place(row)))
            .collect();
        let has_hard_labels = self.design().has_hard_labels;
        let mut add_sums = || self.strata.add_known(batch, &pmfs, &lots, settings.clip);
        if has_hard_labels {
            return add_sums();
        }
        let add_figures = || add_figures(&mut self.statistics, &pmfs, &batch.aleatoric, settings);
        rayon::join(add_sums, add_figures);
        let is_impossible = |&row: &usize| batch.label(row).is_some_and(|k| pmfs[row].p[k] == 0.0);
        self.impossible_rows += rows().filter(is_impossible).count();
        let has_label = |row: usize| batch.label(row).is_some();
        self.labelled.add(batch, &lots, has_label);
        self.unlabelled.add(batch, &lots, |row| !has_label(row));
    }

    pub fn merge(&mut self, other: Self) {
        self.impossible_rows += other.impossible_rows;
        merge_each(&mut self.statistics, &other.statistics, Spread::merge);
        self.strata.merge(&other.strata);
        self.labelled.merge(other.labelled);
        self.unlabelled.merge(other.unlabelled);
    }

    /// The rows that are kept whole, in the table's order.
    pub fn sample(&self) -> Predictions {
        let mut all = self.labelled.sample();
        all.append(self.unlabelled.sample());
        let mut rows: Vec<_> = (0..all.len()).collect();
        rows.sort_by_key(|&row| all.place(row));
        all.select(&rows)
    }
}
