//! The jobs on classifiers: scoring a table of PMFs, and training and evaluating by a study.

mod classify;
mod columns;
mod evaluation;
mod labels;
mod layout;
mod observations;
mod rows;
mod score;
mod settings;
mod sources;

pub use evaluation::{Classification, Digests, Evaluation};
pub use labels::canonical;
pub use rows::Rows;
pub use score::{PerRow, Scoring};
pub use sources::Source;

use crate::model::{Model, classifier::Adapted};
use std::sync::Arc;

/// A model of the caller's whose outputs are the probabilities of the classes that they name.
pub fn as_classifier(given: &Arc<dyn Model>) -> crate::Result<Arc<dyn Model>> {
    Ok(Arc::new(Adapted::new(given.clone(), given.outputs().iter().map(|name| canonical(name)).collect(), false)?))
}
