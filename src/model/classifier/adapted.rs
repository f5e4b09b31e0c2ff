//! A model from elsewhere, as a classifier.

use super::{PROBABILITY_ROUNDING, SUM_ROUNDING, softmax_rows};
use crate::Result;
use crate::error::{bail, counted};
use crate::model::{Model, evaluate_checked};
use ndarray::{Array2, ArrayView2, Axis};
use std::sync::Arc;

/// Names a model's outputs by class, and turns logits, or a lone output for the second of two
/// classes, into a PMF.
#[derive(Debug)]
pub struct PmfAdapter {
    model: Arc<dyn Model>,
    /// The model's outputs that are used.
    columns: Vec<usize>,
    classes: Vec<String>,
    logits: bool,
}

impl PmfAdapter {
    pub fn new(model: Arc<dyn Model>, classes: Vec<String>, logits: bool) -> Result<Self> {
        Self::of_columns(model, None, classes, logits)
    }

    /// `columns` chooses among the model's outputs.
    pub fn of_columns(
        model: Arc<dyn Model>,
        columns: Option<Vec<usize>>,
        classes: Vec<String>,
        logits: bool,
    ) -> Result<Self> {
        let count = model.outputs().len();
        let columns = columns.unwrap_or_else(|| (0..count).collect());
        if columns.is_empty() || columns.iter().any(|&column| column >= count) {
            bail!("the model lacks the outputs that were chosen");
        }
        if classes.len() != columns.len().max(2) {
            bail!(
                "the model has {}, and `classes` lists {}; name one class for each output, or two \
                 for a lone output",
                counted(columns.len(), "output"),
                classes.len()
            );
        }
        Ok(Self {
            model,
            columns,
            classes,
            logits,
        })
    }
}

impl Model for PmfAdapter {
    fn inputs(&self) -> &[String] {
        self.model.inputs()
    }

    fn outputs(&self) -> &[String] {
        &self.classes
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut scores = evaluate_checked(&*self.model, rows)?;
        if !self.columns.iter().copied().eq(0..scores.ncols()) {
            let chosen = scores.select(Axis(1), &self.columns);
            scores = chosen.as_standard_layout().into_owned();
        }
        if scores.ncols() == 1 {
            let first = |second: f64| if self.logits { 0.0 } else { 1.0 - second };
            scores = Array2::from_shape_fn((rows.nrows(), 2), |(row, class)| {
                if class == 0 {
                    first(scores[[row, 0]])
                } else {
                    scores[[row, 0]]
                }
            });
        }
        if self.logits {
            return Ok(softmax_rows(scores));
        }
        for mut pmf in scores.rows_mut() {
            let has_negative = pmf.iter().any(|&p| p < -PROBABILITY_ROUNDING);
            if has_negative || (pmf.sum() - 1.0).abs() > SUM_ROUNDING {
                bail!(
                    "the model gives {pmf:.3}, which are not probabilities; if they are logits, \
                     set `logits = true`"
                );
            }
            pmf.mapv_inplace(|p| if p < 0.0 { 0.0 } else { p });
            pmf /= pmf.sum();
        }
        Ok(scores)
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        self.model.cautions(estimates, uncertainties)
    }

    fn categories(&self, input: usize) -> &[String] {
        self.model.categories(input)
    }

    fn accepts_missing(&self, row: &[f64]) -> bool {
        self.model.accepts_missing(row)
    }
}
