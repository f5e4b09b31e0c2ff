//! A model with the fields that are its inputs, and the law of propagation through it.

use super::effects::{Effect, Field};
use super::grid::Grid;
use crate::Result;
use crate::audit::{Curve, ModelBudget};
use crate::model::{Model, blank_undefined_rows, evaluate_checked};
use ndarray::Array2;
use rayon::prelude::*;

/// Elements that one thread evaluates at a time: enough to outweigh the cost of a call.
const BATCH: usize = 2048;

/// The inputs all lie on one grid.
#[derive(Debug)]
pub struct System<'a> {
    pub model: &'a dyn Model,
    pub curve: Option<&'a Curve>,
    pub grid: Grid,
    pub inputs: Vec<Field>,
}

/// Standardised errors of one component, for every element.
#[derive(Debug)]
pub struct Errors<'a> {
    pub input: usize,
    pub effect: &'a Effect,
    pub standardised: Vec<f64>,
}

impl System<'_> {
    /// Every component, with the index of the input that it belongs to.
    pub fn effects(&self) -> impl Iterator<Item = (usize, &Effect)> {
        self.inputs
            .iter()
            .enumerate()
            .flat_map(|(i, input)| input.effects.iter().map(move |effect| (i, effect)))
    }

    /// The inputs' values at one element.
    pub fn row(&self, element: usize) -> Vec<f64> {
        self.inputs
            .iter()
            .map(|input| input.values[element])
            .collect()
    }

    /// The inputs' standard uncertainties at one element.
    pub fn uncertainties(&self, element: usize) -> Vec<f64> {
        self.inputs
            .iter()
            .map(|input| input.u(element, None))
            .collect()
    }

    /// Whether the element has all its inputs and their uncertainties.
    pub fn is_given(&self, element: usize) -> bool {
        self.inputs
            .iter()
            .all(|input| !(input.values[element] + input.u(element, None)).is_nan())
    }

    /// All outputs of the first element, then of the second, and so on, with these errors added.
    pub fn evaluate(&self, errors: &[Errors]) -> Result<Vec<f64>> {
        let width = self.model.outputs().len();
        let mut outputs = vec![0.0; self.grid.len() * width];
        outputs
            .par_chunks_mut(BATCH * width)
            .enumerate()
            .try_for_each(|(batch, outputs)| self.evaluate_from(batch * BATCH, errors, outputs))?;
        Ok(outputs)
    }

    /// Fills `outputs` for the elements from `start` on.
    fn evaluate_from(&self, start: usize, errors: &[Errors], outputs: &mut [f64]) -> Result<()> {
        let count = outputs.len() / self.model.outputs().len();
        let mut rows = self.rows(start..start + count);
        for errors in errors {
            let terms = errors.effect.terms[start..]
                .iter()
                .zip(&errors.standardised[start..]);
            let mut column = rows.column_mut(errors.input);
            for (value, (u, error)) in column.iter_mut().zip(terms) {
                *value += u * error;
            }
        }
        let mut values = evaluate_checked(self.model, rows.view())?;
        blank_undefined_rows(rows.view(), &mut values);
        for (output, &y) in outputs.iter_mut().zip(&values) {
            *output = if y.is_finite() {
                self.curve.map_or(y, |curve| curve.correct(y))
            } else {
                f64::NAN
            };
        }
        Ok(())
    }

    /// The model's inputs at these elements.
    fn rows(&self, elements: std::ops::Range<usize>) -> Array2<f64> {
        let shape = (elements.len(), self.inputs.len());
        Array2::from_shape_fn(shape, |(row, i)| {
            self.inputs[i].values[elements.start + row]
        })
    }

    /// Does `work` on the elements' inputs, a batch at a time, and joins what it gives.
    fn by_batch(
        &self,
        work: impl Fn(usize, Array2<f64>) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<f64>> {
        let size = self.grid.len();
        let starts = (0..size).into_par_iter().step_by(BATCH);
        let batches = starts.map(|start| work(start, self.rows(start..size.min(start + BATCH))));
        Ok(batches.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The slope of the correction at each element's prediction.
    fn gains(&self) -> Result<Vec<f64>> {
        let Some(curve) = self.curve else {
            return Ok(vec![1.0; self.grid.len()]);
        };
        self.by_batch(|_, rows| {
            let predictions = evaluate_checked(self.model, rows.view())?;
            Ok(predictions.iter().map(|&y| curve.slope_at(y)).collect())
        })
    }

    /// A calibrated model's own uncertainty at each element, whose estimates these are.
    pub fn u_model(&self, curve: &Curve, estimates: &[f64]) -> Result<Vec<f64>> {
        self.by_batch(|start, rows| {
            let estimates = &estimates[start..][..rows.nrows()];
            let budgets = curve.budgets_of_rows(self.model, rows.view(), estimates, &[])?;
            let u = |(budget, y): (&ModelBudget, &f64)| if y.is_nan() { *y } else { budget.u() };
            Ok(budgets.iter().zip(estimates).map(u).collect())
        })
    }

    /// All sensitivities of the first element, then of the second, and so on. They are NaN where
    /// `values` is.
    fn sensitivities(&self, values: &[f64]) -> Result<Vec<f64>> {
        let width = self.inputs.len();
        let gains = self.gains()?;
        let mut slopes = vec![f64::NAN; values.len() * width];
        slopes
            .par_chunks_mut(width)
            .enumerate()
            .filter(|(element, _)| !values[*element].is_nan())
            .try_for_each(|(element, slopes)| -> Result<()> {
                let found = self
                    .model
                    .sensitivities(&self.row(element), &self.uncertainties(element))?;
                for (slope, found) in slopes.iter_mut().zip(found) {
                    *slope = gains[element] * found;
                }
                Ok(())
            })?;
        Ok(slopes)
    }

    /// JCGM 100, 5.1.3: each component times its sensitivity, with its correlation unchanged.
    pub fn first_order(&self, name: &str, unit: &str) -> Result<Field> {
        let values = self.evaluate(&[])?;
        let slopes = self.sensitivities(&values)?;
        let width = self.inputs.len();
        let mut effects = Vec::<Effect>::new();
        for (input, effect) in self.effects() {
            let term = |(element, &u): (usize, &f64)| match slopes[element * width + input] * u {
                _ if u == 0.0 && !values[element].is_nan() => 0.0,
                term if term.is_finite() => term,
                _ => f64::NAN,
            };
            // A name from a group is a path, and the output has no groups.
            let origin = effect.name.strip_prefix("u_").unwrap_or(&effect.name);
            let origin = origin.replace("/u_", "_").replace('/', "_");
            let mut name = format!("u_{name}_{origin}");
            while effects.iter().any(|earlier| earlier.name == name) {
                name = format!("{name}_{}", self.inputs[input].name.replace('/', "_"));
            }
            effects.push(Effect {
                name,
                distribution: effect.distribution.clone(),
                terms: effect.terms.iter().enumerate().map(term).collect(),
                groups: effect.groups.clone(),
            });
        }
        Ok(Field {
            name: name.into(),
            unit: unit.into(),
            grid: self.grid.clone(),
            values,
            effects,
        })
    }
}
