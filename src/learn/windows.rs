//! Turns a series of rows into a row for each full window.

use super::{Dataset, Noise};
use crate::Result;
use crate::error::bail;
use crate::quantity::statistics;
use crate::quantity::time::TimeScale;
use crate::quantity::window::{self, Window};
use ndarray::Array2;
use std::collections::HashMap;

/// The most numbers that the windows of one table may hold, as for the table itself.
const MOST_VALUES: usize = 200_000_000;

impl Dataset {
    /// For each row, the one before it in time within its group. The times must be known.
    fn predecessors(&self) -> Vec<Option<usize>> {
        let mut latest = HashMap::new();
        let mut before = vec![None; self.len()];
        for row in statistics::ascending(&self.times) {
            before[row] = latest.insert(self.groups.get(row), row);
        }
        before
    }

    /// The median time from one row to the next; none if no row is known to follow another.
    pub fn usual_step(&self, scale: TimeScale) -> Option<f64> {
        if scale == TimeScale::Rows {
            return Some(1.0);
        }
        let step = |(row, before): (usize, Option<usize>)| {
            let before = before?;
            // A row that was left out between the two may have made the step a double one.
            let is_unbroken =
                self.lines[row].abs_diff(self.lines[before]) == row.abs_diff(before) as u64;
            Some(self.times[row] - self.times[before]).filter(|&step| is_unbroken && step > 0.0)
        };
        let steps = self.predecessors().into_iter().enumerate().filter_map(step);
        let steps = statistics::sorted(steps.collect());
        steps.get(steps.len().checked_sub(1)? / 2).copied()
    }

    /// The rows that have a full window, with its columns as their inputs.
    pub fn windowed(&self, window: &Window) -> Result<Self> {
        let names = window::columns(&self.names, window.lags);
        if self.len().saturating_mul(names.len()) > MOST_VALUES {
            bail!(
                "the windows would hold more than {MOST_VALUES} values, the most that are kept in \
                 memory; lower `lags`, or use fewer rows"
            );
        }
        let windows = self.windows(window);
        let present: Vec<_> = windows.iter().map(|rows| rows[0]).collect();
        let width = self.names.len();
        let value = |(row, column): (usize, usize)| {
            let lag = window.lags - column / width;
            self.inputs[[windows[row][lag], column % width]]
        };
        let mut noise = Vec::new();
        for recorded in &self.noise {
            let is_of_input = self.names.contains(&recorded.of);
            let lags = if is_of_input { window.lags } else { 0 };
            noise.extend((0..=lags).map(|lag| {
                Noise {
                    of: window::lagged(&recorded.of, lag),
                    sizes: windows
                        .iter()
                        .map(|rows| recorded.sizes[rows[lag]])
                        .collect(),
                }
            }));
        }
        Ok(Self {
            inputs: Array2::from_shape_fn((windows.len(), names.len()), value),
            names,
            noise,
            categories: self.categories.over_window(width, window.lags),
            lags: window.lags,
            ..self.select(&present)
        })
    }

    /// The rows of each full window, by their lag.
    fn windows(&self, window: &Window) -> Vec<Vec<usize>> {
        let before = self.predecessors();
        let joined = |&row: &usize| {
            before[row].filter(|&earlier| window.joins(self.times[earlier], self.times[row]))
        };
        let length = window.lags + 1;
        let back_from = |row| std::iter::successors(Some(row), joined).take(length);
        (0..self.len())
            .map(|row| back_from(row).collect::<Vec<_>>())
            .filter(|rows| rows.len() == length)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::names;
    use ndarray::array;

    /// Each row's input is its place in the table.
    fn series(times: &[f64], groups: &[&str]) -> Dataset {
        Dataset {
            names: names(&["x"]),
            inputs: Array2::from_shape_fn((times.len(), 1), |(row, _)| row as f64),
            references: vec![0.0; times.len()],
            times: times.to_vec(),
            groups: names(groups),
            lines: (1..=times.len() as u64).collect(),
            ..Dataset::default()
        }
    }

    fn with_one_lag(data: &Dataset) -> Array2<f64> {
        let window = Window {
            lags: 1,
            step: data.usual_step(TimeScale::Numbers).unwrap(),
            scale: TimeScale::Numbers,
            group: None,
        };
        data.windowed(&window).unwrap().inputs
    }

    #[test]
    fn a_window_follows_time_and_ends_at_a_gap_or_an_equal_stamp() {
        let data = series(&[10.0, 0.0, 21.0, 50.0, 60.0, 60.0], &[]);
        assert_eq!(
            with_one_lag(&data),
            array![[1.0, 0.0], [0.0, 2.0], [3.0, 4.0]]
        );
    }

    #[test]
    fn devices_side_by_side_have_their_own_windows() {
        let data = series(&[0.0, 0.0, 1.0, 1.0, 2.0], &["a", "b", "a", "b", "c"]);
        assert_eq!(with_one_lag(&data), array![[0.0, 2.0], [1.0, 3.0]]);
    }

    #[test]
    fn rows_that_were_left_out_do_not_lengthen_the_step() {
        let data = Dataset {
            lines: vec![1, 3, 5, 7, 8],
            ..series(&[1.0, 3.0, 5.0, 7.0, 8.0], &[])
        };
        assert_eq!(with_one_lag(&data), array![[3.0, 4.0]]);
    }
}
