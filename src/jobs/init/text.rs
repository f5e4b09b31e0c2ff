//! Pieces of a study, as TOML.

use super::columns::Column;
use crate::quantity::rounding::{number, up_to};
use crate::quantity::statistics;

/// A placeholder for an input's uncertainty is its column's standard deviation over this.
const SPREAD_PER_U: f64 = 100.0;
/// The placeholders for an input that has no column.
const PLAIN_VALUE: f64 = 1.0;
const PLAIN_U: f64 = 0.01;

pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn is_bare(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

pub fn key(name: &str) -> String {
    if is_bare(name) {
        name.into()
    } else {
        // A key cannot take TOML's strings of several lines, which `quoted` may choose.
        serde_json::Value::from(name).to_string()
    }
}

pub fn list(names: &[String]) -> String {
    let items: Vec<_> = names.iter().map(|name| quoted(name)).collect();
    format!("[{}]", items.join(", "))
}

/// A name as an equation has to spell it.
fn term(name: &str) -> String {
    if is_bare(name) && !name.starts_with(|c: char| c.is_ascii_digit()) {
        name.into()
    } else {
        format!("`{name}`")
    }
}

/// The settings of a `[model]` that adds up its inputs.
pub fn placeholder_model(measurand: &str, inputs: &[String]) -> String {
    let terms: Vec<_> = inputs.iter().map(|name| term(name)).collect();
    let sum = format!("{} = {}", term(measurand), terms.join(" + "));
    format!(
        "# PLACEHOLDER: write your measurement equation here.\nequations = [{}]",
        quoted(&sum)
    )
}

/// `[inputs]`, at the row `typical` of the columns that there are.
pub fn stated_inputs(names: &[String], columns: &[Column], typical: usize) -> String {
    let mut section = include_str!("templates/inputs.toml").to_string();
    for name in names {
        let column = columns.iter().find(|column| column.name == *name);
        let value = column.map_or(PLAIN_VALUE, |column| column.values[typical]);
        let u = column.map_or(PLAIN_U, |column| {
            statistics::standard_deviation(&column.values) / SPREAD_PER_U
        });
        section += &format!(
            "{} = {{ value = {}, u = {} }}\n",
            key(name),
            number(value),
            up_to(u, 1)
        );
    }
    section
}

/// `[inputs]`, as the readings in the columns of a table. `file` is already quoted.
pub fn observed_inputs(names: &[String], file: &str) -> String {
    let mut section = String::from(
        "# Each column is a series of repeated readings, taken together row by row.\n[inputs]\n",
    );
    for name in names {
        section += &format!(
            "{} = {{ observations = {{ file = {file}, column = {} }}, series = \"table\" }}\n",
            key(name),
            quoted(name)
        );
    }
    section
}
