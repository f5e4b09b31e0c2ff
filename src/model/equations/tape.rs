//! Compiled equations: a list of operations, each on the results of earlier ones.

use super::functions::{Binary, Unary};
use crate::Result;
use crate::model::{Model, evaluate_checked};
use ndarray::{Array2, ArrayView2, ShapeBuilder, aview1, s};
use std::sync::Arc;

/// One operation. Its operands are the indices of earlier nodes.
#[derive(Debug)]
pub enum Node {
    Input(usize),
    Constant(f64),
    Unary(&'static Unary, usize),
    Binary(Binary, usize, usize),
    If {
        condition: usize,
        yes: usize,
        no: usize,
    },
    Call(Arc<dyn Model>, Vec<usize>),
}

#[derive(Debug)]
pub struct Tape {
    pub nodes: Vec<Node>,
    pub outputs: Vec<usize>,
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn pairwise(out: &mut [f64], a: &[f64], b: &[f64], operator: Binary) {
    #[inline(always)]
    fn each(out: &mut [f64], a: &[f64], b: &[f64], operator: Binary) {
        // `for_each` is not inlined here, and would miss the wider instructions.
        for (y, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *y = operator.value(a, b);
        }
    }
    // Spelt out so that each gets a vectorised loop of its own.
    match operator {
        Binary::Add => each(out, a, b, Binary::Add),
        Binary::Subtract => each(out, a, b, Binary::Subtract),
        Binary::Multiply => each(out, a, b, Binary::Multiply),
        Binary::Divide => each(out, a, b, Binary::Divide),
        _ => each(out, a, b, operator),
    }
}

impl Tape {
    /// Rows that go through each operation at a time, few enough to stay in the cache.
    const BLOCK: usize = 512;
    /// A learned step is handed more: it pays for each call, and an ONNX graph pads any batch that
    /// it does not fill.
    const BLOCK_WITH_CALLS: usize = 2500;

    fn has_calls(&self) -> bool {
        self.calls().next().is_some()
    }

    /// Each call of a learned step: its model, and the nodes of its arguments.
    pub fn calls(&self) -> impl Iterator<Item = (&dyn Model, &[usize])> {
        self.nodes.iter().filter_map(|node| {
            if let Node::Call(model, arguments) = node {
                Some((&**model, &arguments[..]))
            } else {
                None
            }
        })
    }

    pub fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut values = Array2::zeros((rows.nrows(), self.outputs.len()).f());
        let mut registers = Vec::new();
        let block = if self.has_calls() {
            Self::BLOCK_WITH_CALLS
        } else {
            Self::BLOCK
        };
        for start in (0..rows.nrows()).step_by(block) {
            let count = block.min(rows.nrows() - start);
            self.run(rows.slice(s![start..start + count, ..]), &mut registers)?;
            for (column, &node) in self.outputs.iter().enumerate() {
                values
                    .slice_mut(s![start..start + count, column])
                    .assign(&aview1(&registers[node * count..][..count]));
            }
        }
        Ok(values)
    }

    /// Leaves every node's values for `rows` in `registers`, one node after another.
    fn run(&self, rows: ArrayView2<f64>, registers: &mut Vec<f64>) -> Result<()> {
        let count = rows.nrows();
        registers.resize(self.nodes.len() * count, 0.0);
        for (i, node) in self.nodes.iter().enumerate() {
            let (earlier, rest) = registers.split_at_mut(i * count);
            let of = |node: usize| &earlier[node * count..][..count];
            let out = &mut rest[..count];
            match *node {
                Node::Input(column) => ndarray::aview_mut1(out).assign(&rows.column(column)),
                Node::Constant(value) => out.fill(value),
                Node::Unary(function, a) => {
                    for (y, &x) in out.iter_mut().zip(of(a)) {
                        *y = (function.value)(x);
                    }
                }
                Node::Binary(operator, a, b) => pairwise(out, of(a), of(b), operator),
                Node::If { condition, yes, no } => {
                    for (row, (y, &holds)) in out.iter_mut().zip(of(condition)).enumerate() {
                        *y = if holds.is_nan() {
                            holds
                        } else {
                            of(if holds != 0.0 { yes } else { no })[row]
                        };
                    }
                }
                Node::Call(ref model, ref arguments) => {
                    let rows = Array2::from_shape_fn((count, arguments.len()), |(row, column)| {
                        of(arguments[column])[row]
                    });
                    ndarray::aview_mut1(out)
                        .assign(&evaluate_checked(&**model, rows.view())?.column(0));
                }
            }
        }
        Ok(())
    }

