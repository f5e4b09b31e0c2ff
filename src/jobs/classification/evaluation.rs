//! The results of `score` and `classify`.

use super::{Accumulators, Part, UncertaintySource};
use crate::Result;
use crate::audit::Conclusion;
use crate::check::{Check, CheckKind};
use crate::files::definition::ModelDefinition;
use crate::files::probabilities::rows::PmfRows;
use crate::files::saved::{CalibrationRecord, ClassRecord, Measurand};
use crate::learn::{Domain, Independence, Shift};
use crate::nominal::{self, Assessment, Conformal, Design, Population, Verdict};
use crate::study::context::Context;
use serde::Serialize;
use std::sync::Arc;

/// Up to this many PMFs are part of the result itself.
const FEW_ROWS: usize = 12;

const APPLYING: &str =
    "The saved model holds the recalibration, and `measure` applies it to new rows.";
const OF_FIRST_SET: &str = "The saved model has the recalibration of the first test set; list this one first to save its own.";

/// One model on one set of rows.
#[derive(Clone, Serialize)]
pub struct Evaluation {
    pub name: String,
    pub model: String,
    #[serde(flatten)]
    pub assessment: Assessment,
    pub verdict: Verdict,
    pub by_group: Vec<Part>,
    pub shift: Option<Shift>,
    pub independence: Option<Independence>,
    pub sources: Vec<UncertaintySource>,
    /// Given only when there are few.
    pub pmfs: Vec<Vec<f64>>,
    /// None where the rows lie on other machines.
    #[serde(skip)]
    pub table: Option<Arc<PmfRows>>,
}

#[derive(Clone, Serialize)]
pub struct Classification {
    /// Of the last stage's first test set.
    #[serde(flatten)]
    pub assessment: Assessment,
    /// Over all of the last stage's test sets.
    pub verdict: Verdict,
    pub evaluations: Vec<Evaluation>,
    /// The place of that set among the evaluations.
    #[serde(skip)]
    pub deciding: usize,
    #[serde(skip)]
    pub record: Option<Arc<CalibrationRecord>>,
}

impl Classification {
    /// The last `deciding` evaluations give the verdict.
    pub(super) fn new(
        evaluations: Vec<Evaluation>,
        deciding: usize,
        record: Option<CalibrationRecord>,
    ) -> Self {
        let first_deciding = evaluations.len() - deciding;
        let last = &evaluations[first_deciding..];
        let first = &evaluations[first_deciding];
        let failed = || last.iter().filter(|evaluation| !evaluation.verdict.passed);
        let refuted = failed().find(|one| one.verdict.conclusion == Conclusion::DoesNotHold);
        let doubted = failed().find(|one| one.verdict.conclusion == Conclusion::NotEstablished);
        let gravest = refuted.or(doubted).or(failed().next()).unwrap_or(first);
        let mut verdict = Verdict {
            checks: last.iter().flat_map(Evaluation::named_checks).collect(),
            ..gravest.verdict.clone()
        };
        let is_recalibrated = gravest.assessment.recalibration.is_some();
        if record.is_some() && is_recalibrated && gravest.verdict.asks_for_recalibration() {
            let is_saved = std::ptr::eq(gravest, first);
            let advice = if is_saved { APPLYING } else { OF_FIRST_SET };
            verdict.advice.push(advice.into());
        }
        Self {
            assessment: first.assessment.clone(),
            verdict,
            deciding: first_deciding,
            evaluations,
            record: record.map(Arc::new),
        }
    }
}

/// What test rows have in common with the training rows.
#[derive(Debug)]
pub struct TrainingComparison {
    pub shift: Shift,
    pub independence: Independence,
    /// The share of the rows that may repeat training rows.
    pub most_duplicates: f64,
}

impl TrainingComparison {
    fn checks(&self) -> Vec<Check> {
        let shift = self.shift.finding("test");
        let independence = self.independence.finding("test", self.most_duplicates);
        vec![
            Check::of_classifier(CheckKind::Shift, Ok(shift)),
            Check::of_classifier(CheckKind::Independence, Ok(independence)),
        ]
    }
}

impl Evaluation {
    pub(super) fn of_rows(
        name: String,
        rows: PmfRows,
        comparison: Option<TrainingComparison>,
        context: &mut Context,
    ) -> Result<Self> {
        let mut accumulators = Accumulators::new(&rows.classes, Design::default(), context.seed);
        (rows.replay)(&mut |batch| accumulators.add(batch, &rows.settings, context.seed))?;
        let population = Population::default();
        Ok(Self::new(
            name,
            &accumulators,
            population,
            rows,
            comparison,
            context,
        ))
    }

    pub(super) fn new(
        name: String,
        accumulators: &Accumulators,
        population: Population,
        rows: PmfRows,
        comparison: Option<TrainingComparison>,
        context: &mut Context,
    ) -> Self {
        let settings = &rows.settings;
        let assessment = Assessment::new(&accumulators.whole, population, settings, context.seed);
        for warning in nominal::warnings(&assessment, settings) {
            context.warnings.push(match name.as_str() {
                "" => warning,
                _ => format!("{name}: {warning}"),
            });
        }
        let data_checks = comparison.as_ref().map(TrainingComparison::checks);
        let verdict = Verdict::new(&assessment, settings, data_checks.unwrap_or_default());
        let (shift, independence) = comparison
            .map(|found| (found.shift, found.independence))
            .unzip();
        let pmfs = if assessment.rows <= FEW_ROWS {
            let all = accumulators.whole.sample().pmfs;
            all.outer_iter().map(|pmf| pmf.to_vec()).collect()
        } else {
            Vec::new()
        };
        let by_group = accumulators.assess_parts(population, settings, context.seed);
        let thresholds = assessment.conformal.as_ref().map(Conformal::thresholds);
        Self {
            name,
            model: String::new(),
            assessment,
            verdict,
            by_group,
            shift,
            independence,
            sources: Vec::new(),
            pmfs,
            table: Some(Arc::new(PmfRows { thresholds, ..rows })),
        }
    }

    /// What goes into the saved model, as yet without any uncertainty of its inputs.
    pub(super) fn record(
        &self,
        measurand: &str,
        model: ModelDefinition,
        domain: Domain,
        coverage_probability: f64,
    ) -> CalibrationRecord {
        let conformal = self.assessment.conformal.as_ref();
        let recalibrated = self.assessment.recalibration.as_ref();
        let failed = self.verdict.checks.iter().filter(|c| c.has_failed());
        CalibrationRecord {
            measurand: Measurand {
                name: measurand.into(),
                unit: String::new(),
            },
            description: self.model.clone(),
            model,
            curve: None,
            time: None,
            window: None,
            units: Default::default(),
            renewals: Vec::new(),
            probes: false,
            set_threshold: conformal.map(|sets| sets.threshold),
            classes: ClassRecord {
                thresholds: conformal.map(Conformal::thresholds).unwrap_or_default(),
                recalibration: recalibrated.map(|found| found.fitted.clone()),
                recalibration_passes: recalibrated.is_some_and(|found| found.passes),
            },
            domain,
            coverage_probability,
            inputs: Vec::new(),
            correlations: Vec::new(),
            failed_checks: failed.map(|check| check.name.into()).collect(),
        }
    }

    /// Its checks, each saying which evaluation it judges.
    fn named_checks(&self) -> impl Iterator<Item = Check> {
        self.verdict.checks.iter().map(|check| Check {
            measurement: Some(self.name.clone()),
            ..check.clone()
        })
    }
}
