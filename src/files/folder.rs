//! Puts a report's files in place without harming what the folder already holds.

use super::atomic::{move_into_place, remedy_for_writing};
use super::manifest::{Entry, Job, MANIFEST, Manifest, Standing, checksum_of};
use super::probabilities::PmfRows;
use super::provenance::FileSet;
use super::table::CsvWriter;
use crate::error::{bail, error, listed};
use crate::{Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

/// A file's path inside the report's folder, and its content.
pub type File = (String, Vec<u8>);

/// What `measure` writes when it is given a folder.
pub const MEASURED_FILE: &str = "measured.csv";
/// What `unc propagate` writes when it is given a folder.
pub const PROPAGATED_FILE: &str = "propagated.nc";

/// A report on its way into a folder.
#[derive(Debug, Default)]
pub struct Contents {
    pub files: Vec<File>,
    /// Tables that may be too long to hold in memory, by their paths.
    pub tables: Vec<(String, Arc<PmfRows>)>,
    pub inputs: FileSet,
    pub job: Option<Job>,
    /// Subfolders with other reports, which stay.
    pub spared: Vec<String>,
    /// The one subfolder that is renewed, if the rest of the earlier report stands.
    pub part: Option<String>,
    /// The kinds of file that are renewed in that subfolder; all if it is empty.
    pub extensions: Vec<&'static str>,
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

/// One change of the folder. After each, the manifest lists every file of mlgum's that is there.
#[derive(Debug)]
enum Step {
    Move { staged: PathBuf, target: PathBuf },
    Remove(PathBuf),
}

impl Step {
    fn take(&self) -> io::Result<()> {
        match self {
            Self::Move { staged, target } => move_into_place(staged, target),
            Self::Remove(leftover) => {
                // The report is complete, whether or not a leftover can be removed.
                fs::remove_file(leftover).ok();
                Ok(())
            }
        }
    }
}

pub fn lies_in(name: &str, subfolder: &str) -> bool {
    name.split_once('/')
        .is_some_and(|(first, _)| first == subfolder)
}

impl Contents {
    pub fn save(&self, folder: &Path) -> Result<()> {
        let earlier = Manifest::of(folder);
        let names: Vec<_> = self.each().map(|(name, _)| name).collect();
        refuse_losses(folder, &earlier, &names, &self.inputs)?;
        let write = || {
            fs::create_dir_all(folder)?;
            let staging = tempfile::Builder::new()
                .prefix(".mlgum-")
                .tempdir_in(folder)?;
            let steps = self.stage(folder, &earlier, staging.path())?;
            steps.iter().try_for_each(Step::take)
        };
        write().map_err(|e| unwritable(folder, e))
    }

    fn each(&self) -> impl Iterator<Item = (&str, Content<'_>)> {
        let tables = self.tables.iter();
        let tables = tables.map(|(name, rows)| (&name[..], Content::Rows(rows)));
        let files = self.files.iter();
        tables.chain(files.map(|(name, bytes)| (&name[..], Content::Bytes(bytes))))
    }

    /// Does all that can fail for want of space, and gives the steps that remain.
    fn stage(&self, folder: &Path, earlier: &Manifest, staging: &Path) -> io::Result<Vec<Step>> {
        let mut steps = Vec::new();
        let mut entries = Vec::new();
        for (number, (name, content)) in self.each().enumerate() {
            let staged = staging.join(number.to_string());
            let target = folder.join(name);
            fs::create_dir_all(target.parent().unwrap_or(folder))?;
            content.write(fs::File::create(&staged)?)?;
            entries.push(Entry {
                name: name.into(),
                checksum: Some(checksum_of(&staged)?),
                is_kept: false,
            });
            steps.push(Step::Move { staged, target });
        }
        let meanwhile = [&earlier.entries[..], &entries[..]].concat();

        let is_replaced = |entry: &&Entry| self.each().any(|(name, _)| name == entry.name);
        for entry in earlier.entries.iter().filter(|entry| !is_replaced(entry)) {
            let is_renewed =
                |part: &String| lies_in(&entry.name, part) && self.renews_kind_of(entry);
            if !self.part.as_ref().is_none_or(is_renewed) {
                entries.push(entry.clone());
                continue;
            }
            match earlier.standing(folder, &entry.name) {
                Standing::Absent | Standing::Unlisted => {}
                Standing::Own if !self.keeps(folder, &entry.name) => {
                    steps.push(Step::Remove(folder.join(&entry.name)));
                }
                Standing::Own | Standing::Edited => entries.push(Entry {
                    is_kept: true,
                    ..entry.clone()
                }),
            }
        }

        let listing = |name: &str, entries: Vec<Entry>| {
            let staged = staging.join(name);
            let job = self.job.clone();
            fs::write(&staged, Manifest { job, entries }.text())?;
            let target = folder.join(MANIFEST);
            io::Result::Ok(Step::Move { staged, target })
        };
        steps.insert(0, listing("meanwhile", meanwhile)?);
        steps.push(listing("afterwards", entries)?);
        Ok(steps)
    }

    fn renews_kind_of(&self, entry: &Entry) -> bool {
        let extension = entry.name.rsplit('.').next().unwrap_or_default();
        self.extensions.is_empty() || self.extensions.contains(&extension)
    }

    /// Whether a file of an earlier report stays, though it is no part of this one.
    fn keeps(&self, folder: &Path, name: &str) -> bool {
        // A model or measured values may be in use.
        let is_product =
            name.ends_with(".mlgum") || [MEASURED_FILE, PROPAGATED_FILE].contains(&name);
        let is_spared = self.spared.iter().any(|spared| lies_in(name, spared));
        is_product || is_spared || self.inputs.contains(&folder.join(name))
    }
}

fn unwritable(folder: &Path, cause: io::Error) -> Error {
    let remedy = remedy_for_writing(&cause);
    let explained = |cause| error!(Io: "cannot write the report: {cause}; {remedy}, or choose another folder with --out");
    // A table's error has its own remedy, and may be one of reading the rows again.
    let fault = cause.downcast::<Error>().unwrap_or_else(explained);
    fault.at(folder.display())
}

/// Fails if no file can be made in the folder, which need not exist yet.
pub fn refuse_unwritable(folder: &Path) -> Result<()> {
    let existing = folder.ancestors().find(|ancestor| ancestor.exists());
    let trial = tempfile::tempfile_in(existing.unwrap_or(Path::new(".")));
    // The trial file's own name would only mislead.
    trial
        .map(drop)
        .map_err(|e| unwritable(folder, e.kind().into()))
}

/// Fails if writing the `names` would replace an input, or anything but what mlgum left there.
pub fn refuse_losses(
    folder: &Path,
    earlier: &Manifest,
    names: &[&str],
    inputs: &FileSet,
) -> Result<()> {
    let mut read = Vec::new();
    let mut edited = Vec::new();
    let mut unlisted = Vec::new();
    for &name in names {
        match earlier.standing(folder, name) {
            _ if inputs.contains(&folder.join(name)) => read.push(name),
            Standing::Edited => edited.push(name),
            Standing::Unlisted => unlisted.push(name),
            Standing::Absent | Standing::Own => {}
        }
    }
    let losses = [
        (read, "which this job reads"),
        (edited, "which changed after mlgum wrote there"),
        (unlisted, "which no earlier report in this folder wrote"),
    ];
    let losses: Vec<_> = losses
        .into_iter()
        .filter(|(names, _)| !names.is_empty())
        .map(|(names, reason)| format!("{}, {reason}", listed(names)))
        .collect();
    if !losses.is_empty() {
        bail!(
            Io: "{}: the report would replace {}; move what is in the way, or choose another \
                 folder with --out",
            folder.display(),
            losses.join(", and ")
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(names: &[&str], content: &str) -> Contents {
        let file = |name: &&str| (name.to_string(), content.into());
        Contents {
            files: names.iter().map(file).collect(),
            ..Contents::default()
        }
    }

    #[test]
    fn after_an_interruption_at_any_step_the_next_report_clears_the_folder() {
        // Two manifests, two files and one leftover.
        const STEPS: usize = 5;
        for taken in 0..=STEPS {
            let folder = tempfile::tempdir().unwrap();
            let folder = folder.path();
            let staging = tempfile::tempdir().unwrap();
            report(&["both", "first"], "1").save(folder).unwrap();
            let second = report(&["both", "second"], "2");
            let steps = second.stage(folder, &Manifest::of(folder), staging.path());
            let steps = steps.unwrap();
            assert_eq!(steps.len(), STEPS);
            steps[..taken].iter().try_for_each(Step::take).unwrap();

            report(&["both"], "3").save(folder).unwrap();
            let left = folder.read_dir().unwrap();
            let mut left: Vec<_> = left.map(|file| file.unwrap().file_name()).collect();
            left.sort();
            assert_eq!(left, [MANIFEST, "both"], "after {taken} steps");
        }
    }
}
