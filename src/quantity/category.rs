//! Inputs whose values are categories: nominal properties (VIM 1.30), such as a site or a sex.
//!
//! In a row of inputs, a category is its place among those of its input, counted from 0. That
//! code has no magnitude, so it is never perturbed, scaled or differentiated.

use serde::{Deserialize, Serialize};

/// The code of a text that is none of an input's categories. A missing one is NaN.
pub const UNSEEN: f64 = -1.0;

/// For each input its categories, of which a quantity has none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Categories(Vec<Vec<String>>);

impl FromIterator<Vec<String>> for Categories {
    fn from_iter<I: IntoIterator<Item = Vec<String>>>(inputs: I) -> Self {
        let mut all: Vec<_> = inputs.into_iter().collect();
        // Equal categories then compare equal, however many quantities follow them.
        while all.last().is_some_and(Vec::is_empty) {
            all.pop();
        }
        Self(all)
    }
}

impl Categories {
    /// Whether all inputs are quantities.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, input: usize) -> &[String] {
        self.0.get(input).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, input: usize) -> bool {
        !self.of(input).is_empty()
    }

    /// The inputs that have categories.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&input| self.has(input))
    }

    /// The others among `width` inputs.
    pub fn quantities(&self, width: usize) -> Vec<usize> {
        (0..width).filter(|&input| !self.has(input)).collect()
    }

    /// None for a quantity, and for a category that is missing or unseen.
    pub fn place(&self, input: usize, code: f64) -> Option<usize> {
        let place = code as usize;
        (place as f64 == code && place < self.of(input).len()).then_some(place)
    }

    pub fn name(&self, input: usize, code: f64) -> Option<&str> {
        Some(&self.of(input)[self.place(input, code)?])
    }

    /// The first input whose value in this row is none of its categories, and is not missing.
    pub fn unseen_in(&self, value: impl Fn(usize) -> f64) -> Option<usize> {
        self.inputs().find(|&input| {
            let code = value(input);
            !code.is_nan() && self.place(input, code).is_none()
        })
    }

    /// Those of a window's columns, for rows of `width` inputs.
    pub fn over_window(&self, width: usize, lags: usize) -> Self {
        let columns = 0..width * (lags + 1);
        columns.map(|at| self.of(at % width).to_vec()).collect()
    }

    /// Whether these can belong to `width` inputs, as those read from a file may not.
    pub fn fit(&self, width: usize) -> bool {
        self.0.len() <= width
    }
}
