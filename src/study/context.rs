//! What every step of a job shares: its files, seed, progress and warnings.

use super::section::{Entry, Section};
use crate::Result;
use crate::files::store::Files;
use crate::files::table::{self, Decimal, Reader};
use crate::progress::Progress;
use crate::quantity::{Sampling, Seed};

pub const DEFAULT_SEED: u64 = 1;

/// The settings that go with any table in a study.
pub const TABLE_KEYS: &[&str] = &["sheet", "delimiter", "decimal", "encoding", "skip_bad_rows"];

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
        let decimal = section.read("decimal", |entry| {
            Decimal::named(entry.text()?).map_err(|e| e.at(entry.place()))
        })?;
        let options = table::Options {
            delimiter: self.tables.delimiter.or(delimiter),
            decimal: self.tables.decimal.or(decimal),
            encoding: self.tables.encoding.clone().or(text("encoding")?),
            sheet: self.tables.sheet.clone().or(text("sheet")?),
            skip_bad_rows: section
                .read("skip_bad_rows", Entry::boolean)?
                .unwrap_or(false)
                || self.tables.skip_bad_rows,
        };
        self.files
            .table(file.text()?, &options, wanted)
            .map_err(|e| e.at(file.place()))
    }
}
