//! A probability mass function (PMF), as a nominal input or an entry of `[pmfs]` states it.

use super::Context;
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::files::probabilities::{Layout, Scoring};
use crate::files::table::Row;
use crate::quantity::rounding::number;
use crate::setting::Structure::{self, ByName, Either, Table};
use crate::setting::{Count, Entry, Flag, List, Names, Number, Text, Type, keys};

const PROBABILITY: Number = Number::between(0.0, 1.0, "a probability from 0 to 1");
/// Probabilities that were rounded to three decimals may miss a sum of 1 by this much.
const SUM_TOLERANCE: f64 = 1.001e-3;

/// Row numbers up to this are exact as floating-point numbers.
const LAST_ROW: usize = usize::MAX >> 12;

/// A table of classes, a list for numbered classes, or a row of a file.
pub const PMF: Structure = Either(&[
    &ByName(&PROBABILITY),
    &List(PROBABILITY),
    &Table(&[ROW_KEYS, TABLE_KEYS]),
]);

keys! {
    ROW_KEYS:
    /// The table
    FILE = "file", Text;
    /// The number of the row of data, from 1
    ROW: usize = "row", Count::between(1, LAST_ROW);
    /// What the names of the columns of probabilities start with
    PREFIX: String = "prefix", Text;
    /// The columns of probabilities
    CLASSES: Vec<String> = "classes", Names;
    /// Whether those columns hold logits
    LOGITS: bool = "logits", Flag, default false;
}

/// Each class with its probability.
pub fn read(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
    let mut pmf = Vec::new();
    if entry.is_table() {
        let names_a_file = |key: Entry| key.is(&FILE) && key.as_text().is_some();
        if entry.entries()?.any(names_a_file) {
            return of_row(entry, context);
        }
        for class in entry.entries()? {
            pmf.push((class.key.to_string(), PROBABILITY.read(class)?));
        }
    } else {
        for (i, class) in entry.items().enumerate() {
            pmf.push(((i + 1).to_string(), PROBABILITY.read(class)?));
        }
    }
    let total = pmf.iter().fold(0.0, |sum, (_, p)| sum + p);
    if (total - 1.0).abs() > SUM_TOLERANCE {
        return Err(entry.error(format!(
            "the probabilities of `{}` sum to {}; they must sum to 1",
            entry.key,
            number(total)
        )));
    }
    pmf.iter_mut().for_each(|(_, p)| *p /= total);
    Ok(pmf)
}

fn of_row(entry: Entry, context: &mut Context) -> Result<Vec<(String, f64)>> {
    let section = entry.section("`pmf`", &[ROW_KEYS, TABLE_KEYS].concat())?;
    let file = section.require(&FILE, "the table")?;
    let wanted = section.require(&ROW, "the number of the row of data, from 1")?;
    let job = Scoring {
        prefix: section.read(&PREFIX)?,
        classes: section.read(&CLASSES)?.unwrap_or_default(),
        logits: section.read(&LOGITS)?,
        ..Scoring::default()
    };
    let open = || context.table(file, &section, &[]);
    let columns = Layout::find(&job, &open)?.classes;
    let mut reader = open()?;
    let mut row = Row::default();
    for count in 0..ROW.of(wanted)? {
        if !reader.next(&mut row)? {
            return Err(wanted.error(format!(
                "{} has only {count} rows of data; lower `row`",
                reader.name()
            )));
        }
    }
    reader.check_width(&row)?;
    context.warnings.extend(reader.warnings());
    let mut pmf = Vec::new();
    columns.read(&reader, &row, &mut pmf)?;
    Ok(columns.classes.into_iter().zip(pmf).collect())
}
