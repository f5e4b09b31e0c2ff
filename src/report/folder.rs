//! Puts a report's files in place without harming what the folder already holds.

use super::document::File;
use crate::Result;
use crate::error::error;
use std::path::{Component, Path};
use std::{fs, io};

/// Lists the files of the report, so that the next one can remove those it does not replace.
const MANIFEST: &str = ".mlgum-files";

pub fn replace(folder: &Path, files: &[File]) -> Result<()> {
    write_then_move(folder, files).map_err(|e| error!("cannot write the report: {e}; check the free space and the permissions, or choose another folder with --out").at(folder.display()))
}

fn write_then_move(folder: &Path, files: &[File]) -> io::Result<()> {
    let manifest: File = (MANIFEST.into(), files.iter().flat_map(|(name, _)| [name, "\n"]).collect::<String>().into());
    let all = || files.iter().chain([&manifest]);
    fs::create_dir_all(folder)?;
    // All that can fail for want of space happens before the first file is replaced.
    let staging = tempfile::Builder::new().prefix(".mlgum-").tempdir_in(folder)?;
    for (i, (name, content)) in all().enumerate() {
        let target = folder.join(name);
        fs::create_dir_all(target.parent().unwrap_or(folder))?;
        if target.is_dir() {
            return Err(io::Error::other(format!("`{name}` is a folder")));
        }
        fs::write(staging.path().join(i.to_string()), content)?;
    }
    let earlier = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    for (i, (name, _)) in all().enumerate() {
        fs::rename(staging.path().join(i.to_string()), folder.join(name))?;
    }
    let stays_inside = |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    // A calibrated model may be in use, so one that this report does not replace is left.
    let is_stale = |name: &&str| stays_inside(name) && !name.ends_with(".mlgum") && all().all(|(new, _)| new != name);
    for stale in earlier.lines().filter(is_stale) {
        fs::remove_file(folder.join(stale)).ok();
    }
    Ok(())
}
