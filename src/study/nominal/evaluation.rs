//! The results of `score` and `classify`.

use super::{Source, labels};
use crate::Result;
use crate::check::Check;
use crate::error::{bail, counted};
use crate::learn::{Independence, Shift};
use crate::nominal::{Assessment, Predictions, Settings, Verdict};
use crate::study::context::Context;
use crate::study::saved::Kept;
use crate::table::{Cell, CsvWriter, Memory, Sink};
use serde::Serialize;
use std::collections::BTreeMap;
use std::sync::Arc;

const MOST_PARTS: usize = 200;
/// Up to this many PMFs are part of the result itself.
const FEW_ROWS: usize = 12;

/// The columns that are carried along, a row for each PMF.
pub type Rows = Memory;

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
    pub sources: Vec<Source>,
    /// Given only when there are few.
    pub pmfs: Vec<Vec<f64>>,
    #[serde(skip)]
    pub detail: Arc<(Predictions, Rows, Settings)>,
}

#[derive(Clone, Serialize)]
pub struct Classification {
    /// Of the last stage's first test set.
    #[serde(flatten)]
    pub assessment: Assessment,
    /// Over all of the last stage's test sets.
    pub verdict: Verdict,
    pub evaluations: Vec<Evaluation>,
    #[serde(skip)]
    pub kept: Option<Arc<Kept>>,
}

impl Classification {
    /// The last `deciding` evaluations give the verdict.
    pub(super) fn new(evaluations: Vec<Evaluation>, deciding: usize, kept: Option<Kept>) -> Self {
        let last = &evaluations[evaluations.len() - deciding..];
        let worst = &last.iter().find(|evaluation| !evaluation.verdict.passed).unwrap_or(&last[0]).verdict;
        let named = |evaluation: &Evaluation| {
            evaluation
                .verdict
                .checks
                .iter()
                .map(|check| Check { measurement: Some(evaluation.name.clone()), ..check.clone() })
                .collect::<Vec<_>>()
        };
        let verdict = Verdict { checks: last.iter().flat_map(named).collect(), ..worst.clone() };
        Self { assessment: last[0].assessment.clone(), verdict, evaluations, kept: kept.map(Arc::new) }
    }
}

impl Evaluation {
    /// `compared` holds what the rows have in common with the training rows, and the share that
    /// may repeat them.
    pub(super) fn new(
        name: String,
        predictions: Predictions,
        rows: Rows,
        settings: &Settings,
        compared: Option<(Shift, Independence, f64)>,
        context: &mut Context,
    ) -> Self {
        let assessment = Assessment::new(&predictions, settings, context.seed);
        let lead = if name.is_empty() { String::new() } else { format!("{name}: ") };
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
        if let Some(groups) =
            assessment.bootstrap.as_ref().and_then(|bootstrap| bootstrap.groups).filter(|&groups| groups < 20)
        {
            context.warnings.push(format!(
                "{lead}with {}, the bootstrap intervals are too narrow; evaluate on more groups",
                counted(groups, "group")
            ));
        }
        let check = |name, finding| Check::new(name, "Bilson et al., 1.2.1", Ok(finding));
        let of_data = compared.iter().flat_map(|(shift, independence, limit)| {
            [check("shift", shift.finding("test")), check("independence", independence.finding("test", *limit))]
        });
        let verdict = Verdict::new(&assessment, settings, of_data.collect());
        let (shift, independence) = compared.map(|(shift, independence, _)| (shift, independence)).unzip();
        let pmfs = predictions
            .pmfs
            .rows()
            .into_iter()
            .filter(|_| predictions.len() <= FEW_ROWS)
            .map(|pmf| pmf.to_vec())
            .collect();
        let detail = Arc::new((predictions, rows, settings.clone()));
        Self {
            name,
            model: String::new(),
            assessment,
            verdict,
            by_group: Vec::new(),
            shift,
            independence,
            sources: Vec::new(),
            pmfs,
            detail,
        }
    }

    /// Adds the same for each value of `parts`, which has one for every row or none at all.
    pub(super) fn by(self, parts: &[String], settings: &Settings, context: &mut Context) -> Result<Self> {
        let mut members = BTreeMap::<_, Vec<_>>::new();
        parts.iter().enumerate().for_each(|(row, part)| members.entry(part).or_default().push(row));
        if members.len() > MOST_PARTS {
            bail!(
                "`by` divides the rows into {} parts, and the limit is {MOST_PARTS}; choose a coarser column",
                members.len()
            );
        }
        let part = |name: String| {
            let assessment = Assessment::new(&self.detail.0.select(&members[&name]), settings, context.seed);
            Part { name, verdict: Verdict::new(&assessment, settings, Vec::new()), assessment }
        };
        Ok(Self { by_group: labels::distinct(parts).into_iter().map(part).collect(), ..self })
    }

    /// Every row as CSV: its own columns, its PMF, and the statistics of that.
    pub fn rows_csv(&self) -> Result<Vec<u8>> {
        let (predictions, rows, settings) = &*self.detail;
        let (statistics, threshold) =
            (settings.statistics(), self.assessment.conformal.as_ref().map(|sets| sets.threshold));
        let optional = [
            (["sdm_lower", "sdm_upper"], !predictions.votes.is_empty()),
            (["aleatoric", "epistemic"], !predictions.aleatoric.is_empty()),
        ];
        let mut names: Vec<_> = ["modal_class".into(), "confidence".into()]
            .into_iter()
            .chain(predictions.classes.iter().map(|class| format!("prob_{class}")))
            .chain(statistics.iter().cloned())
            .collect();
        names.extend(
            optional
                .iter()
                .filter(|(_, is_known)| *is_known)
                .flat_map(|(pair, _)| pair.map(String::from))
                .chain(threshold.map(|_| "conformal_set".into())),
        );
        let mut bytes = Vec::new();
        let mut writer = Box::new(CsvWriter::new(
            &mut bytes,
            &[rows.names.clone(), crate::table::distinct_from(&rows.names, &names)].concat(),
        )?);
        for (i, own) in rows.rows.iter().enumerate() {
            let pmf = predictions.pmf(i);
            let figures = [pmf.confidence()]
                .into_iter()
                .chain(pmf.p.iter().copied())
                .chain((0..statistics.len()).map(|index| settings.statistic(index, pmf)))
                .map(Cell::Number);
            let interval = predictions.votes.get(i).map(|&votes| {
                pmf.sdm_interval(votes, settings.coverage).map_or([Cell::Empty; 2], |ends| ends.map(Cell::Number))
            });
            let pairs =
                interval.into_iter().chain(predictions.entropy_parts(i).map(|parts| parts.map(Cell::Number))).flatten();
            let set = threshold.map(|least| pmf.set(&predictions.classes, least).join("|"));
            let figures: Vec<Cell> = figures.chain(pairs).collect();
            writer.write(
                &mut own
                    .cells()
                    .chain([Cell::Text(&predictions.classes[pmf.mode])])
                    .chain(figures)
                    .chain(set.as_deref().map(Cell::Text)),
            )?;
        }
        writer.finish().map(|()| bytes)
    }
}
