//! One stage of an audit: identify, calibrate, measure, judge.

use super::inputs::StatedInputs;
use crate::Result;
use crate::audit::{
    self, Balance, Calibration, Coverage, Criteria, Evidence, Instrument, Measurement, OverRows,
    RowJudge, TargetRanges, Verdict,
};
use crate::error::counted;
use crate::files::definition::ModelDefinition;
use crate::files::saved::{CalibrationRecord, Measurand};
use crate::jobs::setup::{self, SpeltOut};
use crate::learn::auto::Alternatives;
use crate::learn::{Dataset, Domain, Identification, Independence, LearningCurve, Shift};
use crate::model::Model;
use crate::propagate::{Limits, Propagation};
use crate::quantity::Joint;
use crate::quantity::time::TimeColumns;
use crate::quantity::unit::ModelUnits;
use crate::quantity::window::Window;
use crate::setting::Section;
use crate::study::context::Context;
use crate::study::regressor::{RegressorSource, Setup};
use crate::study::root::{CURVES, MODELS, PMFS, SCORES, SWEEP, TESTS};
use crate::study::{limits, propagation, verdict};
use serde::Serialize;
use std::sync::Arc;

/// A slope outside this range hints at inputs in the wrong order or unit.
const PLAUSIBLE_SLOPES: std::ops::Range<f64> = 0.5..2.0;

const STEPWISE: &str = "the model holds trees, which are step functions, so u_physical depends on \
    the steps that lie near the reading and may be far from what the slopes would give; for a \
    smooth model, set `train = \"auto\"` and `smooth = true`";

/// What an audit found for one model. A bare calibration fills in part of it.
#[derive(Debug, Clone, Serialize)]
pub struct Stage {
    pub stage: String,
    pub measurand: Measurand,
    pub model: String,
    pub verdict: Verdict,
    /// The first of `measurements`.
    pub measurement: Option<Measurement>,
    pub measurements: Vec<Measurement>,
    /// In place of measurements, where the inputs have uncertainties and no values.
    pub over_rows: Option<OverRows>,
    pub calibration: Calibration,
    pub coverage: Coverage,
    pub target: Option<TargetRanges>,
    pub independence: Option<Independence>,
    pub shift: Option<Shift>,
    pub identification: Option<Identification>,
    pub learning_curve: Option<LearningCurve>,
    /// The largest u_model/u_physical that counts as negligible.
    pub negligible_ratio: f64,
    /// Where the calibration rows have their times.
    pub time: Option<TimeColumns>,
    /// The earlier rows that a model with `lags` sees.
    pub window: Option<Window>,
    /// The training and calibration rows that were left out for want of them.
    pub rows_without_window: usize,
    /// What goes into the saved model, if the model can be saved.
    #[serde(skip)]
    pub record: Option<Arc<CalibrationRecord>>,
}

impl Stage {
    /// Adds what is needed to measure with the model later. `typical` gives the inputs' usual
    /// uncertainties.
    pub fn keeping(
        self,
        model: ModelDefinition,
        units: ModelUnits,
        domain: Domain,
        typical: Option<&Joint>,
    ) -> Self {
        let mut inputs = typical.map_or(Vec::new(), |joint| joint.inputs.clone());
        // An input that the measurement lacks says nothing of its usual uncertainty.
        inputs.retain(|input| !input.value.is_nan());
        let correlations = typical.map_or(Vec::new(), |joint| joint.stated.clone());
        let failed = self.verdict.failed_names();
        let record = CalibrationRecord {
            measurand: self.measurand.clone(),
            description: self.model.clone(),
            model,
            curve: Some(self.calibration.curve.clone()),
            set_threshold: None,
            probes: true,
            classes: Default::default(),
            time: self.time.clone(),
            window: self.window.clone(),
            renewals: Vec::new(),
            units,
            domain,
            coverage_probability: self.coverage.probability,
            inputs,
            correlations,
            failed_checks: failed.into_iter().map(String::from).collect(),
        };
        Self {
            record: Some(Arc::new(record)),
            ..self
        }
    }
}

/// A stage whose settings are checked and whose data are read.
pub struct StagePlan {
    pub name: String,
    setup: Setup,
    rows: Dataset,
    inputs: StatedInputs,
    propagation: Propagation,
    criteria: Criteria,
    limits: Option<Limits>,
}

