//! The role that each column of a table takes in a new study, and why.

use super::columns::{Column, Content};
use crate::files::table::is_unnamed;
use crate::files::table::{MOST_CATEGORIES, without_unit};
use crate::quantity::rounding::percent;
use serde::Serialize;

/// A name that ends in one of these words labels rows.
const NUMBERING_WORDS: [&str; 9] = [
    "id", "ids", "uuid", "#", "no", "nr", "index", "idx", "serial",
];
/// So does one that is one of these, perhaps followed by "number", "name" or "code".
const THINGS: [&str; 21] = [
    "subject",
    "patient",
    "participant",
    "person",
    "user",
    "sample",
    "specimen",
    "device",
    "sensor",
    "instrument",
    "unit",
    "site",
    "station",
    "plot",
    "batch",
    "lot",
    "run",
    "serial",
    "record",
    "row",
    "group",
];
const LABEL_WORDS: [&str; 4] = ["number", "num", "name", "code"];
/// A column of numbers with one of these names is the time.
const TIME_WORDS: [&str; 7] = [
    "time",
    "timestamp",
    "date",
    "datetime",
    "day",
    "epoch",
    "unixtime",
];
/// With fewer, the calibration would not get two groups.
const FEWEST_GROUPS: usize = 5;
/// With fewer, the calibration would not get several times.
const FEWEST_TIMES: usize = 10;
/// An input that lacks more of its values would cost too many rows.
const MOST_MISSING: f64 = 0.25;

/// What a column is used for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// It holds the reference values.
    Measurand,
    /// The model takes it.
    Input,
    /// Rows with one value stay together.
    Group,
    /// It gives each row's time.
    Time,
    /// It holds the references' standard uncertainties.
    UReference,
    /// It is not used.
    LeftOut,
}

#[derive(Debug, Clone, Serialize)]
pub struct ColumnRole {
    pub name: String,
    pub role: Role,
    /// Empty where it needs none.
    pub reason: String,
}

/// Why a column is no input.
#[derive(Debug, Clone, PartialEq)]
pub enum Objection {
    Unnamed,
    Empty,
    Constant,
    Uncertainty,
    Time,
    TimeOfDay,
    Identifier,
    RowNumber,
    Sparse(f64),
    CopyOfMeasurand,
}

impl Objection {
    pub fn reason(&self) -> String {
        match self {
            Self::Unnamed => "it has no heading, like a column of row labels".into(),
            Self::Empty => "it is empty".into(),
            Self::Constant => "it is constant".into(),
            Self::Uncertainty => "it holds uncertainties".into(),
            Self::Time => "it holds dates or times".into(),
            Self::TimeOfDay => "it holds times of day".into(),
            Self::Identifier => "it is an identifier".into(),
            Self::RowNumber => "it numbers the rows".into(),
            Self::Sparse(share) => format!("{} of its values are missing", percent(*share, 2)),
            Self::CopyOfMeasurand => "it repeats the measurand".into(),
        }
    }

    /// None for a column that can be an input.
    pub fn to(column: &Column, measurand: Option<&Column>) -> Option<Self> {
        let content = column.content();
        let words = words(&column.name);
        let is_named_time = matches!(&words[..], [word] if TIME_WORDS.contains(&word.as_str()));
        Some(match content {
            Content::Nothing => Self::Empty,
            _ if is_unnamed(&column.name) => Self::Unnamed,
            _ if column.uncertainty_of.is_some() => Self::Uncertainty,
            _ if column.distinct() == 1 => Self::Constant,
            Content::Dates => Self::Time,
            Content::TimesOfDay => Self::TimeOfDay,
            Content::Numbers if is_named_time && never_falls(column) => Self::Time,
            Content::Numbers if column.counts_rows() && !follows(column, measurand) => {
                Self::RowNumber
            }
            Content::Numbers if labels_rows(&column.name) && holds_labels(column) => {
                Self::Identifier
            }
            Content::Text if is_identifying_text(column) => Self::Identifier,
            _ if measurand.is_some_and(|own| are_equal(own, column)) => Self::CopyOfMeasurand,
            _ => Self::Sparse(
                Some(share_missing(column, measurand)).filter(|&share| share > MOST_MISSING)?,
            ),
        })
    }
}

/// A name's words in lower case: `subjectID` has two, and so has `subject#`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut before = ' ';
    for letter in without_unit(name).chars() {
        if letter == '#' || letter.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() || letter == '#' {
            letter
        } else {
            ' '
        });
        before = letter;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn labels_rows(name: &str) -> bool {
    let words = words(name);
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    match words[..] {
        // In capitals it is nitric oxide.
        [.., "no"] if name.contains("NO") => false,
        // A column with a unit is a quantity.
        _ if without_unit(name) != name => false,
        // Many quantities are an index, such as the refractive one.
        [first, .., "index"] => THINGS.contains(&first),
        [.., last] if NUMBERING_WORDS.contains(&last) => true,
        ["id", ..] => true,
        [thing] => THINGS.contains(&thing),
        [thing, label] => THINGS.contains(&thing) && LABEL_WORDS.contains(&label),
        _ => false,
    }
}

/// The counts of a sensor in a column named `sensor` are whole too, but they jump from row to
/// row and seldom repeat.
fn holds_labels(column: &Column) -> bool {
    let is_bare_thing =
        matches!(&words(&column.name)[..], [word] if THINGS.contains(&word.as_str()));
    let repeats = 2 * column.distinct() <= column.filled();
    column.are_whole() && (!is_bare_thing || repeats || never_falls(column))
}

fn is_identifying_text(column: &Column) -> bool {
    let distinct = column.distinct();
    let could_group = labels_rows(&column.name) && distinct >= FEWEST_GROUPS;
    could_group || distinct > MOST_CATEGORIES || 2 * distinct > column.filled()
}

fn never_falls(column: &Column) -> bool {
    column.numbers().is_sorted()
}

/// Whether 1, 2, 3, … are designed steps of an input, which the measurand follows.
fn follows(column: &Column, measurand: Option<&Column>) -> bool {
    let is_label = labels_rows(&column.name) || words(&column.name).len() > 1;
    !is_label && measurand.is_some_and(never_falls)
}

fn are_equal(one: &Column, other: &Column) -> bool {
    other.content() == Content::Numbers && one.numbers().eq(other.numbers())
}

/// Among the rows that have a reference value.
fn share_missing(column: &Column, measurand: Option<&Column>) -> f64 {
    let has_reference = |row: &usize| measurand.is_none_or(|own| own.is_filled[*row]);
    let rows: Vec<_> = (0..column.is_filled.len()).filter(has_reference).collect();
    let missing = rows.iter().filter(|&&row| !column.is_filled[row]).count();
    missing as f64 / rows.len() as f64
}

/// Whether an identifier's rows form groups: several, with several rows each.
pub fn can_group(column: &Column) -> bool {
    let distinct = column.distinct();
    let is_complete = column.filled() == column.is_filled.len();
    is_complete && distinct >= FEWEST_GROUPS && 3 * distinct <= 2 * column.filled()
}

pub fn can_order(column: &Column) -> bool {
    column.distinct() >= FEWEST_TIMES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_told_from_quantities_by_their_names() {
        for name in [
            "subject#",
            "ID",
            "patientID",
            "sample_no",
            "Serial Number",
            "id_code",
            "No",
        ] {
            assert!(labels_rows(name), "{name}");
        }
        for name in [
            "NO",
            "humid",
            "UV index",
            "sample mass",
            "sensor (mV)",
            "sensor 1",
            "age",
        ] {
            assert!(!labels_rows(name), "{name}");
        }
    }
}
