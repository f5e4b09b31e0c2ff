//! Opens a table: finds its format, its header and its decimal marks.

use super::{Format, Reader, SkippedRows};
use crate::Result;
use crate::error::{bail, counted, listed};
use crate::files::table::delimited::{Delimited, peek};
use crate::files::table::memory::MemoryRows;
use crate::files::table::number::{Convention, Evidence};
use crate::files::table::source::rewound;
use crate::files::table::{
    Cell, MOST_COLUMNS, Options, Row, TableSource, header, parquet_file, workbook,
};
use std::collections::VecDeque;

/// The rows, or cells if those run out first, that settle the header and the decimal marks.
const SAMPLED_ROWS: usize = 5000;
const SAMPLED_CELLS: usize = 200_000;
/// In bytes. Workbooks are unpacked in memory.
const LARGEST_WORKBOOK: u64 = 256 << 20;

// The bytes with which each format starts.
const MAGIC_LENGTH: u64 = 4;
const GZIP: &[u8] = b"\x1f\x8b";
const PARQUET: &[u8] = b"PAR1";
/// xlsx and ods.
const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xd0\xcf\x11\xe0";

/// A table whose format is known, before its first row is read.
struct Detection {
    format: Format,
    /// In the formats that keep the column names apart from the rows.
    names: Option<Vec<String>>,
    notes: Vec<String>,
}

fn detect(source: &TableSource, options: &Options, wanted: &[&str]) -> Result<Detection> {
    let (mut magic, mut stream) = peek(source.stream()?, MAGIC_LENGTH)?;
    let is_packed = magic.starts_with(GZIP);
    if is_packed {
        let unpacked = flate2::read::MultiGzDecoder::new(stream);
        (magic, stream) = peek(Box::new(unpacked), MAGIC_LENGTH)?;
    }
    let mut names = None;
    let mut notes = Vec::new();
    let format = match (&magic[..], source) {
        (_, TableSource::Memory(memory)) => {
            names = Some(memory.names.clone());
            Format::Other(Box::new(MemoryRows::new(memory.clone())))
        }
        (PARQUET, TableSource::File(file)) if !is_packed => {
            let (columns, rows) = parquet_file::open(rewound(file)?)?;
            names = Some(columns);
            Format::Other(Box::new(rows))
        }
        (PARQUET, _) => bail!("Parquet cannot be read from inside gzip; unpack it first"),
        (ZIP | XLS, _) => {
            let (bytes, _) = peek(stream, LARGEST_WORKBOOK)?;
            if bytes.len() as u64 == LARGEST_WORKBOOK {
                bail!(
                    "the workbook is larger than the limit of 256 MiB; save it as CSV or Parquet"
                );
            }
            let rows = workbook::read(&bytes, options.sheet.as_deref(), &mut notes)?;
            Format::Other(Box::new(rows))
        }
        _ => Format::Text(Box::new(Delimited::open(stream, options, wanted)?)),
    };
    Ok(Detection {
        format,
        names,
        notes,
    })
}

impl Reader {
    /// Detects the format from the content. `wanted` names help to find the header.
    pub fn open(
        source: &TableSource,
        name: &str,
        options: &Options,
        wanted: &[&str],
    ) -> Result<Self> {
        detect(source, options, wanted)
            .and_then(|detection| Self::start(detection, name, options, wanted))
            .map_err(|e| e.at(name).of_kind(crate::ErrorKind::Data))
    }

    fn start(detection: Detection, name: &str, options: &Options, wanted: &[&str]) -> Result<Self> {
        let Detection {
            format,
            names,
            notes,
        } = detection;
        let mut reader = Self {
            name: name.into(),
            names: Vec::new(),
            units: Vec::new(),
            format,
            sampled: VecDeque::new(),
            conventions: Vec::new(),
            keeps_blank_rows: names.is_some(),
            skip_bad_rows: options.skip_bad_rows,
            dates: options.dates,
            missing: options.missing.clone().unwrap_or_default(),
            has_no_codes: options.missing.as_ref().is_some_and(Vec::is_empty),
            skipped: SkippedRows::default(),
            comments: 0,
            summary_line: None,
            notes,
        };
        reader.sample()?;
        reader.names = match names {
            Some(names) => names,
            None => reader.take_header(wanted)?,
        };
        reader.settle_conventions(options);
        Ok(reader)
    }

    fn sample(&mut self) -> Result<()> {
        let mut row = Row::default();
        let mut cells = 0;
        while self.sampled.len() < SAMPLED_ROWS
            && cells < SAMPLED_CELLS
            && self.next_raw(&mut row)?
        {
            if row.len() > MOST_COLUMNS {
                bail!(
                    "line {} has {} cells, and the limit is {MOST_COLUMNS} columns; put each observation on a row of its own",
                    row.line,
                    row.len()
                );
            }
            // In a table of one column, a blank cell is a missing value and not a blank row.
            let is_lone_column = !self.sampled.is_empty() && cells == self.sampled.len();
            if self.keeps_blank_rows
                || row.filled_width() > 0
                || is_lone_column && row.len() == 1 && self.delimiter().is_some()
            {
                cells += row.len();
                self.sampled.push_back(row.clone());
            }
        }
        Ok(())
    }

    fn take_header(&mut self, wanted: &[&str]) -> Result<Vec<String>> {
        let is_text = self.delimiter().is_some();
        let rows = self.sampled.make_contiguous();
        let Some(header) = header::find(rows, wanted) else {
            bail!("the table is empty; it needs a row of column names, then the data")
        };
        let above = rows[..header.row]
            .iter()
            .filter(|row| !row.is_comment())
            .count();
        if above > 0 {
            self.notes.push(format!(
                "the column names are on line {}; {} above them left out",
                rows[header.row].line,
                counted(above, "line")
            ));
        }
        if let Some(units) = rows[header.row + 1..header.body].first() {
            self.units = units.cells().map(|cell| cell.text().into()).collect();
            self.notes.push(format!(
                "line {} is taken for units, not data: {}",
                units.line,
                listed(units.cells().map(Cell::text))
            ));
        }
        // Columns at the right may have content but no name.
        let room = if is_text {
            rows[header.row].len() - usize::from(rows[header.row].is_comment())
        } else {
            usize::MAX
        };
        let width = rows[header.body..]
            .iter()
            .map(Row::filled_width)
            .max()
            .unwrap_or(0)
            .min(room);
        let mut names = header.names;
        names.resize(names.len().max(width), String::new());
        self.sampled.drain(..header.body);
        Ok(names)
    }

    fn settle_conventions(&mut self, options: &Options) {
        let mut file = Evidence::default();
        let mut columns = vec![Evidence::default(); self.names.len()];
        for row in &self.sampled {
            for (cell, column) in row.cells().zip(&mut columns) {
                column.add(cell);
                file.add(cell);
            }
        }
        let point_is_usual = self.delimiter() != Some(b';');
        self.conventions = columns
            .into_iter()
            .map(|column| Convention::new(options.decimal, column, file, point_is_usual))
            .collect();
    }
}
