//! Models written as a chain of equations.

mod compile;
mod functions;
mod parse;
mod precision;
mod roots;
mod seam;
mod system;
mod tape;
pub mod units;
pub mod unknowns;

pub use compile::{Scope, Step};
pub use parse::Equation;

use super::Model;
use crate::Result;
use crate::quantity::Input;
use ndarray::{Array2, ArrayView2};
use tape::Tape;

/// Equations compiled for evaluation in batches and for differentiation.
#[derive(Debug)]
pub struct Equations {
    inputs: Vec<String>,
    outputs: Vec<String>,
    tape: Tape,
    /// The equations that the outputs need, each after those it uses.
    pub(crate) used: Vec<Equation>,
    /// The inputs that were added for the errors of learned steps.
    pub(crate) step_errors: Vec<compile::StepError>,
    pub(crate) warnings: Vec<String>,
    /// What its conversions were made from, if it has been checked for units.
    pub(crate) units: Option<units::SavedUnits>,
}

impl Equations {
    /// Compiles equations such as `q = V0/Vcc`, given in any order. The output is the last
    /// equation's, and the inputs are the names that no equation defines.
    ///
    /// ```
    /// use mlgum::{Equations, Model, ndarray::array};
    ///
    /// let model = Equations::parse(&["P = V*I", "I = V/R"])?;
    /// assert_eq!(model.inputs(), ["V", "R"]);
    /// assert_eq!(model.evaluate(array![[10.0, 50.0]].view())?, array![[0.2]]);
    /// # Ok::<(), mlgum::Error>(())
    /// ```
    pub fn parse(equations: &[&str]) -> Result<Self> {
        let parse =
            |(i, text): (usize, &&str)| Equation::parse(text, &format!("equation {}", i + 1));
        let parsed = equations
            .iter()
            .enumerate()
            .map(parse)
            .collect::<Result<Vec<_>>>()?;
        Self::compile(&parsed, &[], &Scope::default())
    }

    /// Prepares for draws about `estimates`: each keeps to the roots and to the turn of an angle
    /// that they have.
    pub(crate) fn centre_on(&mut self, estimates: &[f64]) -> Result<()> {
        let warnings = self.tape.choose_roots(estimates)?;
        self.warnings.extend(warnings);
        self.tape.move_seams(estimates)
    }

    /// For each output, about how far floating-point rounding moves one draw.
    pub(crate) fn rounding(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Vec<f64>> {
        self.tape.rounding(estimates, uncertainties)
    }

    /// Compiles one output, whose inputs are the names that it needs and no equation defines.
    /// Those that are `declared` keep their units, and outrank constants.
    pub(crate) fn for_output(
        equations: &[Equation],
        output: &str,
        declared: &[Input],
    ) -> Result<Self> {
        // An implicit equation without `for` has no name by which to ask for it.
        let outputs = Vec::from_iter((!output.is_empty()).then(|| output.to_string()));
        let equations = &unknowns::identify(equations, declared, &outputs)?;
        let needed = Self::compile(equations, &outputs, &Scope::default())?;
        let is_used = |name: &str| {
            needed
                .used
                .iter()
                .any(|equation| equation.uses().contains(&name))
        };
        let mut inputs: Vec<_> = declared
            .iter()
            .filter(|input| is_used(&input.name))
            .cloned()
            .collect();
        for name in &needed.inputs {
            if declared.iter().all(|input| input.name != *name) {
                inputs.push(Input::new(name, 0.0, Vec::new()));
            }
        }
        let scope = Scope {
            inputs: &inputs,
            steps: &[],
        };
        Self::compile(equations, &outputs, &scope)
    }
}

impl Model for Equations {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        if rows.ncols() != self.inputs.len() {
            crate::error::bail!(
                "the equations take {} inputs, and the rows have {}",
                self.inputs.len(),
                rows.ncols()
            );
        }
        self.tape.evaluate(rows)
    }

    fn sensitivities(&self, estimates: &[f64], uncertainties: &[f64]) -> Result<Array2<f64>> {
        self.tape.differentiate(estimates, uncertainties)
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        self.tape
            .cautions(estimates, uncertainties)
            .unwrap_or_default()
    }

    fn is_continuous(&self) -> Option<bool> {
        Some(!self.tape.nodes.iter().any(tape::Node::may_jump))
    }

    fn is_stepwise(&self) -> bool {
        self.tape.calls().any(|(model, _)| model.is_stepwise())
    }
}

#[cfg(test)]
mod implicit_tests;
#[cfg(test)]
mod tests;
