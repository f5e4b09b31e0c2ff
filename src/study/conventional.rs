//! `[conventional]`: a written model to compare with.

use super::model;
use super::root::CONVENTIONAL;
use crate::Result;
use crate::model::Equations;
use crate::quantity::Input;
use crate::setting::{Names, Section, keys};

keys! {
    pub KEYS:
    /// Equations such as y = a + b
    EQUATIONS = "equations", Names;
}

pub fn read(root: &Section, measurand: &str, declared: &[Input]) -> Result<Option<Equations>> {
    let section = root.open(&CONVENTIONAL)?;
    if !section.is_present {
        return Ok(None);
    }
    let entry = section.require(&EQUATIONS, "the conventional measurement model")?;
    let written = model::equations(entry)?;
    let output = model::result_of(&written, measurand);
    Equations::for_output(&written, output, declared)
        .map(Some)
        .map_err(|e| e.at(section.place()))
}
