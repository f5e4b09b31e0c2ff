//! Writes rows as Parquet, a row group at a time.

use super::{Cell, Kind, Sink};
use crate::error::error;
use crate::{Error, Result};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use std::io::Write;
use std::sync::Arc;

/// A row group is held in memory until it has this many cells.
const CELLS_PER_GROUP: usize = 1 << 20;

enum Values {
    Numbers(Vec<f64>),
    Integers(Vec<i64>),
    Booleans(Vec<bool>),
    Texts(Vec<ByteArray>),
}

/// One column of the row group at hand.
struct ColumnBuffer {
    values: Values,
    /// For every row, 1 if it has a value and 0 if not.
    present: Vec<i16>,
}

pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    columns: Vec<ColumnBuffer>,
    kinds: Vec<Kind>,
    rows_in_group: usize,
}

/// Writes a column's values, and leaves `values` empty.
fn flush<T: DataType>(
    column: &mut SerializedColumnWriter<'_>,
    values: &mut Vec<T::T>,
    present: &[i16],
) -> Result<usize, ParquetError> {
    column
        .typed::<T>()
        .write_batch(&std::mem::take(values), Some(present), None)
}

fn failure(cause: ParquetError) -> Error {
    error!("cannot write the table: {cause}; check the free space")
}

impl<W: Write + Send> ParquetWriter<W> {
    pub fn new(target: W, names: &[String], kinds: &[Kind]) -> Result<Self> {
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        for (i, (name, kind)) in names.iter().zip(kinds).enumerate() {
            let (physical, values) = match kind {
                Kind::Number => (Physical::DOUBLE, Values::Numbers(Vec::new())),
                Kind::Integer => (Physical::INT64, Values::Integers(Vec::new())),
                Kind::Boolean => (Physical::BOOLEAN, Values::Booleans(Vec::new())),
                Kind::Text => (Physical::BYTE_ARRAY, Values::Texts(Vec::new())),
            };
            // Readers of Parquet need names that are present and distinct.
            let name = if name.is_empty() || names[..i].contains(name) {
                format!("{name}_column_{}", i + 1)
            } else {
                name.clone()
            };
            let field = Type::primitive_type_builder(&name, physical)
                .with_repetition(Repetition::OPTIONAL)
                .with_logical_type((*kind == Kind::Text).then_some(LogicalType::String));
            fields.push(Arc::new(field.build().map_err(failure)?));
            columns.push(ColumnBuffer {
                values,
                present: Vec::new(),
            });
        }
        let schema = Type::group_type_builder("schema")
            .with_fields(fields)
            .build()
            .map_err(failure)?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .build();
        Ok(Self {
            file: SerializedFileWriter::new(target, schema.into(), properties.into())
                .map_err(failure)?,
            columns,
            kinds: kinds.to_vec(),
            rows_in_group: 0,
        })
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        let mut group = self.file.next_row_group()?;
        for ColumnBuffer { values, present } in &mut self.columns {
            let Some(mut column) = group.next_column()? else {
                break;
            };
            let present = &std::mem::take(present)[..];
            match values {
                Values::Numbers(values) => flush::<DoubleType>(&mut column, values, present),
                Values::Integers(values) => flush::<Int64Type>(&mut column, values, present),
                Values::Booleans(values) => flush::<BoolType>(&mut column, values, present),
                Values::Texts(values) => flush::<ByteArrayType>(&mut column, values, present),
            }?;
            column.close()?;
        }
        self.rows_in_group = 0;
        group.close().map(drop)
    }
}

impl<W: Write + Send> Sink for ParquetWriter<W> {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        for (ColumnBuffer { values, present }, cell) in self.columns.iter_mut().zip(cells) {
            present.push((cell != Cell::Empty).into());
            match (values, cell) {
                (_, Cell::Empty) => {}
                (Values::Numbers(values), Cell::Number(n)) => values.push(n),
                (Values::Numbers(values), Cell::Integer(n)) => values.push(n as f64),
                (Values::Integers(values), Cell::Integer(n)) => values.push(n),
                (Values::Booleans(values), Cell::Boolean(b)) => values.push(b),
                (Values::Texts(values), cell) => values.push(cell.text().as_ref().into()),
                _ => return Err(error!("the table changed while it was read; run again")),
            }
        }
        self.rows_in_group += 1;
        if self.rows_in_group * self.columns.len() >= CELLS_PER_GROUP {
            self.write_group().map_err(failure)?;
        }
        Ok(())
    }

    fn kind(&self, column: usize) -> Option<Kind> {
        self.kinds.get(column).copied()
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if self.rows_in_group > 0 {
            self.write_group().map_err(failure)?;
        }
        self.file
            .into_inner()
            .map_err(failure)?
            .flush()
            .map_err(|e| failure(e.into()))
    }
}
