//! `[verdict]`: the limits of the checks.

use super::root::VERDICT;
use crate::Result;
use crate::audit::Criteria;
use crate::learn::{Independence, Shift};
use crate::nominal::Settings;
use crate::setting::{Magnitude, Number, Section, keys};

keys! {
    pub REGRESSOR_KEYS:
    /// The largest u_model/u_physical that counts as negligible
    NEGLIGIBLE: f64 = "negligible", Number::POSITIVE, default Criteria::default().negligible;
    /// The target standard uncertainty
    TARGET = "target", Magnitude;
    /// The largest bias after correction
    BIAS = "bias", Magnitude;
}

keys! {
    pub CLASSIFIER_KEYS:
    /// A classifier's largest expected calibration error
    pub ECE: f64 = "ece", Number::FRACTION, default Settings::default().most_ece;
    /// The largest relative gap between a class's expected and labelled totals
    pub TOTAL_GAP: f64 = "total_gap", Number::FRACTION, default Settings::default().most_total_gap;
    /// A classifier's largest loss
    pub LOSS: f64 = "loss", Number::FRACTION;
}

keys! {
    /// The limits on how other rows may relate to the training rows.
    pub DATA_KEYS:
    /// The smallest Kolmogorov-Smirnov distance that matters
    pub SHIFT: f64 = "shift", Number::FRACTION, default Shift::MARGIN;
    /// The share of rows that may repeat training rows
    pub DUPLICATES: f64 = "duplicates", Number::FRACTION, default Independence::LIMIT;
}

/// The criteria of an audit. `unit` is the measurand's.
pub fn criteria(root: &Section, unit: &str) -> Result<Criteria> {
    let section = root.section(&VERDICT, &[REGRESSOR_KEYS, DATA_KEYS].concat())?;
    Ok(Criteria {
        negligible: section.read(&NEGLIGIBLE)?,
        target: section.size(&TARGET, unit)?,
        bias: section.size(&BIAS, unit)?,
        shift: section.read(&SHIFT)?,
        duplicates: section.read(&DUPLICATES)?,
    })
}

pub fn classifier_section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.section(&VERDICT, &[CLASSIFIER_KEYS, DATA_KEYS].concat())
}
