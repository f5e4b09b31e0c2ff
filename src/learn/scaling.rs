//! Fits the scaling of inputs and target, on training rows only.

use super::Dataset;
use crate::Result;
use crate::error::error;
use crate::model::Scale;
use crate::quantity::{rounding::number, statistics};
use ndarray::{ArrayView1, aview1};
use std::ops::Range;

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
        values.retain(|value| !value.is_nan());
        if logarithmic {
            values.iter_mut().for_each(|value| *value = value.ln());
        }
        let [low, high] = statistics::extent(values.iter().copied());
        let scale = |origin, span| Scale {
            logarithmic,
            origin,
            span,
        };
        match self {
            _ if values.is_empty() => scale(0.0, 1.0),
            // A fold can be constant where the whole set is not.
            _ if low == high => scale(low, 1.0),
            Self::Standard => scale(
                statistics::mean(&values),
                statistics::standard_deviation(&values),
            ),
            Self::MinMax => scale(low, high - low),
            Self::Symmetric => scale(low.midpoint(high), (high - low) / 2.0),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Scaling {
    pub inputs: ScalingMethod,
    pub target: ScalingMethod,
    /// The quantities whose logarithm is taken first.
    pub logarithmic: Vec<String>,
    /// The inputs of a spectrum, which share one span.
    pub bands: Range<usize>,
}

impl Scaling {
    /// Refuses columns that nothing can be learned from, or that have no logarithm.
    pub fn check(&self, data: &Dataset) -> Result<()> {
        for (name, column) in data.names.iter().zip(data.inputs.columns()) {
            self.check_column(name, column, data)?;
        }
        self.check_column(&data.measurand, aview1(&data.references), data)
    }

    fn check_column(&self, name: &String, column: ArrayView1<f64>, data: &Dataset) -> Result<()> {
        if let Some(&first) = column.first()
            && column.iter().all(|&value| value == first)
        {
            let remedy = if *name == data.measurand {
                "the data must span the measuring range"
            } else {
                "leave it out of `inputs`, or add rows in which it varies"
            };
            let input = data.names.iter().position(|own| own == name);
            let category = input.and_then(|input| data.categories.name(input, first));
            return Err(error!(
                "`{name}` is constant ({}) in the training rows, so nothing can be learned \
                 from it; {remedy}",
                category.map_or_else(|| number(first), String::from)
            )
            .at(&data.origin));
        }
        if self.logarithmic.contains(name)
            && let Some(row) = column.iter().position(|&value| value <= 0.0)
        {
            return Err(error!(
                "`{name}` is {}, which has no logarithm; take it out of `logarithmic`",
                number(column[row])
            )
            .at(data.place(row)));
        }
        Ok(())
    }

    pub fn of_inputs(&self, data: &Dataset) -> Vec<Scale> {
        let columns = data.names.iter().zip(data.inputs.columns());
        let fitted = |(name, column): (&String, ArrayView1<f64>)| {
            (self.inputs).fit(column.to_vec(), self.logarithmic.contains(name))
        };
        let mut scales: Vec<_> = columns.map(fitted).collect();
        let spread = |band: usize| {
            let values = data.inputs.column(band).to_vec();
            statistics::standard_deviation(&values)
        };
        let common = statistics::root_mean_square(self.bands.clone().map(spread));
        if common > 0.0 {
            (scales[self.bands.clone()].iter_mut()).for_each(|scale| scale.span = common);
        }
        scales
    }

    /// Scales that only take the inputs' logarithms, for a form that holds other regressors.
    pub fn logarithms(&self, data: &Dataset) -> Vec<Scale> {
        let scale = |name| Scale {
            logarithmic: self.logarithmic.contains(name),
            ..Scale::IDENTITY
        };
        data.names.iter().map(scale).collect()
    }

    /// What is left for those other regressors to do.
    pub fn after_logarithms(&self, data: &Dataset) -> Self {
        let mut rest = self.clone();
        rest.logarithmic.retain(|name| *name == data.measurand);
        rest
    }

    pub fn of_target(&self, data: &Dataset) -> Scale {
        let logarithmic = self.logarithmic.contains(&data.measurand);
        self.target.fit(data.references.clone(), logarithmic)
    }
}
