//! Identifying a model: splits, scaling, trainers, the search and the learning curve; and what
//! two sets of rows have in common.

mod adam;
pub mod auto;
mod backward;
mod categories;
mod census;
pub mod classifier;
mod components;
mod curve;
mod data;
mod descent;
mod domain;
mod fit;
pub mod forward;
mod independence;
mod position;
pub mod regressor;
mod scaling;
mod search;
mod shift;
mod simulate;
pub mod split;
mod windows;

pub use census::rows_needed;
pub use curve::LearningCurve;
pub use data::{Dataset, Noise, pick};
pub use descent::{Decay, Epoch};
pub use domain::Domain;
pub use fit::Errors;
pub use independence::Independence;
pub use regressor::Recipe;
pub use scaling::{Scaling, ScalingMethod};
pub use search::{Candidate, Candidates, Identification, Plan, Validation};
pub use shift::Shift;
pub use simulate::Simulation;

#[cfg(test)]
mod tests;
