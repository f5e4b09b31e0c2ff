//! A calibration from predictions that were made anywhere.

use super::{Audit, JobResult, Stage, setup};
use crate::Result;
use crate::audit::{self, CalibrationSettings, CorrectionMethod, Criteria, Evidence, TargetRanges};
use crate::error::bail;
use crate::files::definition::ModelDefinition;
use crate::files::saved::Measurand;
use crate::files::source::Table;
use crate::files::table::{InputKind, InputKinds, Reader, TimeSetting};
use crate::learn::{Dataset, Domain};
use crate::model::Model;
use crate::quantity::unit::{Conversion, ModelUnits, UnitPolicy};
use crate::study::context::Context;
use crate::study::data::{Layout, RowSizes, StatedNoise};
use serde_json::json;
use std::sync::Arc;

/// Which columns of a table [`calibrate`](crate::calibrate) uses, and how.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(crate) reference: String,
    pub(crate) prediction: String,
    pub(crate) inputs: Vec<String>,
    pub(crate) categories: Vec<String>,
    pub(crate) model_sd: Option<String>,
    pub(crate) unit: String,
    pub(crate) group: Option<String>,
    pub(crate) time: Vec<String>,
    pub(crate) u_reference: Option<RowSizes>,
    pub(crate) noise: Vec<StatedNoise>,
    /// Its `correction` gives way to the two fields below.
    pub(crate) settings: CalibrationSettings,
    pub(crate) correction: Option<CorrectionMethod>,
    pub(crate) is_line_stated: bool,
    pub(crate) criteria: Criteria,
    pub(crate) coverage: f64,
}

impl Calibration {
    /// The columns of reference values and of predictions, with the default settings.
    pub fn new(reference: &str, prediction: &str) -> Self {
        Self {
            reference: reference.into(),
            prediction: prediction.into(),
            inputs: Vec::new(),
            categories: Vec::new(),
            model_sd: None,
            unit: String::new(),
            group: None,
            time: Vec::new(),
            u_reference: None,
            noise: Vec::new(),
            settings: CalibrationSettings::default(),
            correction: None,
            is_line_stated: false,
            criteria: Criteria::default(),
            coverage: 0.95,
        }
    }

    pub(crate) fn run(&self, table: &Table, mut context: Context) -> Result<JobResult<Audit>> {
        self.check_roles()?;
        let sd = self.model_sd.clone().map(ModelDefinition::Column);
        let definition =
            ModelDefinition::Column(self.prediction.clone()).extended(&self.inputs, sd)?;
        let (data, units) = self.read(table, &definition.build()?, &mut context)?;
        let definition = definition.with_further_categories(&data.categories)?;
        let model = definition.build()?;
        let settings = CalibrationSettings {
            correction: CorrectionMethod::of(self.correction, self.is_line_stated),
            ..self.settings.clone()
        };
        let (calibration, coverage) =
            setup::calibrate(&*model, &data, &settings, self.coverage, &mut context)?;
        let domain = Domain::of(&data, context.seed.child("domain"));
        let unit = match context.units {
            UnitPolicy::Convert => &units.measurand,
            _ => &self.unit,
        };
        let stage = self.stage(calibration, coverage, &data, unit);
        let audit = Audit::of(stage.keeping(definition, units, domain, None), Vec::new());
        let title = format!("Calibration of {}", data.origin);
        Ok(context.finish("calibrate", title, self.described(&settings), audit))
    }

    /// Refuses a column that has two roles.
    fn check_roles(&self) -> Result<()> {
        let Self {
            reference,
            prediction,
            ..
        } = self;
        if reference == prediction {
            bail!(
                Setting: "the reference and the prediction are both the column `{reference}`; name two columns"
            );
        }
        if self
            .inputs
            .iter()
            .chain(&self.model_sd)
            .any(|name| name == reference)
        {
            bail!(
                Setting: "`{reference}` is the reference, which a new reading does not have; take it out of --inputs and --model-sd"
            );
        }
        if self.model_sd.as_ref() == Some(prediction) {
            bail!(Setting: "`{prediction}` is the prediction; give --model-sd the column of its standard deviation");
        }
        let is_stray = |name: &&String| !self.may_hold_categories(name);
        if let Some(name) = self.categories.iter().find(is_stray) {
            bail!(Setting: "--categories names `{name}`, which is not a column on which only the error depends; list it under --inputs too");
        }
        for (place, StatedNoise { of, .. }) in self.noise.iter().enumerate() {
            if of != reference && of != prediction {
                bail!(
                    Setting: "only the noise of `{reference}` or `{prediction}` can be taken out, since the table does not say how `{of}` moves the prediction; give --noise one of the two, or audit the model itself"
                );
            }
            if self.noise[..place].iter().any(|earlier| earlier.of == *of) {
                bail!(Setting: "--noise names `{of}` twice; state it once");
            }
        }
        Ok(())
    }

