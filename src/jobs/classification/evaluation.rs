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

const MOST_PARTS: usize = 200;
/// Up to this many PMFs are part of the result itself.
const FEW_ROWS: usize = 12;

/// Up to this many rows are assessed exactly: of a whole table, and of each part.
const EXACT_ROWS: [usize; 2] = [100_000, 20_000];

/// Of all rows, and of those with each value of a column.
#[derive(Serialize, Deserialize)]
pub struct Accumulators {
    pub whole: Accumulator,
    parts: BTreeMap<String, Accumulator>,
}

impl Accumulators {
    pub fn new(classes: &[String], seed: Seed) -> Self {
        Self {
            whole: Accumulator::new(classes, EXACT_ROWS[0], seed),
            parts: BTreeMap::new(),
        }
    }

    pub fn add(
        &mut self,
        Batch {
            predictions, parts, ..
        }: &Batch,
        settings: &Settings,
        seed: Seed,
    ) -> Result<()> {
        self.whole.add(predictions, settings);
        let mut members = BTreeMap::<_, Vec<_>>::new();
        parts
            .iter()
            .enumerate()
            .for_each(|(row, part)| members.entry(part).or_default().push(row));
        for (name, rows) in members {
            let part = self
                .parts
                .entry(name.clone())
                .or_insert_with(|| Accumulator::new(&predictions.classes, EXACT_ROWS[1], seed));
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
                "`by` divides the rows into more parts than the limit of {MOST_PARTS}; choose a coarser column"
            );
        }
        Ok(())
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
        let last = &evaluations[evaluations.len() - deciding..];
        let worst = &last
            .iter()
            .find(|evaluation| !evaluation.verdict.passed)
            .unwrap_or(&last[0])
            .verdict;
        let named = |evaluation: &Evaluation| {
            evaluation
                .verdict
                .checks
                .iter()
                .map(|check| Check {
                    measurement: Some(evaluation.name.clone()),
                    ..check.clone()
                })
                .collect::<Vec<_>>()
        };
        let verdict = Verdict {
            checks: last.iter().flat_map(named).collect(),
            ..worst.clone()
        };
        Self {
            assessment: last[0].assessment.clone(),
            verdict,
            deciding: evaluations.len() - deciding,
            evaluations,
            record: record.map(Arc::new),
        }
    }
}

impl Evaluation {
    /// `compared` holds what the rows have in common with the training rows, and the share that
    /// may repeat them.
    pub(super) fn of_rows(
        name: String,
        rows: PmfRows,
        compared: Option<(Shift, Independence, f64)>,
        context: &mut Context,
    ) -> Result<Self> {
        let mut accumulators = Accumulators::new(&rows.classes, context.seed);
        (rows.replay)(&mut |batch| accumulators.add(batch, &rows.settings, context.seed))?;
        Ok(Self::new(name, &accumulators, rows, compared, context))
    }

    pub(super) fn new(
        name: String,
        accumulators: &Accumulators,
        rows: PmfRows,
        compared: Option<(Shift, Independence, f64)>,
        context: &mut Context,
    ) -> Self {
        let settings = &rows.settings;
        let assessment = Assessment::new(&accumulators.whole, settings, context.seed);
        let lead = if name.is_empty() {
            String::new()
        } else {
            format!("{name}: ")
        };
        if assessment.impossible_rows > 0 {
            let effect = if settings.clip > 0.0 {
                "which is clipped in the cross-entropy"
            } else {
                "so the cross-entropy is infinite; the setting `clip` puts a floor under it"
            };
            context.warnings.push(format!(
                "{lead}the true class has probability 0 in {}, {effect}",
                counted(assessment.impossible_rows, "row")
            ));
        }
        if let Some(groups) = assessment
            .bootstrap
            .as_ref()
            .and_then(|bootstrap| bootstrap.groups)
            .filter(|&groups| groups < 20)
        {
            context.warnings.push(format!(
                "{lead}with {}, the bootstrap intervals are too narrow; evaluate on more groups",
                counted(groups, "group")
            ));
        }
        let check = |kind, finding| Check::of_classifier(kind, Ok(finding));
        let of_data = compared.iter().flat_map(|(shift, independence, limit)| {
            [
                check(CheckKind::Shift, shift.finding("test")),
                check(
                    CheckKind::Independence,
                    independence.finding("test", *limit),
                ),
            ]
        });
        let verdict = Verdict::new(&assessment, settings, of_data.collect());
        let (shift, independence) = compared
            .map(|(shift, independence, _)| (shift, independence))
            .unzip();
        let few = if assessment.rows <= FEW_ROWS {
            accumulators.whole.sample().pmfs
        } else {
            Default::default()
        };
        let part = |name: String| {
            let assessment = Assessment::new(&accumulators.parts[&name], settings, context.seed);
            Part {
                name,
                verdict: Verdict::new(&assessment, settings, Vec::new()),
                assessment,
            }
        };
        Self {
            name,
            model: String::new(),
            verdict,
            by_group: labels::distinct(accumulators.parts.keys())
                .into_iter()
                .map(part)
                .collect(),
            shift,
            independence,
            sources: Vec::new(),
            pmfs: few.outer_iter().map(|pmf| pmf.to_vec()).collect(),
            table: Some(Arc::new(PmfRows {
                threshold: assessment.conformal.as_ref().map(|sets| sets.threshold),
                ..rows
            })),
            assessment,
        }
    }
}
