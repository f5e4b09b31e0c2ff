//! The formats that are read and written, and the record of what was read.

pub mod blueprint;
pub mod catalogue;
pub mod folder;
pub mod netcdf;
pub mod onnx;
pub mod probabilities;
pub mod provenance;
pub mod saved;
pub mod source;
pub mod staged;
pub mod store;
pub mod table;
