//! The calibration instances that share a category, or that lack the same input.

use super::fit::Fit;
use super::scatter::Feature;
use super::{Conditions, Instances};
use crate::learn::pick;
use crate::quantity::statistics::{mean, root_mean_square};
use serde::{Deserialize, Serialize};

/// What the instances of a subset have in common.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Mark {
    /// By its place among the model's inputs.
    pub input: usize,
    /// None where the input is missing.
    pub category: Option<usize>,
}

#[derive(Debug)]
pub struct Subset {
    pub mark: Mark,
    pub rows: Vec<usize>,
}

impl Mark {
    fn is_on(self, value: f64) -> bool {
        (self.category).map_or(value.is_nan(), |place| value == place as f64)
    }

    pub fn is_met_by(self, conditions: &Conditions) -> bool {
        let value = conditions.inputs.get(self.input);
        value.is_some_and(|&value| self.is_on(value))
    }

    pub fn feature(self) -> Feature {
        match self.category {
            Some(_) => Feature::Input(self.input),
            None => Feature::Missing(self.input),
        }
    }
}

impl Subset {
    /// Those that have instances, input by input.
    pub fn all(instances: &Instances) -> Vec<Self> {
        let mut subsets = Vec::new();
        for input in &instances.inputs {
            for category in (0..input.categories.len()).map(Some).chain([None]) {
                let mark = Mark {
                    input: input.position,
                    category,
                };
                let rows = (0..instances.len()).filter(|&row| mark.is_on(input.values[row]));
                let rows: Vec<_> = rows.collect();
                subsets.extend((!rows.is_empty()).then_some(Self { mark, rows }));
            }
        }
        subsets
    }
}

/// The errors of one subset, after a correction that was fitted without each instance.
#[derive(Debug, Clone, Serialize)]
pub struct SubsetPerformance {
    pub input: String,
    /// None for the instances that lack the input.
    pub category: Option<String>,
    pub instances: usize,
    pub bias: f64,
    pub rmse: f64,
    /// The root mean square of what is stated for them, without drift.
    pub u_model: f64,
}

impl SubsetPerformance {
    pub(super) fn all(instances: &Instances, fit: &Fit) -> Vec<Self> {
        let subsets = Subset::all(instances);
        if subsets.is_empty() {
            return Vec::new();
        }
        let u_model = |row: usize| {
            let estimate = fit.residuals.estimates[row];
            let mut budget = instances.under_conditions(row, |at| fit.curve.budget(estimate, at));
            budget.drift = 0.0;
            budget.u()
        };
        let u_models: Vec<_> = (0..instances.len()).map(u_model).collect();
        let performance = |Subset { mark, rows }: Subset| {
            let input = instances.input(mark.input)?;
            let errors = pick(&fit.cross_fitted_errors, &rows);
            Some(Self {
                input: input.name.clone(),
                category: mark.category.map(|place| input.categories[place].clone()),
                instances: rows.len(),
                bias: mean(&errors),
                rmse: root_mean_square(errors),
                u_model: root_mean_square(pick(&u_models, &rows)),
            })
        };
        subsets.into_iter().filter_map(performance).collect()
    }
}
