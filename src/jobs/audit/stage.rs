//! One stage of an audit: identify, calibrate, measure, judge.

use crate::Result;
use crate::audit::{
    self, Calibration, Coverage, Criteria, Evidence, Instrument, Measurement, MeasurementInputs,
    TargetRanges, Verdict,
};
use crate::error::counted;
use crate::files::definition::ModelDefinition;
use crate::files::saved::{CalibrationRecord, Measurand};
use crate::jobs::setup;
use crate::learn::auto::Alternatives;
use crate::learn::{Dataset, Domain, Identification, Independence, LearningCurve, Shift};
use crate::model::{Equations, Model};
use crate::propagate::{Limits, Propagation};
use crate::quantity::Joint;
use crate::quantity::time::TimeColumns;
use crate::quantity::unit::ModelUnits;
use crate::quantity::window::Window;
use crate::setting::Section;
use crate::study::context::Context;
use crate::study::measurements::measurement_inputs;
use crate::study::regressor::{RegressorSource, Setup};
use crate::study::root::{CONVENTIONAL, MODELS, PMFS, SCORES, TESTS};
use crate::study::{categories, conventional, inputs, limits, propagation, verdict};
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
        let inputs = typical.map_or(Vec::new(), |joint| joint.inputs.clone());
        let correlations = typical.map_or(Vec::new(), |joint| joint.stated.clone());
        let failed = self.verdict.failed_names();
        let record = CalibrationRecord {
            measurand: self.measurand.clone(),
            description: self.model.clone(),
            model,
            curve: Some(self.calibration.curve.clone()),
            set_threshold: None,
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
    conventional: Option<Equations>,
    /// Over the whole window, if the model has one.
    measurement_inputs: Vec<MeasurementInputs>,
    /// The inputs of one row in the first measurement.
    typical: Option<Joint>,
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
        root.refuse(&[&MODELS, &TESTS, &SCORES, &PMFS], "audit")?;
        let declared = inputs::declared(root)?;
        let propagation = propagation::read(root, context.sampling)?;
        let mut setup = Setup::read(root, given, &declared, context)?;
        let rows = setup.calibration.take().ok_or_else(|| {
            root.error(
                "an audit needs [calibration] with `data`, or with the `fraction` of the \
                 training table to set aside",
            )
        })?;
        let coded = categories::coded(root, &rows)?;
        let root = &root.with_node(&coded);
        let conventional = conventional::read(root, &setup.measurand, &declared, context)?;
        let conventional_inputs = conventional.as_ref().map_or(&[][..], Model::inputs);
        for name in conventional_inputs {
            categories::require_quantity(root.require(&CONVENTIONAL, "")?, name, &rows)?;
        }
        let needed = [&setup.inputs, conventional_inputs].concat();
        let lags = setup.windows.lags;
        let unit = &setup.measurand.unit;
        let mut measurement_inputs = measurement_inputs(root, &needed, lags, unit, context)?;
        let typical = measurement_inputs.first().map(|first| first.inputs.clone());
        for stated in &mut measurement_inputs {
            let readings = stated.inputs.over_window(&setup.inputs, lags);
            stated.inputs = readings.map_err(|e| e.at(root.place()))?;
        }
        if measurement_inputs.is_empty() {
            context.warnings.push(
                "the study has no [inputs], so the GUM assumption itself is not tested; \
                 state a measurement there"
                    .into(),
            );
        }
        let outputs = std::slice::from_ref(&setup.measurand.name);
        let limits = limits::read(root, outputs)?.pop().flatten();
        Ok(Self {
            name,
            limits,
            criteria: verdict::criteria(root, &setup.measurand.unit)?,
            setup,
            rows,
            conventional,
            measurement_inputs,
            typical,
            propagation,
        })
    }

    pub fn run(&self, context: &mut Context) -> Result<Stage> {
        let Self {
            setup,
            rows,
            criteria,
            ..
        } = self;
        let (loaded, mut identification) = setup.model(context)?;
        let (calibration, coverage) = setup::calibrate(
            &*loaded.model,
            rows,
            &setup.settings,
            self.propagation.coverage,
            context,
        )?;
        let domain = Domain::of(rows, context.seed.child("domain"));

        let conventional = self.conventional.as_ref().map(|model| model as &dyn Model);
        let instrument = Instrument {
            model: &*loaded.model,
            curve: &calibration.curve,
            coverage: &coverage,
            domain: &domain,
            limits: self.limits.as_ref(),
            conventional,
        };
        let measurements = self.measure(&instrument, context)?;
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
            reach: domain.reach,
        };
        let mut verdict = evidence.verdict();
        let cautions = self.cautions(&calibration, independence.as_ref(), identification.as_ref());
        context.warnings.extend(cautions);
        if identification.is_some() && loaded.model.is_stepwise() && !measurements.is_empty() {
            context.warnings.push(STEPWISE.into());
        }
        let is_blamed = audit::blames_the_model(&verdict, &measurements, criteria);
        let learning_curve = self.learning_curve(identification.as_ref(), is_blamed, context)?;
        let alternatives = self.alternatives(identification.as_mut(), is_blamed, context)?;
        let curve = learning_curve.as_ref();
        verdict.advice = audit::advice(
            &verdict,
            &measurements,
            criteria,
            curve,
            alternatives.as_ref(),
        );
        let stage = Stage {
            stage: self.name.clone(),
            measurand: setup.measurand.clone(),
            model: loaded.description,
            verdict,
            measurement: measurements.first().cloned(),
            measurements,
            calibration,
            coverage,
            target,
            independence,
            shift,
            identification,
            learning_curve,
            negligible_ratio: criteria.negligible,
            time: rows.time.columns().cloned(),
            window: setup.windows.window.clone(),
            rows_without_window: setup.windows.rows_left_out,
            record: None,
        };
        Ok(stage.keeping(
            loaded.definition,
            setup.units.clone(),
            domain,
            self.typical.as_ref(),
        ))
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
        self.measurement_inputs.iter().map(measure).collect()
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
