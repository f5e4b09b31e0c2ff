//! One stage of a classifier's study, from all of its sections.

use super::model::{INPUTS, ReadyModel};
use super::observations::Observations;
use super::root::{
    CALIBRATION, CONVENTIONAL, CURVES, LIMITS, MEASUREMENTS, MODEL, MODELS, SEARCH, SIMULATION,
    SWEEP, TRAINING, UNITS,
};
use super::test_sets::{self, TestSet};
use super::training::FOLDS;
use super::verdict::{self, DUPLICATES, SHIFT};
use super::{Context, categories, classifier, inputs, measurand, propagation, scores};
use crate::Result;
use crate::error::{counted, error};
use crate::files::probabilities::{as_classifier, labels};
use crate::files::table::InputKinds;
use crate::learn::classifier::Trainer;
use crate::model::{Model, categories_of};
use crate::nominal::Settings;
use crate::quantity::{Categories, Joint};
use crate::setting::{Keys, Section};
use std::sync::Arc;

const MOST_CLASSES: usize = 1000;
/// Two classes need two rows each to show any scatter.
const FEWEST_ROWS: usize = 4;
/// The sections that only the other commands have.
const FOREIGN: Keys = &[
    &SEARCH,
    &CALIBRATION,
    &SIMULATION,
    &CONVENTIONAL,
    &MEASUREMENTS,
    &LIMITS,
    &MODELS,
    &CURVES,
    &SWEEP,
    &UNITS,
];

#[derive(Debug)]
pub enum ClassifierSource {
    Loaded(Box<ReadyModel>),
    Trained {
        trainer: Trainer,
        classes: Vec<String>,
    },
}

impl ClassifierSource {
    fn classes(&self) -> &[String] {
        match self {
            Self::Loaded(loaded) => loaded.model.outputs(),
            Self::Trained { classes, .. } => classes,
        }
    }

    pub fn trainer(&self) -> Option<&Trainer> {
        match self {
            Self::Loaded(_) => None,
            Self::Trained { trainer, .. } => Some(trainer),
        }
    }
}

/// A stage whose settings are checked and whose data are read.
#[derive(Debug)]
pub struct ClassifierStage {
    pub name: String,
    pub origin: ClassifierSource,
    pub training: Option<Observations>,
    pub folds: Option<usize>,
    pub tests: Vec<TestSet>,
    pub joint: Joint,
    pub draws: usize,
    pub settings: Settings,
    /// The smallest shift that matters.
    pub shift: f64,
    /// The share of a test's rows that may repeat training rows.
    pub duplicates: f64,
}

impl ClassifierStage {
    /// `given` is a model of the caller's, which takes the place of `[model]`.
    pub fn read(
        name: String,
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        context: &mut Context,
    ) -> Result<Self> {
        root.refuse(FOREIGN, "classify")?;
        let model = root.section(&MODEL, &classifier::model_keys())?;
        let section = root.section(&TRAINING, &classifier::training_keys())?;
        let label = measurand::label(root)?;
        let loaded = load(&model, &section, given, context)?;
        let patterns = input_patterns(&model, loaded.as_ref())?;
        let kinds = |names: &[String]| input_kinds(&model, loaded.as_ref(), names);
        let declared = inputs::declared(root)?;
        let mut training = (section.is_present || loaded.is_none())
            .then(|| {
                Observations::read(
                    &section, &section, &patterns, &kinds, &label, &declared, context,
                )
            })
            .transpose()?;
        let names = training
            .as_ref()
            .map_or(patterns, |rows| rows.data.names.clone());
        let mut tests = test_sets::read(
            root,
            &section,
            &mut training,
            &names,
            &kinds,
            &label,
            context,
        )?;
        let known = settle_categories(loaded.as_ref(), &mut training, &mut tests, context)?;
        let folds = section.read(&FOLDS)?;
        if tests.is_empty() && folds.is_none() {
            return Err(root.error(
                "a classifier needs rows to be tested on; add [[tests]] with `data` or \
                 `fraction`, or `folds` under [training]",
            ));
        }
        let origin = match (loaded, &training) {
            (Some(loaded), _) => ClassifierSource::Loaded(Box::new(loaded)),
            (None, Some(rows)) => {
                let classes = classes(rows, &tests)?;
                let train = model.require_one_of(&classifier::sources())?;
                let trainer = classifier::trainer(train, &model, &section, &rows.data)?;
                ClassifierSource::Trained { trainer, classes }
            }
            (None, None) => return Err(root.error("`train` needs [training] with `data`")),
        };
        let joint = inputs::of_classifier(root, &names, &known, context)?;
        let verdict = verdict::classifier_section(root)?;
        let tested = tests.iter_mut().map(|test| &mut test.rows);
        let mut has_realisations = false;
        for rows in training.iter_mut().chain(tested) {
            rows.classify(origin.classes())?;
            has_realisations |= !rows.realisations.is_empty();
        }
        if has_realisations && !joint.terms.is_empty() {
            context.warnings.push(REALISATIONS_OUTRANK_INPUTS.into());
        }
        Ok(Self {
            name,
            origin,
            training,
            folds,
            tests,
            joint,
            draws: propagation::realisations(root)?,
            settings: scores::read(root)?,
            shift: verdict.read(&SHIFT)?,
            duplicates: verdict.read(&DUPLICATES)?,
        })
    }
}

