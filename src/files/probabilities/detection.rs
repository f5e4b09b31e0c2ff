//! Finds the columns of a table that hold the probabilities, and the class of each.

use super::sample::Sample;
use super::{Scoring, labels};
use crate::Result;
use crate::error::{bail, listed};
use crate::files::table::{Reader, is_unnamed};

const PREFIXES: [&str; 9] = [
    "prob_",
    "proba_",
    "probability_",
    "probabilities_",
    "p_",
    "prob.",
    ".pred_",
    "score_",
    "logit_",
];

/// The second of each pair is the class that a lone column is for.
const BINARY: [[&str; 2]; 5] = [
    ["0", "1"],
    ["-1", "1"],
    ["false", "true"],
    ["no", "yes"],
    ["negative", "positive"],
];

/// Columns whose mean sum is this near to 1 leave no more than this for another class.
const NEGLIGIBLE_PROBABILITY: f64 = 1e-3;

#[derive(Debug, Clone, PartialEq)]
pub struct ClassColumn {
    pub class: String,
    pub column: usize,
}

/// The columns that `job` names, or else those that look like probabilities. `others` are the
/// columns that have another role.
pub fn class_columns(
    reader: &Reader,
    sample: &Sample,
    others: &[usize],
    job: &Scoring,
) -> Result<Vec<ClassColumn>> {
    if !job.classes.is_empty() {
        return stated(reader, job);
    }
    let names = reader.names();
    let search = Search {
        names,
        free: (0..names.len())
            .filter(|column| !others.contains(column) && !is_unnamed(&names[*column]))
            .collect(),
        sample,
        logits: job.logits,
    };
    let found = match &job.prefix {
        Some(prefix) => search.with_prefix(prefix),
        None => search.guess(),
    };
    if search.is_unclear(&found) {
        bail!(
            "it is not clear which of the columns {} hold probabilities; name them with --classes or --prefix, and give --logits for logits",
            listed(names)
        );
    }
    if job.logits
        && job.prefix.is_none()
        && !sample.labels.is_empty()
        && found.len() > 1
        && !found.iter().all(|one| search.has_prefix_or_label(one))
    {
        bail!(
            "any column of numbers could be a logit, and not all of {} are labels; name the classes with --classes",
            listed(found.iter().map(|one| &one.class))
        );
    }
    Ok(found)
}

fn stated(reader: &Reader, job: &Scoring) -> Result<Vec<ClassColumn>> {
    let prefix = job.prefix.as_deref().unwrap_or_default();
    let mut found = Vec::new();
    for class in &job.classes {
        let columns = reader.require(&[&format!("{prefix}{class}")])?;
        found.extend(columns.into_iter().map(|column| ClassColumn {
            class: labels::canonical(class),
            column,
        }));
    }
    Ok(found)
}

struct Search<'a> {
    names: &'a [String],
    /// The columns that have a name and no other role.
    free: Vec<usize>,
    sample: &'a Sample,
    logits: bool,
}

