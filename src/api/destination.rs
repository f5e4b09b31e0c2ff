//! Where a table of results is written.

use crate::files::netcdf::NetcdfWriter;
use crate::files::provenance::FileSet;
use crate::files::single::{Replacement, SingleFile};
use crate::files::table::{Cell, CsvWriter, Kind, ParquetWriter, Sink};
use crate::{CalibratedModel, Error, ErrorKind, Result};
use std::io;
use std::path::PathBuf;

/// Where [`measure`](crate::measure) writes its table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Destination {
    /// Nowhere; the report holds the first thousand rows.
    None,
    /// A file, which is Parquet or NetCDF if its name ends in `.parquet` or `.nc`, and otherwise
    /// CSV. An earlier table of mlgum's is replaced once the new one is complete, and any other
    /// file is refused.
    File(PathBuf),
    /// Standard output, as CSV.
    StandardOutput,
}

impl Destination {
    /// Whether it is a file with this extension.
    fn ends_in(&self, extension: &str) -> bool {
        let Self::File(path) = self else {
            return false;
        };
        path.extension()
            .is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }
}

/// Gives a file's name to the errors of writing it.
struct NamedSink {
    sink: Box<dyn Sink>,
    name: String,
}

fn unwritten(fault: Error, name: &str) -> Error {
    fault.at(name).of_kind(ErrorKind::Io)
}

impl Sink for NamedSink {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        self.sink.write(cells).map_err(|e| unwritten(e, &self.name))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.sink.finish().map_err(|e| unwritten(e, &self.name))
    }

    fn kind(&self, column: usize) -> Option<Kind> {
        self.sink.kind(column)
    }
}

/// A destination while it is being written.
pub(crate) struct OpenDestination<'a> {
    destination: &'a Destination,
    model: &'a CalibratedModel,
    inputs: FileSet,
    replacement: Option<Replacement>,
}

impl<'a> OpenDestination<'a> {
    pub fn new(destination: &'a Destination, model: &'a CalibratedModel, inputs: FileSet) -> Self {
        Self {
            destination,
            model,
            inputs,
            replacement: None,
        }
    }

    /// What the format makes the table say beyond its values.
    pub fn assumption(&self) -> Option<String> {
        let is_regressor = self.model.record.curve.is_some();
        let assumption = "the file states u_physical as random between rows and u_model as \
                          systematic; if rows share an input's error, use `mlgum unc propagate`";
        (self.destination.ends_in("nc") && is_regressor).then(|| assumption.into())
    }

    /// `kinds` reads the table once more, so it is called only for the formats that need it.
    pub fn open(
        &mut self,
        names: &[String],
        kinds: &dyn Fn() -> Result<Vec<Kind>>,
    ) -> Result<Option<Box<dyn Sink>>> {
        let path = match self.destination {
            Destination::None => return Ok(None),
            Destination::StandardOutput => {
                return Ok(Some(Box::new(CsvWriter::new(io::stdout(), names)?)));
            }
            Destination::File(path) => path,
        };
        let (replacement, file) = SingleFile::claim(path, &self.inputs, names)?.create()?;
        self.replacement = Some(replacement);
        let sink: Box<dyn Sink> = if self.destination.ends_in("parquet") {
            Box::new(ParquetWriter::new(file, names, &kinds()?)?)
        } else if self.destination.ends_in("nc") {
            Box::new(NetcdfWriter::new(file, names, &kinds()?, self.model))
        } else {
            Box::new(CsvWriter::new(file, names)?)
        };
        let name = path.display().to_string();
        Ok(Some(Box::new(NamedSink { sink, name })))
    }

    /// Puts the finished table in its place.
    pub fn commit(self) -> Result<()> {
        self.replacement.map_or(Ok(()), Replacement::commit)
    }
}
