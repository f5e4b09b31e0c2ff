//! Opens a table: finds its format, its header and its decimal marks.

use super::origin::Origin;
use super::summaries::Summaries;
use super::{Format, Reader, SkippedRows};
use crate::Result;
use crate::error::{bail, counted, listed};
use crate::files::table::delimited::{Delimited, peek};
use crate::files::table::header::Header;
use crate::files::table::naming::{NameIndex, Wanted};
use crate::files::table::number::{Convention, Evidence};
use crate::files::table::source::rewound;
use crate::files::table::typed::TypedRows;
use crate::files::table::{
    Cell, Decimal, MOST_COLUMNS, Options, Row, TableSource, header, instrument, memory,
    parquet_file, parquet_folder, workbook,
};
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;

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
    other_sheets: Vec<String>,
    notes: Vec<String>,
}

fn detect(source: &TableSource, options: &Options, wanted: &Wanted) -> Result<Detection> {
    let (mut magic, mut stream) = peek(source.stream()?, MAGIC_LENGTH)?;
    let is_packed = magic.starts_with(GZIP);
    if is_packed {
        let unpacked = flate2::read::MultiGzDecoder::new(stream);
        (magic, stream) = peek(Box::new(unpacked), MAGIC_LENGTH)?;
    }
    let mut names = None;
    let mut other_sheets = Vec::new();
    let mut notes = Vec::new();
    let format = match (&magic[..], source) {
        (_, TableSource::Memory(table)) => {
            names = Some(table.names.clone());
            Format::Typed(TypedRows::new(Some(memory::span(table.clone()))))
        }
        (_, TableSource::Folder(parts)) => {
            let (columns, rows) = parquet_folder::open(parts.clone())?;
            names = Some(columns);
            Format::Typed(TypedRows::new(rows))
        }
        (PARQUET, TableSource::File(file)) if !is_packed => {
            let (columns, rows) = parquet_file::open(rewound(file)?)?;
            names = Some(columns);
            Format::Typed(TypedRows::new(rows))
        }
        (PARQUET, _) => bail!("Parquet cannot be read from inside gzip; unpack it first"),
        (ZIP | XLS, _) => {
            let (bytes, _) = peek(stream, LARGEST_WORKBOOK)?;
            if bytes.len() as u64 == LARGEST_WORKBOOK {
                bail!(
                    "the workbook is larger than the limit of 256 MiB; save it as CSV or Parquet"
                );
            }
            let sheet = workbook::read(&bytes, options.sheet.as_deref(), &mut notes)?;
            other_sheets = sheet.others;
            Format::Other(Box::new(sheet.rows))
        }
        _ => Format::Text(Box::new(Delimited::open(stream, options, wanted)?)),
    };
    Ok(Detection {
        format,
        names,
        other_sheets,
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
        let origin = |source| Origin {
            source,
            options: options.clone(),
            wanted: wanted.iter().map(ToString::to_string).collect(),
        };
        source
            .try_clone()
            .and_then(|source| Self::start(origin(source), name))
            .map(|reader| reader.with_units_of(source))
            .map_err(|e| e.at(name).of_kind(crate::ErrorKind::Data))
    }

    /// A reader that knows nothing yet of its columns.
    pub(super) fn before_header(origin: Origin, name: &str, format: Format) -> Self {
        let options = origin.options.clone();
        Self {
            name: name.into(),
            names: Vec::new(),
            index: Arc::default(),
            fewest_cells: 0,
            units: Vec::new(),
            origin,
            other_sheets: Vec::new(),
            segment_lines: None,
            format,
            sampled: VecDeque::new(),
            conventions: Vec::new(),
            contents: Vec::new(),
            keeps_blank_rows: false,
            skip_bad_rows: options.skip_bad_rows,
            dates: options.dates,
            missing: options.missing.clone().unwrap_or_default(),
            has_no_codes: options.missing.as_ref().is_some_and(Vec::is_empty),
            skipped: SkippedRows::default(),
            comments: 0,
            odd_group: OnceCell::new(),
            summaries: Summaries::default(),
            rows_read: 0,
            last_line: 0,
            portion_end: usize::MAX,
            repeated_header: None,
            notes: Vec::new(),
        }
    }

    fn start(origin: Origin, name: &str) -> Result<Self> {
        let options = origin.options.clone();
        let wanted = Wanted::of(&origin.wanted);
        let Detection {
            format,
            names,
            other_sheets,
            notes,
        } = detect(&origin.source, &options, &wanted)?;
        let mut reader = Self {
            keeps_blank_rows: names.is_some(),
            other_sheets,
            notes,
            ..Self::before_header(origin, name, format)
        };
        reader.sample()?;
        let declared = instrument::declared_decimal(reader.sampled.make_contiguous());
        reader.names = match names {
            Some(names) => names,
            None => reader.take_header(&wanted)?,
        };
        reader.index = Arc::new(NameIndex::of(&reader.names));
        reader.fewest_cells = fewest_cells(&reader.names);
        reader.settle_conventions(options.decimal.or(declared));
        if !reader.origin.source.is_part() {
            reader.summaries = Summaries::of(&reader);
        }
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

    fn take_header(&mut self, wanted: &Wanted) -> Result<Vec<String>> {
        let delimiter = self.delimiter();
        let rows = self.sampled.make_contiguous();
        let Some(header) = header::find(rows, wanted, delimiter) else {
            bail!("the table is empty; it needs a row of column names, then the data")
        };
        self.notes.extend(notes_on(&header, rows));
        self.segment_lines = instrument::is_labview(rows).then_some(0);
        // Columns at the right may have content but no name.
        let room = delimiter.map_or(usize::MAX, |_| header.room);
        let widths = rows[header.body..].iter().map(Row::filled_width);
        let width = widths.max().unwrap_or(0).min(room);
        let mut names = header.names;
        names.resize(names.len().max(width), String::new());
        self.units = header.units;
        self.sampled.drain(..header.body);
        Ok(names)
    }

    fn settle_conventions(&mut self, stated: Option<Decimal>) {
        let mut columns = vec![Evidence::default(); self.names.len()];
        for row in &self.sampled {
            for (cell, column) in row.cells().zip(&mut columns) {
                column.add(cell);
            }
        }
        let file = columns
            .iter()
            .copied()
            .fold(Evidence::default(), Evidence::and);
        let point_is_usual = self.delimiter() != Some(b';');
        self.conventions = columns
            .iter()
            .map(|&column| Convention::new(stated, column, file, point_is_usual))
            .collect();
        self.contents = columns;
    }
}

/// The cells that a row must have. It may end before a last column of remarks, as LabVIEW's rows do.
fn fewest_cells(names: &[String]) -> usize {
    let is_remark = |name: &String| {
        let name = name.to_lowercase();
        ["comment", "note", "remark"].contains(&name.trim_end_matches('s'))
    };
    names.len() - usize::from(names.last().is_some_and(is_remark))
}

/// What the header keeps from being read as data.
fn notes_on(header: &Header, rows: &[Row]) -> Vec<String> {
    let mut notes = Vec::new();
    let above = rows[..header.row].iter().filter(|row| !row.is_comment());
    if let above @ 1.. = above.count() {
        notes.push(format!(
            "the column names are on line {}; {} above them left out",
            rows[header.row].line,
            counted(above, "line")
        ));
    }
    if let Some(units) = header.row_of_units.map(|index| &rows[index]) {
        notes.push(format!(
            "line {} is taken for units, not data: {}",
            units.line,
            listed(units.cells().map(Cell::text))
        ));
    }
    let mut others = (header.row + 1..header.body).filter(|&i| Some(i) != header.row_of_units);
    if let Some(first) = others.next() {
        notes.push(format!(
            "{} between the column names and the data left out, from line {}",
            counted(1 + others.count(), "line"),
            rows[first].line
        ));
    }
    if header.has_row_names {
        notes.push(
            "each row has one cell more than there are column names, so the first is taken for \
             the row's name, as R writes it"
                .into(),
        );
    }
    notes
}
