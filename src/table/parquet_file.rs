//! The rows of a Parquet file.

use super::row::Rows;
use super::{Cell, Row};
use crate::error::error;
use crate::guard::guarded;
use crate::{Error, Result};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::record::{Field, reader::RowIter};

pub struct ParquetRows {
    rows: RowIter<'static>,
    /// For a column of time stamps: whether they count nanoseconds, which the library hands over
    /// as bare integers, and whether they are in UTC.
    times: Vec<Option<[bool; 2]>>,
    count: u64,
}

fn damaged(cause: ParquetError) -> Error {
    error!("the Parquet file cannot be read ({cause}); write it again, with snappy, gzip, zstd, lz4 or no compression")
}

/// The column names and the rows.
pub fn open(source: impl ChunkReader + 'static) -> Result<(Vec<String>, ParquetRows)> {
    guarded(|| {
        let file = SerializedFileReader::new(source).map_err(damaged)?;
        let fields = file.metadata().file_metadata().schema().get_fields();
        let names = fields.iter().map(|field| field.name().to_string()).collect();
        let time = |kind: Option<&LogicalType>| {
            if let Some(LogicalType::Timestamp(time)) = kind {
                Some([time.unit == TimeUnit::NANOS, time.is_adjusted_to_u_t_c])
            } else {
                None
            }
        };
        let times = fields.iter().map(|field| time(field.get_basic_info().logical_type_ref())).collect();
        Ok((names, ParquetRows { rows: RowIter::from_file_into(Box::new(file)), times, count: 0 }))
    })
}

impl Rows for ParquetRows {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        guarded(|| {
            let Some(record) = self.rows.next().transpose().map_err(damaged)? else { return Ok(false) };
            self.count += 1;
            row.restart(self.count);
            for ((_, field), &time) in record.get_column_iter().zip(&self.times) {
                let stamp = |field: &Field| match (field.to_string(), time) {
                    (text, Some([_, false])) => text.replace(" +00:00", ""),
                    (text, _) => text,
                };
                match *field {
                    Field::Null => row.push(Cell::Empty),
                    Field::Bool(b) => row.push(Cell::Boolean(b)),
                    Field::Long(n) if matches!(time, Some([true, _])) => {
                        row.push(Cell::Text(&stamp(&Field::TimestampMicros(n.div_euclid(1000)))))
                    }
                    Field::TimestampMillis(_) | Field::TimestampMicros(_) => row.push(Cell::Text(&stamp(field))),
                    Field::Long(n) => row.push(Cell::Integer(n)),
                    Field::Int(n) => row.push(Cell::Integer(n.into())),
                    Field::Double(n) => row.push(Cell::Number(n)),
                    Field::Float(n) => row.push(n.into()),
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
            Ok(true)
        })
    }
}
