//! `[models]`: the learned steps that a budget's equations can call.

use super::inputs::not_an_input;
use super::model::{FILE_KEYS, INPUTS, INTERFACE_KEYS, OUTPUTS, ReadyModel, U_MODEL};
use super::root::MODELS;
use crate::Result;
use crate::quantity::unit::Conversion;
use crate::setting::Structure::ByName;
use crate::setting::{Entry, Keys, Section, Text, keys};

pub const KEYS: &[Keys] = &[OWN_KEYS, INTERFACE_KEYS, FILE_KEYS, UNIT_KEYS];

keys! {
    OWN_KEYS:
    /// An audit study
    STUDY = "study", Text;
}

keys! {
    UNIT_KEYS:
    /// The unit of its result
    UNIT: String = "unit", Text;
    /// The unit in which it takes each of its inputs
    INPUT_UNITS = "input_units", ByName(&Text);
}

/// One table under `[models]`.
#[derive(Debug)]
pub struct StatedStep<'a> {
    pub section: Section<'a>,
    /// The entry that says where the model comes from.
    pub source: Entry<'a>,
}

impl<'a> StatedStep<'a> {
    pub fn read(entry: Entry<'a>) -> Result<Self> {
        let section = entry.open(format!("[models.{}]", entry.key), &MODELS)?;
        let source = section.require_one_of(&[OWN_KEYS, FILE_KEYS].concat())?;
        if source.is(&STUDY) {
            section.forbid(&[&INPUTS, &OUTPUTS], source, "that study sets")?;
        }
        Ok(Self { section, source })
    }

    pub fn is_another_study(&self) -> bool {
        self.source.is(&STUDY)
    }

    /// `loaded` with the units that are stated here, where it has none of its own.
    pub fn with_units(&self, mut loaded: ReadyModel) -> Result<ReadyModel> {
        let known = &mut loaded.units;
        let state = |own: &mut String, entry: Entry| {
            let unit = entry.text()?;
            if !own.is_empty() && Conversion::between(own, unit) != Some(Conversion::NONE) {
                return Err(entry.error(format!(
                    "the model brings the unit {own} for this quantity; remove the setting"
                )));
            }
            *own = unit.into();
            Ok(())
        };
        if let Some(entry) = self.section.get(&UNIT) {
            state(&mut known.measurand, entry)?;
        }
        for entry in self.section.entries(&INPUT_UNITS)? {
            if !loaded.model.inputs().iter().any(|name| name == entry.key) {
                return Err(not_an_input(entry, loaded.model.inputs()));
            }
            state(known.inputs.entry(entry.key.into()).or_default(), entry)?;
        }
        Ok(loaded)
    }

    pub fn u_model(&self) -> Option<Entry<'a>> {
        self.section.get(&U_MODEL)
    }
}
