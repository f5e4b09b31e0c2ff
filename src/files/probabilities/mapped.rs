//! Tables of hard labels, in which each row has a mapped class and no probabilities.

use super::columns::require_few_classes;
use super::{Scoring, labels};
use crate::Result;
use crate::error::{bail, listed};
use crate::files::table::{Reader, Row};
use std::collections::HashSet;

/// The classes that `job` names, or else those that occur anywhere in the two columns.
pub fn classes(
    mut reader: Reader,
    mapped: usize,
    label: Option<usize>,
    job: &Scoring,
) -> Result<Vec<String>> {
    let stated: Vec<_> = job.classes.iter().map(|c| labels::canonical(c)).collect();
    let found = match stated[..] {
        [] => occurring(&mut reader, mapped, label),
        _ => Ok(labels::distinct(&stated)),
    };
    found
        .and_then(require_choice)
        .map_err(|e| e.at(reader.name()))
}

fn require_choice(classes: Vec<String>) -> Result<Vec<String>> {
    require_few_classes(classes.len())?;
    if classes.len() < 2 {
        bail!(
            Data: "a map needs two classes or more, and the classes here are {}; list them all \
                   with --classes",
            listed(&classes)
        );
    }
    Ok(classes)
}

fn occurring(reader: &mut Reader, mapped: usize, label: Option<usize>) -> Result<Vec<String>> {
    let mut of_map = HashSet::new();
    let mut of_labels = HashSet::new();
    let mut row = Row::default();
    let mut rows = 0;
    while reader.next(&mut row)? {
        rows += 1;
        if reader.check_width(&row).is_err() {
            continue;
        }
        for (column, spellings) in [(Some(mapped), &mut of_map), (label, &mut of_labels)] {
            if let Some(column) = column.filter(|&c| !labels::is_absent(reader, &row, c)) {
                let text = row.get(column).text();
                if !spellings.contains(&*text) {
                    spellings.insert(text.to_string());
                    require_few_classes(spellings.len())?;
                }
            }
        }
    }
    reader.refuse_if_empty(rows)?;
    let named = |spellings: HashSet<String>| {
        let names: Vec<_> = spellings.iter().map(|s| labels::canonical(s)).collect();
        labels::distinct(&names)
    };
    // A label that differs from a mapped class only in its capitals is that class.
    let mut classes = named(of_map);
    for label in named(of_labels) {
        if labels::find(&classes, &label).is_none() {
            classes.push(label);
        }
    }
    Ok(labels::distinct(&classes))
}
