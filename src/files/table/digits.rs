//! Reads a plain decimal such as `-0.0459` with few branches.
//!
//! The standard parser branches on the number of digits, which varies at random in a table of
//! doubles. Whatever is not settled here is left to it.

use std::hint::select_unpredictable as select;

/// The digits that are converted at once.
const WORD: usize = 8;
/// A `u64` holds every number of this many digits.
const MOST_DIGITS: usize = 19;
/// Leading zeros included.
const MOST_DECIMALS: usize = 3 * WORD;
/// A 1 in each byte.
const ONES: u64 = u64::MAX / 0xff;
const ZEROS: u64 = ONES * b'0' as u64;

/// 10⁻ⁿ, cut off to `mantissa` × 2^`exponent`. The mantissa's top bit is set.
#[derive(Clone, Copy)]
struct Reciprocal {
    mantissa: u64,
    exponent: i32,
}

const RECIPROCALS: [Reciprocal; MOST_DECIMALS + 1] = {
    let mut all = [Reciprocal {
        mantissa: 1 << 63,
        exponent: -63,
    }; MOST_DECIMALS + 1];
    let mut n = 1;
    while n <= MOST_DECIMALS {
        let power = 5u128.pow(n as u32);
        let shift = 64 + power.ilog2();
        all[n] = Reciprocal {
            mantissa: ((1 << shift) / power) as u64,
            exponent: -(shift as i32) - n as i32,
        };
        n += 1;
    }
    all
};

/// The double nearest to `digits` × 10^−`decimals`, by Eisel and Lemire's method. None if it is too
/// near halfway between two.
#[inline]
fn nearest(digits: u64, decimals: usize) -> Option<f64> {
    if digits == 0 {
        return Some(0.0);
    }
    let reciprocal = RECIPROCALS.get(decimals)?;
    let zeros = digits.leading_zeros();
    // The exact product is at least this, and less than this plus 2.
    let product = ((u128::from(digits << zeros) * u128::from(reciprocal.mantissa)) >> 64) as u64;
    let dropped = 63 - f64::MANTISSA_DIGITS + (product >> 63) as u32;
    let half = 1 << (dropped - 1);
    let rest = product & (2 * half - 1);
    if rest == half || rest == half - 1 {
        return None;
    }
    let mantissa = (product >> dropped) + u64::from(rest > half);
    let exponent = reciprocal.exponent + 64 + dropped as i32 - zeros as i32;
    let power_of_two = f64::from_bits(((exponent + 1023) as u64) << 52);
    Some(mantissa as i64 as f64 * power_of_two)
}

/// The number in eight ASCII digits, of which the lowest byte is the first.
#[inline]
fn eight_digits(word: u64) -> Option<u64> {
    let digits = word ^ ZEROS;
    let above_nine = (digits | digits.wrapping_add(ONES * (0x7f - 9))) & (ONES * 0x80);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (above_nine == 0).then_some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// The number in the eight digits before `end`, or in as many as there are.
#[inline]
fn digits_before(text: &[u8], end: usize) -> Option<u64> {
    let word = u64::from_le_bytes(*text.get(end.saturating_sub(WORD)..)?.first_chunk()?);
    let lacking = 8 * WORD.saturating_sub(end) as u32;
    let padded = (word ^ ZEROS).wrapping_shl(lacking) ^ ZEROS;
    eight_digits(select(end == 0, ZEROS, padded))
}

/// The digits after the mark as a whole number, if that is below 10¹⁹.
#[inline]
fn fraction(text: &[u8]) -> Option<u64> {
    if text.len() < WORD {
        return text.iter().try_fold(0, |number, &byte| {
            let digit = byte.wrapping_sub(b'0');
            (digit < 10).then_some(10 * number + u64::from(digit))
        });
    }
    let low = digits_before(text, text.len())?;
    let middle = digits_before(text, text.len() - WORD)?;
    let high = digits_before(text, text.len().saturating_sub(2 * WORD))?;
    (high < 1000).then(|| (high * 100_000_000 + middle) * 100_000_000 + low)
}

/// Digits, perhaps with a minus before them, and perhaps with `mark` and more digits after them.
#[inline]
pub fn plain_decimal(text: &str, mark: u8) -> Option<f64> {
    let is_negative = text.starts_with('-');
    let unsigned = &text.as_bytes()[usize::from(is_negative)..];
    let mut whole = 0u64;
    let mut length = 0;
    while let Some(digit @ 0..10) = unsigned.get(length).map(|byte| byte.wrapping_sub(b'0')) {
        whole = whole.wrapping_mul(10).wrapping_add(digit.into());
        length += 1;
    }
    let decimals = match &unsigned[length..] {
        [] => &[],
        [first, decimals @ ..] if *first == mark && !decimals.is_empty() => decimals,
        _ => return None,
    };
    if length == 0 || length > MOST_DIGITS || decimals.len() > MOST_DECIMALS {
        return None;
    }
    let mut digits = fraction(decimals)?;
    if whole > 0 {
        if length + decimals.len() > MOST_DIGITS {
            return None;
        }
        digits += whole * POWERS_OF_TEN[decimals.len()];
    }
    let magnitude = nearest(digits, decimals.len())?;
    Some(f64::from_bits(
        magnitude.to_bits() | u64::from(is_negative) << 63,
    ))
}

const POWERS_OF_TEN: [u64; MOST_DIGITS] = {
    let mut all = [1; MOST_DIGITS];
    let mut n = 1;
    while n < MOST_DIGITS {
        all[n] = 10 * all[n - 1];
        n += 1;
    }
    all
};

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    /// Whether the text was read. If so, it is what the standard parser gives.
    #[track_caller]
    fn is_read(text: &str) -> bool {
        let found = plain_decimal(text, b'.').map(f64::to_bits);
        let expected = text.parse().ok().map(f64::to_bits);
        assert!(found.is_none() || found == expected, "{text}");
        found.is_some()
    }

    #[test]
    fn nearly_every_double_is_read_to_the_bit() {
        const COUNT: usize = 100_000;
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut draw = |index: usize| {
            let value = rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-5..7));
            match index % 2 {
                0 => value.to_string(),
                _ => format!("{value:.*}", rng.random_range(0..13)),
            }
        };
        let read = (0..COUNT).filter(|&index| is_read(&draw(index))).count();
        assert!(read > COUNT * 99 / 100, "{read}");
    }

    #[test]
    fn no_other_text_is_misread() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(2);
        for _ in 0..100_000 {
            let length = rng.random_range(1..30);
            let mut text: Vec<_> = (0..length).map(|_| rng.random_range('0'..='9')).collect();
            text[..rng.random_range(0..length)].fill(['0', '9'][rng.random_range(0..2)]);
            text[rng.random_range(0..length.min(6))] = '.';
            if rng.random_bool(0.3) {
                let strays = ['/', ':', 'e', '-', ' ', '.', 'é', '\0'];
                text[rng.random_range(0..length)] = strays[rng.random_range(0..strays.len())];
            }
            is_read(&String::from_iter(text));
        }
        for halfway in ["9007199254740993", "4503599627370497.5"] {
            assert!(!is_read(halfway));
        }
        for text in ["", "-", ".", "18446744073709551616", "9999999999999999999"] {
            is_read(text);
        }
    }
}
