//! Reads each choice from the name that it has in a study and on the command line.

use crate::Error;
use crate::audit::Weighting;
use crate::error::{error, listed};
use crate::files::table::Decimal;
use crate::nominal::Statistic;
use crate::quantity::Sampling;
use std::str::FromStr;

pub(crate) fn named<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, Error> {
    let names = choices.iter().map(|(name, _)| name);
    match choices.iter().find(|(name, _)| *name == text) {
        Some(&(_, choice)) => Ok(choice),
        None => Err(error!(Setting: "give one of {}", listed(names))),
    }
}

macro_rules! read_by_name {
    ($($choice:ty),+) => {$(
        impl FromStr for $choice {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                named(&Self::NAMED, text)
            }
        }
    )+};
}

read_by_name!(Sampling, Statistic, Weighting);

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::named(text).map_err(|e| e.of_kind(crate::ErrorKind::Setting))
    }
}
