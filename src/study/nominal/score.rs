//! The evaluation of PMFs that were made anywhere.

use super::evaluation::{Classification, Digests, Evaluation};
use super::layout::Layout;
use super::rows::Rows;
use super::sources;
use crate::Result;
use crate::error::listed;
use crate::files::table::{Reader, Row};
use crate::nominal::Settings;
use crate::study::Table;
use crate::study::context::{Context, Outcome, TABLE_KEYS};
use crate::study::section::Entry;
use serde::Serialize;
use std::sync::Arc;

/// A number that is the same for all rows, or the column that holds it.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum PerRow {
    Constant(f64),
    Column(String),
}

/// Which columns of a table [`score`](crate::score) uses, and how. By default the columns of
/// probabilities are detected, and there are no labels.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Scoring {
    pub(crate) label: Option<String>,
    pub(crate) classes: Vec<String>,
    pub(crate) prefix: Option<String>,
    pub(crate) positive: Option<String>,
    pub(crate) logits: bool,
    pub(crate) id: Option<String>,
    pub(crate) group: Option<String>,
    pub(crate) by: Option<String>,
    pub(crate) votes: Option<PerRow>,
    pub(crate) area: Option<PerRow>,
    #[serde(flatten)]
    pub(crate) settings: Settings,
}

/// A table whose columns are known.
pub struct Scored {
    layout: Arc<Layout>,
    open: Box<dyn Fn() -> Result<Reader> + Send + Sync>,
    pub reader: Reader,
}

impl Scored {
    pub fn digest(&mut self, context: &Context) -> Result<Digests> {
        let (mut digests, task) =
            (Digests::new(&self.layout.classes.classes, context.seed), context.progress.start("scoring", 0));
        self.layout.read(&mut self.reader, false, &mut |batch| {
            task.advance(batch.predictions.len() as u64);
            digests.add(batch, &self.layout.job.settings, context.seed)
        })?;
        Ok(digests)
    }

    fn carried(&self) -> Vec<String> {
        self.layout.carried.iter().map(|&column| self.reader.names()[column].clone()).collect()
    }

    /// They are read again whenever they are written.
    pub fn rows(self) -> Rows {
        let (carried, Self { layout, open, .. }) = (self.carried(), self);
        Rows {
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
        digests: &Digests,
        passes: Option<Rows>,
        mut context: Context,
    ) -> Result<Outcome<Classification>> {
        self.reader.refuse_if_empty(digests.whole.len())?;
        context.warnings.extend(self.reader.warnings());
        let (title, job) = (format!("Scores of {}", self.reader.name()), self.layout.job.clone());
        let columns = listed(self.layout.classes.columns.iter().map(|&column| &self.reader.names()[column]));
        let (model, sources) = (format!("the probabilities in {columns}"), sources::of_table(passes.is_some()));
        let found = Evaluation::new(String::new(), digests, passes.unwrap_or_else(|| self.rows()), None, &mut context);
        Ok(context.finish(
            "score",
            title,
            job,
            Classification::new(vec![Evaluation { model, sources, ..found }], 1, None),
        ))
    }
}

impl Scoring {
    /// Names the column of true classes.
    pub fn label(self, column: &str) -> Self {
        Self { label: Some(column.into()), ..self }
    }

    /// Names a column, such as the subject, whose groups are resampled whole.
    pub fn group(self, column: &str) -> Self {
        Self { group: Some(column.into()), ..self }
    }

    /// Takes the columns for logits.
    pub fn logits(self) -> Self {
        Self { logits: true, ..self }
    }

    /// The columns are judged by `head`, which is the start of a table that `table` is a part of.
    pub(crate) fn open(&self, table: &Table, head: Option<&Table>, context: &Context) -> Result<Scored> {
        let opener = |table: &Table| -> Result<Box<dyn Fn() -> Result<Reader> + Send + Sync>> {
            let ((source, name), options, job) =
                (table.open(&context.files, "the table")?, context.tables.clone(), self.clone());
            Ok(Box::new(move || Reader::open(&source, &name, &options, &Layout::wanted(&job))))
        };
        let (open, head) = (opener(table)?, head.map(opener).transpose()?);
        Ok(Scored { layout: Arc::new(Layout::find(self, head.as_ref().unwrap_or(&open))?), reader: open()?, open })
    }

    pub(crate) fn run(&self, table: &Table, context: Context) -> Result<Outcome<Classification>> {
        let mut table = self.open(table, None, &context)?;
        if self.id.is_none() {
            let digests = table.digest(&context)?;
            return table.conclude(&digests, None, context);
        }
        let batch = table.layout.read_passes(&mut table.reader)?;
        let mut digests = Digests::new(&batch.predictions.classes, context.seed);
        digests.add(&batch, &self.settings, context.seed)?;
        let rows = Rows::in_memory(batch, table.carried(), &self.settings);
        table.conclude(&digests, Some(rows), context)
    }

    /// The PMF in one row of a table, for a nominal input of a budget.
    pub(in crate::study) fn pmf_of_row(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
        let section = entry.section("`pmf`", &[&["file", "row", "prefix", "classes"], TABLE_KEYS])?;
        let (file, wanted) =
            (section.require("file", "the table")?, section.require("row", "the number of the row of data, from 1")?);
        let job = Self {
            prefix: section.read("prefix", Entry::text)?.map(String::from),
            classes: section.read("classes", Entry::names)?.unwrap_or_default(),
            ..Self::default()
        };
        let open = || context.table(file, &section, &[]);
        let (classes, mut reader) = (Layout::find(&job, &open)?.classes, open()?);
        let (mut row, mut pmf) = (Row::default(), Vec::new());
        for count in 0..wanted.count(1..=usize::MAX >> 12)? {
            if !reader.next(&mut row)? {
                return Err(wanted.error(format!("{} has only {count} rows of data; lower `row`", reader.name())));
            }
        }
        reader.check_width(&row)?;
        context.warnings.extend(reader.warnings());
        classes.read(&reader, &row, &mut pmf)?;
        Ok(classes.classes.into_iter().zip(pmf).collect())
    }
}
