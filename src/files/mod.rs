//! The formats that are read and written, and the record of what was read.

pub mod netcdf;
pub mod staged;
pub mod table;
