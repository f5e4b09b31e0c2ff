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

/// What one class's total is made of, in the order of its fields.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums([f64; 5]);

impl Sums {
    pub fn count(of_each_class: &mut [Self], pmf: Pmf, label: Option<usize>, area: f64) {
        for (class, (Self(sums), p)) in of_each_class.iter_mut().zip(pmf.p).enumerate() {
            let variance = area * area * p * pmf.complement(class);
            sums.iter_mut()
                .zip([area * p, variance, variance.sqrt()])
                .for_each(|(sum, term)| *sum += term);
        }
        of_each_class[pmf.mode].0[3] += area;
        if let Some(label) = label {
            of_each_class[label].0[4] += area;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(sum, term)| *sum += term);
    }
}

impl Total {
    pub fn new(class: &str, sums: &Sums, has_labels: bool) -> Self {
        let [expected, variance, u_correlated, mapped, labelled] = sums.0;
        let labelled = has_labels.then_some(labelled);
        Self {
            class: class.into(),
            expected,
            u_independent: variance.sqrt(),
            u_correlated,
            mapped,
            labelled,
        }
    }
}
