//! The latest readings of each series in a table, from which its windows are formed.

use crate::Result;
use crate::audit::Reading;
use crate::files::table::{Reader, Row};
use crate::quantity::window::Window;
use std::collections::{HashMap, VecDeque};

#[derive(Debug)]
pub struct History {
    window: Window,
    group: Option<usize>,
    /// For each group, its latest readings that follow each other, the oldest first.
    series: HashMap<String, VecDeque<Reading>>,
}

impl History {
    pub fn new(window: &Window, reader: &Reader, warnings: &mut Vec<String>) -> Result<Self> {
        let mut group = None;
        if let Some(name) = &window.group {
            group = reader.find(name)?;
            if group.is_none() {
                warnings.push(format!(
                    "{} has no column `{name}`, so its rows are taken to be one series",
                    reader.name()
                ));
            }
        }
        Ok(Self {
            window: window.clone(),
            group,
            series: HashMap::new(),
        })
    }

    /// The row's group; none for a bad row that was left out.
    pub fn group_of(&self, reader: &mut Reader, row: &Row) -> Result<Option<String>> {
        let Some(column) = self.group else {
            return Ok(Some(String::new()));
        };
        match reader.group(row, column) {
            Ok(group) => Ok(Some(group)),
            Err(fault) => reader.reject(row, &[], fault).map(|()| None),
        }
    }

    /// Takes in the next reading of a group, and gives its window if that is full.
    pub fn push(&mut self, group: String, reading: Reading) -> Option<Reading> {
        let series = self.series.entry(group).or_default();
        let time = reading.time;
        let times = series.back().and_then(|latest| latest.time).zip(time);
        if !times.is_some_and(|(earlier, later)| self.window.joins(earlier, later)) {
            series.clear();
        }
        if series.len() > self.window.lags {
            series.pop_front();
        }
        series.push_back(reading);
        let values = series.iter().flat_map(|row| &row.values);
        let uncertainties = series.iter().flat_map(|row| &row.uncertainties);
        (series.len() > self.window.lags).then(|| Reading {
            values: values.copied().collect(),
            uncertainties: uncertainties.copied().collect(),
            time,
        })
    }
}
