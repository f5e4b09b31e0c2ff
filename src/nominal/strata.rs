//! Sums over the rows of each stratum. A row's weight in the whole is known only once every row
//! has been counted, so the strata stay apart until then.

use super::confusion::Cells;
use super::reliability::Bins;
use super::scores::Units;
use super::totals::Sums;
use super::{Pmf, Predictions};
use crate::quantity::statistics::quotient;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Independent rows are dealt at random into this many blocks, since resampling those gives the
/// same spread as resampling the rows.
const BLOCKS: usize = 1024;
/// The same within each stratum, of which there may be many.
const BLOCKS_OF_STRATUM: usize = 128;
/// The rows that go through each kind of sum before the next. They stay in the cache meanwhile.
const RUN: usize = 1024;
/// A stratum needs this many labelled rows to have a variance.
pub const FEWEST_LABELLED: usize = 2;

/// Whether the labelled rows were drawn stratum by stratum. A row's stratum is its modal class,
/// unless the rows name their strata.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Stratification {
    #[default]
    None,
    /// The table is the whole map, and its rows give each stratum's size.
    Counted,
    /// The table is only the sample, and each stratum's area is stated.
    Stated,
    /// As `Counted` where some rows lack labels and every stratum has enough; otherwise none.
    WherePossible,
}

/// What the user says of the rows.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Design {
    pub strata: Stratification,
    /// Each labelled row has the number of rows that it stands for.
    pub is_weighted: bool,
    /// The rows have a mapped class, which their PMF gives probability 1.
    pub has_hard_labels: bool,
}

impl Design {
    /// Whether the table may be only a sample of the map.
    fn may_be_sample(self) -> bool {
        self.is_weighted || self.strata == Stratification::Stated
    }

    pub fn stratum_of(self, batch: &Predictions, row: usize, mode: usize) -> &str {
        match self.strata {
            Stratification::None => "",
            _ => batch.strata.get(row).unwrap_or(&batch.classes[mode]),
        }
    }
}

/// 1 or 0, without a branch, which on a label would be mispredicted.
#[inline(always)]
pub fn indicator(holds: bool) -> f64 {
    f64::from_bits(u64::from(holds).wrapping_neg() & 1f64.to_bits())
}

/// One labelled row.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    pub pmf: Pmf<'a>,
    pub label: usize,
    /// The number of rows that it stands for, up to a factor that its stratum shares.
    pub weight: f64,
    /// The same for the area that it stands for.
    pub extent: f64,
}

/// Weighted sums for one class, over labelled rows.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct ClassWeights {
    /// Of the label, as 0 or 1, less the probability.
    pub gap: f64,
    pub squared_gap: f64,
    /// Of the rows that have this class both as their mode and as their label.
    pub hit: f64,
    pub mapped: f64,
    pub labelled: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Weights {
    pub all: f64,
    pub classes: Vec<ClassWeights>,
}

impl Weights {
    /// `weight` gives a row's weight from its extent.
    fn of(rows: &[Observation], weight: impl Fn(f64) -> f64) -> Self {
        let mut sums = Self::default();
        for &row in rows {
            sums.count(row, weight(row.extent));
        }
        sums
    }

    #[inline(always)]
    fn count(&mut self, row: Observation, weight: f64) {
        let Observation { pmf, label, .. } = row;
        if self.classes.is_empty() {
            self.classes.resize(pmf.p.len(), ClassWeights::default());
        }
        self.all += weight;
        for (class, (sums, p)) in self.classes.iter_mut().zip(pmf.p).enumerate() {
            let gap = indicator(class == label) - p;
            sums.gap += weight * gap;
            sums.squared_gap += weight * gap * gap;
        }
        self.classes[pmf.mode].mapped += weight;
        self.classes[label].labelled += weight;
        self.classes[label].hit += weight * indicator(pmf.mode == label);
    }

