//! The names of classes.

use crate::files::table::{Cell, Reader, Row};
use unicode_normalization::UnicodeNormalization;

/// In characters. A double may not hold every digit of a longer number.
const LONGEST_NUMBER: usize = 15;

/// One spelling for `1`, `1.0` and `"1"`, for `TRUE` and `true`, and for the two encodings of `é`.
pub fn canonical(label: &str) -> String {
    let label = label.trim();
    let is_decimal = !label.is_empty()
        && label.len() <= LONGEST_NUMBER
        && label
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"+-.,".contains(&byte));
    match label.replace(',', ".").parse::<f64>() {
        Ok(number) if number.fract() == 0.0 && (is_decimal || label.contains("e+")) => {
            // Adding zero turns −0 into 0.
            Cell::Number(number + 0.0).text().into()
        }
        _ if ["true", "false"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(label)) =>
        {
            label.to_lowercase()
        }
        _ if label.is_ascii() => label.into(),
        _ => label.nfc().collect(),
    }
}

/// Numbers in their order, then words in theirs. Ties between classes go to the first, so this
/// keeps results independent of the order of a table's columns.
pub fn order(a: &str, b: &str) -> std::cmp::Ordering {
    let key = |label: &str| label.parse::<f64>().unwrap_or(f64::INFINITY);
    key(a).total_cmp(&key(b)).then(a.cmp(b))
}

/// The distinct labels, in that order.
pub fn distinct<'a>(labels: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut all: Vec<_> = labels
        .into_iter()
        .collect::<std::collections::HashSet<_>>()
        .into_iter()
        .cloned()
        .collect();
    all.sort_by(|a, b| order(a, b));
    all
}

/// Whether a cell is empty, or marks a missing value by a word or by one of the user's codes.
/// `none` is too often a class to be such a word.
pub fn is_absent(reader: &Reader, row: &Row, column: usize) -> bool {
    let is_missing = matches!(reader.optional_number(row, column), Ok(None));
    is_missing && !row.get(column).text().eq_ignore_ascii_case("none")
}

/// The class that a label names; case matters only where it has to.
pub fn find(classes: &[String], label: &str) -> Option<usize> {
    classes.iter().position(|class| class == label).or_else(|| {
        let mut alike =
            (0..classes.len()).filter(|&k| classes[k].to_lowercase() == label.to_lowercase());
        alike.next().filter(|_| alike.next().is_none())
    })
}
