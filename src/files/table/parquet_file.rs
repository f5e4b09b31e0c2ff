//! The rows of a Parquet file.

use super::parquet_column::{Cells, cells, is_plain};
use super::row::RowReader;
use super::{Cell, Row};
use crate::error::error;
use crate::panics::catch_panic;
use crate::{Error, Result};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, reader::RowIter};
use parquet::schema::types::{Type, TypePtr};
use std::fs::File;

enum ParquetInput {
    /// The column with this index among the file's leaves.
    Plain(usize),
    /// The next field of the record. For time stamps: whether they count nanoseconds, which the
    /// library hands over as bare integers, and whether they are in UTC.
    Record(Option<[bool; 2]>),
}

pub struct ParquetRows {
    file: Box<dyn FileReader>,
    origins: Vec<ParquetInput>,
    /// The columns that are not plain, if there are any.
    records: Option<RowIter<'static>>,
    groups: std::ops::Range<usize>,
    /// The plain columns of the row group at hand, and the rows that are left in it.
    plain: Vec<Box<dyn Cells>>,
    left: i64,
    count: u64,
}

fn damaged(cause: ParquetError) -> Error {
    error!(
        "the Parquet file cannot be read ({cause}); write it again, with snappy, gzip, zstd, lz4 or no compression"
    )
}

/// The column names and the rows.
pub fn open(source: File) -> Result<(Vec<String>, ParquetRows)> {
    let open = || {
        SerializedFileReader::new(source.try_clone().map_err(|e| damaged(e.into()))?)
            .map_err(damaged)
    };
    catch_panic(|| {
        let file = open()?;
        let schema = file.metadata().file_metadata().schema_descr();
        let fields = schema.root_schema().get_fields();
        let origin = |(index, field): (usize, &TypePtr)| {
            let leaf = || {
                (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == index)
            };
            match (
                is_plain(field).then(leaf).flatten(),
                field.get_basic_info().logical_type_ref(),
            ) {
                (Some(leaf), _) => ParquetInput::Plain(leaf),
                (None, Some(LogicalType::Timestamp(time))) => ParquetInput::Record(Some([
                    time.unit == TimeUnit::NANOS,
                    time.is_adjusted_to_u_t_c,
                ])),
                (None, _) => ParquetInput::Record(None),
            }
        };
        let (names, origins) = (
            fields
                .iter()
                .map(|field| field.name().to_string())
                .collect(),
            fields.iter().enumerate().map(origin).collect(),
        );
        let others: Vec<_> = fields
            .iter()
            .filter(|field| !is_plain(field))
            .cloned()
            .collect();
        let records = (!others.is_empty()).then(|| {
            let projection = Type::group_type_builder(schema.name())
                .with_fields(others)
                .build()
                .map_err(damaged)?;
            RowIter::from_file_into(Box::new(open()?))
                .project(Some(projection))
                .map_err(damaged)
        });
        let (records, groups) = (records.transpose()?, 0..file.num_row_groups());
        Ok((
            names,
            ParquetRows {
                file: Box::new(file),
                origins,
                records,
                groups,
                plain: Vec::new(),
                left: 0,
                count: 0,
            },
        ))
    })
}

impl ParquetRows {
    fn read(&mut self, row: &mut Row) -> Result<bool, ParquetError> {
        while self.left <= 0 {
            let Some(group) = self.groups.next() else {
                return Ok(false);
            };
            let group = self.file.get_row_group(group)?;
            (self.left, self.plain) = (group.metadata().num_rows(), Vec::new());
            for origin in &self.origins {
                if let ParquetInput::Plain(leaf) = *origin {
                    self.plain.extend(cells(group.get_column_reader(leaf)?));
                }
            }
        }
        (self.left, self.count) = (self.left - 1, self.count + 1);
        row.restart(self.count);
        let record = self.records.as_mut().and_then(Iterator::next).transpose()?;
        let (mut plain, mut fields) = (
            self.plain.iter_mut(),
            record.as_ref().map(|record| record.get_column_iter()),
        );
        let missing = || ParquetError::EOF("a column ends early".into());
        for origin in &self.origins {
            match *origin {
                ParquetInput::Plain(_) => plain.next().ok_or_else(missing)?.push_next(row)?,
                ParquetInput::Record(time) => push(
                    fields
                        .as_mut()
                        .and_then(Iterator::next)
                        .ok_or_else(missing)?
                        .1,
                    time,
                    row,
                ),
            }
        }
        Ok(true)
    }
}

fn push(field: &Field, time: Option<[bool; 2]>, row: &mut Row) {
    let stamp = |field: &Field| match (field.to_string(), time) {
        (text, Some([_, false])) => text.replace(" +00:00", ""),
        (text, _) => text,
    };
    match *field {
        Field::Null => row.push(Cell::Empty),
        Field::Long(n) if matches!(time, Some([true, _])) => {
            let mut text = stamp(&Field::TimestampMicros(n.div_euclid(1000)));
            if let Some(point) = text.find('.').filter(|_| n % 1000 != 0) {
                text.insert_str(
                    (point + 7).min(text.len()),
                    &format!("{:03}", n.rem_euclid(1000)),
                );
            }
            row.push(Cell::Text(&text))
        }
        Field::TimestampMillis(_) | Field::TimestampMicros(_) => {
            row.push(Cell::Text(&stamp(field)))
        }
        Field::Long(n) => row.push(Cell::Integer(n)),
        Field::Int(n) => row.push(Cell::Integer(n.into())),
        Field::Byte(n) => row.push(Cell::Integer(n.into())),
        Field::UByte(n) => row.push(Cell::Integer(n.into())),
        Field::Short(n) => row.push(Cell::Integer(n.into())),
        Field::UShort(n) => row.push(Cell::Integer(n.into())),
        Field::UInt(n) => row.push(Cell::Integer(n.into())),
        Field::ULong(n) if n < 1 << 63 => row.push(Cell::Integer(n.cast_signed())),
        Field::Float16(n) => row.push(Cell::Number(n.into())),
        Field::Str(ref text) => row.push(Cell::Text(text)),
        ref other => row.push(Cell::Text(&other.to_string())),
    }
}

impl RowReader for ParquetRows {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        catch_panic(|| self.read(row).map_err(damaged))
    }
}
