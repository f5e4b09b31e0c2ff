//! `[inputs]`: the input quantities with their uncertainties.

use super::component::{
    self, BOUNDS, COUNTS, ComponentStatement, DETAILS, FORMS, OBSERVATIONS, SAMPLES, SHARED,
};
use super::observations::fits;
use super::root::INPUTS;
use super::{Context, correlations, pmf};
use crate::error::{counted, suggestion};
use crate::quantity::rounding::number;
use crate::quantity::{Categories, Component, Input, Joint, Size, statistics};
use crate::setting::Structure::{self, Either, Table};
use crate::setting::{
    Declared, Entry, Keys, List, Node, Number, Section, Shape, Text, Type, Value, keys,
};
use crate::{Error, Result};

const EXACT: Number = Number {
    wanted: "an exact value, or a table with `value` and `u`",
    ..Number::FINITE
};
/// Bounds are centred if their middle is off by less than this share of their half-width.
const CENTRING_TOLERANCE: f64 = 1e-6;

pub const INPUT: Structure = Either(&[&EXACT, &Table(&[INPUT_KEYS, FORMS, DETAILS])]);

keys! {
    INPUT_KEYS:
    /// Its estimate
    VALUE: f64 = "value", Number::FINITE;
    /// For a model with `lags`, the readings before it, the oldest first
    EARLIER: Vec<f64> = "earlier", List(Number::FINITE);
    /// Its unit
    UNIT: String = "unit", Text;
    /// Shown in the budget
    DESCRIPTION: String = "description", Text;
    /// Its components of uncertainty
    COMPONENTS = "components", List(Table(&[COMPONENT_KEYS, FORMS, DETAILS]));
    /// Probabilities by class, or a row of a table as { file, row }
    PMF = "pmf", pmf::PMF;
}

keys! {
    COMPONENT_KEYS:
    /// The component's name
    NAME: String = "name", Text;
    /// A note on the component
    NOTE = "description", Text;
}

/// The inputs in the table `key` of `parent`.
pub fn read(parent: &Section, key: &dyn Declared, context: &mut Context) -> Result<Vec<Input>> {
    read_with_lags(parent, key, 0, context)
}

/// The same for a model that sees `lags` earlier rows.
pub fn read_with_lags(
    parent: &Section,
    key: &dyn Declared,
    lags: usize,
    context: &mut Context,
) -> Result<Vec<Input>> {
    parent
        .entries(key)?
        .into_iter()
        .map(|entry| input(entry, lags, context))
        .collect()
}

fn earlier(section: &Section, lags: usize) -> Result<Vec<f64>> {
    let Some(entry) = section.get(&EARLIER) else {
        return Ok(Vec::new());
    };
    if lags == 0 {
        return Err(entry.error("only the audit of a model with `lags` takes `earlier`; remove it"));
    }
    let values = EARLIER.of(entry)?;
    if values.len() != lags {
        return Err(entry.error(format!(
            "`earlier` has {}, and the model sees {}; give one for each, the oldest first",
            counted(values.len(), "value"),
            counted(lags, "earlier row")
        )));
    }
    Ok(values)
}

/// The names and units under `[inputs]`, whose values `[[measurements]]` may hold.
pub fn declared(root: &Section) -> Result<Vec<Input>> {
    let label = |entry: Entry| {
        let setting = |key: &dyn Declared| entry.entries().ok()?.find(|own| own.is(key));
        let unit = setting(&UNIT).and_then(Entry::as_text);
        let value = setting(&VALUE).and_then(|value| value.number().ok());
        Input {
            unit: unit.unwrap_or_default().into(),
            ..Input::new(entry.key, value.unwrap_or(0.0), Vec::new())
        }
    };
    Ok(root.entries(&INPUTS)?.into_iter().map(label).collect())
}

fn input(entry: Entry, lags: usize, context: &mut Context) -> Result<Input> {
    if let Some(category) = super::categories::stated(entry) {
        return Ok(nominal(entry.key, vec![(category, 1.0)]));
    }
    if !entry.is_table() {
        return Ok(Input::new(entry.key, EXACT.read(entry)?, Vec::new()));
    }
    let section = entry.section(format!("input `{}`", entry.key), &INPUT.keys())?;
    let unit = section.text(&UNIT)?;
    let value = section.read(&VALUE)?;
    let earlier = earlier(&section, lags)?;
    let description = section.text(&DESCRIPTION)?;
    let form = section.one_of(&[FORMS, &[&COMPONENTS, &PMF]].concat())?;
    let stated = match form {
        Some(pmf) if pmf.is(&PMF) => {
            section.forbid(
                &[DETAILS, &[&VALUE, &UNIT]].concat(),
                pmf,
                "a nominal input does not have",
            )?;
            return Ok(Input {
                description,
                ..nominal(entry.key, pmf::read(pmf, context)?)
            });
        }
        Some(list) if list.is(&COMPONENTS) => {
            section.forbid(DETAILS, list, "belongs inside each of the `components`")?;
            components(list, &section.title, value, &unit, context)?
        }
        _ => component::read(&section, value, &unit, context)?
            .into_iter()
            .collect(),
    };
    let value = estimate(&section, value, form, &stated)?;
    let components: Vec<_> = stated.into_iter().map(|one| one.component).collect();
    let is_relative = |component: &Component| matches!(component.size, Size::Relative(_));
    if value == 0.0 && components.iter().any(is_relative) {
        context.warnings.push(format!(
            "{}: {} is 0, so its relative uncertainty is 0 too; state an absolute one",
            section.place(),
            section.title
        ));
    }
    Ok(Input {
        unit,
        description,
        earlier,
        ..Input::new(entry.key, value, components)
    })
}

