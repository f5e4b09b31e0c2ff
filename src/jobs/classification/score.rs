//! The evaluation of PMFs that were made anywhere.

use super::evaluation::{Accumulators, Classification, Evaluation};
use super::sources;
use crate::Result;
use crate::error::listed;
use crate::files::probabilities::Scoring;
use crate::files::probabilities::layout::Layout;
use crate::files::probabilities::rows::PmfRows;
use crate::files::source::Table;
use crate::files::table::Reader;
use crate::jobs::JobResult;
use crate::study::context::Context;
use std::sync::Arc;

/// A table whose columns are known.
pub struct PmfTable {
    layout: Arc<Layout>,
    open: Box<dyn Fn() -> Result<Reader> + Send + Sync>,
    pub reader: Reader,
}

impl PmfTable {
    pub fn accumulator(&mut self, context: &Context) -> Result<Accumulators> {
        let (mut accumulators, task) = (
            Accumulators::new(&self.layout.classes.classes, context.seed),
            context.progress.start("scoring", 0),
        );
        self.layout.read(&mut self.reader, false, &mut |batch| {
            task.advance(batch.predictions.len() as u64);
            accumulators.add(batch, &self.layout.job.settings, context.seed)
        })?;
        Ok(accumulators)
    }

    fn carried(&self) -> Vec<String> {
        self.layout
            .carried
            .iter()
            .map(|&column| self.reader.names()[column].clone())
            .collect()
    }

    /// They are read again whenever they are written.
    pub fn rows(self) -> PmfRows {
        let (carried, Self { layout, open, .. }) = (self.carried(), self);
        PmfRows {
            carried,
            classes: layout.classes.classes.clone(),
            settings: layout.job.settings.clone(),
            has_votes: layout.job.votes.is_some(),
            has_passes: false,
            threshold: None,
            replay: Box::new(move |visit| layout.read(&mut open()?, true, visit)),
        }
    }

    /// `passes` are the rows, if they had to be read whole.
    pub fn conclude(
        self,
        accumulators: &Accumulators,
        passes: Option<PmfRows>,
        mut context: Context,
    ) -> Result<JobResult<Classification>> {
        self.reader.refuse_if_empty(accumulators.whole.len())?;
        context.warnings.extend(self.reader.warnings());
        let (title, job) = (
            format!("Scores of {}", self.reader.name()),
            self.layout.job.clone(),
        );
        let columns = listed(
            self.layout
                .classes
                .columns
                .iter()
                .map(|&column| &self.reader.names()[column]),
        );
        let (model, sources) = (
            format!("the probabilities in {columns}"),
            sources::of_table(passes.is_some()),
        );
        let found = Evaluation::new(
            String::new(),
            accumulators,
            passes.unwrap_or_else(|| self.rows()),
            None,
            &mut context,
        );
        Ok(context.finish(
            "score",
            title,
            job,
            Classification::new(
                vec![Evaluation {
                    model,
                    sources,
                    ..found
                }],
                1,
                None,
            ),
        ))
    }
}

impl Scoring {
    /// The columns are judged by `head`, which is the start of a table that `table` is a part of.
    pub(crate) fn open(
        &self,
        table: &Table,
        head: Option<&Table>,
        context: &Context,
    ) -> Result<PmfTable> {
        let opener = |table: &Table| -> Result<Box<dyn Fn() -> Result<Reader> + Send + Sync>> {
            let ((source, name), options, job) = (
                table.open(&context.files, "the table")?,
                context.tables.clone(),
                self.clone(),
            );
            Ok(Box::new(move || {
                Reader::open(&source, &name, &options, &Layout::wanted(&job))
            }))
        };
        let (open, head) = (opener(table)?, head.map(opener).transpose()?);
        Ok(PmfTable {
            layout: Arc::new(Layout::find(self, head.as_ref().unwrap_or(&open))?),
            reader: open()?,
            open,
        })
    }

    pub(crate) fn run(&self, table: &Table, context: Context) -> Result<JobResult<Classification>> {
        let mut table = self.open(table, None, &context)?;
        if self.id.is_none() {
            let accumulators = table.accumulator(&context)?;
            return table.conclude(&accumulators, None, context);
        }
        let batch = table.layout.read_passes(&mut table.reader)?;
        let mut accumulators = Accumulators::new(&batch.predictions.classes, context.seed);
        accumulators.add(&batch, &self.settings, context.seed)?;
        let rows = PmfRows::in_memory(batch, table.carried(), &self.settings);
        table.conclude(&accumulators, Some(rows), context)
    }
}
