//! A classifier's study: train or load, then evaluate on each test set.

use super::evaluation::{Classification, Evaluation};
use super::sources;
use crate::Result;
use crate::check::Status;
use crate::error::{counted, error};
use crate::files::definition::ModelDefinition;
use crate::files::probabilities::labels;
use crate::files::probabilities::rows::{Batch, PmfRows};
use crate::files::saved::{CalibratedModel, CalibrationRecord, Measurand};
use crate::files::table::{Cell, Row};
use crate::jobs::JobResult;
use crate::learn::classifier::Trainer;
use crate::learn::{Domain, Independence, Shift, split};
use crate::model::Model;
use crate::nominal::{self, Perturbation, Predictions, Settings};
use crate::progress::{Prefixed, Progress};
use crate::quantity::{Joint, Seed};
use crate::study::classifier;
use crate::study::classifier::{NETWORK_KEYS, OPTIMISER_KEYS, SIGNAL_KEYS, VERDICT_KEYS};
use crate::study::context::{Context, TABLE_KEYS};
use crate::study::model::ReadyModel;
use crate::study::observations::{Observations, ROW_KEYS};
use crate::study::section::{Entry, Section};
use crate::study::{Study, imported, inputs};
use ndarray::Array2;
use rayon::prelude::*;
use std::sync::Arc;

const MOST_CLASSES: usize = 1000;
/// The sections that only the other commands have.
const FOREIGN: &[&str] = &[
    "search",
    "calibration",
    "simulation",
    "conventional",
    "measurements",
    "limits",
    "models",
    "units",
];

enum ClassifierSource {
    Loaded(Box<ReadyModel>),
    Trained(Trainer, Vec<String>),
}

/// A stage whose settings are checked and whose data are read.
struct StagePlan {
    name: String,
    origin: ClassifierSource,
    training: Option<Observations>,
    folds: Option<usize>,
    tests: Vec<(String, Observations)>,
    joint: Joint,
    draws: usize,
    settings: Settings,
    /// The margin for shift, and the share of duplicates.
    limits: [f64; 2],
}

/// Each observation's PMF, and the mean entropy of its passes.
type Pmfs = Vec<(Vec<f64>, Option<f64>)>;

impl Study {
    pub(crate) fn run_classification(
        &self,
        mut context: Context,
    ) -> Result<JobResult<Classification>> {
        let found = match self.root()?.get("pmfs") {
            Some(stated) => self.of_stated(stated, &mut context)?,
            None => {
                let prepare = |(name, stage)| {
                    StagePlan::read(
                        name,
                        &self.root_of(&stage)?,
                        self.model.as_ref(),
                        &mut context,
                    )
                };
                let (stages, mut evaluations, mut last) = (
                    self.stages()?
                        .into_iter()
                        .map(prepare)
                        .collect::<Result<Vec<_>>>()?,
                    Vec::new(),
                    (0, None),
                );
                for stage in &stages {
                    let (own, record) = stage.run(&mut context).map_err(|e| e.at(&self.name))?;
                    last = (own.len(), record);
                    evaluations.extend(own);
                }
                Classification::new(evaluations, last.0, last.1)
            }
        };
        Ok(context.finish("classify", self.title()?, &self.document, found))
    }

