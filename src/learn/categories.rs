//! The categories in a set of rows.

use super::Dataset;
use crate::model::Indicators;
use crate::quantity::Categories;
use crate::quantity::category::UNSEEN;
use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

impl Dataset {
    /// The number of inputs in one row of the table.
    fn row_width(&self) -> usize {
        self.names.len() / (self.lags + 1)
    }

    /// The categories that occur, in the order of their names. That makes a result independent of
    /// which row came first. The columns of a window share those of their input.
    pub fn occurring_categories(&self) -> Categories {
        let width = self.row_width();
        let mut names = vec![BTreeSet::new(); width];
        for column in self.categories.inputs() {
            let codes = self.inputs.column(column).into_iter();
            let found = codes.filter_map(|&code| self.categories.name(column, code));
            names[column % width].extend(found);
        }
        let owned = |names: BTreeSet<&str>| names.into_iter().map(String::from).collect();
        Categories::from_iter(names.into_iter().map(owned)).over_window(width, self.lags)
    }

    /// Gives each category its code among `categories`, or makes it unseen.
    pub fn recode(&mut self, categories: &Categories) {
        for input in self.categories.inputs() {
            let codes: HashMap<_, _> = categories.of(input).iter().zip(0u32..).collect();
            let code = |name| codes.get(name).map_or(UNSEEN, |&code| code.into());
            let new: Vec<_> = self.categories.of(input).iter().map(code).collect();
            let recoded = |old| self.categories.place(input, old).map_or(old, |at| new[at]);
            self.inputs.column_mut(input).mapv_inplace(recoded);
        }
        self.categories = categories.clone();
    }

    /// The rows as a learner takes them, with indicator columns in place of categories.
    pub fn with_indicators(&self) -> Cow<'_, Self> {
        if self.categories.is_empty() {
            return Cow::Borrowed(self);
        }
        let indicators = Indicators::new(&self.categories, self.names.len());
        Cow::Owned(Self {
            names: indicators.names(&self.names),
            inputs: indicators.apply(self.inputs.view()),
            categories: Categories::default(),
            ..self.clone()
        })
    }

    /// The rows in which no input is missing.
    pub fn complete_rows(&self) -> Vec<usize> {
        let is_complete = |&row: &usize| !self.inputs.row(row).iter().any(|x| x.is_nan());
        (0..self.inputs.nrows()).filter(is_complete).collect()
    }
}
