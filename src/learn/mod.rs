//! Identifying a model: splits, scaling, trainers, the search and the learning curve; and what
//! two sets of rows have in common.

mod adam;
mod backward;
pub mod classifier;
mod curve;
mod data;
mod domain;
mod independence;
mod mlp;
mod polynomial;
mod recipe;
mod scaling;
mod search;
mod shift;
mod simulate;
pub mod split;

pub use curve::LearningCurve;
pub use data::{Dataset, pick};
pub use domain::Domain;
pub use independence::Independence;
pub use mlp::{Decay, Epoch, MlpSettings};
pub use recipe::{Errors, Recipe};
pub use scaling::{Scaling, ScalingMethod};
pub use search::{Identification, Plan, Validation};
pub use shift::Shift;
pub use simulate::Simulation;

#[cfg(test)]
mod tests;
