//! The record of what mlgum wrote in a folder, and of the job that wrote it.
//!
//! A line holds a file's SHA-256, two blanks and its name. Earlier releases wrote the name alone.

use super::atomic::AtomicFile;
use super::store::sha256;
use crate::Result;
use crate::error::error;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path};

pub const MANIFEST: &str = ".mlgum-files";

const JOB_LINE: &str = "# job: ";
const KEPT_LINE: &str = "# kept beside the report:";
/// The hexadecimal digits of a SHA-256.
const CHECKSUM_DIGITS: usize = 64;

/// A command and the files that it was given. Runs that differ only in their flags are one job.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub command: String,
    pub sources: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    /// The path inside the folder.
    pub name: String,
    /// None if an earlier release listed the file.
    pub checksum: Option<String>,
    /// Whether it only lies beside the folder's present report, like the model of an earlier one.
    pub is_kept: bool,
}

/// Whose a file in the folder is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Standing {
    Absent,
    /// As mlgum wrote it.
    Own,
    /// Written by mlgum, and changed since.
    Edited,
    Unlisted,
}

/// While a report is put in place, a name has two entries: the old content's and the new one's.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Manifest {
    /// None if the library or an earlier release wrote the report.
    pub job: Option<Job>,
    pub entries: Vec<Entry>,
}

pub fn checksum_of(path: &Path) -> io::Result<String> {
    sha256(File::open(path)?)
}

impl Entry {
    /// None for a name that leads out of the folder, which no report has.
    fn parse(line: &str, is_kept: bool) -> Option<Self> {
        let with_checksum = line.split_once("  ");
        let (checksum, name) = match with_checksum {
            Some((checksum, name)) if checksum.len() == CHECKSUM_DIGITS => (Some(checksum), name),
            _ => (None, line),
        };
        let mut parts = Path::new(name).components();
        let stays_inside = parts.all(|part| matches!(part, Component::Normal(_)));
        (stays_inside && !name.is_empty()).then(|| Self {
            name: name.into(),
            checksum: checksum.map(String::from),
            is_kept,
        })
    }

    fn line(&self) -> String {
        match &self.checksum {
            Some(checksum) => format!("{checksum}  {}\n", self.name),
            None => format!("{}\n", self.name),
        }
    }
}

impl Manifest {
    /// Empty if the folder has none.
    pub fn of(folder: &Path) -> Self {
        Self::parse(&fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default())
    }

    fn parse(text: &str) -> Self {
        let mut manifest = Self::default();
        let mut is_kept = false;
        for line in text.lines() {
            if let Some(job) = line.strip_prefix(JOB_LINE) {
                manifest.job = serde_json::from_str(job).ok();
            } else if line == KEPT_LINE {
                is_kept = true;
            } else if !line.starts_with('#') {
                manifest.entries.extend(Entry::parse(line, is_kept));
            }
        }
        manifest
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        if let Some(job) = &self.job {
            text += &format!("{JOB_LINE}{}\n", serde_json::json!(job));
        }
        text.extend(self.present().map(Entry::line));
        let kept = self.entries.iter().filter(|entry| entry.is_kept);
        let kept: String = kept.map(Entry::line).collect();
        if !kept.is_empty() {
            text += &format!("{KEPT_LINE}\n{kept}");
        }
        text
    }

    /// The files of the folder's present report.
    pub fn present(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| !entry.is_kept)
    }

    pub fn lists(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.name == name)
    }

    pub fn standing(&self, folder: &Path, name: &str) -> Standing {
        let path = folder.join(name);
        let Ok(found) = path.symlink_metadata() else {
            return Standing::Absent;
        };
        // mlgum makes no links, so one in a listed file's place is the user's.
        if !self.lists(name) || !found.is_file() {
            return Standing::Unlisted;
        }
        let actual = checksum_of(&path).ok();
        let matches = |entry: &Entry| {
            entry.name == name && (entry.checksum.is_none() || entry.checksum == actual)
        };
        if self.entries.iter().any(matches) {
            Standing::Own
        } else {
            Standing::Edited
        }
    }

    /// Lists the file `name`, which has just been written beside the report, and saves the list.
    pub fn keep(mut self, folder: &Path, name: &str) -> Result<()> {
        let path = folder.join(MANIFEST);
        let unwritable = |e: io::Error| {
            error!(Io: "cannot list `{name}` here: {e}; check the free space and the permissions")
                .at(path.display())
        };
        let checksum = checksum_of(&folder.join(name)).map_err(unwritable)?;
        self.entries.retain(|entry| entry.name != name);
        self.entries.push(Entry {
            name: name.into(),
            checksum: Some(checksum),
            is_kept: true,
        });
        let (replacement, mut file) = AtomicFile::create(&path)?;
        let written = file.write_all(self.text().as_bytes());
        written.and_then(|()| file.flush()).map_err(unwritable)?;
        drop(file);
        replacement.commit()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn bare_names_are_read_and_none_leads_out_of_the_folder() {
        let manifest =
            Manifest::parse("report.html\r\n../notes.txt\n/notes.txt\n\ntables/a  b.csv");
        let names: Vec<_> = manifest.entries.iter().map(|entry| &entry.name).collect();
        assert_eq!(names, ["report.html", "tables/a  b.csv"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_manifest_is_read_as_it_was_written(
            source in "(?s).{0,20}",
            name in "[a-z]{1,8}/[a-zé ]{1,20}\\.csv",
            checksum in proptest::option::of("[0-9a-f]{64}"),
            is_kept: bool,
        ) {
            let manifest = Manifest {
                job: Some(Job { command: "score".into(), sources: vec![source] }),
                entries: vec![Entry { name, checksum, is_kept }],
            };
            prop_assert_eq!(Manifest::parse(&manifest.text()), manifest);
        }
    }
}
