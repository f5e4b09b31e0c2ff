//! Measurement uncertainty for trained models.
//!
//! The GUM assumes that a measurement model's own uncertainty is negligible. For a model that was
//! learned from data this has to be shown, and [`audit`] does so: it calibrates the model, and
//! sets its uncertainty beside the one propagated from the inputs.
//!
//! A job takes a [`Study`] and gives a [`Report`]. Any function from rows to outputs can be
//! audited by implementing [`Model`].

mod audit;
mod check;
pub mod cli;
mod destination;
mod error;
mod field;
mod files;
#[cfg(feature = "polars")]
mod frames;
mod guard;
mod jobs;
mod learn;
mod model;
mod nominal;
mod progress;
mod propagate;
mod quantity;
mod report;
mod reproduce;
mod study;
#[cfg(test)]
mod testing;

pub use destination::Destination;
pub use error::{Error, Result};
pub use files::{probabilities::Scoring, saved::CalibratedModel, source::Table};
#[cfg(feature = "polars")]
pub use frames::measure_frame;
pub use jobs::{Options, audit, budget, calibrate, classify, measure, score};
pub use model::{Equations, Model};
pub use ndarray;
pub use progress::{Progress, Task};
pub use quantity::Sampling;
pub use quantity::rounding::concise;
pub use report::Report;
pub use study::{Calibration, Study};
