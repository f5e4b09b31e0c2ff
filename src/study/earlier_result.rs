//! An input that is an output of an earlier budget, with its degrees of freedom and correlations.

use super::Context;
use super::column_units::{OnConflict, Supply};
use super::component::OUTPUT;
use crate::Result;
use crate::error::{listed, suggestion};
use crate::quantity::probability::coverage_factor;
use crate::quantity::rounding::up_to;
use crate::quantity::{Correlation, Distribution, Input, Link};
use crate::setting::Structure::{self, Anything, ByName, Either};
use crate::setting::{Entry, Section, Text};
use serde_json::Value as Json;

/// A file, or what such a file holds.
pub const EARLIER_RESULT: Structure = Either(&[&Text, &ByName(&Anything)]);

/// The largest result that is read, in MiB.
const LARGEST: u64 = 256;
/// Outputs that are this closely correlated share most of their variance, which may cancel.
const CLOSE_CORRELATION: f64 = 0.5;
/// A k that is smaller by this factor than it should be is worth a warning.
const NOTABLE_FACTOR: f64 = 1.1;

#[derive(Debug, Clone)]
pub struct EarlierOutput {
    /// Identifies the budget by its content, since one file can be named in several ways.
    budget: String,
    name: String,
    pub value: f64,
    pub u: f64,
    pub dof: f64,
    /// The fewest among the components that contribute to it.
    fewest_dof: f64,
    /// That of `value` and `u`.
    pub unit: String,
    /// With each of that budget's outputs, if it is known.
    correlations: Vec<(String, Option<f64>)>,
}

/// `unit` is the input's, and empty if it takes that of the output.
pub fn read(
    section: &Section,
    entry: Entry,
    unit: &str,
    context: &mut Context,
) -> Result<EarlierOutput> {
    let document = document(entry, context)?;
    let not_a_budget = || {
        entry.error(
            "`result` holds no budget; name the result.json that `mlgum budget` wrote, or its folder",
        )
    };
    let outputs = document["outputs"].as_object().ok_or_else(not_a_budget)?;
    let names: Vec<_> = outputs.keys().cloned().collect();
    let name = chosen(section, entry, &names)?;
    let output = &outputs[&name];
    let figure = |key: &str| {
        output["result"][key]
            .as_f64()
            .or(output["gum"][key].as_f64())
    };
    let value = figure("value").ok_or_else(not_a_budget)?;
    let u = figure("u").filter(|&u| u >= 0.0).ok_or_else(|| {
        entry.error(format!(
            "the earlier budget has no standard uncertainty for `{name}`; run it again"
        ))
    })?;
    if output["result"]["method"] == "monte_carlo" {
        context.warnings.push(format!(
            "{}: the earlier result for `{name}` is Monte Carlo's, and only its estimate, u and \
             degrees of freedom are carried over; to keep its shape, put both budgets' equations \
             in one study",
            entry.place()
        ));
    }
    let own = output["unit"].as_str().unwrap_or_default();
    let supply = Supply {
        place: &entry.place(),
        holder: &format!("the earlier result for `{name}`"),
        unit: own,
        quantity: section.table.key,
        wanted: unit,
        are_sizes: false,
    };
    let conversion = context.conversion(supply, OnConflict::Refuse)?;
    let with = |other: &String| (other.clone(), correlation(&document, &names, &name, other));
    Ok(EarlierOutput {
        budget: document["outputs"].to_string(),
        value: conversion.apply(value),
        u: conversion.factor * u,
        dof: figure("dof")
            .filter(|&dof| dof > 0.0)
            .unwrap_or(f64::INFINITY),
        fewest_dof: fewest_dof(output),
        unit: if unit.is_empty() { own } else { unit }.into(),
        correlations: names.iter().map(with).collect(),
        name,
    })
}

fn fewest_dof(output: &Json) -> f64 {
    let components = output["budget"]["components"].as_array();
    let rows = components.into_iter().flatten();
    let contributing = rows.filter(|row| row["contribution"].as_f64() > Some(0.0));
    let dofs = contributing.filter_map(|row| row["dof"].as_f64());
    dofs.filter(|&dof| dof > 0.0).fold(f64::INFINITY, f64::min)
}

/// A warning, if what two outputs share hides components with far fewer degrees of freedom.
fn hidden_dof(first: &EarlierOutput, second: &EarlierOutput, r: f64) -> Option<String> {
    let k = |dof| coverage_factor(0.95, dof);
    let fewest = first.fewest_dof.min(second.fewest_dof);
    let is_hidden = k(fewest) > NOTABLE_FACTOR * k(first.dof.min(second.dof));
    (is_hidden && r.abs() > CLOSE_CORRELATION).then(|| {
        format!(
            "the earlier outputs `{}` and `{}` are closely correlated; where what they share \
             cancels, as in a difference, the degrees of freedom may be as few as {} and k too \
             small; put both budgets' equations in one study",
            first.name,
            second.name,
            up_to(fewest, 3)
        )
    })
}

