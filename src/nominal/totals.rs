//! Class counts or areas, with the uncertainty that follows from the PMFs.

use super::Predictions;
use serde::Serialize;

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

impl Total {
    pub fn of_each_class(predictions: &Predictions) -> Vec<Self> {
        let total = |(class, name): (usize, &String)| {
            let sum = |term: &dyn Fn(usize, f64) -> f64| {
                (0..predictions.len())
                    .map(|row| term(row, predictions.areas.get(row).copied().unwrap_or(1.0)))
                    .sum::<f64>()
            };
            let variance = |row: usize| predictions.pmfs[[row, class]] * predictions.pmf(row).complement(class);
            Self {
                class: name.clone(),
                expected: sum(&|row, area| area * predictions.pmfs[[row, class]]),
                u_independent: sum(&|row, area| area * area * variance(row)).sqrt(),
                u_correlated: sum(&|row, area| area * variance(row).sqrt()),
                mapped: sum(&|row, area| area * f64::from(predictions.pmf(row).mode == class)),
                labelled: (!predictions.labels.is_empty())
                    .then(|| sum(&|row, area| area * f64::from(predictions.labels[row] == class))),
            }
        };
        predictions.classes.iter().enumerate().map(total).collect()
    }
}
