//! The jobs on classifiers: scoring a table of PMFs, and training and evaluating by a study.

mod classify;
mod columns;
mod evaluation;
mod labels;
mod observations;
mod score;
mod settings;
mod sources;

pub use evaluation::{Classification, Evaluation};
pub use labels::canonical;
pub use score::{PerRow, Scoring};
pub use sources::Source;
