//! A model with the fields that are its inputs, and the law of propagation through it.

use super::effects::{Effect, Field};
use super::grid::Grid;
use crate::Result;
use crate::audit::Curve;
use crate::model::{Model, evaluate_checked};
use ndarray::{Array2, ArrayViewMut1};
use rayon::prelude::*;

const BATCH: usize = 2048;

/// The inputs all lie on one grid.
pub struct System<'a> {
    pub model: &'a dyn Model,
    pub curve: Option<&'a Curve>,
    pub grid: Grid,
    pub inputs: Vec<Field>,
}

/// Standardised errors of one component, for every element.
pub struct Errors<'a> {
    pub input: usize,
    pub effect: &'a Effect,
    pub standardised: Vec<f64>,
}

impl System<'_> {
    pub fn effects(&self) -> impl Iterator<Item = (usize, &Effect)> {
        self.inputs
            .iter()
            .enumerate()
            .flat_map(|(i, input)| input.effects.iter().map(move |effect| (i, effect)))
    }

    pub fn row(&self, element: usize) -> Vec<f64> {
        self.inputs
            .iter()
            .map(|input| input.values[element])
            .collect()
    }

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
            .try_for_each(|(batch, outputs)| -> Result<()> {
                let start = batch * BATCH;
                let mut rows = Array2::from_shape_fn(
                    (outputs.len() / width, self.inputs.len()),
                    |(row, i)| self.inputs[i].values[start + row],
                );
                let add = |mut column: ArrayViewMut1<f64>, errors: &Errors| {
                    let terms = errors.effect.terms[start..]
                        .iter()
                        .zip(&errors.standardised[start..]);
                    column
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(value, (u, error))| *value += u * error);
                };
                errors
                    .iter()
                    .for_each(|errors| add(rows.column_mut(errors.input), errors));
                let mut values = evaluate_checked(self.model, rows.view())?;
                crate::model::blank_undefined_rows(rows.view(), &mut values);
                for (output, &y) in outputs.iter_mut().zip(&values) {
                    *output = if y.is_finite() {
                        self.curve.map_or(y, |curve| curve.correct(y))
                    } else {
                        f64::NAN
                    };
                }
                Ok(())
            })?;
        Ok(outputs)
    }

    /// JCGM 100, 5.1.3: each component times its sensitivity, with its correlation unchanged.
    pub fn first_order(&self, name: &str, unit: &str) -> Result<Field> {
        let (values, width) = (self.evaluate(&[])?, self.inputs.len());
        let gain = self
            .curve
            .map_or(1.0, |curve| curve.correct(1.0) - curve.correct(0.0));
        let mut slopes = vec![f64::NAN; values.len() * width];
        slopes
            .par_chunks_mut(width)
            .enumerate()
            .filter(|(element, _)| !values[*element].is_nan())
            .try_for_each(|(element, slopes)| -> Result<()> {
                let found = self
                    .model
                    .sensitivities(&self.row(element), &self.uncertainties(element))?;
                slopes
                    .iter_mut()
                    .zip(found)
                    .for_each(|(slope, found)| *slope = gain * found);
                Ok(())
            })?;
        let mut effects = Vec::<Effect>::new();
        for (input, effect) in self.effects() {
            let term = |(element, &u): (usize, &f64)| match slopes[element * width + input] * u {
                _ if u == 0.0 && !values[element].is_nan() => 0.0,
                term if term.is_finite() => term,
                _ => f64::NAN,
            };
            let origin = effect.name.strip_prefix("u_").unwrap_or(&effect.name);
            let mut name = format!("u_{name}_{origin}");
            while effects.iter().any(|earlier| earlier.name == name) {
                name = format!("{name}_{}", self.inputs[input].name);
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
