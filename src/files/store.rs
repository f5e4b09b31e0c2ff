//! Opens the files that a job reads, and records each one's checksum.

use super::catalogue;
use super::provenance::{FileRecord, FileSet};
use super::source::Table;
use super::table::{self, Reader, TableSource};
use crate::error::{bail, error, suggestion};
use crate::{Error, Result};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const BUFFER_BYTES: usize = 64 << 10;

/// A data set inside the program, named in a study as `builtin:NAME`.
#[derive(Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub description: &'static str,
    csv: &'static [u8],
}

pub const BUILT_IN: [BuiltIn; 2] = [
    BuiltIn {
        name: "ccpp",
        description: "9568 hourly means of a power plant's output and four ambient quantities",
        csv: include_bytes!("../../datasets/ccpp.csv"),
    },
    BuiltIn {
        name: "landsat",
        description: "6435 neighbourhoods of 3 × 3 Landsat pixels in four bands, with six classes of land cover",
        csv: include_bytes!("../../datasets/landsat.csv"),
    },
];

fn built_in(name: &str) -> Result<&'static [u8]> {
    match BUILT_IN.iter().find(|set| set.name == name) {
        Some(set) => Ok(set.csv),
        None => bail!(
            "there is no built-in data set `{name}`; {}",
            suggestion(name, &BUILT_IN.map(|set| set.name))
        ),
    }
}

/// Reads files relative to a folder. Clones share one record.
#[derive(Debug, Clone, Default)]
pub struct Files {
    folder: PathBuf,
    /// How `folder` is written relative to the first study, so that records do not depend on
    /// where the program was started.
    prefix: PathBuf,
    is_of_study: bool,
    /// The checksum of each file that was read, by its path.
    read: Arc<Mutex<BTreeMap<String, String>>>,
    /// Where those files lie.
    inputs: Arc<Mutex<FileSet>>,
    /// What the job's output will replace, and the job must therefore not read.
    replaced: FileSet,
    /// Tables of the caller's, by the names that a study uses for them.
    given: BTreeMap<String, Table>,
    /// The tables whose checksums are left for later, if any may be.
    deferred: Option<Arc<Mutex<Vec<Deferred>>>>,
}

#[derive(Debug)]
struct Deferred {
    name: String,
    file: File,
}

/// Whether `name` is that of a data set, and not a path.
pub fn is_catalogued(name: &str) -> bool {
    name.starts_with("builtin:") || name.starts_with("dataset:")
}

pub fn sha256(source: impl Read) -> io::Result<String> {
    let mut source = BufReader::with_capacity(BUFFER_BYTES, source);
    let mut hasher = Sha256::new();
    while let bytes @ [_, ..] = source.fill_buf()? {
        hasher.update(bytes);
        let count = bytes.len();
        source.consume(count);
    }
    Ok(hexadecimal(&hasher.finalize()))
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn remedy_for_reading(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => "check the name",
        io::ErrorKind::IsADirectory => "it is a folder, so name a file in it",
        io::ErrorKind::StorageFull => {
            "a pipe is copied to a temporary file, so check the free space"
        }
        _ => "check that it is a file that you may read",
    }
}

impl Files {
    pub fn in_folder(folder: &Path, given: BTreeMap<String, Table>) -> Self {
        Self {
            folder: folder.into(),
            given,
            is_of_study: true,
            ..Self::default()
        }
    }

    /// Refuses to read the files that are to be `replaced`.
    pub fn refusing(self, replaced: FileSet) -> Self {
        Self { replaced, ..self }
    }

    /// Reads relative to the folder of the file `name`, into the same record.
    pub fn beside(&self, name: &str) -> Self {
        let parent = Path::new(name).parent().unwrap_or(Path::new(""));
        Self {
            folder: self.folder.join(parent),
            prefix: self.prefix.join(parent),
            ..self.clone()
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        let path = self.folder.join(name);
        // A study written on Windows separates folders with backslashes.
        if path.exists() {
            path
        } else {
            self.folder.join(name.replace('\\', "/"))
        }
    }

    /// The file's name as messages give it.
    pub fn shown(&self, name: &str) -> String {
        match name {
            "-" => "standard input".into(),
            _ if is_catalogued(name) => name.into(),
            _ => self.path(name).display().to_string(),
        }
    }

    /// Leaves the checksums of tables to `record_deferred`, which can run while they are read.
    pub fn deferring(&self) -> Self {
        Self {
            deferred: table::READS_BESIDE_OTHERS.then(Arc::default),
            ..self.clone()
        }
    }

    pub fn record_deferred(&self) -> Result<()> {
        let Some(deferred) = &self.deferred else {
            return Ok(());
        };
        let tables = std::mem::take(&mut *deferred.lock().unwrap_or_else(PoisonError::into_inner));
        let record = |Deferred { name, file }| self.record(&name, table::from_start(file));
        tables.into_iter().try_for_each(record)
    }

    fn record_table(&self, name: &str, file: &File) -> Result<()> {
        let Some(deferred) = &self.deferred else {
            return self.record(name, file);
        };
        self.refuse_if_replaced(name)?;
        let table = Deferred {
            name: name.into(),
            file: file.try_clone().map_err(|e| self.unreadable(name, &e))?,
        };
        deferred
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(table);
        Ok(())
    }

    fn refuse_if_replaced(&self, name: &str) -> Result<()> {
        if self.replaced.contains(&self.path(name)) {
            let refusal = error!(
                Io: "this job reads the file, and its report would replace it; move it, or choose \
                     another folder with --out"
            );
            return Err(refusal.at(self.shown(name)));
        }
        Ok(())
    }

    pub fn record(&self, name: &str, content: impl Read) -> Result<()> {
        self.refuse_if_replaced(name)?;
        sha256(content)
            .map(|checksum| self.record_checksum(name, checksum))
            .map_err(|e| self.unreadable(name, &e))
    }

    pub fn record_checksum(&self, name: &str, checksum: String) {
        // A table in memory has a name too, which a folder may happen to share.
        let path = self.path(name);
        if !path.is_dir() {
            self.protect(&path);
        }
        self.read
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(self.key(name), checksum);
    }

    /// Keeps the job's output from replacing or removing this file.
    pub fn protect(&self, path: &Path) {
        let mut inputs = self.inputs.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.insert(path);
    }

    pub fn inputs(&self) -> FileSet {
        let inputs = self.inputs.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.clone()
    }

    fn key(&self, name: &str) -> String {
        if is_catalogued(name) {
            name.into()
        } else {
            self.prefix.join(name).display().to_string()
        }
    }

    /// Of a file that was read.
    pub fn checksum(&self, name: &str) -> Option<String> {
        self.read
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&self.key(name))
            .cloned()
    }

