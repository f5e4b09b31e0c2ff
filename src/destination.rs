//! Where a table of results is written.

use crate::error::error;
use crate::table::{CsvWriter, Kind, ParquetWriter, Sink};
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

/// Where [`measure`](crate::measure) writes its table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Destination {
    /// Nowhere; the report holds the first thousand rows.
    None,
    /// A file, which is Parquet if its name ends in `.parquet` and otherwise CSV. It is replaced
    /// only once the new table is complete.
    File(PathBuf),
    /// Standard output, as CSV.
    StandardOutput,
}

/// A destination while it is being written.
pub(crate) struct Pending<'a> {
    destination: &'a Destination,
    staging: Option<tempfile::TempDir>,
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    error!(
        "cannot write the table: {cause}; check the free space and the permissions, or choose another place with --out"
    )
    .at(path.display())
}

impl<'a> Pending<'a> {
    pub fn new(destination: &'a Destination) -> Self {
        Self { destination, staging: None }
    }

    pub fn open(&mut self, names: &[String], kinds: &dyn Fn() -> Result<Vec<Kind>>) -> Result<Option<Box<dyn Sink>>> {
        let path = match self.destination {
            Destination::None => return Ok(None),
            Destination::StandardOutput => return Ok(Some(Box::new(CsvWriter::new(io::stdout(), names)?))),
            Destination::File(path) => path,
        };
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut create = || {
            fs::create_dir_all(folder)?;
            File::create(
                self.staging
                    .insert(tempfile::Builder::new().prefix(".mlgum-").tempdir_in(folder)?)
                    .path()
                    .join("table"),
            )
        };
        let file = BufWriter::new(create().map_err(|e| unwritable(path, &e))?);
        let is_parquet = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"));
        Ok(Some(if is_parquet {
            Box::new(ParquetWriter::new(file, names, &kinds()?)?)
        } else {
            Box::new(CsvWriter::new(file, names)?)
        }))
    }

    /// Puts the finished table in its place.
    pub fn commit(self) -> Result<()> {
        match (self.destination, &self.staging) {
            (Destination::File(path), Some(staging)) => {
                fs::rename(staging.path().join("table"), path).map_err(|e| unwritable(path, &e))
            }
            _ => Ok(()),
        }
    }
}
