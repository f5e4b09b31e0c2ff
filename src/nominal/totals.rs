//! Class counts or areas: from the PMFs alone, and corrected by the labelled rows.

use super::Pmf;
use super::strata::Weights;
use super::survey::{Estimate, Layer, SampleKind, Survey, Target, Variable, Variance};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize)]
pub struct Total {
    pub class: String,
    /// From the labelled rows, with the PMFs' help where the table is the whole map.
    #[serde(flatten)]
    pub corrected: Estimate,
    /// The sum of the probabilities, each times its row's area.
    pub expected: f64,
    pub u_independent: f64,
    /// With all rows' errors fully correlated (JCGM 100, 5.2.2, note 1): an upper bound.
    pub u_correlated: f64,
    /// From each row's modal class alone, as a map shows it.
    pub mapped: f64,
    /// Over the labelled rows alone, without weights.
    pub labelled: Option<f64>,
    /// The number of rows, labelled or not, whose modal class it is.
    #[serde(skip)]
    pub mapped_rows: usize,
    #[serde(skip)]
    pub blind_spot: Option<BlindSpot>,
}

/// A stratum in which no label is of the class. Its part of the total then has no variance, however
/// few its labels are.
#[derive(Debug, Clone)]
pub struct BlindSpot {
    pub stratum: String,
    /// What one such label would add to the total.
    pub step: f64,
}

/// The sums over rows that one class's [`Total`] is made of.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    expected: f64,
    variance: f64,
    u_correlated: f64,
    mapped: f64,
    labelled: f64,
    mapped_rows: usize,
}

impl Sums {
    #[inline(always)]
    pub fn count(of_each_class: &mut Vec<Self>, pmf: Pmf, label: Option<usize>, area: f64) {
        if of_each_class.is_empty() {
            of_each_class.resize_with(pmf.p.len(), Self::default);
        }
        for (class, (sums, p)) in of_each_class.iter_mut().zip(pmf.p).enumerate() {
            let variance = area * area * p * pmf.complement(class);
            sums.expected += area * p;
            sums.variance += variance;
            sums.u_correlated += variance.sqrt();
        }
        of_each_class[pmf.mode].mapped += area;
        of_each_class[pmf.mode].mapped_rows += 1;
        if let Some(label) = label {
            of_each_class[label].labelled += area;
        }
    }

    /// Adds rows whose areas are multiplied by `factor`.
    pub fn add(&mut self, other: &Self, factor: f64) {
        self.expected += factor * other.expected;
        self.variance += factor * factor * other.variance;
        self.u_correlated += factor * other.u_correlated;
        self.mapped += factor * other.mapped;
        self.labelled += factor * other.labelled;
        self.mapped_rows += other.mapped_rows;
    }
}

/// A row's label for this class, as 0 or 1, less its probability.
#[derive(Debug, Clone, Copy)]
pub struct Gap(pub usize);

impl Variable for Gap {
    fn sum(&self, weights: &Weights) -> f64 {
        weights.classes[self.0].gap
    }

    fn sum_of_squares(&self, weights: &Weights) -> f64 {
        weights.classes[self.0].squared_gap
    }
}

/// A row's label for this class, as 0 or 1.
#[derive(Debug, Clone, Copy)]
struct Label(usize);

impl Variable for Label {
    fn sum(&self, weights: &Weights) -> f64 {
        weights.classes[self.0].labelled
    }

    fn sum_of_squares(&self, weights: &Weights) -> f64 {
        self.sum(weights)
    }
}

impl Survey<'_> {
    pub fn class_total(&self, class: usize, name: &str) -> Total {
        let mut of_table = Sums::default();
        for stratum in self.strata.by_name.values() {
            of_table.add(&stratum.totals[class], 1.0);
        }
        let mut of_map = Sums::default();
        if self.kind.has_whole_map() {
            of_map = of_table.clone();
        } else {
            for layer in &self.layers {
                of_map.add(&layer.own.sampled_totals[class], layer.area_factor);
            }
        }
        Total {
            class: name.into(),
            corrected: self.corrected(class, &of_table),
            expected: of_map.expected,
            u_independent: of_map.variance.sqrt(),
            u_correlated: of_map.u_correlated,
            mapped: of_map.mapped,
            labelled: (!self.layers.is_empty()).then_some(of_table.labelled),
            mapped_rows: of_table.mapped_rows,
            blind_spot: self.blind_spot(class),
        }
    }

    /// The one in which a label weighs most.
    fn blind_spot(&self, class: usize) -> Option<BlindSpot> {
        let is_blind = |layer: &&Layer| layer.own.linear.classes[class].labelled == 0.0;
        let blind = self.layers.iter().filter(is_blind);
        let layer = blind.max_by(|a, b| a.unseen_per_label().total_cmp(&b.unseen_per_label()))?;
        Some(BlindSpot {
            stratum: layer.name.into(),
            step: layer.unseen_per_label(),
        })
    }

    /// With the whole map, the model-assisted estimator: the expected total, plus the mean of label
    /// less probability times the area. With a sample alone, Olofsson et al.'s equations 9 and 10.
    fn corrected(&self, class: usize, of_table: &Sums) -> Estimate {
        if self.kind == SampleKind::EveryRow {
            self.estimate(of_table.labelled, Some(Variance::ZERO))
        } else if self.kind.has_whole_map() {
            self.plus_total(of_table.expected, Gap(class))
        } else {
            self.plus_total(0.0, Label(class))
        }
    }

    fn plus_total(&self, known: f64, variable: impl Variable) -> Estimate {
        let value = known + self.total(|weights| variable.sum(weights));
        self.estimate(value, self.variance(&variable, Target::TheseRows))
    }
}
