//! How a unit that follows from an equation is written.

use super::dimension::POWER_ROUNDING;
use super::symbols::{Kind, PREFIXES, Symbol};
use super::{Term, Unit, is_close};
use crate::quantity::rounding::up_to;
use std::fmt;

/// The units that replace a product of their dimension. The hertz is not one of them, since a
/// rate need not be a frequency.
const NAMED: [&str; 15] = [
    "m", "s", "A", "N", "Pa", "J", "W", "C", "V", "F", "Ω", "S", "Wb", "T", "H",
];

impl Unit {
    /// A unit of the same dimension that reads well: kΩ for V/mA, and mm for mm·K/K.
    pub fn simplified(&self) -> Self {
        if self.only_symbol().is_some() {
            return self.clone();
        }
        let merged = self.merged();
        if merged.terms.len() < 2 || merged.has_angle() || merged.is_moment() {
            return merged;
        }
        if let Some(named) = merged.named() {
            return named;
        }
        let base = self.in_base_units();
        if base.terms.len() < merged.terms.len() {
            base
        } else {
            merged
        }
    }

    /// As UDUNITS spells it, and the CF conventions with it: `W m-2 sr-1`.
    pub fn for_netcdf(&self) -> String {
        let spelt = |term: &Term| {
            let symbol = match term.symbol.text.as_str() {
                "°" => "degree".into(),
                text => text
                    .replace('°', "deg")
                    .replace('µ', "u")
                    .replace('Ω', "ohm"),
            };
            match up_to(term.power, 12).replace('−', "-").as_str() {
                "1" => symbol,
                power if term.power.fract() == 0.0 => format!("{symbol}{power}"),
                power => format!("{symbol}^{power}"),
            }
        };
        self.terms.iter().map(spelt).collect::<Vec<_>>().join(" ")
    }

    /// With one symbol for each dimension, and without ratios.
    fn merged(&self) -> Self {
        let mut terms: Vec<Term> = Vec::new();
        let is_kept =
            |term: &&Term| term.symbol.kind == Kind::Angle || !term.symbol.dimension.is_one();
        for term in self.terms.iter().filter(is_kept) {
            let is_solid = |term: &Term| term.symbol.text.ends_with("sr");
            let is_like = |known: &&mut Term| {
                known.symbol.dimension == term.symbol.dimension && is_solid(known) == is_solid(term)
            };
            match terms.iter_mut().find(is_like) {
                Some(known) => known.power += term.power,
                None => terms.push(term.clone()),
            }
        }
        terms.retain(|term| term.power.abs() > POWER_ROUNDING);
        Self { terms }
    }

    /// Whether it is a force times a length, which may be a torque and is then not written in J.
    fn is_moment(&self) -> bool {
        let holds = |unit: &str| {
            let dimension = Symbol::named(unit).dimension;
            self.power_of(|symbol| symbol.dimension == dimension) == 1.0
        };
        self.terms.len() == 2 && holds("N") && holds("m")
    }

    /// The named unit of its dimension, with the prefix that gives the same size if one does.
    fn named(&self) -> Option<Self> {
        let dimension = self.dimension();
        let mut symbols = NAMED.into_iter().map(Symbol::named);
        let symbol = symbols.find(|symbol| symbol.dimension == dimension)?;
        if symbol.text == "J" && self.terms.iter().any(|term| term.symbol.text == "h") {
            return Some(self.clone());
        }
        let mut prefixes = PREFIXES.iter();
        let prefix = prefixes.find(|prefix| is_close(prefix.factor, self.scale()));
        let prefix = prefix.map_or("", |prefix| prefix.symbol);
        Some(Self::parse(&format!("{prefix}{}", symbol.text)))
    }

    fn in_base_units(&self) -> Self {
        let term = |(base, power)| Term {
            symbol: Symbol::named(base),
            power,
        };
        let terms = self.dimension().powers().into_iter().map(term).collect();
        Self { terms }
    }
}

fn raised(term: &Term) -> String {
    let text = &term.symbol.text;
    match up_to(term.power.abs(), 12).as_str() {
        "1" => text.clone(),
        "2" => format!("{text}²"),
        "3" => format!("{text}³"),
        "4" => format!("{text}⁴"),
        power => format!("{text}^{power}"),
    }
}

/// As in `J/(kg·K)`. The unit one is empty.
impl fmt::Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let side = |sign: f64| {
            let terms = self.terms.iter().filter(|term| term.power * sign > 0.0);
            terms.map(raised).collect::<Vec<_>>()
        };
        let mut above = side(1.0).join("·");
        let below = side(-1.0);
        if above.is_empty() && !below.is_empty() {
            above.push('1');
        }
        match &below[..] {
            [] => formatter.write_str(&above),
            [only] => write!(formatter, "{above}/{only}"),
            several => write!(formatter, "{above}/({})", several.join("·")),
        }
    }
}
