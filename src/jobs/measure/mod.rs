//! Applies a saved model to the rows of a table, a few at a time.

mod columns;
mod results;

use super::JobResult;
use crate::Result;
use crate::error::{counted, listed};
use crate::files::saved::{CalibratedModel, Measurand};
use crate::files::source::Table;
use crate::files::table::{
    Collector, Kind, Memory, Reader, Sink, SkippedRows, TableSource, distinct_from,
};
use crate::quantity::{Component, Input, Joint, Sampling};
use crate::study::context::Context;
use columns::{Columns, next_rows};
use rayon::prelude::*;
pub use results::{Answer, MeasuredRow};
use results::{CLASSIFIER_DRAWS, Engine};
use serde::{Deserialize, Serialize};

/// The rows that a result holds itself; the table that is written has all.
const KEPT_ROWS: usize = 1000;
const ROWS_FOR_A_THREAD: usize = 32;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Measurements {
    pub measurand: Measurand,
    pub model: String,
    pub coverage_probability: f64,
    /// For each row; none where each gets as many as it needs.
    pub draws: Option<usize>,
    pub sampling: Sampling,
    /// For each input, where its uncertainty came from.
    #[serde(serialize_with = "crate::quantity::json::named")]
    pub uncertainty_from: Vec<(String, String)>,
    #[serde(flatten)]
    pub counts: Counts,
    pub rows_left_out: usize,
    /// The first rows.
    pub measurements: Vec<MeasuredRow>,
}

/// Those of two parts of a table add.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub rows: usize,
    pub rows_outside_domain: usize,
    /// Those among them for which the model has no value.
    pub rows_undefined: usize,
    /// Those whose u_physical is not known to 1 %.
    pub rows_imprecise: usize,
}

/// A table that has been gone through.
pub struct TablePass {
    pub found: Measurements,
    pub skipped: SkippedRows,
    is_written: bool,
    reader: Reader,
}

/// Opens the table that is written, given its columns' names and a way to learn their kinds.
pub type OpenSink<'a, 's> = &'a mut dyn FnMut(
    &[String],
    &dyn Fn() -> Result<Vec<Kind>>,
) -> Result<Option<Box<dyn Sink + 's>>>;

impl CalibratedModel {
    /// The study's inputs, the model's first, and where each one's uncertainty comes from.
    fn joint(
        &self,
        reader: &Reader,
        columns: &Columns,
        warnings: &mut Vec<String>,
    ) -> Result<(Joint, Vec<(String, String)>)> {
        let (mut inputs, mut origins, mut exact) = (Vec::new(), Vec::new(), Vec::new());
        for (name, column) in self.inputs().iter().zip(&columns.uncertainties) {
            let stated = self.record.inputs.iter().find(|input| input.name == *name);
            let mut input = stated
                .cloned()
                .unwrap_or_else(|| Input::new(name, 0.0, Vec::new()));
            if column.is_some()
                && input
                    .components
                    .iter()
                    .all(|component| component.weight(input.value) == 0.0)
            {
                input.components.push(Component::normal(1.0));
            }
            exact.extend(
                (column.is_none() && stated.is_none() && self.record.curve.is_some())
                    .then_some(name),
            );
            let fallback = if input.components.is_empty() {
                "taken as exact"
            } else {
                "the study"
            };
            origins.push((
                name.clone(),
                column.map_or(fallback.into(), |column| {
                    format!("the column {}", reader.names()[column])
                }),
            ));
            inputs.push(input);
        }
        if !exact.is_empty() {
            warnings.push(format!("neither the table nor the study gives an uncertainty for {}, so u_physical leaves it out; add a column `u_{}`", listed(&exact), exact[0]));
        }
        inputs.extend(
            self.record
                .inputs
                .iter()
                .filter(|input| !self.inputs().contains(&input.name))
                .cloned(),
        );
        Ok((
            Joint::new(inputs, &self.record.correlations).map_err(|e| e.at(&self.name))?,
            origins,
        ))
    }

    /// The same as `gather`, with the added columns kept in memory.
    pub(crate) fn collect(
        &self,
        table: &Table,
        draws: Option<usize>,
        context: &mut Context,
    ) -> Result<(TablePass, Memory)> {
        let (mut results, kinds) = (
            Memory::default(),
            self.result_columns()
                .into_iter()
                .map(|(_, kind)| kind)
                .collect::<Vec<_>>(),
        );
        let mut target = Some(&mut results);
        let open: OpenSink = &mut |names, _| {
            Ok(target
                .take()
                .map(|target| Box::new(Collector::new(target, names, &kinds)) as _))
        };
        Ok((
            self.gather(
                table.open(&context.files, "the table")?,
                draws,
                open,
                context,
            )?,
            results,
        ))
    }