impl StagePlan {
    pub fn read(
        name: String,
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        context: &mut Context,
    ) -> Result<Self> {
        root.refuse(&[&MODELS, &CURVES, &SWEEP, &TESTS, &SCORES, &PMFS], "audit")?;
        let propagation = propagation::read(root, context.sampling)?;
        let SpeltOut { mut setup, study } = SpeltOut::read(root, given, context)?;
        let root = &root.with_node(study.as_ref().unwrap_or(root.table.node));
        let rows = setup.calibration.take().ok_or_else(|| {
            root.error(
                "an audit needs [calibration] with `data`, or with the `fraction` of the \
                 training table to set aside",
            )
        })?;
        let inputs = StatedInputs::read(root, &setup, &rows, context)?;
        let outputs = std::slice::from_ref(&setup.measurand.name);
        let limits = limits::read(root, outputs)?.pop().flatten();
        Ok(Self {
            name,
            limits,
            criteria: verdict::criteria(root, &setup.measurand.unit)?,
            setup,
            rows,
            inputs,
            propagation,
        })
    }

    pub fn run(&self, context: &mut Context) -> Result<Stage> {
        let (loaded, identification) = self.setup.model(context)?;
        let domain = Domain::of(&self.rows, context.seed.child("domain"));
        let mut stage = Stage {
            model: loaded.description,
            identification,
            ..self.judge(&*loaded.model, &domain, context)?
        };
        context.warnings.extend(self.cautions(
            &stage.calibration,
            stage.independence.as_ref(),
            stage.identification.as_ref(),
        ));
        let is_propagated = self.inputs.typical.is_some();
        if stage.identification.is_some() && loaded.model.is_stepwise() && is_propagated {
            context.warnings.push(STEPWISE.into());
        }
        self.advise(&mut stage, context)?;
        let units = self.setup.units.clone();
        Ok(stage.keeping(
            loaded.definition,
            units,
            domain,
            self.inputs.typical.as_ref(),
        ))
    }

    /// Calibrates the model, measures with it, and gives the verdict.
    fn judge(&self, model: &dyn Model, domain: &Domain, context: &mut Context) -> Result<Stage> {
        let Self {
            setup,
            rows,
            criteria,
            ..
        } = self;
        let probability = self.propagation.coverage;
        let (calibration, coverage) =
            setup::calibrate(model, rows, &setup.settings, probability, context)?;
        let conventional = self.inputs.conventional.as_ref();
        let instrument = Instrument {
            model,
            curve: &calibration.curve,
            coverage: &coverage,
            domain,
            limits: self.limits.as_ref(),
            conventional: conventional.map(|model| model as &dyn Model),
        };
        let measurements = self.measure(&instrument, context)?;
        let over_rows = self.over_rows(&instrument, context)?;
        let target = criteria
            .target
            .map(|target| TargetRanges::new(&calibration, target));
        let training = setup.training.as_ref();
        let independence = training.map(|training| Independence::between(training, rows));
        let shift = training.map(|training| self.shift(training));
        let evidence = Evidence {
            unit: &setup.measurand.unit,
            criteria,
            calibration: &calibration,
            coverage: &coverage,
            target: target.as_ref(),
            independence: independence.as_ref(),
            shift: shift.as_ref(),
            measurements: &measurements,
            over_rows: over_rows.as_ref(),
            reach: domain.reach,
        };
        Ok(Stage {
            stage: self.name.clone(),
            measurand: setup.measurand.clone(),
            model: String::new(),
            verdict: evidence.verdict(),
            measurement: measurements.first().cloned(),
            measurements,
            over_rows,
            calibration,
            coverage,
            target,
            independence,
            shift,
            identification: None,
            learning_curve: None,
            negligible_ratio: criteria.negligible,
            time: rows.time.columns().cloned(),
            window: setup.windows.window.clone(),
            rows_without_window: setup.windows.rows_left_out,
            record: None,
        })
    }

    /// Adds the advice, and the further trainings that it rests on.
    fn advise(&self, stage: &mut Stage, context: &Context) -> Result<()> {
        let mut balances: Vec<_> = stage.measurements.iter().map(Balance::of).collect();
        balances.extend(stage.over_rows.as_ref().map(Balance::of_rows));
        let is_blamed = audit::blames_the_model(&stage.verdict, &balances, &self.criteria);
        stage.learning_curve =
            self.learning_curve(stage.identification.as_ref(), is_blamed, context)?;
        let alternatives = self.alternatives(stage.identification.as_mut(), is_blamed, context)?;
        stage.verdict.advice = audit::advice(
            &stage.verdict,
            &balances,
            &self.criteria,
            stage.learning_curve.as_ref(),
            alternatives.as_ref(),
        );
        Ok(())
    }

