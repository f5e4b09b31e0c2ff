//! `[measurand]`: what is measured.

use super::root::MEASURAND;
use crate::Result;
use crate::audit::Reference;
use crate::files::saved::Measurand;
use crate::setting::{Magnitude, Number, Section, Text, keys};

keys! {
    pub KEYS:
    /// Its name, which is also that of the column of reference values or labels
    NAME: String = "name", Text;
    /// Its unit
    UNIT: String = "unit", Text;
}

keys! {
    /// Each of `[[measurements]]` has these too.
    pub REFERENCE_KEYS:
    /// A known value of the measurand
    REFERENCE: f64 = "reference", Number::FINITE;
    /// The standard uncertainty of the known value
    U_REFERENCE = "u_reference", Magnitude;
}

/// What is not stated is empty.
pub fn read(root: &Section) -> Result<Measurand> {
    let section = root.open(&MEASURAND)?;
    Ok(Measurand {
        name: section.text(&NAME)?,
        unit: section.text(&UNIT)?,
    })
}

/// A classifier's measurand: the column of labels.
pub fn label(root: &Section) -> Result<String> {
    root.section(&MEASURAND, &[&NAME])?
        .need(&NAME, "the column of labels")
}

pub fn reference(section: &Section, unit: &str) -> Result<Option<Reference>> {
    let u = section.size(&U_REFERENCE, unit)?;
    if u.is_some() {
        section.require(
            &REFERENCE,
            "the value that `u_reference` belongs to; the calibration's references have theirs \
             under [calibration]",
        )?;
    }
    Ok(section.read(&REFERENCE)?.map(|value| Reference {
        value,
        u: u.map_or(0.0, |size| size.at(value)),
    }))
}
