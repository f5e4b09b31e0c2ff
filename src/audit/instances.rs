//! The calibration instances, and the conditions of one reading.

use super::clusters::Clusters;
use crate::learn::pick;

/// The rows of a series are taken as dependent within one of this many periods.
const PERIODS: usize = 12;

/// Predictions beside their reference values. Every other list is empty where it is not known.
#[derive(Debug, Clone, Default)]
pub struct Instances {
    pub references: Vec<f64>,
    pub predictions: Vec<f64>,
    /// The part of each reference's uncertainty that the scatter cannot show.
    pub u_references: Vec<f64>,
    pub groups: Vec<String>,
    /// The inputs on which the error may depend.
    pub inputs: Vec<InputColumn>,
    /// The standard deviation that the model itself gives each prediction.
    pub model_sds: Vec<f64>,
    /// The standard deviation that the stated noise of the inputs gives each prediction.
    pub prediction_noise: Vec<f64>,
    /// The standard deviation with which each reference was recorded.
    pub reference_noise: Vec<f64>,
    pub times: Vec<f64>,
    /// Each instance's line in its table, where the order of the rows may mean something.
    pub lines: Vec<u64>,
}

#[derive(Debug, Clone)]
pub struct InputColumn {
    pub name: String,
    /// Its place among the model's inputs.
    pub position: usize,
    /// NaN where it is missing.
    pub values: Vec<f64>,
    /// What the values stand for; none for a quantity.
    pub categories: Vec<String>,
}

impl InputColumn {
    pub fn has_gaps(&self) -> bool {
        self.values.iter().any(|value| value.is_nan())
    }
}

/// What is known of one reading beside its estimate.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conditions<'a> {
    /// The values of all the model's inputs.
    pub inputs: &'a [f64],
    pub model_sd: Option<f64>,
    pub time: Option<f64>,
}

impl Instances {
    pub fn len(&self) -> usize {
        self.references.len()
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let column = |column: &InputColumn| InputColumn {
            name: column.name.clone(),
            position: column.position,
            values: pick(&column.values, rows),
            categories: column.categories.clone(),
        };
        Self {
            inputs: self.inputs.iter().map(column).collect(),
            ..self.select_without_inputs(rows)
        }
    }

    pub(super) fn select_without_inputs(&self, rows: &[usize]) -> Self {
        Self {
            references: pick(&self.references, rows),
            predictions: pick(&self.predictions, rows),
            u_references: pick(&self.u_references, rows),
            groups: pick(&self.groups, rows),
            inputs: Vec::new(),
            model_sds: pick(&self.model_sds, rows),
            prediction_noise: pick(&self.prediction_noise, rows),
            reference_noise: pick(&self.reference_noise, rows),
            times: pick(&self.times, rows),
            lines: pick(&self.lines, rows),
        }
    }

    /// The input at this place among the model's.
    pub(super) fn input(&self, position: usize) -> Option<&InputColumn> {
        self.inputs.iter().find(|input| input.position == position)
    }

    pub fn has_noise(&self) -> bool {
        let mut sizes = self.prediction_noise.iter().chain(&self.reference_noise);
        sizes.any(|&size| size > 0.0)
    }

    pub fn has_times(&self) -> bool {
        !self.times.is_empty()
    }

    /// The standard deviation that the stated noise gives the error of one instance, after a
    /// correction with this slope.
    pub(super) fn noise(&self, row: usize, slope: f64) -> f64 {
        let of_prediction = self.prediction_noise.get(row).copied().unwrap_or(0.0);
        let of_reference = self.reference_noise.get(row).copied().unwrap_or(0.0);
        (slope * of_prediction).hypot(of_reference)
    }

    /// Calls `use_them` with the conditions of one instance.
    pub(super) fn under_conditions<T>(
        &self,
        row: usize,
        use_them: impl FnOnce(&Conditions) -> T,
    ) -> T {
        let width = self.inputs.iter().map(|input| input.position + 1).max();
        let mut inputs = vec![f64::NAN; width.unwrap_or(0)];
        for input in &self.inputs {
            inputs[input.position] = input.values[row];
        }
        use_them(&Conditions {
            inputs: &inputs,
            model_sd: self.model_sds.get(row).copied(),
            time: self.times.get(row).copied(),
        })
    }

    /// The groups, if there are two or more.
    pub(super) fn several_groups(&self) -> Option<Clusters> {
        Some(Clusters::of_labels(&self.groups)).filter(|groups| groups.count() > 1)
    }

    /// The periods of a series, if there are two or more.
    pub(super) fn periods(&self) -> Option<Clusters> {
        Some(Clusters::in_blocks(&self.times, PERIODS)).filter(|periods| periods.count() > 1)
    }

    /// The parts of the instances that are independent of each other.
    pub(super) fn clusters(&self) -> Clusters {
        self.periods()
            .or_else(|| self.several_groups())
            .unwrap_or_else(|| Clusters::of_rows(self.len()))
    }
}
