//! The jobs on NetCDF files.

mod inputs;
mod output;
mod propagate;
mod settings;
mod show;

pub use propagate::PropagationSummary;
pub use settings::{Method, ModelError, Propagation};
pub use show::{FileDescription, Inspection, Point};

use crate::error::error;
use crate::files::netcdf::Dataset;
use crate::files::store::Files;
use crate::{Error, ErrorKind, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

/// A NetCDF file that is handed to a job.
#[derive(Debug, Clone)]
pub struct Netcdf {
    pub(crate) path: PathBuf,
    pub(crate) name: String,
}

impl Netcdf {
    /// A NetCDF-3 or NetCDF-4 file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().into(),
            name: path.as_ref().to_string_lossy().into(),
        }
    }

    /// Calls it by this name in messages and results. The path of a temporary file says nothing.
    pub fn named(mut self, name: &str) -> Self {
        self.name = name.into();
        self
    }

    /// Opens the file, and records its checksum.
    fn open(&self, files: &Files) -> Result<Dataset> {
        let path = match self.path.to_str() {
            Some(name) => files.path(name),
            None => self.path.clone(),
        };
        let dataset = Dataset::open(&path)?;
        let content = File::open(&path).map_err(|e| error!(Io: "cannot read the file: {e}"))?;
        files.record(&self.name, content)?;
        files.protect(&path);
        Ok(dataset)
    }

    /// Lays an error at this file's door, unless it has a place and a kind already.
    fn blame(&self, fault: Error) -> Error {
        fault.at(&self.name).of_kind(ErrorKind::Data)
    }
}
