//! Sums and comparisons, whose operands are brought to one unit.

use super::Checker;
use super::operand::{CelsiusSum, Operand, Origin, Temperature, joint_origin};
use crate::error::error;
use crate::quantity::unit::{Unit, is_close};
use crate::{Error, Result};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// A number in this range, added to °C or taken from K, converts by hand.
const ICE_POINT: RangeInclusive<f64> = 273.0..=273.2;

impl Checker<'_> {
    /// `sign` is −1 for a subtraction.
    pub(super) fn sum(&mut self, left: Operand, right: Operand, sign: f64) -> Result<Operand> {
        let left = self.settle(left)?;
        let right = self.settle(right)?;
        if let Some(result) = converted_by_hand(&left, &right, sign) {
            return Ok(result);
        }
        let left = self.beside(left, &right)?;
        let right = self.beside(right, &left)?;
        if let Some(level) = sum_of_levels(&left, &right, sign) {
            return Ok(level);
        }
        let factor = factor_between(&right, &left)?;
        let result = match (left.celsius(), right.celsius()) {
            (None, None) => Operand {
                temperature: sum_without_degrees(&left, &right, sign),
                ..self.in_one_unit(left, right, factor)
            },
            (Some(_), Some(_)) => self.sum_in_degrees(left, &right, sign)?,
            _ => self.sum_of_degrees_and_kelvins(left, right, sign)?,
        };
        Ok(Operand {
            constant: None,
            may_be_thermodynamic: false,
            ..result
        })
    }

    /// For operands that are compared, or of which one is chosen.
    pub(super) fn alike(&mut self, left: Operand, right: Operand) -> Result<Operand> {
        let left = self.settle(left)?.closed();
        let right = self.settle(right)?.closed();
        let mut left = self.beside(left, &right)?;
        let mut right = self.beside(right, &left)?;
        let either = |kind| left.temperature == kind || right.temperature == kind;
        let is_relative =
            either(Temperature::Difference) || either(Temperature::ThroughCoefficient);
        if left.unit.zero() != right.unit.zero() && !is_relative {
            factor_between(&right, &left)?;
            if either(Temperature::Doubtful) {
                return Err(error!(
                    "{} beside {} is ambiguous, since one of them may be a difference; state \
                     both in K",
                    left.quoted(),
                    right.quoted()
                ));
            }
            left = self.thermodynamic(left)?;
            right = self.thermodynamic(right)?;
        }
        let factor = factor_between(&right, &left)?;
        Ok(Operand {
            constant: None,
            ..self.in_one_unit(left, right, factor)
        })
    }

    /// `factor` takes the right into the unit of the left, which is the result's unless the right
    /// is a pure number.
    fn in_one_unit(&mut self, left: Operand, right: Operand, factor: f64) -> Operand {
        let is_stated = |operand: &Operand| matches!(operand.origin, Origin::Stated(_));
        let origin = if is_stated(&left) && is_stated(&right) && factor == 1.0 {
            left.origin.clone()
        } else {
            joint_origin(&left, &right)
        };
        if right.unit.is_one() && !left.unit.has_angle() {
            self.scale(left.end, factor.recip());
            return Operand { origin, ..right };
        }
        self.scale(right.end, factor);
        Operand { origin, ..left }
    }

    /// Gives a bare number, or a logarithm, the unit of the `other` operand where that is meant.
    fn beside(&mut self, operand: Operand, other: &Operand) -> Result<Operand> {
        let adopted = |operand: Operand| Operand {
            unit: other.unit.clone(),
            origin: other.origin.clone(),
            temperature: match other.temperature {
                Temperature::Celsius(sum) if sum.is_difference() => other.temperature,
                Temperature::Celsius(_) => Temperature::Celsius(CelsiusSum::ONE),
                Temperature::Difference => Temperature::Difference,
                _ => Temperature::Plain,
            },
            ..operand
        };
        if operand.origin == Origin::Logarithm && other.unit.is_level() {
            return Ok(operand.labelled("dB"));
        }
        let unit = &other.unit;
        let is_scaled_angle = unit.has_angle() && unit.scale() != 1.0;
        let Some(value) = operand.pure_number() else {
            if operand.has_no_unit() && is_scaled_angle && unit.dimension().is_one() {
                return Err(
                    operand.ambiguous(&format!("it may be in rad or {unit}; state its unit"))
                );
            }
            return Ok(operand);
        };
        let is_stated = matches!(other.origin, Origin::Stated(_));
        if value == 0.0 && !other.has_no_unit() {
            return Ok(adopted(operand));
        }
        if unit.is_ratio() && is_stated && value != 1.0 && !is_close(unit.scale(), 1.0) {
            let text = &operand.wording.text;
            return Err(operand.ambiguous(&format!(
                "{}; write `{text} [{unit}]`, or `{text} [1]` for a pure number",
                other.described()
            )));
        }
        let is_derived_angle = unit.has_angle() && unit.dimension().is_one() && !is_stated;
        let is_over_a_turn = value.abs() > TAU && !operand.holds_pi;
        if is_derived_angle && !is_scaled_angle && is_over_a_turn {
            let text = &operand.wording.text;
            return Err(operand.ambiguous(&format!(
                "{} is in rad; write `{text} [°]` or `{text} [rad]`, and convert nothing by hand",
                other.quoted()
            )));
        }
        let is_pure = unit.dimension().is_one() && (!is_scaled_angle || operand.holds_pi);
        if is_pure || !(is_stated || is_scaled_angle || other.celsius().is_some()) {
            return Ok(operand);
        }
        self.notes
            .push(format!("{} is taken in {unit}", operand.quoted()));
        Ok(adopted(operand))
    }

    fn sum_in_degrees(&mut self, left: Operand, right: &Operand, sign: f64) -> Result<Operand> {
        let first = left.celsius().unwrap_or(CelsiusSum::ONE);
        let second = right.celsius().unwrap_or(CelsiusSum::ONE);
        if left.unit.zero() != right.unit.zero() {
            if sign > 0.0 && !first.is_difference() && !second.is_difference() {
                return Err(right.ambiguous(&format!(
                    "it may be a temperature or a correction; state a correction in K or Δ{}",
                    right.unit
                )));
            }
            self.change_scale(right, &left.unit)?;
        }
        let sum = CelsiusSum {
            weight: first.weight + sign * second.weight,
            terms: first.terms + second.terms,
            has_subtraction: first.has_subtraction || second.has_subtraction || sign < 0.0,
            is_plain: first.is_plain && second.is_plain,
        };
        Ok(Operand {
            temperature: Temperature::Celsius(sum),
            ..left
        })
    }

    /// One operand is in °C or °F, and the other is not.
    fn sum_of_degrees_and_kelvins(
        &mut self,
        left: Operand,
        right: Operand,
        sign: f64,
    ) -> Result<Operand> {
        let is_celsius_first = left.celsius().is_some();
        let (celsius, kelvins) = if is_celsius_first {
            (left, right)
        } else {
            (right, left)
        };
        let mut sum = celsius.celsius().unwrap_or(CelsiusSum::ONE);
        let is_correction = matches!(
            kelvins.temperature,
            Temperature::Plain | Temperature::Difference | Temperature::ThroughCoefficient
        );
        if is_correction {
            self.scale(kelvins.end, factor_between(&kelvins, &celsius)?);
            if sign < 0.0 && !is_celsius_first {
                sum.weight = -sum.weight;
                sum.is_plain = false;
            }
            let temperature = Temperature::Celsius(sum);
            return Ok(Operand {
                temperature,
                ..celsius
            });
        }
        if sign > 0.0 && !sum.is_difference() {
            return Err(error!(
                "the sum of {} and {} is ambiguous, since each may be a temperature; state a \
                 difference in ΔK, and leave the conversion from {} out",
                celsius.quoted(),
                kelvins.quoted(),
                celsius.unit
            ));
        }
        let temperature = if sum.is_difference() {
            kelvins.temperature
        } else {
            Temperature::Doubtful
        };
        let absolute = self.thermodynamic(celsius.closed())?;
        self.scale(absolute.end, factor_between(&absolute, &kelvins)?);
        Ok(Operand {
            temperature,
            ..kelvins
        })
    }

    /// Takes a sum in °C into °F, or the reverse.
    pub(super) fn change_scale(&mut self, operand: &Operand, to: &Unit) -> Result<()> {
        if operand.unit.zero() == to.zero() {
            return Ok(());
        }
        let weight = operand.celsius().map_or(1.0, |sum| sum.weight);
        self.shift(operand.end, operand.offset()?);
        self.scale(operand.end, operand.unit.scale() / to.scale());
        self.shift(operand.end, -weight * to.zero().unwrap_or(0.0));
        Ok(())
    }

    /// Counts a Celsius or Fahrenheit temperature from absolute zero. Any other operand stays.
    pub(super) fn thermodynamic(&mut self, operand: Operand) -> Result<Operand> {
        if operand.celsius().is_none() {
            return Ok(operand);
        }
        self.shift(operand.end, operand.offset()?);
        self.scale(operand.end, operand.unit.scale());
        self.notes.push(format!(
            "{} is taken as a thermodynamic temperature, in K",
            operand.quoted()
        ));
        Ok(Operand {
            unit: Unit::parse("K"),
            origin: Origin::Derived,
            temperature: Temperature::MadeThermodynamic,
            ..operand
        })
    }
}