    fn merge(&mut self, other: &Self) {
        self.all += other.all;
        merge_each(&mut self.classes, &other.classes, |sums, more| {
            sums.gap += more.gap;
            sums.squared_gap += more.squared_gap;
            sums.hit += more.hit;
            sums.mapped += more.mapped;
            sums.labelled += more.labelled;
        });
    }
}

/// Merges two lists item by item. Either may still be empty.
pub fn merge_each<T: Default>(own: &mut Vec<T>, other: &[T], merge: impl Fn(&mut T, &T)) {
    own.resize_with(own.len().max(other.len()), T::default);
    for (item, more) in own.iter_mut().zip(other) {
        merge(item, more);
    }
}

/// The value under `name`, which is copied only the first time.
pub fn entry<'a, T: Default>(map: &'a mut BTreeMap<String, T>, name: &str) -> Option<&'a mut T> {
    if !map.contains_key(name) {
        map.insert(name.into(), T::default());
    }
    map.get_mut(name)
}

/// The fields from `labelled` on are sums over the labelled rows.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Stratum {
    pub rows: usize,
    pub area: f64,
    pub totals: Vec<Sums>,
    pub labelled: usize,
    pub weight: f64,
    /// Weighted by the rows' extents; empty unless the table may be a sample.
    pub sampled_totals: Vec<Sums>,
    /// Weighted by the rows' extents.
    pub linear: Weights,
    /// Weighted by the squares of those, for variances.
    pub squared: Weights,
    /// `squared`, with each row's term over its weight; empty without weights.
    pub drawn: Weights,
    /// `linear`, for each group.
    pub groups: BTreeMap<String, Weights>,
    pub units: Units,
    pub confusion: Cells,
    /// By the probability of the modal class.
    pub bins: Bins,
    /// By the probability of each class.
    pub class_bins: Vec<Bins>,
}

/// A batch, with the PMF and the random number of each row.
#[derive(Clone, Copy)]
struct Known<'a> {
    predictions: &'a Predictions,
    pmfs: &'a [Pmf<'a>],
    lots: &'a [u64],
}

impl Stratum {
    /// Counts these `rows` of the batch.
    fn count(&mut self, batch: Known, rows: &[usize], design: Design, clip: f64) {
        let Known {
            predictions,
            pmfs,
            lots,
        } = batch;
        let blocks = match design.strata {
            Stratification::None => BLOCKS,
            _ => BLOCKS_OF_STRATUM,
        };
        let mut labelled = Vec::with_capacity(rows.len());
        self.rows += rows.len();
        for &row in rows {
            let pmf = pmfs[row];
            let area = predictions.area(row);
            self.area += area;
            Sums::count(&mut self.totals, pmf, predictions.label(row), area);
            if let Some(label) = predictions.label(row) {
                let weight = predictions.weight(row);
                let extent = weight * area;
                labelled.push(Observation {
                    pmf,
                    label,
                    weight,
                    extent,
                });
            }
        }
        let labelled_rows = rows.iter().filter(|&&row| predictions.label(row).is_some());
        for (&row, &observed) in labelled_rows.zip(&labelled) {
            let group = predictions.groups.get(row);
            if let Some(weights) = group.and_then(|name| entry(&mut self.groups, name)) {
                weights.count(observed, observed.extent);
            }
            self.units
                .count(group, lots[row] as usize % blocks, observed, clip);
        }
        if !labelled.is_empty() {
            self.count_labelled(&labelled, predictions.classes.len(), design);
        }
    }

