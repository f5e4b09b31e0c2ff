//! A table whose cells are rounded for people and exact in CSV.

use super::document::Tone;
use super::prose::{self, Span};
use crate::Result;
use crate::files::table::{Cell, Column, CsvWriter, Memory, Sink};
use crate::quantity::rounding;
use serde::Serialize;

/// Correlation coefficients are rounded as if this were their uncertainty.
const CORRELATION_PLACE: f64 = 0.01;

#[derive(Debug, Clone, Serialize)]
pub struct Entry {
    pub shown: String,
    #[serde(skip)]
    pub exact: Option<f64>,
    pub tone: Tone,
    /// Whether it is mlgum's own wording, with symbols in it. A user's text is shown as it is.
    #[serde(skip)]
    is_prose: bool,
    /// What files for programs have in place of the words that are shown.
    #[serde(skip)]
    key: Option<String>,
}

impl Entry {
    pub fn number(exact: f64, show: impl FnOnce(f64) -> String) -> Self {
        Self {
            exact: Some(exact),
            ..Self::prose(show(exact))
        }
    }

    pub fn prose(text: impl Into<String>) -> Self {
        Self {
            is_prose: true,
            ..text.into().into()
        }
    }

    pub fn interval(ends: [f64; 2], u: f64) -> Self {
        Self::prose(rounding::interval(ends, u))
    }

    pub fn optional(exact: Option<f64>, show: impl FnOnce(f64) -> String) -> Self {
        exact.map_or_else(|| "".into(), |exact| Self::number(exact, show))
    }

    pub fn uncertainty(u: impl Into<Option<f64>>) -> Self {
        Self::optional(u.into(), rounding::uncertainty)
    }

    pub fn estimate(value: impl Into<Option<f64>>, u: f64) -> Self {
        Self::optional(value.into(), |value| rounding::estimate(value, u))
    }

    pub fn significant(value: impl Into<Option<f64>>, digits: usize) -> Self {
        Self::optional(value.into(), |value| rounding::significant(value, digits))
    }

    pub fn up_to(value: impl Into<Option<f64>>, digits: usize) -> Self {
        Self::optional(value.into(), |value| rounding::up_to(value, digits))
    }

    /// To three decimals (JCGM 100, 7.2.6).
    pub fn correlation(r: impl Into<Option<f64>>) -> Self {
        Self::estimate(r, CORRELATION_PLACE)
    }

    /// A fraction, as a number of percent to one decimal.
    pub fn percent(fraction: impl Into<Option<f64>>) -> Self {
        Self::estimate(fraction.into().map(|fraction| 100.0 * fraction), 1.0)
    }

    pub fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }

    pub fn is_interval(&self) -> bool {
        self.is_prose && self.shown.starts_with('[')
    }

    pub fn keyed(self, key: impl Into<String>) -> Self {
        let key = Some(key.into());
        Self { key, ..self }
    }

    pub fn spans(&self) -> Vec<Span> {
        match self.is_prose {
            true => prose::sentence(&self.shown),
            false => vec![Span::literal(&self.shown)],
        }
    }

    fn for_programs(&self) -> &str {
        self.key.as_ref().unwrap_or(&self.shown)
    }
}

impl From<String> for Entry {
    fn from(shown: String) -> Self {
        Self {
            shown,
            exact: None,
            tone: Tone::Plain,
            is_prose: false,
            key: None,
        }
    }
}

impl From<&str> for Entry {
    fn from(shown: &str) -> Self {
        shown.to_string().into()
    }
}

impl From<usize> for Entry {
    fn from(count: usize) -> Self {
        Self::number(count as f64, |_| count.to_string())
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Table {
    /// The stem of its file's name.
    pub name: String,
    /// Empty for the numbers behind a figure.
    pub caption: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Entry>>,
    /// Which columns hold numbers, and so align to the right.
    pub numeric: Vec<bool>,
}

impl Table {
    pub fn new<const N: usize>(
        name: impl Into<String>,
        columns: [&str; N],
        rows: impl IntoIterator<Item = [Entry; N]>,
    ) -> Self {
        Self::of_rows(
            name,
            columns.map(String::from).into(),
            rows.into_iter().map(Vec::from).collect(),
        )
    }

    pub fn of_rows(name: impl Into<String>, columns: Vec<String>, rows: Vec<Vec<Entry>>) -> Self {
        let numeric = (0..columns.len())
            .map(|column| rows.iter().any(|row| row[column].exact.is_some()))
            .collect();
        Self {
            name: name.into(),
            caption: String::new(),
            columns,
            rows,
            numeric,
        }
    }

    pub fn captioned(self, caption: impl Into<String>) -> Self {
        let caption = caption.into();
        Self { caption, ..self }
    }

    /// The table without its empty columns.
    pub fn trimmed(&self) -> Self {
        self.without(&[])
    }

    /// The table without its empty columns and those with these headings.
    pub fn without(&self, headings: &[&str]) -> Self {
        let kept: Vec<_> = (0..self.columns.len())
            .filter(|&c| !headings.contains(&self.columns[c].as_str()))
            .filter(|&c| self.rows.iter().any(|row| !row[c].shown.is_empty()))
            .collect();
        let rows = self
            .rows
            .iter()
            .map(|row| kept.iter().map(|&c| row[c].clone()).collect())
            .collect();
        Self::of_rows(
            &self.name,
            kept.iter().map(|&c| self.columns[c].clone()).collect(),
            rows,
        )
        .captioned(&self.caption)
    }

    /// As `trimmed`, and without the column `heading` unless it is `needed`.
    pub fn with_optional(&self, heading: &str, needed: bool) -> Self {
        if needed {
            self.trimmed()
        } else {
            self.without(&[heading])
        }
    }

    pub fn exact(&self) -> Memory {
        let column = |(i, &is_numeric): (usize, &bool)| match is_numeric {
            true => Column::Numbers(
                self.rows
                    .iter()
                    .map(|row| row[i].exact.unwrap_or(f64::NAN))
                    .collect(),
            ),
            false => Column::Texts {
                texts: self
                    .rows
                    .iter()
                    .map(|row| row[i].for_programs().into())
                    .collect(),
                places: (0..self.rows.len() as i64).collect(),
            },
        };
        Memory {
            units: Vec::new(),
            names: self.columns.clone(),
            columns: self.numeric.iter().enumerate().map(column).collect(),
            lines: Vec::new(),
        }
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut writer = Box::new(CsvWriter::new(&mut bytes, &self.columns)?);
        for row in &self.rows {
            writer.write(&mut row.iter().map(|entry| {
                entry
                    .exact
                    .map_or(Cell::Text(entry.for_programs()), Cell::Number)
            }))?;
        }
        writer.finish().map(|()| bytes)
    }
}
