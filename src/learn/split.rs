//! Random splits of rows that keep groups whole.

use crate::Result;
use crate::error::{bail, counted};
use crate::quantity::Seed;
use std::collections::{BTreeMap, HashSet};

/// The rows that are fitted to, and those that the fit is judged on.
#[derive(Debug, Clone, PartialEq)]
pub struct Split {
    pub kept: Vec<usize>,
    pub held: Vec<usize>,
}

/// The rows of each group, groups in random order. Without labels each row is its own group.
fn shuffled_groups(count: usize, labels: &[String], seed: Seed) -> Vec<Vec<usize>> {
    if labels.is_empty() {
        return seed
            .permutation(count)
            .into_iter()
            .map(|row| vec![row])
            .collect();
    }
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (row, label) in labels.iter().enumerate() {
        groups.entry(label).or_default().push(row);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    seed.permutation(groups.len())
        .into_iter()
        .map(|i| std::mem::take(&mut groups[i]))
        .collect()
}

fn require_groups(found: usize, needed: usize, labels: &[String]) -> Result<()> {
    if found < needed {
        let unit = if labels.is_empty() { "row" } else { "group" };
        bail!(
            "{} cannot be split into {needed} parts; more {unit}s are needed",
            counted(found, unit)
        );
    }
    Ok(())
}

/// How many of the first groups come nearest to `wanted` rows. One at least is taken, and one left.
pub(super) fn groups_to_take(groups: &[Vec<usize>], wanted: f64) -> usize {
    let mut rows = 0;
    let mut taken = 0;
    for group in &groups[..groups.len() - 1] {
        let comes_nearer = rows as f64 + group.len() as f64 / 2.0 < wanted;
        if taken > 0 && !comes_nearer {
            break;
        }
        rows += group.len();
        taken += 1;
    }
    taken
}

/// Holds out about `fraction` of the rows, and at least one group. Both parts are in random
/// order, so the start of either is a random sample of it.
pub fn hold_out(count: usize, labels: &[String], fraction: f64, seed: Seed) -> Result<Split> {
    let groups = shuffled_groups(count, labels, seed);
    require_groups(groups.len(), 2, labels)?;
    let (held, kept) = groups.split_at(groups_to_take(&groups, fraction * count as f64));
    Ok(Split {
        kept: kept.concat(),
        held: held.concat(),
    })
}

/// `k` splits that hold out every row once. Without labels, rows are dealt in the order of
/// `references`, so that each fold spans the range and every level is divided evenly.
pub fn folds(references: &[f64], labels: &[String], k: usize, seed: Seed) -> Result<Vec<Split>> {
    let count = references.len();
    let mut groups = shuffled_groups(count, labels, seed);
    require_groups(groups.len(), k, labels)?;
    if labels.is_empty() {
        let reference = |rows: &[usize]| rows.first().map_or(f64::NAN, |&row| references[row]);
        groups.sort_by(|a, b| reference(a).total_cmp(&reference(b)));
    }
    let mut fold_of = vec![0; count];
    let mut sizes = vec![0; k];
    for group in groups {
        let smallest = (0..k).min_by_key(|&fold| sizes[fold]).unwrap_or(0);
        sizes[smallest] += group.len();
        group.into_iter().for_each(|row| fold_of[row] = smallest);
    }
    let order = shuffled_groups(count, labels, seed.child("order")).concat();
    let without = |fold: usize| {
        let (kept, held) = order.iter().partition(|&&row| fold_of[row] != fold);
        Split { kept, held }
    };
    Ok((0..k).map(without).collect())
}

/// The number of different labels.
pub fn group_count(labels: &[String]) -> usize {
    labels.iter().collect::<HashSet<_>>().len()
}

/// The labels to split by. A lone group has no other to be judged on, so its rows are split.
pub fn unless_alone(labels: &[String]) -> &[String] {
    if group_count(labels) == 1 {
        &[]
    } else {
        labels
    }
}

/// The same as [`folds`], but with one fold for each group where there are fewer than `k`, and
/// with folds of rows where there is only one.
pub fn folds_up_to(
    references: &[f64],
    labels: &[String],
    k: usize,
    seed: Seed,
) -> Result<Vec<Split>> {
    match group_count(labels) {
        0 | 1 => folds(references, &[], k, seed),
        groups => folds(references, labels, k.min(groups), seed),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn sorted(mut rows: Vec<usize>) -> Vec<usize> {
        rows.sort_unstable();
        rows
    }

    #[test]
    fn few_groups_give_a_fold_each_and_a_lone_group_gives_folds_of_rows() {
        let held_sizes = |groups: usize| -> Vec<_> {
            let labels: Vec<_> = (0..30).map(|row| (row % groups).to_string()).collect();
            let splits = folds_up_to(&[0.0; 30], &labels, 5, Seed(1)).unwrap();
            splits.iter().map(|split| split.held.len()).collect()
        };
        assert_eq!(held_sizes(2), [15; 2]);
        assert_eq!(held_sizes(1), [6; 5]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]
        #[test]
        fn no_row_is_lost_and_no_group_is_divided(
            extra in prop::collection::vec(0..9usize, 0..60),
            seed: u64,
            fraction in 0.01..0.99f64,
        ) {
            let labels: Vec<_> = (0..3).chain(extra).map(|group| group.to_string()).collect();
            let all: Vec<_> = (0..labels.len()).collect();
            let mut splits = folds(&vec![0.0; all.len()], &labels, 3, Seed(seed)).unwrap();
            let held_once = splits.iter().flat_map(|split| split.held.clone()).collect();
            prop_assert_eq!(&sorted(held_once), &all);
            splits.push(hold_out(all.len(), &labels, fraction, Seed(seed)).unwrap());
            for Split { kept, held } in splits {
                prop_assert!(!kept.is_empty() && !held.is_empty());
                prop_assert!(held.iter().all(|&h| kept.iter().all(|&k| labels[k] != labels[h])));
                prop_assert_eq!(&sorted([kept, held].concat()), &all);
            }
        }
    }
}
