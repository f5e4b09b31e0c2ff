//! Rows of input values, each with a reference value of the measurand.

use ndarray::{Array2, Axis};

#[derive(Debug, Clone, Default)]
pub struct Dataset {
    pub names: Vec<String>,
    pub measurand: String,
    pub inputs: Array2<f64>,
    pub references: Vec<f64>,
    /// The references' standard uncertainties; empty when none are stated.
    pub u_references: Vec<f64>,
    /// Rows with one label stay together in every split; empty without a group column.
    pub groups: Vec<String>,
    /// Where the rows come from, and the line of each, for messages.
    pub origin: String,
    pub lines: Vec<u64>,
}

impl Dataset {
    pub fn len(&self) -> usize {
        self.references.len()
    }

    pub fn place(&self, row: usize) -> String {
        format!("{}, line {}", self.origin, self.lines[row])
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            names: self.names.clone(),
            measurand: self.measurand.clone(),
            inputs: self.inputs.select(Axis(0), rows),
            references: pick(&self.references, rows),
            u_references: pick(&self.u_references, rows),
            groups: pick(&self.groups, rows),
            origin: self.origin.clone(),
            lines: pick(&self.lines, rows),
        }
    }
}

/// The values in these rows; none if the list is empty.
pub fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter()
        .filter_map(|&row| values.get(row).cloned())
        .collect()
}