    fn values_at(&self, estimates: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.run(aview1(estimates).insert_axis(ndarray::Axis(0)), &mut values)?;
        Ok(values)
    }

    /// Forward-mode derivatives of every node by one input. `None` means that the node does not
    /// depend on it, which is not the same as a zero slope: ∞·0 must stay undefined.
    fn tangents(&self, values: &[f64], input: usize, u: f64) -> Result<Vec<Option<f64>>> {
        let mut tangents: Vec<Option<f64>> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            tangents.push(match *node {
                Node::Input(column) => (column == input).then_some(1.0),
                Node::Constant(_) => None,
                Node::Unary(function, a) => tangents[a].map(|t| t * (function.slope)(values[a])),
                Node::Binary(operator, a, b) => {
                    let slopes = operator.slopes(values[a], values[b]);
                    [tangents[a], tangents[b]]
                        .into_iter()
                        .zip(slopes)
                        .filter_map(|(t, slope)| Some(t? * slope))
                        .reduce(|x, y| x + y)
                }
                Node::If { condition, .. } if tangents[condition].is_some_and(f64::is_nan) => {
                    Some(f64::NAN)
                }
                Node::If { condition, yes, no } => {
                    tangents[if values[condition] != 0.0 { yes } else { no }]
                }
                Node::Call(_, ref arguments)
                    if u == 0.0 || arguments.iter().all(|&a| tangents[a].is_none()) =>
                {
                    None
                }
                Node::Call(ref model, ref arguments) => {
                    // A central difference over ±u, since a learned step has no formula.
                    let moved = |(side, i): (usize, usize)| {
                        values[arguments[i]] + [u, -u][side] * tangents[arguments[i]].unwrap_or(0.0)
                    };
                    let rows = Array2::from_shape_fn((2, arguments.len()), moved);
                    let ends = evaluate_checked(&**model, rows.view())?;
                    Some((ends[[0, 0]] - ends[[1, 0]]) / (2.0 * u))
                }
            });
        }
        Ok(tangents)
    }

    pub fn differentiate(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Array2<f64>> {
        let values = self.values_at(estimates)?;
        let mut sensitivities = Array2::zeros((self.outputs.len(), estimates.len()));
        for (input, &u) in uncertainties.iter().enumerate() {
            let tangents = self.tangents(&values, input, u)?;
            for (output, &node) in self.outputs.iter().enumerate() {
                sensitivities[[output, input]] = tangents[node].unwrap_or(0.0);
            }
        }
        Ok(sensitivities)
    }

    /// What each learned step says of the arguments that reach it.
    pub fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Vec<String>> {
        if !self.has_calls() {
            return Ok(Vec::new());
        }
        let values = self.values_at(estimates)?;
        let mut spreads = vec![0.0f64; self.nodes.len()];
        for (input, &u) in uncertainties.iter().enumerate().filter(|(_, u)| **u > 0.0) {
            let tangents = self.tangents(&values, input, u)?;
            for (spread, tangent) in spreads.iter_mut().zip(tangents) {
                *spread = spread.hypot(u * tangent.unwrap_or(0.0));
            }
        }
        let pick = |from: &[f64], arguments: &[usize]| {
            arguments.iter().map(|&a| from[a]).collect::<Vec<_>>()
        };
        Ok(self
            .calls()
            .flat_map(|(model, arguments)| {
                model.cautions(&pick(&values, arguments), &pick(&spreads, arguments))
            })
            .collect())
    }
}
