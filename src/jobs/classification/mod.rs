//! The jobs on classifiers: scoring a table of PMFs, and training and evaluating by a study.

mod classify;
mod evaluation;
mod score;
mod sources;

pub use evaluation::{Accumulators, Classification, Evaluation, Part};
pub use sources::UncertaintySource;
