//! What the Python package needs beyond the library. It changes together with that package, and
//! is no part of the stable interface.
//!
//! Settings arrive as the command line's flags, so they have its defaults, checks and messages.

use super::arguments::{Arguments, Command};
use crate::error::{bail, error};
use crate::files::probabilities::PmfRows;
use crate::files::table::{Collector, SkippedRows};
pub use crate::files::table::{Column, Memory};
use crate::jobs::{Accumulators, Counts};
use crate::{CalibratedModel, Model, Options, Progress, Report, Result, Scoring, Study, Table};
use clap::Parser;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

/// A command with its flags.
pub struct Job {
    command: Command,
    options: Options,
    pool: rayon::ThreadPool,
}

/// What some parts of a table add to its summary.
#[derive(Default, Serialize, Deserialize)]
struct PartialSummary {
    accumulators: Option<Accumulators>,
    counts: Counts,
    skipped: SkippedRows,
}

impl PartialSummary {
    fn encode(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(self).map_err(|e| error!("cannot encode a summary: {e}"))
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map_err(|e| {
            error!("cannot read a worker's summary ({e}); install the same mlgum on every worker")
        })
    }
}

/// The share of several parts together.
pub fn merge(shares: &[&[u8]]) -> Result<Vec<u8>> {
    let mut all = PartialSummary::default();
    for share in shares {
        let PartialSummary {
            accumulators,
            counts,
            skipped,
        } = PartialSummary::decode(share)?;
        all.counts.merge(counts);
        all.skipped.merge(skipped);
        match (&mut all.accumulators, accumulators) {
            (Some(own), Some(more)) => own.merge(more)?,
            (own, more) => *own = own.take().or(more),
        }
    }
    all.encode()
}

fn collect(rows: &PmfRows) -> Result<Memory> {
    let ((names, kinds), mut memory) = (rows.columns(), Memory::default());
    rows.write(Box::new(Collector::new(&mut memory, &names, &kinds)))
        .map(|()| memory)
}

impl Job {
    /// `words` start with the command's name.
    pub fn parse(words: &[String], progress: impl Progress + 'static) -> Result<Self> {
        let line = ["mlgum"]
            .into_iter()
            .chain(words.iter().map(String::as_str));
        let Arguments { command, common } = Arguments::try_parse_from(line).map_err(|e| {
            let said = e.to_string();
            let lines = said
                .lines()
                .take_while(|line| !line.starts_with("Usage") && !line.starts_with("For more"));
            error!(
                "{}",
                lines
                    .collect::<Vec<_>>()
                    .join(" ")
                    .trim_start_matches("error: ")
                    .trim()
            )
        })?;
        if common.out.is_some() || common.json || common.check {
            bail!(
                "`out`, `json` and `check` belong to the command line; use the result's `save`, `json` and `passed`"
            );
        }
        let mut options = common.options().progress(progress);
        if let Command::Measure(flags) = &command {
            options.draws = flags.draws.map(|draws| draws as usize);
        }
        Ok(Self {
            command,
            options,
            pool: crate::api::options::pool(common.threads.unwrap_or(0).into())?,
        })
    }

    /// Does `work` on the job's threads.
    pub fn within<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Runs `audit`, `budget` or `classify`.
    pub fn of_study(&self, study: &Study) -> Result<Report> {
        match self.command {
            Command::Audit { .. } => crate::audit(study, &self.options),
            Command::Budget { .. } => crate::budget(study, &self.options),
            _ => crate::classify(study, &self.options),
        }
    }

    fn scoring(&self) -> Result<Scoring> {
        let Command::Score(flags) = &self.command else {
            bail!("this job needs a calibrated model")
        };
        Ok(flags.settings())
    }

    /// Runs `calibrate` or `score`.
    pub fn of_table(&self, table: &Table) -> Result<Report> {
        match &self.command {
            Command::Calibrate(flags) => crate::calibrate(table, &flags.settings(), &self.options),
            _ => crate::score(table, &self.scoring()?, &self.options),
        }
    }