/// The result of `t + 273.15` for t in °C, and of `T - 273.15` for T in K.
fn converted_by_hand(left: &Operand, right: &Operand, sign: f64) -> Option<Operand> {
    let is_ice_point = |operand: &Operand| {
        operand
            .pure_number()
            .is_some_and(|n| ICE_POINT.contains(&n))
    };
    let other = match (is_ice_point(left), is_ice_point(right)) {
        (false, true) => left,
        (true, false) if sign > 0.0 => right,
        _ => return None,
    };
    if other.unit.factor_to(&Unit::parse("K")) != Some(1.0) {
        return None;
    }
    let is_in_degrees = other.unit.degrees() > 0.0;
    if sign > 0.0 && is_in_degrees {
        return Some(Operand {
            temperature: Temperature::Thermodynamic,
            ..Operand::default().labelled("K")
        });
    }
    (sign < 0.0 && !is_in_degrees).then(|| Operand::default().labelled("°C"))
}

/// A gain in dB moves a level such as dBm, and two levels differ by dB.
fn sum_of_levels(left: &Operand, right: &Operand, sign: f64) -> Option<Operand> {
    let first = left.unit.to_string();
    let second = right.unit.to_string();
    let is_in_decibels =
        |operand: &Operand, text: &str| operand.unit.is_level() && text.starts_with("dB");
    if !is_in_decibels(left, &first) || !is_in_decibels(right, &second) {
        return None;
    }
    let unit = match (first.as_str(), second.as_str()) {
        (level, "dB") | ("dB", level) => level,
        _ if first == second && sign < 0.0 => "dB",
        _ => return None,
    };
    Some(Operand::default().labelled(unit))
}

