//! Multinomial logistic regression, by linfa. Its older ndarray stays inside this file.

use crate::Result;
use crate::error::error;
use crate::model::classifier::Rule;
use linfa::traits::Fit;
use linfa_logistic::MultiLogisticRegression;
use ndarray::{Array1, Array2, ArrayView2};

/// The logit of a class that the rows do not hold, as a fold's may not.
const UNSEEN: f64 = -30.0;
/// Far more than a fit to standardised inputs usually takes.
const MOST_ITERATIONS: u64 = 1000;

/// The weights have a unit normal prior, which keeps them finite where classes are separable.
pub fn fit(rows: ArrayView2<f64>, labels: &[usize], classes: usize) -> Result<Rule> {
    let data = linfa::Dataset::new(
        ndarray_linfa::Array2::from_shape_fn(rows.dim(), |at| rows[at]),
        ndarray_linfa::Array1::from(labels.to_vec()),
    );
    let fitted = MultiLogisticRegression::new()
        .alpha(1.0)
        .max_iterations(MOST_ITERATIONS)
        .fit(&data)
        .map_err(|e| error!("the logistic regression failed ({e}); try another model"))?;
    let column = |class: usize| fitted.classes().iter().position(|&seen| seen == class);
    Ok(Rule::Logistic {
        weights: Array2::from_shape_fn((rows.ncols(), classes), |(input, class)| {
            column(class).map_or(0.0, |c| fitted.params()[(input, c)])
        }),
        intercepts: Array1::from_shape_fn(classes, |class| {
            column(class).map_or(UNSEEN, |c| fitted.intercept()[c])
        }),
    })
}
