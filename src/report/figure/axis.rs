//! An axis: its range and its ticks.

use super::text::{Line, numeral};
use crate::quantity::rounding::{last_place, up_to};
use crate::quantity::statistics::extent;
use crate::report::typeset::Typeset;
use serde::{Deserialize, Serialize};

/// Values that span less than this factor are clearer on a linear axis.
const LEAST_LOGARITHMIC_SPAN: f64 = 4.0;

/// The room beyond the values at each end, as a share of their range.
const MARGIN: f64 = 0.04;

// The least margins, which keep the two ends apart when all values are equal.
const LEAST_RELATIVE_MARGIN: f64 = 1e-13;
const LEAST_MARGIN: f64 = 1e-300;

/// How far off an axis a value may be placed, in lengths of the axis. It keeps the place finite.
const FURTHEST: f64 = 1e6;

/// Over more decades than this, minor ticks within each would merge.
const MOST_DIVIDED_DECADES: f64 = 8.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Axis {
    pub label: Typeset,
    logarithmic: bool,
    from_zero: bool,
    /// Names for the positions 0, 1, 2 …, in place of numbers.
    pub categories: Vec<String>,
    /// Its ends, in place of those that the values suggest.
    limits: Option<[f64; 2]>,
}

impl Axis {
    pub fn linear(label: impl Into<Typeset>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    pub fn from_zero(label: impl Into<Typeset>) -> Self {
        Self {
            from_zero: true,
            ..Self::linear(label)
        }
    }

    /// Logarithmic if the values are positive and span a factor of 4 or more.
    pub fn logarithmic(label: impl Into<Typeset>) -> Self {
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

    /// The same from `low` to `high` exactly.
    pub fn between(self, limits: [f64; 2]) -> Self {
        Self {
            limits: Some(limits),
            ..self
        }
    }

    /// That of a probability density over a quantity in `unit`.
    pub fn of_density(unit: &str) -> Self {
        let label = Typeset::from("probability density");
        let inverse = Typeset::markup("^{−1}");
        Self::from_zero(match unit {
            "" | "1" => label,
            _ if unit.chars().all(char::is_alphabetic) => label.per_unit(unit).then(inverse),
            _ => label.then(format!(" / ({unit})")).then(inverse),
        })
    }

    fn is_logarithmic_over(&self, [low, high]: [f64; 2]) -> bool {
        self.logarithmic && low > 0.0 && high >= LEAST_LOGARITHMIC_SPAN * low
    }

    pub fn fit(&self, values: impl Iterator<Item = f64>) -> AxisLayout<'_> {
        if let Some(limits) = self.limits.filter(|_| self.categories.is_empty()) {
            let logarithmic = self.is_logarithmic_over(limits);
            return AxisLayout {
                axis: self,
                logarithmic,
                range: limits.map(|end| if logarithmic { end.log10() } else { end }),
            };
        }
        self.fit_freely(values)
    }

    /// Whatever its limits.
    pub fn fit_freely(&self, values: impl Iterator<Item = f64>) -> AxisLayout<'_> {
        let [low, high] = extent(
            values
                .filter(|v| v.is_finite())
                .chain(self.from_zero.then_some(0.0)),
        );
        let logarithmic = self.is_logarithmic_over([low, high]);
        let [low, high] = if logarithmic {
            [low.log10(), high.log10()]
        } else if low <= high {
            [low, high]
        } else {
            [0.0, 1.0]
        };
        let margin = (MARGIN * (high - low))
            .max(LEAST_RELATIVE_MARGIN * high.abs())
            .max(LEAST_MARGIN);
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

#[derive(Debug)]
pub struct Tick {
    pub value: f64,
    pub label: Line,
}

#[derive(Debug)]
pub struct AxisLayout<'a> {
    pub axis: &'a Axis,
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
        let [low, high] = self.range;
        let position = (value - low) / (high - low);
        if position.is_nan() {
            return -FURTHEST;
        }
        position.clamp(-FURTHEST, FURTHEST)
    }

    /// No more than about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        if !self.axis.categories.is_empty() {
            return self
                .axis
                .categories
                .iter()
                .enumerate()
                .map(|(i, name)| Tick {
                    value: i as f64,
                    label: Line::literal(name),
                })
                .collect();
        }
        let ticks = if self.logarithmic {
            logarithmic_ticks(self.range, most)
        } else {
            linear_ticks(self.range, most)
        };
        ticks
            .into_iter()
            .map(|(value, label)| Tick {
                value,
                label: Line::of(&numeral(&label)),
            })
            .collect()
    }

    /// On a logarithmic axis, the multiples of each power of ten; or over many decades the powers.
    pub fn minor_ticks(&self) -> Vec<f64> {
        if !self.logarithmic {
            return Vec::new();
        }
        let [low, high] = self.range;
        let multiples = if high - low > MOST_DIVIDED_DECADES {
            1
        } else {
            9
        };
        let powers = low.floor() as i32..=high.ceil() as i32;
        let of_power = |power| (1..=multiples).map(move |m| f64::from(m) * 10f64.powi(power));
        let values = powers.flat_map(of_power);
        values
            .filter(|&value| spans(self.range, value.log10()))
            .collect()
    }
}

/// Whether a value is on the axis. A stated limit is, however it was rounded.
fn spans([low, high]: [f64; 2], value: f64) -> bool {
    let slack = 1e-9 * (high - low);
    (low - slack..=high + slack).contains(&value)
}

/// `low` and `high` are logarithms to base ten.
fn logarithmic_ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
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
    let values = powers.flat_map(|power| mantissas.iter().map(move |m| m * 10f64.powi(power)));
    values
        .filter(|v| spans([low, high], v.log10()))
        .map(|v| (v, up_to(v, 1)))
        .collect()
}

fn linear_ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    let rough = (high - low) / most as f64;
    let unit = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|m| m * unit)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * unit);
    let values = (0..=most + 1)
        .map(|i| ((low / step).floor() + i as f64) * step)
        .filter(|&v| spans([low, high], v));
    // Labels that need a power of ten all get that of the largest.
    let largest = values.clone().map(f64::abs).fold(step, f64::max);
    let largest = up_to(largest, 12);
    let power = largest
        .split_once('e')
        .and_then(|(_, own)| own.parse().ok());
    let label = |value: f64| match power {
        _ if value == 0.0 => "0".into(),
        None => format!("{value:.*}", decimals_of(step)),
        Some(power) => {
            let scale = 10f64.powi(power);
            format!("{:.*}e{power}", decimals_of(step / scale), value / scale)
        }
    };
    values.map(|value| (value, label(value))).collect()
}

/// The decimals that a step of 1, 2 or 5 times a power of ten needs.
fn decimals_of(step: f64) -> usize {
    last_place(step, 1).min(0).unsigned_abs() as usize
}
