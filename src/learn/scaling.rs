//! Fits the scaling of inputs and target, on training rows only.

use super::Dataset;
use crate::Result;
use crate::error::error;
use crate::model::Scale;
use crate::quantity::{rounding::number, statistics};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ScalingMethod {
    /// Mean 0 and standard deviation 1.
    Standard,
    /// From 0 to 1.
    MinMax,
    /// From −1 to 1.
    Symmetric,
}

impl ScalingMethod {
    pub const NAMED: [(&str, Self); 3] = [
        ("standard", Self::Standard),
        ("minmax", Self::MinMax),
        ("symmetric", Self::Symmetric),
    ];

    pub(super) fn fit(self, mut values: Vec<f64>, logarithmic: bool) -> Scale {
        if logarithmic {
            values.iter_mut().for_each(|value| *value = value.ln());
        }
        let [low, high] = statistics::extent(values.iter().copied());
        let (origin, span) = match self {
            // A fold can be constant where the whole set is not.
            _ if low == high => (low, 1.0),
            Self::Standard => (
                statistics::mean(&values),
                statistics::standard_deviation(&values),
            ),
            Self::MinMax => (low, high - low),
            Self::Symmetric => (low.midpoint(high), (high - low) / 2.0),
        };
        Scale {
            logarithmic,
            origin,
            span,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Scaling {
    pub inputs: ScalingMethod,
    pub target: ScalingMethod,
    /// The quantities whose logarithm is taken first.
    pub logarithmic: Vec<String>,
}

impl Scaling {
    /// Refuses columns that nothing can be learned from, or that have no logarithm.
    pub fn check(&self, data: &Dataset) -> Result<()> {
        let columns = data
            .inputs
            .columns()
            .into_iter()
            .chain([ndarray::aview1(&data.references)]);
        for (name, column) in data.names.iter().chain([&data.measurand]).zip(columns) {
            if column.iter().all(|&value| value == column[0]) {
                let remedy = if *name == data.measurand {
                    "the data must span the measuring range"
                } else {
                    "leave it out of `inputs`, or add rows in which it varies"
                };
                return Err(error!(
                    "`{name}` is constant ({}) in the training rows, so nothing can be learned from it; {remedy}",
                    number(column[0])
                )
                .at(&data.origin));
            }
            if let Some(row) = column
                .iter()
                .position(|&value| value <= 0.0)
                .filter(|_| self.logarithmic.contains(name))
            {
                return Err(error!(
                    "`{name}` is {}, which has no logarithm; take it out of `logarithmic`",
                    number(column[row])
                )
                .at(data.place(row)));
            }
        }
        Ok(())
    }

    pub fn of_inputs(&self, data: &Dataset) -> Vec<Scale> {
        let columns = data.names.iter().zip(data.inputs.columns());
        columns
            .map(|(name, column)| {
                self.inputs
                    .fit(column.to_vec(), self.logarithmic.contains(name))
            })
            .collect()
    }

    pub fn of_target(&self, data: &Dataset) -> Scale {
        let logarithmic = self.logarithmic.contains(&data.measurand);
        self.target.fit(data.references.clone(), logarithmic)
    }
}
