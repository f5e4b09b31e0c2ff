//! Planes along a path of rising freedom, and the choice among them. Ridge and PLS share it.

use super::Problem;
use crate::Result;
use crate::learn::split::{self, Split};
use crate::model::Polynomial;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// With few rows, a fit that lacks a fifth of them would prefer a stiffer plane than all rows do.
const FEW_ROWS: usize = 150;
const FOLDS_OF_FEW_ROWS: usize = 10;
const FOLDS: usize = 5;
/// With more rows × inputs than this, one fold shows enough, and more would be slow.
const MOST_FOLDED_VALUES: usize = 200_000;

/// From centred inputs and targets, a column of slopes for each plane, the stiffest first.
pub trait Path: Fn(ArrayView2<f64>, ArrayView1<f64>) -> Result<Array2<f64>> {}

impl<F: Fn(ArrayView2<f64>, ArrayView1<f64>) -> Result<Array2<f64>>> Path for F {}

#[derive(Debug)]
pub struct Planes {
    slopes: Array2<f64>,
    intercepts: Array1<f64>,
}

impl Planes {
    /// On all training rows.
    pub fn of(problem: &Problem, path: &impl Path) -> Result<Self> {
        let inputs = problem.scaled_inputs(problem.training);
        let targets = Array1::from(problem.scaled_targets(problem.training));
        Self::fit(inputs, targets, path)
    }

    fn fit(inputs: Array2<f64>, targets: Array1<f64>, path: &impl Path) -> Result<Self> {
        let count = targets.len() as f64;
        let centre = inputs.sum_axis(Axis(0)) / count;
        let mean = targets.sum() / count;
        let slopes = path((inputs - &centre).view(), (targets - mean).view())?;
        Ok(Self {
            intercepts: mean - centre.dot(&slopes),
            slopes,
        })
    }

    pub fn count(&self) -> usize {
        self.intercepts.len()
    }

    pub fn polynomial(&self, plane: usize) -> Polynomial {
        let of_inputs = (0..self.slopes.nrows()).map(|input| vec![input]);
        let mut coefficients = vec![self.intercepts[plane]];
        coefficients.extend(self.slopes.column(plane));
        Polynomial {
            terms: std::iter::once(Vec::new()).chain(of_inputs).collect(),
            coefficients,
        }
    }

    /// Each plane's sum of squared errors.
    fn squared_errors(&self, inputs: Array2<f64>, targets: Array1<f64>) -> Array1<f64> {
        let errors = inputs.dot(&self.slopes) + &self.intercepts - targets.insert_axis(Axis(1));
        errors.pow2().sum_axis(Axis(0))
    }
}

/// Folds of the training rows alone, which keep groups whole and run forwards in time.
fn inner_folds(problem: &Problem) -> Result<Vec<Split>> {
    let data = problem.training;
    let wanted = if data.len() <= FEW_ROWS && data.times.is_empty() {
        FOLDS_OF_FEW_ROWS
    } else {
        FOLDS
    };
    let count = wanted.min(data.len());
    let seed = problem.seed.child("path");
    // The first period of a short series may hold a single time.
    let timeless = |_| split::folds_up_to(&data.references, &data.groups, count, seed);
    let mut folds = data.folds(count, seed).or_else(timeless)?;
    if data.inputs.len() > MOST_FOLDED_VALUES {
        folds.truncate(1);
    }
    Ok(folds)
}

/// Of the first `count` planes, the stiffest whose cross-validated sum of squares is within one
/// row's share of the least.
pub fn best_plane(problem: &Problem, path: &impl Path, count: usize) -> Result<usize> {
    if count == 1 || problem.training.len() < 2 {
        return Ok(0);
    }
    let inputs = problem.scaled_inputs(problem.training);
    let targets = Array1::from(problem.scaled_targets(problem.training));
    let mut sums = vec![0.0; count];
    let mut rows = 0;
    for Split { kept, held } in inner_folds(problem)? {
        let planes = Planes::fit(
            inputs.select(Axis(0), &kept),
            targets.select(Axis(0), &kept),
            path,
        )?;
        let errors = planes.squared_errors(
            inputs.select(Axis(0), &held),
            targets.select(Axis(0), &held),
        );
        for (plane, sum) in sums.iter_mut().enumerate() {
            // Fewer rows may end the path sooner.
            *sum += errors[plane.min(planes.count() - 1)];
        }
        rows += held.len();
    }
    let least = sums.iter().copied().fold(f64::INFINITY, f64::min);
    let tolerated = least * (1.0 + 1.0 / rows as f64);
    Ok(sums.iter().position(|&sum| sum <= tolerated).unwrap_or(0))
}
