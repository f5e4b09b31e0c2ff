//! An input quantity: its estimate and the components of its uncertainty.

use super::{Correlation, Distribution, json, rounding};
use serde::{Deserialize, Serialize};

/// The size of an effect, in the quantity's unit or as a fraction of its value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Size {
    Absolute(f64),
    Relative(f64),
    /// A fraction of the value's magnitude plus a floor, as a data sheet states it.
    Linear {
        fraction: f64,
        floor: f64,
    },
    /// The square root of the value, as for a count.
    Root,
}

impl Size {
    /// The size in the quantity's unit, at the given value.
    pub fn at(self, value: f64) -> f64 {
        self.signed_at(value).abs()
    }

    /// A gain error moves positive and negative values in opposite directions.
    fn signed_at(self, value: f64) -> f64 {
        match self {
            Self::Absolute(size) => size,
            Self::Relative(fraction) => fraction * value,
            Self::Linear { fraction, floor } => fraction * value.abs() + floor,
            Self::Root => value.abs().sqrt(),
        }
    }

    pub fn describe(self, unit: &str) -> String {
        match self {
            Self::Absolute(size) => rounding::with_unit(rounding::up_to(size, 4), unit),
            Self::Relative(fraction) => format!("{} %", rounding::up_to(100.0 * fraction, 4)),
            Self::Linear { fraction, floor } => format!(
                "{} + {}",
                Self::Relative(fraction).describe(unit),
                Self::Absolute(floor).describe(unit)
            ),
            Self::Root => "√value".into(),
        }
    }

    pub fn is_negative(self) -> bool {
        self.signed_at(1.0) < 0.0
    }
}

/// How a standard uncertainty was evaluated (JCGM 100, 4.2 and 4.3).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Evaluation {
    A,
    B,
}

/// Whether an effect takes a new value in each repeated measurement.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    Random,
    Systematic,
}

/// What ties a component to components of other inputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Link {
    None,
    /// One effect that acts on every input which names it.
    Shared(String),
    /// Readings taken together with those of the other inputs in the series. The parameters of
    /// one fit are a series with no readings, whose correlations are stated.
    Series {
        name: String,
        readings: Vec<f64>,
    },
    /// Values that stand for the distribution itself; those of one `set` are drawn row by row.
    Samples {
        set: String,
        values: Vec<f64>,
    },
}

/// One component of an input's uncertainty.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Component {
    /// Empty when the input has this component only.
    pub name: String,
    /// The size as its source states it; over `divisor` it is a standard uncertainty.
    pub size: Size,
    pub divisor: f64,
    pub distribution: Distribution,
    #[serde(with = "json")]
    pub dof: f64,
    pub evaluation: Evaluation,
    pub effect: Effect,
    pub link: Link,
    /// How far the middle of its bounds lies above the estimate. Only draws are moved by it.
    #[serde(default)]
    pub shift: f64,
}

impl Component {
    /// An independent, normal, type B component.
    pub fn normal(u: f64) -> Self {
        Self {
            name: String::new(),
            size: Size::Absolute(u),
            divisor: 1.0,
            distribution: Distribution::Normal,
            dof: f64::INFINITY,
            evaluation: Evaluation::B,
            effect: Effect::Systematic,
            link: Link::None,
            shift: 0.0,
        }
    }

    /// How far the input moves for one standard deviation of this effect.
    pub fn weight(&self, value: f64) -> f64 {
        let size = if matches!(self.link, Link::Shared(_)) {
            self.size.signed_at(value)
        } else {
            self.size.at(value)
        };
        size / self.divisor
    }
}

/// An input quantity, or a nominal property when it has a PMF.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Input {
    pub name: String,
    pub unit: String,
    pub description: String,
    /// The estimate. For a nominal input, the index of its likeliest class.
    pub value: f64,
    /// For a model with a window, the readings before it, the oldest first; none if it is steady.
    #[serde(skip)]
    pub earlier: Vec<f64>,
    pub components: Vec<Component>,
    /// Those that come with it from an earlier budget, until they join the stated ones.
    #[serde(skip)]
    pub correlations: Vec<Correlation>,
    /// The classes and their probabilities; empty for a quantity.
    pub pmf: Vec<(String, f64)>,
}

impl Input {
    pub fn new(name: &str, value: f64, components: Vec<Component>) -> Self {
        Self {
            name: name.into(),
            unit: String::new(),
            description: String::new(),
            value,
            earlier: Vec::new(),
            components,
            correlations: Vec::new(),
            pmf: Vec::new(),
        }
    }

    /// How far the mean of its draws lies above its estimate.
    pub fn shift(&self) -> f64 {
        self.components
            .iter()
            .map(|component| component.shift)
            .sum()
    }

    pub fn is_nominal(&self) -> bool {
        !self.pmf.is_empty()
    }

    /// The name by which a study refers to one of this input's components.
    pub fn label(&self, component: &Component) -> String {
        if component.name.is_empty() {
            self.name.clone()
        } else {
            format!("{}.{}", self.name, component.name)
        }
    }
}
