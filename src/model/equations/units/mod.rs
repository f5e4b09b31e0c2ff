//! Checks the dimensions in equations, and writes the conversions that they need into them.
//!
//! Every input stays in its own unit. The result is the same equations with further factors and
//! offsets, so that nothing downstream knows of units.

mod calls;
mod delivery;
mod operand;
mod products;
mod sums;
mod unknowns;

use super::functions::{Binary, CONSTANTS};
use super::parse::{Equation, Item};
use super::{Equations, Scope, Step};
use crate::error::{error, excerpt};
use crate::quantity::rounding::number;
use crate::quantity::unit::is_close;
use crate::quantity::{Correlation, Input};
use crate::{ErrorKind, Result};
use operand::{Operand, Origin};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;

/// The units in which a learned step takes its arguments and gives its result; empty if unknown.
#[derive(Debug, Clone, Default)]
pub struct Signature {
    pub arguments: Vec<String>,
    pub result: String,
}

/// What is stated of the units in a set of equations.
#[derive(Debug, Clone, Default)]
pub struct StatedUnits<'a> {
    pub inputs: &'a [Input],
    /// They matter only to a warning that quotes an uncertainty.
    pub correlations: &'a [Correlation],
    pub steps: &'a [Step],
    /// The unit that is asked for, by the name of a result.
    pub asked: BTreeMap<String, String>,
    /// By the name of the step.
    pub signatures: HashMap<String, Signature>,
}

/// The units of equations with one output, as a saved model keeps them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SavedUnits {
    /// Without their uncertainties. An estimate tells a temperature in K from a correction.
    pub inputs: Vec<Input>,
    /// The unit that was asked for, by the name of a result.
    pub asked: BTreeMap<String, String>,
}

/// What the check of units found.
#[derive(Debug, Default)]
pub struct UnitFindings {
    /// The unit of each output.
    pub units: Vec<String>,
    /// How each temperature and bare number was taken.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Whether any factor or offset was added.
    pub changes_numbers: bool,
}

struct Checker<'a> {
    stated: &'a StatedUnits<'a>,
    outputs: &'a [String],
    named: HashMap<&'a str, Operand>,
    /// For each item of the equation at hand, the operations that now follow it.
    added: Vec<Vec<Item>>,
    /// The notes on the equation at hand.
    notes: Vec<String>,
    /// The factors by which units differed, and the numbers that the equations multiply by.
    factors: Vec<f64>,
    multipliers: Vec<f64>,
    equations: Vec<Equation>,
    findings: UnitFindings,
}

impl Equations {
    /// The same model, with the conversions that its units need.
    pub(crate) fn with_units(&self, stated: &StatedUnits) -> Result<(Self, UnitFindings)> {
        let stated = unknowns::with_their_units(self, stated)?;
        let checked = Checker::run(self, &stated)?;
        let is_own = |name: &&String| self.step_errors.iter().all(|error| error.input != **name);
        let input = |name: &String| {
            let found = stated.inputs.iter().find(|input| input.name == *name);
            Input {
                components: Vec::new(),
                ..found.cloned().unwrap_or(Input::new(name, 0.0, Vec::new()))
            }
        };
        let inputs: Vec<_> = self.inputs.iter().filter(is_own).map(input).collect();
        let scope = Scope {
            inputs: &inputs,
            steps: stated.steps,
        };
        let mut model = Self::compile(&checked.equations, &self.outputs, &scope)?;
        model.warnings.clone_from(&self.warnings);
        let asked = stated.asked.clone();
        model.units = Some(SavedUnits { inputs, asked });
        Ok((model, checked.findings))
    }
}

impl StatedUnits<'_> {
    pub fn asked(&self, name: &str) -> Option<&str> {
        let asked = self.asked.get(name).map(String::as_str);
        asked.filter(|unit| !unit.trim().is_empty())
    }
}

impl<'a> Checker<'a> {
    fn run(model: &'a Equations, stated: &'a StatedUnits) -> Result<Self> {
        let mut checker = Self {
            stated,
            outputs: &model.outputs,
            named: HashMap::new(),
            added: Vec::new(),
            notes: Vec::new(),
            factors: Vec::new(),
            multipliers: Vec::new(),
            equations: Vec::new(),
            findings: UnitFindings::default(),
        };
        for input in stated.inputs {
            checker.named.insert(&input.name, Operand::of_input(input));
        }
        for equation in model.used.iter().filter(|equation| equation.is_implicit()) {
            let unit = stated.asked(&equation.name).unwrap_or_default();
            let unknown = Operand::of_unknown(unit);
            checker.named.insert(&equation.name, unknown);
        }
        for equation in &model.used {
            checker.equation(equation).map_err(|e| {
                e.during(format!("in `{}`", excerpt(&equation.text)))
                    .at(&equation.place)
                    .of_kind(ErrorKind::Model)
            })?;
        }
        let units = model.outputs.iter().map(|name| checker.unit_of(name));
        checker.findings.units = units.collect::<Result<_>>()?;
        let by_hand = checker.conversion_by_hand();
        checker.findings.warnings.extend(by_hand);
        Ok(checker)
    }

    fn equation(&mut self, equation: &'a Equation) -> Result<()> {
        let name = &equation.name;
        let converted = match &equation.start {
            None => self.definition(equation)?,
            Some(start) => self.implicit(equation, start)?,
        };
        self.equations.push(converted);
        for note in self.notes.drain(..) {
            let note = format!("in the equation for `{name}`, {note}");
            if !self.findings.notes.contains(&note) {
                self.findings.notes.push(note);
            }
        }
        Ok(())
    }