    pub fn records(&self) -> Vec<FileRecord> {
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        read.iter()
            .map(|(path, sha256)| FileRecord {
                path: path.clone(),
                sha256: sha256.clone(),
            })
            .collect()
    }

    fn unreadable(&self, name: &str, cause: &io::Error) -> Error {
        let remedy = match cause.kind() {
            _ if name.contains(char::is_control) => {
                "a backslash in double quotes starts an escape, so write the path with `/`"
            }
            io::ErrorKind::NotFound if self.is_of_study => {
                "check the name; in a study, paths are relative to the study file"
            }
            _ => remedy_for_reading(cause),
        };
        error!(Io: "cannot read {}: {cause}; {remedy}", self.shown(name))
    }

    /// A whole file of at most `mebibytes` MiB.
    pub fn bytes(&self, name: &str, mebibytes: u64) -> Result<Vec<u8>> {
        let limit = mebibytes << 20;
        let unreadable = |e| self.unreadable(name, &e);
        let file = File::open(self.path(name)).map_err(unreadable)?;
        let declared = file.metadata().map_or(0, |about| about.len());
        let mut bytes = Vec::new();
        if declared <= limit {
            // A pipe declares no length, so the limit also holds while reading.
            file.take(limit + 1)
                .read_to_end(&mut bytes)
                .map_err(unreadable)?;
        }
        if declared.max(bytes.len() as u64) > limit {
            return Err(error!("the file is larger than the limit of {mebibytes} MiB; check that it is the right one")
                .at(self.shown(name)));
        }
        self.record(name, &bytes[..])?;
        Ok(bytes)
    }

    /// A table's bytes. Standard input and pipes are copied to a temporary file, because Parquet
    /// and workbooks are read from their end.
    pub fn source(&self, name: &str) -> Result<TableSource> {
        if name.ends_with(".mlgum") {
            let refusal =
                error!(Setting: "this is a saved model, where a table is needed; name a table");
            return Err(refusal.at(self.shown(name)));
        }
        if let Some(set) = name.strip_prefix("builtin:") {
            let csv = built_in(set)?;
            return self.record(name, csv).map(|()| TableSource::Embedded(csv));
        }
        if let Some(set) = name.strip_prefix("dataset:") {
            let file = catalogue::open(set)?;
            return self.record(name, &file).map(|()| TableSource::File(file));
        }
        if name != "-" && self.path(name).is_dir() {
            return self.folder_of_parquet(name);
        }
        let spool = |source: &mut dyn Read| {
            let mut copy = tempfile::tempfile()?;
            io::copy(source, &mut copy)
                .and_then(|_| copy.rewind())
                .map(|()| copy)
        };
        let opened = match name {
            "-" => spool(&mut io::stdin().lock()),
            _ => File::open(self.path(name)).and_then(|mut file| {
                if file.metadata()?.is_file() {
                    Ok(file)
                } else {
                    spool(&mut file)
                }
            }),
        };
        let file = opened.map_err(|e| self.unreadable(name, &e))?;
        self.record_table(name, &file)
            .map(|()| TableSource::File(file))
    }

    /// Its checksum is that of a list of each file's checksum and name.
    fn folder_of_parquet(&self, name: &str) -> Result<TableSource> {
        let parts = table::parquet_parts(&self.path(name))
            .map_err(|e| e.at(self.shown(name)).of_kind(crate::ErrorKind::Data))?;
        let mut list = String::new();
        for part in &parts {
            self.protect(&part.path);
            let checksum = File::open(&part.path).and_then(sha256);
            let checksum = checksum.map_err(|e| self.unreadable(name, &e))?;
            list += &format!("{checksum}  {}\n", part.name);
        }
        self.record(name, list.as_bytes())?;
        Ok(TableSource::Folder(parts.into()))
    }

    pub fn table(&self, name: &str, options: &table::Options, wanted: &[&str]) -> Result<Reader> {
        let (source, shown) = self
            .given
            .get(name)
            .cloned()
            .unwrap_or_else(|| Table::file(name))
            .open(self, name)?;
        Reader::open(&source, &shown, options, wanted)
    }
}
