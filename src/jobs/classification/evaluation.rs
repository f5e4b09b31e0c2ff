//! The results of `score` and `classify`.

use super::UncertaintySource;
use crate::Result;
use crate::check::{Check, CheckKind};
use crate::error::{bail, counted};
use crate::files::probabilities::labels;
use crate::files::probabilities::rows::{Batch, PmfRows};
use crate::files::saved::CalibrationRecord;
use crate::learn::{Independence, Shift};
use crate::nominal::{Accumulator, Assessment, Settings, Verdict};
use crate::quantity::Seed;
use crate::study::context::Context;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each part keeps a sample of its rows, so their number bounds the memory.
const MOST_PARTS: usize = 200;
/// Up to this many PMFs are part of the result itself.
const FEW_ROWS: usize = 12;
/// Up to this many rows of a table are assessed exactly.
const EXACT_ROWS: usize = 100_000;
/// The same for each part, of which there may be many.
const EXACT_ROWS_OF_PART: usize = 20_000;
/// With fewer groups than this, a percentile bootstrap understates the scatter.
const FEWEST_GROUPS: usize = 20;

/// Of all rows, and of those with each value of a column.
#[derive(Serialize, Deserialize)]
pub struct Accumulators {
    pub whole: Accumulator,
    parts: BTreeMap<String, Accumulator>,
}

impl Accumulators {
    pub fn new(classes: &[String], seed: Seed) -> Self {
        Self {
            whole: Accumulator::new(classes, EXACT_ROWS, seed),
            parts: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, batch: &Batch, settings: &Settings, seed: Seed) -> Result<()> {
        let predictions = &batch.predictions;
        self.whole.add(predictions, settings);
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for (row, part) in batch.parts.iter().enumerate() {
            members.entry(part).or_default().push(row);
        }
        let empty = || Accumulator::new(&predictions.classes, EXACT_ROWS_OF_PART, seed);
        for (name, rows) in members {
            let part = self.parts.entry(name.clone()).or_insert_with(empty);
            part.add(&predictions.select(&rows), settings);
            self.check_parts()?;
        }
        Ok(())
    }

    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.whole.merge(other.whole);
        for (name, more) in other.parts {
            match self.parts.get_mut(&name) {
                Some(part) => part.merge(more),
                None => drop(self.parts.insert(name, more)),
            }
        }
        self.check_parts()
    }

    fn check_parts(&self) -> Result<()> {
        if self.parts.len() > MOST_PARTS {
            bail!(
                Setting: "`by` divides the rows into more parts than the limit of {MOST_PARTS}; \
                          choose a coarser column"
            );
        }
        Ok(())
    }

    /// Each part on its own, in the order of their names as labels.
    fn assess_parts(&self, settings: &Settings, seed: Seed) -> Vec<Part> {
        let assess = |name: String| {
            let assessment = Assessment::new(&self.parts[&name], settings, seed);
            Part {
                name,
                verdict: Verdict::new(&assessment, settings, Vec::new()),
                assessment,
            }
        };
        let names = labels::distinct(self.parts.keys());
        names.into_iter().map(assess).collect()
    }
}

/// The rows with one value of a column.
#[derive(Debug, Clone, Serialize)]
pub struct Part {
    pub name: String,
    #[serde(flatten)]
    pub assessment: Assessment,
    pub verdict: Verdict,
}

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
        let failed = last.iter().find(|evaluation| !evaluation.verdict.passed);
        let verdict = Verdict {
            checks: last.iter().flat_map(Evaluation::named_checks).collect(),
            ..failed.unwrap_or(first).verdict.clone()
        };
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
        let mut accumulators = Accumulators::new(&rows.classes, context.seed);
        (rows.replay)(&mut |batch| accumulators.add(batch, &rows.settings, context.seed))?;
        Ok(Self::new(name, &accumulators, rows, comparison, context))
    }

    pub(super) fn new(
        name: String,
        accumulators: &Accumulators,
        rows: PmfRows,
        comparison: Option<TrainingComparison>,
        context: &mut Context,
    ) -> Self {
        let settings = &rows.settings;
        let assessment = Assessment::new(&accumulators.whole, settings, context.seed);
        for warning in warnings(&assessment, settings) {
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
        let by_group = accumulators.assess_parts(settings, context.seed);
        let threshold = assessment.conformal.as_ref().map(|sets| sets.threshold);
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
            table: Some(Arc::new(PmfRows { threshold, ..rows })),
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

fn warnings(assessment: &Assessment, settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    if assessment.impossible_rows > 0 {
        let effect = if settings.clip > 0.0 {
            "which is clipped in the cross-entropy"
        } else {
            "so the cross-entropy is infinite; the setting `clip` puts a floor under it"
        };
        let rows = counted(assessment.impossible_rows, "row");
        warnings.push(format!(
            "the true class has probability 0 in {rows}, {effect}"
        ));
    }
    let bootstrap = assessment.bootstrap.as_ref();
    if let Some(groups) = bootstrap.and_then(|bootstrap| bootstrap.groups)
        && groups < FEWEST_GROUPS
    {
        warnings.push(format!(
            "with {}, the bootstrap intervals are too narrow; evaluate on more groups",
            counted(groups, "group")
        ));
    }
    warnings
}
