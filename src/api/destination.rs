//! Where a table of results is written.

use crate::files::atomic::AtomicFile;
use crate::files::netcdf::NetcdfWriter;
use crate::files::table::{Cell, CsvWriter, Kind, ParquetWriter, Sink};
use crate::{CalibratedModel, Result};
use std::io;
use std::path::PathBuf;

/// Where [`measure`](crate::measure) writes its table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Destination {
    /// Nowhere; the report holds the first thousand rows.
    None,
    /// A file, which is Parquet or NetCDF if its name ends in `.parquet` or `.nc`, and otherwise
    /// CSV. It is replaced only once the new table is complete.
    File(PathBuf),
    /// Standard output, as CSV.
    StandardOutput,
}

/// Gives a file's name to the errors of writing it.
struct NamedSink(Box<dyn Sink>, String);

impl Sink for NamedSink {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        self.0.write(cells).map_err(|e| e.at(&self.1))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.0.finish().map_err(|e| e.at(&self.1))
    }

    fn kind(&self, column: usize) -> Option<Kind> {
        self.0.kind(column)
    }
}

/// A destination while it is being written.
pub(crate) struct OpenDestination<'a> {
    destination: &'a Destination,
    model: &'a CalibratedModel,
    staged: Option<AtomicFile>,
}

impl<'a> OpenDestination<'a> {
    pub fn new(destination: &'a Destination, model: &'a CalibratedModel) -> Self {
        Self {
            destination,
            model,
            staged: None,
        }
    }

    fn ends_in(&self, ending: &str) -> bool {
        matches!(self.destination, Destination::File(path) if path.extension().is_some_and(|last| last.eq_ignore_ascii_case(ending)))
    }

    /// What the format makes the table say beyond its figures.
    pub fn assumption(&self) -> Option<String> {
        (self.ends_in("nc") && self.model.record.curve.is_some()).then(|| "the file states u_physical as random between rows and u_model as systematic; if rows share an input's error, use `mlgum unc propagate`".into())
    }

    pub fn open(
        &mut self,
        names: &[String],
        kinds: &dyn Fn() -> Result<Vec<Kind>>,
    ) -> Result<Option<Box<dyn Sink>>> {
        let ((staged, file), path) = match self.destination {
            Destination::None => return Ok(None),
            Destination::StandardOutput => {
                return Ok(Some(Box::new(CsvWriter::new(io::stdout(), names)?)));
            }
            Destination::File(path) => (AtomicFile::create(path)?, path),
        };
        self.staged = Some(staged);
        let sink: Box<dyn Sink> = match () {
            () if self.ends_in("parquet") => Box::new(ParquetWriter::new(file, names, &kinds()?)?),
            () if self.ends_in("nc") => {
                Box::new(NetcdfWriter::new(file, names, &kinds()?, self.model))
            }
            () => Box::new(CsvWriter::new(file, names)?),
        };
        Ok(Some(Box::new(NamedSink(sink, path.display().to_string()))))
    }

    /// Puts the finished table in its place.
    pub fn commit(self) -> Result<()> {
        self.staged.map_or(Ok(()), AtomicFile::commit)
    }
}
