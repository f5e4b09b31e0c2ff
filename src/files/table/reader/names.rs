//! Finds a table's columns by their names.

use super::Reader;
use crate::error::{error, listed};
use crate::files::table::naming::without_mark;
use crate::files::table::number::is_numeric;
use crate::files::table::{Cell, TableSource, header};
use crate::{Error, Result};

impl Reader {
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The column with this name, give or take case, spacing and a unit.
    pub fn find(&self, name: &str) -> Result<Option<usize>> {
        match *self.index.matching(name) {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            ref several => Err(error!(
                "the columns {} could each be `{name}`; rename all but one",
                listed(several.iter().map(|&i| &self.names[i]))
            )
            .at(&self.name)
            .of_kind(crate::ErrorKind::Data)),
        }
    }

    /// The columns with these names. Two different names never share one column.
    pub fn require(&self, names: &[&str]) -> Result<Vec<usize>> {
        let mut columns: Vec<usize> = Vec::new();
        for name in names {
            let Some(column) = self.find(name)? else {
                return Err(self.lacking(name).at(&self.name));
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
                .at(&self.name)
                .of_kind(crate::ErrorKind::Data));
            }
            columns.push(column);
        }
        Ok(columns)
    }

    fn lacking(&self, name: &str) -> Error {
        if let Some(remedy) = self.whereabouts(name) {
            return error!(Data: "the column `{name}` was not found; {remedy}");
        }
        let headless = self.names.iter().all(|name| is_numeric(Cell::Text(name)));
        let remedy = if headless {
            "add a first row of column names"
        } else {
            "rename the column, or correct the name that is asked for"
        };
        error!(
            Data: "there is no column `{name}`; the columns are {} ({remedy})",
            listed(&self.names)
        )
    }

    /// A table in memory has its units beside its names.
    pub(super) fn with_units_of(mut self, source: &TableSource) -> Self {
        if let TableSource::Memory(memory) = source {
            self.units.clone_from(&memory.units);
        }
        self
    }

    /// The column whose standard uncertainties this one holds, as `u_T` and `u(T)` do for `T`.
    pub fn uncertainty_of(&self, column: usize) -> Option<usize> {
        let name = &self.names[column];
        let in_brackets = || Some(name.strip_prefix("u(")?.split_once(')')?.0);
        let of = name.strip_prefix("u_").map(header::without_unit);
        self.find(of.or_else(in_brackets)?).ok()?
    }

    /// A column's unit, from its name or from the row of units.
    pub fn unit(&self, column: usize) -> Option<&str> {
        let name = &self.names[column];
        let in_row = self
            .units
            .get(column)
            .filter(|unit| !unit.trim().is_empty());
        // The parentheses of `u(AT)` hold no unit.
        let in_name = || {
            let end = name.find(')').filter(|_| name.starts_with("u("));
            without_mark(&name[end.map_or(header::without_unit(name).len(), |end| end + 1)..])
        };
        let stated = in_row.map_or_else(in_name, String::as_str);
        let stated = stated.strip_prefix(" / ").unwrap_or(stated).trim();
        let inside = |open: char, close: char| {
            let inner = stated.strip_prefix(open)?.strip_suffix(close)?;
            // In `(m)/(s)` the two are no pair.
            (inner.find(open) <= inner.find(close)).then_some(inner)
        };
        let unit = inside('(', ')').or(inside('[', ']')).unwrap_or(stated);
        Some(unit.trim()).filter(|unit| !unit.is_empty() && *unit != "-")
    }
}
