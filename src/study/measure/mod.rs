//! Applies a saved model to the rows of a table, a few at a time.

mod columns;
mod results;

use super::context::{Context, Outcome};
use super::model::Measurand;
use super::saved::CalibratedModel;
use crate::Result;
use crate::error::{counted, listed};
use crate::quantity::{Component, Input, Joint};
use crate::table::{Kind, Reader, Sink, Source, distinct_from};
use columns::{Columns, next_rows};
use rayon::prelude::*;
use results::Engine;
pub use results::{Answer, MeasuredRow};
use serde::Serialize;

/// The rows that a result holds itself; the table that is written has all.
const KEPT_ROWS: usize = 1000;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Measurements {
    pub measurand: Measurand,
    pub model: String,
    pub coverage_probability: f64,
    pub draws: usize,
    /// For each input, where its uncertainty came from.
    #[serde(serialize_with = "crate::quantity::json::named")]
    pub uncertainty_from: Vec<(String, String)>,
    pub rows: usize,
    pub rows_outside_domain: usize,
    /// Those among them for which the model has no value.
    pub rows_undefined: usize,
    pub rows_left_out: usize,
    /// The first rows.
    pub measurements: Vec<MeasuredRow>,
}

/// Opens the table that is written, given its columns' names and a way to learn their kinds.
pub type OpenSink<'a, 's> =
    &'a mut dyn FnMut(&[String], &dyn Fn() -> Result<Vec<Kind>>) -> Result<Option<Box<dyn Sink + 's>>>;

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
            let stated = self.kept.inputs.iter().find(|input| input.name == *name);
            let mut input = stated.cloned().unwrap_or_else(|| Input::new(name, 0.0, Vec::new()));
            if column.is_some() && input.components.iter().all(|component| component.weight(input.value) == 0.0) {
                input.components.push(Component::normal(1.0));
            }
            exact.extend((column.is_none() && stated.is_none() && self.kept.curve.is_some()).then_some(name));
            let fallback = if input.components.is_empty() { "taken as exact" } else { "the study" };
            origins.push((
                name.clone(),
                column.map_or(fallback.into(), |column| format!("the column {}", reader.names()[column])),
            ));
            inputs.push(input);
        }
        if !exact.is_empty() {
            warnings.push(format!("neither the table nor the study gives an uncertainty for {}, so u_physical leaves it out; add a column `u_{}`", listed(&exact), exact[0]));
        }
        inputs.extend(self.kept.inputs.iter().filter(|input| !self.inputs().contains(&input.name)).cloned());
        Ok((Joint::new(inputs, &self.kept.correlations).map_err(|e| e.at(&self.name))?, origins))
    }

    /// `draws` is for each row.
    pub(crate) fn run(
        &self,
        (source, name): (Source, String),
        draws: Option<usize>,
        open_sink: OpenSink,
        mut context: Context,
    ) -> Result<Outcome<Measurements>> {
        context.files.record_checksum(&self.name, self.sha256.clone());
        context.warnings.extend(self.reservations()?);
        let (kept, inputs) = (&self.kept, self.inputs().iter().map(String::as_str).collect::<Vec<_>>());
        let open = || Reader::open(&source, &name, context.tables, &inputs);
        let mut reader = open()?;
        let columns = Columns::find(&reader, &inputs, &mut context.warnings)?;
        let (joint, uncertainty_from) = self.joint(&reader, &columns, &mut context.warnings)?;
        let draws = draws.unwrap_or(if kept.curve.is_some() { 1000 } else { 100 });
        let engine = Engine::new(self, &joint, draws, context.seed.child("draws"))?;
        let (wanted, kinds): (Vec<_>, Vec<_>) = self.result_columns().into_iter().unzip();
        let added = distinct_from(reader.names(), &wanted);
        if added != wanted {
            context.warnings.push(format!(
                "the table has a column named like one of the results, so theirs are `{}` and so on",
                added[0]
            ));
        }
        let mut sink =
            open_sink(&[reader.names(), &added].concat(), &|| Ok([open()?.kinds()?, kinds.clone()].concat()))?;

        let (measurand, model) = (kept.measurand.clone(), kept.description.clone());
        let mut found = Measurements {
            measurand,
            model,
            coverage_probability: kept.coverage_probability,
            draws,
            uncertainty_from,
            ..Measurements::default()
        };
        let task = context.progress.start("measuring", 0);
        while let batch @ [_, ..] = &next_rows(&mut reader, &columns)?[..] {
            if found.rows == 0 {
                context.warnings.extend(engine.cautions(&batch[0].1));
            }
            let results = batch
                .par_iter()
                .map(|(row, reading)| engine.measure(row.line, reading))
                .collect::<Result<Vec<_>>>()
                .map_err(|e| e.at(&self.name))?;
            for ((row, _), result) in batch.iter().zip(results) {
                if let Some(sink) = &mut sink {
                    let own: Vec<_> = (0..reader.names().len())
                        .map(|column| reader.carried(row, column, sink.kind(column)))
                        .collect();
                    sink.write(&mut own.into_iter().chain(result.cells()))?;
                }
                found.count(result);
            }
            task.advance(batch.len() as u64);
        }
        drop(task);
        reader.refuse_if_empty(found.rows)?;
        if sink.is_none() && found.rows > KEPT_ROWS {
            context.warnings.push(format!(
                "the result holds the first {KEPT_ROWS} of {} rows; write all of them with --out",
                found.rows
            ));
        }
        sink.map_or(Ok(()), Sink::finish)?;
        found.rows_left_out = reader.skipped();
        context.warnings.extend(reader.warnings().into_iter().chain(found.warning()));
        Ok(context.finish("measure", format!("Measurements from {name}"), serde_json::json!({ "draws": draws }), found))
    }
}

impl Measurements {
    fn count(&mut self, row: MeasuredRow) {
        self.rows += 1;
        self.rows_outside_domain += usize::from(row.outside_domain);
        self.rows_undefined += usize::from(row.is_undefined);
        self.measurements.extend((self.rows <= KEPT_ROWS).then_some(row));
    }

    fn warning(&self) -> Option<String> {
        let undefined = if self.rows_undefined > 0 {
            format!(", and {} of them have no result", self.rows_undefined)
        } else {
            String::new()
        };
        (self.rows_outside_domain > 0).then(|| {
            format!(
                "{} of {} flagged as outside the calibrated domain, where its uncertainty is not established{undefined}",
                self.rows_outside_domain,
                counted(self.rows, "row")
            )
        })
    }
}
