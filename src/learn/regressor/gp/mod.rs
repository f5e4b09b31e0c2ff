//! A Gaussian process, whose length scales and noise are those that make the rows most likely.

mod likelihood;

use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::error::{bail, error};
use crate::model::gaussian_process::{GaussianProcess, Kernel, Points};
use crate::progress::Task;
use crate::setting::{Choice, keys};
use likelihood::Likelihood;
use ndarray::{Array1, Array2, Axis};
use serde::Serialize;
use std::collections::HashSet;

/// Memory grows with the square of the rows, and time with their cube.
const MOST_ROWS: usize = 5000;
/// The length scales are fitted to this many rows. Each of their many steps costs a whole fit.
const SAMPLED_ROWS: usize = 500;
/// With more inputs, or fewer rows for each, a length scale for each input would fit the noise.
const MOST_OWN_LENGTHS: usize = 40;
const ROWS_PER_LENGTH: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lengths {
    Each,
    Shared,
}

keys! {
    KEYS:
    /// A Gaussian process's correlation function
    KERNEL: Kernel = "kernel", Choice(&Kernel::NAMED), default Kernel::Matern;
    /// Whether each input has its own length scale; by default it has, unless the inputs are many
    LENGTH_SCALES: Lengths = "length_scales",
        Choice(&[("each", Lengths::Each), ("shared", Lengths::Shared)]);
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct GpSettings {
    pub kernel: Kernel,
    pub length_scales: Option<Lengths>,
}

impl Default for GpSettings {
    fn default() -> Self {
        Self {
            kernel: (KERNEL.default)(),
            length_scales: None,
        }
    }
}

fn recipes(stated: &Stated) -> Result<Vec<Recipe>> {
    let settings = GpSettings {
        kernel: stated.read(&KERNEL)?,
        length_scales: stated.read(&LENGTH_SCALES)?,
    };
    Ok(vec![settings.into()])
}

impl Learner for GpSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "gp",
        noun: "a Gaussian process",
        model_keys: KEYS,
        training_keys: &[],
        searched: KEYS,
        recipes,
    }];

    type Fitted = GaussianProcess;
    const FORM: &str = "gaussian_process";

    fn describe(&self) -> String {
        let kernel = match self.kernel {
            Kernel::Matern => "Matérn 5/2",
            Kernel::Rbf => "RBF",
        };
        let lengths = match self.length_scales {
            None => "",
            Some(Lengths::Each) => ", a length scale for each input",
            Some(Lengths::Shared) => ", one length scale",
        };
        format!("Gaussian process ({kernel}{lengths})")
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<GaussianProcess>> {
        let (rows, width) = problem.training.inputs.dim();
        if rows > MOST_ROWS {
            bail!(
                "a Gaussian process takes up to {MOST_ROWS} training rows, and there are {rows}; \
                 set `rows = {MOST_ROWS}` under [training], or use `train = \"auto\"`"
            );
        }
        let are_few = width <= MOST_OWN_LENGTHS.min(rows / ROWS_PER_LENGTH);
        let usual = if are_few {
            Lengths::Each
        } else {
            Lengths::Shared
        };
        let lengths = self.length_scales.unwrap_or(usual);
        let inputs = problem.scaled_inputs(problem.training);
        let targets = Array1::from(problem.scaled_targets(problem.training));
        let sample = distinct_rows(&inputs, &targets, problem);
        let likelihood = Likelihood::new(
            self.kernel,
            lengths,
            inputs.select(Axis(0), &sample),
            targets.select(Axis(0), &sample),
        );
        let best = likelihood.maximum();
        let points = Points::new(inputs.view(), best.lengths);
        let process = GaussianProcess::posterior(self.kernel, points, best.noise, targets.view())
            .ok_or_else(|| {
            error!("the Gaussian process has a singular covariance; check the inputs' scaling")
        })?;
        task.advance(1);
        Ok(Trained::at_once(process).settled_as(Self {
            length_scales: Some(lengths),
            ..*self
        }))
    }
}

/// A sample without copies. A row that repeats another exactly would suggest there is no noise.
fn distinct_rows(inputs: &Array2<f64>, targets: &Array1<f64>, problem: &Problem) -> Vec<usize> {
    let mut seen = HashSet::new();
    let is_new = |&row: &usize| {
        let values = inputs.row(row).into_iter().chain([&targets[row]]);
        seen.insert(values.map(|value| value.to_bits()).collect::<Vec<_>>())
    };
    let order = problem.seed.child("sample").permutation(targets.len());
    let distinct = order.into_iter().filter(is_new);
    distinct.take(SAMPLED_ROWS).collect()
}
