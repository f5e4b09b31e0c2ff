//! Splits that run forwards in time: a fit is judged only on rows later than its own.

use super::split::{Split, groups_to_take};
use crate::Result;
use crate::error::{bail, counted};
use crate::quantity::statistics;
use std::collections::HashMap;

/// Groups that overlap in time form one run. If a run has more than this share of the rows, the
/// groups were recorded side by side, and only a cut through them can hold out later rows.
const LARGEST_RUN: f64 = 0.75;

/// Holds out the latest rows, about `fraction` of them. Both parts are in the order of time.
pub fn hold_out(times: &[f64], labels: &[String], fraction: f64) -> Result<Split> {
    let mut runs = runs(times, labels)?;
    runs.reverse();
    let taken = groups_to_take(&runs, fraction * times.len() as f64);
    runs.reverse();
    let (kept, held) = runs.split_at(runs.len() - taken);
    Ok(Split {
        kept: kept.concat(),
        held: held.concat(),
    })
}

/// The rows of `count` consecutive periods, as equal in size as can be, all in the order of time.
/// There are fewer if the times or the groups allow no more, but at least two.
pub fn blocks(times: &[f64], labels: &[String], count: usize) -> Result<Vec<Vec<usize>>> {
    let runs = runs(times, labels)?;
    let mut rest = &runs[..];
    let mut rows_left = times.len();
    let mut blocks = Vec::new();
    for later in (1..count.clamp(2, runs.len())).rev() {
        // Each later block needs a run, and `groups_to_take` itself leaves one.
        let available = &rest[..=rest.len() - later];
        let taken = groups_to_take(available, rows_left as f64 / (later + 1) as f64);
        let block = rest[..taken].concat();
        rows_left -= block.len();
        rest = &rest[taken..];
        blocks.push(block);
    }
    blocks.push(rest.concat());
    Ok(blocks)
}

/// Up to `k` splits of `k` + 1 blocks, earliest first. Each holds out a block and keeps all before.
pub fn folds(times: &[f64], labels: &[String], k: usize) -> Result<Vec<Split>> {
    let blocks = blocks(times, labels, k + 1)?;
    let up_to = |block: usize| Split {
        kept: blocks[..block].concat(),
        held: blocks[block].clone(),
    };
    Ok((1..blocks.len()).map(up_to).collect())
}

/// The runs of rows that no split divides, in the order of time. There are two at least.
fn runs(times: &[f64], labels: &[String]) -> Result<Vec<Vec<usize>>> {
    let mut runs = runs_of_whole(times, labels);
    let largest = runs.iter().map(Vec::len).max().unwrap_or(0);
    if largest as f64 > LARGEST_RUN * times.len() as f64 {
        runs = runs_of_whole(times, &[]);
    }
    if runs.len() < 2 {
        bail!(
            "{} with one and the same time cannot be split into earlier and later ones; \
             name a `time` that varies, or none",
            counted(times.len(), "row")
        );
    }
    Ok(runs)
}

/// The shortest runs that divide neither equal times nor the rows with one label.
fn runs_of_whole(times: &[f64], labels: &[String]) -> Vec<Vec<usize>> {
    let mut ends = HashMap::new();
    for (label, &time) in labels.iter().zip(times) {
        let end = ends.entry(label).or_insert(time);
        *end = time.max(*end);
    }
    let mut runs: Vec<Vec<usize>> = Vec::new();
    let mut end_of_run = f64::NEG_INFINITY;
    for row in statistics::ascending(times) {
        match runs.last_mut() {
            Some(run) if times[row] <= end_of_run => run.push(row),
            _ => runs.push(vec![row]),
        }
        end_of_run = end_of_run.max(labels.get(row).map_or(times[row], |label| ends[label]));
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn series(count: usize) -> Vec<f64> {
        (0..count).map(|row| row as f64).collect()
    }

    fn labels(count: usize, group: impl Fn(usize) -> usize) -> Vec<String> {
        (0..count).map(|row| group(row).to_string()).collect()
    }

    #[test]
    fn the_latest_rows_are_held_out_wherever_they_stand() {
        let split = hold_out(&[900.0, 1.0, 7.0, 2.0, 7.0, 3.0], &[], 0.4).unwrap();
        assert_eq!(split.kept, [1, 3, 5]);
        assert_eq!(split.held, [2, 4, 0]);
    }

    #[test]
    fn blocks_are_equal_and_no_more_than_the_times_allow() {
        let sizes = |times: &[f64]| -> Vec<_> {
            blocks(times, &[], 6)
                .unwrap()
                .iter()
                .map(Vec::len)
                .collect()
        };
        assert_eq!(sizes(&series(60)), [10; 6]);
        assert_eq!(sizes(&[1.0, 1.0, 1.0, 2.0, 3.0]), [3, 1, 1]);
        let refusal = blocks(&[4.0; 9], &[], 6).unwrap_err().to_string();
        assert!(refusal.contains("one and the same time"));
    }

    #[test]
    fn batches_stay_whole_and_devices_that_run_side_by_side_are_cut() {
        let held = |labels: &[String]| hold_out(&series(100), labels, 0.3).unwrap().held;
        assert_eq!(held(&labels(100, |row| row / 25)), Vec::from_iter(75..100));
        assert_eq!(held(&labels(100, |row| row % 4)), Vec::from_iter(70..100));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn every_held_row_is_later_than_every_kept_one(
            extra in prop::collection::vec(0..12u8, 0..60),
            fraction in 0.01..0.99f64,
            k in 1..8usize,
            group_size in 1..9usize,
        ) {
            let times: Vec<_> = [0, 1].into_iter().chain(extra).map(f64::from).collect();
            let labels = labels(times.len(), |row| row / group_size);
            let mut splits = folds(&times, &labels, k).unwrap();
            splits.push(hold_out(&times, &labels, fraction).unwrap());
            for Split { kept, held } in &splits {
                prop_assert!(!kept.is_empty() && !held.is_empty());
                prop_assert!(held.iter().all(|&h| kept.iter().all(|&k| times[k] < times[h])));
            }
            for Split { kept, held } in splits.into_iter().rev().take(2) {
                let mut rows = [kept, held].concat();
                rows.sort_unstable();
                prop_assert_eq!(rows, Vec::from_iter(0..times.len()));
            }
        }
    }
}
