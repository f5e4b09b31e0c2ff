//! How numbers are shown. Uncertainties keep two significant digits and estimates are rounded to
//! match (JCGM 100, 7.2.6). Every command formats through this file.

use std::ops::Range;

/// Powers of ten that are written out; others take an exponent.
const PLAIN_POWERS: Range<i32> = -6..9;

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
    up_to(value, 12)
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
    significant(u, 2)
}

/// A fraction in percent, to `digits` significant digits.
pub fn percent(fraction: f64, digits: usize) -> String {
    format!("{} %", significant(100.0 * fraction, digits))
}

/// A stated probability in percent: "95 %", "99.73 %".
pub fn stated_percent(fraction: f64) -> String {
    format!(
        "{} %",
        up_to(100.0 * fraction, if fraction > 0.9999 { 6 } else { 4 })
    )
}

/// The digits of `value` down to the last place of `u`, that place, and the exponent if any.
fn aligned(value: f64, u: f64) -> Option<(String, i32, String)> {
    if !(u > 0.0 && u.is_finite() && value.is_finite()) {
        return None;
    }
    let leading = leading_power(value.abs().max(u), 15);
    let power = if PLAIN_POWERS.contains(&leading) {
        0
    } else {
        leading
    };
    let place = last_place(u, 2).max(leading - 16) - power;
    let exponent = if power == 0 {
        String::new()
    } else {
        format!("e{power}")
    };
    Some((to_place(value / 10f64.powi(power), place), place, exponent))
}

/// An estimate, rounded to the last digit of its uncertainty `u`.
pub fn estimate(value: f64, u: f64) -> String {
    aligned(value, u).map_or_else(|| number(value), |(digits, _, exponent)| digits + &exponent)
}

/// An estimate with its standard uncertainty in parentheses (JCGM 100, 7.2.2, second form).
///
/// ```
/// assert_eq!(mlgum::concise(9.9996, 0.0996), "10.00(10)");
/// assert_eq!(mlgum::concise(457.0, 0.0), "457");
/// ```
pub fn concise(value: f64, u: f64) -> String {
    let Some((digits, place, exponent)) = aligned(value, u) else {
        return number(value);
    };
    let two_digits: String = format!("{u:.1e}")
        .chars()
        .take(3)
        .filter(char::is_ascii_digit)
        .collect();
    let below_resolution = leading_power(value.abs().max(u), 15) - 16 > last_place(u, 2);
    if below_resolution {
        return format!("{} (u = {})", number(value), uncertainty(u));
    }
    format!(
        "{digits}({two_digits}{}){exponent}",
        "0".repeat(place.max(0) as usize)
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
        fn rounding_moves_an_estimate_by_a_small_part_of_its_uncertainty(digits in -9.9..9.9f64, power in -30..30i32, relative in -9.0..2.0f64) {
            let (value, u) = (digits * 10f64.powi(power), 10f64.powf(f64::from(power) + relative));
            let shown: f64 = estimate(value, u).parse().unwrap();
            let shown_u: f64 = uncertainty(u).parse().unwrap();
            prop_assert!((shown - value).abs() <= 0.0503 * u);
            prop_assert!((shown_u - u).abs() <= 0.05 * u);
        }
    }
}
