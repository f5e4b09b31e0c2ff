//! What every step of a job shares: its files, seed, progress and warnings.

use super::section::{Entry, Section};
use crate::Result;
use crate::files::provenance::Provenance;
use crate::files::store::Files;
use crate::files::table::{self, Decimal, Reader};
use crate::progress::Progress;
use crate::quantity::{Sampling, Seed};
use serde::Serialize;

/// The version of the layout of `result.json`.
const RESULT_FORMAT: u32 = 1;
pub const DEFAULT_SEED: u64 = 1;

/// The settings that go with any table in a study.
pub const TABLE_KEYS: &[&str] = &["sheet", "delimiter", "decimal", "encoding", "skip_bad_rows"];

/// A job's findings with what every result carries.
#[derive(Debug, Clone, Serialize)]
pub struct Outcome<T> {
    pub format_version: u32,
    pub command: &'static str,
    pub title: String,
    #[serde(flatten)]
    pub findings: T,
    pub warnings: Vec<String>,
    pub provenance: Provenance,
}

#[derive(Clone)]
pub struct Context<'a> {
    pub files: Files,
    pub seed: Seed,
    pub sampling: Option<Sampling>,
    /// Table settings from the command line, which outrank a study's.
    pub tables: &'a table::Options,
    pub progress: &'a dyn Progress,
    pub warnings: Vec<String>,
}

impl Context<'_> {
    /// Opens the table that `file` names, with the table settings of `section`.
    pub fn table(&self, file: Entry, section: &Section, wanted: &[&str]) -> Result<Reader> {
        let text = |key| section.read(key, |entry| entry.text().map(String::from));
        let delimiter = section.read("delimiter", |entry| {
            table::Options::delimiter_named(entry.text()?).map_err(|e| e.at(entry.place()))
        })?;
        let decimal =
            section.read("decimal", |entry| Decimal::named(entry.text()?).map_err(|e| e.at(entry.place())))?;
        let options = table::Options {
            delimiter: self.tables.delimiter.or(delimiter),
            decimal: self.tables.decimal.or(decimal),
            encoding: self.tables.encoding.clone().or(text("encoding")?),
            sheet: self.tables.sheet.clone().or(text("sheet")?),
            skip_bad_rows: section.read("skip_bad_rows", Entry::boolean)?.unwrap_or(false) || self.tables.skip_bad_rows,
        };
        self.files.table(file.text()?, &options, wanted).map_err(|e| e.at(file.place()))
    }

    pub fn finish<T>(
        mut self,
        command: &'static str,
        title: String,
        settings: impl Serialize,
        findings: T,
    ) -> Outcome<T> {
        let mut seen = std::collections::HashSet::new();
        self.warnings.retain(|warning| seen.insert(warning.clone()));
        let mut settings = serde_json::to_value(settings).unwrap_or_default();
        if *self.tables != table::Options::default() {
            settings["tables"] = self.tables.describe();
        }
        if let Some(sampling) = self.sampling {
            settings["sampling"] = serde_json::json!(sampling);
        }
        let (program, version) = (env!("CARGO_PKG_NAME").into(), env!("CARGO_PKG_VERSION").into());
        let provenance = Provenance { program, version, seed: self.seed.0, settings, files: self.files.records() };
        Outcome { format_version: RESULT_FORMAT, command, title, findings, warnings: self.warnings, provenance }
    }
}
