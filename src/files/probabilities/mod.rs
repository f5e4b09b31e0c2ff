//! Tables of class probabilities: which columns hold what, and the table of scored rows.

pub mod columns;
mod detection;
pub mod labels;
pub mod layout;
mod passes;
pub mod rows;
mod sample;

pub use layout::Layout;
pub use rows::PmfRows;

use crate::model::{Model, classifier::PmfAdapter};
use crate::nominal::Settings;
use serde::Serialize;
use std::sync::Arc;

/// A number that is the same for all rows, or the column that holds it.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum PerRow {
    Constant(f64),
    Column(String),
}

/// Which columns of a table [`score`](crate::score) uses, and how. By default the columns of
/// probabilities are detected, and there are no labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Scoring {
    pub(crate) label: Option<String>,
    pub(crate) classes: Vec<String>,
    pub(crate) prefix: Option<String>,
    pub(crate) positive: Option<String>,
    pub(crate) logits: bool,
    pub(crate) id: Option<String>,
    pub(crate) group: Option<String>,
    pub(crate) by: Option<String>,
    pub(crate) votes: Option<PerRow>,
    pub(crate) area: Option<PerRow>,
    #[serde(flatten)]
    pub(crate) settings: Settings,
}

/// A model of the caller's whose outputs are the probabilities of the classes that they name.
pub fn as_classifier(given: &Arc<dyn Model>) -> crate::Result<Arc<dyn Model>> {
    Ok(Arc::new(PmfAdapter::new(
        given.clone(),
        given
            .outputs()
            .iter()
            .map(|name| labels::canonical(name))
            .collect(),
        false,
    )?))
}
