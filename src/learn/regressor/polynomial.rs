//! Polynomials by least squares; degree 1 is the linear model.

use super::{Kind, Learner, Problem, Trained};
use crate::Result;
use crate::error::{bail, error};
use crate::model::{Form, Polynomial};
use crate::progress::Task;
use crate::setting::{Count, keys};
use nalgebra::DMatrix;
use ndarray::ArrayView2;
use serde::Serialize;

/// The work of a fit grows with the square of the terms.
const MOST_TERMS: usize = 1000;
/// A block of the design has this many rows for each term, so that carrying R along costs little.
const BLOCK_ROWS_PER_TERM: usize = 4;
const SMALLEST_BLOCK: usize = 512;
/// A singular value below this share of the largest is rounding error.
const RANK_TOLERANCE: f64 = 1e-12;
const SVD_ITERATIONS_PER_TERM: usize = 1000;
/// A polynomial of at most this degree and this many terms is quick to fit.
const QUICK_DEGREE: usize = 3;
const QUICK_TERMS: usize = 200;
/// With fewer rows for each term, it would fit the noise.
const ROWS_PER_TERM: usize = 2;

keys! {
    KEYS:
    /// The degree of a polynomial
    DEGREE: usize = "degree", Count::between(1, 20), default 2;
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct PolynomialSettings {
    pub degree: usize,
}

impl Learner for PolynomialSettings {
    const KINDS: &[Kind] = &[
        Kind {
            name: "linear",
            noun: "a linear model",
            model_keys: &[],
            training_keys: &[],
            searched: &[],
            recipes: |_| Ok(vec![Self { degree: 1 }.into()]),
        },
        Kind {
            name: "polynomial",
            noun: "a polynomial",
            model_keys: KEYS,
            training_keys: &[],
            searched: KEYS,
            recipes: |stated| {
                let degree = stated.read(&DEGREE)?;
                Ok(vec![Self { degree }.into()])
            },
        },
    ];

    type Fitted = Polynomial;
    const FORM: &str = "polynomial";
    const KEEPS_VALIDATED_FIT: bool = true;

    fn describe(&self) -> String {
        match self.degree {
            1 => "linear".into(),
            degree => format!("polynomial of degree {degree}"),
        }
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Polynomial>> {
        let inputs = problem.scaled_inputs(problem.training);
        let targets = problem.scaled_targets(problem.training);
        let polynomial = fit(inputs.view(), &targets, self.degree)?;
        task.advance(1);
        Ok(Trained::at_once(polynomial))
    }
}

impl Form for Polynomial {
    fn members(&self, scaled: ArrayView2<f64>) -> Vec<Vec<f64>> {
        vec![scaled.rows().into_iter().map(|row| self.at(row)).collect()]
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        self.terms.len() == self.coefficients.len()
            && self.terms.iter().flatten().all(|&input| input < inputs)
    }
}

/// The low-degree polynomials that the rows can support and that are quick to fit.
pub fn quick(rows: usize, inputs: usize) -> impl Iterator<Item = PolynomialSettings> {
    let most_terms = (rows / ROWS_PER_TERM).min(QUICK_TERMS) as f64;
    (1..=QUICK_DEGREE)
        .filter(move |&degree| term_count(inputs, degree) <= most_terms)
        .map(|degree| PolynomialSettings { degree })
}

/// The number of terms of a full polynomial: C(inputs + degree, degree).
fn term_count(inputs: usize, degree: usize) -> f64 {
    (1..=degree).fold(1.0, |count, d| count * (inputs + d) as f64 / d as f64)
}

/// Every product of up to `degree` inputs, by rising degree.
fn terms(inputs: usize, degree: usize) -> Vec<Vec<usize>> {
    let mut terms = vec![Vec::new()];
    let mut next = 0;
    while let Some(term) = terms.get(next).filter(|term| term.len() < degree).cloned() {
        // With its inputs in order, each product comes only once.
        let lowest = term.last().copied().unwrap_or(0);
        for input in lowest..inputs {
            terms.push([&term[..], &[input]].concat());
        }
        next += 1;
    }
    terms
}

fn fit(rows: ArrayView2<f64>, targets: &[f64], degree: usize) -> Result<Polynomial> {
    let count = term_count(rows.ncols(), degree);
    if count > MOST_TERMS.min(rows.nrows()) as f64 {
        bail!(
            "a polynomial of degree {degree} in {} inputs has {count} terms, more than the {} \
             rows or the limit of {MOST_TERMS}; lower `degree`",
            rows.ncols(),
            rows.nrows()
        );
    }
    let terms = terms(rows.ncols(), degree);
    let coefficients = solve(&triangular_factor(&terms, rows, targets))
        .ok_or_else(|| error!("the least-squares fit did not converge; lower `degree`"))?;
    Ok(Polynomial {
        terms,
        coefficients,
    })
}

/// R of the QR decomposition of [design | targets]. It is built block by block, so memory stays
/// flat, and the condition number is not squared as it is in the normal equations.
fn triangular_factor(terms: &[Vec<usize>], rows: ArrayView2<f64>, targets: &[f64]) -> DMatrix<f64> {
    let entry = |row: usize, column: usize| match terms.get(column) {
        Some(term) => Polynomial::monomial(term, rows.row(row)),
        None => targets[row],
    };
    let width = terms.len() + 1;
    let block = (BLOCK_ROWS_PER_TERM * terms.len()).max(SMALLEST_BLOCK);
    let mut r = DMatrix::zeros(0, width);
    for start in (0..rows.nrows()).step_by(block) {
        let carried = r.nrows();
        let height = carried + block.min(rows.nrows() - start);
        let stacked = DMatrix::from_fn(height, width, |i, j| {
            if i < carried {
                r[(i, j)]
            } else {
                entry(start + i - carried, j)
            }
        });
        r = stacked.qr().r();
    }
    r
}

/// The coefficients, from `r` with the targets in its last column. The singular value
/// decomposition (SVD) gives collinear inputs the solution of least norm.
fn solve(r: &DMatrix<f64>) -> Option<Vec<f64>> {
    let terms = r.ncols() - 1;
    let design = r.columns(0, terms).into_owned();
    let svd = design.try_svd(true, true, f64::EPSILON, SVD_ITERATIONS_PER_TERM * terms)?;
    let negligible = RANK_TOLERANCE * svd.singular_values.max();
    let solution = svd.solve(&r.column(terms), negligible).ok()?;
    Some(solution.iter().copied().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;
    use ndarray::Array2;

    #[test]
    fn recovers_the_coefficients_of_a_known_quadratic() {
        let rows = Array2::from_shape_fn((1500, 2), |(i, j)| ((i * (j + 2)) as f64).sin());
        let targets: Vec<_> = rows
            .rows()
            .into_iter()
            .map(|x| 1.0 + 2.0 * x[0] - 3.0 * x[0] * x[1] + 0.5 * x[1] * x[1])
            .collect();
        let fitted = fit(rows.view(), &targets, 2).unwrap();
        assert_eq!(
            fitted.terms,
            [vec![], vec![0], vec![1], vec![0, 0], vec![0, 1], vec![1, 1]]
        );
        fitted
            .coefficients
            .iter()
            .zip([1.0, 2.0, 0.0, 0.0, -3.0, 0.5])
            .for_each(|(&got, expected)| assert_near(got, expected, 1e-12));
    }

    #[test]
    fn collinear_inputs_share_their_coefficient() {
        let rows = Array2::from_shape_fn((20, 2), |(i, _)| i as f64);
        let fitted = fit(rows.view(), &rows.column(0).to_vec(), 1).unwrap();
        fitted
            .coefficients
            .iter()
            .zip([0.0, 0.5, 0.5])
            .for_each(|(&got, expected)| assert_near(got, expected, 1e-10));
    }
}