    fn definition(&mut self, equation: &'a Equation) -> Result<Equation> {
        let name = &equation.name;
        let value = self.expression(&equation.postfix)?.remove(0);
        let result = match self.stated.asked(name) {
            Some(unit) => self.deliver(value, unit, &format!("`{name}`"))?,
            None if self.outputs.contains(name) => self.derive(value)?,
            None => self.settle(value)?.closed(),
        };
        self.named.insert(name, result);
        Ok(self.with_additions(equation))
    }

    /// The equation at hand, with the operations that were added to it.
    fn with_additions(&mut self, equation: &Equation) -> Equation {
        let mut postfix = Vec::new();
        let mut added = std::mem::take(&mut self.added).into_iter();
        for item in &equation.postfix {
            postfix.push(item.clone());
            postfix.extend(added.next().unwrap_or_default());
        }
        self.findings.changes_numbers |= postfix.len() > equation.postfix.len();
        Equation {
            postfix,
            ..equation.clone()
        }
    }

    /// The operands that `postfix` leaves: one, if it is a whole expression.
    fn expression(&mut self, postfix: &[Item]) -> Result<Vec<Operand>> {
        self.added = vec![Vec::new(); postfix.len()];
        let mut stack = Vec::<Operand>::new();
        for (end, item) in postfix.iter().enumerate() {
            let count = match item {
                Item::Number(_) | Item::Name(_) | Item::Class(_) => 0,
                Item::Negate | Item::Unit(_) => 1,
                Item::Operator(_) => 2,
                Item::Call(_, count) => *count,
            };
            let operands = stack.split_off(stack.len() - count);
            let wording = operand::Wording::of(item, &operands);
            let result = self.operation(item, operands)?;
            stack.push(Operand {
                end,
                wording,
                ..result
            });
        }
        Ok(stack)
    }

    fn operation(&mut self, item: &Item, mut operands: Vec<Operand>) -> Result<Operand> {
        Ok(match item {
            Item::Number(value) => Operand::number(*value),
            Item::Class(_) => Operand::default(),
            Item::Name(name) => self.resolve(name),
            Item::Unit(unit) => operands.remove(0).labelled(unit),
            Item::Negate => operands.remove(0).negated(),
            Item::Operator(operator) => {
                let left = operands.remove(0);
                self.binary(*operator, left, operands.remove(0))?
            }
            Item::Call(name, _) => self.call(name, operands)?,
        })
    }

    fn resolve(&self, name: &str) -> Operand {
        let constant = || {
            let &(_, value) = CONSTANTS.iter().find(|(known, _)| *known == name)?;
            Some(Operand {
                holds_pi: value == PI,
                ..Operand::number(value)
            })
        };
        let known = self.named.get(name).cloned();
        known.or_else(constant).unwrap_or_default()
    }

    fn binary(&mut self, operator: Binary, left: Operand, right: Operand) -> Result<Operand> {
        if let Some((a, b)) = left.pure_number().zip(right.pure_number()) {
            if matches!(operator, Binary::Multiply | Binary::Divide) {
                self.multipliers.extend([a, b]);
            }
            return Ok(Operand {
                holds_pi: left.holds_pi || right.holds_pi,
                ..Operand::number(operator.value(a, b))
            });
        }
        match operator {
            Binary::Add => self.sum(left, right, 1.0),
            Binary::Subtract => self.sum(left, right, -1.0),
            Binary::Multiply => self.product(left, right, 1.0),
            Binary::Divide => self.product(left, right, -1.0),
            Binary::Power => self.power(left, right),
            Binary::Min | Binary::Max | Binary::Hypot => self.alike(left, right),
            Binary::Atan2 => Ok(self.alike(left, right)?.giving("rad")),
            _ => Ok(self.alike(left, right)?.giving("")),
        }
    }

    /// Multiplies the operand that ends at the item `end`.
    fn scale(&mut self, end: usize, factor: f64) {
        if !is_close(factor, 1.0) {
            self.factors.push(factor);
            self.added[end].extend([Item::Number(factor), Item::Operator(Binary::Multiply)]);
        }
    }

    fn shift(&mut self, end: usize, offset: f64) {
        if offset != 0.0 {
            self.added[end].extend([Item::Number(offset), Item::Operator(Binary::Add)]);
        }
    }

    fn unit_of(&self, output: &str) -> Result<String> {
        let own = match self.named.get(output).map(|operand| &operand.origin) {
            Some(Origin::Stated(text)) => text.as_str(),
            _ => "",
        };
        match self.stated.asked(output) {
            Some(asked) if own.is_empty() => Ok(asked.into()),
            Some(asked) if asked != own => Err(error!(
                Model: "the output `{output}` is an input in {own}, and is asked for in {asked}; \
                        give it an equation of its own, such as `y = {output}`"
            )),
            _ => Ok(own.into()),
        }
    }

    /// A warning, if a number in the equations looks like one of the conversions.
    fn conversion_by_hand(&self) -> Option<String> {
        let is_like = |multiplier: f64, factor: f64| {
            let is_either = |value| is_close(factor, value) || is_close(factor, f64::recip(value));
            is_either(multiplier) || (multiplier == 180.0 && is_either(PI / 180.0))
        };
        let repeats = |&&multiplier: &&f64| {
            let mut factors = self.factors.iter().filter(|&&one| !is_close(one, 1.0));
            factors.any(|&factor| is_like(multiplier, factor))
        };
        self.multipliers.iter().find(repeats).map(|&multiplier| {
            format!(
                "the number {} in the equations is also the factor between two of their units, \
                 which are converted; remove it if it converts them by hand",
                number(multiplier)
            )
        })
    }
}

#[cfg(test)]
mod tests;