fn sum_without_degrees(left: &Operand, right: &Operand, sign: f64) -> Temperature {
    if left.unit.dimension().is_temperature() {
        sum_in_kelvins(left.temperature, right.temperature, sign)
    } else if left.temperature == Temperature::Plain {
        right.temperature
    } else {
        left.temperature
    }
}

fn sum_in_kelvins(left: Temperature, right: Temperature, sign: f64) -> Temperature {
    use Temperature::*;
    let is_absolute = |one| matches!(one, Thermodynamic | MadeThermodynamic);
    match (left, right) {
        (Doubtful, _) | (_, Doubtful) => Doubtful,
        _ if is_absolute(left) && is_absolute(right) && sign < 0.0 => Difference,
        _ if is_absolute(left) => left,
        _ if is_absolute(right) && sign > 0.0 => right,
        (Difference, Difference) => Difference,
        (ThroughCoefficient, _) | (_, ThroughCoefficient) => ThroughCoefficient,
        (Plain, Plain) if sign > 0.0 => Plain,
        _ => Doubtful,
    }
}

fn factor_between(from: &Operand, to: &Operand) -> Result<f64> {
    let factor = from.unit.factor_to(&to.unit);
    factor.ok_or_else(|| clash(to, from))
}

fn clash(left: &Operand, right: &Operand) -> Error {
    let remedy = if left.has_no_unit() || right.has_no_unit() {
        "give each input its `unit`, and write a number with its own, as in `5 [mm]`"
    } else {
        super::delivery::remedy(&left.unit, &right.unit)
    };
    error!(
        "the dimensions differ: {}, and {}; {remedy}",
        left.described(),
        right.described()
    )
}
