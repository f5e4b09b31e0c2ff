//! `[[measurements]]`: the measurements that an audit judges, or that a budget evaluates.

use super::measurand::{REFERENCE_KEYS, reference};
use super::root::{self, MEASURAND, MEASUREMENTS};
use super::{Context, categories, correlations, inputs};
use crate::Result;
use crate::audit::MeasurementInputs;
use crate::quantity::{Input, Joint};
use crate::setting::Structure::{ByName, Like};
use crate::setting::{Declared, Entry, Node, Section, Text, Value, keys};

keys! {
    pub KEYS:
    /// The measurement's name
    NAME: String = "name", Text;
    /// Estimates that replace those of [inputs]
    pub VALUES = "values", ByName(&categories::Estimate);
    /// Laid over [inputs]
    pub INPUTS = "inputs", Like(&root::INPUTS);
}

/// The study's `[[measurements]]`, or else the one in `[inputs]`, or none. `needed` are the
/// inputs of the model and of the conventional model.
pub fn measurement_inputs(
    root: &Section,
    needed: &[String],
    lags: usize,
    unit: &str,
    context: &mut Context,
) -> Result<Vec<MeasurementInputs>> {
    let measurand = root.open(&MEASURAND)?;
    let Some(list) = root.get(&MEASUREMENTS) else {
        if !root.has(&INPUTS) {
            return Ok(Vec::new());
        }
        let reference = reference(&measurand, unit)?;
        return Ok(vec![MeasurementInputs {
            name: "measurement".into(),
            inputs: joint(root, root, needed, lags, context)?,
            reference,
        }]);
    };
    measurand.forbid(
        REFERENCE_KEYS,
        list,
        "belongs in each of the [[measurements]]",
    )?;
    let mut all: Vec<MeasurementInputs> = Vec::new();
    for (i, item) in list.items().enumerate() {
        let section = item.open("[[measurements]]", &MEASUREMENTS)?;
        let name = name_of(&section, i, all.iter().map(|known| &known.name))?;
        let merged = merged_inputs(root, &section)?;
        let merged = Entry {
            node: &merged,
            ..item
        };
        let parent = merged.section("[[measurements]]", &[&INPUTS])?;
        let reference = reference(&section, unit)?;
        all.push(MeasurementInputs {
            name,
            inputs: joint(root, &parent, needed, lags, context)?,
            reference,
        });
    }
    Ok(all)
}

fn name_of<'a>(
    measurement: &Section,
    index: usize,
    mut earlier: impl Iterator<Item = &'a String>,
) -> Result<String> {
    let stated = measurement.read(&NAME)?;
    let name = stated.unwrap_or(format!("measurement {}", index + 1));
    if earlier.any(|known| *known == name) {
        return Err(measurement.error(format!("two measurements are named `{name}`; rename one")));
    }
    Ok(name)
}

/// One set of a budget's inputs, as yet unread.
#[derive(Debug, Clone)]
pub struct StatedInputs {
    pub name: String,
    /// A table that holds `inputs`.
    node: Node,
}

impl StatedInputs {
    /// Those under `[inputs]`.
    pub fn of_study(root: &Section) -> Self {
        let inputs = root.get(&root::INPUTS);
        let inputs = inputs.map(|entry| (INPUTS.name().into(), entry.node.clone()));
        Self {
            name: String::new(),
            node: root
                .table
                .node
                .with_value(Value::Table(Vec::from_iter(inputs))),
        }
    }

    /// Those of each of `[[measurements]]`.
    pub fn of_measurements(root: &Section) -> Result<Vec<Self>> {
        let declared: Vec<_> = root
            .entries(&root::INPUTS)?
            .iter()
            .map(|entry| entry.key)
            .collect();
        let mut all: Vec<Self> = Vec::new();
        for (i, item) in root.items(&MEASUREMENTS).enumerate() {
            let section = item.open("[[measurements]]", &MEASUREMENTS)?;
            section.forbid(REFERENCE_KEYS, item, "only an audit compares with")?;
            let mut values = section.entries(&VALUES)?.into_iter();
            if let Some(stray) = values.find(|value| !declared.contains(&value.key)) {
                return Err(inputs::not_an_input(
                    stray,
                    &Vec::from_iter(declared.iter().map(|name| name.to_string())),
                ));
            }
            all.push(Self {
                name: name_of(&section, i, all.iter().map(|known| &known.name))?,
                node: merged_inputs(root, &section)?,
            });
        }
        Ok(all)
    }

    /// The same under another name, with one estimate replaced.
    pub fn with_estimate(&self, name: String, input: &str, value: f64) -> Self {
        let holding =
            |key: &str, node| self.node.with_value(Value::Table(vec![(key.into(), node)]));
        let change = holding(input, inputs::with_estimate(&self.node, value));
        Self {
            name,
            node: self.node.overlaid(&holding(INPUTS.name(), change)),
        }
    }

    pub fn read(&self, root: &Section, context: &mut Context) -> Result<Vec<Input>> {
        let table = Entry {
            node: &self.node,
            ..root.table
        };
        inputs::read(&table.section("the study", &[&INPUTS])?, &INPUTS, context)
    }
}

/// A table whose `inputs` are the study's, under the measurement's `inputs` and then its `values`.
fn merged_inputs(root: &Section, measurement: &Section) -> Result<Node> {
    let table = |entries| measurement.table.node.with_value(Value::Table(entries));
    let mut values = Vec::new();
    for entry in measurement.entries(&VALUES)? {
        if categories::is_missing(entry) {
            values.push((entry.key.to_string(), entry.node.clone()));
            continue;
        }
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

/// The `inputs` of `parent`, which must be just those `needed`, with the study's correlations.
pub fn joint(
    root: &Section,
    parent: &Section,
    needed: &[String],
    lags: usize,
    context: &mut Context,
) -> Result<Joint> {
    let mut inputs = inputs::read_with_lags(parent, &INPUTS, lags, context)?;
    for (entry, input) in parent.entries(&INPUTS)?.into_iter().zip(&mut inputs) {
        if !needed.contains(&input.name) {
            return Err(inputs::not_an_input(entry, needed));
        }
        if categories::is_missing(entry) {
            *input = Input::new(entry.key, f64::NAN, Vec::new());
        }
        if input.is_nominal() {
            return Err(entry.error(format!(
                "`{}` is nominal here, and the model takes a quantity; give a number, or audit \
                 each class on its own",
                input.name
            )));
        }
    }
    let is_missing = |name: &&String| inputs.iter().all(|input| input.name != **name);
    if let Some(missing) = needed.iter().find(is_missing) {
        return Err(parent.error(format!(
            "the measurement has no value for `{missing}`; add [inputs.{missing}] with `value` \
             and `u`"
        )));
    }
    correlations::joint(root, inputs)
}
