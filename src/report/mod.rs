//! Shows finished results: on the terminal, as JSON, and as a folder with an HTML report.

mod audit;
mod document;
mod figure;
mod folder;
mod html;
mod table;
mod terminal;

pub(crate) use terminal::printable;

use crate::Result;
use crate::study::{Audit, Outcome};
use std::path::Path;

enum Findings {
    Audit(Box<Outcome<Audit>>),
}

/// The result of a job.
pub struct Report(Findings);

impl Report {
    pub(crate) fn of_audit(outcome: Outcome<Audit>) -> Self {
        Self(Findings::Audit(Box::new(outcome)))
    }

    /// Every figure of the result, as `result.json` holds them.
    pub fn json(&self) -> serde_json::Value {
        match &self.0 {
            Findings::Audit(outcome) => serde_json::to_value(outcome),
        }
        .unwrap_or_default()
    }

    /// The result in a few lines of text, the answer first.
    pub fn summary(&self) -> String {
        match &self.0 {
            Findings::Audit(outcome) => audit::summary(&outcome.findings),
        }
    }

    /// Whether no applicable check failed.
    pub fn passed(&self) -> bool {
        match &self.0 {
            Findings::Audit(outcome) => outcome.findings.last.verdict.passed,
        }
    }

    /// What was assumed, left out or found doubtful along the way.
    pub fn warnings(&self) -> &[String] {
        match &self.0 {
            Findings::Audit(outcome) => &outcome.warnings,
        }
    }

    /// Writes `report.html`, `result.json`, tables and figures into `folder`. An earlier report
    /// there is replaced only once the new one is complete.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let document = match &self.0 {
            Findings::Audit(outcome) => audit::document(outcome),
        };
        let mut files = document.files()?;
        files.push(("result.json".into(), format!("{:#}\n", self.json()).into()));
        folder::replace(folder.as_ref(), &files)
    }
}
