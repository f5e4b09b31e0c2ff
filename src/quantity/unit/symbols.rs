//! The symbols that are known. Their factors are those of the SI Brochure and NIST SP 811.

use super::Dimension;
use std::f64::consts::PI;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    /// A plane or solid angle, which is of dimension one.
    Angle,
    /// °C or °F, whose zero lies this many of its degrees above absolute zero.
    Degree {
        zero: f64,
    },
    /// A difference of temperatures.
    Difference,
    /// A logarithmic level.
    Level,
    Unknown,
}

#[derive(Debug, Clone)]
pub struct Symbol {
    pub text: String,
    /// Its size in the coherent SI unit.
    pub scale: f64,
    pub dimension: Dimension,
    pub kind: Kind,
}

pub struct Prefix {
    pub symbol: &'static str,
    name: &'static str,
    pub factor: f64,
}

const fn prefix(symbol: &'static str, name: &'static str, factor: f64) -> Prefix {
    Prefix {
        symbol,
        name,
        factor,
    }
}

pub const PREFIXES: [Prefix; 19] = [
    prefix("E", "exa", 1e18),
    prefix("P", "peta", 1e15),
    prefix("T", "tera", 1e12),
    prefix("G", "giga", 1e9),
    prefix("M", "mega", 1e6),
    prefix("k", "kilo", 1e3),
    prefix("h", "hecto", 1e2),
    prefix("da", "deca", 1e1),
    prefix("d", "deci", 1e-1),
    prefix("c", "centi", 1e-2),
    prefix("m", "milli", 1e-3),
    prefix("µ", "micro", 1e-6),
    prefix("u", "micro", 1e-6),
    prefix("n", "nano", 1e-9),
    prefix("p", "pico", 1e-12),
    prefix("f", "femto", 1e-15),
    prefix("a", "atto", 1e-18),
    prefix("z", "zepto", 1e-21),
    prefix("y", "yocto", 1e-24),
];

struct Definition {
    /// Case matters in these. The first is the one that is written.
    symbols: &'static str,
    /// These may have any case, and a plural in s.
    names: &'static str,
    scale: f64,
    /// The powers of the base units, as in `kg m2 s-2`.
    base: &'static str,
    kind: Kind,
}

const fn unit(
    symbols: &'static str,
    names: &'static str,
    scale: f64,
    base: &'static str,
) -> Definition {
    Definition {
        symbols,
        names,
        scale,
        base,
        kind: Kind::Plain,
    }
}

impl Definition {
    const fn being(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }
}

const FORCE: &str = "kg m s-2";
const PRESSURE: &str = "kg m-1 s-2";
const ENERGY: &str = "kg m2 s-2";
const POWER: &str = "kg m2 s-3";

const INCH: f64 = 0.0254;
const POUND: f64 = 0.453_592_37;
/// The standard acceleration of free fall, in m/s².
const GRAVITY: f64 = 9.806_65;
/// The conventional pressures of a metre of mercury and of water, in Pa.
const MERCURY: f64 = 13_595.1 * GRAVITY;
const WATER: f64 = 1000.0 * GRAVITY;
const PSI: f64 = POUND * GRAVITY / (INCH * INCH);
const DAY: f64 = 86_400.0;
const DEGREE: f64 = PI / 180.0;
const FAHRENHEIT: f64 = 5.0 / 9.0;

