//! How numbers are shown. Uncertainties keep two significant digits and estimates are rounded to
//! match (JCGM 100, 7.2.6). Every command formats through this file.

use std::ops::Range;

/// Powers of ten that are written out; others take an exponent.
const PLAIN_POWERS: Range<i32> = -6..9;
/// The significant digits of an uncertainty (JCGM 100, 7.2.6).
const UNCERTAINTY_DIGITS: usize = 2;
/// The digits of a number without an uncertainty: few enough to hide the rounding of arithmetic.
const EXACT_DIGITS: usize = 12;
/// The decimal digits that a double always keeps.
const DOUBLE_DIGITS: usize = f64::DIGITS as usize;
/// A double has no digit further than this many places below its leading one.
const DOUBLE_PLACES: i32 = 16;

/// The power of ten of the leading digit, once `value` is rounded to `digits` digits.
fn leading_power(value: f64, digits: usize) -> i32 {
    let text = format!("{value:.*e}", digits.max(1) - 1);
    text.split_once('e')
        .and_then(|(_, power)| power.parse().ok())
        .unwrap_or(0)
}

/// The power of ten of the last of `digits` significant digits.
pub fn last_place(value: f64, digits: usize) -> i32 {
    leading_power(value, digits) + 1 - digits as i32
}

/// `value` to the nearest multiple of 10^`place`, written out.
fn to_place(value: f64, place: i32) -> String {
    let text = if place <= 0 {
        format!("{value:.*}", place.unsigned_abs() as usize)
    } else {
        let step = 10f64.powi(place);
        format!("{:.0}", (value / step).round_ties_even() * step)
    };
    let is_zero = text.chars().all(|c| matches!(c, '-' | '0' | '.'));
    if is_zero { text.replace('-', "") } else { text }
}

