//! The window of a model with memory: a row of inputs, and the rows just before it.
//!
//! Its columns run forwards in time. With two lags of `x` and `z`, they are `x[-2]`, `z[-2]`,
//! `x[-1]`, `z[-1]`, `x`, `z`.

use super::time::TimeScale;
use crate::error::counted;
use serde::{Deserialize, Serialize};

/// A row follows another if it is a step later, to within this share of a step. That allows for a
/// logger's jitter and for months, and not for a missing row.
const STEP_TOLERANCE: f64 = 0.5;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// The number of earlier rows.
    pub lags: usize,
    /// The time from one row to the next.
    pub step: f64,
    pub scale: TimeScale,
    /// The column whose groups are series of their own.
    pub group: Option<String>,
}

impl Window {
    /// Whether a row at the time `later` is the next after one at `earlier`.
    pub fn joins(&self, earlier: f64, later: f64) -> bool {
        (later - earlier - self.step).abs() < STEP_TOLERANCE * self.step
    }

    /// What a row needs, such as "2 earlier rows at steps of 1 hour".
    pub fn describe(&self) -> String {
        let mut text = counted(self.lags, "earlier row");
        if self.scale != TimeScale::Rows {
            text += &format!(" at steps of {}", self.scale.duration(self.step));
        }
        if let Some(group) = &self.group {
            text += &format!(" with the same `{group}`");
        }
        text
    }
}

/// The name of a quantity's reading, `lag` rows ago.
pub fn lagged(name: &str, lag: usize) -> String {
    match lag {
        0 => name.into(),
        _ => format!("{name}[-{lag}]"),
    }
}

/// The names of a window's columns.
pub fn columns(inputs: &[String], lags: usize) -> Vec<String> {
    let row = |lag| inputs.iter().map(move |name| lagged(name, lag));
    (0..=lags).rev().flat_map(row).collect()
}

/// The inputs of which `names` are the window's columns, if they are.
pub fn inputs_of(names: &[String], lags: usize) -> Option<&[String]> {
    let width = names.len() / lags.checked_add(1)?;
    let inputs = &names[names.len() - width..];
    (width > 0 && columns(inputs, lags) == names).then_some(inputs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::names;

    #[test]
    fn columns_run_forwards_in_time_and_give_their_inputs_back() {
        let inputs = names(&["x", "z"]);
        let all = columns(&inputs, 2);
        assert_eq!(all, ["x[-2]", "z[-2]", "x[-1]", "z[-1]", "x", "z"]);
        assert_eq!(inputs_of(&all, 2), Some(&inputs[..]));
        assert_eq!(inputs_of(&all, 1), None);
        assert_eq!(inputs_of(&all, usize::MAX), None);
    }
}
