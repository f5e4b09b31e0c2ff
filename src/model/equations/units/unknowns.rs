//! The units in an implicit equation.

use super::{Checker, StatedUnits};
use crate::Result;
use crate::error::listed;
use crate::model::Equations;
use crate::model::equations::parse::{Equation, Start};
use crate::quantity::unit::Unit;

/// `stated`, with a unit for an unknown that needs one and has none: that of an input, or its
/// inverse, if it makes the dimensions agree.
pub fn with_their_units<'a>(
    model: &Equations,
    stated: &StatedUnits<'a>,
) -> Result<StatedUnits<'a>> {
    let is_open =
        |equation: &&Equation| equation.is_implicit() && stated.asked(&equation.name).is_none();
    let open: Vec<_> = model
        .used
        .iter()
        .filter(is_open)
        .map(|one| &one.name)
        .collect();
    if open.is_empty() {
        return Ok(stated.clone());
    }
    let Err(fault) = Checker::run(model, stated) else {
        return Ok(stated.clone());
    };
    let with_unit = |unit: String| {
        let mut tried = stated.clone();
        let units = open.iter().map(|&name| (name.clone(), unit.clone()));
        tried.asked.extend(units);
        let agrees = Checker::run(model, &tried).is_ok();
        agrees.then_some(tried)
    };
    let found = candidates(stated).into_iter().find_map(with_unit);
    let remedy = format!("the unit of {} may be missing under [units]", listed(&open));
    found.ok_or_else(|| fault.advising(&remedy))
}

/// A coefficient per °C is the best sign of how a temperature is meant, so °C comes first.
fn candidates(stated: &StatedUnits) -> Vec<String> {
    let units = || stated.inputs.iter().map(|input| Unit::parse(&input.unit));
    let degrees = units().filter_map(|unit| unit.degree());
    let inverses = units().map(|unit| unit.power(-1.0));
    let mut texts = Vec::new();
    for unit in degrees.chain(units()).chain(inverses) {
        let text = unit.to_string();
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    texts
}

impl Checker<'_> {
    /// Brings its two sides to one unit, and where the search starts to that of the unknown.
    pub(super) fn implicit(
        &mut self,
        equation: &Equation,
        start: &Start<Box<Equation>>,
    ) -> Result<Equation> {
        // The last item subtracts the right side from the left.
        let mut sides = self.expression(&equation.postfix[..equation.postfix.len() - 1])?;
        let left = sides.remove(0);
        self.alike(left, sides.remove(0))?;
        let converted = self.with_additions(equation);

        let name = &equation.name;
        let mut in_its_unit = |part: &Equation| -> Result<_> {
            let value = self.expression(&part.postfix)?.remove(0);
            let unit = self.stated.asked(name).unwrap_or("1");
            self.deliver(value, unit, &format!("`{name}`"))?;
            Ok(Box::new(self.with_additions(part)))
        };
        let start = match start {
            Start::Anywhere => Start::Anywhere,
            Start::Near(value) => Start::Near(in_its_unit(value)?),
            Start::Between(low, high) => Start::Between(in_its_unit(low)?, in_its_unit(high)?),
        };
        Ok(Equation {
            start: Some(start),
            ..converted
        })
    }
}
