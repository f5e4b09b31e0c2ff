//! The codes that a table has in place of a missing value, such as −200.

use super::Cell;
use serde::Serialize;

/// One code.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum MissingCode {
    /// However it is written: −200 is also `-200,0`.
    Number(f64),
    Text(String),
}

impl MissingCode {
    pub fn named(text: &str) -> Self {
        let text = text.trim();
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Self::Number(number),
            _ => Self::Text(text.into()),
        }
    }

    /// The setting that declares these codes, as a key and as a flag.
    pub(super) fn setting(codes: &[Self]) -> String {
        let written = |code: &Self| match code {
            Self::Number(number) => Cell::Number(*number).text().into_owned(),
            Self::Text(text) => format!("{text:?}"),
        };
        let codes: Vec<_> = codes.iter().map(written).collect();
        format!(
            "`missing = [{}]` (--missing {})",
            codes.join(", "),
            codes.join(",")
        )
    }

    /// Whether it marks this cell, whose `value` is given if it is a number.
    pub(super) fn marks(&self, cell: Cell<'_>, value: Option<f64>) -> bool {
        match self {
            Self::Number(code) => value == Some(*code),
            // Parquet and data frames have NaN where text has an empty cell.
            Self::Text(code) if is_blank(code) => is_blank(&cell.text()),
            Self::Text(code) => value.is_none() && code.eq_ignore_ascii_case(&cell.text()),
        }
    }
}

fn is_blank(text: &str) -> bool {
    text.is_empty() || text.eq_ignore_ascii_case("nan")
}
