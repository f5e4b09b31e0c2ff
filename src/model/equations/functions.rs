//! The operations that equations may use, each with its derivative. NaN marks a derivative that
//! does not exist.

use std::f64::consts::{E, FRAC_2_SQRT_PI, LN_2, LN_10, PI, TAU};

pub const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("π", PI), ("e", E)];

#[derive(Debug)]
pub struct Unary {
    pub name: &'static str,
    pub value: fn(f64) -> f64,
    pub slope: fn(f64) -> f64,
}

const fn unary(name: &'static str, value: fn(f64) -> f64, slope: fn(f64) -> f64) -> Unary {
    Unary { name, value, slope }
}

/// The slope of a step function: flat, except on a step.
fn flat_unless(on_a_step: bool) -> f64 {
    if on_a_step { f64::NAN } else { 0.0 }
}

pub static NEGATE: Unary = unary("-", |x| -x, |_| -1.0);

pub static UNARY: [Unary; 28] = [
    unary("sqrt", f64::sqrt, |x| 0.5 / x.sqrt()),
    unary("cbrt", f64::cbrt, |x| 1.0 / (3.0 * x.cbrt().powi(2))),
    unary("exp", f64::exp, f64::exp),
    unary("expm1", f64::exp_m1, f64::exp),
    unary("ln", f64::ln, f64::recip),
    unary("log1p", f64::ln_1p, |x| 1.0 / (1.0 + x)),
    unary("log10", f64::log10, |x| 1.0 / (x * LN_10)),
    unary("log2", f64::log2, |x| 1.0 / (x * LN_2)),
    unary("sin", f64::sin, f64::cos),
    unary("cos", f64::cos, |x| -x.sin()),
    unary("tan", f64::tan, |x| x.cos().powi(-2)),
    unary("asin", f64::asin, |x| 1.0 / (1.0 - x * x).sqrt()),
    unary("acos", f64::acos, |x| -1.0 / (1.0 - x * x).sqrt()),
    unary("atan", f64::atan, |x| 1.0 / (1.0 + x * x)),
    unary("sinh", f64::sinh, f64::cosh),
    unary("cosh", f64::cosh, f64::sinh),
    unary("tanh", f64::tanh, |x| x.cosh().powi(-2)),
    unary("asinh", f64::asinh, |x| 1.0 / x.hypot(1.0)),
    unary("acosh", f64::acosh, |x| 1.0 / (x * x - 1.0).sqrt()),
    unary("atanh", f64::atanh, |x| 1.0 / (1.0 - x * x)),
    unary("erf", statrs::function::erf::erf, |x| {
        FRAC_2_SQRT_PI * (-x * x).exp()
    }),
    unary("radians", f64::to_radians, |_| PI / 180.0),
    unary("degrees", f64::to_degrees, |_| 180.0 / PI),
    unary("abs", f64::abs, |x| x / x.abs()),
    unary(
        "sign",
        |x| if x == 0.0 { 0.0 } else { x.signum() },
        |x| flat_unless(x == 0.0),
    ),
    unary("floor", f64::floor, |x| flat_unless(x.fract() == 0.0)),
    unary("ceil", f64::ceil, |x| flat_unless(x.fract() == 0.0)),
    unary("round", f64::round, |x| flat_unless(x.fract().abs() == 0.5)),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    /// `atan2`, within half a turn of this angle and not of 0.
    Atan2Near(f64),
    Hypot,
    Min,
    Max,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Binary {
    pub const NAMED: [(&str, Self); 5] = [
        ("pow", Self::Power),
        ("atan2", Self::Atan2),
        ("hypot", Self::Hypot),
        ("min", Self::Min),
        ("max", Self::Max),
    ];

    #[inline(always)]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            // The rest would turn an undefined operand into an ordinary number.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Atan2Near(centre) => {
                let angle = a.atan2(b);
                angle + TAU * ((centre - angle) / TAU).round()
            }
            Self::Hypot => a.hypot(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Equal => f64::from(a == b),
            Self::Unequal => f64::from(a != b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::AtLeast => f64::from(a >= b),
        }
    }

    /// The partial derivatives by the first and the second operand.
    pub fn slopes(self, a: f64, b: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply => [b, a],
            Self::Divide => [1.0 / b, -a / b / b],
            Self::Power => [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if a == 0.0 && b > 0.0 {
                    0.0
                } else {
                    a.powf(b) * a.ln()
                },
            ],
            Self::Atan2 | Self::Atan2Near(_) => [b, -a].map(|x| x / (a * a + b * b)),
            Self::Hypot => [a, b].map(|x| x / a.hypot(b)),
            Self::Min if a != b => [a < b, b < a].map(f64::from),
            Self::Max if a != b => [a > b, b > a].map(f64::from),
            _ => [flat_unless(a == b); 2],
        }
    }
}
