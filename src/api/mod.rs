//! The public functions, settings and results.

pub mod allowed;
pub mod columns;
pub mod destination;
#[cfg(feature = "polars")]
pub mod frames;
pub mod functions;
pub mod options;
pub mod reproduce;
pub mod settings;
