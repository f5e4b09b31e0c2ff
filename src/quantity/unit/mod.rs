//! Units of measurement: reading them, their algebra, and conversion between them.

mod conversion;
mod dimension;
mod naming;
mod parse;
mod symbols;

pub use conversion::{Conversion, ModelUnits, UnitPolicy};
pub use dimension::Dimension;
pub use parse::leading_number;

use symbols::{Kind, Symbol};

/// Two powers or two scales that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 1e-12;

pub fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs())
}

/// A product of powers of symbols. The default is the unit one.
#[derive(Debug, Clone, Default)]
pub struct Unit {
    terms: Vec<Term>,
}

#[derive(Debug, Clone)]
struct Term {
    symbol: Symbol,
    power: f64,
}

impl Unit {
    /// Any text is a unit: a symbol that is not known is a dimension of its own.
    pub fn parse(text: &str) -> Self {
        parse::unit(text).unwrap_or_else(|| Self::of(Symbol::own(text.trim())))
    }

    fn of(symbol: Symbol) -> Self {
        let terms = vec![Term { symbol, power: 1.0 }];
        Self { terms }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        for term in &other.terms {
            // Above and below the line stay apart, so that mol/mol is still known as a fraction.
            let is_like = |known: &&mut Term| {
                known.symbol.text == term.symbol.text && known.power * term.power > 0.0
            };
            match terms.iter_mut().find(is_like) {
                Some(known) => known.power += term.power,
                None => terms.push(term.clone()),
            }
        }
        Self { terms }
    }

    pub fn power(&self, exponent: f64) -> Self {
        let mut terms = self.terms.clone();
        for term in &mut terms {
            term.power *= exponent;
        }
        terms.retain(|term| term.power != 0.0);
        Self { terms }
    }

    /// Its size in the coherent SI unit of its dimension.
    pub fn scale(&self) -> f64 {
        let scale = |term: &Term| term.symbol.scale.powf(term.power);
        self.terms.iter().map(scale).product()
    }

    pub fn dimension(&self) -> Dimension {
        let add = |sum: Dimension, term: &Term| sum.with(&term.symbol.dimension, term.power);
        self.terms.iter().fold(Dimension::default(), add)
    }

    /// What a difference in this unit is multiplied by to be in `other`, if their dimensions agree.
    pub fn factor_to(&self, other: &Self) -> Option<f64> {
        let factor = without_rounding(self.scale() / other.scale());
        (self.dimension() == other.dimension() && factor.is_normal()).then_some(factor)
    }

    /// Whether it has no symbol at all.
    pub fn is_one(&self) -> bool {
        self.terms.is_empty()
    }

    /// For °C and °F alone: how many of its degrees its zero lies above absolute zero.
    pub fn zero(&self) -> Option<f64> {
        match self.only_symbol()?.kind {
            Kind::Degree { zero } => Some(zero),
            _ => None,
        }
    }

    /// Whether it is written as a difference of temperatures, as Δ°C is.
    pub fn is_difference(&self) -> bool {
        self.only_symbol()
            .is_some_and(|symbol| symbol.kind == Kind::Difference)
    }

    /// The unit of a difference of two values: K for °C, and Δ°F for °F.
    pub fn of_difference(&self) -> Self {
        match self.zero() {
            None => self.clone(),
            Some(_) if self.scale() == 1.0 => Self::parse("K"),
            Some(_) => Self::parse("Δ°F"),
        }
    }

    /// The power to which it holds °C or °F.
    pub fn degrees(&self) -> f64 {
        self.power_of(|symbol| matches!(symbol.kind, Kind::Degree { .. }))
    }

    /// Its first symbol that is °C or °F.
    pub fn degree(&self) -> Option<Self> {
        let symbols = self.terms.iter().map(|term| Self::of(term.symbol.clone()));
        symbols.into_iter().find(|unit| unit.zero().is_some())
    }

    /// The power to which it holds the kelvin, or another unit that counts from absolute zero.
    pub fn kelvins(&self) -> f64 {
        self.power_of(|symbol| symbol.kind == Kind::Plain && symbol.dimension.is_temperature())
    }

    pub fn has_angle(&self) -> bool {
        self.power_of(|symbol| symbol.kind == Kind::Angle) != 0.0
    }

    /// Whether it is a ratio such as %, µmol/mol or mV/V.
    pub fn is_ratio(&self) -> bool {
        !self.is_one() && self.dimension().is_one() && !self.has_angle()
    }

    /// Whether it is a logarithmic level, such as dB or dBm.
    pub fn is_level(&self) -> bool {
        self.only_symbol()
            .is_some_and(|symbol| symbol.kind == Kind::Level)
    }

    pub fn has_unknown_symbol(&self) -> bool {
        self.terms
            .iter()
            .any(|term| term.symbol.kind == Kind::Unknown)
    }

    fn only_symbol(&self) -> Option<&Symbol> {
        match &self.terms[..] {
            [term] if term.power == 1.0 => Some(&term.symbol),
            _ => None,
        }
    }

    fn power_of(&self, counts: impl Fn(&Symbol) -> bool) -> f64 {
        let counted = self.terms.iter().filter(|term| counts(&term.symbol));
        counted.map(|term| term.power).sum()
    }
}

/// A factor such as 999.9999999999999 is the short decimal next to it.
fn without_rounding(factor: f64) -> f64 {
    let short: f64 = format!("{factor:.11e}").parse().unwrap_or(factor);
    let is_rounding = (short - factor).abs() <= 16.0 * f64::EPSILON * factor.abs();
    if is_rounding { short } else { factor }
}

#[cfg(test)]
mod tests;
