//! The jobs on NetCDF files.

mod propagate;
mod show;

pub use propagate::{Propagation, PropagationSummary};
pub use show::{FileDescription, Point, show};

use crate::Result;
use crate::error::error;
use crate::files::netcdf::Dataset;
use crate::files::store::Files;

fn open(files: &Files, name: &str) -> Result<Dataset> {
    let dataset = Dataset::open(&files.path(name))?;
    let content =
        std::fs::File::open(files.path(name)).map_err(|e| error!("cannot read the file: {e}"))?;
    files.record(name, content).map(|()| dataset)
}