#[rustfmt::skip]
const WITH_PREFIXES: &[Definition] = &[
    unit("m", "metre meter", 1.0, "m"),
    unit("g", "gram gramme", 1e-3, "kg"),
    unit("s sec", "second", 1.0, "s"),
    unit("A", "ampere amp", 1.0, "A"),
    unit("K", "kelvin degK °K degreeK degreesK", 1.0, "K"),
    unit("mol", "mole", 1.0, "mol"),
    unit("cd", "candela", 1.0, "cd"),
    unit("rad", "radian", 1.0, "").being(Kind::Angle),
    unit("sr", "steradian", 1.0, "").being(Kind::Angle),
    unit("Hz", "hertz", 1.0, "s-1"),
    unit("N", "newton", 1.0, FORCE),
    unit("Pa", "pascal", 1.0, PRESSURE),
    unit("J", "joule", 1.0, ENERGY),
    unit("W", "watt", 1.0, POWER),
    unit("C", "coulomb", 1.0, "s A"),
    unit("V", "volt", 1.0, "kg m2 s-3 A-1"),
    unit("F", "farad", 1.0, "kg-1 m-2 s4 A2"),
    unit("Ω ohm Ohm", "ohm", 1.0, "kg m2 s-3 A-2"),
    unit("S", "siemens", 1.0, "kg-1 m-2 s3 A2"),
    unit("Wb", "weber", 1.0, "kg m2 s-2 A-1"),
    unit("T", "tesla", 1.0, "kg s-2 A-1"),
    unit("H", "henry", 1.0, "kg m2 s-2 A-2"),
    unit("lm", "lumen", 1.0, "cd"),
    unit("lx", "lux", 1.0, "cd m-2"),
    unit("Bq", "becquerel", 1.0, "s-1"),
    unit("Gy", "gray", 1.0, "m2 s-2"),
    unit("Sv", "sievert", 1.0, "m2 s-2"),
    unit("kat", "katal", 1.0, "mol s-1"),
    unit("L l", "litre liter", 1e-3, "m3"),
    unit("bar", "bar", 1e5, PRESSURE),
    unit("Torr", "torr", 101_325.0 / 760.0, PRESSURE),
    unit("mHg", "", MERCURY, PRESSURE),
    unit("mH2O", "", WATER, PRESSURE),
    unit("Wh", "", 3600.0, ENERGY),
    unit("Ah", "", 3600.0, "s A"),
    unit("VA", "", 1.0, POWER),
    unit("Nm", "", 1.0, ENERGY),
    unit("eV", "electronvolt", 1.602_176_634e-19, ENERGY),
    unit("Da", "dalton", 1.660_539_068_92e-27, "kg"),
    unit("gf", "", 1e-3 * GRAVITY, FORCE),
    unit("Gal", "", 1e-2, "m s-2"),
    unit("Ci", "curie", 3.7e10, "s-1"),
];

#[rustfmt::skip]
const WITHOUT_PREFIXES: &[Definition] = &[
    unit("min", "minute min", 60.0, "s"),
    unit("h", "hour hr", 3600.0, "s"),
    unit("d", "day", DAY, "s"),
    unit("week", "week", 7.0 * DAY, "s"),
    unit("yr", "year yr", 365.25 * DAY, "s"),
    unit("rpm", "rpm", 1.0 / 60.0, "s-1"),
    unit("° deg", "degree deg degreeNorth degreesNorth degreeEast degreesEast", DEGREE, "")
        .being(Kind::Angle),
    unit("′", "arcmin arcminute", DEGREE / 60.0, "").being(Kind::Angle),
    unit("″", "arcsec arcsecond", DEGREE / 3600.0, "").being(Kind::Angle),
    unit("gon", "gon", PI / 200.0, "").being(Kind::Angle),
    unit("°C", "°C degC degreeC degreesC celsius degreeCelsius degreesCelsius", 1.0, "K")
        .being(Kind::Degree { zero: 273.15 }),
    unit("°F", "°F degF degreeF degreesF fahrenheit degreeFahrenheit degreesFahrenheit", FAHRENHEIT, "K")
        .being(Kind::Degree { zero: 459.67 }),
    unit("°R", "degR rankine", FAHRENHEIT, "K"),
    unit("ΔK", "deltaK", 1.0, "K").being(Kind::Difference),
    unit("Δ°C", "deltaDegC", 1.0, "K").being(Kind::Difference),
    unit("Δ°F", "deltaDegF", FAHRENHEIT, "K").being(Kind::Difference),
    unit("%", "percent", 1e-2, ""),
    unit("‰", "permil permille", 1e-3, ""),
    unit("ppm", "ppm ppmv", 1e-6, ""),
    unit("ppb", "ppb ppbv", 1e-9, ""),
    unit("t", "tonne", 1e3, "kg"),
    unit("ha", "hectare", 1e4, "m2"),
    unit("Å", "angstrom", 1e-10, "m"),
    unit("micron", "micron", 1e-6, "m"),
    unit("cc", "", 1e-6, "m3"),
    unit("M", "molar", 1e3, "mol m-3"),
    unit("mM", "", 1.0, "mol m-3"),
    unit("µM uM", "", 1e-3, "mol m-3"),
    unit("nM", "", 1e-6, "mol m-3"),
    unit("in", "inch inches", INCH, "m"),
    unit("µin uin", "microinch", 1e-6 * INCH, "m"),
    unit("ft", "foot feet", 12.0 * INCH, "m"),
    unit("yd", "yard", 36.0 * INCH, "m"),
    unit("mi", "mile", 63_360.0 * INCH, "m"),
    unit("mph", "", 63_360.0 * INCH / 3600.0, "m s-1"),
    unit("kn", "knot", 1852.0 / 3600.0, "m s-1"),
    unit("lb", "pound lb", POUND, "kg"),
    unit("oz", "ounce", POUND / 16.0, "kg"),
    unit("lbf", "", POUND * GRAVITY, FORCE),
    unit("psi", "psi", PSI, PRESSURE),
    unit("ksi", "", 1e3 * PSI, PRESSURE),
    unit("atm", "atmosphere", 101_325.0, PRESSURE),
    unit("µatm uatm", "", 0.101_325, PRESSURE),
    unit("mb", "", 1e2, PRESSURE),
    unit("inHg", "", INCH * MERCURY, PRESSURE),
    unit("inH2O", "", INCH * WATER, PRESSURE),
    unit("cP", "centipoise", 1e-3, "kg m-1 s-1"),
    unit("cSt", "centistokes", 1e-6, "m2 s-1"),
];

