//! Values that a study lists, or takes from a column of a table.

use super::Context;
use super::column_units::{Column, OnConflict};
use super::tables::{SHEET, TABLE_KEYS};
use crate::Result;
use crate::setting::Structure::{self, Either, Table};
use crate::setting::{Entry, List, Number, Shape, Text, Type, keys};

const LISTED: List<Number> = List(Number::FINITE);
pub const READINGS: Structure = Either(&[&LISTED, &Table(&[COLUMN_KEYS, TABLE_KEYS])]);

keys! {
    COLUMN_KEYS:
    /// The table
    FILE = "file", Text;
    /// The column
    COLUMN: String = "column", Text;
}

#[derive(Debug)]
pub struct Series {
    pub values: Vec<f64>,
    /// Identifies the table that holds them, if one does.
    pub file: Option<String>,
}

/// The values in `unit`. `is_paired` says that they go with others, row by row.
pub fn values(entry: Entry, unit: &str, is_paired: bool, context: &mut Context) -> Result<Series> {
    if entry.is_table() {
        return column(entry, unit, is_paired, context);
    }
    Ok(Series {
        values: LISTED.read(entry)?,
        file: None,
    })
}

/// The same, where they must show their own scatter.
pub fn series(entry: Entry, unit: &str, is_paired: bool, context: &mut Context) -> Result<Series> {
    let series = values(entry, unit, is_paired, context)?;
    if series.values.len() < 2 {
        return Err(entry.error(format!(
            "`{}` needs two values or more to show any scatter; \
             for one reading, give `value` with `u`",
            entry.key
        )));
    }
    Ok(series)
}

fn column(entry: Entry, unit: &str, is_paired: bool, context: &mut Context) -> Result<Series> {
    let section = entry.section(format!("`{}`", entry.key), &READINGS.keys())?;
    let file = section.require(&FILE, "the table")?;
    let column = section.need(&COLUMN, "the name of the column")?;
    let mut reader = context.table(file, &section, &[&column])?;
    let columns = reader.require(&[&column])?;
    let own = Column {
        reader: &reader,
        index: columns[0],
    };
    let conversion = context.values_in(own, &column, unit, OnConflict::Warn)?;
    let mut values = reader.read(&columns, None)?.numbers.swap_remove(0);
    conversion.apply_to(&mut values);
    if reader.skipped.count > 0 && is_paired {
        return Err(entry.error(
            "rows cannot be skipped here, since these values are paired with others row by row; \
             mend or remove the bad rows",
        ));
    }
    context.warnings.extend(reader.warnings());
    // By content, since one file can be named in several ways.
    let identity = context.files.checksum(file.text()?).unwrap_or_default();
    let sheet = section.text(&SHEET)?;
    Ok(Series {
        values,
        file: Some(format!("{identity}{sheet}")),
    })
}
