//! Rows that depend on each other, and what that leaves of a mean's precision.

use crate::quantity::probability::{clopper_pearson, coverage_factor};
use crate::quantity::statistics::{self, Rate};
use std::collections::BTreeMap;

/// The level of confidence of every limit, and of every "clearly".
pub const CONFIDENCE: f64 = 0.95;

/// A division of rows into groups, periods or single rows.
#[derive(Debug, Clone)]
pub struct Clusters {
    /// Each row's cluster, numbered from 0 without gaps.
    of_row: Vec<usize>,
    count: usize,
}

impl Clusters {
    pub fn of_rows(count: usize) -> Self {
        Self {
            of_row: (0..count).collect(),
            count,
        }
    }

    /// Clusters are numbered in the order of their labels.
    pub fn of_labels<T: Ord>(labels: &[T]) -> Self {
        let mut numbers = BTreeMap::new();
        for label in labels {
            numbers.insert(label, 0);
        }
        for (place, number) in numbers.values_mut().enumerate() {
            *number = place;
        }
        Self {
            of_row: labels.iter().map(|label| numbers[label]).collect(),
            count: numbers.len(),
        }
    }

    /// Up to `blocks` runs of about as many rows, in the order of their values. Equal values stay
    /// together.
    pub fn in_blocks(values: &[f64], blocks: usize) -> Self {
        let sorted = statistics::sorted(values.to_vec());
        let lasts: Vec<_> = (1..=blocks)
            .filter_map(|block| sorted.get((block * sorted.len()).div_ceil(blocks).checked_sub(1)?))
            .collect();
        let block = |value: &f64| lasts.partition_point(|&last| last < value);
        Self::of_labels(&values.iter().map(block).collect::<Vec<_>>())
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn of(&self, row: usize) -> usize {
        self.of_row[row]
    }

    pub fn are_single_rows(&self) -> bool {
        self.count == self.of_row.len()
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        if self.are_single_rows() {
            return Self::of_rows(rows.len());
        }
        Self::of_labels(&crate::learn::pick(&self.of_row, rows))
    }

    /// The rows of each cluster.
    pub fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.count];
        for (row, &cluster) in self.of_row.iter().enumerate() {
            members[cluster].push(row);
        }
        members
    }

    pub fn dof(&self) -> f64 {
        self.count.saturating_sub(1).max(1) as f64
    }

    /// The standard error of the mean of `values`, by leaving out one cluster at a time (the
    /// jackknife). One cluster alone gives an infinite one.
    pub fn standard_error(&self, values: &[f64]) -> f64 {
        if self.count < 2 {
            return f64::INFINITY;
        }
        let mean = statistics::mean(values);
        let mut deviations = vec![0.0; self.count];
        let mut others = vec![values.len() as f64; self.count];
        for (&cluster, value) in self.of_row.iter().zip(values) {
            deviations[cluster] += value - mean;
            others[cluster] -= 1.0;
        }
        let shifts = deviations.iter().zip(others).map(|(sum, rows)| sum / rows);
        let squares: f64 = shifts.map(|shift| shift * shift).sum();
        (squares * self.dof() / self.count as f64).sqrt()
    }

    /// Whether the lower confidence limit of the mean of `gains` is above zero.
    pub fn show_a_gain(&self, gains: &[f64]) -> bool {
        let k = coverage_factor(CONFIDENCE, self.dof());
        statistics::mean(gains) > k * self.standard_error(gains)
    }

    /// The share of `outcomes` that hold. Its confidence limits are those of as many independent
    /// rows as would be equally precise (Korn and Graubard, Survey Methodology 24, 1998).
    pub fn rate(&self, outcomes: &[bool]) -> Rate {
        let plain = Rate::of(outcomes.iter().copied());
        let Some(share) = plain.rate.filter(|_| !self.are_single_rows()) else {
            return plain;
        };
        let rows = outcomes.len() as f64;
        let ones: Vec<_> = outcomes.iter().map(|&held| f64::from(held)).collect();
        let variance = self.standard_error(&ones).powi(2);
        let equivalent = if variance > 0.0 {
            rows.min(share * (1.0 - share) / variance)
        } else {
            rows
        };
        let few_clusters =
            coverage_factor(CONFIDENCE, rows - 1.0) / coverage_factor(CONFIDENCE, self.dof());
        let trials = (equivalent * few_clusters.powi(2)).round().max(1.0);
        let [low, high] = clopper_pearson((share * trials).round() as usize, trials as usize);
        Rate {
            interval: [low.min(share), high.max(share)],
            ..plain
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, noise};

    #[test]
    fn single_rows_give_the_usual_standard_error() {
        let values = noise(50, 1);
        let usual = statistics::standard_deviation(&values) / 50f64.sqrt();
        assert_near(Clusters::of_rows(50).standard_error(&values), usual, 1e-12);
    }

    #[test]
    fn copies_of_a_row_add_no_precision() {
        let values = noise(10, 1);
        let labels: Vec<_> = (0..1000).map(|row| row % 10).collect();
        assert_near(
            Clusters::of_labels(&labels).standard_error(&values.repeat(100)),
            Clusters::of_rows(10).standard_error(&values),
            1e-12,
        );
    }

    #[test]
    fn periods_follow_time_and_keep_equal_stamps_together() {
        let periods = Clusters::in_blocks(&[9.0, 1.0, 5.0, 5.0, 5.0, 2.0], 3);
        assert_eq!(periods.members(), [vec![1, 5], vec![2, 3, 4], vec![0]]);
    }
}
