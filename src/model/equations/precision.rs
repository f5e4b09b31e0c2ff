//! How far floating-point rounding moves the result of equations.

use super::tape::{Node, Tape, pick, slopes_of};
use crate::Result;

/// The largest relative error of one operation.
const HALF_UNIT: f64 = f64::EPSILON / 2.0;

/// The rounding in a node of this `value`: its own, and that of its operands in `errors`.
pub fn rounding_of(node: &Node, value: f64, values: &[f64], errors: &[f64]) -> Result<f64> {
    let passed_on = |operand: usize, slope: f64| {
        let error = slope * errors[operand];
        if error.is_finite() { error } else { 0.0 }
    };
    let inherited = match *node {
        Node::Unary(function, a) => passed_on(a, (function.slope)(values[a])),
        Node::Binary(operator, a, b) => {
            let [by_a, by_b] = operator.slopes(values[a], values[b]);
            passed_on(a, by_a).hypot(passed_on(b, by_b))
        }
        Node::If { condition, yes, no } => errors[if values[condition] != 0.0 { yes } else { no }],
        Node::Formula(ref model, ref arguments) => {
            let slopes = slopes_of(&**model, &pick(values, arguments))?;
            let terms = arguments.iter().zip(slopes);
            terms.fold(0.0, |sum: f64, (&a, slope)| sum.hypot(passed_on(a, slope)))
        }
        _ => 0.0,
    };
    Ok(inherited.hypot(HALF_UNIT * value))
}

impl Tape {
    /// For each output. What is the same in every draw does not count.
    pub fn rounding(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Vec<f64>> {
        // Estimates of 0 have no rounding, but their draws do.
        let moved: Vec<_> = estimates
            .iter()
            .zip(uncertainties)
            .map(|(x, u)| x + u)
            .collect();
        let at_estimates = self.rounding_at(estimates, uncertainties)?;
        let nearby = self.rounding_at(&moved, uncertainties)?;
        let larger = |&node: &usize| {
            let errors = [at_estimates[node], nearby[node]].into_iter();
            errors.filter(|error| error.is_finite()).fold(0.0, f64::max)
        };
        Ok(self.outputs.iter().map(larger).collect())
    }

    fn rounding_at(&self, point: &[f64], uncertainties: &[f64]) -> Result<Vec<f64>> {
        let values = self.values_at(point)?;
        let mut varies = vec![false; values.len()];
        let mut errors = vec![0.0; values.len()];
        for (i, node) in self.nodes.iter().enumerate() {
            varies[i] = match *node {
                Node::Input(column) => uncertainties[column] > 0.0,
                Node::Unknown => true,
                _ => node.operands().iter().any(|&operand| varies[operand]),
            };
            if let Node::Solve(system) = node {
                let Some(inverse) = system.jacobian(&self.nodes, &values)?.try_inverse() else {
                    continue;
                };
                let residuals = system.unknowns.iter().map(|y| errors[y.residual]);
                let moved = inverse.abs() * nalgebra::DVector::from_vec(residuals.collect());
                for (unknown, &error) in system.unknowns.iter().zip(&moved) {
                    errors[unknown.node] = error;
                }
            } else if varies[i] {
                errors[i] = rounding_of(node, values[i], &values, &errors)?;
            }
        }
        Ok(errors)
    }
}