/// The stated `value`, or the one that the input's `form` implies, as readings do their mean.
fn estimate(
    section: &Section,
    value: Option<f64>,
    form: Option<Entry>,
    stated: &[ComponentStatement],
) -> Result<f64> {
    let implied: Vec<_> = stated.iter().filter_map(|stated| stated.estimate).collect();
    match (value, &implied[..], form) {
        (Some(value), &[estimate], Some(form)) if !form.is(&COMPONENTS) => {
            let why = format!("follows from `{}` as {}", form.key, number(estimate));
            section.forbid(&[&VALUE], form, &why)?;
            let overrides = |value: Entry| value.node.depth < form.node.depth;
            Ok(if section.get(&VALUE).is_some_and(overrides) {
                value
            } else {
                estimate
            })
        }
        (Some(value), ..) | (None, &[value], _) => Ok(value),
        _ => Err(section.error(format!("{} needs `value`, its estimate", section.title))),
    }
}

fn components(
    list: Entry,
    title: &str,
    value: Option<f64>,
    unit: &str,
    context: &mut Context,
) -> Result<Vec<ComponentStatement>> {
    let mut all: Vec<ComponentStatement> = Vec::new();
    for (i, item) in list.items().enumerate() {
        let section = item.open(format!("component {} of {title}", i + 1), &COMPONENTS)?;
        let name = match section.get(&NAME).or(section.get(&SHARED)) {
            Some(name) => name.text()?.to_string(),
            None => (i + 1).to_string(),
        };
        if all.iter().any(|known| known.component.name == name) {
            return Err(item.error(format!(
                "{title} has two components named `{name}`; rename one"
            )));
        }
        let mut stated = component::read(&section, value, unit, context)?
            .ok_or_else(|| section.error(format!("{} needs a size, such as `u`", section.title)))?;
        if section.has(&BOUNDS) && is_off_centre(&stated, value) {
            return Err(item.error(format!(
                "{}: `bounds` must be centred on `value`, or on 0; move `value` to their middle \
                 (JCGM 100, 4.3.8)",
                section.title
            )));
        }
        stated.component.name = name;
        all.push(stated);
    }
    Ok(all)
}

/// Whether the middle of `bounds` is neither the input's `value` nor 0.
fn is_off_centre(bounds: &ComponentStatement, value: Option<f64>) -> bool {
    let Some((middle, value)) = bounds.estimate.zip(value) else {
        return false;
    };
    let tolerance = CENTRING_TOLERANCE * bounds.component.size.at(value);
    middle.abs() > tolerance && (middle - value).abs() > tolerance
}

/// Its value is the index of its likeliest class.
fn nominal(name: &str, pmf: Vec<(String, f64)>) -> Input {
    let negated: Vec<_> = pmf.iter().map(|(_, p)| -p).collect();
    let likeliest = statistics::ascending(&negated)[0];
    Input {
        pmf,
        ..Input::new(name, likeliest as f64, Vec::new())
    }
}

pub fn not_an_input(entry: Entry, inputs: &[String]) -> Error {
    entry.error(format!(
        "`{}` is not an input of the model; {}",
        entry.key,
        suggestion(entry.key, inputs)
    ))
}

/// The uncertainty of each of a classifier's inputs `names`, from the last entry of `[inputs]`
/// that fits it. The values come from the rows, so 1 stands in for them.
pub fn of_classifier(
    root: &Section,
    names: &[String],
    categories: &Categories,
    context: &mut Context,
) -> Result<Joint> {
    const GIVE_A_VALUE: Keys = &[&VALUE, &PMF, &BOUNDS, &OBSERVATIONS, &SAMPLES, &COUNTS];
    let entries = root.entries(&INPUTS)?;
    for &entry in &entries {
        if !names.iter().any(|name| fits(entry.key, name)) {
            return Err(not_an_input(entry, names));
        }
        let gives_a_value = |given: &Entry| GIVE_A_VALUE.iter().any(|&key| given.is(key));
        if let Some(given) = entry.entries()?.find(gives_a_value) {
            return Err(given.error(format!(
                "a classifier's inputs take their values from its rows; \
                 replace `{}` by a size such as `u`",
                given.key
            )));
        }
    }
    let mut inputs = Vec::new();
    for (place, name) in names.iter().enumerate() {
        inputs.push(match entries.iter().rfind(|entry| fits(entry.key, name)) {
            Some(entry) if categories.has(place) && entry.key == name => {
                return Err(entry.error(format!(
                    "`{name}` holds categories, which are exact; remove it from [inputs]"
                )));
            }
            Some(&entry) if !categories.has(place) => {
                let node = with_estimate(entry.node, 1.0).overlaid(entry.node);
                let named = Entry {
                    key: name,
                    node: &node,
                    ..entry
                };
                input(named, 0, context)?
            }
            _ => Input::new(name, 1.0, Vec::new()),
        });
    }
    correlations::joint(root, inputs)
}

/// An input's table that states only its estimate, at the line of `place`.
pub fn with_estimate(place: &Node, value: f64) -> Node {
    let estimate = place.with_value(Value::Float(value));
    place.with_value(Value::Table(vec![(VALUE.name().into(), estimate)]))
}