    fn count_labelled(&mut self, rows: &[Observation], classes: usize, design: Design) {
        self.labelled += rows.len();
        self.confusion.count(rows, classes);
        let linear = Weights::of(rows, |extent| extent);
        self.linear.merge(&linear);
        if rows.iter().all(|row| row.extent == 1.0) {
            self.squared.merge(&linear);
        } else {
            self.squared
                .merge(&Weights::of(rows, |extent| extent * extent));
        }
        for &row in rows {
            self.weight += row.weight;
            if design.is_weighted {
                self.drawn
                    .count(row, quotient(row.extent * row.extent, row.weight));
            }
            if design.may_be_sample() {
                Sums::count(&mut self.sampled_totals, row.pmf, None, row.extent);
            }
        }
        if design.has_hard_labels {
            return;
        }
        self.class_bins.resize_with(classes, Bins::default);
        rows.iter().for_each(|&row| self.bins.count_mode(row));
        Bins::count_classes(&mut self.class_bins, rows);
    }

    fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.area += other.area;
        self.labelled += other.labelled;
        self.weight += other.weight;
        let add = |sums: &mut Sums, more: &Sums| sums.add(more, 1.0);
        merge_each(&mut self.totals, &other.totals, add);
        merge_each(&mut self.sampled_totals, &other.sampled_totals, add);
        self.linear.merge(&other.linear);
        self.squared.merge(&other.squared);
        self.drawn.merge(&other.drawn);
        for (name, more) in &other.groups {
            self.groups.entry(name.clone()).or_default().merge(more);
        }
        self.units.merge(&other.units);
        self.confusion.add(&other.confusion, 1.0);
        self.bins.add(&other.bins, 1.0);
        merge_each(&mut self.class_bins, &other.class_bins, |bins, more| {
            bins.add(more, 1.0)
        });
    }
}

/// Rows without strata are one stratum, whose name is empty.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Strata {
    pub design: Design,
    pub by_name: BTreeMap<String, Stratum>,
}

impl Strata {
    pub fn new(design: Design) -> Self {
        let by_name = BTreeMap::new();
        Self { design, by_name }
    }

    pub fn labelled(&self) -> usize {
        self.by_name.values().map(|stratum| stratum.labelled).sum()
    }

    pub fn rows(&self) -> usize {
        self.by_name.values().map(|stratum| stratum.rows).sum()
    }

    /// For rows that will not be resampled.
    pub fn add(&mut self, batch: &Predictions, clip: f64) {
        self.add_known(batch, &batch.all_pmfs(), &vec![0; batch.len()], clip);
    }

    /// `pmfs` and `lots` have the PMF and the random number of each row. A probability of the true
    /// class below `clip` counts as `clip` in the cross-entropy.
    pub fn add_known(&mut self, batch: &Predictions, pmfs: &[Pmf], lots: &[u64], clip: f64) {
        let design = self.design;
        let mut members = BTreeMap::<_, Vec<_>>::new();
        if design.strata == Stratification::None && !pmfs.is_empty() {
            members.insert("", (0..pmfs.len()).collect());
        } else {
            for (row, pmf) in pmfs.iter().enumerate() {
                let name = design.stratum_of(batch, row, pmf.mode);
                members.entry(name).or_default().push(row);
            }
        }
        let known = Known {
            predictions: batch,
            pmfs,
            lots,
        };
        for (name, rows) in members {
            let stratum = self.by_name.entry(name.into()).or_default();
            for run in rows.chunks(RUN) {
                stratum.count(known, run, design, clip);
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (name, more) in &other.by_name {
            self.by_name.entry(name.clone()).or_default().merge(more);
        }
    }

    /// With the strata made one, if they were optional and do not serve.
    pub fn settled(&self) -> Cow<'_, Self> {
        let has_variance =
            |stratum: &Stratum| stratum.labelled >= FEWEST_LABELLED.min(stratum.rows);
        let serves = self.labelled() < self.rows() && self.by_name.values().all(has_variance);
        if self.design.strata != Stratification::WherePossible || serves {
            return Cow::Borrowed(self);
        }
        let mut whole = Stratum::default();
        self.by_name.values().for_each(|more| whole.merge(more));
        Cow::Owned(Self {
            design: Design {
                strata: Stratification::None,
                ..self.design
            },
            by_name: [(String::new(), whole)].into(),
        })
    }
}
