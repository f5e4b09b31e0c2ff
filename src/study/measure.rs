//! Applies a saved model to the rows of a table, a few at a time.

use super::context::{Context, Outcome};
use super::model::Measurand;
use super::saved::CalibratedModel;
use crate::Result;
use crate::audit::{Measured, Outside, Reading, Routine};
use crate::error::{counted, error, listed};
use crate::quantity::{Component, Input, Joint};
use crate::table::{Cell, Kind, Reader, Row, Sink, Source};
use rayon::prelude::*;
use serde::Serialize;

/// The columns that are added to the user's.
pub const RESULT_COLUMNS: [(&str, Kind); 8] = [
    ("estimate", Kind::Number),
    ("u_physical", Kind::Number),
    ("u_model", Kind::Number),
    ("u_combined", Kind::Number),
    ("lower", Kind::Number),
    ("upper", Kind::Number),
    ("outside_domain", Kind::Boolean),
    ("note", Kind::Text),
];
const ROWS_AT_A_TIME: usize = 1024;
/// The rows that a result holds itself; the table that is written has all.
const KEPT_ROWS: usize = 1000;

#[derive(Debug, Clone, Serialize)]
pub struct MeasuredRow {
    pub line: u64,
    pub estimate: Option<f64>,
    pub u_physical: Option<f64>,
    pub u_model: Option<f64>,
    pub u_combined: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub outside_domain: bool,
    pub note: String,
}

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

/// The columns of the inputs, and of their uncertainties where the table has them.
struct Columns {
    values: Vec<usize>,
    uncertainties: Vec<Option<usize>>,
}

impl Columns {
    fn find(reader: &Reader, inputs: &[&str]) -> Result<Self> {
        let values = reader.require(inputs)?;
        let mut uncertainties = Vec::new();
        for (name, &own) in inputs.iter().zip(&values) {
            let found = reader
                .find(&format!("u_{name}"))?
                .or(reader.find(&format!("u({name})"))?)
                .filter(|column| !values.contains(column));
            if let Some(column) = found.filter(|column| uncertainties.contains(&Some(*column))) {
                return Err(error!(
                    "the column `{}` could belong to two inputs; give each its own, named exactly `u_<input>`",
                    reader.names()[column]
                )
                .at(reader.name()));
            }
            if let Some(column) =
                found.filter(|&column| reader.names()[column].contains('%') && !reader.names()[own].contains('%'))
            {
                return Err(error!(
                    "the column `{}` seems to be in percent; give it in the unit of `{name}`",
                    reader.names()[column]
                )
                .at(reader.name()));
            }
            uncertainties.push(found);
        }
        Ok(Self { values, uncertainties })
    }

    fn all(&self) -> Vec<usize> {
        self.values.iter().chain(self.uncertainties.iter().flatten()).copied().collect()
    }

