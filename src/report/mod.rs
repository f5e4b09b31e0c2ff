//! Shows finished results: on the terminal, as JSON, and as a folder with an HTML report.

mod audit;
mod budget;
mod conformity;
mod document;
mod export;
mod figure;
mod folder;
mod html;
mod measure;
mod table;
mod terminal;

pub(crate) use terminal::printable;

use crate::Result;
use crate::error::error;
use crate::study::{Audit, Budget, CalibratedModel, Measurements, Outcome};
use std::path::Path;

pub(crate) const MODEL_FILE: &str = "model.mlgum";

enum Findings {
    Audit(Box<Outcome<Audit>>),
    Budget(Box<Outcome<Budget>>),
    Measurements(Box<Outcome<Measurements>>),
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

    pub(crate) fn of_measurements(outcome: Outcome<Measurements>) -> Self {
        Self(Findings::Measurements(Box::new(outcome)))
    }

    /// Every figure of the result, as `result.json` holds them.
    pub fn json(&self) -> serde_json::Value {
        match &self.0 {
            Findings::Audit(outcome) => serde_json::to_value(outcome),
            Findings::Budget(outcome) => serde_json::to_value(outcome),
            Findings::Measurements(outcome) => serde_json::to_value(outcome),
        }
        .unwrap_or_default()
    }

    /// The result in a few lines of text, the answer first.
    pub fn summary(&self) -> String {
        match &self.0 {
            Findings::Audit(outcome) => audit::summary(&outcome.findings),
            Findings::Budget(outcome) => budget::summary(&outcome.findings),
            Findings::Measurements(outcome) => measure::summary(&outcome.findings),
        }
    }

    /// Whether no applicable check failed. A budget fails when an output is rejected by its limits, and
    /// measurements fail when a row is outside the calibrated domain.
    pub fn passed(&self) -> bool {
        match &self.0 {
            Findings::Audit(outcome) => outcome.findings.last.verdict.passed,
            Findings::Budget(outcome) => outcome.findings.passed(),
            Findings::Measurements(outcome) => outcome.findings.rows_outside_domain == 0,
        }
    }

    /// What was assumed, left out or found doubtful along the way.
    pub fn warnings(&self) -> &[String] {
        match &self.0 {
            Findings::Audit(outcome) => &outcome.warnings,
            Findings::Budget(outcome) => &outcome.warnings,
            Findings::Measurements(outcome) => &outcome.warnings,
        }
    }

    /// The model that an audit or a calibration leaves, ready to measure with.
    pub fn model(&self) -> Result<CalibratedModel> {
        let none = || {
            error!(
                "there is no model to keep; only an audit or a calibration leaves one, and not of a model passed from code"
            )
        };
        CalibratedModel::decode(&self.model_file()?.ok_or_else(none)?, MODEL_FILE)
    }

    pub(crate) fn has_model(&self) -> bool {
        matches!(&self.0, Findings::Audit(outcome) if outcome.findings.last.kept.is_some())
    }

    fn model_file(&self) -> Result<Option<Vec<u8>>> {
        let Findings::Audit(outcome) = &self.0 else { return Ok(None) };
        outcome.findings.last.kept.as_ref().map(|kept| kept.encode(&outcome.provenance)).transpose()
    }

    fn document(&self) -> document::Document {
        match &self.0 {
            Findings::Audit(outcome) => audit::document(outcome),
            Findings::Budget(outcome) => budget::document(outcome),
            Findings::Measurements(outcome) => measure::document(outcome),
        }
    }

    #[cfg(feature = "polars")]
    pub(crate) fn table(&self, name: &str) -> Result<table::Table> {
        use document::Block;
        let of_block =
            |block| if let Block::Table(table) | Block::Folded(_, table) = block { Some(table) } else { None };
        let tables: Vec<_> = self.document().blocks.into_iter().filter_map(of_block).collect();
        let names: Vec<_> = tables.iter().map(|table| table.name.clone()).collect();
        tables
            .into_iter()
            .find(|table| table.name == name)
            .ok_or_else(|| error!("there is no table `{name}`; {}", crate::error::suggestion(name, &names)))
    }

    /// Writes `report.html`, `result.json`, tables, figures and the calibrated model into `folder`.
    /// An earlier report there is replaced only once the new one is complete.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut files = self.document().files()?;
        files.extend(self.model_file()?.map(|bytes| (MODEL_FILE.into(), bytes)));
        files.push(("result.json".into(), format!("{:#}\n", self.json()).into()));
        folder::replace(folder.as_ref(), &files)
    }
}
