//! Reads a Parquet column of plain values in batches, which is ten times faster than by records.

use super::typed::{Grid, Span};
use super::{Cell, Row};
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::Type;
use std::sync::Arc;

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

/// One for each row.
pub enum Values {
    Booleans(Vec<bool>),
    Shorts(Vec<i32>),
    Integers(Vec<i64>),
    Singles(Vec<f32>),
    Numbers(Vec<f64>),
    Texts(Vec<ByteArray>),
    /// Those of a column that is not plain.
    Cells(Row),
    /// One cell, which serves every row.
    Constant(Row),
}

/// A column's cells in a batch of rows.
pub struct Decoded {
    values: Values,
    /// 0 for a row without a value; empty if every row has one.
    levels: Vec<i16>,
}

impl From<Values> for Decoded {
    fn from(values: Values) -> Self {
        let levels = Vec::new();
        Self { values, levels }
    }
}

impl Decoded {
    /// The next `rows` cells of a plain column.
    pub fn read(reader: &mut ColumnReader, rows: usize) -> Result<Self> {
        match reader {
            ColumnReader::BoolColumnReader(reader) => Self::of(reader, rows, Values::Booleans),
            ColumnReader::Int32ColumnReader(reader) => Self::of(reader, rows, Values::Shorts),
            ColumnReader::Int64ColumnReader(reader) => Self::of(reader, rows, Values::Integers),
            ColumnReader::FloatColumnReader(reader) => Self::of(reader, rows, Values::Singles),
            ColumnReader::DoubleColumnReader(reader) => Self::of(reader, rows, Values::Numbers),
            ColumnReader::ByteArrayColumnReader(reader) => Self::of(reader, rows, Values::Texts),
            _ => Err(ParquetError::General("a column changes its type".into())),
        }
    }

    fn of<T: DataType>(
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
        kind: fn(Vec<T::T>) -> Values,
    ) -> Result<Self> {
        let mut values = Vec::with_capacity(rows);
        let mut levels = Vec::with_capacity(rows);
        reader.read_records(rows, Some(&mut levels), None, &mut values)?;
        if values.len() == rows {
            return Ok(kind(values).into());
        }
        let mut present = values.into_iter();
        let value = |&level: &i16| match level {
            0 => Some(T::T::default()),
            _ => present.next(),
        };
        let values: Vec<_> = levels.iter().map_while(value).collect();
        if values.len() != rows {
            return Err(ParquetError::EOF("a column has too few values".into()));
        }
        let values = kind(values);
        Ok(Self { values, levels })
    }

    #[inline(always)]
    fn push_to(&self, row: &mut Row, index: usize) {
        match &self.values {
            _ if self.levels.get(index) == Some(&0) => row.push(Cell::Empty),
            Values::Numbers(values) => row.push(Cell::Number(values[index])),
            Values::Booleans(values) => row.push(Cell::Boolean(values[index])),
            Values::Shorts(values) => row.push(Cell::Integer(values[index].into())),
            Values::Integers(values) => row.push(Cell::Integer(values[index])),
            Values::Singles(values) => row.push(values[index].into()),
            Values::Texts(values) => {
                row.push(Cell::Text(&super::encoding::lenient(values[index].data())))
            }
            Values::Cells(cells) => row.push(cells.get(index)),
            Values::Constant(cell) => row.push(cell.get(0)),
        }
    }
}

/// A batch of rows, column by column.
pub struct DecodedRows {
    pub columns: Vec<Decoded>,
    pub count: usize,
    /// The number of the table's rows before these.
    pub rows_before: u64,
}

impl DecodedRows {
    pub fn span(self) -> Span {
        Span {
            rows: 0..self.count,
            grid: Arc::new(self),
        }
    }
}

impl Grid for DecodedRows {
    fn fill(&self, index: usize, row: &mut Row) {
        row.restart(self.rows_before + index as u64 + 1);
        for column in &self.columns {
            column.push_to(row, index);
        }
    }
}
