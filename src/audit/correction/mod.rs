//! The correction of a prediction (VIM 2.53), and its choice by cross-fitting.

mod choice;
mod spline;

pub use choice::{Candidate, Choice, Corrector, Form};

use super::line::Line;
use serde::{Deserialize, Serialize};
use spline::Spline;

/// The correction that the user asks for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CorrectionMethod {
    /// The simplest of the others that is not clearly worse than the best, on rows left out.
    #[default]
    Auto,
    /// The inverse of the line through the levels' mean predictions, as in the paper.
    Line,
    /// A smooth monotone curve of reference against prediction.
    Curve,
    /// The prediction is the estimate.
    None,
}

impl CorrectionMethod {
    pub(crate) const NAMED: [(&str, Self); 4] = [
        ("auto", Self::Auto),
        ("line", Self::Line),
        ("curve", Self::Curve),
        ("none", Self::None),
    ];

    /// Whoever states how the line is fitted means it to correct, unless they say otherwise.
    pub(crate) fn of(stated: Option<Self>, is_line_stated: bool) -> Self {
        stated.unwrap_or(if is_line_stated {
            Self::Line
        } else {
            Self::Auto
        })
    }

    /// The name in studies and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Line => "line",
            Self::Curve => "curve",
            Self::None => "none",
        }
    }
}

/// A model saved in format 1 names no correction, and has the line.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Correction {
    None,
    #[default]
    Line,
    Curve(Spline),
}

impl Correction {
    pub fn method(&self) -> CorrectionMethod {
        match self {
            Self::None => CorrectionMethod::None,
            Self::Line => CorrectionMethod::Line,
            Self::Curve(_) => CorrectionMethod::Curve,
        }
    }

    /// The line gives y = (ŷ − a)/b. A slope that cannot be told from zero corrects nothing.
    pub(super) fn apply(&self, line: &Line, prediction: f64) -> f64 {
        match self {
            Self::Line if line.slope_is_significant => (prediction - line.intercept) / line.slope,
            Self::Curve(spline) => spline.at(prediction),
            _ => prediction,
        }
    }

    /// The change of the estimate with the prediction.
    pub(super) fn slope_at(&self, line: &Line, prediction: f64) -> f64 {
        match self {
            Self::Line if line.slope_is_significant => line.slope.recip(),
            Self::Curve(spline) => spline.slope_at(prediction),
            _ => 1.0,
        }
    }

    pub(super) fn is_well_formed(&self) -> bool {
        match self {
            Self::Curve(spline) => spline.is_well_formed(),
            _ => true,
        }
    }
}
