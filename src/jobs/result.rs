//! What every job returns.

use crate::files::provenance::Provenance;
use crate::files::table;
use crate::quantity::unit::UnitPolicy;
use crate::remedy::Wording;
use crate::study::Context;
use crate::study::figures::FigureSettings;
use crate::study::report::Particulars;
use serde::Serialize;

/// The version of the layout of `result.json`.
const RESULT_FORMAT: u32 = 1;

/// A job's findings with what every result carries.
#[derive(Debug, Clone, Serialize)]
pub struct JobResult<T> {
    pub format_version: u32,
    pub command: &'static str,
    pub title: String,
    #[serde(rename = "report", skip_serializing_if = "Particulars::is_empty")]
    pub particulars: Particulars,
    #[serde(skip)]
    pub figure_settings: FigureSettings,
    #[serde(flatten)]
    pub findings: T,
    pub warnings: Vec<String>,
    /// What was converted, and how each temperature was taken.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unit_notes: Vec<String>,
    /// What the user should check about an imported model.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub model_notes: Vec<String>,
    pub provenance: Provenance,
}

impl Context<'_> {
    pub fn finish<T>(
        mut self,
        command: &'static str,
        title: String,
        settings: impl Serialize,
        findings: T,
    ) -> JobResult<T> {
        Wording::of_command(command).apply_to_each(&mut self.warnings);
        let mut seen = std::collections::HashSet::new();
        self.warnings.retain(|warning| seen.insert(warning.clone()));
        self.unit_notes.retain(|note| seen.insert(note.clone()));
        self.model_notes.retain(|note| seen.insert(note.clone()));
        let mut settings = serde_json::to_value(settings).unwrap_or_default();
        if *self.tables != table::Options::default() {
            settings["tables"] = self.tables.describe();
        }
        if let Some(sampling) = self.sampling {
            settings["sampling"] = serde_json::json!(sampling);
        }
        if self.units != UnitPolicy::Unstated {
            settings["convert_units"] = (self.units == UnitPolicy::Convert).into();
        }
        let provenance = Provenance {
            program: env!("CARGO_PKG_NAME").into(),
            version: env!("CARGO_PKG_VERSION").into(),
            seed: self.seed.0,
            settings,
            files: self.files.records(),
            inputs: self.files.inputs(),
        };
        JobResult {
            format_version: RESULT_FORMAT,
            command,
            title,
            particulars: self.particulars,
            figure_settings: self.figures,
            findings,
            warnings: self.warnings,
            unit_notes: self.unit_notes,
            model_notes: self.model_notes,
            provenance,
        }
    }
}
