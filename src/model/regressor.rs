//! A trained regressor: the scaling of its inputs and target around a fitted form.

use super::{Model, blank_undefined_rows, mean_of};
use crate::Result;
use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::fmt::Debug;

/// Maps a quantity to the range in which a model learns well.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Scale {
    pub logarithmic: bool,
    pub origin: f64,
    pub span: f64,
}

impl Scale {
    pub fn apply(self, value: f64) -> f64 {
        let value = if self.logarithmic { value.ln() } else { value };
        (value - self.origin) / self.span
    }

    pub fn invert(self, scaled: f64) -> f64 {
        let value = scaled * self.span + self.origin;
        if self.logarithmic { value.exp() } else { value }
    }

    /// Scales each column by its own scale.
    pub fn apply_all(scales: &[Self], rows: ArrayView2<f64>) -> Array2<f64> {
        Array2::from_shape_fn(rows.dim(), |(row, column)| {
            scales[column].apply(rows[[row, column]])
        })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Polynomial {
    /// Each term as the inputs that are multiplied in it; `[0, 0, 2]` is x₀²·x₂.
    pub terms: Vec<Vec<usize>>,
    pub coefficients: Vec<f64>,
}

impl Polynomial {
    pub fn monomial(term: &[usize], row: ArrayView1<f64>) -> f64 {
        term.iter().map(|&input| row[input]).product()
    }

    pub fn at(&self, row: ArrayView1<f64>) -> f64 {
        self.terms
            .iter()
            .zip(&self.coefficients)
            .map(|(term, c)| c * Self::monomial(term, row))
            .sum()
    }
}

/// What a learner fits: a function from scaled inputs to the scaled target. `learn::regressor`
/// lists the forms, and so it is there that they are saved and loaded.
pub trait Form: Any + Debug + Send + Sync {
    /// Each member's value for each row. The members' mean is the prediction.
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>>;

    /// Whether the parts fit each other and `inputs` inputs, as those from a file may not.
    fn is_well_formed(&self, inputs: usize) -> bool;

    /// Whether the value moves in steps, as a tree's does.
    fn is_stepwise(&self) -> bool {
        false
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Regressor {
    pub inputs: Vec<String>,
    pub output: String,
    pub input_scales: Vec<Scale>,
    pub target_scale: Scale,
    pub form: Box<dyn Form>,
}

impl Regressor {
    /// Whether the parts fit together, as those read from a file may not.
    pub fn is_well_formed(&self) -> bool {
        let width = self.inputs.len();
        self.input_scales.len() == width && self.form.is_well_formed(width)
    }
}

impl Model for Regressor {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        std::slice::from_ref(&self.output)
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(mean_of(&self.members(rows)?))
    }

    fn members(&self, rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        let scaled = Scale::apply_all(&self.input_scales, rows);
        let members = self.form.members(scaled.view());
        let unscaled = |member: Vec<f64>| {
            let mut values = ndarray::Array1::from(member)
                .mapv_into(|y| self.target_scale.invert(y))
                .insert_axis(Axis(1));
            blank_undefined_rows(scaled.view(), &mut values);
            values
        };
        Ok(members.into_iter().map(unscaled).collect())
    }

    fn is_stepwise(&self) -> bool {
        self.form.is_stepwise()
    }
}
