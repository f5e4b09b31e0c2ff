//! One stage of a classifier's study: train, predict, evaluate.

use crate::Result;
use crate::error::error;
use crate::files::definition::ModelDefinition;
use crate::files::probabilities::rows::{Batch, PmfRows};
use crate::files::saved::CalibrationRecord;
use crate::files::table::{Cell, Row};
use crate::jobs::classification::evaluation::TrainingComparison;
use crate::jobs::classification::{Evaluation, sources};
use crate::learn::{Domain, Independence, Shift, split};
use crate::model::{Indicators, Model};
use crate::nominal::{self, Perturbation, Predictions};
use crate::progress::{Prefixed, Progress};
use crate::quantity::Seed;
use crate::study::Context;
use crate::study::classification::{ClassifierSource, ClassifierStage};
use crate::study::model::ReadyModel;
use crate::study::observations::Observations;
use ndarray::Array2;
use rayon::prelude::*;
use std::sync::Arc;

/// The rows that one thread predicts at a time.
const CHUNK: usize = 64;

/// Each observation's PMF, and the mean entropy of its passes.
type Pmfs = Vec<(Vec<f64>, Option<f64>)>;

pub struct StageResult {
    pub evaluations: Vec<Evaluation>,
    pub record: CalibrationRecord,
}

#[derive(Debug)]
struct Classifier {
    ready: ReadyModel,
    /// The number of votes behind each PMF, if it comes from counting them.
    votes: Option<usize>,
}

/// A set of rows with the PMF of each.
#[derive(Debug)]
struct PredictedSet<'a> {
    name: String,
    rows: &'a Observations,
    pmfs: Pmfs,
    /// The training rows, if the set is a test to compare with them.
    training: Option<&'a Observations>,
}

impl ClassifierStage {
    pub(super) fn run(&self, context: &mut Context) -> Result<StageResult> {
        let seed = context.seed;
        let progress = context.progress;
        let training = self.training.as_ref();
        let sampling = context.sampling.unwrap_or_default();
        let perturbation =
            Perturbation::new(&self.joint, self.draws, sampling, seed.child("draws"));
        let (classifier, folded) = rayon::join(
            || self.classifier(training, &perturbation, seed.child("model"), progress),
            || self.cross_validate(&perturbation, seed, progress),
        );
        let classifier = classifier?;
        let model = &*classifier.ready.model;
        let mut sets = Vec::from_iter(folded?);
        for test in &self.tests {
            sets.push(PredictedSet {
                name: test.name.clone(),
                rows: &test.rows,
                pmfs: predict(model, &test.rows, &perturbation, progress)?,
                training,
            });
        }
        let seen = training.unwrap_or(sets[0].rows);
        let first_row = seen.data.inputs.row(0).to_vec();
        let uncertainties = perturbation.uncertainties_at(&first_row);
        context
            .warnings
            .extend(model.cautions(&first_row, &uncertainties));
        let evaluations = sets
            .iter()
            .map(|set| self.evaluate(set, &classifier, context))
            .collect::<Result<Vec<_>>>()?;
        let record = self.record(classifier.ready, seen, &evaluations[0], seed);
        Ok(StageResult {
            evaluations,
            record,
        })
    }

