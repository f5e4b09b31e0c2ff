//! A folder of Parquet files as one table, as Spark, Dask and pyarrow write it.

use super::parquet_column::Values;
use super::parquet_file::{self, ParquetRows};
use super::typed::{Span, Spans};
use super::{Cell, Row};
use crate::Result;
use crate::error::{bail, error, listed};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// In folders. It ends a loop of links.
const DEEPEST: usize = 8;
/// Hive's name for the partition without a value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// One file of the folder.
#[derive(Debug, Clone)]
pub struct Part {
    pub path: PathBuf,
    /// Within the folder.
    pub name: String,
    /// From the folders above it that are named like `site=north`.
    partitions: Vec<Partition>,
}

#[derive(Debug, Clone)]
struct Partition {
    column: String,
    value: String,
}

/// Every file below the folder, but for those whose names start with `_` or a dot.
pub fn parts(folder: &Path) -> Result<Vec<Part>> {
    let root = Part {
        path: folder.into(),
        name: String::new(),
        partitions: Vec::new(),
    };
    let mut parts = Vec::new();
    collect(&root, 0, &mut parts)?;
    if parts.is_empty() {
        bail!("this folder has no Parquet file; name a table, or a folder of Parquet files");
    }
    Ok(parts)
}

fn collect(folder: &Part, depth: usize, parts: &mut Vec<Part>) -> Result<()> {
    let unreadable = |e| error!(Io: "cannot list {}: {e}", folder.path.display());
    let mut names = Vec::new();
    for entry in folder.path.read_dir().map_err(unreadable)? {
        names.push(entry.map_err(unreadable)?.file_name());
    }
    names.sort_by_cached_key(|name| with_padded_numbers(&name.to_string_lossy()));
    for name in names {
        let shown = name.to_string_lossy();
        let partition = shown.split_once('=').map(|(column, value)| Partition {
            column: unescaped(column),
            value: unescaped(value),
        });
        if shown.starts_with(['_', '.']) && partition.is_none() {
            continue;
        }
        let mut part = Part {
            path: folder.path.join(&name),
            name: format!("{}{shown}", folder.name),
            partitions: folder.partitions.clone(),
        };
        if part.path.is_dir() && depth < DEEPEST {
            part.name.push('/');
            part.partitions.extend(partition);
            collect(&part, depth + 1, parts)?;
        } else if is_parquet(&part.path) {
            parts.push(part);
        } else {
            bail!(
                "this is a folder, and `{}` in it is not Parquet; name a table, or a folder that \
                 holds only Parquet files",
                part.name
            );
        }
    }
    Ok(())
}

fn is_parquet(path: &Path) -> bool {
    let mut magic = [0; 4];
    let mut read = || File::open(path)?.read_exact(&mut magic);
    path.is_file() && read().is_ok() && magic == *b"PAR1"
}

/// So that `part.2` comes before `part.10`: the order of the rows may be their order in time.
fn with_padded_numbers(name: &str) -> Vec<u8> {
    const DIGITS: usize = 20;
    let mut padded = Vec::new();
    for run in name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
    {
        if run[0].is_ascii_digit() {
            padded.resize(padded.len() + DIGITS.saturating_sub(run.len()), b'0');
        }
        padded.extend(run);
    }
    // Names that differ only in leading zeros still have an order.
    [&padded, name.as_bytes()].join(&0)
}

/// `%20` is a space.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).map(|digits| u8::from_str_radix(digits, 16)) {
            Some(Ok(byte)) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            _ => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into()
}

impl Partition {
    /// A number only if it would be written just so: `007` is text.
    fn cell(&self) -> Cell<'_> {
        let text = self.value.as_str();
        let integer = text.parse().ok().map(Cell::Integer);
        let number = text.parse().ok().map(Cell::Number);
        match integer.or(number) {
            Some(cell) if cell.text() == text => cell,
            _ if text == NO_VALUE => Cell::Empty,
            _ => Cell::Text(text),
        }
    }
}

struct OpenPart {
    names: Vec<String>,
    rows: ParquetRows,
    /// Those that the file does not hold as columns too.
    partitions: Vec<Partition>,
}

impl OpenPart {
    fn of(part: &Part) -> Result<Self> {
        let file = File::open(&part.path).map_err(|e| error!(Io: "cannot read it: {e}"));
        let (mut names, rows) = file
            .and_then(parquet_file::open)
            .map_err(|e| e.during(&part.name))?;
        let mut partitions = part.partitions.clone();
        partitions.retain(|partition| !names.contains(&partition.column));
        names.extend(partitions.iter().map(|partition| partition.column.clone()));
        Ok(Self {
            names,
            rows,
            partitions,
        })
    }
}

/// The rows of one file after those of another, numbered through.
pub struct FolderRows {
    parts: Arc<[Part]>,
    /// The index of the part at hand.
    current: usize,
    open: OpenPart,
    rows_read: u64,
}

/// The column names and the rows.
pub fn open(parts: Arc<[Part]>) -> Result<(Vec<String>, FolderRows)> {
    let open = OpenPart::of(parts.first().ok_or_else(|| error!("the folder is empty"))?)?;
    let names = open.names.clone();
    let rows = FolderRows {
        parts,
        current: 0,
        open,
        rows_read: 0,
    };
    Ok((names, rows))
}

impl Spans for FolderRows {
    fn next_span(&mut self) -> Result<Option<Span>> {
        let mut batch = loop {
            let batch = self.open.rows.next_batch();
            if let Some(batch) = batch.map_err(|e| e.during(&self.parts[self.current].name))? {
                break batch;
            }
            let Some(part) = self.parts.get(self.current + 1) else {
                return Ok(None);
            };
            let next = OpenPart::of(part)?;
            if next.names != self.open.names {
                bail!(
                    "`{}` has the columns {}, and the files before it {}; give every file the same \
                     columns in the same order",
                    part.name,
                    listed(&next.names),
                    listed(&self.open.names)
                );
            }
            self.open = next;
            self.current += 1;
        };
        batch.rows_before = self.rows_read;
        self.rows_read += batch.count as u64;
        for partition in &self.open.partitions {
            let cell = Row::of(0, [partition.cell()]);
            batch.columns.push(Values::Constant(cell).into());
        }
        Ok(Some(batch.span()))
    }
}