    fn may_hold_categories(&self, name: &String) -> bool {
        let is_quantity = *name == self.prediction || self.model_sd.as_ref() == Some(name);
        self.inputs.contains(name) && !is_quantity
    }

    fn read(
        &self,
        table: &Table,
        model: &Arc<dyn Model>,
        context: &mut Context,
    ) -> Result<(Dataset, ModelUnits)> {
        let kind = |name: &String| match name {
            _ if self.categories.contains(name) => InputKind::Declared,
            _ if self.may_hold_categories(name) => InputKind::Detected,
            _ => InputKind::Quantity,
        };
        let kinds = InputKinds {
            kinds: model.inputs().iter().map(kind).collect(),
            ..InputKinds::of_model(model, 0)
        };
        let layout = Layout {
            inputs: model.inputs(),
            kinds: &kinds,
            measurand: &self.reference,
            u_reference: self.u_reference.as_ref(),
            noise: &self.noise,
            group: self.group.as_deref(),
            time: &TimeSetting::named(&self.time)?,
        };
        let (source, name) = table.open(&context.files, "the table")?;
        let reader = Reader::open(&source, &name, context.tables, &layout.columns())?;
        let mut units = self.units(&reader, context.units)?;
        let mut data = layout.read(reader, &mut units, context)?;
        data.recode(&data.occurring_categories());
        Ok((data, units))
    }

    /// Predictions are wanted in the unit of the references, unless they are another quantity.
    fn units(&self, reader: &Reader, policy: UnitPolicy) -> Result<ModelUnits> {
        let of_column = |name: &str| -> Result<&str> {
            let found = reader.find(name)?.and_then(|column| reader.unit(column));
            Ok(found.unwrap_or_default())
        };
        let mut units = ModelUnits {
            measurand: self.unit.clone(),
            deviation: self.model_sd.clone(),
            policy,
            ..ModelUnits::default()
        };
        let wanted = match self.unit.as_str() {
            "" => of_column(&self.reference)?,
            stated => stated,
        };
        if Conversion::between(of_column(&self.prediction)?, wanted).is_some() {
            units.inputs.insert(self.prediction.clone(), wanted.into());
        }
        Ok(units)
    }

    fn stage(
        &self,
        calibration: audit::Calibration,
        coverage: audit::Coverage,
        data: &Dataset,
        unit: &str,
    ) -> Stage {
        let criteria = &self.criteria;
        let target = (criteria.target).map(|target| TargetRanges::new(&calibration, target));
        let evidence = Evidence {
            unit,
            criteria,
            calibration: &calibration,
            coverage: &coverage,
            target: target.as_ref(),
            independence: None,
            shift: None,
            measurements: &[],
            over_rows: None,
            reach: 0.0,
        };
        let mut verdict = evidence.verdict();
        verdict.advice = audit::advice(&verdict, &[], criteria, None, None);
        Stage {
            stage: String::new(),
            measurand: Measurand {
                name: self.reference.clone(),
                unit: unit.into(),
            },
            model: format!("the predictions in column `{}`", self.prediction),
            verdict,
            measurement: None,
            measurements: Vec::new(),
            over_rows: None,
            calibration,
            coverage,
            target,
            independence: None,
            shift: None,
            identification: None,
            learning_curve: None,
            negligible_ratio: criteria.negligible,
            time: data.time.columns().cloned(),
            window: None,
            rows_without_window: 0,
            record: None,
        }
    }

    /// The settings, for the result's provenance.
    fn described(&self, settings: &CalibrationSettings) -> serde_json::Value {
        json!({
            "reference": self.reference,
            "prediction": self.prediction,
            "inputs": self.inputs,
            "categories": self.categories,
            "model_sd": self.model_sd,
            "unit": self.unit,
            "group": self.group,
            "time": self.time,
            "u_reference": self.u_reference,
            "noise": self.noise,
            "level_width": settings.level_width,
            "line": settings.weighting,
            "min_instances": settings.min_instances,
            "correction": settings.correction,
            "error_model": settings.error_model,
            "target": self.criteria.target,
            "bias": self.criteria.bias,
            "coverage": self.coverage,
        })
    }
}
