//! Writes the table of `measure` as NetCDF, along the dimension `row`.

use crate::Result;
use crate::error::bail;
use crate::field::{Dimension, Effect, Field, Form, Grid};
use crate::files::netcdf::{Spelling, Writer};
use crate::files::saved::CalibratedModel;
use crate::files::table::{Cell, Kind, Sink};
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
    texts: Vec<String>,
}

impl<W: Write> NetcdfWriter<W> {
    pub fn new(file: W, names: &[String], kinds: &[Kind], model: &CalibratedModel) -> Self {
        let column = |(name, &kind): (&String, &Kind)| Column {
            // NetCDF keeps the slash for groups.
            name: name.replace('/', " per "),
            kind,
            numbers: Vec::new(),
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
            columns: names.iter().zip(kinds).map(column).collect(),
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
            match (column.kind, cell) {
                (Kind::Text, Cell::Text(text)) => column.texts.push(text.into()),
                (Kind::Text, _) => column.texts.push(String::new()),
                (_, Cell::Number(value)) => column.numbers.push(value),
                (_, Cell::Integer(value)) if value.unsigned_abs() > LARGEST_EXACT => bail!(
                    "{value} in `{}` has more digits than a double holds; write Parquet, or make the column text",
                    column.name
                ),
                (_, Cell::Integer(value)) => column.numbers.push(value as f64),
                (_, Cell::Boolean(value)) => column.numbers.push(value.into()),
                _ => column.numbers.push(f64::NAN),
            }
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
            match column.kind {
                Kind::Text => writer.texts(&column.name, &grid, &column.texts)?,
                _ => writer.numbers(&column.name, &grid, &column.numbers)?,
            };
        }
        writer.finish(&[], "measure", self.provenance, self.file)
    }
}
