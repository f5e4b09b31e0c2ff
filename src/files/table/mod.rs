//! Tables as people save them: delimited text, workbooks and Parquet, behind one row reader.

mod carry;
mod date;
mod delimited;
mod digits;
mod encoding;
mod extremes;
mod header;
mod instrument;
mod memory;
mod missing;
mod naming;
mod number;
mod parquet_column;
mod parquet_file;
mod parquet_folder;
mod parquet_writer;
mod patterns;
mod percent;
mod reader;
mod row;
mod source;
mod summary;
mod text;
mod time;
mod typed;
mod workbook;
mod write;

pub use carry::{Kind, distinct_from};
pub use date::{is_date, is_time_of_day};
pub use encoding::decode;
pub use extremes::{is_well_known_code, well_known_codes};
pub use header::without_unit;
pub use memory::{Collector, Column, Memory};
pub use missing::MissingCode;
pub use naming::{REFERENCE_MARKS, is_unnamed};
pub use number::Decimal;
pub use parquet_folder::parts as parquet_parts;
pub use parquet_writer::ParquetWriter;
pub use patterns::{chosen_by, is_pattern};
pub use reader::{
    InputCells, InputKind, InputKinds, MOST_CATEGORIES, Portion, Reader, Screening, SkippedRows,
};
pub use row::{Cell, Row};
pub use source::{READS_BESIDE_OTHERS, TableSource, from_start};
pub use time::{TimeReader, TimeSetting};
pub use write::{CsvWriter, Sink};

use crate::quantity::time::DateOrder;

/// What a table's own content may leave unsettled. Everything is detected when not given.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    /// A label from the WHATWG Encoding Standard, such as `windows-1250`.
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    pub dates: Option<DateOrder>,
    /// A row with one of these where a number is needed is left out and counted. An empty list says
    /// that the table has no code, not even a well-known one.
    pub missing: Option<Vec<MissingCode>>,
    /// Leave out and count the rows that cannot be read, instead of refusing the table.
    pub skip_bad_rows: bool,
}

impl Options {
    /// The settings as a result records them.
    pub fn describe(&self) -> serde_json::Value {
        serde_json::json!({
            "delimiter": self.delimiter.map(char::from),
            "decimal": self.decimal.map(Decimal::symbol),
            "encoding": self.encoding,
            "sheet": self.sheet,
            "dates": self.dates,
            "missing": self.missing,
            "skip_bad_rows": self.skip_bad_rows,
        })
    }

    /// The byte behind a delimiter as users name it.
    pub fn delimiter_named(name: &str) -> crate::Result<u8> {
        match name {
            "tab" | "\\t" => Ok(b'\t'),
            "space" => Ok(b' '),
            _ if name.len() == 1 && !"\"\r\n".contains(name) => Ok(name.as_bytes()[0]),
            _ => crate::error::bail!("the delimiter must be one ASCII character, `tab` or `space`"),
        }
    }
}

/// The most columns that a table may have.
const MOST_COLUMNS: usize = 20_000;

#[cfg(test)]
mod tests;
