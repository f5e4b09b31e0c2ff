//! Compiled equations: a list of operations, each on the results of earlier ones.

use super::functions::{Binary, Unary};
use super::system::System;
use crate::Result;
use crate::model::{Model, blank_undefined_rows, evaluate_checked};
use crate::quantity::statistics::sum_unless_cancelled;
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, aview1, s};
use std::ops::Range;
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
    /// A learned step.
    Call(Arc<dyn Model>, Vec<usize>),
    /// A step whose sensitivities are its derivatives, such as a fitted curve.
    Formula(Arc<dyn Model>, Vec<usize>),
    /// What an implicit equation is solved for. It has no value until its `Solve` is reached.
    Unknown,
    /// Sets its unknowns, and every node since that depends on them.
    Solve(Box<System>),
}

/// The elements of `values` that belong to `nodes`.
pub fn pick(values: &[f64], nodes: &[usize]) -> Vec<f64> {
    nodes.iter().map(|&node| values[node]).collect()
}

/// The derivatives of a `Formula` by each of its arguments.
pub fn slopes_of(model: &dyn Model, arguments: &[f64]) -> Result<Vec<f64>> {
    let slopes = model.sensitivities(arguments, &vec![0.0; arguments.len()])?;
    Ok(slopes.row(0).to_vec())
}

impl Node {
    pub fn operands(&self) -> Vec<usize> {
        match *self {
            Self::Input(_) | Self::Constant(_) | Self::Unknown => Vec::new(),
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::If { condition, yes, no } => vec![condition, yes, no],
            Self::Call(_, ref arguments) | Self::Formula(_, ref arguments) => arguments.clone(),
            Self::Solve(ref system) => system.given.clone(),
        }
    }

    pub fn may_jump(&self) -> bool {
        use Binary::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        match self {
            Self::If { .. } => true,
            Self::Unary(function, _) => {
                matches!(function.name, "sign" | "floor" | "ceil" | "round")
            }
            Self::Binary(Binary::Atan2 | Binary::Atan2Near(_), ..) => true,
            Self::Binary(operator, ..) => {
                matches!(
                    operator,
                    Equal | Unequal | Less | AtMost | Greater | AtLeast
                )
            }
            Self::Call(model, _) => model.is_continuous() != Some(true),
            Self::Formula(..) => false,
            Self::Input(_) | Self::Constant(_) | Self::Unknown | Self::Solve(_) => false,
        }
    }

    /// Its value for one row; NaN unless it follows from its operands.
    pub fn value(&self, values: &[f64]) -> Result<f64> {
        Ok(match *self {
            Self::Unary(function, a) => (function.value)(values[a]),
            Self::Binary(operator, a, b) => operator.value(values[a], values[b]),
            Self::If { condition, yes, no } => chosen(values[condition], values[yes], values[no]),
            Self::Call(ref model, ref arguments) | Self::Formula(ref model, ref arguments) => {
                let row = pick(values, arguments);
                evaluate_checked(&**model, aview1(&row).insert_axis(Axis(0)))?[[0, 0]]
            }
            Self::Input(_) | Self::Constant(_) | Self::Unknown | Self::Solve(_) => f64::NAN,
        })
    }

