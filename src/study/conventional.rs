//! `[conventional]`: a written model to compare with.

use super::root::CONVENTIONAL;
use super::{Context, model};
use crate::Result;
use crate::files::saved::Measurand;
use crate::model::Equations;
use crate::quantity::Input;
use crate::setting::{Names, Section, keys};

keys! {
    pub KEYS:
    /// Equations such as y = a + b
    EQUATIONS = "equations", Names;
}

pub fn read(
    root: &Section,
    measurand: &Measurand,
    declared: &[Input],
    context: &mut Context,
) -> Result<Option<Equations>> {
    let section = root.open(&CONVENTIONAL)?;
    if !section.is_present {
        return Ok(None);
    }
    let entry = section.require(&EQUATIONS, "the conventional measurement model")?;
    let written = model::equations(entry)?;
    let output = model::result_of(&written, &measurand.name);
    let model =
        Equations::for_output(&written, output, declared).map_err(|e| e.at(section.place()))?;
    let converted = context.equations_giving(&measurand.unit, model, declared)?;
    Ok(Some(converted.model))
}
