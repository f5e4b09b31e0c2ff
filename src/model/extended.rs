//! A model with further inputs on which only its error depends, and its own standard deviation.

use super::{Model, evaluate_checked};
use crate::Result;
use crate::error::error;
use crate::quantity::Categories;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use std::sync::Arc;

#[derive(Debug)]
pub struct Extended {
    model: Arc<dyn Model>,
    /// The model's own inputs come first.
    inputs: Vec<String>,
    /// Those of the further inputs, in their order.
    further_categories: Categories,
    deviation: Option<Deviation>,
}

/// A second model, whose output is the first one's standard deviation.
#[derive(Debug)]
struct Deviation {
    model: Arc<dyn Model>,
    columns: Vec<usize>,
}

impl Extended {
    /// The inputs of `sd` are among those of `model` and `further`.
    pub fn new(
        model: Arc<dyn Model>,
        further: &[String],
        further_categories: &Categories,
        sd: Option<Arc<dyn Model>>,
    ) -> Result<Self> {
        let inputs = [model.inputs(), further].concat();
        let column = |name: &String| {
            let found = inputs.iter().position(|known| known == name);
            found.ok_or_else(|| error!("the standard deviation needs `{name}`, which is no input"))
        };
        let wired = |model: Arc<dyn Model>| {
            let columns = model.inputs().iter().map(column).collect::<Result<_>>();
            columns.map(|columns| Deviation { model, columns })
        };
        Ok(Self {
            deviation: sd.map(wired).transpose()?,
            model,
            inputs,
            further_categories: further_categories.clone(),
        })
    }

    fn own_width(&self) -> usize {
        self.model.inputs().len()
    }
}

impl Model for Extended {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        self.model.outputs()
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        evaluate_checked(&*self.model, rows.slice(s![.., ..self.own_width()]))
    }

    fn sensitivities(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Array2<f64>> {
        let width = self.own_width();
        let own = self
            .model
            .sensitivities(&estimates[..width], &uncertainties[..width])?;
        let mut all = Array2::zeros((own.nrows(), self.inputs.len()));
        all.slice_mut(s![.., ..width]).assign(&own);
        Ok(all)
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let width = self.own_width();
        self.model
            .cautions(&estimates[..width], &uncertainties[..width])
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Result<Option<Vec<f64>>> {
        let Some(Deviation { model, columns }) = &self.deviation else {
            return Ok(None);
        };
        super::predict(&**model, rows.select(Axis(1), columns).view()).map(Some)
    }

    fn is_continuous(&self) -> Option<bool> {
        self.model.is_continuous()
    }

    fn exact_slopes(&self, row: ArrayView1<f64>) -> Option<Array1<f64>> {
        let own = self.model.exact_slopes(row.slice(s![..self.own_width()]))?;
        let padded = own.into_iter().chain(std::iter::repeat(0.0));
        Some(padded.take(self.inputs.len()).collect())
    }

    fn is_stepwise(&self) -> bool {
        self.model.is_stepwise()
    }

    fn categories(&self, input: usize) -> &[String] {
        match input.checked_sub(self.own_width()) {
            Some(further) => self.further_categories.of(further),
            None => self.model.categories(input),
        }
    }

    /// An input on which only the error depends may always be missing.
    fn accepts_missing(&self, row: &[f64]) -> bool {
        let accepts = |model: &dyn Model, row: &[f64]| {
            !row.iter().any(|value| value.is_nan()) || model.accepts_missing(row)
        };
        let has_deviation = |Deviation { model, columns }: &Deviation| {
            let own: Vec<_> = columns.iter().map(|&column| row[column]).collect();
            accepts(&**model, &own)
        };
        accepts(&*self.model, &row[..self.own_width()])
            && self.deviation.as_ref().is_none_or(has_deviation)
    }
}
