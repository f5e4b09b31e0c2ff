//! Replaces a file only once the new one is complete.

use crate::error::error;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    error!(
        Io: "cannot write the file: {cause}; check the free space and the permissions, or \
             choose another place with --out"
    )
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
