//! Shows finished results: on the terminal, as JSON, and as a folder with an HTML report.

mod audit;
mod budget;
mod checks;
mod conformity;
mod document;
mod drawings;
mod export;
mod figure;
mod glossary;
mod html;
mod latex;
mod markdown;
mod measure;
mod nominal;
mod particulars;
mod prose;
mod reproduce;
mod save;
mod statement;
mod table;
mod terminal;
mod typeset;
mod unc;
mod verify;
mod wording;

pub(crate) use drawings::draw_again;
pub(crate) use save::Saved;
pub(crate) use terminal::printable;

use crate::Result;
use crate::error::bail;
use crate::files::probabilities::PmfRows;
use crate::files::provenance::Provenance;
use crate::files::saved::{CalibratedModel, CalibrationRecord};
use crate::files::table::Memory;
use crate::jobs::reproduce::Reproduction;
use crate::jobs::{
    Audit, Budget, Classification, FileDescription, JobResult, Measurements, PropagationSummary,
    Verified,
};
use crate::model::Model;
use crate::study::figures::FigureSettings;
use document::Document;
use std::sync::Arc;

pub(crate) const MODEL_FILE: &str = "model.mlgum";

pub(crate) enum Findings {
    Audit(Box<JobResult<Audit>>),
    Budget(Box<JobResult<Budget>>),
    Classification(Box<JobResult<Classification>>),
    Measurements(Box<JobResult<Measurements>>),
    Verification(Box<JobResult<Verified>>),
    FileDescription(Box<JobResult<FileDescription>>),
    PropagationSummary(Box<JobResult<PropagationSummary>>),
    /// With each experiment's report, by the name of its folder.
    Reproduction(Box<JobResult<Reproduction>>, Vec<(String, Report)>),
}

/// The result of a job. Its figures are Rust types in [`results`](crate::results).
pub struct Report {
    pub(crate) findings: Findings,
    /// The caller's own model, which the saved calibration cannot hold.
    given: Option<Arc<dyn Model>>,
}

impl std::fmt::Debug for Report {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Report")
            .field("command", &self.command())
            .field("passed", &self.passed())
            .field("warnings", &self.warnings())
            .finish_non_exhaustive()
    }
}

impl Report {
    fn new(findings: Findings) -> Self {
        let mut report = Self {
            findings,
            given: None,
        };
        report.warn_of_unused_changes();
        report
    }

    /// Which figures there are is known only now, and a slip in a name is not worth the run.
    fn warn_of_unused_changes(&mut self) {
        let (settings, _) = self.figure_settings_and_warnings();
        let names: Vec<_> = settings.named.keys().cloned().collect();
        if !names.is_empty() {
            let drawings = drawings::Drawings::of(&self.document());
            let (_, warnings) = self.figure_settings_and_warnings();
            warnings.extend(names.iter().flat_map(|name| drawings.unused(name)));
        }
    }

    fn figure_settings_and_warnings(&mut self) -> (&FigureSettings, &mut Vec<String>) {
        match &mut self.findings {
            Findings::Audit(own) => (&own.figure_settings, &mut own.warnings),
            Findings::Budget(own) => (&own.figure_settings, &mut own.warnings),
            Findings::Classification(own) => (&own.figure_settings, &mut own.warnings),
            Findings::Measurements(own) => (&own.figure_settings, &mut own.warnings),
            Findings::Verification(own) => (&own.figure_settings, &mut own.warnings),
            Findings::FileDescription(own) => (&own.figure_settings, &mut own.warnings),
            Findings::PropagationSummary(own) => (&own.figure_settings, &mut own.warnings),
            Findings::Reproduction(own, _) => (&own.figure_settings, &mut own.warnings),
        }
    }

    /// Keeps the study's own model, if it has one, to measure with later.
    pub(crate) fn keeping(self, given: Option<Arc<dyn Model>>) -> Self {
        Self { given, ..self }
    }

    pub(crate) fn of_audit(outcome: JobResult<Audit>) -> Self {
        Self::new(Findings::Audit(Box::new(wording::of_audit(outcome))))
    }

    pub(crate) fn of_budget(outcome: JobResult<Budget>) -> Self {
        Self::new(Findings::Budget(Box::new(outcome)))
    }

    pub(crate) fn of_measurements(outcome: JobResult<Measurements>) -> Self {
        Self::new(Findings::Measurements(Box::new(outcome)))
    }

