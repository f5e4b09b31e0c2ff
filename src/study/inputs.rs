//! `[inputs]`: the input quantities with their uncertainties.

use super::categories::Estimate;
use super::component::{
    self, BOUNDS, COUNTS, ComponentStatement, DETAILS, FORMS, OBSERVATIONS, RESULT, SAMPLES, SHARED,
};
use super::earlier_result::{self, EarlierOutput, Taken};
use super::root::INPUTS;
use super::{Context, correlations, estimate, pmf};
use crate::error::{counted, suggestion};
use crate::files::table::chosen_by;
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

pub const INPUT: Structure = Either(&[&Estimate, &Table(&[INPUT_KEYS, FORMS, DETAILS])]);

keys! {
    INPUT_KEYS:
    /// Its estimate, or its category
    pub VALUE: f64 = "value", Estimate;
    /// For a model with `lags`, the readings before it, the oldest first
    EARLIER: Vec<f64> = "earlier", List(Estimate);
    /// Its unit
    UNIT: String = "unit", Text;
    /// Shown in the budget
    DESCRIPTION: String = "description", Text;
    /// Its components of uncertainty
    pub COMPONENTS = "components", List(Table(&[COMPONENT_KEYS, FORMS, DETAILS]));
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
    let mut inputs = Vec::new();
    let mut taken = Vec::new();
    for entry in parent.entries(key)? {
        let read = input(entry, lags, context)?;
        for (component, output) in read.earlier_outputs.into_iter().enumerate() {
            taken.extend(output.map(|output| Taken {
                input: inputs.len(),
                component,
                output,
            }));
        }
        inputs.push(read.input);
    }
    earlier_result::link(&mut inputs, &taken, &mut context.warnings);
    Ok(inputs)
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

#[derive(Debug)]
struct StatedInput {
    input: Input,
    /// For each component, the output of an earlier budget that it is.
    earlier_outputs: Vec<Option<EarlierOutput>>,
}

impl From<Input> for StatedInput {
    fn from(input: Input) -> Self {
        Self {
            input,
            earlier_outputs: Vec::new(),
        }
    }
}

/// One input on its own.
pub fn read_one(entry: Entry, context: &mut Context) -> Result<Input> {
    input(entry, 0, context).map(|stated| stated.input)
}

fn input(entry: Entry, lags: usize, context: &mut Context) -> Result<StatedInput> {
    if let Some(category) = super::categories::stated(entry) {
        return Ok(nominal(entry.key, vec![(category, 1.0)]).into());
    }
    if !entry.is_table() {
        return Ok(Input::new(entry.key, EXACT.read(entry)?, Vec::new()).into());
    }
    let section = entry.section(format!("input `{}`", entry.key), &INPUT.keys())?;
    let unit = section.text(&UNIT)?;
    let value = section.read(&VALUE)?;
    let earlier = earlier(&section, lags)?;
    let description = section.text(&DESCRIPTION)?;
    let form = component::form_of(&section, &[&COMPONENTS, &PMF])?;
    let mut stated = match form {
        Some(pmf) if pmf.is(&PMF) => {
            section.forbid(
                &[DETAILS, &[&VALUE, &UNIT]].concat(),
                pmf,
                "a nominal input does not have",
            )?;
            return Ok(Input {
                description,
                ..nominal(entry.key, pmf::read(pmf, context)?)
            }
            .into());
        }
        Some(list) if list.is(&COMPONENTS) => {
            section.forbid(DETAILS, list, "belongs inside each of the `components`")?;
            // A value that is laid over the input moves it, and contradicts nothing.
            let is_laid_over = |value: Entry| value.node.depth < list.node.depth;
            let compared = value.filter(|_| !section.get(&VALUE).is_some_and(is_laid_over));
            components(list, &section.title, value, compared, &unit, context)?
        }
        _ => component::read(&section, value, &unit, context)?
            .into_iter()
            .collect(),
    };
    let value = estimate::of_input(&section, value, form, &mut stated, context)?;
    let earlier_outputs: Vec<_> = stated.iter_mut().map(|one| one.earlier.take()).collect();
    let unit = match earlier_outputs.iter().flatten().next() {
        Some(output) => output.unit.clone(),
        None => unit,
    };
    let components: Vec<_> = stated.into_iter().map(|one| one.component).collect();
    let is_relative = |component: &Component| matches!(component.size, Size::Relative(_));
    if value == 0.0 && components.iter().any(is_relative) {
        context.warnings.push(format!(
            "{}: {} is 0, so its relative uncertainty is 0 too; state an absolute one",
            section.place(),
            section.title
        ));
    }
    let input = Input {
        unit,
        description,
        earlier,
        ..Input::new(entry.key, value, components)
    };
    Ok(StatedInput {
        input,
        earlier_outputs,
    })
}

fn components(
    list: Entry,
    title: &str,
    value: Option<f64>,
    compared: Option<f64>,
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
        estimate::compare(&section, compared, &mut stated, context)?;
        stated.component.name = name;
        all.push(stated);
    }
    Ok(all)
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
    const GIVE_A_VALUE: Keys = &[
        &VALUE,
        &PMF,
        &BOUNDS,
        &OBSERVATIONS,
        &SAMPLES,
        &COUNTS,
        &RESULT,
    ];
    let entries = root.entries(&INPUTS)?;
    let mut stated = vec![None; names.len()];
    for &entry in &entries {
        let places = chosen_by(entry.key, names);
        if places.is_empty() {
            return Err(not_an_input(entry, names));
        }
        for place in places {
            stated[place] = Some(entry);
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
        inputs.push(match stated[place] {
            Some(entry) if categories.has(place) && entry.key == name => {
                return Err(entry.error(format!(
                    "`{name}` holds categories, which are exact; remove it from [inputs]"
                )));
            }
            Some(entry) if !categories.has(place) => {
                let node = with_estimate(entry.node, 1.0).overlaid(entry.node);
                let named = Entry {
                    key: name,
                    node: &node,
                    ..entry
                };
                input(named, 0, context)?.input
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
