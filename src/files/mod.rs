//! The formats that are read and written, and the record of what was read.

pub mod atomic;
pub mod catalogue;
pub mod definition;
pub mod folder;
pub mod manifest;
pub mod netcdf;
pub mod onnx;
pub mod probabilities;
pub mod provenance;
pub mod saved;
pub mod single;
pub mod source;
pub mod store;
pub mod table;
