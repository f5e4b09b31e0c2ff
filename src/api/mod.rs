//! The public functions, settings and results.

pub mod destination;
#[cfg(feature = "polars")]
pub mod frames;
pub mod functions;
pub mod reproduce;
