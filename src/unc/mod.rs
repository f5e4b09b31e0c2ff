//! Fields with their uncertainties under the UNC conventions, and their form in NetCDF.

mod component;
mod element_wise;
mod field;
mod grid;
mod mean;
mod monte_carlo;
mod netcdf;
mod spelling;
mod summary;
mod system;
mod write;

pub use component::read_field;
pub use field::{Class, Effect, Field, Form};
pub use grid::{Dimension, Grid};
pub use mean::Mean;
pub use monte_carlo::{Drawing, Draws};
pub use netcdf::Dataset;
pub use spelling::{Spelling, component_names};
pub use summary::{Component, Variable, correlations};
pub use system::System;
pub use write::Writer;

#[cfg(test)]
mod tests;
