//! The units that functions and learned steps take and give.

use super::operand::{Operand, Origin};
use super::{Checker, Signature};
use crate::Result;
use crate::error::bail;
use crate::model::equations::functions::Binary;
use crate::quantity::unit::Unit;

impl Checker<'_> {
    /// The compiler has checked the name, and the number of the arguments.
    pub(super) fn call(&mut self, name: &str, mut arguments: Vec<Operand>) -> Result<Operand> {
        if let Some(signature) = self.stated.signatures.get(name) {
            return self.step(name, signature, arguments);
        }
        let first = arguments.remove(0);
        if name == "if" {
            self.settle(first)?;
            let yes = arguments.remove(0);
            return self.alike(yes, arguments.remove(0));
        }
        match Binary::NAMED.iter().find(|(known, _)| *known == name) {
            Some(&(_, Binary::Min | Binary::Max | Binary::Hypot)) if arguments.len() > 1 => {
                arguments.insert(0, first);
                self.all_alike(arguments)
            }
            Some(&(_, operator)) => self.binary(operator, first, arguments.remove(0)),
            None => self.function(name, first),
        }
    }

    /// Brings every argument to the unit of the first that has one.
    fn all_alike(&mut self, arguments: Vec<Operand>) -> Result<Operand> {
        let settled = arguments.into_iter().map(|one| self.settle(one));
        let mut arguments = settled.collect::<Result<Vec<_>>>()?;
        let leader = arguments.iter().position(|one| one.pure_number().is_none());
        let leader = self.derive(arguments.remove(leader.unwrap_or(0)))?;
        for argument in arguments {
            match &leader.origin {
                Origin::Stated(unit) if !argument.has_no_unit() => {
                    self.deliver(argument, unit, &leader.quoted())?
                }
                _ => self.alike(leader.clone(), argument)?,
            };
        }
        Ok(Operand {
            constant: None,
            ..leader
        })
    }

    fn function(&mut self, name: &str, argument: Operand) -> Result<Operand> {
        match name {
            "sqrt" => return Ok(self.raise(argument, 0.5)),
            "cbrt" => return Ok(self.raise(argument, 1.0 / 3.0)),
            _ => {}
        }
        let argument = self.settle(argument)?.closed();
        let is_stated = matches!(argument.origin, Origin::Stated(_));
        let kept = |argument| Operand {
            constant: None,
            ..argument
        };
        Ok(match name {
            "abs" => kept(argument),
            "sign" => argument.giving(""),
            "floor" | "ceil" | "round" if is_stated => kept(argument),
            "radians" if argument.unit.has_angle() => {
                self.pure(name, &argument)?;
                self.scale(argument.end, Unit::parse("°").scale().recip());
                argument.giving("rad")
            }
            "exp" => self.exponent(argument)?.giving(""),
            _ => {
                self.pure(name, &argument)?;
                match name {
                    "degrees" => argument.giving("°"),
                    "radians" | "asin" | "acos" | "atan" => argument.giving("rad"),
                    "ln" | "log10" | "log2" => Operand {
                        origin: Origin::Logarithm,
                        ..Operand::default()
                    },
                    _ => argument.giving(""),
                }
            }
        })
    }

    /// Makes the argument of `function` a pure number, or an angle in radians.
    fn pure(&mut self, function: &str, argument: &Operand) -> Result<()> {
        let Some(factor) = argument.unit.factor_to(&Unit::default()) else {
            bail!(
                "{function} needs a quantity of dimension one, and {}; check the units, or divide \
                 by the unit that the formula is written for, as in `x/1 [{}]`",
                argument.described(),
                argument.unit.simplified()
            );
        };
        self.scale(argument.end, factor);
        Ok(())
    }

    /// A level is its number here, as in `10^(L/10)`.
    pub(super) fn exponent(&mut self, exponent: Operand) -> Result<Operand> {
        let exponent = self.settle(exponent)?.closed();
        if !exponent.unit.is_level() {
            self.pure("an exponent", &exponent)?;
        }
        Ok(exponent)
    }

    fn step(
        &mut self,
        name: &str,
        signature: &Signature,
        arguments: Vec<Operand>,
    ) -> Result<Operand> {
        for (place, argument) in arguments.into_iter().enumerate() {
            let argument = self.settle(argument)?;
            let unit = signature.arguments.get(place).map_or("", String::as_str);
            let role = format!("argument {} of `{name}`", place + 1);
            if argument.has_no_unit() {
                continue;
            }
            if !unit.is_empty() {
                self.deliver(argument, unit, &role)?;
            } else if let Origin::Stated(unit) = self.derive(argument)?.origin {
                self.notes.push(format!(
                    "{role} is passed in {unit}; the model states no unit"
                ));
            }
        }
        let unknown = Operand {
            origin: Origin::Unknown,
            ..Operand::default()
        };
        Ok(unknown.labelled(&signature.result))
    }
}
