//! One output of a model, under a name of the user's choosing.

use super::{Model, evaluate_checked};
use crate::Result;
use crate::error::bail;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use std::ops::Range;
use std::sync::Arc;

/// An output of a graph, which may have several values for each row.
#[derive(Debug, Clone)]
pub struct OutputTensor {
    pub name: String,
    /// Its columns among the model's outputs.
    pub columns: Range<usize>,
}

#[derive(Debug)]
pub struct SingleOutput {
    model: Arc<dyn Model>,
    column: usize,
    inputs: Vec<String>,
    name: String,
}

impl SingleOutput {
    pub fn new(model: Arc<dyn Model>, column: usize, name: &str) -> Result<Self> {
        if column >= model.outputs().len() {
            bail!("the model has no output number {}", column + 1);
        }
        Ok(Self {
            inputs: model.inputs().to_vec(),
            model,
            column,
            name: name.into(),
        })
    }

    /// Renames the inputs, in order.
    pub fn with_inputs(self, inputs: Vec<String>) -> Self {
        Self { inputs, ..self }
    }
}

impl Model for SingleOutput {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        std::slice::from_ref(&self.name)
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(evaluate_checked(&*self.model, rows)?.slice_move(s![.., self.column..=self.column]))
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        self.model
            .cautions_for(self.column, estimates, uncertainties)
    }

    fn categories(&self, input: usize) -> &[String] {
        self.model.categories(input)
    }

    fn accepts_missing(&self, row: &[f64]) -> bool {
        self.model.accepts_missing(row)
    }

    fn is_continuous(&self) -> Option<bool> {
        self.model.is_continuous()
    }

    fn exact_slopes(&self, row: ArrayView1<f64>) -> Option<Array1<f64>> {
        (self.column == 0).then(|| self.model.exact_slopes(row))?
    }

    fn is_stepwise(&self) -> bool {
        self.model.is_stepwise()
    }
}
