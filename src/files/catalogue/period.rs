//! A period of a series, as in `dataset:air-quality/2004-03--2004-08`.

use crate::Result;
use crate::error::{bail, excerpt};

/// ISO 8601 allows this in place of the solidus between the ends of an interval.
const SEPARATOR: &str = "--";

/// A year, a month or a day, with 0 for each digit.
const FORMS: [&str; 3] = ["0000", "0000-00", "0000-00-00"];

/// Both ends belong to it.
#[derive(Debug, Clone, Copy)]
pub struct Period<'a> {
    first: &'a str,
    last: &'a str,
}

impl<'a> Period<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (first, last) = text.split_once(SEPARATOR).unwrap_or((text, text));
        let is_date = |end: &str| FORMS.contains(&&*end.replace(|c: char| c.is_ascii_digit(), "0"));
        if !is_date(first) || !is_date(last) {
            bail!(
                "`{}` is not a period; write a year, a month or a day, such as 2004-09, or the \
                 first and the last, such as 2004-09-01--2004-09-07",
                excerpt(text)
            );
        }
        Ok(Self { first, last })
    }

    /// ISO 8601 times sort as text does, so a row's start is compared with the ends.
    fn holds(&self, row: &str) -> bool {
        row >= self.first && (row <= self.last || row.starts_with(self.last))
    }

    /// The header and the period's rows, of a table whose first column is the time.
    pub fn select(&self, table: &str) -> Result<String> {
        let mut lines = table.split_inclusive('\n');
        let header = lines.next().unwrap_or_default();
        let rows: String = lines.clone().filter(|row| self.holds(row)).collect();
        if rows.is_empty() {
            let times = lines.filter_map(|row| row.split(',').next());
            bail!(
                "no row is in this period; choose one between {} and {}",
                times.clone().min().unwrap_or_default(),
                times.max().unwrap_or_default()
            );
        }
        Ok(format!("{header}{rows}"))
    }
}
