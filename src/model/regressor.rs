//! A trained regressor: the scaling of its inputs and target around a fitted form.

use super::{Model, mean_of};
use crate::Result;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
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

/// Inlined, a logarithm is computed even where its branch is not taken.
#[inline(never)]
fn out_of_line(function: impl Fn(f64) -> f64, value: f64) -> f64 {
    function(value)
}

impl Scale {
    pub const IDENTITY: Self = Self {
        logarithmic: false,
        origin: 0.0,
        span: 1.0,
    };

    pub fn apply(self, value: f64) -> f64 {
        let value = if self.logarithmic {
            out_of_line(f64::ln, value)
        } else {
            value
        };
        (value - self.origin) / self.span
    }

    pub fn invert(self, scaled: f64) -> f64 {
        let value = scaled * self.span + self.origin;
        if self.logarithmic {
            out_of_line(f64::exp, value)
        } else {
            value
        }
    }

    /// The size in the quantity's unit of a small scaled `deviation` from `scaled`.
    fn deviation(self, scaled: f64, deviation: f64) -> f64 {
        let factor = if self.logarithmic {
            self.invert(scaled)
        } else {
            1.0
        };
        deviation * self.span * factor
    }

    /// The change of the scaled value with the quantity.
    fn slope_at(self, value: f64) -> f64 {
        let factor = if self.logarithmic { value } else { 1.0 };
        (factor * self.span).recip()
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

    /// Whether it has a value where inputs are missing, which NaN marks.
    fn takes_missing(&self) -> bool {
        false
    }

    /// The derivatives of the members' mean at one row, if they are cheap.
    fn slopes(&self, _scaled: ArrayView1<f64>) -> Option<Array1<f64>> {
        None
    }

    /// Its own standard deviation for each row, if it gives one.
    fn standard_deviations(&self, _scaled: ArrayView2<f64>) -> Option<Vec<f64>> {
        None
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

    /// Whether it is well formed, and takes this many inputs.
    pub fn fits(&self, inputs: usize) -> bool {
        self.inputs.len() == inputs && self.is_well_formed()
    }

    /// Each member's value for each row. It is NaN for a row with an input that is not finite once
    /// scaled, since rectifiers and trees would answer with an ordinary number.
    pub fn member_values(&self, rows: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let scaled = Scale::apply_all(&self.input_scales, rows);
        let takes_missing = self.form.takes_missing();
        let is_usable =
            |(raw, scaled): (&f64, &f64)| scaled.is_finite() || (takes_missing && raw.is_nan());
        let are_defined: Vec<_> = (rows.rows().into_iter().zip(scaled.rows()))
            .map(|(raw, scaled)| raw.iter().zip(scaled).all(is_usable))
            .collect();
        let mut members = self.form.members(scaled.view());
        for member in &mut members {
            for (value, &is_defined) in member.iter_mut().zip(&are_defined) {
                *value = if is_defined {
                    self.target_scale.invert(*value)
                } else {
                    f64::NAN
                };
            }
        }
        members
    }

    /// The form's own standard deviations, in the measurand's unit.
    pub fn deviations(&self, rows: ArrayView2<f64>) -> Option<Vec<f64>> {
        let scaled = Scale::apply_all(&self.input_scales, rows);
        let deviations = self.form.standard_deviations(scaled.view())?;
        let values = self.form.members(scaled.view()).into_iter().next()?;
        let unscaled = |(value, deviation)| self.target_scale.deviation(value, deviation);
        Some(values.into_iter().zip(deviations).map(unscaled).collect())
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
        let column = |member: Vec<f64>| Array1::from(member).insert_axis(Axis(1));
        Ok(self.member_values(rows).into_iter().map(column).collect())
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        Ok(self.deviations(rows))
    }

    fn is_stepwise(&self) -> bool {
        self.form.is_stepwise()
    }

    fn is_continuous(&self) -> Option<bool> {
        Some(!self.is_stepwise())
    }

    fn exact_slopes(&self, row: ArrayView1<f64>) -> Option<Array1<f64>> {
        // On a logarithmic scale the members are averaged after they are scaled back.
        if self.target_scale.logarithmic {
            return None;
        }
        let pairs = || self.input_scales.iter().zip(row);
        let scaled: Array1<_> = pairs().map(|(scale, &x)| scale.apply(x)).collect();
        let of_scales: Array1<_> = pairs().map(|(scale, &x)| scale.slope_at(x)).collect();
        Some(self.form.slopes(scaled.view())? * of_scales * self.target_scale.span)
    }

    fn accepts_missing(&self, _row: &[f64]) -> bool {
        self.form.takes_missing()
    }
}