    pub(crate) fn of_verification(outcome: JobResult<Verified>) -> Self {
        Self::new(Findings::Verification(Box::new(outcome)))
    }

    pub(crate) fn of_classification(outcome: JobResult<Classification>) -> Self {
        let outcome = wording::of_classification(outcome);
        Self::new(Findings::Classification(Box::new(outcome)))
    }

    pub(crate) fn of_shown(outcome: JobResult<FileDescription>) -> Self {
        Self::new(Findings::FileDescription(Box::new(outcome)))
    }

    pub(crate) fn of_propagated(outcome: JobResult<PropagationSummary>) -> Self {
        Self::new(Findings::PropagationSummary(Box::new(outcome)))
    }

    pub(crate) fn of_reproduction(
        outcome: JobResult<Reproduction>,
        reports: Vec<(String, Self)>,
    ) -> Self {
        Self::new(Findings::Reproduction(Box::new(outcome), reports))
    }

    /// The command that makes such a report.
    pub(crate) fn command(&self) -> &'static str {
        match &self.findings {
            Findings::Audit(outcome) => outcome.command,
            Findings::Budget(outcome) => outcome.command,
            Findings::Classification(outcome) => outcome.command,
            Findings::Measurements(outcome) => outcome.command,
            Findings::Verification(outcome) => outcome.command,
            Findings::FileDescription(outcome) => outcome.command,
            Findings::PropagationSummary(outcome) => outcome.command,
            Findings::Reproduction(outcome, _) => outcome.command,
        }
    }

    /// Every figure of the result, as `result.json` holds them.
    pub fn json(&self) -> serde_json::Value {
        match &self.findings {
            Findings::Audit(outcome) => serde_json::to_value(outcome),
            Findings::Budget(outcome) => serde_json::to_value(outcome),
            Findings::Classification(outcome) => serde_json::to_value(outcome),
            Findings::Measurements(outcome) => serde_json::to_value(outcome),
            Findings::Verification(outcome) => serde_json::to_value(outcome),
            Findings::FileDescription(outcome) => serde_json::to_value(outcome),
            Findings::PropagationSummary(outcome) => serde_json::to_value(outcome),
            Findings::Reproduction(outcome, _) => serde_json::to_value(outcome),
        }
        .unwrap_or_default()
    }

    /// The result in a few lines of text, the answer first.
    pub fn summary(&self) -> String {
        match &self.findings {
            Findings::Audit(outcome) => audit::summary(&outcome.findings),
            Findings::Budget(outcome) => budget::summary(&outcome.findings),
            Findings::Classification(outcome) => nominal::summary(&outcome.findings),
            Findings::Measurements(outcome) => measure::summary(&outcome.findings),
            Findings::Verification(outcome) => verify::summary(&outcome.findings),
            Findings::FileDescription(outcome) => unc::summary(&outcome.findings),
            Findings::PropagationSummary(outcome) => unc::of_variables(&outcome.findings.variables),
            Findings::Reproduction(outcome, _) => reproduce::summary(&outcome.findings),
        }
    }

    /// Whether no applicable check failed. A budget fails when an output is rejected by its limits, and
    /// measurements fail when a row is outside the calibrated domain.
    pub fn passed(&self) -> bool {
        match &self.findings {
            Findings::Audit(outcome) => outcome.findings.last.verdict.passed,
            Findings::Budget(outcome) => outcome.findings.passed(),
            Findings::Classification(outcome) => outcome.findings.verdict.passed,
            Findings::Measurements(outcome) => outcome.findings.counts.rows_outside_domain == 0,
            Findings::Verification(outcome) => outcome.findings.verdict.passed,
            Findings::FileDescription(outcome) => outcome.findings.irregularities.is_empty(),
            Findings::Reproduction(outcome, _) => outcome.findings.agrees(),
            Findings::PropagationSummary(outcome) => {
                outcome.findings.elements_outside_domain + outcome.findings.elements_undefined == 0
            }
        }
    }

    /// What was assumed, left out or found doubtful along the way.
    pub fn warnings(&self) -> &[String] {
        match &self.findings {
            Findings::Audit(outcome) => &outcome.warnings,
            Findings::Budget(outcome) => &outcome.warnings,
            Findings::Classification(outcome) => &outcome.warnings,
            Findings::Measurements(outcome) => &outcome.warnings,
            Findings::Verification(outcome) => &outcome.warnings,
            Findings::FileDescription(outcome) => &outcome.warnings,
            Findings::PropagationSummary(outcome) => &outcome.warnings,
            Findings::Reproduction(outcome, _) => &outcome.warnings,
        }
    }

    /// What to check about an ONNX model, with a prediction to compare with the original's.
    pub fn model_notes(&self) -> &[String] {
        match &self.findings {
            Findings::Audit(outcome) => &outcome.model_notes,
            Findings::Budget(outcome) => &outcome.model_notes,
            Findings::Classification(outcome) => &outcome.model_notes,
            _ => &[],
        }
    }

    /// What was converted, and how each temperature in an equation was taken.
    pub fn unit_notes(&self) -> &[String] {
        match &self.findings {
            Findings::Audit(outcome) => &outcome.unit_notes,
            Findings::Budget(outcome) => &outcome.unit_notes,
            Findings::Classification(outcome) => &outcome.unit_notes,
            Findings::Measurements(outcome) => &outcome.unit_notes,
            Findings::Verification(outcome) => &outcome.unit_notes,
            Findings::PropagationSummary(outcome) => &outcome.unit_notes,
            _ => &[],
        }
    }

    /// The model that `audit`, `calibrate`, `classify` or `score` leaves, ready to measure with. That may be
    /// a caller's own [`Model`].
    pub fn model(&self) -> Result<CalibratedModel> {
        let given = self.given.clone().filter(|_| !self.has_model());
        CalibratedModel::decode(&self.model_bytes()?, MODEL_FILE, given)
    }

    /// That model as a `.mlgum` file holds it. Of a caller's own this is the calibration alone,
    /// which [`CalibratedModel::from_bytes_with`] joins to the model again.
    pub fn model_bytes(&self) -> Result<Vec<u8>> {
        let Some((record, provenance)) = self.record() else {
            bail!(Setting: "only `audit`, `calibrate`, `classify`, `score` of labelled probabilities and `verify --update` leave a model to measure with");
        };
        record.encode(provenance)
    }

    fn record(&self) -> Option<(&CalibrationRecord, &Provenance)> {
        match &self.findings {
            Findings::Audit(outcome) => {
                Some((outcome.findings.last.record.as_ref()?, &outcome.provenance))
            }
            Findings::Classification(outcome) => {
                Some((outcome.findings.record.as_ref()?, &outcome.provenance))
            }
            Findings::Verification(outcome) => {
                Some((outcome.findings.record.as_ref()?, &outcome.provenance))
            }
            _ => None,
        }
    }

    pub(crate) fn has_model(&self) -> bool {
        self.record()
            .is_some_and(|(record, _)| record.is_self_contained())
    }

    fn model_file(&self) -> Result<Option<Vec<u8>>> {
        self.record()
            .filter(|_| self.has_model())
            .map(|(record, provenance)| record.encode(provenance))
            .transpose()
    }

    fn document(&self) -> Document {
        match &self.findings {
            Findings::Audit(outcome) => audit::document(outcome),
            Findings::Budget(outcome) => budget::document(outcome),
            Findings::Classification(outcome) => nominal::document(outcome),
            Findings::Measurements(outcome) => measure::document(outcome),
            Findings::Verification(outcome) => verify::document(outcome),
            Findings::FileDescription(outcome) => unc::document(
                outcome,
                &outcome.findings.variables,
                Some(&outcome.findings),
            ),
            Findings::PropagationSummary(outcome) => {
                unc::document(outcome, &outcome.findings.variables, None)
            }
            Findings::Reproduction(outcome, _) => reproduce::document(outcome),
        }
    }

    /// The report as one HTML page, which needs no other file.
    pub fn html(&self) -> Result<String> {
        html::page(&self.document())
    }

    #[cfg(test)]
    pub(crate) fn markdown(&self) -> String {
        markdown::page(&self.document())
    }

    /// The tables by their names, with every digit.
    pub(crate) fn tables(&self) -> Vec<(String, Memory)> {
        let exact = |table: &table::Table| (table.name.clone(), table.exact());
        self.document().tables().map(exact).collect()
    }

    pub(crate) fn rows(&self) -> Option<&PmfRows> {
        let Findings::Classification(outcome) = &self.findings else {
            return None;
        };
        outcome.findings.evaluations[outcome.findings.deciding]
            .table
            .as_deref()
    }
}
