//! What is known of the unit of a part of an equation.

use crate::error::{error, excerpt};
use crate::model::equations::functions::Binary;
use crate::model::equations::parse::Item;
use crate::quantity::Input;
use crate::quantity::rounding::number;
use crate::quantity::unit::{Unit, is_close};
use crate::{Error, Result};

/// In kelvins. An estimate of at least this is taken for a temperature and not for a correction.
const LEAST_THERMODYNAMIC: f64 = 100.0;
/// Weights that cancel leave less than this.
const WEIGHT_ROUNDING: f64 = 1e-9;

/// Where an operand has its unit from.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Origin {
    /// No unit is stated for anything in it.
    #[default]
    Bare,
    /// It holds the result of a step whose unit is not known, and no other unit.
    Unknown,
    /// One unit, written like this.
    Stated(String),
    Derived,
    /// A multiple of a logarithm, which may be a level in dB.
    Logarithm,
}

/// What an operand is, if it holds a temperature.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Temperature {
    /// In K, with nothing to show whether it is a difference; or no temperature at all.
    #[default]
    Plain,
    Thermodynamic,
    /// It holds a Celsius temperature that was made thermodynamic.
    MadeThermodynamic,
    Difference,
    /// In K, and as likely a difference as a temperature.
    Doubtful,
    /// In °C through a coefficient, so a Celsius temperature or a difference.
    ThroughCoefficient,
    /// A sum of quantities in °C, or in °F.
    Celsius(CelsiusSum),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CelsiusSum {
    /// How often it holds the zero of the scale: 1 for a temperature, 0 for a difference.
    pub weight: f64,
    pub terms: usize,
    pub has_subtraction: bool,
    /// Whether its number means the same if some of its terms are corrections.
    pub is_plain: bool,
}

impl CelsiusSum {
    pub const ONE: Self = Self {
        weight: 1.0,
        terms: 1,
        has_subtraction: false,
        is_plain: true,
    };

    pub fn is_difference(self) -> bool {
        self.weight.abs() < WEIGHT_ROUNDING
    }

    pub fn is_temperature(self) -> bool {
        is_close(self.weight, 1.0)
    }

    /// Whether its zero is known: it is one temperature, a mean or a difference.
    pub fn is_clear(self) -> bool {
        let is_mean = self.is_temperature() && !self.has_subtraction;
        self.terms == 1 || self.is_difference() || is_mean
    }
}

/// A Celsius temperature in a product, until the other factors show how it is meant.
#[derive(Debug, Clone)]
pub struct CelsiusFactor {
    pub operand: Operand,
    pub power: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Operand {
    /// The last of its items in the equation.
    pub end: usize,
    pub wording: Wording,
    /// Without the units of `pending`.
    pub unit: Unit,
    pub origin: Origin,
    pub temperature: Temperature,
    pub pending: Vec<CelsiusFactor>,
    /// Its value, if it is written as a number.
    pub constant: Option<f64>,
    pub holds_pi: bool,
    /// Whether a factor of it is an input or an unknown in K that may count from absolute zero.
    pub may_be_thermodynamic: bool,
}

impl Operand {
    pub fn number(value: f64) -> Self {
        Self {
            constant: Some(value),
            ..Self::default()
        }
    }

    pub fn of_input(input: &Input) -> Self {
        let operand = Self::number(input.value).labelled(&input.unit);
        Self {
            constant: None,
            may_be_thermodynamic: operand.temperature == Temperature::Thermodynamic,
            ..operand
        }
    }

    /// The unknown of an implicit equation, which has no estimate to show what kind it is.
    pub fn of_unknown(unit: &str) -> Self {
        let operand = Self::default().labelled(unit);
        let is_temperature = operand.unit.dimension().is_temperature();
        Self {
            may_be_thermodynamic: is_temperature && operand.temperature == Temperature::Plain,
            ..operand
        }
    }

    /// The same number in the unit `text`.
    pub fn labelled(self, text: &str) -> Self {
        if text.trim().is_empty() {
            return self;
        }
        let unit = Unit::parse(text);
        let kelvins = self.constant.unwrap_or(0.0) * unit.scale();
        let temperature = if unit.zero().is_some() {
            Temperature::Celsius(CelsiusSum::ONE)
        } else if unit.is_difference() {
            Temperature::Difference
        } else if unit.dimension().is_temperature() && kelvins >= LEAST_THERMODYNAMIC {
            Temperature::Thermodynamic
        } else {
            Temperature::Plain
        };
        Self {
            unit,
            origin: Origin::Stated(text.into()),
            temperature,
            ..self
        }
    }

    /// The result of a function of it, in `unit`.
    pub fn giving(&self, unit: &str) -> Self {
        let origin = match self.origin {
            Origin::Bare | Origin::Unknown if unit.is_empty() => self.origin.clone(),
            _ => Origin::Derived,
        };
        Self {
            unit: Unit::parse(unit),
            origin,
            ..Self::default()
        }
    }

