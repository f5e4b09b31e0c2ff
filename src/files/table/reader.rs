//! Reads a table of any format row by row, and its cells as numbers.

use super::delimited::{Delimited, peek};
use super::number::{Convention, Evidence, Unreadable, is_numeric};
use super::row::RowReader;
use super::{Cell, MOST_COLUMNS, Memory, Options, Row, header, parquet_file, workbook};
use crate::error::{bail, counted, error, excerpt, listed};
use crate::quantity::rounding::number;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

/// The rows, or cells if those run out first, that settle the header and the decimal marks.
const SAMPLED_ROWS: usize = 5000;
const SAMPLED_CELLS: usize = 200_000;
/// The most numbers that are held in memory from one table.
const MOST_VALUES: usize = 200_000_000;
/// Workbooks are unpacked in memory.
const LARGEST_WORKBOOK: u64 = 256 << 20;

/// The bytes of a table.
pub enum TableSource {
    File(File),
    Embedded(&'static [u8]),
    Memory(Arc<Memory>),
}

impl TableSource {
    fn stream(&self) -> Result<Box<dyn Read>> {
        Ok(match self {
            Self::File(file) => Box::new(Independent {
                file: rewound(file)?,
                position: 0,
            }),
            Self::Embedded(bytes) => Box::new(*bytes),
            Self::Memory(_) => Box::new(io::empty()),
        })
    }
}

/// Keeps a position of its own. Clones of a file share one, and a table may be read twice at once.
struct Independent {
    file: File,
    position: u64,
}

impl Read for Independent {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(io::SeekFrom::Start(self.position))?;
        self.file
            .read(buffer)
            .inspect(|&count| self.position += count as u64)
    }
}

fn rewound(file: &File) -> Result<File> {
    file.try_clone()
        .and_then(|mut file| file.rewind().map(|()| file))
        .map_err(|e| error!("cannot read it: {e}"))
}

enum Format {
    Text(Box<Delimited>),
    Other(Box<dyn RowReader>),
}

/// Columns read whole.
#[derive(Debug, Default)]
pub struct Columns {
    pub numbers: Vec<Vec<f64>>,
    /// The label column, if one was asked for.
    pub labels: Vec<String>,
    /// The line that each row came from.
    pub lines: Vec<u64>,
}

/// The bad rows that were left out.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SkippedRows {
    pub count: usize,
    /// The line of the first, and what is wrong with it.
    first: Option<(u64, String)>,
}

impl SkippedRows {
    pub fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.first = self.first.take().into_iter().chain(other.first).min();
    }
}

pub struct Reader {
    name: String,
    names: Vec<String>,
    units: Vec<String>,
    format: Format,
    sampled: VecDeque<Row>,
    conventions: Vec<Convention>,
    /// In Parquet and in memory, a row without values is still a row.
    keeps_blank_rows: bool,
    skip_bad_rows: bool,
    pub skipped: SkippedRows,
    comments: usize,
    /// The line of the last row read, if that looks like a total.
    summary_line: Option<u64>,
    notes: Vec<String>,
}

impl Reader {
    /// Detects the format from the content. `wanted` names help to find the header.
    pub fn open(
        source: &TableSource,
        name: &str,
        options: &Options,
        wanted: &[&str],
    ) -> Result<Self> {
        Self::detect(source, name, options, wanted).map_err(|e| e.at(name))
    }

