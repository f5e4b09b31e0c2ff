//! A calibration from predictions that were made anywhere.

use super::Audit;
use super::context::{Context, Outcome};
use super::data::{Layout, ReferenceUncertainty};
use super::model::Measurand;
use super::setup;
use super::stage::Stage;
use crate::Result;
use crate::audit::{self, CalibrationSettings, Criteria, Evidence, TargetRanges};
use crate::error::bail;
use crate::table::Reader;
use serde_json::json;

pub struct CalibrationJob {
    pub reference: String,
    pub prediction: String,
    pub unit: String,
    pub group: Option<String>,
    pub u_reference: Option<ReferenceUncertainty>,
    pub settings: CalibrationSettings,
    pub criteria: Criteria,
    pub coverage: f64,
}

impl CalibrationJob {
    fn layout(&self) -> Layout<'_> {
        Layout {
            inputs: std::slice::from_ref(&self.prediction),
            measurand: &self.reference,
            u_reference: self.u_reference.as_ref(),
            group: self.group.as_deref(),
        }
    }

    pub fn on_file(&self, table: &str, context: Context) -> Result<Outcome<Audit>> {
        let reader = context.files.table(table, context.tables, &self.layout().columns())?;
        self.on_rows(reader, context)
    }

    pub fn on_rows(&self, reader: Reader, mut context: Context) -> Result<Outcome<Audit>> {
        if self.reference == self.prediction {
            bail!("the reference and the prediction are both the column `{}`; name two columns", self.reference);
        }
        let data = self.layout().read(reader, &mut context.warnings)?;
        let (calibration, coverage) =
            setup::calibrate(&data, &data.inputs.column(0).to_vec(), &self.settings, self.coverage, &mut context)?;
        let (criteria, target) =
            (&self.criteria, self.criteria.target.map(|target| TargetRanges::new(&calibration.curve, target)));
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
            measurand: Measurand { name: self.reference.clone(), unit: self.unit.clone() },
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
        };
        let settings = json!({
            "reference": self.reference, "prediction": self.prediction, "unit": self.unit, "group": self.group, "u_reference": self.u_reference,
            "level_width": self.settings.level_width, "line": self.settings.weighting, "min_instances": self.settings.min_instances,
            "target": criteria.target, "bias": criteria.bias, "coverage": self.coverage,
        });
        Ok(context.finish(
            "calibrate",
            format!("Calibration of {}", data.origin),
            settings,
            Audit { last, stages: Vec::new() },
        ))
    }
}
