//! Fields in NetCDF, with their uncertainties under the UNC conventions.

mod axes;
mod component;
mod coordinates;
mod dataset;
mod filters;
mod groups;
mod packing;
mod spelling;
mod standard_error;
mod table;
mod write;

pub use component::{has_components, read_field};
pub use coordinates::{Link, check_alignment};
pub use dataset::Dataset;
pub use spelling::Spelling;
pub use table::NetcdfWriter;
pub use write::{Writer, is_own};
