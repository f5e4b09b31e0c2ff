//! Reads a Parquet column of plain values in batches, which is ten times faster than by records.

use super::{Cell, Row};
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::Type;

/// In rows.
const BATCH: usize = 1024;

/// Whether the stored values are the values, unlike those of dates, decimals or lists.
pub fn is_plain(field: &Type) -> bool {
    let about = field.get_basic_info();
    let is_flat = field.is_primitive() && about.repetition() != Repetition::REPEATED;
    is_flat
        && match (field.get_physical_type(), about.converted_type()) {
            (Physical::BYTE_ARRAY, converted) => converted == ConvertedType::UTF8,
            (Physical::INT96 | Physical::FIXED_LEN_BYTE_ARRAY, _) => false,
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => false,
            (_, converted) => {
                matches!(about.logical_type_ref(), Some(LogicalType::Integer { .. }))
                    || about.logical_type_ref().is_none() && converted == ConvertedType::NONE
            }
        }
}

pub trait Cells {
    /// Appends the column's next cell.
    fn push_next(&mut self, row: &mut Row) -> Result<()>;
}

trait Stored {
    fn push_to(&self, row: &mut Row);
}

macro_rules! stored {
    ($($kind:ty => $cell:expr),*) => {$(impl Stored for $kind {
        fn push_to(&self, row: &mut Row) {
            row.push($cell((*self).into()));
        }
    })*};
}
stored!(bool => Cell::Boolean, i32 => Cell::Integer, i64 => Cell::Integer, f64 => Cell::Number);

impl Stored for f32 {
    fn push_to(&self, row: &mut Row) {
        row.push((*self).into());
    }
}

impl Stored for ByteArray {
    fn push_to(&self, row: &mut Row) {
        row.push(Cell::Text(&super::encoding::lenient(self.data())));
    }
}

struct Batches<T: DataType> {
    reader: ColumnReaderImpl<T>,
    values: Vec<T::T>,
    /// 0 for a row without a value; empty if the column requires one.
    levels: Vec<i16>,
    /// The rows of the batch that are yet to be read.
    rows: std::ops::Range<usize>,
    /// How many of the values were read.
    used: usize,
}

impl<T: DataType<T: Stored>> Cells for Batches<T> {
    fn push_next(&mut self, row: &mut Row) -> Result<()> {
        if self.rows.is_empty() {
            self.values.clear();
            self.levels.clear();
            let levels = Some(&mut self.levels);
            let (rows, ..) = self
                .reader
                .read_records(BATCH, levels, None, &mut self.values)?;
            self.rows = 0..rows;
            self.used = 0;
        }
        let short = || ParquetError::EOF("a column has too few values".into());
        if self.levels.get(self.rows.next().ok_or_else(short)?) == Some(&0) {
            row.push(Cell::Empty);
        } else {
            self.values.get(self.used).ok_or_else(short)?.push_to(row);
            self.used += 1;
        }
        Ok(())
    }
}

/// None for the types that are never plain.
pub fn cells(reader: ColumnReader) -> Option<Box<dyn Cells>> {
    fn boxed<T: DataType<T: Stored>>(reader: ColumnReaderImpl<T>) -> Option<Box<dyn Cells>> {
        Some(Box::new(Batches {
            reader,
            values: Vec::new(),
            levels: Vec::new(),
            rows: 0..0,
            used: 0,
        }))
    }
    match reader {
        ColumnReader::BoolColumnReader(reader) => boxed(reader),
        ColumnReader::Int32ColumnReader(reader) => boxed(reader),
        ColumnReader::Int64ColumnReader(reader) => boxed(reader),
        ColumnReader::FloatColumnReader(reader) => boxed(reader),
        ColumnReader::DoubleColumnReader(reader) => boxed(reader),
        ColumnReader::ByteArrayColumnReader(reader) => boxed(reader),
        _ => None,
    }
}
