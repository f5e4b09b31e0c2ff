//! Finds the row of column names among titles, comments and units, and matches names to it.

use super::number::is_numeric;
use super::{Cell, Row};
use std::collections::HashSet;

/// How many rows may stand above the header.
const DEEPEST: usize = 200;

/// In characters. Longer text under the column names is not a unit.
const LONGEST_UNIT: usize = 24;

/// A row of units may stand between the names and the first numbers.
const ROWS_TO_NUMBERS: usize = 2;

/// Fewer rows that start with 1, 2, … may do so by chance.
const FEWEST_NUMBERED_ROWS: usize = 3;

#[derive(Debug)]
pub struct Header {
    pub names: Vec<String>,
    /// How many of the wanted names are among them.
    pub matches: usize,
    /// The index of the header.
    pub row: usize,
    /// The index of the first row after the header and its units.
    pub body: usize,
}

/// A name without its case, spacing and dashes.
fn folded(name: &str) -> String {
    name.chars()
        .filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-'))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The name in `AT (°C)`, `AT [°C]` or `AT / °C`.
pub fn without_unit(name: &str) -> &str {
    let bracket = name
        .ends_with([')', ']'])
        .then(|| name.find(['(', '[']))
        .flatten();
    bracket
        .or_else(|| name.find(" / "))
        .map_or(name, |at| name[..at].trim_end())
}

/// The columns that fit `wanted`, by the strictest rule that any of them meets.
pub fn matching(names: &[String], wanted: &str) -> Vec<usize> {
    let loose = folded(wanted);
    let rules: [&dyn Fn(&str) -> bool; 4] = [
        &|name| name == wanted,
        &|name| without_unit(name) == wanted,
        &|name| folded(name) == loose,
        &|name| folded(without_unit(name)) == loose,
    ];
    let fitting = |rule: &dyn Fn(&str) -> bool| {
        (0..names.len())
            .filter(|&i| rule(&names[i]))
            .collect::<Vec<_>>()
    };
    rules
        .into_iter()
        .map(fitting)
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}

/// How many of the folded `wanted` names have a column by any rule of `matching`. A set keeps this
/// quick for a spectrum, where hundreds of names are sought among hundreds of cells in each row.
fn count_found(names: &[String], wanted: &[String]) -> usize {
    let forms = |name: &String| [folded(name), folded(without_unit(name))];
    let present: HashSet<_> = names.iter().flat_map(forms).collect();
    wanted.iter().filter(|&name| present.contains(name)).count()
}

/// A row's cells as names. NumPy writes its header as a comment, so the `#` is dropped.
fn names_in(row: &Row) -> Vec<String> {
    let mut names: Vec<String> = row
        .cells()
        .take(row.filled_width())
        .map(|cell| cell.text().into())
        .collect();
    if let Some(first) = names.first_mut()
        && let Some(name) = first.strip_prefix('#')
        && !name.is_empty()
    {
        *first = name.trim().into();
    }
    names
}

/// Units are short, are not numbers (but for the unit one), and stand above numbers.
fn holds_units(row: &Row, below: Option<&Row>) -> bool {
    let is_one =
        |cell: Cell<'_>| matches!(cell, Cell::Text("1") | Cell::Integer(1) | Cell::Number(1.0));
    let is_unit = |cell: Cell<'_>| {
        let text = cell.text().to_lowercase();
        let is_fault = text.starts_with(['<', '>', '#'])
            || ["err", "over", "under", "fail"]
                .iter()
                .any(|start| text.starts_with(start))
            || ["ol", "ovf", "inf", "-inf", "lod"].contains(&&*text);
        let has_a_value = text.starts_with(|c: char| c.is_ascii_digit())
            && !text.starts_with("1/")
            && !text.starts_with("10^");
        is_one(cell)
            || !is_numeric(cell)
                && !is_fault
                && !has_a_value
                && text.chars().count() <= LONGEST_UNIT
    };
    let above_a_number = |column| {
        let cell = row.get(column);
        !is_one(cell)
            && (!cell.is_missing() || cell == Cell::Text("-"))
            && below.is_some_and(|below| is_numeric(below.get(column)))
    };
    row.cells().all(is_unit) && (0..row.len()).any(above_a_number)
}

/// How much a row looks like the header. Earlier fields decide.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// How many of the wanted names it has.
    matches: usize,
    is_words_over_numbers: bool,
    is_no_comment: bool,
    /// Whether it is as wide as most rows.
    is_full: bool,
}

/// The header among a table's first rows that are not blank.
pub fn find(rows: &[Row], wanted: &[&str]) -> Option<Header> {
    let candidates = &rows[..rows.len().min(DEEPEST)];
    let mut widths: Vec<_> = rows
        .iter()
        .filter(|row| !row.is_comment())
        .map(Row::filled_width)
        .collect();
    widths.sort_unstable();
    let usual_width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    let wanted: Vec<_> = wanted.iter().map(|name| folded(name)).collect();
    let matches = |row: &Row| count_found(&names_in(row), &wanted);
    let merit = |i: usize| {
        let row = &candidates[i];
        let is_wordy = !row.cells().any(is_numeric);
        let heads_numbers = rows[i + 1..]
            .iter()
            .filter(|row| !row.is_comment())
            .take(ROWS_TO_NUMBERS)
            .any(|below| below.cells().any(is_numeric));
        let is_full = row.filled_width() >= usual_width;
        Merit {
            matches: matches(row),
            is_words_over_numbers: is_wordy && is_full && heads_numbers,
            is_no_comment: !row.is_comment(),
            is_full,
        }
    };
    // Reversed so that the first of equals wins.
    let row = (0..candidates.len()).rev().max_by_key(|&i| merit(i))?;
    let has_units = rows
        .get(row + 1)
        .is_some_and(|next| !next.is_comment() && holds_units(next, rows.get(row + 2)));
    let body = row + 1 + usize::from(has_units);

    let mut names = names_in(&rows[row]);
    let data = || rows[body..].iter().filter(|row| !row.is_comment());
    if names.first().is_some_and(|first| first == "#") && data().all(|row| row.len() < names.len())
    {
        names.remove(0);
    }
    // R's write.table gives its row numbers no heading.
    let is_numbered = |(i, row): (usize, &Row)| {
        row.len() == names.len() + 1 && row.get(0).text() == (i + 1).to_string()
    };
    if rows[row].len() == names.len()
        && data().count() >= FEWEST_NUMBERED_ROWS
        && data().enumerate().all(is_numbered)
    {
        names.insert(0, String::new());
    }
    Some(Header {
        names,
        matches: matches(&rows[row]),
        row,
        body,
    })
}
