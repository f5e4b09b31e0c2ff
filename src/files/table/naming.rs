//! Matches the names that a job asks for to a table's columns.

use super::header::without_unit;
use std::collections::{HashMap, HashSet};

/// Words that mark a column as a reference. "gt" is for ground truth.
pub const REFERENCE_MARKS: [&str; 5] = ["ref", "reference", "gt", "true", "lab"];
/// This is a unit, though it is spelt like a mark.
const GIGATONNE: &str = "Gt";

/// The end of a column's name without a leading mark of a reference, such as the `(GT)` of `CO(GT)`.
pub(super) fn without_mark(end: &str) -> &str {
    let bracketed = end.trim_start().strip_prefix(['(', '[']);
    let is_mark =
        |word: &str| word != GIGATONNE && REFERENCE_MARKS.contains(&&*word.to_lowercase());
    match bracketed.and_then(|text| text.split_once([')', ']'])) {
        Some((word, rest)) if is_mark(word) => rest,
        _ => end,
    }
}

/// The characters of a name without its case, spacing and dashes.
fn folding(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-'))
        .flat_map(char::to_lowercase)
}

pub(super) fn folded(name: &str) -> String {
    folding(name).collect()
}

/// Whether a column has no name of its own. pandas makes one up for its index.
pub fn is_unnamed(name: &str) -> bool {
    name.is_empty() || name.starts_with("Unnamed: ") || name.starts_with("__index_level_")
}

/// A table's columns by each form of their names, so that a spectrum's thousands are found quickly.
#[derive(Debug, Default)]
pub struct NameIndex {
    exact: Columns,
    without_unit: Columns,
    folded: Columns,
    folded_without_unit: Columns,
}

type Columns = HashMap<String, Vec<usize>>;

impl NameIndex {
    pub fn of(names: &[String]) -> Self {
        let by = |form: fn(&str) -> String| {
            let mut columns = Columns::new();
            for (column, name) in names.iter().enumerate() {
                columns.entry(form(name)).or_default().push(column);
            }
            columns
        };
        Self {
            exact: by(str::to_string),
            without_unit: by(|name| without_unit(name).into()),
            folded: by(folded),
            folded_without_unit: by(|name| folded(without_unit(name))),
        }
    }

    /// The columns that fit `wanted`, by the strictest rule that any of them meets.
    pub fn matching(&self, wanted: &str) -> &[usize] {
        let loose = folded(wanted);
        (self.exact.get(wanted))
            .or_else(|| self.without_unit.get(wanted))
            .or_else(|| self.folded.get(&loose))
            .or_else(|| self.folded_without_unit.get(&loose))
            .map_or(&[], Vec::as_slice)
    }
}

/// The names that a job asks for, by which the header is known.
#[derive(Debug)]
pub struct Wanted {
    folded: HashSet<String>,
    /// Their first characters, which rule out most cells of data at once.
    initials: Vec<char>,
}

impl Wanted {
    pub fn of(names: &[impl AsRef<str>]) -> Self {
        let folded: HashSet<_> = names.iter().map(|name| folded(name.as_ref())).collect();
        let initials: HashSet<_> = folded.iter().flat_map(|name| name.chars().next()).collect();
        Self {
            folded,
            initials: initials.into_iter().collect(),
        }
    }

    /// The wanted names that a column of this name would serve, by any rule of `NameIndex`.
    fn served_by(&self, name: &str) -> [Option<&String>; 2] {
        match folding(name).next() {
            Some(initial) if self.initials.contains(&initial) => {
                [name, without_unit(name)].map(|form| self.folded.get(&folded(form)))
            }
            _ => [None, None],
        }
    }

    pub fn includes(&self, name: &str) -> bool {
        self.served_by(name).iter().any(Option::is_some)
    }

    /// How many of them are among `names`.
    pub fn count_in(&self, names: &[impl AsRef<str>]) -> usize {
        let served = names.iter().flat_map(|name| self.served_by(name.as_ref()));
        served.flatten().collect::<HashSet<_>>().len()
    }
}
