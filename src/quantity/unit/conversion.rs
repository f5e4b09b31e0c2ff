//! Takes a quantity's values from one stated unit into another.

use super::{Dimension, Unit};
use crate::quantity::Input;
use crate::quantity::rounding::up_to;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What `convert_units` says.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UnitPolicy {
    /// Numbers stay as they are, and a warning says where conversion would change them.
    #[default]
    Unstated,
    Convert,
    Labels,
}

impl UnitPolicy {
    pub fn of(convert_units: Option<bool>) -> Self {
        match convert_units {
            None => Self::Unstated,
            Some(true) => Self::Convert,
            Some(false) => Self::Labels,
        }
    }

    /// This policy, or `other` if it is not stated.
    pub fn or(self, other: Self) -> Self {
        if self == Self::Unstated { other } else { self }
    }
}

/// The units in which a model takes and gives its numbers. One that is not known is empty.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ModelUnits {
    pub inputs: BTreeMap<String, String>,
    pub measurand: String,
    /// The input that is the model's own standard deviation, which no zero moves.
    pub deviation: Option<String>,
    pub policy: UnitPolicy,
}

impl ModelUnits {
    pub fn of(&self, input: &str) -> &str {
        self.inputs.get(input).map_or("", String::as_str)
    }

    /// Takes the unit of each of `inputs` for which it has none.
    pub fn complete(&mut self, inputs: &[Input]) {
        for input in inputs.iter().filter(|input| !input.unit.is_empty()) {
            if self.of(&input.name).is_empty() {
                self.inputs.insert(input.name.clone(), input.unit.clone());
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conversion {
    /// What a difference or an uncertainty is multiplied by.
    pub factor: f64,
    /// How far the zeros of the two units lie above absolute zero, each in its own unit.
    zero_before: f64,
    zero_after: f64,
}

impl Conversion {
    pub const NONE: Self = Self {
        factor: 1.0,
        zero_before: 0.0,
        zero_after: 0.0,
    };

    /// Between two units of one quantity. None if no quantity can have both.
    pub fn between(from: &str, to: &str) -> Option<Self> {
        let (from, to) = as_meant(from, to);
        let factor = from.factor_to(&to)?;
        if are_of_different_kinds(&from, &to) {
            return None;
        }
        let has_zeros = !from.is_difference() && !to.is_difference() && from.zero() != to.zero();
        let zero = |unit: &Unit| unit.zero().filter(|_| has_zeros).unwrap_or(0.0);
        Some(Self {
            factor,
            zero_before: zero(&from),
            zero_after: zero(&to),
        })
    }

    /// The same for a difference or an uncertainty, which no zero moves.
    pub fn of_differences(self) -> Self {
        Self {
            factor: self.factor,
            ..Self::NONE
        }
    }

    /// As in "100 °F to 37.7778 °C".
    pub fn example(self, from: &str, to: &str) -> String {
        format!("100 {from} to {} {to}", up_to(self.apply(100.0), 6))
    }

    pub fn apply_to(self, values: &mut [f64]) {
        if self != Self::NONE {
            for value in values {
                *value = self.apply(*value);
            }
        }
    }

    pub fn apply(self, value: f64) -> f64 {
        (value + self.zero_before) * self.factor - self.zero_after
    }
}

/// Beside each other or a temperature, C and F are degrees. Beside %RH, % is %RH.
fn as_meant(first: &str, second: &str) -> (Unit, Unit) {
    let is_letter = |text: &str| matches!(text.trim(), "C" | "F");
    let meant = |text: &str, other: &str| {
        let beside = Unit::parse(other);
        let unit = Unit::parse(text);
        if is_letter(text) && (is_letter(other) || beside.dimension().is_temperature()) {
            Unit::parse(&format!("°{}", text.trim()))
        } else if unit.to_string() == "%" && beside.to_string() == "%RH" {
            beside
        } else {
            unit
        }
    };
    (meant(first, second), meant(second, first))
}

/// A mass fraction is no mole fraction, and Hz is not rad/s, although their dimensions agree.
fn are_of_different_kinds(first: &Unit, second: &Unit) -> bool {
    let fraction_of = |unit: &Unit| -> Option<Dimension> {
        let mut dimensions = unit.terms.iter().map(|term| &term.symbol.dimension);
        let found = dimensions.find(|dimension| !dimension.is_one());
        found.filter(|_| unit.is_ratio()).cloned()
    };
    let fractions = fraction_of(first).zip(fraction_of(second));
    let differ_in_angle = first.has_angle() != second.has_angle();
    differ_in_angle || fractions.is_some_and(|(first, second)| first != second)
}
