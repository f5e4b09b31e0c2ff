//! Named columns in memory, on their way into a job or out of one.

use crate::error::{bail, error, suggestion};
use crate::files::table::{Column, Memory};
use crate::{Error, Result, Table};
use std::collections::HashMap;

/// Named columns in memory. They become a [`Table`] for a job, and are how rows come back from one.
///
/// ```
/// use mlgum::{Columns, Table};
///
/// let columns = Columns::new()
///     .with("crop", [0.9, 0.3])
///     .with("forest", [0.1, 0.7])
///     .with("truth", ["crop", "forest"]);
/// assert_eq!(columns.numbers("forest")?, [0.1, 0.7]);
/// assert_eq!(columns.texts("truth")?, [Some("crop"), Some("forest")]);
/// let table = Table::try_from(columns)?;
/// # Ok::<(), mlgum::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Columns(pub(crate) Memory);

impl Columns {
    /// No columns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of numbers, texts or Booleans.
    pub fn with(mut self, name: &str, values: impl Into<Column>) -> Self {
        self.0.names.push(name.into());
        self.0.columns.push(values.into());
        self
    }

    /// Gives the column that was added last a unit, as a row of units under a header does.
    pub fn in_unit(mut self, unit: &str) -> Self {
        if !unit.is_empty() {
            self.0
                .units
                .resize(self.0.names.len().saturating_sub(1), String::new());
            self.0.units.push(unit.into());
        }
        self
    }

    /// Makes these rows a [part](crate::parts) of a larger table, by the number that each has
    /// there, from 1.
    pub fn at_lines(mut self, lines: Vec<u64>) -> Self {
        self.0.lines = lines;
        self
    }

    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// For a job's results, the line of the file or the number of the row, from 1, that each came
    /// from. Rows that were left out have none. Empty for a report's own tables.
    pub fn lines(&self) -> &[u64] {
        &self.0.lines
    }

    /// The column with this name.
    pub fn column(&self, name: &str) -> Result<&Column> {
        let names = self.names();
        match names.iter().position(|known| known == name) {
            Some(place) => Ok(&self.0.columns[place]),
            None => bail!(Data: "there is no column `{name}`; {}", suggestion(name, names)),
        }
    }

    /// A column of `f64`, in which NaN marks a missing value.
    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        match self.column(name)? {
            Column::Numbers(values) => Ok(values),
            _ => Err(holds_no("numbers in double precision", name)),
        }
    }

    /// A column of Booleans.
    pub fn booleans(&self, name: &str) -> Result<&[bool]> {
        match self.column(name)? {
            Column::Booleans(values) => Ok(values),
            _ => Err(holds_no("Booleans", name)),
        }
    }

    /// A column of texts, with `None` for a missing one.
    pub fn texts(&self, name: &str) -> Result<Vec<Option<&str>>> {
        let Column::Texts { texts, places } = self.column(name)? else {
            return Err(holds_no("texts", name));
        };
        let text = |&place: &i64| texts.get(place as usize).map(String::as_str);
        Ok(places.iter().map(text).collect())
    }

    /// Each column with its name.
    pub fn into_columns(self) -> impl Iterator<Item = (String, Column)> {
        self.0.names.into_iter().zip(self.0.columns)
    }
}

fn holds_no(what: &str, name: &str) -> Error {
    error!(Data: "the column `{name}` does not hold {what}; `column` gives it as it is")
}

/// Fails unless all columns have one length.
impl TryFrom<Columns> for Table {
    type Error = Error;

    fn try_from(Columns(memory): Columns) -> Result<Self> {
        let rows = memory.columns.first().map_or(0, Column::len);
        let lines = memory.lines.len();
        if lines > 0 && lines != rows {
            bail!(Data: "there are {lines} line numbers for {rows} rows; give one for each row");
        }
        if memory.lines.contains(&0) {
            bail!(Data: "a row has the line number 0; count from 1");
        }
        Self::in_memory(memory)
    }
}

macro_rules! column_from {
    ($($value:ty => $variant:ident),+) => {$(
        impl From<Vec<$value>> for Column {
            fn from(values: Vec<$value>) -> Self {
                Self::$variant(values)
            }
        }
    )+};
}

column_from!(f64 => Numbers, f32 => Singles, i64 => Integers, bool => Booleans);

impl From<Vec<String>> for Column {
    fn from(values: Vec<String>) -> Self {
        Self::from(values.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

impl From<Vec<&str>> for Column {
    fn from(values: Vec<&str>) -> Self {
        let mut texts = Vec::new();
        let mut known = HashMap::new();
        let mut places = Vec::with_capacity(values.len());
        for text in values {
            let place = known.entry(text).or_insert_with(|| {
                texts.push(text.to_string());
                texts.len() as i64 - 1
            });
            places.push(*place);
        }
        Self::Texts { texts, places }
    }
}

impl<T: Clone> From<&[T]> for Column
where
    Self: From<Vec<T>>,
{
    fn from(values: &[T]) -> Self {
        Self::from(values.to_vec())
    }
}

impl<T, const COUNT: usize> From<[T; COUNT]> for Column
where
    Self: From<Vec<T>>,
{
    fn from(values: [T; COUNT]) -> Self {
        Self::from(Vec::from(values))
    }
}
