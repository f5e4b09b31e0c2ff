//! From a model's raw scores to its outputs, and the linear models.

use super::kernel::{Kernel, class_labels, numbers};
use crate::quantity::probability::normal_quantile;
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::{TractResult, bail, ensure};

/// The attribute `post_transform`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    None,
    Logistic,
    Softmax,
    /// A softmax in which scores of zero stay zero.
    SoftmaxZero,
    Probit,
}

pub fn logistic(score: f64) -> f64 {
    1.0 / (1.0 + (-score).exp())
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Transform {
    pub fn of(node: &NodeProto) -> TractResult<Self> {
        Ok(
            match node.get_attr_opt("post_transform")?.unwrap_or("NONE") {
                "NONE" => Self::None,
                "LOGISTIC" => Self::Logistic,
                "SOFTMAX" => Self::Softmax,
                "SOFTMAX_ZERO" => Self::SoftmaxZero,
                "PROBIT" => Self::Probit,
                other => bail!("the post_transform {other} is not known"),
            },
        )
    }

    /// A softmax of a regressor's only output would always be 1.
    pub fn check_for_targets(self, targets: usize) -> TractResult<()> {
        ensure!(
            targets > 1 || !matches!(self, Self::Softmax | Self::SoftmaxZero),
            "a softmax as `post_transform` of one score is not supported"
        );
        Ok(())
    }

    /// Runtimes differ on what the others mean for two classes with one score.
    pub fn check_for_margin(self) -> TractResult<()> {
        ensure!(
            matches!(self, Self::None | Self::Logistic),
            "for two classes with one score, `post_transform` must be NONE or LOGISTIC"
        );
        Ok(())
    }

    pub fn apply(self, scores: &mut [f64]) {
        match self {
            Self::None => {}
            Self::Logistic => {
                for score in scores {
                    *score = logistic(*score);
                }
            }
            Self::Probit => {
                for score in scores {
                    *score = normal_quantile(*score);
                }
            }
            Self::Softmax | Self::SoftmaxZero => {
                let largest = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                for score in scores.iter_mut() {
                    if self == Self::Softmax || *score != 0.0 {
                        *score = (*score - largest).exp();
                    }
                }
                let total: f64 = scores.iter().sum();
                for score in scores {
                    *score /= total;
                }
            }
        }
    }

    /// The outputs of two classes from the second one's margin.
    pub fn of_margin(self, margin: f64, outputs: &mut [f64]) {
        outputs.copy_from_slice(&[-margin, margin]);
        self.apply(outputs);
    }
}

pub fn linear_regressor(node: &NodeProto) -> TractResult<Kernel> {
    let targets: usize = node.get_attr_opt("targets")?.unwrap_or(1);
    let transform = Transform::of(node)?;
    let coefficients = numbers(node, "coefficients");
    let intercepts = numbers(node, "intercepts");
    ensure!(
        !coefficients.is_empty()
            && coefficients.len().is_multiple_of(targets)
            && [0, targets].contains(&intercepts.len()),
        "the coefficients do not fit the targets"
    );
    transform.check_for_targets(targets)?;
    let width = coefficients.len() / targets;
    Ok(Kernel::of_width(
        width..=width,
        targets,
        move |row, outputs| {
            for (target, weights) in coefficients.chunks(width).enumerate() {
                outputs[target] = dot(weights, row) + intercepts.get(target).unwrap_or(&0.0);
            }
            transform.apply(outputs);
        },
    ))
}

pub fn linear_classifier(node: &NodeProto) -> TractResult<Kernel> {
    let classes = class_labels(node).len();
    let transform = Transform::of(node)?;
    let coefficients = numbers(node, "coefficients");
    let intercepts = numbers(node, "intercepts");
    let rows = intercepts.len();
    ensure!(
        rows > 0
            && (rows == classes || (rows, classes) == (1, 2))
            && !coefficients.is_empty()
            && coefficients.len().is_multiple_of(rows),
        "the coefficients do not fit the classes"
    );
    if rows < classes {
        transform.check_for_margin()?;
    }
    let width = coefficients.len() / rows;
    Ok(Kernel::of_width(
        width..=width,
        classes,
        move |row, outputs| {
            let planes = coefficients.chunks(width).zip(&intercepts);
            for (score, (weights, intercept)) in outputs.iter_mut().zip(planes) {
                *score = dot(weights, row) + intercept;
            }
            if rows < classes {
                transform.of_margin(outputs[0], outputs)
            } else {
                transform.apply(outputs)
            }
        },
    ))
}
