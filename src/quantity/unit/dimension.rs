//! The dimension of a quantity (VIM 1.7).

use std::collections::BTreeMap;

/// The SI's base units, in the order in which a product of them is written.
pub const BASE_UNITS: [&str; 7] = ["kg", "m", "s", "A", "K", "mol", "cd"];

/// Powers that differ by less are equal: three times a third is one.
pub const POWER_ROUNDING: f64 = 1e-9;

/// The power of each base unit, and of each symbol that is a dimension of its own.
#[derive(Debug, Clone, Default)]
pub struct Dimension(BTreeMap<String, f64>);

impl Dimension {
    pub(super) fn base(symbol: &str) -> Self {
        Self(BTreeMap::from([(symbol.into(), 1.0)]))
    }

    /// Multiplied by `other` to the `power`.
    pub(super) fn with(mut self, other: &Self, power: f64) -> Self {
        for (base, own) in &other.0 {
            *self.0.entry(base.clone()).or_default() += own * power;
        }
        self.0.retain(|_, power| power.abs() > POWER_ROUNDING);
        self
    }

    pub fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_temperature(&self) -> bool {
        *self == Self::base("K")
    }

    pub fn holds_temperature(&self) -> bool {
        self.0.contains_key("K")
    }

    /// Each base with its power, the SI's first.
    pub(super) fn powers(&self) -> Vec<(&str, f64)> {
        let named = self.0.iter().map(|(base, &power)| (base.as_str(), power));
        let mut powers: Vec<_> = named.collect();
        let place = |base: &str| BASE_UNITS.iter().position(|known| *known == base);
        powers.sort_by_key(|&(base, _)| place(base).unwrap_or(BASE_UNITS.len()));
        powers
    }
}

impl PartialEq for Dimension {
    fn eq(&self, other: &Self) -> bool {
        self.clone().with(other, -1.0).is_one()
    }
}
