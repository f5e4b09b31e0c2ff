//! The jobs on classifiers: scoring a table of PMFs, and training and evaluating by a study.

mod accumulators;
mod classify;
mod evaluation;
mod score;
mod sources;

pub use accumulators::{Accumulators, Part};
pub use evaluation::{Classification, Evaluation};
pub use sources::UncertaintySource;
