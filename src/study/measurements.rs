//! `[[measurements]]`: the measurements that an audit judges.

use super::measurand::{REFERENCE_KEYS, reference};
use super::root::{self, MEASURAND, MEASUREMENTS};
use super::{Context, correlations, inputs};
use crate::Result;
use crate::audit::{MeasurementInputs, Reference};
use crate::setting::Structure::{ByName, Like};
use crate::setting::{Declared, Entry, Node, Number, Section, Text, Value, keys};

keys! {
    pub KEYS:
    /// The measurement's name
    NAME: String = "name", Text;
    /// Estimates that replace those of [inputs]
    VALUES = "values", ByName(&Number::FINITE);
    /// Laid over [inputs]
    INPUTS = "inputs", Like(&root::INPUTS);
}

/// The study's `[[measurements]]`, or else the one in `[inputs]`, or none. `needed` are the
/// inputs of the model and of the conventional model.
pub fn measurement_inputs(
    root: &Section,
    needed: &[String],
    unit: &str,
    context: &mut Context,
) -> Result<Vec<MeasurementInputs>> {
    let measurand = root.open(&MEASURAND)?;
    let Some(list) = root.get(&MEASUREMENTS) else {
        let given = root.get(&INPUTS).map(|_| {
            stated(
                "measurement".into(),
                root,
                root,
                reference(&measurand, unit)?,
                needed,
                context,
            )
        });
        return given.into_iter().collect();
    };
    measurand.forbid(
        REFERENCE_KEYS,
        list,
        "belongs in each of the [[measurements]]",
    )?;
    let mut all: Vec<MeasurementInputs> = Vec::new();
    for (i, item) in list.items().enumerate() {
        let section = item.open("[[measurements]]", &MEASUREMENTS)?;
        let name = section
            .read(&NAME)?
            .unwrap_or(format!("measurement {}", i + 1));
        if all.iter().any(|known| known.name == name) {
            return Err(item.error(format!("two measurements are named `{name}`; rename one")));
        }
        let merged = merged_inputs(root, &section)?;
        let parent = Entry {
            node: &merged,
            ..item
        }
        .section("[[measurements]]", &[&INPUTS])?;
        all.push(stated(
            name,
            root,
            &parent,
            reference(&section, unit)?,
            needed,
            context,
        )?);
    }
    Ok(all)
}

/// A table whose `inputs` are the study's, under the measurement's `inputs` and then its `values`.
fn merged_inputs(root: &Section, measurement: &Section) -> Result<Node> {
    let table = |entries| measurement.table.node.with_value(Value::Table(entries));
    let mut values = Vec::new();
    for entry in measurement.entries(&VALUES)? {
        let input = inputs::with_estimate(entry.node, entry.number()?);
        values.push((entry.key.to_string(), table(input.entries().to_vec())));
    }
    let mut merged = match root.get(&root::INPUTS) {
        Some(entry) => entry.node.clone(),
        None => table(Vec::new()),
    };
    if let Some(own) = measurement.get(&INPUTS) {
        merged = merged.overlaid(own.node);
    }
    merged = merged.overlaid(&table(values));
    Ok(table(vec![(INPUTS.name().into(), merged)]))
}

fn stated(
    name: String,
    root: &Section,
    parent: &Section,
    reference: Option<Reference>,
    needed: &[String],
    context: &mut Context,
) -> Result<MeasurementInputs> {
    let inputs = inputs::read(parent, &INPUTS, context)?;
    for (entry, input) in parent.entries(&INPUTS)?.into_iter().zip(&inputs) {
        if !needed.contains(&input.name) {
            return Err(inputs::not_an_input(entry, needed));
        }
        if input.is_nominal() {
            return Err(entry.error(format!(
                "`{}` is nominal, and an audit takes only quantities; audit each class on its own",
                input.name
            )));
        }
    }
    if let Some(missing) = needed
        .iter()
        .find(|name| inputs.iter().all(|input| input.name != **name))
    {
        return Err(parent.error(format!(
            "the measurement has no value for `{missing}`; add [inputs.{missing}] with `value` and `u`"
        )));
    }
    let inputs = correlations::joint(root, inputs)?;
    Ok(MeasurementInputs {
        name,
        inputs,
        reference,
    })
}
