//! `score` and `measure` on a table in parts, which may lie on different machines.
//!
//! Each part gives a [`Summary`]. The summaries are merged in any order, and the whole gives the
//! report that one process would have given, up to the rounding of sums. A part says where its rows
//! lie with [`Columns::at_lines`], and every call takes the same settings and seed.
//!
//! The *head* is the start of the table: the rows by which its columns are judged. For `score` it
//! should have a row of each label, and of each mapped class.
//!
//! ```
//! use mlgum::{Columns, Options, Scoring, Table, parts};
//!
//! let part = |line: u64, wet: f64| {
//!     let columns = Columns::new().with("wet", [wet]).with("dry", [1.0 - wet]);
//!     Table::try_from(columns.at_lines(vec![line]))
//! };
//! let scoring = Scoring::default();
//! let options = Options::default();
//! let head = part(1, 0.75)?;
//!
//! let mut summary = parts::score(&head, &head, &scoring, &options)?;
//! summary.merge(parts::score(&head, &part(2, 0.5)?, &scoring, &options)?)?;
//! let report = parts::conclude_scoring(&head, summary, &scoring, &options)?;
//! assert_eq!(report.classification()?.assessment.rows, 2);
//! # Ok::<(), mlgum::Error>(())
//! ```

use super::results::added_columns;
use crate::error::{bail, error};
use crate::files::probabilities::PmfRows;
use crate::files::table::SkippedRows;
use crate::jobs::{Accumulators, Counts};
use crate::settings::SetKind;
use crate::{CalibratedModel, Columns, Options, Report, Result, Scoring, Table};
use serde::{Deserialize, Serialize};
use std::fmt;

/// What some parts of a table add to its report. The default is that of no parts.
#[derive(Default)]
pub struct Summary(Sums);

#[derive(Default, Serialize, Deserialize)]
struct Sums {
    scored: Option<Accumulators>,
    measured: Counts,
    skipped: SkippedRows,
}

impl fmt::Debug for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self(sums) = self;
        let scored = sums.scored.as_ref().map_or(0, |all| all.whole.len());
        formatter
            .debug_struct("Summary")
            .field("rows", &(scored + sums.measured.rows))
            .field("rows_left_out", &sums.skipped.count)
            .finish_non_exhaustive()
    }
}

impl Summary {
    /// Adds the summary of other parts of the same table.
    pub fn merge(&mut self, Self(other): Self) -> Result<()> {
        let Self(sums) = self;
        sums.measured.merge(other.measured);
        sums.skipped.merge(other.skipped);
        match (&mut sums.scored, other.scored) {
            (Some(own), Some(more)) => own.merge(more)?,
            (None, more) => sums.scored = more,
            (Some(_), None) => {}
        }
        Ok(())
    }

    /// For sending to another process that runs the same release of mlgum.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(&self.0).map_err(|e| error!("cannot encode a summary: {e}"))
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map(Self).map_err(|e| {
            error!(
                Data: "cannot read a worker's summary ({e}); install the same mlgum on every worker"
            )
        })
    }
}

/// Measures one part: the columns that are added to it, and its summary. A model with `lags` is
/// refused.
pub fn measure(
    model: &CalibratedModel,
    part: &Table,
    options: &Options,
) -> Result<(Columns, Summary)> {
    if model.record.window.is_some() {
        bail!(
            Setting: "a model with `lags` needs earlier rows, which may lie in another partition; \
                      measure the series as one frame or one file"
        );
    }
    options.run_on_table(|mut context| {
        let (pass, added) = model.collect(part, options.draws, &mut context)?;
        let sums = Sums {
            scored: None,
            measured: pass.found.counts,
            skipped: pass.skipped,
        };
        Ok((Columns(added), Summary(sums)))
    })
}

/// The report on the measured table, from the summary of all its parts.
pub fn conclude_measuring(
    model: &CalibratedModel,
    head: &Table,
    Summary(sums): Summary,
    options: &Options,
) -> Result<Report> {
    options.run_on_table(|mut context| {
        let (mut pass, _) = model.collect(head, options.draws, &mut context)?;
        pass.found.counts = sums.measured;
        pass.skipped = sums.skipped;
        pass.conclude(context).map(Report::of_measurements)
    })
}

fn check(scoring: &Scoring) -> Result<()> {
    if scoring.id.is_some() {
        bail!(Setting: "passes with one `id` may lie in different partitions; average them first");
    }
    scoring.check()
}

/// Scores one part.
pub fn score(head: &Table, part: &Table, scoring: &Scoring, options: &Options) -> Result<Summary> {
    check(scoring)?;
    options.run_on_table(|context| {
        let mut table = scoring.open(part, Some(head), &context)?;
        Ok(Summary(Sums {
            scored: Some(table.accumulate(&context)?),
            measured: Counts::default(),
            skipped: table.reader.skipped,
        }))
    })
}

/// The report on the scored table, from the summary of all its parts.
pub fn conclude_scoring(
    head: &Table,
    Summary(sums): Summary,
    scoring: &Scoring,
    options: &Options,
) -> Result<Report> {
    check(scoring)?;
    let Some(scored) = sums.scored else {
        bail!(Data: "the table has no parts");
    };
    options.run_on_table(|context| {
        let mut table = scoring.open(head, None, &context)?;
        table.reader.skipped = sums.skipped;
        let mut found = table.conclude(&scored, None, context)?;
        // Only the head is at hand, and its rows must not pass for the table's.
        for evaluation in &mut found.findings.evaluations {
            evaluation.table = None;
        }
        Ok(Report::of_classification(found))
    })
}

/// The columns that `score` adds to one part. `threshold` is that of the report's
/// [conformal sets](crate::results::ConformalSets), if it has any. Sets by class need
/// [`score_rows_by_class`].
pub fn score_rows(
    head: &Table,
    part: &Table,
    threshold: Option<f64>,
    scoring: &Scoring,
    options: &Options,
) -> Result<Columns> {
    if scoring.settings.sets == SetKind::ByClass && threshold.is_some() {
        bail!(Setting: "sets by class have a threshold for each; use `parts::score_rows_by_class`");
    }
    let thresholds = |classes| threshold.map(|least| vec![least; classes]);
    rows_with_sets(head, part, thresholds, scoring, options)
}

/// The same with a threshold for each class, in the order of the report's
/// [sets](crate::results::ClassSets). With none, the rows get no sets.
pub fn score_rows_by_class(
    head: &Table,
    part: &Table,
    thresholds: &[f64],
    scoring: &Scoring,
    options: &Options,
) -> Result<Columns> {
    let given = |_| (!thresholds.is_empty()).then(|| thresholds.to_vec());
    rows_with_sets(head, part, given, scoring, options)
}

/// `thresholds` is given the number of classes.
fn rows_with_sets(
    head: &Table,
    part: &Table,
    thresholds: impl Fn(usize) -> Option<Vec<f64>> + Sync,
    scoring: &Scoring,
    options: &Options,
) -> Result<Columns> {
    check(scoring)?;
    options.run_on_table(|context| {
        let rows = scoring.open(part, Some(head), &context)?.rows();
        let classes = rows.classes.len();
        let thresholds = thresholds(classes);
        if thresholds.as_ref().is_some_and(|all| all.len() != classes) {
            bail!(Setting: "there are {classes} classes; give a threshold for each");
        }
        added_columns(&PmfRows { thresholds, ..rows })
    })
}
