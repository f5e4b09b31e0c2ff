//! The public functions, settings and results.

pub mod allowed;
pub mod columns;
pub mod destination;
#[cfg(feature = "polars")]
pub mod frames;
pub mod functions;
mod models;
pub mod options;
#[cfg(test)]
mod page_tests;
pub mod parts;
pub mod reproduce;
pub mod results;
pub mod settings;
#[cfg(test)]
mod snapshots;
pub mod unc;
