//! Products and powers, and how a Celsius temperature in one is meant.

use super::Checker;
use super::operand::{CelsiusFactor, Operand, Origin, Temperature, joint_origin};
use crate::Result;
use crate::error::bail;
use crate::quantity::unit::{Unit, is_close};

impl Checker<'_> {
    /// `power` is that of the right operand: −1 for a division.
    pub(super) fn product(&mut self, left: Operand, right: Operand, power: f64) -> Result<Operand> {
        let numbers = [&left, &right].map(Operand::pure_number);
        self.multipliers.extend(numbers.into_iter().flatten());
        if let Some(multiple) = multiple_of_degrees(&left, &right, power) {
            return Ok(multiple);
        }
        let left = self.as_factor(left);
        // `t/1 [°C]` is the number of degrees.
        let is_one_degree = power < 0.0 && right.constant == Some(1.0) && right.celsius().is_some();
        let right = if is_one_degree {
            right.giving(&right.unit.to_string())
        } else {
            self.as_factor(right)
        };
        let right = raised(right, power);
        for (one, other) in [(&left, &right), (&right, &left)] {
            let is_per_degree = one.unit.kelvins() * other.unit.degrees() < 0.0;
            if one.temperature == Temperature::MadeThermodynamic && is_per_degree {
                return Err(one.ambiguous(
                    "it holds a temperature that was taken as thermodynamic, and its coefficient \
                     is stated per degree; write both in one product",
                ));
            }
            if one.may_be_thermodynamic && is_per_degree {
                return Err(one.ambiguous(
                    "its temperature is in K, and its coefficient is stated per degree; state the \
                     temperature on the coefficient's scale, a difference in ΔK, or the \
                     coefficient per K",
                ));
            }
        }
        let unit = left.unit.times(&right.unit);
        let may_be_thermodynamic = unit.dimension().holds_temperature()
            && (left.may_be_thermodynamic || right.may_be_thermodynamic);
        let temperature = match left.temperature {
            _ if !unit.dimension().holds_temperature() => Temperature::Plain,
            Temperature::Plain => right.temperature,
            own => own,
        };
        Ok(Operand {
            unit,
            origin: joint_origin(&left, &right),
            temperature,
            may_be_thermodynamic,
            pending: [left.pending, right.pending].concat(),
            ..Operand::default()
        })
    }

    pub(super) fn power(&mut self, base: Operand, exponent: Operand) -> Result<Operand> {
        if let Some(power) = exponent.pure_number() {
            return Ok(self.raise(base, power));
        }
        let exponent = self.exponent(exponent)?;
        let base = self.settle(base)?;
        if !base.unit.dimension().is_one() {
            bail!(
                "{}, so the dimension of its power depends on {}; write the exponent as a number, \
                 or divide by the unit first, as in `(x/1 [m])^n`",
                base.described(),
                exponent.quoted()
            );
        }
        self.scale(base.end, base.unit.scale());
        Ok(Operand {
            origin: joint_origin(&base.giving(""), &exponent.giving("")),
            ..Operand::default()
        })
    }

    pub(super) fn raise(&mut self, base: Operand, power: f64) -> Operand {
        let origin = base.giving("").origin;
        Operand {
            origin,
            ..raised(self.as_factor(base), power)
        }
    }

    /// Sets a Celsius temperature aside, until the whole product is known.
    fn as_factor(&mut self, operand: Operand) -> Operand {
        let Some(sum) = operand.celsius() else {
            return operand;
        };
        if sum.is_difference() {
            self.notes.push(format!(
                "{} is taken as a difference of temperatures",
                operand.quoted()
            ));
            return operand.closed();
        }
        Operand {
            origin: Origin::Derived,
            pending: vec![CelsiusFactor {
                operand,
                power: 1.0,
            }],
            ..Operand::default()
        }
    }

    /// Decides how the Celsius temperatures in a finished product are meant.
    pub(super) fn settle(&mut self, mut product: Operand) -> Result<Operand> {
        let factors = std::mem::take(&mut product.pending);
        let coefficient = product.unit.clone();
        let is_per_degree = |factor: &CelsiusFactor| factor.power * coefficient.degrees() < 0.0;
        let total: f64 = factors.iter().map(|factor| factor.power).sum();
        let degree = coefficient.degree();
        if let Some(degree) = degree.filter(|_| factors.iter().any(is_per_degree)) {
            let is_matched = factors.iter().all(is_per_degree)
                && total.abs() <= coefficient.degrees().abs()
                && total * coefficient.kelvins() >= 0.0;
            if !is_matched {
                return Err(product.ambiguous(&format!(
                    "only some of its temperatures have a coefficient per {degree}; state a \
                     thermodynamic one in K, or give it an equation of its own"
                )));
            }
            for CelsiusFactor { operand, .. } in &factors {
                self.change_scale(operand, &degree)?;
                self.notes.push(format!(
                    "{} is taken in {degree}, not in K, since its coefficient is per {degree}",
                    operand.quoted()
                ));
            }
            product.unit = product.unit.times(&degree.power(total));
        } else if !factors.is_empty() {
            for CelsiusFactor { operand, power } in factors {
                let absolute = self.thermodynamic(operand)?;
                product.unit = product.unit.times(&absolute.unit.power(power));
            }
            // A gain may as well be meant for the number of degrees.
            let is_gain = coefficient.is_one() && is_close(total, 1.0);
            product.temperature = if is_gain {
                Temperature::Doubtful
            } else {
                Temperature::MadeThermodynamic
            };
        }
        Ok(with_its_kind_of_temperature(product))
    }
}

fn with_its_kind_of_temperature(mut product: Operand) -> Operand {
    let dimension = product.unit.dimension();
    let is_in_degrees = dimension.is_temperature() && product.unit.degrees() > 0.0;
    if !dimension.holds_temperature() {
        product.temperature = Temperature::Plain;
    } else if is_in_degrees && product.temperature == Temperature::Plain {
        product.temperature = Temperature::ThroughCoefficient;
    }
    product
}

/// A sum in °C times or over a number, which is still one: `(t1 + t2)/2` is a temperature.
fn multiple_of_degrees(left: &Operand, right: &Operand, power: f64) -> Option<Operand> {
    let (degrees, number) = match right.pure_number() {
        Some(number) => (left, number.powf(power)),
        None => (right, left.pure_number().filter(|_| power > 0.0)?),
    };
    let mut sum = degrees.celsius()?;
    sum.weight *= number;
    sum.is_plain = false;
    Some(Operand {
        temperature: Temperature::Celsius(sum),
        constant: None,
        ..degrees.clone()
    })
}

fn raised(mut operand: Operand, power: f64) -> Operand {
    operand.unit = Unit::power(&operand.unit, power);
    operand.constant = operand.pure_number().map(|value| value.powf(power));
    for factor in &mut operand.pending {
        factor.power *= power;
    }
    // What is divided by says nothing of the kind of temperature that comes out.
    if power < 0.0 && operand.temperature != Temperature::MadeThermodynamic {
        operand.temperature = Temperature::Plain;
        operand.may_be_thermodynamic = false;
    }
    operand
}
