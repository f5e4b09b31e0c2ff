//! Reads a unit as people and NetCDF files spell it: `J/(kg K)`, `W m-2 sr-1`, `m·s⁻²`, `m**2`.

use super::Unit;
use super::symbols::Symbol;

/// Longer text is no product of symbols. The limit also bounds the depth of parentheses.
const LONGEST: usize = 120;

/// What is written for the unit one.
const ONE: [&str; 6] = ["", "1", "-", "none", "dimensionless", "unitless"];

/// Characters that look alike, and symbols that are written apart or run together.
const RESPELLINGS: [(&str, &str); 29] = [
    ("\u{3bc}", "µ"),
    ("\u{2126}", "Ω"),
    ("\u{212a}", "K"),
    ("\u{212b}", "Å"),
    ("∆", "Δ"),
    ("º", "°"),
    ("˚", "°"),
    ("℃", "°C"),
    ("℉", "°F"),
    ("−", "-"),
    ("**", "^"),
    ("H₂O", "H2O"),
    (" H2O", "H2O"),
    (" Hg", "Hg"),
    ("% rh", "%RH"),
    ("% RH", "%RH"),
    ("%rh", "%RH"),
    ("%rH", "%RH"),
    ("deg C", "°C"),
    ("deg F", "°F"),
    ("deg K", "K"),
    ("° C", "°C"),
    ("° F", "°F"),
    ("degrees ", "degrees_"),
    ("degree ", "degree_"),
    ("Wm-", "W m-"),
    ("Wm^-", "W m^-"),
    ("gm-", "g m-"),
    (" per ", "/"),
];

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const ON_THE_LINE: &str = "0123456789-";

/// None for text that is no product of symbols.
pub fn unit(text: &str) -> Option<Unit> {
    let text = text.trim();
    if ONE.iter().any(|one| one.eq_ignore_ascii_case(text)) {
        return Some(Unit::default());
    }
    // A time since an epoch has a zero of its own.
    if text.len() > LONGEST || text.contains(" since ") {
        return None;
    }
    let mut text = with_powers_on_the_line(text);
    for (spelling, usual) in RESPELLINGS {
        text = text.replace(spelling, usual);
    }
    let mut parser = Parser { rest: &text };
    let unit = parser.quotient()?;
    (parser.rest.is_empty() && unit.scale().is_normal()).then_some(unit)
}

fn with_powers_on_the_line(text: &str) -> String {
    let mut plain = String::new();
    let mut is_raised = false;
    for c in text.chars() {
        let place = SUPERSCRIPTS.chars().position(|raised| raised == c);
        if place.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = place.is_some();
        plain.push(place.and_then(|i| ON_THE_LINE.chars().nth(i)).unwrap_or(c));
    }
    plain
}

fn is_in_symbol(c: char) -> bool {
    c.is_alphabetic() || "°%‰_′″".contains(c)
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn take(&mut self, characters: &[char]) -> bool {
        let after = self.rest.trim_start().strip_prefix(characters);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn take_bytes(&mut self, count: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(count);
        self.rest = rest;
        taken
    }

    /// `/` and `*` go from left to right. A space or a dot binds tighter, so `J/kg K` is J/(kg K).
    fn quotient(&mut self) -> Option<Unit> {
        let mut unit = if self.rest.starts_with('/') {
            Unit::default()
        } else {
            self.product()?
        };
        loop {
            if self.take(&['/']) {
                unit = unit.times(&self.product()?.power(-1.0));
            } else if self.take(&['*', '×']) {
                unit = unit.times(&self.product()?);
            } else {
                return Some(unit);
            }
        }
    }

    fn product(&mut self) -> Option<Unit> {
        let mut unit = self.raised()?;
        loop {
            let is_joined = self.take(&['·', '⋅', '.']);
            self.rest = self.rest.trim_start();
            if !is_joined && !self.rest.starts_with(|c| is_in_symbol(c) || c == '(') {
                return Some(unit);
            }
            unit = unit.times(&self.raised()?);
        }
    }

    fn raised(&mut self) -> Option<Unit> {
        self.rest = self.rest.trim_start();
        if self.take(&['√']) {
            return Some(self.base()?.power(0.5));
        }
        let base = self.base()?;
        if self.take(&['^']) {
            return Some(base.power(self.exponent()?));
        }
        // UDUNITS writes a whole power directly after its symbol.
        let sign = usize::from(self.rest.starts_with('-'));
        let digits = self.rest[sign..].bytes().take_while(u8::is_ascii_digit);
        match digits.count() {
            0 => Some(base),
            count => Some(base.power(self.take_bytes(sign + count).parse().ok()?)),
        }
    }

    fn base(&mut self) -> Option<Unit> {
        if self.rest.starts_with("sqrt(") {
            self.take_bytes("sqrt".len());
            return Some(self.base()?.power(0.5));
        }
        if self.take(&['(']) {
            let inner = self.quotient()?;
            return self.take(&[')']).then_some(inner);
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            let number = self.number()?;
            let symbol = Symbol::number(&number.to_string(), number);
            return Some(if number == 1.0 {
                Unit::default()
            } else {
                Unit::of(symbol)
            });
        }
        let mut length = self.rest.find(|c| !is_in_symbol(c));
        if let Some(end) = &mut length
            && self.rest[..*end].ends_with('H')
            && self.rest[*end..].starts_with("2O")
        {
            *end += "2O".len();
        }
        let text = self.take_bytes(length.unwrap_or(self.rest.len()));
        (!text.is_empty()).then(|| Unit::of(Symbol::named(text)))
    }

    /// `2`, `-0.5`, `(1/2)` or `{-1}`.
    fn exponent(&mut self) -> Option<f64> {
        if !self.take(&['(', '{']) {
            return self.number();
        }
        let mut exponent = self.number()?;
        if self.take(&['/']) {
            exponent /= self.number()?;
        }
        self.take(&[')', '}']).then_some(exponent)
    }

    fn number(&mut self) -> Option<f64> {
        let (number, rest) = leading_number(self.rest)?;
        self.rest = rest;
        Some(number)
    }
}

/// The number at the start of `text`, and what follows it.
pub fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let is_numeric = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
    let longest = text.find(|c| !is_numeric(c)).unwrap_or(text.len());
    let ending_at = |end: usize| {
        let number: f64 = text[..end].parse().ok()?;
        Some((number, &text[end..]))
    };
    let found = (1..=longest.min(LONGEST)).rev().find_map(ending_at);
    found.filter(|(number, _)| number.is_finite())
}
