//! A table that is handed to a job.

use super::store::Files;
use super::table::{Column, Memory, TableSource};
use crate::Result;
use crate::error::bail;
use std::path::Path;
use std::sync::Arc;

/// A table in a file, or in memory from [`Columns`](crate::Columns).
#[derive(Debug, Clone)]
pub struct Table(Place);

#[derive(Clone)]
enum Place {
    File(String),
    Memory(Arc<Memory>),
}

/// Leaves out the values, of which there may be millions.
impl std::fmt::Debug for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::File(name) => formatter.debug_tuple("File").field(name).finish(),
            Self::Memory(memory) => formatter
                .debug_tuple("Memory")
                .field(&memory.names)
                .finish(),
        }
    }
}

impl Table {
    /// A file in any of the formats that the program reads; `-` is standard input.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(Place::File(path.as_ref().to_string_lossy().into()))
    }

    /// Named columns of numbers, in which NaN marks a missing value.
    pub fn from_columns(columns: &[(&str, &[f64])]) -> Result<Self> {
        let names = columns.iter().map(|(name, _)| name.to_string()).collect();
        let columns = columns
            .iter()
            .map(|(_, values)| Column::Numbers(values.to_vec()))
            .collect();
        Self::in_memory(Memory {
            units: Vec::new(),
            names,
            columns,
            lines: Vec::new(),
        })
    }

    /// None for a table in memory.
    pub(crate) fn file_name(&self) -> Option<&str> {
        match &self.0 {
            Place::File(name) => Some(name),
            Place::Memory(_) => None,
        }
    }

    pub(crate) fn in_memory(memory: Memory) -> Result<Self> {
        let height = memory.columns.first().map_or(0, Column::len);
        if let Some((name, column)) = memory
            .names
            .iter()
            .zip(&memory.columns)
            .find(|(_, column)| column.len() != height)
        {
            bail!(
                Data: "the column `{name}` has {} values and the first has {height}; give each the same number",
                column.len()
            );
        }
        Ok(Self(Place::Memory(Arc::new(memory))))
    }

    /// Its content, and its name in messages. `label` names a table in memory.
    pub(crate) fn open(&self, files: &Files, label: &str) -> Result<(TableSource, String)> {
        match &self.0 {
            Place::File(name) => Ok((files.source(name)?, files.shown(name))),
            Place::Memory(memory) => {
                // A part's checksum would say nothing of the whole.
                if memory.lines.is_empty() {
                    files.record_checksum(
                        label,
                        super::store::hexadecimal(memory.sha256().as_ref()),
                    );
                }
                Ok((TableSource::Memory(memory.clone()), label.into()))
            }
        }
    }
}