/// `value` to `digits` significant digits.
pub fn significant(value: f64, digits: usize) -> String {
    match value {
        0.0 => "0".into(),
        _ if !value.is_finite() => number(value),
        _ if PLAIN_POWERS.contains(&leading_power(value, digits)) => {
            to_place(value, last_place(value, digits))
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// A number with no uncertainty to round to: up to twelve digits, without trailing zeros.
pub fn number(value: f64) -> String {
    up_to(value, EXACT_DIGITS)
}

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn up_to(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match short {
        0.0 => "0".into(),
        f64::INFINITY => "∞".into(),
        f64::NEG_INFINITY => "-∞".into(),
        _ if PLAIN_POWERS.contains(&leading_power(short, digits)) => short.to_string(),
        _ => format!("{short:e}"),
    }
}

/// An uncertainty, to two significant digits.
pub fn uncertainty(u: f64) -> String {
    significant(u, UNCERTAINTY_DIGITS)
}

/// Degrees of freedom to two significant digits. Beyond a thousand, their number changes nothing.
pub fn degrees_of_freedom(dof: f64) -> String {
    const MANY: f64 = 1000.0;
    if dof > MANY {
        format!("> {MANY}")
    } else if dof >= 100.0 {
        format!("{dof:.0}")
    } else {
        up_to(dof, 2)
    }
}

/// A fraction in percent, to `digits` significant digits.
pub fn percent(fraction: f64, digits: usize) -> String {
    format!("{} %", significant(100.0 * fraction, digits))
}

/// A stated probability in percent: "95 %", "99.73 %".
pub fn stated_percent(fraction: f64) -> String {
    // Four digits would round such a probability to 100 %.
    let is_nearly_certain = fraction > 0.9999;
    let digits = if is_nearly_certain { 6 } else { 4 };
    format!("{} %", up_to(100.0 * fraction, digits))
}

/// An estimate written down to the last place of its uncertainty.
#[derive(Debug)]
struct RoundedEstimate {
    digits: String,
    /// The power of ten of the last significant digit in `digits`.
    place: i32,
    /// Such as "e-11"; empty for a number that is written out.
    exponent: String,
    /// Whether the uncertainty's digits lie beyond those that a double holds of the estimate.
    is_below_resolution: bool,
}

/// None if there is no uncertainty to round to.
fn aligned(value: f64, u: f64) -> Option<RoundedEstimate> {
    if !(u > 0.0 && u.is_finite() && value.is_finite()) {
        return None;
    }
    let leading = leading_power(value.abs().max(u), DOUBLE_DIGITS);
    let power = if PLAIN_POWERS.contains(&leading) {
        0
    } else {
        leading
    };
    let wanted_place = last_place(u, UNCERTAINTY_DIGITS);
    let finest_place = leading - DOUBLE_PLACES;
    let place = wanted_place.max(finest_place) - power;
    let exponent = if power == 0 {
        String::new()
    } else {
        format!("e{power}")
    };
    Some(RoundedEstimate {
        digits: to_place(value / 10f64.powi(power), place),
        place,
        exponent,
        is_below_resolution: finest_place > wanted_place,
    })
}

/// An estimate, rounded to the last digit of its uncertainty `u`.
pub fn estimate(value: f64, u: f64) -> String {
    match aligned(value, u) {
        Some(rounded) => rounded.digits + &rounded.exponent,
        None => number(value),
    }
}

/// An estimate with its standard uncertainty in parentheses (JCGM 100, 7.2.2, second form).
///
/// ```
/// assert_eq!(mlgum::concise(9.9996, 0.0996), "10.00(10)");
/// assert_eq!(mlgum::concise(457.0, 0.0), "457");
/// ```
pub fn concise(value: f64, u: f64) -> String {
    let Some(rounded) = aligned(value, u) else {
        return number(value);
    };
    let two_digits: String = format!("{u:.1e}")
        .chars()
        .take(3)
        .filter(char::is_ascii_digit)
        .collect();
    if rounded.is_below_resolution {
        return format!("{} (u = {})", number(value), uncertainty(u));
    }
    let zeros = "0".repeat(rounded.place.max(0) as usize);
    format!(
        "{}({two_digits}{zeros}){}",
        rounded.digits, rounded.exponent
    )
}

/// An interval, its ends rounded like an estimate with uncertainty `u`.
pub fn interval([low, high]: [f64; 2], u: f64) -> String {
    format!("[{}, {}]", estimate(low, u), estimate(high, u))
}

/// A formatted number followed by its unit, if it has one.
pub fn with_unit(number: impl Into<String>, unit: &str) -> String {
    let number = number.into();
    if unit.is_empty() || unit == "1" {
        number
    } else {
        format!("{number} {unit}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn follows_jcgm100_clause_7_2() {
        for (value, u, text) in [
            (100.021_47, 0.000_35, "100.02147(35)"),
            (10.057_62, 0.027, "10.058(27)"),
            (9.9996, 0.0996, "10.00(10)"),
            (457.0, 0.0, "457"),
            (50_000_838.0, 31.66, "50000838(32)"),
            (123_456.0, 1234.0, "123500(1200)"),
            (-0.004, 0.5, "0.00(50)"),
            (6.674_30e-11, 1.5e-15, "6.67430(15)e-11"),
            (0.0, 2.0e-9, "0.0(20)e-9"),
        ] {
            assert_eq!(concise(value, u), text);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn rounding_moves_an_estimate_by_a_small_part_of_its_uncertainty(
            digits in -9.9..9.9f64,
            power in -30..30i32,
            relative in -9.0..2.0f64,
        ) {
            let value = digits * 10f64.powi(power);
            let u = 10f64.powf(f64::from(power) + relative);
            let shown: f64 = estimate(value, u).parse().unwrap();
            let shown_u: f64 = uncertainty(u).parse().unwrap();
            prop_assert!((shown - value).abs() <= 0.0503 * u);
            prop_assert!((shown_u - u).abs() <= 0.05 * u);
        }
    }
}
