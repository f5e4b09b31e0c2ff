//! Tables cross as each column's bytes, which numpy makes and reads without a loop in Python.

use mlgum::{Column, Columns, Error, Result, Table};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::path::PathBuf;

pub fn from_bytes<T, const SIZE: usize>(bytes: &[u8], read: fn([u8; SIZE]) -> T) -> Vec<T> {
    let (values, _) = bytes.as_chunks();
    values.iter().map(|&value| read(value)).collect()
}

pub fn to_bytes<T, const SIZE: usize>(
    values: impl IntoIterator<Item = T>,
    write: fn(T) -> [u8; SIZE],
) -> Vec<u8> {
    values.into_iter().flat_map(write).collect()
}

/// A column from Python.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenColumn {
    name: String,
    /// Empty if it has none.
    unit: String,
    /// numpy's code for the type of the values, such as `f8`.
    code: String,
    values: PyBackedBytes,
    /// The texts that the values stand for, if they do.
    texts: Option<Vec<String>>,
}

impl GivenColumn {
    fn add_to(self, columns: Columns) -> Result<Columns> {
        let bytes = &self.values;
        let column = match (self.code.as_str(), self.texts) {
            ("i8", Some(texts)) => Column::Texts {
                texts,
                places: from_bytes(bytes, i64::from_ne_bytes),
            },
            ("i8", None) => Column::Integers(from_bytes(bytes, i64::from_ne_bytes)),
            ("f8", _) => Column::Numbers(from_bytes(bytes, f64::from_ne_bytes)),
            ("f4", _) => Column::Singles(from_bytes(bytes, f32::from_ne_bytes)),
            ("b1", _) => Column::Booleans(from_bytes(bytes, |[byte]| byte != 0)),
            (code, _) => {
                let cause = format!("the column `{}` has the unknown type {code}", self.name);
                return Err(Error::new(cause));
            }
        };
        Ok(columns.with(&self.name, column).in_unit(&self.unit))
    }
}

/// A table from Python.
#[derive(FromPyObject)]
pub enum GivenTable {
    File(PathBuf),
    Columns {
        #[pyo3(item)]
        columns: Vec<GivenColumn>,
        /// Each row's number, if the table is part of a larger one.
        #[pyo3(item)]
        lines: PyBackedBytes,
    },
}

impl GivenTable {
    pub fn load(self) -> Result<Table> {
        match self {
            Self::File(path) => Ok(Table::file(path)),
            Self::Columns { columns, lines } => {
                let mut table = Columns::new().at_lines(from_bytes(&lines, u64::from_ne_bytes));
                for column in columns {
                    table = column.add_to(table)?;
                }
                table.try_into()
            }
        }
    }
}

/// A column for Python, in the form of a [`GivenColumn`].
#[derive(IntoPyObject)]
struct PackedColumn {
    name: String,
    unit: &'static str,
    code: &'static str,
    values: Vec<u8>,
    texts: Option<Vec<String>>,
}

impl PackedColumn {
    fn of((name, column): (String, Column)) -> Result<Self> {
        let mut texts = None;
        let (code, values) = match column {
            Column::Numbers(values) => ("f8", to_bytes(values, f64::to_ne_bytes)),
            Column::Singles(values) => ("f4", to_bytes(values, f32::to_ne_bytes)),
            Column::Integers(values) => ("i8", to_bytes(values, i64::to_ne_bytes)),
            Column::Booleans(values) => ("b1", to_bytes(values, |value| [u8::from(value)])),
            Column::Texts { texts: own, places } => {
                texts = Some(own);
                ("i8", to_bytes(places, i64::to_ne_bytes))
            }
            _ => {
                return Err(Error::new(format!(
                    "the column `{name}` has no type in numpy"
                )));
            }
        };
        Ok(Self {
            name,
            unit: "",
            code,
            values,
            texts,
        })
    }
}

/// A table for Python.
#[derive(IntoPyObject)]
pub struct Packed {
    columns: Vec<PackedColumn>,
    /// The number of the row that each of its rows belongs to.
    lines: Vec<u8>,
}

impl Packed {
    pub fn of(table: Columns) -> Result<Self> {
        let lines = to_bytes(table.lines().iter().copied(), u64::to_ne_bytes);
        let columns = table.into_columns().map(PackedColumn::of);
        Ok(Self {
            columns: columns.collect::<Result<_>>()?,
            lines,
        })
    }
}
