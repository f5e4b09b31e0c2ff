//! Quantities and what is known about them: distributions, components of uncertainty,
//! correlation, statistics and rounding.

pub mod category;
pub mod cholesky;
mod copula;
mod distribution;
mod input;
mod joint;
mod joint_window;
pub mod json;
pub mod matrix;
mod mixing;
mod moments;
pub mod probability;
mod replicates;
pub mod rounding;
mod sampler;
mod seed;
mod size_text;
mod sketch;
pub mod statistics;
mod stream;
pub mod time;
pub mod unit;
pub mod window;

pub use category::Categories;
pub use distribution::Distribution;
pub use input::{Component, Effect, Evaluation, Input, Link, Size};
pub use joint::{Correlation, Joint, Source};
pub use moments::Moments;
pub use replicates::{ReplicateSummary, Replicates};
pub use sampler::Sampler;
pub use seed::{Generator, Seed};
pub use sketch::Sketch;
pub use stream::{Sampling, Stream};
