//! Class counts or areas, with the uncertainty that follows from the PMFs.

use super::Pmf;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize)]
pub struct Total {
    pub class: String,
    /// The sum of the probabilities, each times its row's area.
    pub expected: f64,
    pub u_independent: f64,
    /// With all rows' errors fully correlated (JCGM 100, 5.2.2, note 1): an upper bound.
    pub u_correlated: f64,
    /// From each row's modal class alone, as a map shows it.
    pub mapped: f64,
    pub labelled: Option<f64>,
}

/// The sums over rows that one class's [`Total`] is made of.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    expected: f64,
    variance: f64,
    u_correlated: f64,
    mapped: f64,
    labelled: f64,
}

impl Sums {
    pub fn count(of_each_class: &mut [Self], pmf: Pmf, label: Option<usize>, area: f64) {
        for (class, (sums, p)) in of_each_class.iter_mut().zip(pmf.p).enumerate() {
            let variance = area * area * p * pmf.complement(class);
            sums.expected += area * p;
            sums.variance += variance;
            sums.u_correlated += variance.sqrt();
        }
        of_each_class[pmf.mode].mapped += area;
        if let Some(label) = label {
            of_each_class[label].labelled += area;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.expected += other.expected;
        self.variance += other.variance;
        self.u_correlated += other.u_correlated;
        self.mapped += other.mapped;
        self.labelled += other.labelled;
    }
}

impl Total {
    pub fn new(class: &str, sums: &Sums, has_labels: bool) -> Self {
        Self {
            class: class.into(),
            expected: sums.expected,
            u_independent: sums.variance.sqrt(),
            u_correlated: sums.u_correlated,
            mapped: sums.mapped,
            labelled: has_labels.then_some(sums.labelled),
        }
    }
}