    /// The statistics of PMFs that the study states itself.
    fn of_stated(&self, stated: Entry, context: &mut Context) -> Result<Classification> {
        let root = self.root()?;
        root.forbid(
            &["model", "training", "tests", "stages", "inputs"],
            stated,
            "does not go with [pmfs]",
        )?;
        let settings = classifier::assessment(&root)?;
        let mut evaluations = Vec::new();
        for entry in stated.entries()? {
            let (classes, p): (Vec<_>, Vec<_>) = inputs::pmf(entry, context)?.into_iter().unzip();
            if p.len() < 2 {
                return Err(entry.must_be("a PMF over two classes or more"));
            }
            let predictions = Predictions {
                classes,
                pmfs: Array2::from_shape_fn((1, p.len()), |(_, k)| p[k]),
                ..Predictions::default()
            };
            let batch = Batch {
                predictions,
                parts: Vec::new(),
                carried: vec![Row::default()],
            };
            let evaluation = Evaluation::of_rows(
                entry.key.into(),
                PmfRows::in_memory(batch, Vec::new(), &settings),
                None,
                context,
            )?;
            evaluations.push(Evaluation {
                model: "a stated PMF".into(),
                ..evaluation
            });
        }
        let count = evaluations.len();
        if count == 0 {
            Err(stated.must_be("a table of PMFs"))
        } else {
            Ok(Classification::new(evaluations, count, None))
        }
    }
}

fn load(model: &Section, kind: Entry, context: &mut Context) -> Result<ReadyModel> {
    if kind.key == "onnx" {
        let classes = model
            .read("classes", Entry::names)?
            .map(|names| names.iter().map(|name| labels::canonical(name)).collect());
        return imported::load_classifier(
            model,
            kind,
            classes,
            model.read("logits", Entry::boolean)?.unwrap_or(false),
            context,
        );
    }
    model.forbid(
        &["inputs", "classes", "logits"],
        kind,
        "a saved model has of its own",
    )?;
    let saved =
        CalibratedModel::read(&context.files, kind.text()?).map_err(|e| e.at(kind.place()))?;
    if saved.record.curve.is_some() {
        return Err(kind.error("this saved model is a regressor; use `mlgum audit`"));
    }
    Ok(ReadyModel::new(saved.model, saved.record.description).made_from(saved.record.model))
}

