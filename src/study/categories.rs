//! `[model] categories`, and the categories of a study's rows and measurements.

use super::root::{INPUTS, MEASUREMENTS};
use crate::Result;
use crate::error::{counted, error, excerpt, listed, suggestion};
use crate::files::probabilities::labels::canonical;
use crate::files::table::{Cell, InputKind};
use crate::learn::Dataset;
use crate::quantity::Categories;
use crate::setting::{Declared, Entry, Names, Node, Number, Section, Shape, Type, Value, keys};
use serde_json::{Value as Json, json};

keys! {
    pub KEYS:
    /// The inputs whose numbers stand for categories; a column of text needs no listing
    pub CATEGORIES = "categories", Names;
}

/// What a measurement states for an input that it lacks. Capitals do not matter.
const MISSING: &str = "missing";

/// The type of an input's estimate. Once categories have their codes, all that is left is a number.
#[derive(Debug)]
pub struct Estimate;

impl Shape for Estimate {
    fn schema(&self) -> Json {
        json!({"type": ["number", "string", "boolean"]})
    }
}

impl Type<f64> for Estimate {
    fn read(&self, entry: Entry) -> Result<f64> {
        Number::FINITE.read(entry)
    }
}

/// Whether a measurement says that it lacks this input, by that word or by NaN.
pub fn is_missing(input: Entry) -> bool {
    match &value_of(input).value {
        Value::Text(text) => [MISSING, "nan"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text)),
        Value::Float(number) => number.is_nan(),
        _ => false,
    }
}

/// `x = 3` and `x = { value = 3 }` both have the value 3.
fn value_of<'a>(input: Entry<'a>) -> &'a Node {
    match input.node.entries() {
        [(key, value)] if key == "value" => value,
        _ => input.node,
    }
}

/// What the columns `inputs` of a model that is to be trained may hold.
pub fn to_learn(model: &Section, inputs: &[String]) -> Result<Vec<InputKind>> {
    let mut kinds = vec![InputKind::Detected; inputs.len()];
    for item in model.items(&CATEGORIES) {
        let name = item.text()?;
        let Some(input) = inputs.iter().position(|input| input == name) else {
            return Err(item.error(format!(
                "`{name}` is not an input of the model; {}",
                suggestion(name, inputs)
            )));
        };
        kinds[input] = InputKind::Declared;
    }
    Ok(kinds)
}

/// The category that an input of a budget states, as in `sex = "M"`. It must start with a letter,
/// so that a number in quotes is still refused.
pub fn stated(input: Entry) -> Option<String> {
    let is_word =
        |text: &str| text.starts_with(char::is_alphabetic) && text.parse::<f64>().is_err();
    match &value_of(input).value {
        Value::Text(text) if is_word(text) => Some(text.clone()),
        Value::Boolean(flag) => Some(flag.to_string()),
        _ => None,
    }
}

/// Refuses a setting that names an input with categories where a quantity is needed.
pub fn require_quantity(entry: Entry, name: &str, data: &Dataset) -> Result<()> {
    let input = data.names.iter().position(|own| own == name);
    if input.is_some_and(|input| data.categories.has(input)) {
        return Err(entry.error(format!(
            "`{name}` holds categories, which are exact and have no magnitude; remove it here"
        )));
    }
    Ok(())
}

/// Gives the rows the codes of a model with these `categories`, and returns those for which it
/// has a value. The others are outside its domain, and are counted in a warning.
pub fn rows_within(
    data: &mut Dataset,
    categories: &Categories,
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let all = 0..data.len();
    if data.categories == *categories {
        return Ok(all.collect());
    }
    let before = data.clone();
    data.recode(categories);
    let unseen = |row: usize| categories.unseen_in(|input| data.inputs[[row, input]]);
    let kept: Vec<_> = all.clone().filter(|&row| unseen(row).is_none()).collect();
    let Some((row, input)) = all.into_iter().find_map(|row| Some((row, unseen(row)?))) else {
        return Ok(kept);
    };
    let category = before.categories.name(input, before.inputs[[row, input]]);
    let example = format!(
        "`{}` is \"{}\" on line {}, and the model knows {}",
        data.names[input],
        excerpt(category.unwrap_or_default()),
        data.lines[row],
        listed(categories.of(input))
    );
    if kept.is_empty() {
        let refusal = error!(
            Data: "every row that would test the model has a category that it was not trained on: \
                   {example}; leave that input out, or train on every category"
        );
        return Err(refusal.at(&data.origin));
    }
    warnings.push(format!(
        "{}: {} of {} left out for a category that the model was not trained on: {example}",
        data.origin,
        data.len() - kept.len(),
        counted(data.len(), "row")
    ));
    Ok(kept)
}

