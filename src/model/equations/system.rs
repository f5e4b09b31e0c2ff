//! Implicit equations h(y, x) = 0, solved for y at each row of x (JCGM 102, 6.3 and 7.4).

use super::parse::Start;
use super::precision::rounding_of;
use super::tape::Node;
use crate::Result;
use crate::error::{bail, error};
use nalgebra::{DMatrix, DVector};

/// Far more steps than Newton's method takes from a fair start.
const MOST_STEPS: usize = 100;
/// A step that does not lower the residuals is halved at most this often.
const MOST_HALVINGS: usize = 30;
/// A step of this relative size is the last: the error that it leaves is about its square.
const LAST_STEP: f64 = 1e-10;
/// A residual within this many times its own rounding is 0.
const ROUNDING_MARGIN: f64 = 16.0;
/// Enough halvings to narrow any interval of doubles to one.
const MOST_BISECTIONS: usize = 2100;

/// One unknown and the equation that names it. Numbers are nodes of the tape.
#[derive(Debug)]
pub struct Unknown {
    pub name: String,
    pub place: String,
    pub node: usize,
    /// The left-hand side minus the right.
    pub residual: usize,
    pub start: Start<usize>,
    /// Its value at the estimates, from which every draw starts.
    pub root: Option<f64>,
}

/// Equations that are solved together.
#[derive(Debug)]
pub struct System {
    pub unknowns: Vec<Unknown>,
    /// The nodes that depend on the unknowns, in order.
    pub varying: Vec<usize>,
    /// The other nodes whose values are needed.
    pub given: Vec<usize>,
}

impl System {
    /// `nodes` is the tape up to the system's last residual.
    pub fn new(unknowns: Vec<Unknown>, nodes: &[Node]) -> Result<Self> {
        let mut varies = vec![false; nodes.len()];
        let mut given = Vec::new();
        for unknown in &unknowns {
            varies[unknown.node] = true;
            given.push(unknown.residual);
            given.extend(unknown.start.parts());
        }
        let mut varying = Vec::new();
        for (i, node) in nodes.iter().enumerate().skip(unknowns[0].node) {
            let operands = node.operands();
            if !operands.iter().any(|&operand| varies[operand]) {
                continue;
            }
            if matches!(node, Node::Call(..)) {
                bail!(
                    "an unknown is passed to a learned model, which cannot be solved backwards; \
                     train a model that gives that quantity"
                );
            }
            varies[i] = true;
            varying.push(i);
            given.extend(operands);
        }
        given.retain(|&node| !varies[node]);
        Ok(Self {
            unknowns,
            varying,
            given,
        })
    }

    /// The unknowns' nodes and the varying ones.
    fn results(&self) -> impl Iterator<Item = usize> {
        let unknowns = self.unknowns.iter().map(|unknown| unknown.node);
        unknowns.chain(self.varying.iter().copied())
    }

    /// `registers` has `count` rows for each node before the solving. A row with no root gets NaN.
    pub fn solve_rows(&self, nodes: &[Node], registers: &mut [f64], count: usize) -> Result<()> {
        let mut solver = Solver::new(self, nodes, vec![0.0; nodes.len()]);
        for row in 0..count {
            for &node in &self.given {
                solver.values[node] = registers[node * count + row];
            }
            let is_solved = solver.solve()?;
            for node in self.results() {
                registers[node * count + row] = if is_solved {
                    solver.values[node]
                } else {
                    f64::NAN
                };
            }
        }
        Ok(())
    }

    /// ∂h/∂y at `values`.
    pub fn jacobian(&self, nodes: &[Node], values: &[f64]) -> Result<DMatrix<f64>> {
        Solver::new(self, nodes, values.to_vec()).jacobian()
    }

    /// Completes `tangents`, which so far hold the unknowns fixed: the sensitivities are
    /// −(∂h/∂y)⁻¹ ∂h/∂x (JCGM 102, 6.3.1).
    pub fn differentiate(
        &self,
        nodes: &[Node],
        values: &[f64],
        tangents: &mut [Option<f64>],
    ) -> Result<()> {
        let partial: Vec<_> = self.unknowns.iter().map(|y| tangents[y.residual]).collect();
        if partial.iter().all(Option::is_none) {
            return Ok(());
        }
        let negated = DVector::from_fn(partial.len(), |i, _| -partial[i].unwrap_or(0.0));
        let slopes = self.jacobian(nodes, values)?.lu().solve(&negated);
        for (i, unknown) in self.unknowns.iter().enumerate() {
            tangents[unknown.node] = Some(slopes.as_ref().map_or(f64::NAN, |slopes| slopes[i]));
        }
        for &node in &self.varying {
            tangents[node] = nodes[node].tangent(values, tangents, 0.0)?;
        }
        Ok(())
    }
}

