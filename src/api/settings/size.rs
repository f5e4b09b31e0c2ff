//! The size of an uncertainty or a limit, as its source states it.

use crate::api::allowed::SIZE;
use crate::error::error;
use crate::{Error, quantity};
use std::str::FromStr;

/// The size of an uncertainty or a limit: in the quantity's unit, or relative to its value.
///
/// A bare `f64` is taken as absolute wherever a size is wanted.
///
/// ```
/// use mlgum::settings::Size;
///
/// assert_eq!("0.5 %".parse(), Ok(Size::percent(0.5)));
/// assert_eq!("0.02".parse(), Ok(Size::from(0.02)));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Size(pub(super) Stated);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Stated {
    Absolute(f64),
    /// Kept as text, such as "0.5 %", so that it gives the same number as in a study file.
    Worded(String),
}

impl Size {
    /// So many hundredths of the value.
    pub fn percent(number: f64) -> Self {
        Self(Stated::Worded(format!("{number} % of value")))
    }

    /// So many millionths of the value.
    pub fn ppm(number: f64) -> Self {
        Self(Stated::Worded(format!("{number} ppm of value")))
    }

    /// A size in a unit of its own, which is converted to the quantity's. Only a study takes it.
    pub fn with_unit(number: f64, unit: &str) -> Self {
        Self(Stated::Worded(format!("{number} {unit}")))
    }

    /// The sum of two sizes, such as a share of the reading and a floor.
    ///
    /// ```
    /// use mlgum::settings::Size;
    ///
    /// assert_eq!("0.05 % of value + 0.002".parse(), Ok(Size::percent(0.05).plus(0.002)));
    /// ```
    pub fn plus(self, other: impl Into<Self>) -> Self {
        Self(Stated::Worded(format!(
            "{} + {}",
            self.text(),
            other.into().text()
        )))
    }

    fn text(&self) -> String {
        match &self.0 {
            Stated::Absolute(number) => number.to_string(),
            Stated::Worded(text) => text.clone(),
        }
    }

    /// As a study file has it.
    pub(super) fn written(self) -> toml::Value {
        match self.0 {
            Stated::Absolute(number) => number.into(),
            Stated::Worded(text) => text.into(),
        }
    }

    /// A size that is no number becomes NaN, which the job's checks refuse.
    pub(crate) fn evaluated(&self) -> quantity::Size {
        match &self.0 {
            Stated::Absolute(number) => quantity::Size::Absolute(*number),
            Stated::Worded(text) => {
                without_unit(text).unwrap_or(quantity::Size::Relative(f64::NAN))
            }
        }
    }
}

fn without_unit(text: &str) -> Option<quantity::Size> {
    quantity::Size::parse(text, "")?.ok()
}

impl From<f64> for Size {
    fn from(number: f64) -> Self {
        Self(Stated::Absolute(number))
    }
}

/// Reads a number, a relative size in %, ‰, ppm or ppb, or their sum.
impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.trim().parse::<f64>().is_err()
            && without_unit(text).is_some_and(|size| !size.is_negative())
        {
            let is_bare = ["%", "‰", "ppm", "ppb"]
                .iter()
                .any(|symbol| text.trim().ends_with(symbol));
            let ending = if is_bare { " of value" } else { "" };
            return Ok(Self(Stated::Worded(format!("{}{ending}", text.trim()))));
        }
        let number = SIZE.parse(text);
        number
            .map(Self::from)
            .map_err(|remedy| error!(Setting: "{remedy}"))
    }
}
