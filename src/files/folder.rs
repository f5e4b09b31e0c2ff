//! Puts a report's files in place without harming what the folder already holds.

use super::atomic::move_into_place;
use super::probabilities::PmfRows;
use super::table::CsvWriter;
use crate::error::{bail, error, listed};
use crate::{Error, Result};
use std::io::Write;
use std::path::{Component, Path};
use std::sync::Arc;
use std::{fs, io};

/// A file's path inside the report's folder, and its content.
pub type File = (String, Vec<u8>);

/// Lists the files that mlgum wrote. The next report may replace or remove only these.
const MANIFEST: &str = ".mlgum-files";

pub fn replace(folder: &Path, files: &[File], tables: &[(String, Arc<PmfRows>)]) -> Result<()> {
    let remedy = "check the free space and the permissions, or choose another folder with --out";
    // A table's error has its own remedy, and may be one of reading the rows again.
    let explained = |e: io::Error| {
        e.downcast::<Error>()
            .unwrap_or_else(|e| error!(Io: "cannot write the report: {e}; {remedy}"))
    };
    write_then_move(folder, files, tables).map_err(|e| explained(e).at(folder.display()))
}

/// What one file of the report is written from.
enum Content<'a> {
    Bytes(&'a [u8]),
    Rows(&'a PmfRows),
}

impl Content<'_> {
    fn write(&self, mut file: fs::File) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => file.write_all(bytes),
            Self::Rows(rows) => {
                let (names, _) = rows.columns();
                CsvWriter::new(file, &names)
                    .and_then(|sink| rows.write(Box::new(sink)))
                    .map_err(io::Error::other)
            }
        }
    }
}

fn write_then_move(
    folder: &Path,
    files: &[File],
    tables: &[(String, Arc<PmfRows>)],
) -> io::Result<()> {
    let tables = tables
        .iter()
        .map(|(name, rows)| (&name[..], Content::Rows(rows)));
    let files = files
        .iter()
        .map(|(name, bytes)| (&name[..], Content::Bytes(bytes)));
    let mut contents: Vec<_> = tables.chain(files).collect();
    let mut names: Vec<_> = contents.iter().map(|&(name, _)| name).collect();
    let earlier = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    refuse_foreign_files(folder, &earlier, &names).map_err(io::Error::other)?;
    names.extend(kept_models(&earlier, &names));
    let manifest = names.join("\n");
    // It goes first, so that an interrupted run leaves no file that seems to be the user's.
    contents.insert(0, (MANIFEST, Content::Bytes(manifest.as_bytes())));

    fs::create_dir_all(folder)?;
    // All that can fail for want of space happens before the first file is replaced.
    let staging = tempfile::Builder::new()
        .prefix(".mlgum-")
        .tempdir_in(folder)?;
    let staged = |i: usize| staging.path().join(i.to_string());
    for (i, (name, content)) in contents.iter().enumerate() {
        let target = folder.join(name);
        let file = fs::File::create(staged(i))?;
        fs::create_dir_all(target.parent().unwrap_or(folder))?;
        if target.is_dir() {
            return Err(io::Error::other(format!("`{name}` is a folder")));
        }
        content.write(file)?;
    }
    for (i, (name, _)) in contents.iter().enumerate() {
        move_into_place(&staged(i), &folder.join(name))?;
    }
    remove_stale(folder, &earlier, &names);
    Ok(())
}

/// Fails if one of the `names` is taken by a file that the `earlier` manifest does not list.
fn refuse_foreign_files(folder: &Path, earlier: &str, names: &[&str]) -> Result<()> {
    let is_ours = |name: &str| earlier.lines().any(|line| line == name);
    let is_foreign = |name: &&&str| folder.join(name).is_file() && !is_ours(name);
    let foreign: Vec<_> = names.iter().filter(is_foreign).collect();
    if !foreign.is_empty() {
        bail!(
            Io: "the report would replace {}, which no earlier report in this folder wrote; move \
                 what is in the way, or choose another folder with --out",
            listed(foreign)
        );
    }
    Ok(())
}

/// A calibrated model may be in use, so one that this report does not replace is kept.
fn kept_models<'a>(earlier: &'a str, names: &[&str]) -> Vec<&'a str> {
    let is_kept = |name: &&str| name.ends_with(".mlgum") && !names.contains(name);
    earlier.lines().filter(is_kept).collect()
}

/// Removes the files in the `earlier` manifest that are not among the `names`.
fn remove_stale(folder: &Path, earlier: &str, names: &[&str]) {
    let stays_inside = |name: &str| {
        Path::new(name)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
    };
    let is_stale = |name: &&str| stays_inside(name) && !names.contains(name);
    for stale in earlier.lines().filter(is_stale) {
        fs::remove_file(folder.join(stale)).ok();
    }
}
