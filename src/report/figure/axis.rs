//! An axis: its range and its ticks.

use crate::quantity::rounding::{estimate, up_to};
use crate::quantity::statistics::extent;

#[derive(Clone, Default)]
pub struct Axis {
    pub label: String,
    logarithmic: bool,
    from_zero: bool,
    /// Names for the positions 0, 1, 2 …, in place of numbers.
    pub categories: Vec<String>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    pub fn from_zero(label: impl Into<String>) -> Self {
        Self {
            from_zero: true,
            ..Self::linear(label)
        }
    }

    /// Logarithmic if the values are positive and span a factor of 4 or more.
    pub fn logarithmic(label: impl Into<String>) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(label)
        }
    }

    pub fn categories(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            categories: names.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    pub fn fit(&self, values: impl Iterator<Item = f64>) -> AxisLayout<'_> {
        let [low, high] = extent(
            values
                .filter(|v| v.is_finite())
                .chain(self.from_zero.then_some(0.0)),
        );
        let logarithmic = self.logarithmic && low > 0.0 && high >= 4.0 * low;
        let [low, high] = if logarithmic {
            [low.log10(), high.log10()]
        } else if low <= high {
            [low, high]
        } else {
            [0.0, 1.0]
        };
        let margin = (0.04 * (high - low)).max(1e-13 * high.abs()).max(1e-300);
        let range = match self.categories.len() {
            0 if low == high && low == 0.0 => [0.0, 1.0],
            0 => [
                if self.from_zero && low == 0.0 {
                    0.0
                } else {
                    low - margin
                },
                high + margin,
            ],
            count => [-0.5, count as f64 - 0.5],
        };
        AxisLayout {
            axis: self,
            logarithmic,
            range,
        }
    }
}

pub struct AxisLayout<'a> {
    axis: &'a Axis,
    logarithmic: bool,
    range: [f64; 2],
}

impl AxisLayout<'_> {
    /// From 0 at the axis's start to 1 at its end.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.logarithmic {
            value.max(0.0).log10()
        } else {
            value
        };
        ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    /// No more than about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        if !self.axis.categories.is_empty() {
            return self
                .axis
                .categories
                .iter()
                .enumerate()
                .map(|(i, name)| (i as f64, name.clone()))
                .collect();
        }
        let ticks: Vec<_> = if self.logarithmic {
            let decades = high - low;
            let mantissas: &[f64] = if 3.0 * decades <= most as f64 {
                &[1.0, 2.0, 5.0]
            } else if 2.0 * decades <= most as f64 {
                &[1.0, 3.0]
            } else {
                &[1.0]
            };
            let powers = (low.floor() as i32..=high.ceil() as i32)
                .step_by((decades / most as f64).ceil().max(1.0) as usize);
            let values =
                powers.flat_map(|power| mantissas.iter().map(move |m| m * 10f64.powi(power)));
            values
                .filter(|v| (low..=high).contains(&v.log10()))
                .map(|v| (v, up_to(v, 1)))
                .collect()
        } else {
            let rough = (high - low) / most as f64;
            let unit = 10f64.powf(rough.log10().floor());
            let step = [1.0, 2.0, 5.0]
                .into_iter()
                .map(|m| m * unit)
                .find(|&step| step >= rough)
                .unwrap_or(10.0 * unit);
            let values = (0..=most)
                .map(|i| ((low / step).ceil() + i as f64) * step)
                .take_while(|&v| v <= high);
            values
                .map(|v| {
                    (
                        v,
                        if v == 0.0 {
                            "0".into()
                        } else {
                            estimate(v, 10.0 * step)
                        },
                    )
                })
                .collect()
        };
        ticks
            .into_iter()
            .map(|(value, label)| (value, label.replace('-', "−")))
            .collect()
    }
}
