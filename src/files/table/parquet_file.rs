//! The rows of a Parquet file.

use super::parquet_column::{Decoded, DecodedRows, Values, is_plain};
use super::typed::{Span, Spans};
use super::{Cell, Row};
use crate::error::error;
use crate::panics::catch_panic;
use crate::{Error, Result};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::column::reader::ColumnReader;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, reader::RowIter};
use parquet::schema::types::{SchemaDescriptor, Type};
use std::fs::File;

/// A batch has about this many cells, which fit a core's own cache.
const BATCH_CELLS: usize = 32_768;
/// With fewer, most of the time would go into turning from column to column.
const FEWEST_BATCH_ROWS: usize = 64;

/// Where a column's cells come from.
enum ColumnSource {
    /// The column with this index among the file's leaves.
    Plain(usize),
    /// The next field of the record.
    Record(Option<Timestamp>),
}

#[derive(Clone, Copy)]
struct Timestamp {
    /// The library hands these over as bare integers.
    in_nanoseconds: bool,
    in_utc: bool,
}

pub struct ParquetRows {
    file: Box<dyn FileReader>,
    sources: Vec<ColumnSource>,
    /// The columns that are not plain, if there are any.
    records: Option<RowIter<'static>>,
    /// The row groups that are yet to be read.
    groups: std::ops::Range<usize>,
    /// The plain columns of the row group at hand.
    plain: Vec<ColumnReader>,
    rows_left_in_group: i64,
    rows_read: u64,
}

fn damaged(cause: ParquetError) -> Error {
    error!(
        "the Parquet file cannot be read ({cause}); write it again, with snappy, gzip, zstd, lz4, brotli or no compression"
    )
}

/// The column names and the rows.
pub fn open(source: File) -> Result<(Vec<String>, ParquetRows)> {
    catch_panic(|| {
        let file = file_reader(&source).map_err(damaged)?;
        let schema = file.metadata().file_metadata().schema_descr();
        let fields = schema.root_schema().get_fields();
        let names = fields
            .iter()
            .map(|field| field.name().to_string())
            .collect();
        let rows = ParquetRows {
            sources: (0..fields.len())
                .map(|index| column_source(schema, index))
                .collect(),
            records: records(&source, schema).map_err(damaged)?,
            groups: 0..file.num_row_groups(),
            file: Box::new(file),
            plain: Vec::new(),
            rows_left_in_group: 0,
            rows_read: 0,
        };
        Ok((names, rows))
    })
}

fn file_reader(source: &File) -> Result<SerializedFileReader<File>, ParquetError> {
    SerializedFileReader::new(source.try_clone()?)
}

fn column_source(schema: &SchemaDescriptor, index: usize) -> ColumnSource {
    let field = &schema.root_schema().get_fields()[index];
    // Each column before it has a leaf or more.
    let mut leaves = index..schema.num_columns();
    if is_plain(field)
        && let Some(leaf) = leaves.find(|&leaf| schema.get_column_root_idx(leaf) == index)
    {
        return ColumnSource::Plain(leaf);
    }
    ColumnSource::Record(match field.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(time)) => Some(Timestamp {
            in_nanoseconds: time.unit == TimeUnit::NANOS,
            in_utc: time.is_adjusted_to_u_t_c,
        }),
        _ => None,
    })
}

/// A second reader of the file, for the columns that are not plain.
fn records(
    source: &File,
    schema: &SchemaDescriptor,
) -> Result<Option<RowIter<'static>>, ParquetError> {
    let fields = schema.root_schema().get_fields();
    let others: Vec<_> = fields
        .iter()
        .filter(|field| !is_plain(field))
        .cloned()
        .collect();
    if others.is_empty() {
        return Ok(None);
    }
    let projection = Type::group_type_builder(schema.name())
        .with_fields(others)
        .build()?;
    RowIter::from_file_into(Box::new(file_reader(source)?))
        .project(Some(projection))
        .map(Some)
}

impl ParquetRows {
    fn start_group(&mut self, index: usize) -> Result<(), ParquetError> {
        let group = self.file.get_row_group(index)?;
        self.rows_left_in_group = group.metadata().num_rows();
        self.plain.clear();
        for source in &self.sources {
            if let ColumnSource::Plain(leaf) = *source {
                self.plain.push(group.get_column_reader(leaf)?);
            }
        }
        Ok(())
    }

