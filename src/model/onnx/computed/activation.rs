//! Functions of one value, as nodes of their own and inside recurrent layers.

use super::{Function, operator};
use crate::model::onnx::nodes::{real, text};
use crate::model::onnx::scores::logistic;
use statrs::function::erf::{erf, erfc};
use std::f64::consts::{FRAC_2_PI, SQRT_2};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail};

/// Those that may be nodes.
pub const OPERATORS: [&str; 11] = [
    "Celu",
    "Erf",
    "Gelu",
    "HardSwish",
    "LeakyRelu",
    "ParametricSoftplus",
    "QuickGelu",
    "Round",
    "Sigmoid",
    "Softplus",
    "Swish",
];
/// The cubic coefficient of Gelu's approximation by tanh, from the operator's definition.
const GELU_CUBIC: f64 = 0.044715;

#[derive(Debug, Clone, Copy)]
pub struct Activation {
    /// Of x, α and β.
    formula: fn(f64, f64, f64) -> f64,
    /// None if the function has no such parameter.
    pub alpha: Option<f64>,
    pub beta: Option<f64>,
}

/// ln(1 + eˣ), without overflow.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

impl Activation {
    /// With the defaults that ONNX gives the parameters. Recurrent layers ignore a name's case.
    pub fn named(name: &str) -> TractResult<Self> {
        let plain = |formula| Self {
            formula,
            alpha: None,
            beta: None,
        };
        let with_alpha = |alpha: f32, formula| Self {
            alpha: Some(alpha.into()),
            ..plain(formula)
        };
        let with_both = |alpha, beta: f32, formula| Self {
            beta: Some(beta.into()),
            ..with_alpha(alpha, formula)
        };
        Ok(match &name.to_lowercase()[..] {
            "affine" => with_both(1.0, 0.0, |x, a, b| a * x + b),
            "celu" => with_alpha(
                1.0,
                |x, a, _| if x < 0.0 { a * (x / a).exp_m1() } else { x },
            ),
            "elu" => with_alpha(1.0, |x, a, _| if x < 0.0 { a * x.exp_m1() } else { x }),
            "erf" => plain(|x, _, _| erf(x)),
            "gelu" => plain(|x, _, _| x * erfc(-x / SQRT_2) / 2.0),
            "fastgelu" => {
                plain(|x, _, _| x * logistic(2.0 * FRAC_2_PI.sqrt() * (x + GELU_CUBIC * x.powi(3))))
            }
            "hardsigmoid" => with_both(0.2, 0.5, |x, a, b| (a * x + b).clamp(0.0, 1.0)),
            "hardswish" => plain(|x, _, _| x * (x / 6.0 + 0.5).clamp(0.0, 1.0)),
            "leakyrelu" => with_alpha(0.01, |x, a, _| if x < 0.0 { a * x } else { x }),
            "parametricsoftplus" => with_both(1.0, 1.0, |x, a, b| a * softplus(b * x)),
            "quickgelu" => with_alpha(1.702, |x, a, _| x * logistic(a * x)),
            "relu" => plain(|x, _, _| if x < 0.0 { 0.0 } else { x }),
            "round" => plain(|x, _, _| x.round_ties_even()),
            "scaledtanh" => with_both(1.0, 1.0, |x, a, b| a * (b * x).tanh()),
            "sigmoid" => plain(|x, _, _| logistic(x)),
            "softplus" => plain(|x, _, _| softplus(x)),
            "softsign" => plain(|x, _, _| x / (1.0 + x.abs())),
            "swish" => with_alpha(1.0, |x, a, _| x * logistic(a * x)),
            "tanh" => plain(|x, _, _| x.tanh()),
            "thresholdedrelu" => with_alpha(1.0, |x, a, _| if x <= a { 0.0 } else { x }),
            _ => bail!("the activation `{name}` is not known"),
        })
    }

    pub fn apply(self, x: f64) -> f64 {
        (self.formula)(x, self.alpha.unwrap_or(0.0), self.beta.unwrap_or(0.0))
    }
}

pub fn read(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let is_approximate = text(node, "approximate") == Some("tanh");
    let usual = Activation::named(if is_approximate {
        "FastGelu"
    } else {
        operator(node)
    })?;
    let activation = Activation {
        alpha: real(node, "alpha").or(usual.alpha),
        beta: real(node, "beta").or(usual.beta),
        ..usual
    };
    Ok(Box::new(move |inputs| {
        inputs.result(inputs.array(0)?.mapv_into(|x| activation.apply(x)))
    }))
}
