//! Quantities and what is known about them: distributions, components of uncertainty,
//! correlation, statistics and rounding.

mod copula;
mod distribution;
mod input;
mod joint;
pub mod json;
pub mod matrix;
pub mod probability;
pub mod rounding;
mod sampler;
mod seed;
pub mod statistics;

pub use distribution::Distribution;
pub use input::{Component, Effect, Evaluation, Input, Link, Size};
pub use joint::{Correlation, Joint, Source};
pub use sampler::Sampler;
pub use seed::{Generator, Seed};
