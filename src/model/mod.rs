//! A model is a function from a batch of rows to a batch of outputs.

mod activation;
mod chain;
pub mod classifier;
mod encoded;
pub mod equations;
mod extended;
pub mod fitted_curve;
pub mod gaussian_process;
mod gru;
mod network;
#[cfg(feature = "onnx")]
mod onnx;
mod panel;
mod regressor;
mod single_output;
pub mod spectrum;
pub mod tree_sum;

pub use activation::Activation;
pub use encoded::{Encoded, Indicators};
pub use equations::Equations;
pub use extended::Extended;
pub use gru::Gru;
pub use network::{Layer, Network, Pass};
#[cfg(feature = "onnx")]
pub use onnx::Onnx;
pub use panel::{Factor, Panel};
pub use regressor::{Form, Polynomial, Regressor, Scale};
pub use single_output::{OutputTensor, SingleOutput};

use crate::Result;
use crate::error::bail;
use crate::quantity::{Categories, statistics};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;
use std::fmt;

/// Rows that one thread evaluates at a time: enough to outweigh the cost of a call.
const ROWS_PER_TASK: usize = 2048;

/// A measurement model (VIM 2.48), whether written down or learned.
///
/// ```
/// use mlgum::ndarray::{Array2, ArrayView2, Axis, array};
/// use mlgum::{Model, Result};
///
/// struct Power {
///     inputs: Vec<String>,
///     outputs: Vec<String>,
/// }
///
/// impl Model for Power {
///     fn inputs(&self) -> &[String] { &self.inputs }
///     fn outputs(&self) -> &[String] { &self.outputs }
///     fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
///         Ok((&rows.column(0) * &rows.column(1)).insert_axis(Axis(1)))
///     }
/// }
///
/// let power = Power { inputs: vec!["V".into(), "I".into()], outputs: vec!["P".into()] };
/// assert_eq!(power.sensitivities(&[10.0, 2.0], &[0.5, 0.25])?, array![[2.0, 10.0]]);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub trait Model: Send + Sync {
    /// The names of the input quantities, in the order of the columns that `evaluate` takes.
    fn inputs(&self) -> &[String];

    /// The names of the output quantities, in the order of the columns that `evaluate` returns.
    fn outputs(&self) -> &[String];

    /// One row of outputs for each row of inputs. A row outside the model's domain gives NaN.
    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>>;

    /// The sensitivity coefficients at `estimates`, a row for each output and a column for each
    /// input; NaN where there is none. By default they are central differences over each input's
    /// standard uncertainty (JCGM 100, 5.1.3, note 2), and 0 for an exact input.
    fn sensitivities(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Array2<f64>> {
        let count = estimates.len();
        // Row 2i has input i raised by its uncertainty, and row 2i + 1 has it lowered.
        let step = |row: usize| {
            if row.is_multiple_of(2) {
                uncertainties[row / 2]
            } else {
                -uncertainties[row / 2]
            }
        };
        let rows = Array2::from_shape_fn((2 * count, count), |(row, i)| {
            estimates[i] + if i == row / 2 { step(row) } else { 0.0 }
        });
        let values = self.evaluate(rows.view())?;
        let slope = |(output, i): (usize, usize)| match uncertainties[i] {
            0.0 => 0.0,
            u => (values[[2 * i, output]] - values[[2 * i + 1, output]]) / (2.0 * u),
        };
        Ok(Array2::from_shape_fn((values.ncols(), count), slope))
    }

    /// Why results at these inputs should be read with care, if there is a reason.
    fn cautions(&self, _estimates: &[f64], _uncertainties: &[f64]) -> Vec<String> {
        Vec::new()
    }

    /// The cautions for a caller that uses only the output in this column.
    fn cautions_for(
        &self,
        _output: usize,
        estimates: &[f64],
        uncertainties: &[f64],
    ) -> Vec<String> {
        self.cautions(estimates, uncertainties)
    }

    /// The outputs of each member of an ensemble, or of each pass with dropout. `evaluate` is
    /// their mean.
    fn members(&self, rows: ArrayView2<f64>) -> Result<Vec<Array2<f64>>> {
        Ok(vec![self.evaluate(rows)?])
    }

    /// The standard deviation that the model itself gives its first output, one for each row. An
    /// audit tests it, and lets u_model follow it as far as the errors do.
    fn standard_deviations(&self, _rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Whether the output moves in steps, as a tree's does, so that slopes mean nothing.
    fn is_stepwise(&self) -> bool {
        false
    }

    /// Whether the output is free of jumps, such as a condition or a rounding makes; none if that
    /// is not known. `measure` needs fewer draws if it is, and relies on no probes if it is not.
    fn is_continuous(&self) -> Option<bool> {
        self.is_stepwise().then_some(false)
    }

    /// The derivatives of the first output by each input, if they cost much less than differences.
    /// `measure` uses them for a model of many inputs, and tests them against `evaluate`.
    fn exact_slopes(&self, _row: ArrayView1<f64>) -> Option<Array1<f64>> {
        None
    }

    /// The categories of the input at this place, if its values are texts such as the names of
    /// sites; none for a quantity. In a row, such an input is the place of its category in this
    /// list, from 0. It is never perturbed. Any other text arrives as −1, and should give NaN.
    fn categories(&self, _input: usize) -> &[String] {
        &[]
    }

    /// Whether the model has a value for this row, in which NaN marks the inputs that are missing.
    /// If not, a row with an empty cell in those inputs is a bad row.
    fn accepts_missing(&self, _row: &[f64]) -> bool {
        false
    }
}

pub fn categories_of(model: &dyn Model) -> Categories {
    let inputs = 0..model.inputs().len();
    inputs
        .map(|input| model.categories(input).to_vec())
        .collect()
}

/// Shows the names only, so that a caller's model need not be `Debug` itself.
impl fmt::Debug for dyn Model + '_ {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Model")
            .field("inputs", &self.inputs())
            .field("outputs", &self.outputs())
            .finish_non_exhaustive()
    }
}

