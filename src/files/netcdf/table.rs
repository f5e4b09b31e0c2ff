//! Writes the table of `measure` as NetCDF, along the dimension `row`.

use crate::Result;
use crate::error::bail;
use crate::field::{Dimension, Effect, Field, Form, Grid};
use crate::files::netcdf::{Spelling, Writer};
use crate::files::saved::CalibratedModel;
use crate::files::table::{Cell, Kind, Sink};
use netcdf_writer::{NC_FILL_INT64, VariableId};
use std::io::Write;

/// A double holds every integer up to this.
const LARGEST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

/// Holds the table until it is complete: a dimension's size is written first.
#[derive(Debug)]
pub struct NetcdfWriter<W> {
    file: W,
    columns: Vec<Column>,
    /// The place of a regressor's estimate, which u_physical and u_model follow.
    estimate: Option<usize>,
    unit: String,
    provenance: String,
    rows: usize,
}

#[derive(Debug)]
struct Column {
    name: String,
    kind: Kind,
    numbers: Vec<f64>,
    integers: Vec<Option<i64>>,
    texts: Vec<String>,
}

impl Column {
    fn push(&mut self, cell: Cell) -> Result<()> {
        match (self.kind, cell) {
            // A workbook's column of identifiers may hold numbers among its texts.
            (Kind::Text, _) => self.texts.push(cell.text().into()),
            (Kind::Integer, Cell::Integer(value)) => self.integers.push(Some(value)),
            (Kind::Integer, _) => self.integers.push(None),
            (_, Cell::Number(value)) => self.numbers.push(value),
            (_, Cell::Integer(value)) if value.unsigned_abs() > LARGEST_EXACT => bail!(
                "{value} in `{}` has more digits than a double holds; write CSV, or make the column text",
                self.name
            ),
            (_, Cell::Integer(value)) => self.numbers.push(value as f64),
            (_, Cell::Boolean(value)) => self.numbers.push(value.into()),
            _ => self.numbers.push(f64::NAN),
        }
        Ok(())
    }

    fn write(&self, writer: &mut Writer, grid: &Grid) -> Result<VariableId> {
        match self.kind {
            Kind::Text => writer.texts(&self.name, grid, &self.texts),
            Kind::Integer => {
                // Readers turn integers with a fill value into doubles, so it is set only if needed.
                let fill = self.integers.contains(&None).then_some(NC_FILL_INT64);
                let values = self.integers.iter();
                let values: Vec<_> = values.map(|own| own.unwrap_or(NC_FILL_INT64)).collect();
                writer.stored(&self.name, grid, &values, fill)
            }
            _ => writer.numbers(&self.name, grid, &self.numbers),
        }
    }
}

/// NetCDF needs names that are present and distinct, and keeps the slash for groups.
fn variable_names(columns: &[String]) -> Vec<String> {
    let mut names = Vec::new();
    for (column, number) in columns.iter().zip(1..) {
        let mut name = column.replace('/', " per ").trim().to_string();
        if name.is_empty() || name == "." {
            name = format!("column_{number}");
        }
        while names.contains(&name) {
            name = format!("{name}_column_{number}");
        }
        names.push(name);
    }
    names
}

impl<W: Write> NetcdfWriter<W> {
    pub fn new(file: W, names: &[String], kinds: &[Kind], model: &CalibratedModel) -> Self {
        let column = |(name, &kind): (String, &Kind)| Column {
            name,
            kind,
            numbers: Vec::new(),
            integers: Vec::new(),
            texts: Vec::new(),
        };
        let estimate = model
            .record
            .curve
            .as_ref()
            .map(|_| names.len() - model.result_kinds().len());
        let provenance =
            serde_json::json!({ "files": [{ "path": model.name, "sha256": model.sha256 }] })
                .to_string();
        Self {
            file,
            columns: variable_names(names)
                .into_iter()
                .zip(kinds)
                .map(column)
                .collect(),
            estimate,
            unit: model.record.measurand.unit.clone(),
            provenance,
            rows: 0,
        }
    }
}

impl<W: Write> Sink for NetcdfWriter<W> {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.push(cell)?;
        }
        self.rows += 1;
        Ok(())
    }

    fn kind(&self, column: usize) -> Option<Kind> {
        Some(self.columns[column].kind)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let grid = Grid(vec![Dimension {
            name: "row".into(),
            size: self.rows,
        }]);
        let mut writer = Writer::new(Spelling::Obsarray);
        if let Some(place) = self.estimate {
            let estimate = self.columns.remove(place);
            let u_physical = self.columns.remove(place);
            let u_model = self.columns.remove(place);
            let effect =
                |column: Column, form| Effect::gaussian(column.name, column.numbers, &grid, form);
            let effects = vec![
                effect(u_physical, &Form::Random),
                effect(u_model, &Form::Systematic),
            ];
            let field = Field {
                name: estimate.name,
                unit: self.unit,
                grid: grid.clone(),
                values: estimate.numbers,
                effects,
            };
            writer.field(&field, &mut Vec::new())?;
        }
        for column in &self.columns {
            column.write(&mut writer, &grid)?;
        }
        writer.finish(&[], "measure", self.provenance, self.file)
    }
}
