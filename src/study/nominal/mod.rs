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
