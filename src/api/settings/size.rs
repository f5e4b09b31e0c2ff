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
    Relative(String),
}

impl Size {
    /// So many hundredths of the value.
    pub fn percent(number: f64) -> Self {
        Self(Stated::Relative(format!("{number} %")))
    }

    /// So many millionths of the value.
    pub fn ppm(number: f64) -> Self {
        Self(Stated::Relative(format!("{number} ppm")))
    }

    /// A size that is no number becomes NaN, which the job's checks refuse.
    pub(crate) fn evaluated(&self) -> quantity::Size {
        match &self.0 {
            Stated::Absolute(number) => quantity::Size::Absolute(*number),
            Stated::Relative(text) => {
                quantity::Size::relative(text).unwrap_or(quantity::Size::Relative(f64::NAN))
            }
        }
    }
}

impl From<f64> for Size {
    fn from(number: f64) -> Self {
        Self(Stated::Absolute(number))
    }
}

/// Reads a number, or a relative size in %, ‰, ppm or ppb.
impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if quantity::Size::relative(text).is_some_and(|size| !size.is_negative()) {
            return Ok(Self(Stated::Relative(text.into())));
        }
        let number = SIZE.parse(text);
        number
            .map(Self::from)
            .map_err(|remedy| error!(Setting: "{remedy}"))
    }
}
