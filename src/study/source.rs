//! A table that is handed to a job.

use super::Files;
use crate::Result;
use crate::error::bail;
use crate::table::{Cell, Memory, Row, Source};
use std::path::Path;
use std::sync::Arc;

/// A table in a file or in memory.
#[derive(Clone)]
pub struct Table(Place);

#[derive(Clone)]
enum Place {
    File(String),
    Memory(Arc<Memory>),
}

impl Table {
    /// A file in any of the formats that the program reads; `-` is standard input.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(Place::File(path.as_ref().to_string_lossy().into()))
    }

    /// Named columns of numbers, in which NaN marks a missing value.
    pub fn from_columns(columns: &[(&str, &[f64])]) -> Result<Self> {
        let height = columns.first().map_or(0, |(_, values)| values.len());
        if let Some((name, values)) = columns.iter().find(|(_, values)| values.len() != height) {
            bail!(
                "the column `{name}` has {} values and the first has {height}; give each the same number",
                values.len()
            );
        }
        let row = |i: usize| Row::of(i as u64 + 1, columns.iter().map(|(_, values)| Cell::Number(values[i])));
        Ok(Self::in_memory(Memory {
            names: columns.iter().map(|(name, _)| name.to_string()).collect(),
            rows: (0..height).map(row).collect(),
        }))
    }

    pub(crate) fn in_memory(memory: Memory) -> Self {
        Self(Place::Memory(Arc::new(memory)))
    }

    /// Its content, and its name in messages. `label` names a table in memory.
    pub(crate) fn open(&self, files: &Files, label: &str) -> Result<(Source, String)> {
        match &self.0 {
            Place::File(name) => Ok((files.source(name)?, files.shown(name))),
            Place::Memory(memory) => files
                .record(label, memory.as_text().as_bytes())
                .map(|()| (Source::Memory(memory.clone()), label.into())),
        }
    }
}
