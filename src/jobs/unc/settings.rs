//! What a propagation through a field is asked to do.

use crate::files::netcdf::Spelling;
use crate::files::saved::CalibratedModel;
use clap::ValueEnum;
use serde::{Serialize, Serializer};
use std::sync::Arc;

/// How uncertainties are propagated.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// By the law of propagation of uncertainty (JCGM 100, 5).
    #[value(help = None)]
    Law,
    /// By draws from each component's distribution (JCGM 101).
    #[value(help = None)]
    MonteCarlo,
}

/// How a calibrated model's own errors are correlated between elements.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ModelError {
    /// Fully, so that a mean does not reduce them.
    #[default]
    #[value(help = None)]
    Systematic,
    /// Not at all.
    #[value(help = None)]
    Random,
}

/// The model that [`unc::propagate`](crate::unc::propagate) takes a file through, and how.
#[derive(Debug, Clone, Serialize)]
pub struct Propagation {
    /// Empty if there is a model.
    pub(crate) equations: Vec<String>,
    #[serde(serialize_with = "by_name")]
    pub(crate) model: Option<Arc<CalibratedModel>>,
    /// Each is `INPUT=VARIABLE`.
    pub(crate) inputs: Vec<String>,
    pub(crate) unit: Option<String>,
    pub(crate) method: Option<Method>,
    pub(crate) draws: Option<usize>,
    pub(crate) mean: Vec<String>,
    pub(crate) model_error: ModelError,
    pub(crate) spelling: Spelling,
}

fn by_name<S: Serializer>(
    model: &Option<Arc<CalibratedModel>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    model
        .as_ref()
        .map(|model| &model.name)
        .serialize(serializer)
}

impl Propagation {
    pub(crate) fn through(equations: Vec<String>, model: Option<Arc<CalibratedModel>>) -> Self {
        Self {
            equations,
            model,
            inputs: Vec::new(),
            unit: None,
            method: None,
            draws: None,
            mean: Vec::new(),
            model_error: ModelError::default(),
            spelling: Spelling::default(),
        }
    }

    /// The method that was asked for, or else the one that suits the other settings.
    pub(super) fn chosen_method(&self) -> Method {
        match self.method {
            Some(method) => method,
            None if self.model.is_some() || self.draws.is_some() => Method::MonteCarlo,
            None => Method::Law,
        }
    }

    pub(super) fn is_of_classifier(&self) -> bool {
        let model = self.model.as_ref();
        model.is_some_and(|model| model.record.curve.is_none())
    }

    /// The model as a file's history names it.
    pub(super) fn description(&self) -> String {
        match &self.model {
            Some(model) => model.name.clone(),
            None => self.equations.join("; "),
        }
    }
}
