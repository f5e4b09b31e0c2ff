//! Replaces a file only once the new one is complete.

use crate::error::error;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

pub fn remedy_for_writing(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::NotADirectory | io::ErrorKind::AlreadyExists => {
            "a file stands where a folder is needed, so move it"
        }
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            "check the permissions"
        }
        io::ErrorKind::NotFound => "make its folder",
        io::ErrorKind::InvalidFilename => "shorten or simplify the name",
        _ => "check the free space",
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    let remedy = remedy_for_writing(cause);
    error!(Io: "cannot write the file: {cause}; {remedy}, or choose another place with --out")
        .at(path.display())
}

/// A file that is written beside its place, so that a failed run leaves the earlier one whole.
#[derive(Debug)]
pub struct AtomicFile {
    folder: tempfile::TempDir,
    path: PathBuf,
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<(Self, BufWriter<File>)> {
        let parent = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let create = || {
            fs::create_dir_all(parent)?;
            let folder = tempfile::Builder::new()
                .prefix(".mlgum-")
                .tempdir_in(parent)?;
            let file = BufWriter::new(File::create(folder.path().join("file"))?);
            Ok((
                Self {
                    folder,
                    path: path.into(),
                },
                file,
            ))
        };
        create().map_err(|e| unwritable(path, &e))
    }

    pub fn commit(self) -> Result<()> {
        move_into_place(&self.folder.path().join("file"), &self.path)
            .map_err(|e| unwritable(&self.path, &e))
    }
}

/// Renames `staged` to `target`. A file that is replaced keeps its mode.
pub(super) fn move_into_place(staged: &Path, target: &Path) -> io::Result<()> {
    if let Ok(replaced) = fs::metadata(target)
        && replaced.is_file()
    {
        // A file system without modes, such as FAT, refuses this, and then there is none to keep.
        fs::set_permissions(staged, replaced.permissions()).ok();
    }
    fs::rename(staged, target)
}

/// Whether both paths lead to one file that exists.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    match (first.canonicalize(), second.canonicalize()) {
        (Ok(first), Ok(second)) => first == second,
        _ => false,
    }
}
