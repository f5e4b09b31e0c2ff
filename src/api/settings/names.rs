//! Reads each choice from the name that it has in a study and on the command line.

use crate::Error;
use crate::audit::Weighting;
use crate::audit::{CorrectionMethod, ErrorModelKind};
use crate::error::{error, listed};
use crate::files::table::Decimal;
use crate::nominal::{SetKind, Statistic};
use crate::quantity::Sampling;
use crate::quantity::time::DateOrder;
use crate::unc::{Method, ModelError, Spelling};
use clap::ValueEnum;
use std::str::FromStr;

pub(crate) fn named<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, Error> {
    let names = choices.iter().map(|(name, _)| name);
    match choices.iter().find(|(name, _)| *name == text) {
        Some(&(_, choice)) => Ok(choice),
        None => Err(error!(Setting: "give one of {}", listed(names))),
    }
}

/// The same for a choice whose names the command line lists.
fn flag_value<T: ValueEnum + Copy>(text: &str) -> Result<T, Error> {
    let with_name = |&choice: &T| Some((choice.to_possible_value()?, choice));
    let values: Vec<_> = T::value_variants().iter().filter_map(with_name).collect();
    let choices: Vec<_> = values
        .iter()
        .map(|(value, choice)| (value.get_name(), *choice))
        .collect();
    named(&choices, text)
}

macro_rules! read_by_name {
    ($($choice:ty: $read:expr,)+) => {$(
        impl FromStr for $choice {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                $read(text)
            }
        }
    )+};
}

read_by_name! {
    DateOrder: |text| named(&DateOrder::NAMED, text),
    CorrectionMethod: |text| named(&CorrectionMethod::NAMED, text),
    ErrorModelKind: |text| named(&ErrorModelKind::NAMED, text),
    Sampling: |text| named(&Sampling::NAMED, text),
    SetKind: |text| named(&SetKind::NAMED, text),
    Statistic: |text| named(&Statistic::NAMED, text),
    Weighting: |text| named(&Weighting::NAMED, text),
    Method: flag_value,
    ModelError: flag_value,
    Spelling: flag_value,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::named(text).map_err(|e| e.of_kind(crate::ErrorKind::Setting))
    }
}