fn document(entry: Entry, context: &Context) -> Result<Json> {
    let Some(name) = entry.as_text() else {
        return Ok(serde_json::to_value(entry.node).unwrap_or_default());
    };
    let name = if context.files.path(name).is_dir() {
        format!("{}/result.json", name.trim_end_matches('/'))
    } else {
        name.into()
    };
    let bytes = context.files.bytes(&name, LARGEST);
    let bytes = bytes.map_err(|e| e.at(entry.place()))?;
    Ok(serde_json::from_slice(&bytes).unwrap_or_default())
}

fn chosen(section: &Section, entry: Entry, names: &[String]) -> Result<String> {
    let like_the_input = names.iter().find(|name| *name == section.table.key);
    match (section.read(&OUTPUT)?, names, like_the_input) {
        (Some(name), ..) if names.contains(&name) => Ok(name),
        (Some(name), ..) => Err(entry.error(format!(
            "the earlier budget has no output `{name}`; {}",
            suggestion(&name, names)
        ))),
        (None, [name], _) | (None, _, Some(name)) => Ok(name.clone()),
        _ => Err(entry.error(format!(
            "the earlier budget has the outputs {}; choose one with `output`",
            listed(names)
        ))),
    }
}

/// By first order, unless that gave the u of neither or only one of the two.
fn correlation(document: &Json, names: &[String], first: &str, second: &str) -> Option<f64> {
    if first == second {
        return Some(1.0);
    }
    let outputs = &document["outputs"];
    let has_first_order_u = |name: &str| outputs[name]["result"]["u"] == outputs[name]["gum"]["u"];
    let place = |name: &str| names.iter().position(|known| known == name);
    let drawn = &document["region"]["monte_carlo"]["correlation"];
    let drawn = drawn[place(first)?][place(second)?].as_f64();
    let first_order = outputs[first]["gum"]["correlation"][second].as_f64();
    let found = if has_first_order_u(first) && has_first_order_u(second) {
        first_order.or(drawn)
    } else {
        drawn.or(first_order)
    };
    found.map(|r| r.clamp(-1.0, 1.0))
}

/// A component that is an earlier output, by its place among the inputs.
#[derive(Debug)]
pub struct Taken {
    pub input: usize,
    pub component: usize,
    pub output: EarlierOutput,
}

impl Taken {
    fn label(&self, inputs: &[Input]) -> String {
        let input = &inputs[self.input];
        input.label(&input.components[self.component])
    }
}

/// Correlates the components that come from one budget, as its outputs were.
pub fn link(inputs: &mut [Input], taken: &[Taken], warnings: &mut Vec<String>) {
    let uncertain: Vec<_> = taken.iter().filter(|one| one.output.u > 0.0).collect();
    let mut correlated = Vec::new();
    for (place, &one) in uncertain.iter().enumerate() {
        for &other in &uncertain[..place] {
            if other.output.budget != one.output.budget {
                continue;
            }
            let between = [other.label(inputs), one.label(inputs)];
            let mut known = one.output.correlations.iter();
            match known.find(|(name, _)| *name == other.output.name) {
                Some(&(_, Some(0.0))) => {}
                Some(&(_, Some(r))) => {
                    warnings.extend(hidden_dof(&other.output, &one.output, r));
                    let correlation = Correlation { between, r };
                    inputs[one.input].correlations.push(correlation);
                    correlated.extend([other, one]);
                }
                _ => warnings.push(format!(
                    "the earlier budget has no correlation for {}, so they are taken as \
                     independent; state one under [[correlations]]",
                    listed(between)
                )),
            }
        }
    }
    correlated.retain(|one| one.output.dof.is_finite());
    join_in_series(inputs, &correlated);
}

/// Correlated outputs rest on the same readings, so for the Welch-Satterthwaite formula they are
/// one source. It has the fewest degrees of freedom among them.
fn join_in_series(inputs: &mut [Input], correlated: &[&Taken]) {
    for one in correlated {
        let of_its_budget = || {
            let all = correlated.iter();
            all.filter(|other| other.output.budget == one.output.budget)
        };
        let leader = of_its_budget().next().unwrap_or(one).label(inputs);
        let dofs = of_its_budget().map(|other| other.output.dof);
        let dof = dofs.fold(f64::INFINITY, f64::min);
        let component = &mut inputs[one.input].components[one.component];
        component.dof = dof;
        component.distribution = Distribution::t(dof);
        component.link = Link::Series {
            name: format!("the budget of {leader}"),
            readings: Vec::new(),
        };
    }
}
