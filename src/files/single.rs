//! A file of results that is written on its own, outside a report.
//!
//! No list is left beside such a file, so an earlier one is known by its content.

use super::atomic::AtomicFile;
use super::manifest::{Manifest, Standing};
use super::netcdf;
use super::provenance::FileSet;
use crate::Result;
use crate::error::error;
use parquet::file::reader::{FileReader, SerializedFileReader};
use std::fs::File;
use std::io::{BufWriter, Read};
use std::path::{Path, PathBuf};

/// Every measured table has these two columns side by side.
const MARKING_COLUMNS: [&str; 2] = ["outside_domain", "note"];
/// What some models add after them.
const TRAILING_COLUMNS: [&str; 5] = ["expanded", "k", "dof", "age", "u_drift"];
/// A header ends within this many bytes; a file of another kind is not read further.
const LONGEST_HEADER: u64 = 16 << 20;

/// A place where writing loses nothing.
#[derive(Debug)]
pub struct SingleFile {
    path: PathBuf,
    folder: PathBuf,
    name: String,
}

impl SingleFile {
    /// `columns` are those of the table that is to be written, if it is one.
    pub fn claim(path: &Path, inputs: &FileSet, columns: &[String]) -> Result<Self> {
        // A link stays, and the file that it leads to is replaced.
        let target = path.canonicalize().ok().filter(|_| path.is_symlink());
        let target = target.unwrap_or_else(|| path.into());
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let place = Self {
            folder: target.parent().unwrap_or(Path::new("")).into(),
            name: name.into(),
            path: target,
        };
        let loss = match Manifest::of(&place.folder).standing(&place.folder, &place.name) {
            _ if inputs.contains(path) && columns.is_empty() => "the file that is read",
            _ if inputs.contains(path) => "the table that is read",
            Standing::Absent | Standing::Own => return Ok(place),
            Standing::Edited => "a file that changed after mlgum wrote it",
            Standing::Unlisted if path.is_dir() => "a folder",
            Standing::Unlisted if is_own(path, columns) => return Ok(place),
            Standing::Unlisted => "a file that mlgum did not write, or that has changed since",
        };
        let refusal = error!(
            Setting: "the output would replace {loss}; move it, or choose another name with --out"
        );
        Err(refusal.at(path.display()))
    }

    /// Gives the file to fill, which `commit` then puts in place.
    pub fn create(self) -> Result<(Replacement, BufWriter<File>)> {
        let (file, content) = AtomicFile::create(&self.path)?;
        Ok((Replacement { place: self, file }, content))
    }
}

#[derive(Debug)]
pub struct Replacement {
    place: SingleFile,
    file: AtomicFile,
}

impl Replacement {
    pub fn commit(self) -> Result<()> {
        self.file.commit()?;
        let SingleFile { folder, name, .. } = &self.place;
        let manifest = Manifest::of(folder);
        if manifest.lists(name) {
            manifest.keep(folder, name)?;
        }
        Ok(())
    }
}

/// Whether the file is as `measure` or `unc propagate` writes one.
fn is_own(path: &Path, columns: &[String]) -> bool {
    // Opening a named pipe would wait for its writer.
    let Some(found) = path.metadata().ok().filter(|found| found.is_file()) else {
        return false;
    };
    // An empty file, as `mktemp` makes one, has nothing to lose.
    if found.len() == 0 || netcdf::is_own(path) {
        return true;
    }
    let names = parquet_names(path).or_else(|| csv_names(path));
    names.is_some_and(|names| is_measured(&names, columns))
}

/// None if another library wrote the file.
fn parquet_names(path: &Path) -> Option<Vec<String>> {
    let reader = SerializedFileReader::new(File::open(path).ok()?).ok()?;
    let about = reader.metadata().file_metadata();
    let columns = about.schema_descr().columns().iter();
    let names = columns.map(|column| column.name().into()).collect();
    let is_ours = about.created_by()?.starts_with("parquet-rs");
    is_ours.then_some(names)
}

fn csv_names(path: &Path) -> Option<Vec<String>> {
    let start = File::open(path).ok()?.take(LONGEST_HEADER);
    // A spreadsheet that saves the table again ends its lines with a carriage return too.
    let mut reader = csv::ReaderBuilder::new()
        .terminator(csv::Terminator::Any(b'\n'))
        .from_reader(start);
    Some(reader.headers().ok()?.iter().map(String::from).collect())
}

/// Whether the `names` end like those of a measured table, with no column added.
fn is_measured(names: &[String], columns: &[String]) -> bool {
    let plain = names.iter().map(|name| name.trim_start_matches("mlgum_"));
    let plain: Vec<_> = plain.collect();
    let Some(mark) = plain.windows(2).rposition(|pair| pair == MARKING_COLUMNS) else {
        return false;
    };
    let is_result =
        |name: &&str| TRAILING_COLUMNS.contains(name) || columns.iter().any(|own| own == name);
    plain[mark + MARKING_COLUMNS.len()..].iter().all(is_result)
}
