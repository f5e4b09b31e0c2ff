//! Converts a component's unit into its variable's.

/// Each with its power of ten.
const PREFIXES: [(&str, i32); 10] = [
    ("", 0),
    ("G", 9),
    ("M", 6),
    ("k", 3),
    ("h", 2),
    ("c", -2),
    ("m", -3),
    ("u", -6),
    ("µ", -6),
    ("n", -9),
];

const BASES: [&str; 13] = [
    "K", "m", "s", "g", "Pa", "bar", "W", "V", "A", "J", "Hz", "mol", "rad",
];

/// A difference in any of these is a difference in K.
const LIKE_KELVIN: [&str; 6] = [
    "degC",
    "°C",
    "degree_C",
    "degree_Celsius",
    "celsius",
    "kelvin",
];

/// A unit as the power of ten of its prefix, and what follows the prefix.
struct PrefixedUnit<'a> {
    power: i32,
    rest: &'a str,
}

fn parse(unit: &str) -> Option<PrefixedUnit<'_>> {
    let unit = if LIKE_KELVIN.contains(&unit) {
        "K"
    } else {
        unit
    };
    PREFIXES.iter().find_map(|&(prefix, power)| {
        let rest = unit.strip_prefix(prefix)?;
        let base = rest.split([' ', '/']).next()?;
        BASES
            .contains(&base)
            .then_some(PrefixedUnit { power, rest })
    })
}

/// The factor between two units of a difference that differ by an SI prefix, or as kelvin and °C.
pub fn conversion(from: &str, to: &str) -> Option<f64> {
    let from = parse(from)?;
    let to = parse(to)?;
    (from.rest == to.rest).then(|| 10f64.powi(from.power - to.power))
}
