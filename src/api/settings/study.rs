//! A study that is built in code.

use super::input::{correlation, probabilities};
use super::written::{Keys, Written, section, texts};
use super::{
    CalibrationRows, Criteria, Curve, Figures, FurtherMeasurement, Input, Limits, ModelSource,
    Particulars, Propagation, ScoreSettings, Search, Simulation, Size, Sweep, TestSet, Training,
};
use crate::error::{bail, error};
use crate::{Result, Study};
use serde_json::Value as Json;

section! {
    /// A study that is built in code, section by section. [`Study::builder`] starts one.
    ///
    /// The job checks the settings as it does a study file's, with the same messages.
    #[derive(Default)]
    pub struct StudyBuilder;

    /// Heads the report.
    title(title: &str) => "title": title;
    /// Who reports on what.
    report(particulars: Particulars) => "report": particulars;
    /// Converts units and checks dimensions; with `false`, units are labels.
    convert_units(converts: bool) => "convert_units": converts;
    /// The model, unless [`Study::with_model`] supplies it.
    model(source: ModelSource) => "model": source;
    /// The rows that train the model. For a model from elsewhere they serve only the checks of
    /// independence and shift.
    training(rows: Training) => "training": rows;
    /// The settings of a regressor to try.
    search(search: Search) => "search": search;
    /// The rows that calibrate a regressor.
    calibration(rows: CalibrationRows) => "calibration": rows;
    /// How simulated rows are made.
    simulation(simulation: Simulation) => "simulation": simulation;
    /// The equations of a conventional model for an audit to compare with.
    conventional(equations: &[impl AsRef<str>])
        => "conventional": Keys::of("equations", texts(equations));
    /// The size and the formats of figures.
    figures(settings: Figures) => "figures": settings;
    /// Monte Carlo and coverage.
    propagation(settings: Propagation) => "propagation": settings;
    /// Evaluates a budget over a range of one input.
    sweep(sweep: Sweep) => "sweep": sweep;
    /// How a classifier's PMFs are evaluated.
    scores(settings: ScoreSettings) => "scores": settings;
    /// The limits of the checks.
    verdict(criteria: Criteria) => "verdict": criteria;
}

impl StudyBuilder {
    /// The name of the measurand, which is also the column of reference values or of labels.
    pub fn measurand(self, name: &str) -> Self {
        Self(self.0.with_entry("measurand", "name", name))
    }

    /// The unit of the measurand.
    pub fn unit(self, unit: &str) -> Self {
        Self(self.0.with_entry("measurand", "unit", unit))
    }

    /// A known value of the measurand for an audit to compare with, and its standard uncertainty.
    pub fn reference(self, value: f64, u: impl Into<Size>) -> Self {
        let with_value = self.0.with_entry("measurand", "reference", value);
        Self(with_value.with_entry("measurand", "u_reference", u.into()))
    }

    /// An input of the measurement at hand.
    pub fn input(self, name: &str, input: impl Into<Input>) -> Self {
        Self(self.0.with_entry("inputs", name, input.into()))
    }

    /// The correlation coefficient of every pair of these inputs. `V.drift` names one component.
    pub fn correlation(self, between: &[impl AsRef<str>], r: f64) -> Self {
        Self(self.0.with_item("correlations", correlation(between, r)))
    }

    /// Adds a measurement to an audit or a budget.
    pub fn measurement(self, measurement: FurtherMeasurement) -> Self {
        Self(self.0.with_item("measurements", measurement))
    }

    /// The tolerance limits of an output.
    pub fn limits(self, output: &str, limits: Limits) -> Self {
        Self(self.0.with_entry("limits", output, limits))
    }

    /// The unit of one of a budget's outputs.
    pub fn output_unit(self, output: &str, unit: &str) -> Self {
        Self(self.0.with_entry("units", output, unit))
    }

    /// A learned model that a budget's equations can call as a function: an entry of `[models]`.
    pub fn step(self, name: &str, source: ModelSource) -> Self {
        Self(self.0.with_entry("models", name, source))
    }

    /// A fitted curve that a budget's equations can call: an entry of `[curves]`.
    pub fn curve(self, name: &str, curve: Curve) -> Self {
        Self(self.0.with_entry("curves", name, curve))
    }

    /// Adds rows that a classifier is tested on.
    pub fn test(self, rows: TestSet) -> Self {
        Self(self.0.with_item("tests", rows))
    }

    /// A PMF for `classify` to compare with others, in place of a model and its rows.
    pub fn pmf(self, name: &str, pmf: &[(&str, f64)]) -> Self {
        Self(self.0.with_entry("pmfs", name, probabilities(pmf)))
    }

    /// Adds a stage, whose `changes` are laid over the study. The last stage gives the verdict.
    pub fn stage(self, name: &str, Self(changes): Self) -> Self {
        Self(self.0.with_item("stages", changes.with("name", name)))
    }

    /// The study. Its paths are relative to the working directory.
    pub fn build(self) -> Result<Study> {
        self.build_over(Study::empty()?)
    }

    /// Another study with these settings laid over it, key by key. Paths are relative to that
    /// study's folder.
    pub fn build_over(self, mut study: Study) -> Result<Study> {
        let mut tables = Vec::new();
        study.lay_over(&Written::from(self).into_json("", &mut tables))?;
        for (name, table) in tables {
            study = study.with_table(&name, table);
        }
        Ok(study)
    }
}

impl Study {
    /// Starts a study that needs no file.
    pub fn builder() -> StudyBuilder {
        StudyBuilder::default()
    }

    /// Lays a JSON object with a study file's keys over the study, for settings that arrive from
    /// another language or a server. A section that is `null` is removed.
    pub fn with_json(mut self, settings: &str) -> Result<Self> {
        let settings: Json = serde_json::from_str(settings)
            .map_err(|e| error!(Setting: "the settings cannot be read: {e}"))?;
        if !settings.is_object() {
            bail!(Setting: "the settings must be a JSON object, with a key for each section");
        }
        self.lay_over(&settings)?;
        Ok(self)
    }
}