/// `evaluate`, with the shape of the answer checked: a user's model may get it wrong.
pub fn evaluate_checked(model: &dyn Model, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
    let values = model
        .evaluate(rows)
        .map_err(|e| e.of_kind(crate::ErrorKind::Model))?;
    let expected = (rows.nrows(), model.outputs().len());
    if values.dim() != expected {
        bail!(
            Model: "the model returned an array of shape {:?} where {expected:?} is needed: one row for \
             each row of inputs, one column for each output",
            values.dim()
        );
    }
    Ok(values)
}

/// The first output for many rows, computed in parallel.
pub fn predict(model: &dyn Model, rows: ArrayView2<f64>) -> Result<Vec<f64>> {
    let chunks: Vec<_> = rows.axis_chunks_iter(Axis(0), ROWS_PER_TASK).collect();
    let parts: Result<Vec<_>> = chunks
        .into_par_iter()
        .map(|chunk| Ok(evaluate_checked(model, chunk)?.column(0).to_vec()))
        .collect();
    Ok(parts?.concat())
}

/// The model's own standard deviation for each row, or else the spread of its members.
pub fn own_deviations(model: &dyn Model, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
    if let Some(stated) = model.standard_deviations(rows)? {
        if stated.len() != rows.nrows() {
            bail!(
                Model: "the model returned {} standard deviations for {} rows; give one for each",
                stated.len(),
                rows.nrows()
            );
        }
        return Ok(Some(stated));
    }
    // One row shows whether there are members, and saves evaluating all where there are none.
    if rows.nrows() == 0 || model.members(rows.slice(ndarray::s![..1, ..]))?.len() < 2 {
        return Ok(None);
    }
    let members = model.members(rows)?;
    let spread = |row: usize| {
        let value = |member: &Array2<f64>| member.get((row, 0)).copied().unwrap_or(f64::NAN);
        statistics::standard_deviation(&members.iter().map(value).collect::<Vec<_>>())
    };
    Ok(Some((0..rows.nrows()).map(spread).collect()))
}

/// Makes the outputs NaN for rows with an input that is not finite. Rectifiers and trees would
/// otherwise answer with an ordinary number.
pub fn blank_undefined_rows(rows: ArrayView2<f64>, values: &mut Array2<f64>) {
    for (row, mut outputs) in rows.rows().into_iter().zip(values.rows_mut()) {
        // Without an early exit, the test is made on whole vectors.
        if !row.fold(true, |are_finite, x| are_finite & x.is_finite()) {
            outputs.fill(f64::NAN);
        }
    }
}

/// The mean of the members' outputs.
pub fn mean_of(members: &[Array2<f64>]) -> Array2<f64> {
    let mut sum = members[0].clone();
    for member in &members[1..] {
        sum += member;
    }
    sum / members.len() as f64
}

/// A name's letters and digits, in lower case. Exporters replace the other characters.
pub fn plain_name(name: &str) -> String {
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}