/// A warning, if some rows are given to the model with inputs missing.
pub fn missing_inputs(data: &Dataset) -> Option<String> {
    let count = data.len() - data.complete_rows().len();
    let has_gap = |&(input, _): &(usize, &String)| data.inputs.column(input).sum().is_nan();
    let names = data.names.iter().enumerate().filter(has_gap);
    (count > 0).then(|| {
        format!(
            "{}: {} missing in {count} of {}, which the model takes as they are",
            data.origin,
            listed(names.map(|(_, name)| name)),
            counted(data.len(), "row")
        )
    })
}

/// The study with each category of its measurements replaced by its code, which is then read as
/// an exact value.
pub fn coded(root: &Section, data: &Dataset) -> Result<Node> {
    let coder = Coder { data };
    let measurement = |item: Entry| {
        rewritten(item, |part| match part.key {
            "values" | "inputs" => coder.inputs(part),
            _ => Ok(part.node.clone()),
        })
    };
    rewritten(root.table, |section| {
        if section.key == INPUTS.name() {
            coder.inputs(section)
        } else if section.key == MEASUREMENTS.name() {
            each_item(section, measurement)
        } else {
            Ok(section.node.clone())
        }
    })
}

/// A table with each entry changed. Anything else is left for its reader to refuse.
fn rewritten(table: Entry, change: impl Fn(Entry) -> Result<Node>) -> Result<Node> {
    if !table.is_table() {
        return Ok(table.node.clone());
    }
    let changed = |entry: Entry| Ok((entry.key.to_string(), change(entry)?));
    let entries = table.entries()?.map(changed).collect::<Result<_>>()?;
    Ok(table.node.with_value(Value::Table(entries)))
}

fn each_item(list: Entry, change: impl Fn(Entry) -> Result<Node>) -> Result<Node> {
    if !matches!(list.node.value, Value::List(_)) {
        return change(list);
    }
    let items = list.items().map(change).collect::<Result<_>>()?;
    Ok(list.node.with_value(Value::List(items)))
}

#[derive(Debug)]
struct Coder<'a> {
    data: &'a Dataset,
}

impl Coder<'_> {
    fn inputs(&self, table: Entry) -> Result<Node> {
        rewritten(table, |stated| {
            let input = self.data.names.iter().position(|name| name == stated.key);
            let Some(known) = input.map(|input| self.data.categories.of(input)) else {
                return Ok(stated.node.clone());
            };
            let coded = match known {
                [] => None,
                _ => Some(input_with_categories(stated, known)),
            };
            match coded {
                // A category may itself be named "missing".
                Some(Ok(coded)) => Ok(coded),
                _ if is_missing(stated) => Ok(stated.node.with_value(Value::Text(MISSING.into()))),
                Some(refusal) => refusal,
                None => Ok(stated.node.clone()),
            }
        })
    }
}

fn input_with_categories(stated: Entry, known: &[String]) -> Result<Node> {
    let code = |value: Entry| {
        let place = place_among(value, stated.key, known)?;
        Ok(value.node.with_value(Value::Float(place as f64)))
    };
    if !stated.is_table() {
        return code(stated);
    }
    rewritten(stated, |setting| match setting.key {
        "value" | "earlier" => each_item(setting, code),
        "description" => Ok(setting.node.clone()),
        key => Err(setting.error(format!(
            "`{0}` holds categories, which are exact and have no `{key}`; state one as in \
             {0} = \"{1}\"",
            stated.key, known[0]
        ))),
    })
}

/// The place of the category that `value` states for the input `name`.
fn place_among(value: Entry, name: &str, known: &[String]) -> Result<usize> {
    let text = match &value.node.value {
        Value::Text(text) => text.clone(),
        Value::Boolean(flag) => flag.to_string(),
        Value::Integer(number) => number.to_string(),
        &Value::Float(number) => Cell::Number(number).text().into(),
        _ => return Err(value.must_be("a category, as text")),
    };
    let exact = known.iter().position(|own| *own == text);
    let alike = || {
        known
            .iter()
            .position(|own| canonical(own) == canonical(&text))
    };
    exact.or_else(alike).ok_or_else(|| {
        value.error(format!(
            "\"{}\" is an unseen category of `{name}`, and so outside the model's domain; state \
             one of {}",
            excerpt(&text),
            listed(known)
        ))
    })
}
