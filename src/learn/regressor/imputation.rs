//! Another regressor, for which a missing input is replaced by its mean in the training rows. With
//! this, `auto` can compare smooth models with trees on rows that have gaps.

use super::{Kind, Learner, Problem, Recipe, Trained};
use crate::Result;
use crate::model::{Form, Regressor};
use crate::progress::Task;
use crate::quantity::statistics;
use ndarray::{Array2, ArrayView1, ArrayView2};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ImputationSettings {
    pub model: Box<Recipe>,
}

impl ImputationSettings {
    pub fn before(model: Recipe) -> Recipe {
        let model = Box::new(model);
        Self { model }.into()
    }
}

impl Learner for ImputationSettings {
    const KINDS: &[Kind] = &[];
    const HOLDS_REGRESSORS: bool = true;

    type Fitted = Imputation;
    const FORM: &str = "imputation";

    fn describe(&self) -> String {
        format!("{}, with means for missing inputs", self.model.describe())
    }

    fn inner(&self) -> Option<&Recipe> {
        Some(&self.model)
    }

    fn takes_missing(&self) -> bool {
        true
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Imputation>> {
        let inputs = problem.scaled_inputs(problem.training);
        let means: Vec<_> = inputs.columns().into_iter().map(mean_of_present).collect();
        let inner = problem.within(|rows| filled(rows, &means));
        let fit = self.model.fit(inner.fitting(problem), task)?;
        let settled = Self::before(fit.settled.clone());
        let trained = fit.held_by(|regressor| Imputation { means, regressor });
        Ok(trained.settled_as(settled))
    }
}

/// 0 if a fold has no value at all.
fn mean_of_present(column: ArrayView1<f64>) -> f64 {
    let present: Vec<_> = column.iter().copied().filter(|x| !x.is_nan()).collect();
    match statistics::extent(present.iter().copied()) {
        _ if present.is_empty() => 0.0,
        // The rounding of a mean must not make a constant column vary.
        [low, high] if low == high => low,
        _ => statistics::mean(&present),
    }
}

fn filled(mut rows: Array2<f64>, means: &[f64]) -> Array2<f64> {
    for (mut column, &mean) in rows.columns_mut().into_iter().zip(means) {
        column.mapv_inplace(|value| if value.is_nan() { mean } else { value });
    }
    rows
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Imputation {
    means: Vec<f64>,
    regressor: Regressor,
}

impl Form for Imputation {
    fn members(&self, rows: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let whole = filled(rows.to_owned(), &self.means);
        self.regressor.member_values(whole.view())
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Option<Vec<f64>> {
        let whole = filled(rows.to_owned(), &self.means);
        self.regressor.deviations(whole.view())
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        self.means.len() == inputs && self.regressor.fits(inputs)
    }

    fn is_stepwise(&self) -> bool {
        self.regressor.form.is_stepwise()
    }

    fn takes_missing(&self) -> bool {
        true
    }
}
