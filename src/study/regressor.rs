//! A study's regressor, from `[model]`, `[measurand]`, `[training]` and `[calibration]` together.

use super::data::{DATA, SIMULATE, Sections};
use super::lags::{self, LAGS, Windows};
use super::model::{self, INPUTS, ReadyModel, TRAIN, U_MODEL};
use super::root::{CALIBRATION, MODEL, SEARCH};
use super::training::{self, LEARNING_CURVE};
use super::{Context, calibration, categories, measurand, patterns, search};
use crate::Result;
use crate::audit::CalibrationSettings;
use crate::files::saved::Measurand;
use crate::files::table::InputKinds;
use crate::learn::{Dataset, Plan};
use crate::model::Model;
use crate::quantity::Input;
use crate::quantity::unit::{ModelUnits, UnitPolicy};
use crate::setting::{Declared, Section};
use std::sync::Arc;

#[derive(Debug)]
pub enum RegressorSource {
    Loaded(Box<ReadyModel>),
    Trained(Plan),
}

impl RegressorSource {
    fn units(&self) -> ModelUnits {
        match self {
            Self::Loaded(loaded) => loaded.units.clone(),
            Self::Trained(_) => ModelUnits::default(),
        }
    }

    fn model(&self) -> Option<&dyn Model> {
        match self {
            Self::Loaded(loaded) => Some(&*loaded.model),
            Self::Trained(_) => None,
        }
    }

    /// `section` is `[model]`.
    fn input_kinds(&self, section: &Section, inputs: &[String], lags: usize) -> Result<InputKinds> {
        Ok(match self {
            Self::Loaded(loaded) => InputKinds::of_model(&loaded.model, lags),
            Self::Trained(plan) => InputKinds {
                kinds: categories::to_learn(section, inputs)?,
                accepts_missing: (plan.takes_missing()).then(|| Arc::new(|_: &[f64]| true) as _),
            },
        })
    }
}

/// A regressor whose settings are checked and whose rows are read.
#[derive(Debug)]
pub struct Setup {
    pub measurand: Measurand,
    /// Those of one row.
    pub inputs: Vec<String>,
    pub units: ModelUnits,
    pub windows: Windows,
    pub origin: RegressorSource,
    pub training: Option<Dataset>,
    pub calibration: Option<Dataset>,
    pub settings: CalibrationSettings,
    /// Whether to draw a learning curve; by default only when the verdict calls for one.
    pub learning_curve: Option<bool>,
}

/// A model, with the names of its quantities.
#[derive(Debug)]
struct Described {
    measurand: Measurand,
    inputs: Vec<String>,
    windows: Windows,
    origin: RegressorSource,
}

/// `given` is a model of the caller's, which takes the place of `[model]`. `declared` are the
/// study's `[inputs]`.
pub fn read(
    root: &Section,
    given: Option<&Arc<dyn Model>>,
    declared: &[Input],
    context: &mut Context,
) -> Result<Setup> {
    let expanded = patterns::with_columns(root, context)?;
    let root = &root.with_node(expanded.as_ref().unwrap_or(root.table.node));
    let section = model::section(root)?;
    let sections = Sections {
        root,
        training: &training::section(root)?,
        calibration: &root.open(&CALIBRATION)?,
    };
    if sections.calibration.is_present
        && let Some(stated) = section.get(&U_MODEL)
    {
        return Err(stated.error("`u_model` comes from [calibration]; remove the setting"));
    }
    let stated = measurand::read(root)?;
    let Described {
        mut measurand,
        inputs,
        mut windows,
        mut origin,
    } = match given {
        Some(model) => Described::loaded(passed(root, &section, model)?, stated, &section)?,
        None => Described::read(&sections, &section, stated, declared, context)?,
    };
    if inputs.is_empty() || inputs.contains(&measurand.name) {
        return Err(section.error(format!(
            "the model needs inputs, and the measurand `{}` cannot be one of them; check `inputs`",
            measurand.name
        )));
    }
    let settings = calibration::settings(sections.calibration)?;
    let learning_curve = sections.training.read(&LEARNING_CURVE)?;
    let mut units = origin.units();
    if sections.calibration.is_present {
        context.compare_with_saved(root, &units, declared, &measurand)?;
    }
    units.complete(declared);
    if units.measurand.is_empty() {
        units.measurand.clone_from(&measurand.unit);
    }
    units.policy = context.units;
    context.check_sizes(root, &measurand, declared)?;
    let kinds = origin.input_kinds(&section, &inputs, windows.lags)?;
    let mut rows = sections.load(
        &inputs,
        &kinds,
        &measurand,
        &mut windows,
        &mut units,
        context,
    )?;
    rows.settle_categories(origin.model(), &mut context.warnings)?;
    rows.require_quantities(&section, sections.calibration)?;
    if measurand.unit.is_empty() && context.units == UnitPolicy::Convert {
        measurand.unit.clone_from(&units.measurand);
    }
    if let RegressorSource::Trained(plan) = &mut origin {
        (rows.training.iter().chain(&rows.calibration)).for_each(|rows| plan.prepare_for(rows));
    }
    Ok(Setup {
        measurand,
        inputs,
        units,
        windows,
        origin,
        training: rows.training,
        calibration: rows.calibration,
        settings,
        learning_curve,
    })
}