const REALISATIONS_OUTRANK_INPUTS: &str = "rows that come as `realisations` carry their own \
    uncertainty, so [inputs] is not applied to them";

/// The model, unless it is to be trained.
fn load(
    model: &Section,
    training: &Section,
    given: Option<&Arc<dyn Model>>,
    context: &mut Context,
) -> Result<Option<ReadyModel>> {
    if let Some(given) = given {
        return Ok(Some(ReadyModel::new(
            as_classifier(given)?,
            "a model passed from code",
        )));
    }
    let source = model.require_one_of(&classifier::sources())?;
    if classifier::is_trained(source) {
        return Ok(None);
    }
    classifier::load(source, model, training, context).map(Some)
}

fn input_patterns(model: &Section, loaded: Option<&ReadyModel>) -> Result<Vec<String>> {
    let patterns = match loaded {
        Some(loaded) => loaded.model.inputs().to_vec(),
        None => model.need(
            &INPUTS,
            "the columns that it learns from; `*` stands for any text",
        )?,
    };
    if patterns.is_empty() {
        return Err(model.error("`inputs` is empty; list the columns that the model learns from"));
    }
    Ok(patterns)
}

fn input_kinds(
    model: &Section,
    loaded: Option<&ReadyModel>,
    names: &[String],
) -> Result<InputKinds> {
    Ok(match loaded {
        Some(loaded) => InputKinds::of_model(&loaded.model, 0),
        None => InputKinds {
            kinds: categories::to_learn(model, names)?,
            accepts_missing: None,
        },
    })
}

/// Gives all rows the categories of a `loaded` model, or else those that occur in training.
fn settle_categories(
    loaded: Option<&ReadyModel>,
    training: &mut Option<Observations>,
    tests: &mut [TestSet],
    context: &mut Context,
) -> Result<Categories> {
    let known = match (loaded, &*training) {
        (Some(loaded), _) => categories_of(&*loaded.model),
        (None, Some(rows)) => rows.data.occurring_categories(),
        (None, None) => Categories::default(),
    };
    let tested = tests.iter_mut().map(|test| &mut test.rows);
    for rows in training.iter_mut().chain(tested) {
        rows.keep_to(&known, &mut context.warnings)?;
    }
    Ok(known)
}

/// The classes to learn. A rare one may have gone wholly into a test that was split off.
fn classes(training: &Observations, tests: &[TestSet]) -> Result<Vec<String>> {
    let split_off = tests
        .iter()
        .filter(|test| test.is_split_off)
        .flat_map(|test| &test.rows.labels);
    let classes = labels::distinct(training.labels.iter().chain(split_off));
    let data = &training.data;
    if !(2..=MOST_CLASSES).contains(&classes.len()) || data.len() < FEWEST_ROWS {
        return Err(error!(
            "{} of {} cannot be learned from; from 2 to {MOST_CLASSES} classes and four rows \
             are needed, so check `{}`",
            counted(data.len(), "row"),
            counted(classes.len(), "label"),
            data.measurand
        )
        .at(&data.origin));
    }
    Ok(classes)
}