/// A system at one row.
#[derive(Debug)]
pub struct Solver<'a> {
    pub system: &'a System,
    nodes: &'a [Node],
    /// Of every node.
    pub values: Vec<f64>,
    tangents: Vec<Option<f64>>,
}

impl<'a> Solver<'a> {
    pub fn new(system: &'a System, nodes: &'a [Node], values: Vec<f64>) -> Self {
        Self {
            system,
            nodes,
            tangents: vec![None; values.len()],
            values,
        }
    }

    pub fn set(&mut self, point: &[f64]) -> Result<()> {
        for (unknown, &value) in self.system.unknowns.iter().zip(point) {
            self.values[unknown.node] = value;
        }
        for &node in &self.system.varying {
            self.values[node] = self.nodes[node].value(&self.values)?;
        }
        Ok(())
    }

    /// For a single equation.
    pub fn residual_at(&mut self, value: f64) -> Result<f64> {
        self.set(&[value])?;
        Ok(self.values[self.system.unknowns[0].residual])
    }

    fn residuals(&self) -> impl Iterator<Item = f64> {
        self.system.unknowns.iter().map(|y| self.values[y.residual])
    }

    fn differentiate_by(&mut self, unknown: &Unknown) -> Result<()> {
        self.tangents[unknown.node] = Some(1.0);
        for &node in &self.system.varying {
            self.tangents[node] = self.nodes[node].tangent(&self.values, &self.tangents, 0.0)?;
        }
        self.tangents[unknown.node] = None;
        Ok(())
    }

    /// For a single equation.
    pub fn slope(&mut self) -> Result<f64> {
        let unknown = &self.system.unknowns[0];
        self.differentiate_by(unknown)?;
        Ok(self.tangents[unknown.residual].unwrap_or(0.0))
    }

    pub fn jacobian(&mut self) -> Result<DMatrix<f64>> {
        let unknowns = &self.system.unknowns;
        let mut jacobian = DMatrix::zeros(unknowns.len(), unknowns.len());
        for (column, unknown) in unknowns.iter().enumerate() {
            self.differentiate_by(unknown)?;
            for (row, equation) in unknowns.iter().enumerate() {
                jacobian[(row, column)] = self.tangents[equation.residual].unwrap_or(0.0);
            }
        }
        Ok(jacobian)
    }

    /// Whether every residual is 0 but for rounding.
    pub fn is_at_root(&self) -> Result<bool> {
        let mut errors = vec![0.0; self.values.len()];
        for node in self.system.results() {
            errors[node] =
                rounding_of(&self.nodes[node], self.values[node], &self.values, &errors)?;
        }
        let is_zero = |y: &Unknown| {
            let residual = self.values[y.residual];
            residual.is_finite() && residual.abs() <= ROUNDING_MARGIN * errors[y.residual]
        };
        Ok(self.system.unknowns.iter().all(is_zero))
    }

    /// The least and the greatest value that `unknown` may have.
    pub fn bounds(&self, unknown: &Unknown) -> [f64; 2] {
        let Start::Between(first, second) = unknown.start else {
            return [f64::NEG_INFINITY, f64::INFINITY];
        };
        let first = self.values[first];
        let second = self.values[second];
        if first <= second {
            [first, second]
        } else {
            [second, first]
        }
    }

    pub fn stated_start(&self, unknown: &Unknown) -> Option<f64> {
        match unknown.start {
            Start::Anywhere => None,
            Start::Near(node) => Some(self.values[node]),
            Start::Between(low, high) => Some(self.values[low].midpoint(self.values[high])),
        }
    }

    pub fn is_within_bounds(&self) -> bool {
        self.system.unknowns.iter().all(|unknown| {
            let [low, high] = self.bounds(unknown);
            (low..=high).contains(&self.values[unknown.node])
        })
    }

