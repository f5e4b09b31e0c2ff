//! Fields in NetCDF, with their uncertainties under the UNC conventions.

mod component;
mod conversion;
mod dataset;
mod packing;
mod spelling;
mod table;
mod write;

pub use component::read_field;
pub use dataset::Dataset;
pub use spelling::{Spelling, component_names};
pub use table::NetcdfWriter;
pub use write::{Writer, is_own};
