//! `[models]`: the learned steps that a budget's equations can call.

use super::model::{FILE_KEYS, INPUTS, INTERFACE_KEYS, OUTPUTS, U_MODEL};
use super::root::MODELS;
use crate::Result;
use crate::setting::{Entry, Keys, Section, Text, keys};

pub const KEYS: &[Keys] = &[OWN_KEYS, INTERFACE_KEYS, FILE_KEYS];

keys! {
    OWN_KEYS:
    /// An audit study
    STUDY = "study", Text;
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

    pub fn u_model(&self) -> Option<Entry<'a>> {
        self.section.get(&U_MODEL)
    }
}
