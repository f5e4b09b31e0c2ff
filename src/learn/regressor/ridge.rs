//! Ridge regression: a plane by least squares, with a penalty on its squared slopes.

use super::path::{Planes, best_plane};
use super::{Kind, Learner, Problem, Trained};
use crate::Result;
use crate::error::bail;
use crate::model::Polynomial;
use crate::progress::Task;
use crate::quantity::matrix;
use crate::quantity::rounding::up_to;
use crate::setting::{Number, keys};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use serde::Serialize;

/// The powers of ten that are tried. For scaled inputs they reach from a level plane to plain
/// least squares.
const DECADES: std::ops::RangeInclusive<i32> = -7..=6;
const STEPS_IN_A_DECADE: [f64; 3] = [1.0, 2.0, 5.0];
/// The work grows with the cube of the rows or the inputs, whichever are fewer.
const LARGEST_RANK: usize = 3000;

keys! {
    KEYS:
    /// Ridge's weight on the squared slopes; by default cross-validation chooses it
    PENALTY: f64 = "penalty", Number::POSITIVE;
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct RidgeSettings {
    pub penalty: Option<f64>,
}

impl Learner for RidgeSettings {
    const KINDS: &[Kind] = &[Kind {
        name: "ridge",
        noun: "ridge regression",
        model_keys: KEYS,
        training_keys: &[],
        searched: KEYS,
        recipes: |stated| {
            let penalty = stated.read(&PENALTY)?;
            Ok(vec![Self { penalty }.into()])
        },
    }];

    type Fitted = Polynomial;
    const FORM: &str = "polynomial";

    fn describe(&self) -> String {
        match self.penalty {
            Some(penalty) => format!("ridge with penalty {}", up_to(penalty, 6)),
            None => "ridge".into(),
        }
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Polynomial>> {
        let (rows, inputs) = problem.training.inputs.dim();
        if rows.min(inputs) > LARGEST_RANK {
            bail!(
                "ridge regression takes up to {LARGEST_RANK} rows or inputs, and there are {rows} \
                 and {inputs}; use `train = \"pls\"`"
            );
        }
        let penalties = self.penalty.map_or_else(usual_penalties, |only| vec![only]);
        let path = |inputs: ArrayView2<f64>, targets: ArrayView1<f64>| {
            Ok(slopes(inputs, targets, &penalties))
        };
        let best = best_plane(problem, &path, penalties.len())?;
        let plane = Planes::of(problem, &path)?.polynomial(best);
        task.advance(1);
        let penalty = Some(penalties[best]);
        Ok(Trained::at_once(plane).settled_as(Self { penalty }))
    }
}

/// The strongest first.
fn usual_penalties() -> Vec<f64> {
    let decade = |power| STEPS_IN_A_DECADE.map(|step| step * 10f64.powi(power));
    DECADES.flat_map(decade).rev().collect()
}

/// A column for each penalty λ: (XᵀX + λ)⁻¹·Xᵀy, or the same as Xᵀ·(XXᵀ + λ)⁻¹·y if that is smaller.
fn slopes(inputs: ArrayView2<f64>, targets: ArrayView1<f64>, penalties: &[f64]) -> Array2<f64> {
    if inputs.nrows() >= inputs.ncols() {
        solutions(&inputs.t().dot(&inputs), targets.dot(&inputs), penalties)
    } else {
        let of_rows = solutions(&inputs.dot(&inputs.t()), targets.to_owned(), penalties);
        inputs.t().dot(&of_rows)
    }
}

/// (G + λ)⁻¹·b for each λ, from one decomposition of G.
fn solutions(gram: &Array2<f64>, right: Array1<f64>, penalties: &[f64]) -> Array2<f64> {
    let (values, vectors) = matrix::eigen(gram);
    let along = right.dot(&vectors);
    // Along a direction without variance there is only rounding, which a small λ would blow up.
    let rounding = f64::EPSILON * values.iter().sum::<f64>();
    let shrunk = |(axis, column): (usize, usize)| {
        if values[axis] <= rounding {
            0.0
        } else {
            along[axis] / (values[axis] + penalties[column])
        }
    };
    let shape = (values.len(), penalties.len());
    vectors.dot(&Array2::from_shape_fn(shape, shrunk))
}
