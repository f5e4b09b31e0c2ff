//! Puts a report's files in place without harming what the folder already holds.

use super::probabilities::PmfRows;
use super::table::CsvWriter;
use crate::error::error;
use crate::{Error, Result};
use std::io::Write;
use std::path::{Component, Path};
use std::sync::Arc;
use std::{fs, io};

/// A file's path inside the report's folder, and its content.
pub type File = (String, Vec<u8>);

/// Lists the files of the report, so that the next one can remove those it does not replace.
const MANIFEST: &str = ".mlgum-files";

pub fn replace(folder: &Path, files: &[File], tables: &[(String, Arc<PmfRows>)]) -> Result<()> {
    let remedy = "check the free space and the permissions, or choose another folder with --out";
    // A table's error has its own remedy, and may be one of reading the rows again.
    let explained = |e: io::Error| {
        e.downcast::<Error>()
            .unwrap_or_else(|e| error!("cannot write the report: {e}; {remedy}"))
    };
    write_then_move(folder, files, tables).map_err(|e| explained(e).at(folder.display()))
}

fn write_then_move(
    folder: &Path,
    files: &[File],
    tables: &[(String, Arc<PmfRows>)],
) -> io::Result<()> {
    let listed: Vec<_> = tables
        .iter()
        .map(|(name, _)| &name[..])
        .chain(files.iter().map(|(name, _)| &name[..]))
        .collect();
    let all = || listed.iter().copied().chain([MANIFEST]);
    fs::create_dir_all(folder)?;
    // All that can fail for want of space happens before the first file is replaced.
    let staging = tempfile::Builder::new()
        .prefix(".mlgum-")
        .tempdir_in(folder)?;
    for (i, name) in all().enumerate() {
        let (target, mut staged) = (
            folder.join(name),
            fs::File::create(staging.path().join(i.to_string()))?,
        );
        fs::create_dir_all(target.parent().unwrap_or(folder))?;
        if target.is_dir() {
            return Err(io::Error::other(format!("`{name}` is a folder")));
        }
        match (tables.get(i), files.get(i.wrapping_sub(tables.len()))) {
            (Some((_, rows)), _) => CsvWriter::new(staged, &rows.columns().0)
                .and_then(|sink| rows.write(Box::new(sink)))
                .map_err(io::Error::other)?,
            (_, Some((_, content))) => staged.write_all(content)?,
            _ => staged.write_all(listed.join("\n").as_bytes())?,
        }
    }
    let earlier = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    for (i, name) in all().enumerate() {
        fs::rename(staging.path().join(i.to_string()), folder.join(name))?;
    }
    let stays_inside = |name: &str| {
        Path::new(name)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
    };
    // A calibrated model may be in use, so one that this report does not replace is left.
    let is_stale =
        |name: &&str| stays_inside(name) && !name.ends_with(".mlgum") && !listed.contains(name);
    for stale in earlier.lines().filter(is_stale) {
        fs::remove_file(folder.join(stale)).ok();
    }
    Ok(())
}
