//! The evaluation of PMFs that were made anywhere.

use super::{Accumulators, Classification, Evaluation, sources};
use crate::Result;
use crate::error::{bail, listed};
use crate::files::definition::ModelDefinition;
use crate::files::probabilities::layout::Layout;
use crate::files::probabilities::rows::PmfRows;
use crate::files::probabilities::{Scoring, StratumAreas};
use crate::files::saved::CalibrationRecord;
use crate::files::source::Table;
use crate::files::table::Reader;
use crate::jobs::JobResult;
use crate::learn::Domain;
use crate::model::classifier::PmfColumns;
use crate::nominal::{Accumulator, Assessment, Population, SampleKind, Stratification};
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
    fn empty(&self, context: &Context) -> Accumulators {
        let layout = &self.layout;
        Accumulators::new(&layout.classes.classes, layout.design(), context.seed)
    }

    pub fn accumulate(&mut self, context: &Context) -> Result<Accumulators> {
        let mut accumulators = self.empty(context);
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
            has_hard_labels: layout.job.mapped.is_some(),
            thresholds: None,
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
        let name = self.reader.name().to_string();
        let rows = accumulators.whole.len();
        self.reader.refuse_if_empty(rows)?;
        let irregular = accumulators.irregular.warnings(rows);
        let irregular = irregular.map_err(|e| e.at(&name))?.into_iter();
        let layout = self.layout.clone();
        context.warnings.extend(self.reader.warnings());
        context.warnings.extend(layout.classes.warnings.clone());
        context
            .warnings
            .extend(irregular.map(|text| format!("{name}: {text}")));

        let job = &layout.job;
        let stated = job.stratum_areas(&accumulators.whole, &mut context);
        let stated = stated.map_err(|e| e.at(&name))?;
        let population = Population {
            areas: stated.as_ref().map(|strata| &strata.areas),
            unit: stated.as_ref().map_or("", |strata| &strata.unit),
            whole: None,
        };
        let model = PmfColumns {
            columns: self.names_of(&layout.classes.columns),
            classes: layout.classes.classes.clone(),
            encoding: layout.classes.encoding,
        };
        let sources = sources::of_table(passes.is_some());
        let rows = passes.unwrap_or_else(|| self.rows());
        let unnamed = String::new();
        let evaluation = Evaluation {
            model: job.describe(&model),
            sources,
            ..Evaluation::new(unnamed, accumulators, population, rows, None, &mut context)
        };
        context
            .warnings
            .extend(job.warning_on_labels(&evaluation.assessment));
        let record = job.record(model, &evaluation);
        let found = Classification::new(vec![evaluation], 1, record);
        Ok(context.finish("score", format!("Scores of {name}"), job, found))
    }
}

impl Scoring {
    fn describe(&self, model: &PmfColumns) -> String {
        match &self.mapped {
            Some(column) => format!("the mapped classes in {}", listed([column])),
            None => format!("the probabilities in {}", listed(&model.columns)),
        }
    }

    /// The stated areas, if there are any. A stratum without a label is refused either way.
    fn stratum_areas(
        &self,
        rows: &Accumulator,
        context: &mut Context,
    ) -> Result<Option<StratumAreas>> {
        let names = |is_sampled: bool| -> Vec<_> {
            let chosen = rows
                .strata()
                .filter(|&(_, labelled)| (labelled > 0) == is_sampled);
            chosen.map(|(name, _)| name.clone()).collect()
        };
        if rows.design().strata == Stratification::Counted && !names(false).is_empty() {
            bail!(
                Data: "no labelled row is in the strata {}, so their area cannot be divided among \
                       the classes; label some, or merge strata",
                listed(names(false))
            );
        }
        let Some(table) = &self.strata else {
            return Ok(None);
        };
        let stated = StratumAreas::read(table, &names(true), &context.files, context.tables)?;
        context.warnings.extend(stated.warnings.clone());
        Ok(Some(stated))
    }

    fn warning_on_labels(&self, found: &Assessment) -> Option<String> {
        let label = listed([self.label.as_ref()?]);
        match found.sample.as_ref().map(|sample| sample.kind) {
            None => Some(format!(
                "no row has a label in {label}, so nothing is checked"
            )),
            Some(SampleKind::EveryRow) if self.stratum.is_some() => Some(
                "every row is labelled, so the rows are taken for the whole map; if they are a \
                 sample of it, give the areas of the strata with --strata"
                    .into(),
            ),
            Some(_) => None,
        }
    }

    /// None unless labelled probabilities leave sets and a recalibration to apply.
    fn record(&self, model: PmfColumns, evaluation: &Evaluation) -> Option<CalibrationRecord> {
        let label = self.label.as_ref()?;
        evaluation.assessment.reliability.as_ref()?;
        let domain = Domain::unbounded(model.columns.len());
        let model = ModelDefinition::Probabilities(Arc::new(model));
        Some(evaluation.record(label, model, domain, self.settings.coverage))
    }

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
        if self.id.is_some() {
            return self.run_on_passes(table, context);
        }
        let deferring = Context {
            files: context.files.deferring(),
            ..context.clone()
        };
        let mut table = self.open(table, None, &deferring)?;
        // A checksum cannot be divided among threads, so it is taken beside the reading.
        let mut recorded = Ok(());
        let accumulators = rayon::in_place_scope(|scope| {
            scope.spawn(|_| recorded = deferring.files.record_deferred());
            table.accumulate(&context)
        })?;
        recorded?;
        table.conclude(&accumulators, None, context)
    }

    fn run_on_passes(&self, table: &Table, context: Context) -> Result<JobResult<Classification>> {
        let mut table = self.open(table, None, &context)?;
        let batch = table.layout.read_passes(&mut table.reader)?;
        let mut accumulators = table.empty(&context);
        accumulators.add(&batch, &self.settings, context.seed)?;
        let carried = table.names_of(&table.layout.carried);
        let rows = PmfRows::in_memory(batch, carried, &self.settings);
        table.conclude(&accumulators, Some(rows), context)
    }
}