/// A model from code. `[model]` may then state only its `u_model` and its `lags`.
fn passed(root: &Section, section: &Section, model: &Arc<dyn Model>) -> Result<ReadyModel> {
    let stated = root.get(&MODEL).map_or(&[][..], |own| own.node.entries());
    let allowed = [U_MODEL.name(), LAGS.name()];
    if stated
        .iter()
        .any(|(key, _)| !allowed.contains(&key.as_str()))
        || model.outputs().len() != 1
    {
        return Err(section
            .error("a model passed from code must have one output, and the study no [model]"));
    }
    Ok(ReadyModel::new(model.clone(), "a model passed from code"))
}

impl Described {
    /// What the study leaves unsaid about the measurand comes from the model.
    fn loaded(loaded: ReadyModel, mut measurand: Measurand, section: &Section) -> Result<Self> {
        let own = loaded.measurand.clone().unwrap_or(Measurand {
            name: loaded.output().into(),
            unit: loaded.units.measurand.clone(),
        });
        if measurand.name.is_empty() {
            measurand.name = own.name;
        }
        if measurand.unit.is_empty() {
            measurand.unit = own.unit;
        }
        let window = loaded.window.clone();
        let lags = match &window {
            Some(saved) => saved.lags,
            None => section.read(&LAGS)?,
        };
        Ok(Self {
            measurand,
            inputs: lags::inputs_of(loaded.model.inputs(), lags, section)?,
            windows: Windows {
                lags,
                window,
                ..Windows::default()
            },
            origin: RegressorSource::Loaded(Box::new(loaded)),
        })
    }

    fn read(
        sections: &Sections,
        section: &Section,
        mut measurand: Measurand,
        declared: &[Input],
        context: &mut Context,
    ) -> Result<Self> {
        let Sections { root, training, .. } = sections;
        let source = section.require_one_of(&model::sources())?;
        if !source.is(&TRAIN) {
            training.forbid(&training::trained_keys(), source, model::ONLY_TRAINED)?;
            root.forbid(&[&SEARCH], source, model::ONLY_TRAINED)?;
            let loaded = model::load(section, source, &measurand, declared, context)?;
            return Self::loaded(loaded, measurand, section);
        }
        section.forbid(
            &[&model::SD],
            source,
            "only a model from elsewhere has; an ensemble's spread is used without it",
        )?;
        training.require_one_of(&[&DATA, &SIMULATE])?;
        let inputs = section
            .read(&INPUTS)?
            .unwrap_or_else(|| declared.iter().map(|input| input.name.clone()).collect());
        if measurand.name.is_empty() {
            measurand.name = model::single_output(section)?.ok_or_else(|| {
                root.error("[measurand] needs `name`, the column of reference values")
            })?;
        }
        let quantities = [&inputs[..], std::slice::from_ref(&measurand.name)].concat();
        let plan = search::plan(root, section, training, &quantities, context.seed)?;
        Ok(Self {
            measurand,
            inputs,
            windows: Windows {
                lags: section.read(&LAGS)?,
                ..Windows::default()
            },
            origin: RegressorSource::Trained(plan),
        })
    }
}
