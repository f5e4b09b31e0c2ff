//! Chooses the folder for a command's output, and refuses it before the job runs if it must.

use super::arguments::Common;
use crate::files::folder::{refuse_losses, refuse_unwritable};
use crate::files::manifest::{Job, Manifest};
use crate::files::provenance::{FileSet, Provenance};
use crate::report::MODEL_FILE;
use crate::{Options, Result};
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// Every report has these.
const REPORT_FILES: [&str; 2] = ["report.html", "result.json"];

/// A path with one of these endings is meant as a file.
const FILE_ENDINGS: [&str; 9] = [
    "csv", "gz", "html", "json", "ods", "parquet", "tsv", "txt", "xlsx",
];

/// What a command is sure to write besides. The other names are known only once it has run.
fn further_files(command: &str) -> &'static [&'static str] {
    match command {
        "audit" | "classify" => &[MODEL_FILE],
        "calibrate" => &[MODEL_FILE, "tables/levels.csv"],
        "budget" => &["tables/inputs.csv"],
        "score" => &["tables/rows.csv"],
        "reproduce" => &["README.md"],
        _ => &[],
    }
}

#[derive(Debug)]
pub struct Folder {
    pub path: PathBuf,
    pub job: Job,
    sources: FileSet,
}

/// What `result.json` says of its job.
#[derive(Deserialize)]
struct EarlierResult {
    command: String,
    provenance: Provenance,
}

impl Folder {
    /// The folder for `command` on its `sources`, of which the last gives the default name. None
    /// for `--json` without `--out`.
    pub fn choose(command: &str, sources: &[&Path], common: &Common) -> Option<Self> {
        let job = Job {
            command: command.into(),
            sources: sources.iter().map(|source| identity(source)).collect(),
        };
        let path = match &common.out {
            Some(path) => path.clone(),
            None if common.json => return None,
            None => default_folder(&stem(sources.last().unwrap_or(&Path::new(command))), &job)?,
        };
        let sources = sources.iter().collect();
        Some(Self { path, job, sources })
    }

    /// Fails if the report is sure to be refused. With the options that it gives, the job also
    /// stops as soon as it reads a file that the report would replace.
    pub fn check(&self, also_written: &[&str], options: &Options) -> Result<Options> {
        let earlier = Manifest::of(&self.path);
        let mut names = [
            &REPORT_FILES,
            further_files(&self.job.command),
            also_written,
        ]
        .concat();
        // A job that runs again writes its files again, but `reproduce` may run other experiments.
        if self.job.command == "reproduce" {
            names.retain(|name| !earlier.lists(name));
        } else if earlier.job.as_ref() == Some(&self.job) {
            names.extend(earlier.present().map(|entry| entry.name.as_str()));
        }
        names.sort_unstable();
        names.dedup();
        refuse_losses(&self.path, &earlier, &names, &self.sources)?;
        refuse_unwritable(&self.path)?;
        let mut options = options.clone();
        options.replaced = names.iter().map(|name| self.path.join(name)).collect();
        Ok(options)
    }

    pub fn is_named_like_a_file(&self) -> bool {
        let ending = self.path.extension().unwrap_or_default();
        let is_known = FILE_ENDINGS
            .iter()
            .any(|known| ending.eq_ignore_ascii_case(known));
        is_known && !self.path.is_dir()
    }

    /// Lists a file that the job has written here beside any report.
    pub fn list(&self, name: &str) -> Result<()> {
        let mut manifest = Manifest::of(&self.path);
        if manifest.entries.is_empty() {
            manifest.job = Some(self.job.clone());
        }
        manifest.keep(&self.path, name)
    }
}

/// One spelling for each source. It is relative where it can be, so that a project may be moved.
fn identity(source: &Path) -> String {
    let resolved = source.canonicalize().unwrap_or_else(|_| source.into());
    let here = Path::new(".").canonicalize().unwrap_or_default();
    let relative = resolved.strip_prefix(here).unwrap_or(&resolved);
    relative.to_string_lossy().replace('\\', "/")
}

fn stem(source: &Path) -> String {
    let unpacked = if source.extension().is_some_and(|last| last == "gz") {
        source.with_extension("")
    } else {
        source.into()
    };
    let stem = unpacked.file_stem().unwrap_or_default().to_string_lossy();
    match stem.replace("builtin:", "").replace("dataset:", "") {
        name if name == "-" => "stdin".into(),
        name => name,
    }
}

/// The first of `out/NAME`, `out/NAME-COMMAND`, `out/NAME-COMMAND-2`, … that no other job has.
fn default_folder(stem: &str, job: &Job) -> Option<PathBuf> {
    let with_command = format!("{stem}-{}", job.command);
    let numbered = (2..u32::MAX).map(|number| format!("{with_command}-{number}"));
    [stem.to_string(), with_command.clone()]
        .into_iter()
        .chain(numbered)
        .map(|name| Path::new("out").join(name))
        .find(|folder| is_free_for(job, folder))
}

fn is_free_for(job: &Job, folder: &Path) -> bool {
    let earlier = Manifest::of(folder);
    match &earlier.job {
        Some(earlier) => earlier == job,
        None => earlier.entries.is_empty() || has_result_of(job, folder),
    }
}

/// For a folder whose list names no job, as the library and earlier releases write it.
fn has_result_of(job: &Job, folder: &Path) -> bool {
    let text = std::fs::read(folder.join("result.json")).unwrap_or_default();
    let Ok(result) = serde_json::from_slice::<EarlierResult>(&text) else {
        return false;
    };
    let has_read = |source: &String| {
        result.provenance.files.iter().any(|file| {
            // A study is on record by its name alone.
            let is_study = source.ends_with(".toml") && Path::new(source).ends_with(&file.path);
            is_study || identity(Path::new(&file.path)) == *source
        })
    };
    result.command.starts_with(&job.command) && job.sources.iter().all(has_read)
}
