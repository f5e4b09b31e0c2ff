//! Puts a result into the unit that is asked for, or finds it one.

use super::Checker;
use super::operand::{CelsiusSum, Operand, Origin, Temperature};
use crate::Result;
use crate::error::{bail, excerpt};
use crate::quantity::unit::{Conversion, Unit};

impl Checker<'_> {
    /// `role` names what has the unit `asked`.
    pub(super) fn deliver(&mut self, value: Operand, asked: &str, role: &str) -> Result<Operand> {
        let value = self.settle(value)?;
        let target = Unit::parse(asked);
        let is_fraction = value.origin == Origin::Bare && value.constant.is_none();
        if is_fraction && target.is_ratio() && target.scale() != 1.0 {
            self.findings.warnings.push(format!(
                "no unit is stated for anything in {}, so it is taken as a pure number and \
                 converted to {asked}; if it is in {asked} already, give its inputs their `unit`",
                value.quoted()
            ));
        } else if value.has_no_unit() || is_logarithm_for(&value, &target) {
            return Ok(value.labelled(asked));
        }
        let is_other_kind = matches!(&value.origin, Origin::Stated(own)
            if !target.is_one() && Conversion::between(own, asked).is_none());
        let factor = value.unit.factor_to(&target).filter(|_| !is_other_kind);
        let Some(factor) = factor else {
            bail!(
                "the dimensions or kinds differ: {}, and {role} is in {}; {}",
                value.described(),
                excerpt(asked),
                remedy(&value.unit, &target)
            );
        };
        if target.is_ratio() && value.origin == Origin::Derived {
            // The 100 in `100*a/b` converts to % by hand, whatever the units of a and b.
            self.factors.push(target.scale());
        }
        let temperature = if target.zero().is_some() {
            self.in_degrees(&value, &target, factor)?
        } else {
            self.without_zero(&value, &target, factor)?
        };
        Ok(Operand {
            unit: target,
            origin: Origin::Stated(asked.into()),
            temperature,
            constant: None,
            ..value
        })
    }

    /// In its own unit, or in the simplest of its dimension.
    pub(super) fn derive(&mut self, value: Operand) -> Result<Operand> {
        let value = self.settle(value)?.closed();
        let unit = match &value.origin {
            Origin::Stated(text) => text.clone(),
            Origin::Derived => value.unit.simplified().to_string(),
            _ => return Ok(value),
        };
        // A number that converts by hand shows in the prefix: 1000*V/mA would be in kΩ.
        if value.origin == Origin::Derived && !is_plain_multiple(&value) {
            self.factors.push(Unit::parse(&unit).scale());
        }
        self.deliver(value, &unit, "the result")
    }

    /// For a `target` that is °C or °F.
    fn in_degrees(&mut self, value: &Operand, target: &Unit, factor: f64) -> Result<Temperature> {
        let is_same_scale = value.unit.degree().and_then(|own| own.zero()) == target.zero();
        match value.temperature {
            Temperature::Celsius(sum) => {
                let is_known = sum.is_temperature() || sum.is_difference();
                let needs_no_conversion = sum.is_plain && is_same_scale;
                if !is_known && !needs_no_conversion {
                    return Err(value.ambiguous(&format!(
                        "it is neither one temperature nor a difference of two; state corrections \
                         in K, and write `t - 0` where the number of {} is meant",
                        value.unit
                    )));
                }
                self.change_scale(value, target)?;
                Ok(value.temperature)
            }
            Temperature::Difference => {
                self.scale(value.end, factor);
                Ok(Temperature::Celsius(CelsiusSum {
                    weight: 0.0,
                    ..CelsiusSum::ONE
                }))
            }
            Temperature::ThroughCoefficient if is_same_scale => {
                self.scale(value.end, factor);
                Ok(Temperature::Celsius(CelsiusSum::ONE))
            }
            Temperature::ThroughCoefficient | Temperature::Doubtful => {
                Err(value.ambiguous(&format!(
                    "in {target}, it may or may not count from absolute zero; ask for K or \
                     Δ{target}, or write `t - 0` where the number of degrees is meant"
                )))
            }
            _ => {
                self.scale(value.end, factor);
                self.shift(value.end, -target.zero().unwrap_or(0.0));
                self.notes.push(format!(
                    "{} is taken as a thermodynamic temperature, and given in {target}",
                    value.quoted()
                ));
                Ok(Temperature::Celsius(CelsiusSum::ONE))
            }
        }
    }

    /// For any other `target`.
    fn without_zero(&mut self, value: &Operand, target: &Unit, factor: f64) -> Result<Temperature> {
        if target.is_difference() {
            self.scale(value.end, factor);
            return Ok(Temperature::Difference);
        }
        match value.temperature {
            Temperature::Celsius(sum) if sum.is_difference() => {
                self.notes.push(format!(
                    "{} is taken as a difference of temperatures",
                    value.quoted()
                ));
                self.scale(value.end, factor);
                Ok(Temperature::Difference)
            }
            Temperature::Celsius(_) => {
                let absolute = self.thermodynamic(value.clone())?;
                self.scale(value.end, target.scale().recip());
                Ok(absolute.temperature)
            }
            Temperature::ThroughCoefficient if target.dimension().is_temperature() => Err(value
                .ambiguous(
                    "its coefficient is per degree, so it may be a temperature on that scale or a \
                     difference; ask for that scale, or for ΔK",
                )),
            Temperature::MadeThermodynamic if value.unit.degrees() != target.degrees() => {
                Err(value.ambiguous(&format!(
                    "its temperature is thermodynamic, and {target} suggests that it is not; ask \
                     for K in the unit, or write `t - 0` where the number of degrees is meant"
                )))
            }
            own => {
                self.scale(value.end, factor);
                Ok(own)
            }
        }
    }
}

/// A logarithm has whatever unit it is given that is not a physical one, such as dB or pH.
fn is_logarithm_for(value: &Operand, target: &Unit) -> bool {
    value.origin == Origin::Logarithm && (target.is_level() || target.has_unknown_symbol())
}

/// Whether its unit is the same after it has been simplified.
fn is_plain_multiple(value: &Operand) -> bool {
    value.unit.to_string() == value.unit.simplified().to_string()
}

/// What to do about two units that do not agree.
pub fn remedy(first: &Unit, second: &Unit) -> &'static str {
    let is_letter = |unit: &Unit| matches!(unit.to_string().as_str(), "C" | "F");
    if is_letter(first) || is_letter(second) {
        "C is the coulomb and F the farad, so write °C or °F for a temperature"
    } else if first.has_unknown_symbol() || second.has_unknown_symbol() {
        "a symbol that is not known is a dimension of its own, so check its spelling and case"
    } else {
        "check the equation and the units, and give each coefficient its own, as in `2.5 [mV/K]`"
    }
}