    fn reading(&self, reader: &Reader, row: &Row) -> Result<Reading> {
        reader.check_width(row)?;
        let uncertainty = |column: usize| match reader.number(row, column)? {
            u if u < 0.0 => Err(reader.fault(row, column, "an uncertainty cannot be negative")),
            u => Ok(u),
        };
        Ok(Reading {
            values: self.values.iter().map(|&column| reader.number(row, column)).collect::<Result<_>>()?,
            uncertainties: self
                .uncertainties
                .iter()
                .map(|column| column.map(uncertainty).transpose())
                .collect::<Result<_>>()?,
        })
    }
}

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
            exact.extend((column.is_none() && stated.is_none()).then_some(name));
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

    pub(crate) fn run(
        &self,
        (source, name): (Source, String),
        draws: usize,
        open_sink: OpenSink,
        mut context: Context,
    ) -> Result<Outcome<Measurements>> {
        context.files.record_checksum(&self.name, self.sha256.clone());
        context.warnings.extend(self.reservations()?);
        let (kept, inputs) = (&self.kept, self.inputs().iter().map(String::as_str).collect::<Vec<_>>());
        let open = || Reader::open(&source, &name, context.tables, &inputs);
        let mut reader = open()?;
        let columns = Columns::find(&reader, &inputs)?;
        let (joint, uncertainty_from) = self.joint(&reader, &columns, &mut context.warnings)?;
        let routine = Routine::new(
            &*self.model,
            (&kept.curve, &kept.domain),
            &joint,
            draws,
            kept.coverage_probability,
            context.seed.child("draws"),
        )?;
        let names = [reader.names(), &result_names(reader.names(), &mut context.warnings)].concat();
        let mut sink =
            open_sink(&names, &|| Ok([open()?.kinds()?, RESULT_COLUMNS.map(|(_, kind)| kind).into()].concat()))?;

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
                context.warnings.extend(routine.cautions(&batch[0].1));
            }
            let results = batch
                .par_iter()
                .map(|(_, reading)| routine.measure(reading))
                .collect::<Result<Vec<_>>>()
                .map_err(|e| e.at(&self.name))?;
            for ((row, _), (measured, outside)) in batch.iter().zip(results) {
                let result = MeasuredRow::new(row.line, measured, outside.map(|why| self.explain(&why)));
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

    fn explain(&self, outside: &Outside) -> String {
        match outside {
            Outside::Inputs(inputs) => format!(
                "outside the calibrated range: {}",
                inputs.iter().map(|&i| self.inputs()[i].as_str()).collect::<Vec<_>>().join(" and ")
            ),
            Outside::Combination => "no calibration instance combines the inputs like this".into(),
            Outside::Estimate => "the estimate is outside the calibrated range".into(),
            Outside::Undefined => "the model has no value at or near these inputs".into(),
        }
    }
}

fn next_rows(reader: &mut Reader, columns: &Columns) -> Result<Vec<(Row, Reading)>> {
    let (mut rows, mut row) = (Vec::new(), Row::default());
    while rows.len() < ROWS_AT_A_TIME && reader.next(&mut row)? {
        match columns.reading(reader, &row) {
            Ok(reading) => rows.push((row.clone(), reading)),
            Err(fault) => reader.reject(&row, &columns.all(), fault)?,
        }
    }
    Ok(rows)
}

/// The names of the new columns, with a prefix if the table has any of them already.
fn result_names(existing: &[String], warnings: &mut Vec<String>) -> Vec<String> {
    let mut prefix = String::new();
    let names = |prefix: &str| RESULT_COLUMNS.map(|(name, _)| format!("{prefix}{name}"));
    while names(&prefix).iter().any(|name| existing.contains(name)) {
        prefix += "mlgum_";
    }
    if !prefix.is_empty() {
        warnings.push(format!("the table has a column named like one of the results, so theirs start with `{prefix}`"));
    }
    names(&prefix).into()
}

impl MeasuredRow {
    fn new(line: u64, measured: Option<Measured>, note: Option<String>) -> Self {
        let figure = |of: fn(Measured) -> f64| measured.map(of);
        let (estimate, u_physical, u_model, u_combined) =
            (figure(|m| m.estimate), figure(|m| m.u_physical), figure(|m| m.u_model), figure(|m| m.u_combined));
        Self {
            line,
            estimate,
            u_physical,
            u_model,
            u_combined,
            interval: measured.map(|m| m.interval),
            outside_domain: note.is_some(),
            note: note.unwrap_or_default(),
        }
    }

    /// In the order of `RESULT_COLUMNS`.
    fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        let numbers = [
            self.estimate,
            self.u_physical,
            self.u_model,
            self.u_combined,
            self.interval.map(|ends| ends[0]),
            self.interval.map(|ends| ends[1]),
        ];
        numbers.into_iter().map(Cell::from).chain([
            Cell::Boolean(self.outside_domain),
            if self.note.is_empty() { Cell::Empty } else { Cell::Text(&self.note) },
        ])
    }
}

impl Measurements {
    fn count(&mut self, row: MeasuredRow) {
        self.rows += 1;
        self.rows_outside_domain += usize::from(row.outside_domain);
        self.rows_undefined += usize::from(row.estimate.is_none());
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
                "{} of {} flagged as outside the calibrated domain, where u_model is not established{undefined}",
                self.rows_outside_domain,
                counted(self.rows, "row")
            )
        })
    }
}