    pub fn negated(mut self) -> Self {
        self.constant = self.constant.map(|value| -value);
        if let Temperature::Celsius(sum) = &mut self.temperature {
            sum.weight = -sum.weight;
        }
        self
    }

    /// With a difference of Celsius temperatures as just that, whatever is done with it next.
    pub fn closed(self) -> Self {
        if !self.celsius().is_some_and(CelsiusSum::is_difference) {
            return self;
        }
        let unit = self.unit.of_difference();
        Self {
            origin: Origin::Stated(unit.to_string()),
            unit,
            temperature: Temperature::Difference,
            ..self
        }
    }

    /// Its value, if it is a number without a unit.
    pub fn pure_number(&self) -> Option<f64> {
        self.constant.filter(|_| self.origin == Origin::Bare)
    }

    pub fn has_no_unit(&self) -> bool {
        matches!(self.origin, Origin::Bare | Origin::Unknown)
    }

    pub fn celsius(&self) -> Option<CelsiusSum> {
        match self.temperature {
            Temperature::Celsius(sum) => Some(sum),
            _ => None,
        }
    }

    /// How many of its degrees its number lies below the thermodynamic one.
    pub fn offset(&self) -> Result<f64> {
        match self.celsius().zip(self.unit.zero()) {
            Some((sum, zero)) if sum.is_clear() => Ok(sum.weight * zero),
            Some(_) => Err(self.ambiguous(&format!(
                "each of its terms in {} may be a temperature or a correction; state \
                 corrections in K or Δ{0}",
                self.unit
            ))),
            None => Ok(0.0),
        }
    }

    pub fn ambiguous(&self, why: &str) -> Error {
        error!("{} is ambiguous: {why}", self.quoted())
    }

    pub fn quoted(&self) -> String {
        format!("`{}`", self.wording.text)
    }

    /// As in "`a` is in mm".
    pub fn described(&self) -> String {
        let quoted = self.quoted();
        match &self.origin {
            Origin::Stated(text) => format!("{quoted} is in {}", excerpt(text)),
            _ if self.has_no_unit() => format!("{quoted} has no unit"),
            _ if self.unit.dimension().is_one() => format!("{quoted} is a pure number"),
            _ => format!("{quoted} is in {}", self.unit.simplified()),
        }
    }
}

/// The origin of what is computed from both.
pub fn joint_origin(left: &Operand, right: &Operand) -> Origin {
    let either = |origin: Origin| left.origin == origin || right.origin == origin;
    if left.has_no_unit() && right.has_no_unit() {
        return if either(Origin::Unknown) {
            Origin::Unknown
        } else {
            Origin::Bare
        };
    }
    if either(Origin::Logarithm) && left.unit.is_one() && right.unit.is_one() {
        Origin::Logarithm
    } else {
        Origin::Derived
    }
}

/// How tightly an operator binds, the loosest first.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
enum Binding {
    Comparison,
    Sum,
    Product,
    Power,
    #[default]
    Whole,
}

/// An operand as a message quotes it.
#[derive(Debug, Clone, Default)]
pub struct Wording {
    pub text: String,
    binding: Binding,
}

impl Wording {
    pub fn of(item: &Item, operands: &[Operand]) -> Self {
        let joined = |binding: Binding, separator: &str| {
            let part = |(place, operand): (usize, &Operand)| {
                let own = &operand.wording;
                let is_loose = own.binding < binding || (place > 0 && own.binding == binding);
                if is_loose && binding != Binding::Comparison {
                    format!("({})", own.text)
                } else {
                    own.text.clone()
                }
            };
            let parts: Vec<_> = operands.iter().enumerate().map(part).collect();
            parts.join(separator)
        };
        let mut binding = Binding::Whole;
        let text = match item {
            Item::Number(value) => number(*value),
            Item::Name(text) | Item::Class(text) => text.clone(),
            Item::Unit(unit) => format!("{} [{unit}]", joined(binding, "")),
            Item::Negate => format!("-{}", joined(Binding::Product, "")),
            Item::Call(name, _) => format!("{name}({})", joined(Binding::Comparison, ", ")),
            Item::Operator(operator) => {
                let (own, symbol) = spelling(*operator);
                binding = own;
                joined(binding, symbol)
            }
        };
        Self {
            text: excerpt(&text),
            binding,
        }
    }
}

fn spelling(operator: Binary) -> (Binding, &'static str) {
    match operator {
        Binary::Add => (Binding::Sum, " + "),
        Binary::Subtract => (Binding::Sum, " - "),
        Binary::Multiply => (Binding::Product, "*"),
        Binary::Divide => (Binding::Product, "/"),
        Binary::Power => (Binding::Power, "^"),
        Binary::Equal => (Binding::Comparison, " == "),
        Binary::Unequal => (Binding::Comparison, " != "),
        Binary::Less => (Binding::Comparison, " < "),
        Binary::AtMost => (Binding::Comparison, " <= "),
        Binary::Greater => (Binding::Comparison, " > "),
        _ => (Binding::Comparison, " >= "),
    }
}
