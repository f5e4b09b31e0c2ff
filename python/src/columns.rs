//! Tables cross as each column's bytes, which numpy makes and reads without a loop in Python.

use mlgum::cli::binding::{self, Column, Memory};
use mlgum::{Error, Result, Table};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::path::PathBuf;

/// A name, numpy's code for the type, the values, and the texts that they stand for if they do.
type Packed<Bytes> = (String, String, Bytes, Option<Vec<String>>);

#[derive(FromPyObject)]
pub enum Given {
    /// With each row's number, if it is part of a larger table.
    Columns(Vec<Packed<PyBackedBytes>>, PyBackedBytes),
    File(PathBuf),
}

pub fn unpack<T, const SIZE: usize>(bytes: &[u8], read: fn([u8; SIZE]) -> T) -> Vec<T> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&value| read(value))
        .collect()
}

impl Given {
    pub fn table(self) -> Result<Table> {
        let (packed, lines) = match self {
            Self::File(path) => return Ok(Table::file(path)),
            Self::Columns(packed, lines) => (packed, lines),
        };
        let mut memory = Memory {
            lines: unpack(&lines, u64::from_ne_bytes),
            ..Memory::default()
        };
        for (name, code, bytes, texts) in packed {
            memory.columns.push(match (&code[..], texts) {
                ("i8", Some(texts)) => Column::Texts {
                    texts,
                    places: unpack(&bytes, i64::from_ne_bytes),
                },
                ("i8", None) => Column::Integers(unpack(&bytes, i64::from_ne_bytes)),
                ("f8", _) => Column::Numbers(unpack(&bytes, f64::from_ne_bytes)),
                ("f4", _) => Column::Singles(unpack(&bytes, f32::from_ne_bytes)),
                ("b1", _) => Column::Booleans(unpack(&bytes, |[byte]| byte != 0)),
                _ => {
                    return Err(Error::new(format!(
                        "the column `{name}` has the unknown type {code}"
                    )));
                }
            });
            memory.names.push(name);
        }
        binding::table(memory)
    }
}

/// The columns, and the number of the row that each of their rows belongs to.
#[derive(IntoPyObject)]
pub struct Columns(Vec<Packed<Vec<u8>>>, Vec<u8>);

impl From<Memory> for Columns {
    fn from(table: Memory) -> Self {
        let pack = |(name, column): (String, Column)| {
            let (code, bytes, texts) = match column {
                Column::Numbers(values) => (
                    "f8",
                    values.into_iter().flat_map(f64::to_ne_bytes).collect(),
                    None,
                ),
                Column::Singles(values) => (
                    "f4",
                    values.into_iter().flat_map(f32::to_ne_bytes).collect(),
                    None,
                ),
                Column::Integers(values) => (
                    "i8",
                    values.into_iter().flat_map(i64::to_ne_bytes).collect(),
                    None,
                ),
                Column::Booleans(values) => {
                    ("b1", values.into_iter().map(u8::from).collect(), None)
                }
                Column::Texts { texts, places } => (
                    "i8",
                    places.into_iter().flat_map(i64::to_ne_bytes).collect(),
                    Some(texts),
                ),
                _ => ("f8", Vec::new(), None),
            };
            (name, code.into(), bytes, texts)
        };
        Self(
            table
                .names
                .into_iter()
                .zip(table.columns)
                .map(pack)
                .collect(),
            table.lines.into_iter().flat_map(u64::to_ne_bytes).collect(),
        )
    }
}