    /// Its derivative from those of its operands, by an input whose uncertainty is `u`.
    pub fn tangent(&self, values: &[f64], tangents: &[Option<f64>], u: f64) -> Result<Option<f64>> {
        let is_constant = |arguments: &[usize]| arguments.iter().all(|&a| tangents[a].is_none());
        let term = |(&operand, slope): (&usize, f64)| Some(tangents[operand]? * slope);
        Ok(match *self {
            Self::Input(_) | Self::Constant(_) | Self::Unknown | Self::Solve(_) => None,
            Self::Unary(function, a) => tangents[a].map(|t| t * (function.slope)(values[a])),
            Self::Binary(_, a, b) if is_constant(&[a, b]) => None,
            Self::Binary(operator, a, b) => {
                let slopes = operator.slopes(values[a], values[b]);
                [a, b]
                    .iter()
                    .zip(slopes)
                    .filter_map(term)
                    .reduce(sum_unless_cancelled)
            }
            Self::If { condition, .. } if tangents[condition].is_some_and(f64::is_nan) => {
                Some(f64::NAN)
            }
            Self::If { condition, yes, no } => {
                tangents[if values[condition] != 0.0 { yes } else { no }]
            }
            Self::Formula(_, ref arguments) if is_constant(arguments) => None,
            Self::Formula(ref model, ref arguments) => {
                let slopes = slopes_of(&**model, &pick(values, arguments))?;
                arguments
                    .iter()
                    .zip(slopes)
                    .filter_map(term)
                    .reduce(sum_unless_cancelled)
            }
            Self::Call(_, ref arguments) if u == 0.0 || is_constant(arguments) => None,
            Self::Call(ref model, ref arguments) => {
                // A central difference over ±u, since a learned step has no formula.
                let moved = |(side, i): (usize, usize)| {
                    values[arguments[i]] + [u, -u][side] * tangents[arguments[i]].unwrap_or(0.0)
                };
                let rows = Array2::from_shape_fn((2, arguments.len()), moved);
                let ends = evaluate_checked(&**model, rows.view())?;
                Some((ends[[0, 0]] - ends[[1, 0]]) / (2.0 * u))
            }
        })
    }
}

fn chosen(condition: f64, yes: f64, no: f64) -> f64 {
    if condition.is_nan() {
        condition
    } else if condition != 0.0 {
        yes
    } else {
        no
    }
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

    /// Each call of a step: its model, and the nodes of its arguments.
    pub fn calls(&self) -> impl Iterator<Item = (&dyn Model, &[usize])> {
        self.nodes.iter().filter_map(|node| {
            if let Node::Call(model, arguments) | Node::Formula(model, arguments) = node {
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
        self.run_nodes(0..self.nodes.len(), rows, registers)
    }

    /// The same for some of the nodes, once those before them have run.
    pub fn run_nodes(
        &self,
        nodes: Range<usize>,
        rows: ArrayView2<f64>,
        registers: &mut Vec<f64>,
    ) -> Result<()> {
        let count = rows.nrows();
        registers.resize(self.nodes.len() * count, 0.0);
        for i in nodes {
            let (earlier, rest) = registers.split_at_mut(i * count);
            let of = |node: usize| &earlier[node * count..][..count];
            let out = &mut rest[..count];
            match self.nodes[i] {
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
                        *y = chosen(holds, of(yes)[row], of(no)[row]);
                    }
                }
                Node::Unknown => out.fill(f64::NAN),
                Node::Solve(ref system) => system.solve_rows(&self.nodes, earlier, count)?,
                Node::Call(ref model, ref arguments) | Node::Formula(ref model, ref arguments) => {
                    let rows = Array2::from_shape_fn((count, arguments.len()), |(row, column)| {
                        of(arguments[column])[row]
                    });
                    let mut values = evaluate_checked(&**model, rows.view())?;
                    // An argument that is undefined is not a missing input.
                    if matches!(self.nodes[i], Node::Call(..)) {
                        blank_undefined_rows(rows.view(), &mut values);
                    }
                    ndarray::aview_mut1(out).assign(&values.column(0));
                }
            }
        }
        Ok(())
    }

    pub fn values_at(&self, estimates: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.run(aview1(estimates).insert_axis(Axis(0)), &mut values)?;
        Ok(values)
    }

    /// Forward-mode derivatives of every node by one input. `None` means that the node does not
    /// depend on it, which is not the same as a zero slope: ∞·0 must stay undefined.
    fn tangents(&self, values: &[f64], input: usize, u: f64) -> Result<Vec<Option<f64>>> {
        let mut tangents: Vec<Option<f64>> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            if let Node::Solve(system) = node {
                system.differentiate(&self.nodes, values, &mut tangents)?;
            }
            tangents.push(match *node {
                Node::Input(column) => (column == input).then_some(1.0),
                _ => node.tangent(values, &tangents, u)?,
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

    /// What each step says of the arguments that reach it.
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
        Ok(self
            .calls()
            .flat_map(|(model, arguments)| {
                model.cautions(&pick(&values, arguments), &pick(&spreads, arguments))
            })
            .collect())
    }
}