    /// The model, from `rows` if it is trained here.
    fn classifier(
        &self,
        rows: Option<&Observations>,
        perturbation: &Perturbation,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Classifier> {
        match (&self.origin, rows) {
            (ClassifierSource::Trained { trainer, classes }, Some(rows)) => {
                let indicators = Indicators::new(&rows.data.categories, rows.data.names.len());
                let points = |row| {
                    let points = rows.points(row, &|values| perturbation.realise(values, &[]))?;
                    Ok(indicators.apply(points.view()))
                };
                let data = rows.data.with_indicators();
                let trained = Arc::new(trainer.train(&data, classes, &points, seed, progress)?);
                let votes = trained.votes();
                let ready = ReadyModel::new(trained.clone(), trainer.describe())
                    .made_from(ModelDefinition::Classifier(trained))
                    .behind_categories(&rows.data)?;
                Ok(Classifier { ready, votes })
            }
            (ClassifierSource::Loaded(loaded), _) => Ok(Classifier {
                ready: ReadyModel::clone(loaded),
                votes: None,
            }),
            (ClassifierSource::Trained { .. }, None) => {
                Err(error!("there are no rows to train on"))
            }
        }
    }

    /// Each training row's PMF from a model that was trained without its fold, if there are folds.
    fn cross_validate(
        &self,
        perturbation: &Perturbation,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Option<PredictedSet<'_>>> {
        let Some((rows, folds)) = self.training.as_ref().zip(self.folds) else {
            return Ok(None);
        };
        let data = &rows.data;
        let splits = split::folds(&data.references, &data.groups, folds, seed.child("folds"))
            .map_err(|e| e.at(&data.origin))?;
        let fold = |(i, split::Split { kept, held }): (usize, &split::Split)| {
            let progress = Prefixed(&format!("fold {}", i + 1), progress);
            let training = rows.select(kept);
            let classifier =
                self.classifier(Some(&training), perturbation, seed.nth(i), &progress)?;
            let model = &*classifier.ready.model;
            let pmfs = predict(model, &rows.select(held), perturbation, &progress)?;
            Ok(held.iter().copied().zip(pmfs).collect::<Vec<_>>())
        };
        let mut all = splits
            .par_iter()
            .enumerate()
            .with_max_len(1)
            .map(fold)
            .collect::<Result<Vec<_>>>()?
            .concat();
        all.sort_by_key(|(row, _)| *row);
        Ok(Some(PredictedSet {
            name: format!("{folds} folds"),
            rows,
            pmfs: all.into_iter().map(|(_, pmf)| pmf).collect(),
            training: None,
        }))
    }

    fn evaluate(
        &self,
        set: &PredictedSet,
        classifier: &Classifier,
        context: &mut Context,
    ) -> Result<Evaluation> {
        let data = &set.rows.data;
        let compared = set.training.map(|known| {
            let shift = Shift::between(&known.data, data, self.shift);
            let independence = Independence::between(&known.data, data);
            TrainingComparison {
                shift,
                independence,
                most_duplicates: self.duplicates,
            }
        });
        let name = if self.name.is_empty() {
            set.name.clone()
        } else {
            format!("{}, {}", self.name, set.name)
        };
        let carried = vec!["line".into(), data.measurand.clone(), "group".into()];
        let rows = PmfRows::in_memory(set.batch(classifier), carried, &self.settings);
        let evaluation = Evaluation::of_rows(name, rows, compared, context)?;
        let is_uncertain =
            |rows: &Observations| !self.joint.terms.is_empty() || !rows.realisations.is_empty();
        let uncertain = sources::UncertainInputs {
            in_training: self.training.as_ref().is_some_and(is_uncertain),
            in_test: is_uncertain(set.rows),
        };
        let sources = sources::of_model(self.origin.trainer(), uncertain);
        Ok(Evaluation {
            model: classifier.ready.description.clone(),
            sources,
            ..evaluation
        })
    }

    /// What goes into the saved model. `seen` are the rows that give its domain.
    fn record(
        &self,
        model: ReadyModel,
        seen: &Observations,
        first: &Evaluation,
        seed: Seed,
    ) -> CalibrationRecord {
        let domain = Domain::of(&seen.data, seed.child("domain"));
        let coverage = self.settings.coverage;
        CalibrationRecord {
            units: seen.units.clone(),
            inputs: self.joint.inputs.clone(),
            correlations: self.joint.stated.clone(),
            ..first.record(&seen.data.measurand, model.definition, domain, coverage)
        }
    }
}

fn predict(
    model: &dyn Model,
    rows: &Observations,
    perturbation: &Perturbation,
    progress: &dyn Progress,
) -> Result<Pmfs> {
    let task = progress.start("predicting", rows.data.len() as u64);
    let all: Vec<_> = (0..rows.data.len()).collect();
    let chunk = |chunk: &[usize]| {
        let points = chunk
            .iter()
            .map(|&row| rows.points(row, &|values| perturbation.realise(values, &[])))
            .collect::<Result<Vec<_>>>()?;
        let pmfs = nominal::predict(model, &points)?;
        task.advance(chunk.len() as u64);
        Ok(pmfs)
    };
    let pmfs = all
        .par_chunks(CHUNK)
        .map(chunk)
        .collect::<Result<Vec<_>>>()?
        .concat();
    let undefined = pmfs
        .iter()
        .position(|(pmf, _)| !pmf.iter().all(|p| p.is_finite()));
    if let Some(row) = undefined {
        return Err(error!(
            "the model returns NaN for this row; remove rows outside its domain, or mend the model"
        )
        .at(rows.data.place(row)));
    }
    Ok(pmfs)
}

impl PredictedSet<'_> {
    fn batch(&self, classifier: &Classifier) -> Batch {
        let Self { rows, pmfs, .. } = self;
        let data = &rows.data;
        let classes = classifier.ready.model.outputs().to_vec();
        let probability = |(row, class): (usize, usize)| {
            let (pmf, _) = &pmfs[row];
            pmf[class]
        };
        let label = |&class: &f64| (!class.is_nan()).then_some(class as usize);
        let labels = data.references.iter().map(label);
        let predictions = Predictions {
            pmfs: Array2::from_shape_fn((pmfs.len(), classes.len()), probability),
            classes,
            labels: labels.collect(),
            groups: data.groups.clone(),
            areas: rows.areas.clone(),
            votes: classifier
                .votes
                .map_or(Vec::new(), |votes| vec![votes as f64; pmfs.len()]),
            aleatoric: pmfs.iter().filter_map(|(_, entropy)| *entropy).collect(),
            ..Predictions::default()
        };
        let carried = |row: usize| {
            let line = data.lines[row];
            let label = Cell::Text(&rows.labels[row]);
            let group = data.groups.get(row);
            let group = group.map_or(Cell::Empty, |name| Cell::Text(name));
            Row::of(line, [Cell::Integer(line as i64), label, group])
        };
        Batch {
            predictions,
            parts: rows.parts.clone(),
            carried: (0..pmfs.len()).map(carried).collect(),
            ..Batch::default()
        }
    }
}