    fn detect(
        source: &TableSource,
        name: &str,
        options: &Options,
        wanted: &[&str],
    ) -> Result<Self> {
        let (mut magic, mut stream) = peek(source.stream()?, 4)?;
        let is_packed = magic.starts_with(b"\x1f\x8b");
        if is_packed {
            (magic, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)), 4)?;
        }
        let (mut names, mut notes) = (None, Vec::new());
        let format = match (&magic[..], source) {
            (_, TableSource::Memory(memory)) => {
                names = Some(memory.names.clone());
                Format::Other(Box::new((memory.clone(), 0)))
            }
            (b"PAR1", TableSource::File(file)) if !is_packed => {
                let (columns, rows) = parquet_file::open(rewound(file)?)?;
                names = Some(columns);
                Format::Other(Box::new(rows))
            }
            (b"PAR1", _) => bail!("Parquet cannot be read from inside gzip; unpack it first"),
            (b"PK\x03\x04" | b"\xd0\xcf\x11\xe0", _) => {
                let (bytes, _) = peek(stream, LARGEST_WORKBOOK)?;
                if bytes.len() as u64 == LARGEST_WORKBOOK {
                    bail!(
                        "the workbook is larger than the limit of 256 MiB; save it as CSV or Parquet"
                    );
                }
                Format::Other(Box::new(workbook::read(
                    &bytes,
                    options.sheet.as_deref(),
                    &mut notes,
                )?))
            }
            _ => Format::Text(Box::new(Delimited::open(stream, options, wanted)?)),
        };
        let mut reader = Self {
            name: name.into(),
            names: Vec::new(),
            units: Vec::new(),
            format,
            sampled: VecDeque::new(),
            conventions: Vec::new(),
            keeps_blank_rows: names.is_some(),
            skip_bad_rows: options.skip_bad_rows,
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

    /// Whether rows are numbered from 1 with no header among them, as in Parquet.
    pub fn counts_rows(&self) -> bool {
        self.keeps_blank_rows
    }

    pub(super) fn delimiter(&self) -> Option<u8> {
        if let Format::Text(text) = &self.format {
            Some(text.delimiter)
        } else {
            None
        }
    }

    fn next_raw(&mut self, row: &mut Row) -> Result<bool> {
        match &mut self.format {
            Format::Text(text) => text.next(row),
            Format::Other(rows) => rows.next(row),
        }
        .map_err(|e| e.at(&self.name))
    }

    fn sample(&mut self) -> Result<()> {
        let (mut row, mut cells) = (Row::default(), 0);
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
        let (mut file, mut columns) = (
            Evidence::default(),
            vec![Evidence::default(); self.names.len()],
        );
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

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The column with this name, give or take case, spacing and a unit.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        match header::matching(&self.names, name)[..] {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            ref several => Err(error!(
                "the columns {} could each be `{name}`; rename all but one",
                listed(several.iter().map(|&i| &self.names[i]))
            )
            .at(&self.name)),
        }
    }

    /// The columns with these names. Two different names never share one column.
    pub fn require(&self, names: &[&str]) -> Result<Vec<usize>> {
        let mut columns: Vec<usize> = Vec::new();
        for name in names {
            let Some(column) = self.find(name)? else {
                let headless = self.names.iter().all(|name| is_numeric(Cell::Text(name)));
                let remedy = if headless {
                    "add a first row of column names"
                } else {
                    "rename the column, or correct the name that is asked for"
                };
                return Err(error!(
                    "there is no column `{name}`; the columns are {} ({remedy})",
                    listed(&self.names)
                )
                .at(&self.name));
            };
            if let Some(other) = columns
                .iter()
                .position(|&c| c == column)
                .filter(|&other| names[other] != *name)
            {
                return Err(error!(
                    "`{}` and `{name}` both match the column `{}`; add the one that is missing",
                    names[other], self.names[column]
                )
                .at(&self.name));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    /// Fills `row` with the next row of data; false at the end.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        while self.sampled.next(row)? || self.next_raw(row)? {
            // `#N/A` and `#12` start rows of data; a comment has no number in any other cell.
            let is_data = || {
                row.len() == self.names.len()
                    && !row.get(0).text().starts_with("# ")
                    && row.cells().any(is_numeric)
            };
            if self.delimiter().is_some() && row.is_comment() && !is_data() {
                self.comments += 1;
            } else if self.keeps_blank_rows
                || row.filled_width() > 0
                || (self.names.len(), row.len()) == (1, 1)
            {
                let sums_up = matches!(row.get(0), Cell::Text(text) if ["total", "totals", "sum", "mean", "average"].iter().any(|word| word.eq_ignore_ascii_case(text)));
                self.summary_line = sums_up.then_some(row.line);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The file and line of a row, as messages name them.
    pub fn place(&self, line: u64) -> String {
        format!(
            "{}, {} {line}",
            self.name,
            if self.delimiter().is_some() {
                "line"
            } else {
                "row"
            }
        )
    }

    /// An error about one cell.
    pub fn fault(&self, row: &Row, column: usize, cause: impl Into<String>) -> Error {
        Error::new(cause).at(format!(
            "{}, column `{}`",
            self.place(row.line),
            excerpt(&self.names[column])
        ))
    }

    /// Refuses a row whose cells may stand under the wrong names.
    pub fn check_width(&self, row: &Row) -> Result<()> {
        let Some(delimiter) = self.delimiter() else {
            return Ok(());
        };
        if row.filled_width() > self.names.len() || row.len() < self.names.len() {
            let hint = if delimiter == b',' && row.len() > self.names.len() {
                "quote the cells that hold a comma"
            } else {
                "give it one cell for each column"
            };
            return Err(error!(
                "the row has {} under {}; {hint}",
                counted(row.len(), "cell"),
                counted(self.names.len(), "column name")
            )
            .at(self.place(row.line)));
        }
        Ok(())
    }

    /// A cell as a number; `None` when it is empty or marked as missing.
    pub fn optional_number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        let cell = row.get(column);
        let read = match cell {
            Cell::Number(n) if n.is_finite() => Ok(n),
            Cell::Integer(n) => Ok(n as f64),
            Cell::Text(text) => self.conventions[column].parse(text),
            _ => Err(Unreadable::NotANumber),
        };
        let cause = match read {
            Ok(value) => return Ok(Some(value)),
            Err(_) if cell.is_missing() => return Ok(None),
            Err(Unreadable::NotANumber) => "is not a number".into(),
            Err(Unreadable::Ambiguous([a, b])) => {
                format!(
                    "is ambiguous: it may be {} or {}; the setting `decimal` (--decimal point, or comma) settles it",
                    number(a),
                    number(b)
                )
            }
        };
        Err(self.fault(
            row,
            column,
            format!("\"{}\" {cause}", excerpt(&cell.text())),
        ))
    }

    #[inline]
    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        match row.get(column) {
            Cell::Number(n) if n.is_finite() => Ok(n),
            Cell::Text(text) if let Ok(n) = self.conventions[column].parse(text) => Ok(n),
            _ => self.unusual_number(row, column),
        }
    }

    fn unusual_number(&self, row: &Row, column: usize) -> Result<f64> {
        self.optional_number(row, column)?.ok_or_else(|| match row.get(column) {
            Cell::Empty => self.fault(
                row,
                column,
                if self.delimiter().is_none() && !self.keeps_blank_rows {
                    "the cell is empty, or a formula that was never calculated, and a number is needed"
                } else {
                    "the cell is empty, and a number is needed"
                },
            ),
            cell => {
                self.fault(row, column, format!("\"{}\" marks a missing value, and a number is needed", cell.text()))
            }
        })
    }

    /// A cell as a label, which must be present.
    pub fn label(&self, row: &Row, column: usize) -> Result<String> {
        match row.get(column) {
            cell if cell == Cell::Empty
                || cell.is_missing()
                    && cell.text().to_lowercase().starts_with(['n', '#', '<'])
                    && !cell.text().eq_ignore_ascii_case("none") =>
            {
                Err(self.fault(
                    row,
                    column,
                    "the cell is empty or marked as missing, and a label is needed",
                ))
            }
            cell => Ok(cell.text().into()),
        }
    }

    /// A column's unit, from its name or from the row of units.
    pub fn unit(&self, column: usize) -> Option<&str> {
        let name = &self.names[column];
        let stated = self
            .units
            .get(column)
            .map_or(&name[header::without_unit(name).len()..], String::as_str);
        Some(stated.trim_matches(|c| " /()[]".contains(c)))
            .filter(|unit| !unit.is_empty() && !name.starts_with("u("))
    }

    /// Counts a row that cannot be read, or refuses the table. Ambiguity is never skipped: it
    /// would drop good rows by their magnitude.
    pub fn reject(&mut self, row: &Row, columns: &[usize], fault: Error) -> Result<()> {
        let is_ambiguous = |&c: &usize| matches!(row.get(c), Cell::Text(text) if matches!(self.conventions[c].parse(text), Err(Unreadable::Ambiguous(_))));
        if let Some(&column) = columns.iter().find(|c| is_ambiguous(c)) {
            self.number(row, column)?;
        }
        if !self.skip_bad_rows {
            return Err(fault.advising("--skip-bad-rows leaves such rows out and counts them"));
        }
        self.skipped.count += 1;
        self.skipped
            .first
            .get_or_insert_with(|| (row.line, fault.to_string()));
        Ok(())
    }

    /// Reads the rest of the table: some columns as numbers, and perhaps one as labels.
    pub fn read(&mut self, columns: &[usize], label: Option<usize>) -> Result<Columns> {
        let mut read = Columns {
            numbers: vec![Vec::new(); columns.len()],
            ..Columns::default()
        };
        let (mut row, mut values) = (Row::default(), Vec::new());
        while self.next(&mut row)? {
            values.clear();
            let outcome = self.check_width(&row).and_then(|()| {
                columns.iter().try_for_each(|&column| {
                    self.number(&row, column).map(|value| values.push(value))
                })?;
                label
                    .filter(|&column| row.get(column) == Cell::Empty)
                    .map_or(Ok(()), |column| {
                        Err(self.fault(&row, column, "the cell is empty, and a label is needed"))
                    })
            });
            if let Err(fault) = outcome {
                self.reject(&row, columns, fault)?;
                continue;
            }
            read.numbers
                .iter_mut()
                .zip(&values)
                .for_each(|(column, &value)| column.push(value));
            read.labels.extend(label.map(|column| {
                self.number(&row, column)
                    .map_or_else(|_| row.get(column).text().into(), |n| n.to_string())
            }));
            read.lines.push(row.line);
            if read.lines.len() * (columns.len() + 1) > MOST_VALUES {
                return Err(error!("the table holds more than {MOST_VALUES} values, the most that are kept in memory; use a sample of its rows").at(&self.name));
            }
        }
        self.refuse_if_empty(read.lines.len()).map(|()| read)
    }

    pub fn refuse_if_empty(&self, rows: usize) -> Result<()> {
        let reason = self
            .skipped
            .first
            .as_ref()
            .map_or("add rows below the column names".into(), |(_, first)| {
                format!("all were left out, the first at {first}")
            });
        if rows == 0 {
            Err(error!("the table has no rows of data; {reason}").at(&self.name))
        } else {
            Ok(())
        }
    }

    /// What was left out or assumed so far, each as a warning.
    pub fn warnings(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        if matches!(&self.format, Format::Text(text) if text.guessed_code_page) {
            notes.push(
                "the text is not UTF-8 and is read as Windows-1252; the setting `encoding` names another code page"
                    .into(),
            );
        }
        notes.extend(self.summary_line.map(|line| {
            format!(
                "the last row, on line {line}, looks like a total or mean but is read as data; remove it if it is one"
            )
        }));
        if self.comments > 0 {
            notes.push(format!(
                "{} among the data left out",
                counted(self.comments, "comment line")
            ));
        }
        if let Some((_, first)) = &self.skipped.first {
            notes.push(format!(
                "{} left out, the first at {first}",
                counted(self.skipped.count, "bad row")
            ));
        }
        notes
            .into_iter()
            .map(|note| format!("{}: {note}", self.name))
            .collect()
    }
}
