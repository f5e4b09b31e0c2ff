//! Fields in NetCDF files, with their uncertainties under the UNC conventions.

mod component;
mod element_wise;
mod field;
mod grid;
mod mean;
mod monte_carlo;
mod netcdf;
mod propagate;
mod show;
mod spelling;
mod system;
mod table;
#[cfg(test)]
mod tests;
mod write;

pub use propagate::{Propagated, Propagation};
pub use show::{Component, Point, Shown, Variable, show};
pub use table::NetcdfWriter;
