//! The keys that go with any table in a study.

use super::Context;
use crate::Result;
use crate::files::table::{Decimal, MissingCode, Options, Reader};
use crate::quantity::time::DateOrder;
use crate::setting::Structure::{Either, Words};
use crate::setting::{Choice, Entry, Flag, Number, OneOrMore, Section, Text, keys};

keys! {
    pub TABLE_KEYS:
    /// A workbook's sheet
    pub SHEET: String = "sheet", Text;
    /// One character, tab or space
    DELIMITER = "delimiter", Text;
    /// The decimal mark
    DECIMAL = "decimal", Words(&["point", "comma", ".", ","]);
    /// The text's encoding, such as windows-1250
    ENCODING: String = "encoding", Text;
    /// The order in a date such as 10/03/2004
    DATES: DateOrder = "dates", Choice(&DateOrder::NAMED);
    /// Codes for a missing value, such as -200; rows with one are left out and counted. [] says that there is none
    MISSING = "missing", OneOrMore(Either(&[&Number::FINITE, &Text]));
    /// Leave out and count the rows that cannot be read
    SKIP_BAD_ROWS: bool = "skip_bad_rows", Flag, default false;
}

fn parsed<T>(entry: Option<Entry>, parse: fn(&str) -> Result<T>) -> Result<Option<T>> {
    entry
        .map(|entry| parse(entry.text()?).map_err(|e| e.at(entry.place())))
        .transpose()
}

fn missing_code(entry: Entry) -> Result<MissingCode> {
    match entry.as_text() {
        Some(text) => Ok(MissingCode::named(text)),
        None => entry.number().map(MissingCode::Number),
    }
}

impl Context<'_> {
    /// Opens the table that `file` names, with the table settings of `section`.
    pub fn table(&self, file: Entry, section: &Section, wanted: &[&str]) -> Result<Reader> {
        let delimiter = parsed(section.get(&DELIMITER), Options::delimiter_named)?;
        let decimal = parsed(section.get(&DECIMAL), Decimal::named)?;
        let codes = |entry: Entry| entry.items().map(missing_code).collect::<Result<Vec<_>>>();
        let missing = section.get(&MISSING).map(codes).transpose()?;
        let options = Options {
            delimiter: self.tables.delimiter.or(delimiter),
            decimal: self.tables.decimal.or(decimal),
            encoding: self.tables.encoding.clone().or(section.read(&ENCODING)?),
            sheet: self.tables.sheet.clone().or(section.read(&SHEET)?),
            dates: self.tables.dates.or(section.read(&DATES)?),
            missing: self.tables.missing.clone().or(missing),
            skip_bad_rows: section.read(&SKIP_BAD_ROWS)? || self.tables.skip_bad_rows,
        };
        self.files
            .table(file.text()?, &options, wanted)
            .map_err(|e| e.at(file.place()))
    }
}
