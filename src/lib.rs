//! Measurement uncertainty for trained models.
//!
//! The GUM assumes that a measurement model's own uncertainty is negligible. For a model that was
//! learned from data this has to be shown, and [`audit`] does so: it calibrates the model, and
//! sets its uncertainty beside the one propagated from the inputs.
//!
//! | job | takes | its [`Report`] gives |
//! |---|---|---|
//! | [`audit`] | a [`Study`] | [`results::Audit`] |
//! | [`audit_table`] | a [`Table`] and a [`TableAudit`] | [`results::Audit`] |
//! | [`calibrate`] | a [`Table`] and a [`Calibration`] | [`results::Audit`] |
//! | [`measure`] | a [`CalibratedModel`] and a [`Table`] | [`results::Readings`] |
//! | [`budget`] | a [`Study`] | [`results::Budget`] |
//! | [`classify`] | a [`Study`] | [`results::Classification`] |
//! | [`score`] | a [`Table`] and a [`Scoring`] | [`results::Classification`] |
//! | [`unc::show`] | a NetCDF file | [`results::Inventory`] |
//! | [`unc::propagate`] | a NetCDF file and a model | [`results::Propagated`] |
//!
//! A study is read from a file, or built from the types in [`settings`]. Any function from rows to
//! outputs can be audited, and then measured with, by implementing [`Model`].

mod api;
mod audit;
mod check;
pub mod cli;
mod error;
mod field;
mod files;
mod jobs;
mod learn;
mod model;
mod nominal;
mod panics;
mod progress;
mod propagate;
mod quantity;
mod remedy;
mod report;
mod setting;
mod study;
#[cfg(test)]
mod testing;

pub use api::columns::Columns;
pub use api::destination::Destination;
#[cfg(feature = "polars")]
pub use api::frames::measure_frame;
pub use api::functions::{
    audit, audit_table, budget, calibrate, classify, draw, measure, measure_columns, score, verify,
};
pub use api::options::Options;
pub use api::{parts, results, settings, unc};
pub use error::{Error, ErrorKind, Result};
pub use files::table::Column;
pub use files::{probabilities::Scoring, saved::CalibratedModel, source::Table};
pub use jobs::{Calibration, TableAudit, Verifying};
pub use model::{Equations, Model};
pub use ndarray;
pub use progress::{Progress, Task};
pub use quantity::Sampling;
pub use quantity::rounding::concise;
pub use report::Report;
pub use study::Study;

/// Runs the manual's Rust code as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
