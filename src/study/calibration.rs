//! `[calibration]`: the rows that the model was not trained on, and how the line is fitted.

use super::data::{ReferenceUncertainty, SOURCE_KEYS};
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::audit::{CalibrationSettings, Weighting};
use crate::setting::{Choice, Count, Keys, Magnitude, Number, Section, keys};

pub const KEYS: &[Keys] = &[SOURCE_KEYS, OWN_KEYS, TABLE_KEYS];

keys! {
    OWN_KEYS:
    /// The share of the training table that is set aside
    pub FRACTION: f64 = "fraction", Number::FRACTION;
    /// Groups continuous references into levels of this width
    LEVEL_WIDTH: f64 = "level_width", Number::POSITIVE;
    /// How the line is fitted
    LINE: Weighting = "line", Choice(&Weighting::NAMED),
        default CalibrationSettings::default().weighting;
    /// The instances that a level needs to enter the line
    MIN_INSTANCES: usize = "min_instances", Count::between(2, 1_000_000),
        default CalibrationSettings::default().min_instances;
    /// The references' standard uncertainty, or its column
    U_REFERENCE = "u_reference", Magnitude;
}

pub fn settings(section: &Section) -> Result<CalibrationSettings> {
    Ok(CalibrationSettings {
        level_width: section.read(&LEVEL_WIDTH)?,
        weighting: section.read(&LINE)?,
        min_instances: section.read(&MIN_INSTANCES)?,
    })
}

/// `unit` is the measurand's.
pub fn u_reference(section: &Section, unit: &str) -> Result<Option<ReferenceUncertainty>> {
    let Some(entry) = section.get(&U_REFERENCE) else {
        return Ok(None);
    };
    Ok(Some(match entry.as_text() {
        Some(name) if ReferenceUncertainty::names_a_column(name) => {
            ReferenceUncertainty::Column(name.into())
        }
        _ => ReferenceUncertainty::Constant(entry.size(unit)?),
    }))
}
