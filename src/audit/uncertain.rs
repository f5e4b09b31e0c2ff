//! A learned model as one step of a measurement chain, with its own error as one more input.

use super::{Curve, ModelBudget};
use crate::Result;
use crate::learn::Domain;
use crate::model::{Model, evaluate_checked};
use crate::quantity::Size;
use ndarray::{Array2, ArrayView2, s};
use std::sync::Arc;

/// What a calibration says of a model's error, and where that holds.
#[derive(Debug, Clone)]
pub struct CalibratedError {
    pub curve: Curve,
    pub domain: Domain,
}

/// What is known of a model's own uncertainty.
#[derive(Debug)]
pub enum ModelUncertainty {
    Calibrated(Box<CalibratedError>),
    Stated(Size),
}

/// y = corrected prediction + u_model·ε, where ε is the last input.
#[derive(Debug)]
pub struct UncertainModel {
    model: Arc<dyn Model>,
    uncertainty: ModelUncertainty,
    inputs: Vec<String>,
}

impl UncertainModel {
    pub fn new(model: Arc<dyn Model>, uncertainty: ModelUncertainty) -> Self {
        Self {
            inputs: [model.inputs(), &["error".into()]].concat(),
            model,
            uncertainty,
        }
    }
}

impl Model for UncertainModel {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        self.model.outputs()
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let last = self.inputs.len() - 1;
        let inputs = rows.slice(s![.., ..last]);
        let mut values = evaluate_checked(&*self.model, inputs)?;
        let mut estimates = values.column_mut(0);
        let sizes: Vec<_> = match &self.uncertainty {
            ModelUncertainty::Calibrated(found) => {
                let curve = &found.curve;
                estimates.mapv_inplace(|prediction| curve.correct(prediction));
                let budgets =
                    curve.budgets_of_rows(&*self.model, inputs, &estimates.to_vec(), &[])?;
                budgets.iter().map(ModelBudget::u).collect()
            }
            ModelUncertainty::Stated(size) => estimates.iter().map(|&y| size.at(y)).collect(),
        };
        for ((y, size), error) in estimates.iter_mut().zip(sizes).zip(rows.column(last)) {
            *y += size * error;
        }
        Ok(values)
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let last = estimates.len() - 1;
        let values = &estimates[..last];
        let mut cautions = self.model.cautions(values, &uncertainties[..last]);
        let ModelUncertainty::Calibrated(found) = &self.uncertainty else {
            return cautions;
        };
        let name = &self.outputs()[0];
        if !found.domain.contains(values) {
            cautions.push(format!(
                "the model of `{name}` is used outside its calibrated domain, where its u_model \
                 is not established; calibrate it there"
            ));
        }
        if found.curve.drift.is_some() {
            cautions.push(format!(
                "a budget has no time, so the u_model of `{name}` holds the drift at the greatest \
                 age that its calibration supports"
            ));
        }
        cautions
    }

    fn is_stepwise(&self) -> bool {
        self.model.is_stepwise()
    }

    fn categories(&self, input: usize) -> &[String] {
        if input < self.model.inputs().len() {
            self.model.categories(input)
        } else {
            &[]
        }
    }
}
