//! Tables of class probabilities: which columns hold what, and the table of scored rows.

mod builder;
pub mod columns;
mod detection;
mod irregular;
pub mod labels;
pub mod layout;
mod mapped;
mod passes;
pub mod rows;
mod sample;
mod spellings;
mod strata;

pub use irregular::IrregularRows;
pub use layout::Layout;
pub use rows::PmfRows;
pub use strata::StratumAreas;

use super::source::Table;
use crate::model::{Model, classifier::PmfAdapter};
use crate::nominal::Settings;
use serde::{Serialize, Serializer};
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
    pub(crate) mapped: Option<String>,
    pub(crate) weight: Option<String>,
    pub(crate) stratum: Option<String>,
    #[serde(serialize_with = "table_name")]
    pub(crate) strata: Option<Table>,
    #[serde(flatten)]
    pub(crate) settings: Settings,
}

fn table_name<S: Serializer>(table: &Option<Table>, serializer: S) -> Result<S::Ok, S::Error> {
    let name = table.as_ref().map(Table::file_name);
    name.map(|name| name.unwrap_or("in memory"))
        .serialize(serializer)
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

#[cfg(test)]
mod tests;
