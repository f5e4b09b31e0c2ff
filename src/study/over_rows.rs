//! `[inputs]` with uncertainties and no values, which the calibration rows then give.

use super::root::{INPUTS, MEASUREMENTS};
use super::{Context, inputs, measurements};
use crate::Result;
use crate::error::listed;
use crate::learn::Dataset;
use crate::quantity::{Joint, statistics};
use crate::setting::{Declared, Entry, Node, Section, Value};

/// The inputs `names` with their uncertainties, in that order. None unless an input has an
/// uncertainty and no value, and the study has no `[[measurements]]` to give it one.
pub fn read(
    root: &Section,
    names: &[String],
    rows: &Dataset,
    context: &mut Context,
) -> Result<Option<Joint>> {
    if root.has(&MEASUREMENTS) {
        return Ok(None);
    }
    let stated = root.entries(&INPUTS)?;
    let completed = |entry: Entry| completed(entry, rows, context);
    let completed: Vec<_> = stated.iter().copied().map(completed).collect();
    if completed.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut entries = Vec::new();
    let mut with_values = Vec::new();
    for (entry, completed) in stated.iter().zip(completed) {
        if completed.is_none() {
            with_values.push(entry.key);
        }
        let node = completed.unwrap_or_else(|| entry.node.clone());
        entries.push((entry.key.to_string(), node));
    }
    let top = root.table.node;
    let mut exact = Vec::new();
    for name in names {
        if stated.iter().all(|entry| entry.key != name) {
            entries.push((
                name.clone(),
                top.with_value(Value::Float(stand_in(rows, name))),
            ));
            exact.extend(is_quantity(rows, name).then_some(name));
        }
    }
    entries.sort_by_cached_key(|(key, _)| names.iter().position(|name| name == key));
    context.warnings.extend(cautions(&with_values, &exact));

    let table = top.with_value(Value::Table(entries));
    let parent = top.with_value(Value::Table(vec![(INPUTS.name().into(), table)]));
    measurements::joint(root, &root.with_node(&parent), names, 0, context).map(Some)
}

/// The entry with a value, if it has an uncertainty and lacks only that.
fn completed(entry: Entry, rows: &Dataset, context: &Context) -> Option<Node> {
    if !entry.is_table() {
        return None;
    }
    let value = inputs::with_estimate(entry.node, stand_in(rows, entry.key));
    let node = value.overlaid(entry.node);
    let read = |node: &Node| inputs::read_one(Entry { node, ..entry }, &mut context.clone());
    let lacks_value = read(entry.node).is_err() && !read(&node).ok()?.components.is_empty();
    lacks_value.then_some(node)
}

fn is_quantity(rows: &Dataset, name: &str) -> bool {
    let input = rows.names.iter().position(|own| own == name);
    input.is_none_or(|input| !rows.categories.has(input))
}

/// The input's median, at which its components are read. It is not 0, where a relative size
/// would vanish.
fn stand_in(rows: &Dataset, name: &str) -> f64 {
    let input = rows.names.iter().position(|own| own == name);
    let values = input
        .into_iter()
        .flat_map(|input| rows.inputs.column(input));
    let usable = values.copied().filter(|value| value.is_normal());
    let sorted = statistics::sorted(usable.collect());
    match sorted.get(sorted.len() / 2) {
        _ if !is_quantity(rows, name) => 0.0,
        Some(&median) => median,
        None => 1.0,
    }
}

fn cautions(with_values: &[&str], exact: &[&String]) -> Vec<String> {
    let mut cautions = Vec::new();
    if !with_values.is_empty() {
        cautions.push(format!(
            "an input has no `value`, so the calibration rows give all values, also those stated \
             for {}; give every input its `value` to judge one measurement",
            listed(with_values)
        ));
    }
    if !exact.is_empty() {
        cautions.push(format!(
            "no uncertainty is stated for {}, so u_physical has no part from that",
            listed(exact)
        ));
    }
    cautions
}
