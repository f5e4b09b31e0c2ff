//! The measurements that an audit judges.

use super::context::Context;
use super::document::{Node, Value};
use super::inputs;
use super::model::measurand_section;
use super::section::{Entry, Section};
use crate::Result;
use crate::audit::{MeasurementInputs, Reference};
use crate::error::suggestion;
use crate::quantity::Joint;

/// The study's `[[measurements]]`, or else the one in `[inputs]`, or none. `needed` are the
/// inputs of the model and of the conventional model.
pub fn measurement_inputs(
    root: &Section,
    needed: &[String],
    unit: &str,
    context: &mut Context,
) -> Result<Vec<MeasurementInputs>> {
    let measurand = measurand_section(root)?;
    let Some(list) = root.get("measurements") else {
        let given = root.get("inputs").map(|_| {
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
        &["reference", "u_reference"],
        list,
        "belongs in each of the [[measurements]]",
    )?;
    let mut all: Vec<MeasurementInputs> = Vec::new();
    for (i, item) in list.items().enumerate() {
        let section = item.section(
            "[[measurements]]",
            &[&["name", "values", "inputs", "reference", "u_reference"]],
        )?;
        let name = section
            .read("name", Entry::text)?
            .map_or_else(|| format!("measurement {}", i + 1), String::from);
        if all.iter().any(|known| known.name == name) {
            return Err(item.error(format!("two measurements are named `{name}`; rename one")));
        }
        let table = |entries| item.node.with_value(Value::Table(entries));
        let as_estimate = |entry: Entry| {
            Ok((
                entry.key.to_string(),
                table(vec![(
                    "value".into(),
                    entry.node.with_value(Value::Float(entry.number()?)),
                )]),
            ))
        };
        let values = table(
            section
                .entries("values")?
                .into_iter()
                .map(as_estimate)
                .collect::<Result<_>>()?,
        );
        let layers = section
            .get("inputs")
            .map(|entry| entry.node)
            .into_iter()
            .chain([&values]);
        let base: Node = root
            .get("inputs")
            .map_or_else(|| table(Vec::new()), |entry| entry.node.clone());
        let merged = table(vec![(
            "inputs".into(),
            layers.fold(base, |below, top| below.overlaid(top)),
        )]);
        let parent = Entry {
            node: &merged,
            ..item
        }
        .section("[[measurements]]", &[&["inputs"]])?;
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

fn stated(
    name: String,
    root: &Section,
    parent: &Section,
    reference: Option<Reference>,
    needed: &[String],
    context: &mut Context,
) -> Result<MeasurementInputs> {
    let inputs = inputs::inputs(parent, "inputs", context)?;
    for (entry, input) in parent.entries("inputs")?.into_iter().zip(&inputs) {
        if !needed.contains(&input.name) {
            return Err(entry.error(format!(
                "`{}` is not an input of the model; {}",
                input.name,
                suggestion(&input.name, needed)
            )));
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
    let inputs = Joint::new(inputs, &inputs::correlations(root)?)
        .map_err(|e| e.at(inputs::joint_place(root)))?;
    Ok(MeasurementInputs {
        name,
        inputs,
        reference,
    })
}

fn reference(section: &Section, unit: &str) -> Result<Option<Reference>> {
    let u = section.read("u_reference", |entry| entry.size(unit))?;
    if u.is_some() {
        section.require(
            "reference",
            "the value that `u_reference` belongs to; the calibration's references have theirs under [calibration]",
        )?;
    }
    Ok(section
        .read("reference", Entry::number)?
        .map(|value| Reference {
            value,
            u: u.map_or(0.0, |size| size.at(value)),
        }))
}