    /// `draws` is for each row.
    pub(crate) fn gather(
        &self,
        (source, name): (TableSource, String),
        draws: Option<usize>,
        open_sink: OpenSink,
        context: &mut Context,
    ) -> Result<TablePass> {
        context
            .files
            .record_checksum(&self.name, self.sha256.clone());
        context.warnings.extend(self.reservations()?);
        let (record, inputs) = (
            &self.record,
            self.inputs().iter().map(String::as_str).collect::<Vec<_>>(),
        );
        let open = || Reader::open(&source, &name, context.tables, &inputs);
        let mut reader = open()?;
        let columns = Columns::find(&reader, &inputs, &mut context.warnings)?;
        let (joint, uncertainty_from) = self.joint(&reader, &columns, &mut context.warnings)?;
        let (draws, sampling) = (
            draws.or(record.curve.is_none().then_some(CLASSIFIER_DRAWS)),
            context.sampling.unwrap_or(Sampling::Sobol),
        );
        let engine = Engine::new(self, &joint, draws, sampling, context.seed.child("draws"))?;
        let (wanted, kinds): (Vec<_>, Vec<_>) = self.result_columns().into_iter().unzip();
        let added = distinct_from(reader.names(), &wanted);
        if added != wanted {
            context.warnings.push(format!(
                "the table has a column named like one of the results, so theirs are `{}` and so on",
                added[0]
            ));
        }
        let mut sink = open_sink(&[reader.names(), &added].concat(), &|| {
            Ok([open()?.kinds()?, kinds.clone()].concat())
        })?;

        let (measurand, model) = (record.measurand.clone(), record.description.clone());
        let mut found = Measurements {
            measurand,
            model,
            coverage_probability: record.coverage_probability,
            draws,
            sampling,
            uncertainty_from,
            ..Measurements::default()
        };
        let task = context.progress.start("measuring", 0);
        while let batch @ [_, ..] = &next_rows(&mut reader, &columns)?[..] {
            if found.counts.rows == 0 {
                context.warnings.extend(engine.cautions(&batch[0].1));
            }
            let results = batch
                .par_chunks(ROWS_FOR_A_THREAD)
                .map(|rows| engine.measure(rows))
                .collect::<Result<Vec<_>>>()
                .map_err(|e| e.at(&self.name))?;
            for ((row, _), result) in batch.iter().zip(results.into_iter().flatten()) {
                if let Some(sink) = &mut sink {
                    let own: Vec<_> = (0..reader.names().len())
                        .map(|column| reader.carried(row, column, sink.kind(column)))
                        .collect();
                    sink.comes_from(row.line);
                    sink.write(&mut own.into_iter().chain(result.cells()))?;
                }
                found.count(result);
            }
            task.advance(batch.len() as u64);
        }
        let is_written = sink.is_some();
        sink.map_or(Ok(()), Sink::finish)?;
        Ok(TablePass {
            found,
            skipped: reader.skipped.clone(),
            is_written,
            reader,
        })
    }
}

impl TablePass {
    pub fn conclude(self, mut context: Context) -> Result<JobResult<Measurements>> {
        let Self {
            mut found,
            skipped,
            is_written,
            mut reader,
        } = self;
        (found.rows_left_out, reader.skipped) = (skipped.count, skipped);
        let rows = found.counts.rows;
        reader.refuse_if_empty(rows)?;
        if !is_written && rows > KEPT_ROWS {
            context
                .warnings
                .push(format!("the result holds the first {KEPT_ROWS} of {rows} rows; write all of them with --out"));
        }
        context
            .warnings
            .extend(reader.warnings().into_iter().chain(found.counts.warnings()));
        let settings = serde_json::json!({ "draws": found.draws, "sampling": found.sampling });
        Ok(context.finish(
            "measure",
            format!("Measurements from {}", reader.name()),
            settings,
            found,
        ))
    }
}

impl Measurements {
    fn count(&mut self, row: MeasuredRow) {
        self.counts.merge(Counts {
            rows: 1,
            rows_outside_domain: row.outside_domain.into(),
            rows_undefined: row.is_undefined.into(),
            rows_imprecise: row.is_imprecise.into(),
        });
        self.measurements
            .extend((self.counts.rows <= KEPT_ROWS).then_some(row));
    }
}

impl Counts {
    pub fn merge(&mut self, other: Self) {
        self.rows += other.rows;
        self.rows_outside_domain += other.rows_outside_domain;
        self.rows_undefined += other.rows_undefined;
        self.rows_imprecise += other.rows_imprecise;
    }

    fn warnings(self) -> impl Iterator<Item = String> {
        let of_all = |count: usize| format!("{count} of {}", counted(self.rows, "row"));
        let undefined = if self.rows_undefined > 0 {
            format!(", and {} of them have no result", self.rows_undefined)
        } else {
            String::new()
        };
        let outside = (self.rows_outside_domain > 0).then(|| {
            format!(
                "{} flagged as outside the calibrated domain, where its uncertainty is not established{undefined}",
                of_all(self.rows_outside_domain)
            )
        });
        let imprecise = (self.rows_imprecise > 0).then(|| {
            format!("the draws do not give u_physical to 1 % for {}; `se_u_physical` has each standard error, and --draws lowers it", of_all(self.rows_imprecise))
        });
        outside.into_iter().chain(imprecise)
    }
}