    /// The share of a table, or of a part of one, and the columns that are added to it.
    pub fn measure(&self, model: &CalibratedModel, part: &Table) -> Result<(Vec<u8>, Memory)> {
        let (gathered, added) =
            model.collect(part, self.options.draws, &mut self.options.context(None)?)?;
        Ok((
            PartialSummary {
                accumulators: None,
                counts: gathered.found.counts,
                skipped: gathered.skipped,
            }
            .encode()?,
            added,
        ))
    }

    /// The report on a whole table; or with `share`, on the table that this one is the start of.
    pub fn conclude_measuring(
        &self,
        model: &CalibratedModel,
        table: &Table,
        share: Option<&[u8]>,
    ) -> Result<(Report, Memory)> {
        let mut context = self.options.context(None)?;
        let (mut gathered, added) = model.collect(table, self.options.draws, &mut context)?;
        if let Some(share) = share.map(PartialSummary::decode).transpose()? {
            (gathered.found.counts, gathered.skipped) = (share.counts, share.skipped);
        }
        Ok((Report::of_measurements(gathered.conclude(context)?), added))
    }

    /// The share of a part of the table that starts with `head`.
    pub fn score(&self, head: &Table, part: &Table) -> Result<Vec<u8>> {
        let (scoring, context) = (self.scoring()?, self.options.context(None)?);
        if scoring.id.is_some() {
            bail!("passes with one `id` may lie in different partitions; average them first");
        }
        let mut table = scoring.open(part, Some(head), &context)?;
        PartialSummary {
            accumulators: Some(table.accumulator(&context)?),
            skipped: table.reader.skipped,
            ..PartialSummary::default()
        }
        .encode()
    }

    /// The report on the table that starts with `head`, from the share of all its parts.
    pub fn conclude_scoring(&self, head: &Table, share: &[u8]) -> Result<Report> {
        let (
            context,
            PartialSummary {
                accumulators,
                skipped,
                ..
            },
        ) = (self.options.context(None)?, PartialSummary::decode(share)?);
        let mut table = self.scoring()?.open(head, None, &context)?;
        table.reader.skipped = skipped;
        let mut outcome = table.conclude(
            &accumulators.ok_or_else(|| error!("the table has no parts"))?,
            None,
            context,
        )?;
        outcome.findings.evaluations[0].table = None;
        Ok(Report::of_classification(outcome))
    }

    /// The columns that `score` adds to a part; `threshold` is that of the conformal sets.
    pub fn score_rows(&self, head: &Table, part: &Table, threshold: Option<f64>) -> Result<Memory> {
        collect(&PmfRows {
            threshold,
            ..self
                .scoring()?
                .open(part, Some(head), &self.options.context(None)?)?
                .rows()
        })
    }
}

/// A table from its columns.
pub fn table(memory: Memory) -> Result<Table> {
    Table::in_memory(memory)
}

/// The study in a file, or an empty one, with a JSON list of `settings` laid over it.
pub fn study(path: Option<&Path>, settings: &str) -> Result<Study> {
    Study::with_settings(
        path,
        &serde_json::from_str::<Vec<_>>(settings)
            .map_err(|e| error!("the settings cannot be read: {e}"))?,
    )
}

/// What a calibration left, as a `.mlgum` file holds it. A model of the caller's is not in it.
pub fn calibration(report: &Report) -> Result<Option<Vec<u8>>> {
    report
        .record()
        .map(|(record, provenance)| record.encode(provenance))
        .transpose()
}

/// The calibrated model in those bytes; `given` is the caller's model, if it was one.
pub fn calibrated(
    bytes: &[u8],
    name: &str,
    given: Option<Arc<dyn Model>>,
) -> Result<CalibratedModel> {
    CalibratedModel::decode(bytes, name, given)
}

/// The report as a page.
pub fn html(report: &Report) -> Result<String> {
    report.html()
}

/// The report's tables, by name.
pub fn tables(report: &Report) -> Vec<(String, Memory)> {
    report.tables()
}

/// The columns that `score` or `classify` adds to its deciding rows.
pub fn rows(report: &Report) -> Result<Option<Memory>> {
    report.rows().map(collect).transpose()
}
