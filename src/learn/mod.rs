//! Identifying a model: splits, scaling, trainers, the search, and the learning curve.

mod adam;
mod backward;
mod curve;
mod data;
mod mlp;
mod polynomial;
mod recipe;
mod scaling;
mod search;
mod simulate;
pub mod split;

pub use curve::LearningCurve;
pub use data::Dataset;
pub use mlp::{Decay, Epoch, MlpSettings};
pub use recipe::{Errors, Recipe};
pub use scaling::{Scaling, ScalingMethod};
pub use search::{Identification, Plan, Validation};
pub use simulate::Simulation;
