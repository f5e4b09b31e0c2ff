//! Random splits of rows that keep groups whole.

use crate::Result;
use crate::error::{bail, counted};
use crate::quantity::Seed;
use std::collections::BTreeMap;

/// The rows that are kept, and those held out.
pub type Split = [Vec<usize>; 2];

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
    labels
        .iter()
        .enumerate()
        .for_each(|(row, label)| groups.entry(label).or_default().push(row));
    let mut groups: Vec<_> = groups.into_values().collect();
    seed.permutation(groups.len())
        .into_iter()
        .map(|i| std::mem::take(&mut groups[i]))
        .collect()
}

fn too_few(found: usize, needed: usize, labels: &[String]) -> Result<()> {
    if found < needed {
        let unit = if labels.is_empty() { "row" } else { "group" };
        bail!(
            "{} cannot be split into {needed} parts; more {unit}s are needed",
            counted(found, unit)
        );
    }
    Ok(())
}

/// Holds out about `fraction` of the rows, and at least one group. Both parts are in random
/// order, so the start of either is a random sample of it.
pub fn hold_out(count: usize, labels: &[String], fraction: f64, seed: Seed) -> Result<Split> {
    let groups = shuffled_groups(count, labels, seed);
    too_few(groups.len(), 2, labels)?;
    let (mut held, mut cut) = (groups[0].len(), 1);
    while cut + 1 < groups.len()
        && (held as f64 + groups[cut].len() as f64 / 2.0) < fraction * count as f64
    {
        held += groups[cut].len();
        cut += 1;
    }
    Ok([groups[cut..].concat(), groups[..cut].concat()])
}

/// `k` splits that hold out every row once. Without labels, rows are dealt in the order of
/// `references`, so that each fold spans the range and every level is divided evenly.
pub fn folds(references: &[f64], labels: &[String], k: usize, seed: Seed) -> Result<Vec<Split>> {
    let mut groups = shuffled_groups(references.len(), labels, seed);
    too_few(groups.len(), k, labels)?;
    if labels.is_empty() {
        groups.sort_by(|a, b| references[a[0]].total_cmp(&references[b[0]]));
    }
    let (mut fold_of, mut sizes) = (vec![0; references.len()], vec![0; k]);
    for group in groups {
        let smallest = (0..k).min_by_key(|&fold| sizes[fold]).unwrap_or(0);
        sizes[smallest] += group.len();
        group.into_iter().for_each(|row| fold_of[row] = smallest);
    }
    let order = shuffled_groups(references.len(), labels, seed.child("order")).concat();
    Ok((0..k)
        .map(|fold| <(Vec<_>, Vec<_>)>::into(order.iter().partition(|&&row| fold_of[row] != fold)))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]
        #[test]
        fn no_row_is_lost_and_no_group_is_divided(extra in prop::collection::vec(0..9usize, 0..60), seed: u64, fraction in 0.01..0.99f64) {
            let labels: Vec<_> = (0..3).chain(extra).map(|group| group.to_string()).collect();
            let all: Vec<_> = (0..labels.len()).collect();
            let sorted = |mut rows: Vec<usize>| { rows.sort_unstable(); rows };
            let mut splits = folds(&vec![0.0; all.len()], &labels, 3, Seed(seed)).unwrap();
            prop_assert_eq!(&sorted(splits.iter().flat_map(|[_, held]| held.clone()).collect()), &all);
            splits.push(hold_out(all.len(), &labels, fraction, Seed(seed)).unwrap());
            for [kept, held] in splits {
                prop_assert!(!kept.is_empty() && !held.is_empty());
                prop_assert!(held.iter().all(|&h| kept.iter().all(|&k| labels[k] != labels[h])));
                prop_assert_eq!(&sorted([kept, held].concat()), &all);
            }
        }
    }
}
