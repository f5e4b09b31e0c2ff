//! A learned model as one step of a measurement chain, with its own error as one more input.

use super::Curve;
use crate::Result;
use crate::learn::Domain;
use crate::model::{Model, evaluate_checked};
use crate::quantity::Size;
use ndarray::{Array2, ArrayView2, s};
use std::sync::Arc;

/// What is known of a model's own uncertainty.
pub enum ModelUncertainty {
    Calibrated(Box<(Curve, Domain)>),
    Stated(Size),
}

/// y = corrected prediction + u_model(y)·ε, where ε is the last input.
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
        let mut values = evaluate_checked(&*self.model, rows.slice(s![.., ..last]))?;
        values
            .column_mut(0)
            .zip_mut_with(&rows.column(last), |y, error| match &self.uncertainty {
                ModelUncertainty::Calibrated(found) => {
                    *y = found.0.correct(*y);
                    *y += found.0.u_model(*y) * error;
                }
                ModelUncertainty::Stated(size) => *y += size.at(*y) * error,
            });
        Ok(values)
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let (values, last) = (&estimates[..estimates.len() - 1], estimates.len() - 1);
        let mut cautions = self.model.cautions(values, &uncertainties[..last]);
        if matches!(&self.uncertainty, ModelUncertainty::Calibrated(found) if !found.1.contains(values))
        {
            cautions.push(format!("the model of `{}` is used outside its calibrated domain, where its u_model is not established; calibrate it there", self.outputs()[0]));
        }
        cautions
    }

    fn is_stepwise(&self) -> bool {
        self.model.is_stepwise()
    }
}
