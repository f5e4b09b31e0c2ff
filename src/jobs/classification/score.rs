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

/// Starts to read a table, as often as it is called.
type Opener = Box<dyn Fn() -> Result<Reader> + Send + Sync>;

/// A table whose columns are known.
pub struct PmfTable {
    layout: Arc<Layout>,
    open: Opener,
    pub reader: Reader,
}

impl PmfTable {
    pub fn accumulate(&mut self, context: &Context) -> Result<Accumulators> {
        let mut accumulators = Accumulators::new(&self.layout.classes.classes, context.seed);
        let task = context.progress.start("scoring", 0);
        self.layout.read(&mut self.reader, false, &mut |batch| {
            task.advance(batch.predictions.len() as u64);
            accumulators.add(batch, &self.layout.job.settings, context.seed)
        })?;
        Ok(accumulators)
    }

    fn names_of(&self, columns: &[usize]) -> Vec<String> {
        let names = self.reader.names();
        columns
            .iter()
            .map(|&column| names[column].clone())
            .collect()
    }

    /// They are read again whenever they are written.
    pub fn rows(self) -> PmfRows {
        let carried = self.names_of(&self.layout.carried);
        let Self { layout, open, .. } = self;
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
        let title = format!("Scores of {}", self.reader.name());
        let settings = self.layout.job.clone();
        let columns = listed(self.names_of(&self.layout.classes.columns));
        let sources = sources::of_table(passes.is_some());
        let rows = passes.unwrap_or_else(|| self.rows());
        let evaluation = Evaluation {
            model: format!("the probabilities in {columns}"),
            sources,
            ..Evaluation::new(String::new(), accumulators, rows, None, &mut context)
        };
        let found = Classification::new(vec![evaluation], 1, None);
        Ok(context.finish("score", title, settings, found))
    }
}

impl Scoring {
    fn opener(&self, table: &Table, context: &Context) -> Result<Opener> {
        let (source, name) = table.open(&context.files, "the table")?;
        let options = context.tables.clone();
        let scoring = self.clone();
        Ok(Box::new(move || {
            Reader::open(&source, &name, &options, &Layout::wanted(&scoring))
        }))
    }

    /// The columns are judged by `head`, which is the start of a table that `table` is a part of.
    pub(crate) fn open(
        &self,
        table: &Table,
        head: Option<&Table>,
        context: &Context,
    ) -> Result<PmfTable> {
        let open = self.opener(table, context)?;
        let layout = match head {
            Some(head) => Layout::find(self, &self.opener(head, context)?)?,
            None => Layout::find(self, &open)?,
        };
        Ok(PmfTable {
            layout: Arc::new(layout),
            reader: open()?,
            open,
        })
    }

    pub(crate) fn run(&self, table: &Table, context: Context) -> Result<JobResult<Classification>> {
        let mut table = self.open(table, None, &context)?;
        if self.id.is_none() {
            let accumulators = table.accumulate(&context)?;
            return table.conclude(&accumulators, None, context);
        }
        let batch = table.layout.read_passes(&mut table.reader)?;
        let mut accumulators = Accumulators::new(&batch.predictions.classes, context.seed);
        accumulators.add(&batch, &self.settings, context.seed)?;
        let carried = table.names_of(&table.layout.carried);
        let rows = PmfRows::in_memory(batch, carried, &self.settings);
        table.conclude(&accumulators, Some(rows), context)
    }
}
