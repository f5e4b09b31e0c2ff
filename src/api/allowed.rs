//! The ranges of the settings that need no study. The library and the command line share them.

use crate::Result;
use crate::error::bail;
use crate::quantity::Size;
use std::fmt::Debug;
use std::str::FromStr;

/// The values that a setting may take, with both ends.
#[derive(Debug)]
pub struct Allowed<T> {
    pub least: T,
    pub most: T,
    pub remedy: &'static str,
}

pub const POSITIVE: Allowed<f64> = Allowed {
    least: 0f64.next_up(),
    most: f64::MAX,
    remedy: "give a number above 0",
};

pub const FRACTION: Allowed<f64> = Allowed {
    least: POSITIVE.least,
    most: 1.0,
    remedy: "give a number above 0 and at most 1",
};

/// Nearer to 1, the draws no longer reach the ends of the interval.
pub const COVERAGE: Allowed<f64> = Allowed {
    least: 0.5,
    most: 0.99999,
    remedy: "give a probability from 0.5 to 0.99999",
};

pub const SIZE: Allowed<f64> = Allowed {
    least: 0.0,
    most: f64::MAX,
    remedy: "give a number that is not negative, or a relative size such as \"1 %\"",
};

/// A level needs two instances for a standard deviation.
pub const INSTANCES: Allowed<usize> = Allowed {
    least: 2,
    most: usize::MAX,
    remedy: "give a whole number of at least 2",
};

/// For each row or element.
pub const DRAWS: Allowed<usize> = Allowed {
    least: 100,
    most: 10_000_000,
    remedy: "give a whole number from 100 to 10000000",
};

pub const THREADS: Allowed<usize> = Allowed {
    least: 1,
    most: 1024,
    remedy: "give a whole number from 1 to 1024",
};

impl<T: Copy + Debug + FromStr + PartialOrd> Allowed<T> {
    fn contains(&self, value: &T) -> bool {
        (self.least..=self.most).contains(value)
    }

    /// Refuses a value outside the range. A setting that is not given passes.
    pub fn check(&self, setting: &str, value: impl Into<Option<T>>) -> Result<()> {
        match value.into() {
            Some(value) if !self.contains(&value) => {
                bail!(Setting: "`{setting}` cannot be {value:?}; {}", self.remedy)
            }
            _ => Ok(()),
        }
    }

    /// The value that a flag's text stands for, or the remedy.
    pub fn parse(&self, text: &str) -> Result<T, &'static str> {
        let value = text.parse().ok();
        value.filter(|v| self.contains(v)).ok_or(self.remedy)
    }
}

impl Allowed<usize> {
    pub fn nearest(&self, value: usize) -> usize {
        value.clamp(self.least, self.most)
    }

    /// The range as clap takes it.
    pub fn ends(&self) -> std::ops::RangeInclusive<i64> {
        self.least as i64..=self.most as i64
    }
}

pub fn check_size(setting: &str, size: Option<Size>) -> Result<()> {
    match size {
        Some(Size::Absolute(number) | Size::Relative(number)) => SIZE.check(setting, number),
        _ => Ok(()),
    }
}
