//! A calibration from predictions that were made anywhere.

use super::JobResult;
use super::Stage;
use super::{Audit, setup};
use crate::Result;
use crate::audit::{self, CalibrationSettings, Criteria, Evidence, TargetRanges};
use crate::error::bail;
use crate::files::definition::ModelDefinition;
use crate::files::saved::Measurand;
use crate::files::source::Table;
use crate::files::table::{Reader, TimeSetting};
use crate::learn::Domain;
use crate::study::context::Context;
use crate::study::data::{Layout, ReferenceUncertainty};
use serde_json::json;

/// Which columns of a table [`calibrate`](crate::calibrate) uses, and how.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(crate) reference: String,
    pub(crate) prediction: String,
    pub(crate) unit: String,
    pub(crate) group: Option<String>,
    pub(crate) u_reference: Option<ReferenceUncertainty>,
    pub(crate) settings: CalibrationSettings,
    pub(crate) criteria: Criteria,
    pub(crate) coverage: f64,
}

impl Calibration {
    /// The columns of reference values and of predictions, with the default settings.
    pub fn new(reference: &str, prediction: &str) -> Self {
        let (settings, criteria) = Default::default();
        Self {
            reference: reference.into(),
            prediction: prediction.into(),
            unit: String::new(),
            group: None,
            u_reference: None,
            settings,
            criteria,
            coverage: 0.95,
        }
    }

    fn layout(&self) -> Layout<'_> {
        Layout {
            inputs: std::slice::from_ref(&self.prediction),
            measurand: &self.reference,
            u_reference: self.u_reference.as_ref(),
            group: self.group.as_deref(),
            time: &TimeSetting::Unstated,
        }
    }

    pub(crate) fn run(&self, table: &Table, mut context: Context) -> Result<JobResult<Audit>> {
        if self.reference == self.prediction {
            bail!(
                Setting: "the reference and the prediction are both the column `{}`; name two columns",
                self.reference
            );
        }
        let (source, name) = table.open(&context.files, "the table")?;
        let reader = Reader::open(&source, &name, context.tables, &self.layout().columns())?;
        let data = self.layout().read(reader, &mut context.warnings)?;
        let (calibration, coverage) = setup::calibrate(
            &data,
            &data.inputs.column(0).to_vec(),
            &self.settings,
            self.coverage,
            &mut context,
        )?;
        let (criteria, target) = (
            &self.criteria,
            self.criteria
                .target
                .map(|target| TargetRanges::new(&calibration.curve, target)),
        );
        let evidence = Evidence {
            unit: &self.unit,
            criteria,
            calibration: &calibration,
            coverage: &coverage,
            target: target.as_ref(),
            independence: None,
            shift: None,
            measurements: &[],
            reach: 0.0,
        };
        let mut verdict = evidence.verdict();
        verdict.advice = audit::advice(&verdict, &[], criteria, None);
        let last = Stage {
            stage: String::new(),
            measurand: Measurand {
                name: self.reference.clone(),
                unit: self.unit.clone(),
            },
            model: format!("the predictions in column `{}`", self.prediction),
            verdict,
            measurement: None,
            measurements: Vec::new(),
            calibration,
            coverage,
            target,
            independence: None,
            shift: None,
            identification: None,
            learning_curve: None,
            negligible_ratio: criteria.negligible,
            record: None,
        };
        let last = last.keeping(
            ModelDefinition::Column(self.prediction.clone()),
            Domain::of(&data, context.seed.child("domain")),
            None,
        );
        let settings = json!({
            "reference": self.reference, "prediction": self.prediction, "unit": self.unit, "group": self.group, "u_reference": self.u_reference,
            "level_width": self.settings.level_width, "line": self.settings.weighting, "min_instances": self.settings.min_instances,
            "target": criteria.target, "bias": criteria.bias, "coverage": self.coverage,
        });
        Ok(context.finish(
            "calibrate",
            format!("Calibration of {}", data.origin),
            settings,
            Audit {
                last,
                stages: Vec::new(),
            },
        ))
    }
}
