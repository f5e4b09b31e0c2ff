//! A weighted mean of other regressors. `auto` chooses them and their weights.

use super::{Kind, Learner, Problem, Recipe, Trained};
use crate::Result;
use crate::learn::auto;
use crate::learn::fit::Fitting;
use crate::model::{Form, Regressor};
use crate::progress::Task;
use crate::quantity::rounding::percent;
use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Ingredient {
    pub weight: f64,
    pub model: Recipe,
    /// The length of its run, and the share of that at which validation found it best.
    #[serde(skip)]
    pub steps: usize,
    #[serde(skip)]
    pub stop_at: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BlendSettings {
    pub models: Vec<Ingredient>,
}

impl Learner for BlendSettings {
    const KINDS: &[Kind] = &[auto::KIND];
    const HOLDS_REGRESSORS: bool = true;

    type Fitted = Vec<Term>;
    const FORM: &str = "blend";

    fn describe(&self) -> String {
        let term =
            |one: &Ingredient| format!("{} {}", percent(one.weight, 2), one.model.describe());
        let terms: Vec<_> = self.models.iter().map(term).collect();
        format!("blend of {}", terms.join("; "))
    }

    fn steps(&self, _rows: usize) -> usize {
        let models = self.models.iter();
        models.map(|one| one.steps * one.model.members()).sum()
    }

    fn takes_missing(&self) -> bool {
        self.models.iter().all(|one| one.model.takes_missing())
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Vec<Term>>> {
        let inner = problem.within(|rows| rows);
        let whole = inner.fitting(problem);
        // A learning curve asks for shorter runs too.
        let effort = problem.steps as f64 / self.steps(problem.training.len()) as f64;
        let fit = |one: &Ingredient| {
            let validation = whole.validation.filter(|_| one.model.needs_validation());
            let fitting = Fitting {
                validation,
                steps: (effort * one.steps as f64).ceil() as usize,
                stop_at: validation.map_or(one.stop_at, |_| 1.0),
                ..whole
            };
            one.model.fit(fitting, task)
        };
        let fits = self.models.par_iter().with_max_len(1).map(fit);
        let mut terms = Vec::new();
        let mut settled = self.clone();
        for (fit, one) in fits
            .collect::<Vec<_>>()
            .into_iter()
            .zip(&mut settled.models)
        {
            let fit = fit?;
            one.model = fit.settled;
            terms.push(Term {
                weight: one.weight,
                regressor: fit.regressor,
            });
        }
        Ok(Trained::at_once(terms).settled_as(settled))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Term {
    weight: f64,
    regressor: Regressor,
}

impl Form for Vec<Term> {
    fn members(&self, rows: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let mut sums = vec![0.0; rows.nrows()];
        for term in self {
            let members = term.regressor.member_values(rows);
            let weight = term.weight / members.len() as f64;
            for member in members {
                (sums.iter_mut().zip(member)).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        vec![sums]
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        !self.is_empty() && self.iter().all(|term| term.regressor.fits(inputs))
    }

    fn is_stepwise(&self) -> bool {
        self.iter().any(|term| term.regressor.form.is_stepwise())
    }

    fn takes_missing(&self) -> bool {
        self.iter().all(|term| term.regressor.form.takes_missing())
    }
}
