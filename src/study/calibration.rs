//! `[calibration]`: the rows that the model was not trained on, and what is fitted to them.

use super::data::{RowSizes, SOURCE_KEYS, Sections, StatedNoise};
use super::inputs;
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::audit::{CalibrationSettings, CorrectionMethod, ErrorModelKind, Weighting};
use crate::error::suggestion;
use crate::files::saved::Measurand;
use crate::setting::Structure::ByName;
use crate::setting::{Choice, Count, Entry, Keys, Magnitude, Number, Section, keys};

pub const KEYS: &[Keys] = &[SOURCE_KEYS, OWN_KEYS, TABLE_KEYS];

keys! {
    OWN_KEYS:
    /// The share of the training table that is set aside
    pub FRACTION: f64 = "fraction", Number::FRACTION;
    /// The width of the levels into which continuous references are grouped; chosen if left out
    LEVEL_WIDTH: f64 = "level_width", Number::POSITIVE;
    /// How predictions are corrected; by default auto, or line if `line` is stated
    CORRECTION: CorrectionMethod = "correction", Choice(&CorrectionMethod::NAMED);
    /// What u_model may depend on
    ERROR_MODEL: ErrorModelKind = "error_model", Choice(&ErrorModelKind::NAMED),
        default ErrorModelKind::Auto;
    /// The random error with which each named input or the measurand was recorded, or its column
    pub NOISE = "noise", ByName(&Magnitude);
    /// How the line is fitted
    LINE: Weighting = "line", Choice(&Weighting::NAMED),
        default CalibrationSettings::default().weighting;
    /// The instances that a level needs to enter the line
    MIN_INSTANCES: usize = "min_instances", Count::between(2, 1_000_000),
        default CalibrationSettings::default().min_instances;
    /// The references' standard uncertainty, or its column
    pub U_REFERENCE = "u_reference", Magnitude;
}

pub fn settings(section: &Section) -> Result<CalibrationSettings> {
    Ok(CalibrationSettings {
        level_width: section.read(&LEVEL_WIDTH)?,
        weighting: section.read(&LINE)?,
        min_instances: section.read(&MIN_INSTANCES)?,
        correction: CorrectionMethod::of(section.read(&CORRECTION)?, section.has(&LINE)),
        error_model: section.read(&ERROR_MODEL)?,
    })
}

/// `unit` is the measurand's.
pub fn u_reference(section: &Section, unit: &str) -> Result<Option<RowSizes>> {
    let entry = section.get(&U_REFERENCE);
    entry.map(|entry| row_sizes(entry, unit)).transpose()
}

/// `names` are those of the model's inputs.
pub fn noise(
    sections: &Sections,
    names: &[String],
    measurand: &Measurand,
) -> Result<Vec<StatedNoise>> {
    let declared = inputs::declared(sections.root)?;
    let quantities = [names, std::slice::from_ref(&measurand.name)].concat();
    let stated = |entry: Entry| {
        let name = entry.key;
        if !quantities.iter().any(|known| known == name) {
            return Err(entry.error(format!(
                "`{name}` is neither an input of the model nor the measurand; {}",
                suggestion(name, &quantities)
            )));
        }
        let unit = match declared.iter().find(|input| input.name == name) {
            _ if name == measurand.name => &measurand.unit,
            input => input.map_or("", |input| &input.unit),
        };
        Ok(StatedNoise {
            of: name.into(),
            size: row_sizes(entry, unit)?,
        })
    };
    sections
        .calibration
        .entries(&NOISE)?
        .into_iter()
        .map(stated)
        .collect()
}

fn row_sizes(entry: Entry, unit: &str) -> Result<RowSizes> {
    Ok(match entry.as_text() {
        Some(name) if RowSizes::names_a_column(name) => RowSizes::Column(name.into()),
        _ => RowSizes::Constant(entry.size(unit)?),
    })
}