impl StagePlan {
    fn read(
        name: String,
        root: &Section,
        given: Option<&Arc<dyn Model>>,
        context: &mut Context,
    ) -> Result<Self> {
        root.refuse(FOREIGN, "classify")?;
        let model = root.section(
            "model",
            &[
                &[
                    "train", "onnx", "saved", "inputs", "classes", "logits", "trees",
                ],
                NETWORK_KEYS,
                SIGNAL_KEYS,
            ],
        )?;
        let section = root.section(
            "training",
            &[ROW_KEYS, &["folds"], OPTIMISER_KEYS, TABLE_KEYS],
        )?;
        let label = root
            .section("measurand", &[&["name"]])?
            .require("name", "the column of labels")?
            .text()?;
        let kind = given.map_or_else(
            || model.require_one_of(&["train", "onnx", "saved"]).map(Some),
            |_| Ok(None),
        )?;
        let train = kind.filter(|kind| kind.key == "train");
        let loaded = match (given, kind) {
            (Some(given), _) => Some(ReadyModel::new(
                crate::files::probabilities::as_classifier(given)?,
                "a model passed from code",
            )),
            (None, Some(kind)) if train.is_none() => {
                let only_trained = [
                    &["trees", "folds"],
                    NETWORK_KEYS,
                    SIGNAL_KEYS,
                    OPTIMISER_KEYS,
                ]
                .concat();
                [&model, &section].iter().try_for_each(|section| {
                    section.forbid(&only_trained, kind, "only a model with `train` has")
                })?;
                Some(load(&model, kind, context)?)
            }
            _ => None,
        };
        let patterns = loaded.as_ref().map_or_else(
            || {
                model
                    .require(
                        "inputs",
                        "the columns that it learns from; `*` stands for any text",
                    )?
                    .names()
            },
            |loaded| Ok(loaded.model.inputs().to_vec()),
        )?;
        if patterns.is_empty() {
            return Err(
                model.error("`inputs` is empty; list the columns that the model learns from")
            );
        }
        let mut training = (section.is_present || train.is_some())
            .then(|| Observations::read(&section, &section, &patterns, label, context))
            .transpose()?;
        let names = training
            .as_ref()
            .map_or(patterns, |rows| rows.data.names.clone());

        let mut tests: Vec<(String, Observations)> = Vec::new();
        for (i, item) in root.items("tests").enumerate() {
            let test = item.section("[[tests]]", &[&["name", "fraction"], ROW_KEYS, TABLE_KEYS])?;
            let rows = match (test.get("fraction"), &mut training) {
                (Some(fraction), Some(all)) => {
                    test.forbid(
                        &[ROW_KEYS, TABLE_KEYS].concat(),
                        fraction,
                        "belongs under [training], whose rows are split",
                    )?;
                    let [record, held] = split::hold_out(
                        all.data.len(),
                        &all.data.groups,
                        fraction.fraction()?,
                        context.seed.child("test").nth(i),
                    )
                    .map_err(|e| e.at(fraction.place()))?;
                    std::mem::replace(all, all.select(&record)).select(&held)
                }
                (Some(fraction), None) => {
                    return Err(fraction.error(
                        "`fraction` splits the rows of [training], and there are none; give `data`",
                    ));
                }
                (None, _) => Observations::read(&test, &section, &names, label, context)?,
            };
            tests.push((
                test.read("name", Entry::text)?
                    .map_or_else(|| format!("test {}", i + 1), String::from),
                rows,
            ));
        }
        let folds = section.read("folds", |entry| entry.count(2..=100))?;
        if tests.is_empty() && folds.is_none() {
            return Err(root.error("a classifier needs rows to be tested on; add [[tests]] with `data` or `fraction`, or `folds` under [training]"));
        }
        let (classes, origin) = match (loaded, train.zip(training.as_ref())) {
            (Some(loaded), _) => (
                loaded.model.outputs().to_vec(),
                ClassifierSource::Loaded(Box::new(loaded)),
            ),
            (None, Some((train, rows))) => {
                // A rare class may have gone wholly into a part that was split off.
                let classes = labels::distinct(
                    rows.labels.iter().chain(
                        root.items("tests")
                            .zip(&tests)
                            .filter(|(item, _)| {
                                item.node.entries().iter().any(|(key, _)| key == "fraction")
                            })
                            .flat_map(|(_, test)| &test.1.labels),
                    ),
                );
                if !(2..=MOST_CLASSES).contains(&classes.len()) || rows.data.len() < 4 {
                    return Err(error!("{} of {} cannot be learned from; from 2 to {MOST_CLASSES} classes and four rows are needed, so check `{label}`", counted(rows.data.len(), "row"), counted(classes.len(), "label")).at(&rows.data.origin));
                }
                (
                    classes.clone(),
                    ClassifierSource::Trained(
                        classifier::trainer(train, &model, &section, names.len())?,
                        classes,
                    ),
                )
            }
            (None, None) => return Err(root.error("`train` needs [training] with `data`")),
        };
        let joint = classifier::uncertainties(root, &names, context)?;
        if !joint.terms.is_empty()
            && tests
                .iter()
                .map(|test| &test.1)
                .chain(&training)
                .any(|rows| !rows.realisations.is_empty())
        {
            context.warnings.push(
                "rows that come as `realisations` carry their own uncertainty, so [inputs] is not applied to them"
                    .into(),
            );
        }
        let verdict = root.section("verdict", &[VERDICT_KEYS])?;
        Ok(Self {
            name,
            origin,
            training: training.map(|rows| rows.classified(&classes)).transpose()?,
            folds,
            tests: tests
                .into_iter()
                .map(|(name, rows)| Ok((name, rows.classified(&classes)?)))
                .collect::<Result<_>>()?,
            joint,
            draws: root
                .section("propagation", &[&["draws"]])?
                .read("draws", |entry| entry.count(2..=100_000))?
                .unwrap_or(25),
            settings: classifier::assessment(root)?,
            limits: [
                verdict
                    .read("shift", Entry::fraction)?
                    .unwrap_or(Shift::MARGIN),
                verdict
                    .read("duplicates", Entry::fraction)?
                    .unwrap_or(Independence::LIMIT),
            ],
        })
    }

