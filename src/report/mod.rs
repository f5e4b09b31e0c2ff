//! Shows finished results: on the terminal, as JSON, and as a folder with an HTML report.

mod audit;
mod budget;
mod conformity;
mod document;
mod export;
mod figure;
mod folder;
mod html;
mod table;
mod terminal;

pub(crate) use terminal::printable;

use crate::Result;
use crate::study::{Audit, Budget, Outcome};
use std::path::Path;

enum Findings {
    Audit(Box<Outcome<Audit>>),
    Budget(Box<Outcome<Budget>>),
}

/// The result of a job.
pub struct Report(Findings);

impl Report {
    pub(crate) fn of_audit(outcome: Outcome<Audit>) -> Self {
        Self(Findings::Audit(Box::new(outcome)))
    }

    pub(crate) fn of_budget(outcome: Outcome<Budget>) -> Self {
        Self(Findings::Budget(Box::new(outcome)))
    }

    /// Every figure of the result, as `result.json` holds them.
    pub fn json(&self) -> serde_json::Value {
        match &self.0 {
            Findings::Audit(outcome) => serde_json::to_value(outcome),
            Findings::Budget(outcome) => serde_json::to_value(outcome),
        }
        .unwrap_or_default()
    }

    /// The result in a few lines of text, the answer first.
    pub fn summary(&self) -> String {
        match &self.0 {
            Findings::Audit(outcome) => audit::summary(&outcome.findings),
            Findings::Budget(outcome) => budget::summary(&outcome.findings),
        }
    }

    /// Whether no applicable check failed. A budget fails when an output is rejected by its limits.
    pub fn passed(&self) -> bool {
        match &self.0 {
            Findings::Audit(outcome) => outcome.findings.last.verdict.passed,
            Findings::Budget(outcome) => outcome.findings.passed(),
        }
    }

    /// What was assumed, left out or found doubtful along the way.
    pub fn warnings(&self) -> &[String] {
        match &self.0 {
            Findings::Audit(outcome) => &outcome.warnings,
            Findings::Budget(outcome) => &outcome.warnings,
        }
    }

    /// Writes `report.html`, `result.json`, tables and figures into `folder`. An earlier report
    /// there is replaced only once the new one is complete.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let document = match &self.0 {
            Findings::Audit(outcome) => audit::document(outcome),
            Findings::Budget(outcome) => budget::document(outcome),
        };
        let mut files = document.files()?;
        files.push(("result.json".into(), format!("{:#}\n", self.json()).into()));
        folder::replace(folder.as_ref(), &files)
    }
}