/// These would otherwise be read as a prefix and a unit, such as picohenry.
const LEVELS: [&str; 3] = ["pH", "Np", "mag"];

impl Symbol {
    /// A dimension of its own.
    pub fn own(text: &str) -> Self {
        let is_level = text.starts_with("dB") || LEVELS.contains(&text);
        Self {
            text: text.into(),
            scale: 1.0,
            dimension: Dimension::base(text),
            kind: if is_level { Kind::Level } else { Kind::Unknown },
        }
    }

    /// A number within a unit, as in `g/100 g`.
    pub fn number(text: &str, scale: f64) -> Self {
        Self {
            text: text.into(),
            scale,
            dimension: Dimension::default(),
            kind: Kind::Plain,
        }
    }

    pub fn named(text: &str) -> Self {
        if LEVELS.contains(&text) {
            return Self::own(text);
        }
        let name = text.to_lowercase().replace('_', "");
        let all = || WITHOUT_PREFIXES.iter().chain(WITH_PREFIXES);
        let by_symbol = || all().find(|known| known.has_symbol(text));
        let by_name = || all().find(|known| known.has_name(&name));
        if let Some(known) = by_symbol().or_else(by_name) {
            return known.symbol("", 1.0);
        }
        let prefixed = |prefix: &Prefix| {
            let is_meant = |known: &&Definition| {
                let rest_of_symbol = text.strip_prefix(prefix.symbol);
                let rest_of_name = name.strip_prefix(prefix.name);
                rest_of_symbol.is_some_and(|rest| known.has_symbol(rest))
                    || rest_of_name.is_some_and(|rest| known.has_name(rest))
            };
            let known = WITH_PREFIXES.iter().find(is_meant)?;
            Some(known.symbol(&prefix.symbol.replace('u', "µ"), prefix.factor))
        };
        let found = PREFIXES.iter().find_map(prefixed);
        found.unwrap_or_else(|| Self::own(text))
    }
}

impl Definition {
    fn has_symbol(&self, text: &str) -> bool {
        self.symbols.split(' ').any(|symbol| symbol == text)
    }

    /// `name` is in lower case.
    fn has_name(&self, name: &str) -> bool {
        let singular = name.strip_suffix('s').unwrap_or(name);
        let mut names = self.names.split_whitespace();
        names.any(|own| own.eq_ignore_ascii_case(name) || own.eq_ignore_ascii_case(singular))
    }

    fn symbol(&self, prefix: &str, factor: f64) -> Symbol {
        let mut dimension = Dimension::default();
        for term in self.base.split_whitespace() {
            let base = term.trim_end_matches(|c: char| !c.is_alphabetic());
            let power = term[base.len()..].parse().unwrap_or(1.0);
            dimension = dimension.with(&Dimension::base(base), power);
        }
        let written = self.symbols.split(' ').next().unwrap_or_default();
        Symbol {
            text: format!("{prefix}{written}"),
            scale: factor * self.scale,
            dimension,
            kind: self.kind,
        }
    }
}
