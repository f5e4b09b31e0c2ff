//! `[[correlations]]`.

use super::root::CORRELATIONS;
use crate::Result;
use crate::quantity::{Correlation, Input, Joint};
use crate::setting::{Entry, Names, Number, Section, keys};

keys! {
    pub KEYS:
    /// Two names or more
    BETWEEN: Vec<String> = "between", Names;
    /// Pearson's coefficient
    R: f64 = "r", Number::between(-1.0, 1.0, "a correlation coefficient from -1 to 1");
}

pub fn read(parent: &Section) -> Result<Vec<Correlation>> {
    let mut correlations = Vec::new();
    for item in parent.items(&CORRELATIONS) {
        let section = item.open("[[correlations]]", &CORRELATIONS)?;
        let between = section.require(&BETWEEN, "the names of the inputs")?;
        let r = section.need(&R, "the correlation coefficient")?;
        let names = BETWEEN.of(between)?;
        if names.len() < 2 {
            return Err(between.must_be("a list of two inputs or more"));
        }
        for (i, first) in names.iter().enumerate() {
            correlations.extend(names[i + 1..].iter().map(|second| Correlation {
                between: [first.clone(), second.clone()],
                r,
            }));
        }
    }
    Ok(correlations)
}

/// The inputs with the study's correlations.
pub fn joint(root: &Section, mut inputs: Vec<Input>) -> Result<Joint> {
    let mut all = read(root)?;
    for input in &mut inputs {
        all.append(&mut input.correlations);
    }
    let first = root.items(&CORRELATIONS).next();
    let place = first.map_or_else(|| root.place(), Entry::place);
    Joint::new(inputs, &all).map_err(|e| e.at(place))
}