impl Search<'_> {
    /// The free columns whose names are `prefix` and a class.
    fn with_prefix(&self, prefix: &str) -> Vec<ClassColumn> {
        let of_column = |&column: &usize| {
            let (start, class) = self.names[column].split_at_checked(prefix.len())?;
            (start.eq_ignore_ascii_case(prefix) && !class.is_empty()).then(|| ClassColumn {
                class: labels::canonical(class),
                column,
            })
        };
        self.free.iter().filter_map(of_column).collect()
    }

    fn is_label(&self, one: &ClassColumn) -> bool {
        self.sample.has_label(&one.class)
    }

    /// Goes by a usual prefix, then by the labels, and last by the numbers alone.
    fn guess(&self) -> Vec<ClassColumn> {
        let sample = self.sample;
        let all = self.with_prefix("");
        let by_label: Vec<_> = all
            .iter()
            .filter(|one| self.is_label(one) && sample.mostly(one.column, |_| true))
            .cloned()
            .collect();
        if by_label.len() < 2 {
            let prefixed = PREFIXES
                .iter()
                .map(|prefix| self.with_prefix(prefix))
                .find(|found| found.len() > 1 || found.iter().any(|one| self.is_label(one)));
            if let Some(found) = prefixed {
                return found;
            }
        } else if !self.logits && self.is_complete(&by_label, &all) {
            return by_label;
        }
        let is_numeric = |one: &&ClassColumn| {
            sample.mostly(one.column, |_| true) && !sample.is_counter(one.column)
        };
        let numeric: Vec<_> = all.iter().filter(is_numeric).cloned().collect();
        for found in [&by_label, &numeric] {
            let columns: Vec<_> = found.iter().map(|one| one.column).collect();
            if !self.logits && sample.scale(&columns).is_some() {
                return found.clone();
            }
        }
        // A class may be missing from the labels, so any column that fits is taken.
        let fits = |column: usize| {
            sample.mostly(column, |value| self.logits || (0.0..=1.0).contains(&value))
                && !sample.is_counter(column)
        };
        all.into_iter()
            .filter(|one| by_label.contains(one) || fits(one.column))
            .collect()
    }

    /// Whether the columns named like labels sum to 1, and no other could be a very rare class.
    fn is_complete(&self, by_label: &[ClassColumn], all: &[ClassColumn]) -> bool {
        let sample = self.sample;
        let total: f64 = by_label
            .iter()
            .flat_map(|one| sample.present(one.column))
            .sum();
        let is_rare =
            |column| sample.mostly(column, |p| (0.0..NEGLIGIBLE_PROBABILITY).contains(&p));
        (total / sample.rows as f64 - 1.0).abs() < NEGLIGIBLE_PROBABILITY
            && all
                .iter()
                .all(|one| self.is_label(one) || !is_rare(one.column))
    }

    /// Without labels, a lone column is believed only if no other column holds fractions.
    fn is_unclear(&self, found: &[ClassColumn]) -> bool {
        match found {
            [] => true,
            [lone] => {
                let is_rival =
                    |&column: &usize| column != lone.column && self.sample.has_fractions(column);
                self.sample.labels.is_empty() && self.free.iter().any(is_rival)
            }
            _ => false,
        }
    }

    /// Whether the column is known to be a class's by more than its holding numbers.
    fn has_prefix_or_label(&self, one: &ClassColumn) -> bool {
        self.is_label(one) || one.class != labels::canonical(&self.names[one.column])
    }
}

/// The two classes behind a lone column, and which of them it is for.
pub fn binary(
    column: &str,
    seen: &[String],
    positive: Option<&str>,
) -> Result<(Vec<String>, usize)> {
    let stated = positive
        .map(labels::canonical)
        .or_else(|| labels::find(seen, column).map(|k| seen[k].clone()));
    let usual = BINARY.iter().find(|pair| {
        !seen.is_empty()
            && seen
                .iter()
                .all(|label| pair.contains(&label.to_lowercase().as_str()))
    });
    let spelt = |word: &str| labels::find(seen, word).map_or(word.into(), |k| seen[k].clone());
    let (positive, negative) = match (stated, usual) {
        _ if seen.len() > 2 => bail!(
            "there is one column of probabilities, `{column}`, and the labels are {}; give each class a column",
            listed(seen)
        ),
        (Some(positive), _) => {
            let other = seen.iter().find(|label| **label != positive).cloned();
            let negative = other.unwrap_or(format!("not {positive}"));
            (positive, negative)
        }
        (None, Some([negative, positive])) => (spelt(positive), spelt(negative)),
        (None, None) if seen.is_empty() => (column.into(), format!("not {column}")),
        (None, None) => {
            bail!(
                "`{column}` could be the probability of any of {}; say which with --positive",
                listed(seen)
            )
        }
    };
    let classes = labels::distinct([&positive, &negative]);
    let place = usize::from(classes.last() == Some(&positive));
    Ok((classes, place))
}
