//! A named check, of which verdicts are made.

use crate::quantity::json;
use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Passed,
    Failed,
    NotApplicable,
}

#[derive(Debug, Clone, Serialize)]
pub struct Check {
    pub name: &'static str,
    /// The measurement that it judges; none for a check of the model as a whole.
    pub measurement: Option<String>,
    pub status: Status,
    #[serde(serialize_with = "json::optional")]
    pub figure: Option<f64>,
    pub threshold: Option<f64>,
    pub finding: String,
    /// What to do if it fails, or how to make it apply.
    pub remedy: &'static str,
    pub clause: &'static str,
}

/// A check's outcome, or why it does not apply and what would make it.
pub type CheckResult = Result<Finding, (&'static str, &'static str)>;

pub struct Finding {
    pub holds: bool,
    pub figure: f64,
    pub threshold: f64,
    pub text: String,
    pub remedy: &'static str,
}

impl Check {
    pub fn new(name: &'static str, clause: &'static str, outcome: CheckResult) -> Self {
        let measurement = None;
        match outcome {
            Ok(Finding {
                holds,
                figure,
                threshold,
                text,
                remedy,
            }) => {
                let status = if holds {
                    Status::Passed
                } else {
                    Status::Failed
                };
                Self {
                    name,
                    measurement,
                    status,
                    figure: Some(figure),
                    threshold: Some(threshold),
                    finding: text,
                    remedy,
                    clause,
                }
            }
            Err((why, remedy)) => Self {
                name,
                measurement,
                status: Status::NotApplicable,
                figure: None,
                threshold: None,
                finding: why.into(),
                remedy,
                clause,
            },
        }
    }
}