    /// The next `count` cells of each column that is not plain.
    fn read_records(&mut self, count: usize) -> Result<Vec<Row>, ParquetError> {
        let Some(records) = &mut self.records else {
            return Ok(Vec::new());
        };
        let time_of = |source: &ColumnSource| match *source {
            ColumnSource::Plain(_) => None,
            ColumnSource::Record(time) => Some(time),
        };
        let times: Vec<_> = self.sources.iter().filter_map(time_of).collect();
        let mut columns = vec![Row::default(); times.len()];
        for _ in 0..count {
            let record = records.next().ok_or_else(ends_early)??;
            let mut fields = record.get_column_iter();
            for (cells, &time) in columns.iter_mut().zip(&times) {
                let (_, field) = fields.next().ok_or_else(ends_early)?;
                push(field, time, cells);
            }
        }
        Ok(columns)
    }

    fn read(&mut self) -> Result<Option<DecodedRows>, ParquetError> {
        while self.rows_left_in_group <= 0 {
            let Some(index) = self.groups.next() else {
                return Ok(None);
            };
            self.start_group(index)?;
        }
        let most = (BATCH_CELLS / self.sources.len().max(1)).max(FEWEST_BATCH_ROWS);
        let count = self.rows_left_in_group.min(most as i64) as usize;
        let mut others = self.read_records(count)?.into_iter();
        let mut plain = self.plain.iter_mut();
        let column = |source: &ColumnSource| match source {
            ColumnSource::Plain(_) => Decoded::read(plain.next().ok_or_else(ends_early)?, count),
            ColumnSource::Record(_) => {
                Ok(Values::Cells(others.next().ok_or_else(ends_early)?).into())
            }
        };
        let batch = DecodedRows {
            columns: self.sources.iter().map(column).collect::<Result<_, _>>()?,
            count,
            rows_before: self.rows_read,
        };
        self.rows_left_in_group -= count as i64;
        self.rows_read += count as u64;
        Ok(Some(batch))
    }

    /// None at the end.
    pub fn next_batch(&mut self) -> Result<Option<DecodedRows>> {
        catch_panic(|| self.read().map_err(damaged))
    }
}

fn ends_early() -> ParquetError {
    ParquetError::EOF("a column ends early".into())
}

/// The library gives every time stamp the offset of UTC, which a local time does not have.
fn timestamp_text(field: &Field, time: Option<Timestamp>) -> String {
    let text = field.to_string();
    if time.is_some_and(|time| !time.in_utc) {
        text.replace(" +00:00", "")
    } else {
        text
    }
}

/// The library prints microseconds, to which the last three digits are added.
fn nanoseconds_text(nanoseconds: i64, time: Option<Timestamp>) -> String {
    let microseconds = Field::TimestampMicros(nanoseconds.div_euclid(1000));
    let rest = nanoseconds.rem_euclid(1000);
    let mut text = timestamp_text(&microseconds, time);
    if rest != 0
        && let Some(point) = text.find('.')
    {
        let end = (point + ".000000".len()).min(text.len());
        text.insert_str(end, &format!("{rest:03}"));
    }
    text
}

/// As a number, since text would be read with the user's decimal mark. A whole number keeps every
/// digit, as an identifier must.
fn push_decimal(text: &str, row: &mut Row) {
    let text = text.trim_end_matches('.');
    let fraction = text.parse().ok().filter(|_| text.contains('.'));
    let number = text
        .parse()
        .ok()
        .map(Cell::Integer)
        .or(fraction.map(Cell::Number));
    row.push(number.unwrap_or(Cell::Text(text)));
}

fn push(field: &Field, time: Option<Timestamp>, row: &mut Row) {
    match *field {
        Field::Null => row.push(Cell::Empty),
        Field::Long(n) if time.is_some_and(|time| time.in_nanoseconds) => {
            row.push(Cell::Text(&nanoseconds_text(n, time)))
        }
        Field::TimestampMillis(_) | Field::TimestampMicros(_) => {
            row.push(Cell::Text(&timestamp_text(field, time)))
        }
        Field::Long(n) => row.push(Cell::Integer(n)),
        Field::Int(n) => row.push(Cell::Integer(n.into())),
        Field::Byte(n) => row.push(Cell::Integer(n.into())),
        Field::UByte(n) => row.push(Cell::Integer(n.into())),
        Field::Short(n) => row.push(Cell::Integer(n.into())),
        Field::UShort(n) => row.push(Cell::Integer(n.into())),
        Field::UInt(n) => row.push(Cell::Integer(n.into())),
        Field::ULong(n) if let Ok(n) = i64::try_from(n) => row.push(Cell::Integer(n)),
        Field::Float16(n) => row.push(Cell::Number(n.into())),
        Field::Decimal(_) => push_decimal(&field.to_string(), row),
        Field::Str(ref text) => row.push(Cell::Text(text)),
        ref other => row.push(Cell::Text(&other.to_string())),
    }
}

impl Spans for ParquetRows {
    fn next_span(&mut self) -> Result<Option<Span>> {
        Ok(self.next_batch()?.map(DecodedRows::span))
    }
}
