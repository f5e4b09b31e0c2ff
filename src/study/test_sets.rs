//! `[[tests]]`: the rows that a classifier is tested on.

use super::Context;
use super::observations::{KindsOf, Observations, ROW_KEYS};
use super::root::TESTS;
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::learn::split;
use crate::quantity::Input;
use crate::quantity::Seed;
use crate::setting::{Entry, Keys, Number, Section, Text, keys};

pub const KEYS: &[Keys] = &[OWN_KEYS, ROW_KEYS, TABLE_KEYS];

keys! {
    OWN_KEYS:
    /// The test's name
    NAME: String = "name", Text;
    /// The share of the training rows that is set aside
    FRACTION: f64 = "fraction", Number::FRACTION;
}

#[derive(Debug)]
pub struct TestSet {
    pub name: String,
    pub rows: Observations,
    /// Whether its rows were taken out of the training rows.
    pub is_split_off: bool,
}

/// `section` is `[training]`, and `training` its rows, which lose those that a test takes.
pub fn read(
    root: &Section,
    section: &Section,
    training: &mut Option<Observations>,
    inputs: &[String],
    kinds: KindsOf,
    label: &str,
    context: &mut Context,
) -> Result<Vec<TestSet>> {
    // The tests are held to the units that the model was trained in.
    let mut declared = super::inputs::declared(root)?;
    for (name, unit) in training.iter().flat_map(|rows| &rows.units.inputs) {
        declared.push(Input {
            unit: unit.clone(),
            ..Input::new(name, 0.0, Vec::new())
        });
    }
    let mut tests = Vec::new();
    for (i, item) in root.items(&TESTS).enumerate() {
        let test = item.open("[[tests]]", &TESTS)?;
        let rows = match test.get(&FRACTION) {
            Some(fraction) => {
                split_off(&test, fraction, training, context.seed.child("test").nth(i))?
            }
            None => {
                // The training rows settle which inputs have categories.
                let settled = |names: &[String]| {
                    let stated = kinds(names)?;
                    Ok(match training.as_ref() {
                        Some(rows) => stated.settled(&rows.data.categories, names.len()),
                        None => stated,
                    })
                };
                Observations::read(&test, section, inputs, &settled, label, &declared, context)?
            }
        };
        let name = test.read(&NAME)?.unwrap_or(format!("test {}", i + 1));
        tests.push(TestSet {
            name,
            rows,
            is_split_off: test.has(&FRACTION),
        });
    }
    Ok(tests)
}

fn split_off(
    test: &Section,
    fraction: Entry,
    training: &mut Option<Observations>,
    seed: Seed,
) -> Result<Observations> {
    let Some(all) = training else {
        return Err(fraction
            .error("`fraction` splits the rows of [training], and there are none; give `data`"));
    };
    test.forbid(
        &[ROW_KEYS, TABLE_KEYS].concat(),
        fraction,
        "belongs under [training], whose rows are split",
    )?;
    let share = FRACTION.of(fraction)?;
    let split::Split { kept, held } =
        split::hold_out(all.data.len(), &all.data.groups, share, seed)
            .map_err(|e| e.at(fraction.place()))?;
    let rows = all.select(&held);
    *all = all.select(&kept);
    Ok(rows)
}
