//! Partial least squares (PLS), by linfa. Its older ndarray stays inside this file.

use super::path::{Planes, best_plane};
use super::{Kind, Learner, Problem, Trained};
use crate::Result;
use crate::error::{bail, counted};
use crate::model::Polynomial;
use crate::panics::catch_panic;
use crate::progress::Task;
use crate::setting::{Count, keys};
use linfa::traits::Fit;
use linfa_pls::PlsRegression;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use serde::Serialize;

/// Cross-validation chooses among this many. Calibrations in spectroscopy seldom have more.
const USUAL_COMPONENTS: usize = 25;
/// A direction with less than this share of the inputs' sum of squares is rounding.
const LEAST_SHARE: f64 = 1e-13;

keys! {
    KEYS:
    /// The latent variables of PLS; by default cross-validation chooses their number
    COMPONENTS: usize = "components", Count::between(1, 200);
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct PlsSettings {
    pub components: Option<usize>,
}

impl Learner for PlsSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "pls",
        noun: "PLS",
        model_keys: KEYS,
        training_keys: &[],
        searched: KEYS,
        recipes: |stated| {
            let components = stated.read(&COMPONENTS)?;
            Ok(vec![Self { components }.into()])
        },
    }];

    type Fitted = Polynomial;
    const FORM: &str = "polynomial";

    fn describe(&self) -> String {
        match self.components {
            Some(count) => format!("PLS with {}", counted(count, "component")),
            None => "PLS".into(),
        }
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Polynomial>> {
        let (rows, inputs) = problem.training.inputs.dim();
        let possible = inputs.min(rows.saturating_sub(1));
        if let Some(stated) = self.components.filter(|&stated| stated > possible) {
            bail!(
                "PLS on {} of {} has at most {}, not {stated}; lower `components`",
                counted(rows, "row"),
                counted(inputs, "input"),
                counted(possible, "component")
            );
        }
        let most = self.components.unwrap_or(USUAL_COMPONENTS);
        let path =
            |inputs: ArrayView2<f64>, targets: ArrayView1<f64>| Ok(slopes(inputs, targets, most));
        let planes = Planes::of(problem, &path)?;
        let best = match self.components {
            Some(_) => planes.count() - 1,
            None => best_plane(problem, &path, planes.count())?,
        };
        task.advance(1);
        let components = Some(best + 1);
        Ok(Trained::at_once(planes.polynomial(best)).settled_as(Self { components }))
    }
}

/// A column for each number of components, up to `most` or until nothing is left to explain.
fn slopes(inputs: ArrayView2<f64>, targets: ArrayView1<f64>, most: usize) -> Array2<f64> {
    let rounding = LEAST_SHARE * inputs.pow2().sum();
    let possible = distinct_directions(inputs, targets, most, rounding);
    // linfa refuses components beyond an exact fit.
    let fitted = (1..=possible)
        .rev()
        .find_map(|count| components(inputs, targets, count));
    let components = fitted.unwrap_or_default();
    let mut directions: Vec<Array1<f64>> = Vec::new();
    let mut sum = Array1::zeros(inputs.ncols());
    let mut columns = Vec::new();
    for component in &components {
        // The weights act on deflated inputs, and this direction on the inputs themselves.
        let mut direction = component.weights.clone();
        for (earlier, known) in components.iter().zip(&directions) {
            direction.scaled_add(-earlier.loadings.dot(&component.weights), known);
        }
        let scores = inputs.dot(&direction);
        let is_real = scores.dot(&scores) > rounding * direction.dot(&direction);
        if !is_real {
            break;
        }
        sum.scaled_add(component.slope, &direction);
        columns.push(sum.clone());
        directions.push(direction);
    }
    if columns.is_empty() {
        columns.push(sum);
    }
    let shape = (inputs.ncols(), columns.len());
    Array2::from_shape_fn(shape, |(input, plane)| columns[plane][input])
}

/// The dimension, up to `most`, of the space of Xᵀy, XᵀX·Xᵀy, …, in which the slopes of PLS lie.
/// Asked for more components, as by an orthogonal design, linfa divides 0 by 0.
fn distinct_directions(
    inputs: ArrayView2<f64>,
    targets: ArrayView1<f64>,
    most: usize,
    rounding: f64,
) -> usize {
    let most = most.min(inputs.ncols()).min(inputs.nrows() - 1);
    let mut basis: Vec<Array1<f64>> = Vec::new();
    let mut next = targets.dot(&inputs);
    while basis.len() < most {
        // Twice, since the first pass leaves rounding that is large beside a small remainder.
        for known in basis.iter().chain(&basis) {
            let overlap = known.dot(&next);
            next.scaled_add(-overlap, known);
        }
        let length = next.dot(&next).sqrt();
        if length <= rounding {
            break;
        }
        let direction = next / length;
        next = inputs.dot(&direction).dot(&inputs);
        basis.push(direction);
    }
    basis.len()
}

#[derive(Debug)]
struct Component {
    weights: Array1<f64>,
    loadings: Array1<f64>,
    /// Of the target on the component's scores.
    slope: f64,
}

fn components(
    inputs: ArrayView2<f64>,
    targets: ArrayView1<f64>,
    count: usize,
) -> Option<Vec<Component>> {
    let data = linfa::Dataset::new(
        ndarray_linfa::Array2::from_shape_fn(inputs.dim(), |at| inputs[at]),
        ndarray_linfa::Array2::from_shape_fn((targets.len(), 1), |(row, _)| targets[row]),
    );
    let fit = || Ok(PlsRegression::params(count).scale(false).fit(&data).ok());
    let fitted = catch_panic(fit).ok()??;
    let (weights, _) = fitted.weights();
    let (loadings, slopes) = fitted.loadings();
    let component = |index: usize| Component {
        weights: weights.column(index).iter().copied().collect(),
        loadings: loadings.column(index).iter().copied().collect(),
        slope: slopes[[0, index]],
    };
    Some((0..count).map(component).collect())
}