    fn measure(&self, instrument: &Instrument, context: &mut Context) -> Result<Vec<Measurement>> {
        let seed = context.seed.child("draws");
        let measure = |stated| {
            instrument.measure(
                stated,
                &self.propagation,
                seed,
                context.progress,
                &mut context.warnings,
            )
        };
        self.inputs.measurements.iter().map(measure).collect()
    }

    fn over_rows(
        &self,
        instrument: &Instrument,
        context: &mut Context,
    ) -> Result<Option<OverRows>> {
        let Some(inputs) = &self.inputs.over_rows else {
            return Ok(None);
        };
        let judge = RowJudge {
            model: instrument.model,
            curve: instrument.curve,
            inputs,
            criteria: &self.criteria,
            probability: self.propagation.coverage,
        };
        let task = context.progress.start("judging each row", 0);
        let found = judge.judge(&self.rows, context.seed.child("draws"))?;
        task.advance(1);
        let typical = inputs.estimates();
        context
            .warnings
            .extend(instrument.model.cautions(&typical, &inputs.uncertainties()));
        if found.rows_undefined > 0 {
            context.warnings.push(format!(
                "the model has no value for some draws of {}, which the shares leave out",
                counted(found.rows_undefined, "calibration row")
            ));
        }
        Ok(Some(found))
    }

    /// How the calibration rows differ from the training rows.
    fn shift(&self, training: &Dataset) -> Shift {
        Shift::between(training, &self.rows, self.criteria.shift)
    }

    /// For a model that was trained here, if the study asks for it or the verdict blames the model.
    fn learning_curve(
        &self,
        chosen: Option<&Identification>,
        is_blamed: bool,
        context: &Context,
    ) -> Result<Option<LearningCurve>> {
        let is_wanted = self.setup.learning_curve.unwrap_or(is_blamed);
        match (&self.setup.origin, &self.setup.training, chosen) {
            (RegressorSource::Trained(plan), Some(data), Some(chosen)) if is_wanted => {
                plan.learning_curve(data, chosen, context.seed, context.progress)
            }
            _ => Ok(None),
        }
    }

    /// What other kinds of model achieve, if the verdict blames one that was trained here. A study
    /// that declines the learning curve is spared these trainings too.
    fn alternatives(
        &self,
        found: Option<&mut Identification>,
        is_blamed: bool,
        context: &Context,
    ) -> Result<Option<Alternatives>> {
        let (RegressorSource::Trained(plan), Some(data), Some(found)) =
            (&self.setup.origin, &self.setup.training, found)
        else {
            return Ok(None);
        };
        let is_wanted = is_blamed && self.setup.learning_curve != Some(false);
        match found.alternatives() {
            None if is_wanted => {
                (plan.try_rivals(data, found, context.seed, context.progress)).map(Some)
            }
            known => Ok(known),
        }
    }

    /// Findings that fail no check but should be known.
    fn cautions(
        &self,
        calibration: &Calibration,
        independence: Option<&Independence>,
        identification: Option<&Identification>,
    ) -> Vec<String> {
        let mut cautions = Vec::new();
        if let Some(found) = independence {
            let are_few = found.finding("", self.criteria.duplicates).holds;
            if found.repeated_rows > 0 && are_few {
                cautions.push(format!(
                    "the training data also hold {}, few enough to be natural duplicates",
                    counted(found.repeated_rows, "calibration row")
                ));
            }
            if found.shared_groups > 0 {
                cautions.push(format!(
                    "training and calibration rows have {} in common, so u_model may be too \
                     small for a new group; keep groups apart",
                    counted(found.shared_groups, "group")
                ));
            }
        }
        for (name, column) in self.rows.names.iter().zip(self.rows.inputs.columns()) {
            if column.iter().all(|&value| value == column[0]) {
                cautions.push(format!(
                    "`{name}` is constant in the calibration rows, so the calibration holds at \
                     that value only"
                ));
            }
        }
        let candidates = identification.iter().flat_map(|found| &found.candidates);
        let failed = candidates.filter(|one| one.failure.is_some()).count();
        if failed > 0 {
            cautions.push(format!(
                "{} could not be trained; the table of candidates says why",
                counted(failed, "candidate")
            ));
        }
        if !PLAUSIBLE_SLOPES.contains(&calibration.curve.line.slope) {
            cautions.push(
                "the calibration's slope is far from 1; check the order of the model's inputs, \
                 and their units"
                    .into(),
            );
        }
        cautions
    }
}