    /// The model, from `rows` if it is trained here, and the number of its votes.
    fn model(
        &self,
        rows: Option<&Observations>,
        perturbation: &Perturbation,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<(ReadyModel, Option<usize>)> {
        match (&self.origin, rows) {
            (ClassifierSource::Trained(trainer, classes), Some(rows)) => {
                let trained = Arc::new(trainer.train(
                    &rows.data,
                    classes,
                    &|row| rows.points(row, &|values| perturbation.realise(values, &[])),
                    seed,
                    progress,
                )?);
                Ok((
                    ReadyModel::new(trained.clone(), trainer.describe())
                        .made_from(ModelDefinition::Classifier(trained.clone())),
                    trained.votes(),
                ))
            }
            (ClassifierSource::Loaded(loaded), _) => Ok((ReadyModel::clone(loaded), None)),
            (ClassifierSource::Trained(..), None) => Err(error!("there are no rows to train on")),
        }
    }

    fn predict(
        &self,
        model: &dyn Model,
        rows: &Observations,
        perturbation: &Perturbation,
        progress: &dyn Progress,
    ) -> Result<Pmfs> {
        let (task, all) = (
            progress.start("predicting", rows.data.len() as u64),
            (0..rows.data.len()).collect::<Vec<_>>(),
        );
        let chunk = |chunk: &[usize]| {
            let points = chunk
                .iter()
                .map(|&row| rows.points(row, &|values| perturbation.realise(values, &[])))
                .collect::<Result<Vec<_>>>()?;
            nominal::predict(model, &points).inspect(|_| task.advance(chunk.len() as u64))
        };
        let pmfs = all
            .par_chunks(64)
            .map(chunk)
            .collect::<Result<Vec<_>>>()?
            .concat();
        match pmfs.iter().position(|(pmf, _)| !pmf.iter().all(|p| p.is_finite())) {
            Some(row) => {
                Err(error!("the model returns NaN for this row; remove rows outside its domain, or mend the model")
                    .at(rows.data.place(row)))
            }
            None => Ok(pmfs),
        }
    }

    /// Each training row's PMF from a model that was trained without its fold.
    fn cross_validate(
        &self,
        rows: &Observations,
        folds: usize,
        perturbation: &Perturbation,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Pmfs> {
        let splits = split::folds(
            &rows.data.references,
            &rows.data.groups,
            folds,
            seed.child("folds"),
        )
        .map_err(|e| e.at(&rows.data.origin))?;
        let fold = |(i, [record, held]): (usize, &split::Split)| {
            let progress = Prefixed(&format!("fold {}", i + 1), progress);
            let (loaded, _) = self.model(
                Some(&rows.select(record)),
                perturbation,
                seed.nth(i),
                &progress,
            )?;
            Ok(held
                .iter()
                .copied()
                .zip(self.predict(&*loaded.model, &rows.select(held), perturbation, &progress)?)
                .collect::<Vec<_>>())
        };
        let mut all = splits
            .par_iter()
            .enumerate()
            .with_max_len(1)
            .map(fold)
            .collect::<Result<Vec<_>>>()?
            .concat();
        all.sort_by_key(|(row, _)| *row);
        Ok(all.into_iter().map(|(_, pmf)| pmf).collect())
    }

    fn run(&self, context: &mut Context) -> Result<(Vec<Evaluation>, Option<CalibrationRecord>)> {
        let (seed, progress, training) = (context.seed, context.progress, self.training.as_ref());
        let perturbation = Perturbation::new(
            &self.joint,
            self.draws,
            context.sampling.unwrap_or_default(),
            seed.child("draws"),
        );
        let (model, folded) = rayon::join(
            || self.model(training, &perturbation, seed.child("model"), progress),
            || {
                training
                    .zip(self.folds)
                    .map(|(rows, folds)| {
                        Ok((
                            format!("{folds} folds"),
                            rows,
                            self.cross_validate(rows, folds, &perturbation, seed, progress)?,
                            None,
                        ))
                    })
                    .transpose()
            },
        );
        let ((loaded, votes), mut sets): (_, Vec<_>) =
            (model?, Result::<_>::map(folded, Vec::from_iter)?);
        for (name, rows) in &self.tests {
            let compare = |known: &Observations| {
                (
                    Shift::between(
                        &rows.data.names,
                        known.data.inputs.view(),
                        rows.data.inputs.view(),
                        self.limits[0],
                    ),
                    Independence::between(&known.data, &rows.data),
                    self.limits[1],
                )
            };
            sets.push((
                name.clone(),
                rows,
                self.predict(&*loaded.model, rows, &perturbation, progress)?,
                training.map(compare),
            ));
        }
        let is_uncertain =
            |rows: &Observations| !self.joint.terms.is_empty() || !rows.realisations.is_empty();
        let (trainer, seen, mut evaluations) = (
            if let ClassifierSource::Trained(trainer, _) = &self.origin {
                Some(trainer)
            } else {
                None
            },
            training.unwrap_or(sets[0].1),
            Vec::new(),
        );
        context.warnings.extend(loaded.model.cautions(
            &seen.data.inputs.row(0).to_vec(),
            &perturbation.uncertainties_at(&seen.data.inputs.row(0).to_vec()),
        ));
        for (name, rows, pmfs, compared) in sets {
            let classes = loaded.model.outputs().to_vec();
            let predictions = Predictions {
                pmfs: Array2::from_shape_fn((pmfs.len(), classes.len()), |(row, class)| {
                    pmfs[row].0[class]
                }),
                classes,
                places: Vec::new(),
                labels: rows
                    .data
                    .references
                    .iter()
                    .map(|&class| class as usize)
                    .collect(),
                groups: rows.data.groups.clone(),
                areas: rows.areas.clone(),
                votes: votes.map_or(Vec::new(), |votes| vec![votes as f64; pmfs.len()]),
                aleatoric: pmfs.iter().filter_map(|(_, entropy)| *entropy).collect(),
            };
            let own = |row: usize| {
                Row::of(
                    rows.data.lines[row],
                    [
                        Cell::Integer(rows.data.lines[row] as i64),
                        Cell::Text(&rows.labels[row]),
                        rows.data
                            .groups
                            .get(row)
                            .map_or(Cell::Empty, |group| Cell::Text(group)),
                    ],
                )
            };
            let batch = Batch {
                predictions,
                parts: rows.parts.clone(),
                carried: (0..pmfs.len()).map(own).collect(),
            };
            let carried = vec!["line".into(), rows.data.measurand.clone(), "group".into()];
            let name = if self.name.is_empty() {
                name
            } else {
                format!("{}, {name}", self.name)
            };
            let evaluation = Evaluation::of_rows(
                name,
                PmfRows::in_memory(batch, carried, &self.settings),
                compared,
                context,
            )?;
            evaluations.push(Evaluation {
                model: loaded.description.clone(),
                sources: sources::of_model(
                    trainer,
                    [training.is_some_and(is_uncertain), is_uncertain(rows)],
                ),
                ..evaluation
            });
        }
        let record = Some(CalibrationRecord {
            measurand: Measurand {
                name: seen.data.measurand.clone(),
                unit: String::new(),
            },
            description: loaded.description,
            model: loaded.definition,
            curve: None,
            set_threshold: evaluations[0]
                .assessment
                .conformal
                .as_ref()
                .map(|sets| sets.threshold),
            domain: Domain::of(&seen.data, seed.child("domain")),
            coverage_probability: self.settings.coverage,
            inputs: self.joint.inputs.clone(),
            correlations: self.joint.stated.clone(),
            failed_checks: evaluations[0]
                .verdict
                .checks
                .iter()
                .filter(|check| check.status == Status::Failed)
                .map(|check| check.name.into())
                .collect(),
        });
        Ok((evaluations, record))
    }
}