    /// Whether a root was found, which `values` then holds.
    fn solve(&mut self) -> Result<bool> {
        let start = |unknown: &Unknown| {
            let name = &unknown.name;
            unknown.root.or(self.stated_start(unknown)).ok_or_else(|| {
                error!(
                    Model: "outside a budget, `{name}` needs a starting value; end its equation \
                    with `for {name} near VALUE` or `for {name} between LOW and HIGH`"
                )
                .at(&unknown.place)
            })
        };
        let start = self
            .system
            .unknowns
            .iter()
            .map(start)
            .collect::<Result<_>>()?;
        if self.newton(start)? && self.is_within_bounds() {
            return Ok(true);
        }
        match &self.system.unknowns[..] {
            [only] if matches!(only.start, Start::Between(..)) => {
                Ok(self.root_between(self.bounds(only))?.is_some())
            }
            _ => Ok(false),
        }
    }

    /// Newton's method, with each step halved until it comes nearer to the root.
    pub fn newton(&mut self, mut point: Vec<f64>) -> Result<bool> {
        let mut step = point.clone();
        let mut trial = point.clone();
        let mut weights = vec![1.0; point.len()];
        self.set(&point)?;
        for _ in 0..MOST_STEPS {
            self.newton_step(&mut step, &mut weights)?;
            if !step.iter().all(|change| change.is_finite()) {
                return self.is_at_root();
            }
            let is_small = |(change, y): (&f64, &f64)| change.abs() <= LAST_STEP * y.abs();
            let is_last = step.iter().zip(&point).all(is_small);
            let before = self.misfit(&weights);
            for halvings in 0.. {
                for i in 0..point.len() {
                    trial[i] = point[i] + step[i];
                    step[i] /= 2.0;
                }
                self.set(&trial)?;
                if is_last {
                    return Ok(self.misfit(&weights) < before || self.is_at_root()?);
                }
                if self.misfit(&weights) < before {
                    break;
                }
                if halvings == MOST_HALVINGS {
                    return self.is_at_root();
                }
            }
            point.copy_from_slice(&trial);
        }
        self.is_at_root()
    }

    /// Also gives each equation a weight, so that their units do not decide which step is better.
    fn newton_step(&mut self, step: &mut [f64], weights: &mut [f64]) -> Result<()> {
        let unknowns = &self.system.unknowns;
        if let [only] = &unknowns[..] {
            step[0] = -self.values[only.residual] / self.slope()?;
            return Ok(());
        }
        let jacobian = self.jacobian()?;
        let negated = -DVector::from_iterator(step.len(), self.residuals());
        match jacobian.clone().lu().solve(&negated) {
            Some(solution) => step.copy_from_slice(solution.as_slice()),
            None => step.fill(f64::NAN),
        }
        let reach = |i: usize| self.values[unknowns[i].node].abs() + step[i].abs();
        let size_of_terms = jacobian.abs() * DVector::from_fn(step.len(), |i, _| reach(i));
        for (weight, size) in weights.iter_mut().zip(&size_of_terms) {
            *weight = if *size > 0.0 { size.recip() } else { 1.0 };
        }
        Ok(())
    }

    fn misfit(&self, weights: &[f64]) -> f64 {
        let weighted = self.residuals().zip(weights);
        weighted.map(|(h, weight)| (h * weight).abs()).sum()
    }

    /// The last point from `inside` towards `outside` at which a single equation meets a
    /// condition, which is asked once that point is set.
    pub fn bisect(
        &mut self,
        mut inside: f64,
        mut outside: f64,
        holds: impl Fn(&mut Self, f64) -> Result<bool>,
    ) -> Result<f64> {
        for _ in 0..MOST_BISECTIONS {
            let middle = inside.midpoint(outside);
            if middle == inside || middle == outside {
                break;
            }
            let residual = self.residual_at(middle)?;
            if holds(self, residual)? {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        Ok(inside)
    }

    /// The root of a single equation whose residual changes sign between the ends. A pole or a
    /// step, where it changes sign too, is none.
    pub fn root_between(&mut self, [low, high]: [f64; 2]) -> Result<Option<f64>> {
        let at_low = self.residual_at(low)?;
        let at_high = self.residual_at(high)?;
        let changes_sign = (at_low <= 0.0 && at_high >= 0.0) || (at_low >= 0.0 && at_high <= 0.0);
        if !changes_sign {
            return Ok(None);
        }
        let is_on_low_side = |_: &mut Self, residual: f64| {
            Ok(if at_low < at_high {
                residual <= 0.0
            } else {
                residual >= 0.0
            })
        };
        let root = self.bisect(low, high, is_on_low_side)?;
        let is_pole = self.residual_at(root)?.abs() > at_low.abs();
        Ok((!is_pole && self.is_at_root()?).then_some(root))
    }
}
