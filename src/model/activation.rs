//! The non-linear functions between a network's layers.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Activation {
    Relu,
    Tanh,
    Silu,
}

impl Activation {
    pub const NAMED: [(&str, Self); 3] = [
        ("relu", Self::Relu),
        ("tanh", Self::Tanh),
        ("silu", Self::Silu),
    ];

    pub fn name(self) -> &'static str {
        let (name, _) = Self::NAMED[self as usize];
        name
    }

    /// Applies the function in place, and writes its derivative to `slopes`.
    pub fn apply(self, values: &mut [f32], slopes: &mut [f32]) {
        apply(self, values, slopes);
    }

    pub fn apply_without_slopes(self, values: &mut [f32]) {
        apply_without_slopes(self, values);
    }
}

/// A function's value and derivative at one point.
struct Point {
    value: f32,
    slope: f32,
}

#[inline(always)]
fn relu(x: f32) -> Point {
    // An `if` would become a masked store, which some processors are very slow at.
    let mask = u32::from(x > 0.0).wrapping_neg();
    Point {
        value: f32::from_bits(x.to_bits() & mask),
        slope: f32::from_bits(1f32.to_bits() & mask),
    }
}

#[inline(always)]
fn tanh(x: f32) -> Point {
    let value = 1.0 - 2.0 / (1.0 + exp(2.0 * x));
    let slope = 1.0 - value * value;
    Point { value, slope }
}

#[inline(always)]
fn silu(x: f32) -> Point {
    let gate = 1.0 / (1.0 + exp(-x));
    let value = x * gate;
    let slope = gate + value * (1.0 - gate);
    Point { value, slope }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn apply(activation: Activation, values: &mut [f32], slopes: &mut [f32]) {
    #[inline(always)]
    fn each(values: &mut [f32], slopes: &mut [f32], function: impl Fn(f32) -> Point) {
        for (x, slope) in values.iter_mut().zip(slopes) {
            let point = function(*x);
            *x = point.value;
            *slope = point.slope;
        }
    }
    match activation {
        Activation::Relu => each(values, slopes, relu),
        Activation::Tanh => each(values, slopes, tanh),
        Activation::Silu => each(values, slopes, silu),
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn apply_without_slopes(activation: Activation, values: &mut [f32]) {
    #[inline(always)]
    fn each(values: &mut [f32], function: impl Fn(f32) -> Point) {
        for x in values {
            *x = function(*x).value;
        }
    }
    match activation {
        Activation::Relu => each(values, relu),
        Activation::Tanh => each(values, tanh),
        Activation::Silu => each(values, silu),
    }
}

/// eˣ to single precision without branches: a call to the C library would stop the loops above
/// from being vectorised.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding 1.5·2²³ leaves the nearest integer in the low bits.
    const SHIFT: f32 = 12_582_912.0;
    // ln 2 in two parts, of which the first multiplies by an integer exactly.
    const LN_2_HIGH: f32 = 355.0 / 512.0;
    const LN_2_LOW: f32 = (std::f64::consts::LN_2 - 355.0 / 512.0) as f32;
    // The activations are saturated well before this, and the result stays a normal float.
    const REACH: f32 = 40.0;
    const EXPONENT_BIAS: u32 = 127;
    const MANTISSA_BITS: u32 = 23;
    // eˣ = 2ⁿ·eʳ, with n whole and r small enough for a short Taylor series.
    let x = x.clamp(-REACH, REACH);
    let shifted = x * std::f32::consts::LOG2_E + SHIFT;
    let n = shifted - SHIFT;
    let r = x - n * LN_2_HIGH - n * LN_2_LOW;
    let series = 1.0
        + r * (1.0
            + r * (0.5
                + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0))))));
    let two_to_the_n =
        f32::from_bits(shifted.to_bits().wrapping_add(EXPONENT_BIAS) << MANTISSA_BITS);
    series * two_to_the_n
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn values_and_slopes_match_the_standard_library() {
        let exact: [fn(f64) -> f64; 3] = [|x| x.max(0.0), f64::tanh, |x| x / (1.0 + (-x).exp())];
        let points: Vec<f32> = (-600..600).map(|i| i as f32 / 10.0 + 0.03).collect();
        for ((_, activation), f) in Activation::NAMED.into_iter().zip(exact) {
            let mut values = points.clone();
            let mut slopes = points.clone();
            activation.apply(&mut values, &mut slopes);
            let mut alone = points.clone();
            activation.apply_without_slopes(&mut alone);
            assert_eq!(alone, values);
            for (i, x) in points.iter().map(|&x| f64::from(x)).enumerate() {
                assert_near(values[i].into(), f(x), 4e-7 * x.abs().max(1.0));
                assert_near(slopes[i].into(), (f(x + 1e-5) - f(x - 1e-5)) / 2e-5, 1e-5);
            }
        }
    }
}
