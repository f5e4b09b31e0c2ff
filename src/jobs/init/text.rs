//! Pieces of a study, as TOML.

use super::columns::Column;
use super::{Proposal, Role};
use crate::files::table::{self, MissingCode, chosen_by};
use crate::quantity::rounding::{number, up_to};

/// A placeholder for an input's uncertainty is its column's standard deviation over this.
const SPREAD_PER_U: f64 = 100.0;
/// The placeholders for an input that has no column.
const PLAIN_VALUE: f64 = 1.0;
const PLAIN_U: f64 = 0.01;
/// A longer list of inputs is written as a pattern, if one fits just them.
const MOST_SPELT_OUT: usize = 12;
const USUAL_FRACTION: f64 = 0.3;
/// A small table gives this many rows to the calibration, or else half of them.
const CALIBRATION_ROWS: f64 = 20.0;
/// One group would not show how groups differ.
const CALIBRATION_GROUPS: f64 = 2.0;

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
        if let Some(category) = column.and_then(|column| column.category(typical)) {
            section += &format!("{} = {}\n", key(name), quoted(category));
            continue;
        }
        let column = column.filter(|column| column.values[typical].is_finite());
        let value = column.map_or(PLAIN_VALUE, |column| column.values[typical]);
        let u = column.map_or(PLAIN_U, |column| column.standard_deviation() / SPREAD_PER_U);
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

/// A comment for each reason for which columns are left out.
pub fn left_out(proposal: &Proposal) -> String {
    let comment = |phrase: &String| format!("# Left out is {phrase}.\n");
    proposal.left_out().iter().map(comment).collect()
}

/// The value of `inputs`.
pub fn input_names(proposal: &Proposal) -> String {
    let names = proposal.names(Role::Input);
    if names.len() <= MOST_SPELT_OUT {
        return list(&names);
    }
    let is_common = |start: &&str| names.iter().all(|name| name.starts_with(start));
    let starts = names[0]
        .char_indices()
        .rev()
        .map(|(end, _)| &names[0][..end]);
    let pattern = format!(
        "{}*",
        starts.into_iter().find(is_common).unwrap_or_default()
    );
    let mut others = proposal.all_names();
    others.retain(|name| !name.is_empty() && !proposal.names(Role::Measurand).contains(name));
    if chosen_by(&pattern, &others).len() == names.len() {
        return list(&[pattern]);
    }
    let lines = names.iter().map(|name| format!("  {},\n", quoted(name)));
    format!("[\n{}]", lines.collect::<String>())
}

/// `[training]` and `[calibration]` for one table. `file` is already quoted.
pub fn split_rows(proposal: &Proposal, file: &str, options: &table::Options) -> String {
    let rows: usize = proposal
        .with_role(Role::Measurand)
        .map(Column::filled)
        .sum();
    let for_rows = CALIBRATION_ROWS / rows as f64;
    let groups = proposal.with_role(Role::Group).next();
    let for_groups = groups.map_or(0.0, |column| CALIBRATION_GROUPS / column.distinct() as f64);
    let fraction = for_rows.max(for_groups).clamp(USUAL_FRACTION, 0.5);
    format!(
        "[training]\ndata = {file}\n{}\n\
         [calibration]\nfraction = {}  # of the table; these rows take no part in training\n{}",
        table_settings(proposal, options),
        up_to(fraction, 2),
        dependence(proposal)
    )
}

/// `[calibration]` for a model that exists already.
pub fn unseen_rows(proposal: &Proposal, file: &str, options: &table::Options) -> String {
    format!(
        "[calibration]\ndata = {file}  # must hold only rows that the model was not trained on\n{}{}",
        table_settings(proposal, options),
        dependence(proposal)
    )
}

/// The keys of `[calibration]` that name columns.
fn dependence(proposal: &Proposal) -> String {
    let mut lines = String::new();
    for (key, role) in [("u_reference", Role::UReference), ("group", Role::Group)] {
        for name in proposal.names(role) {
            lines += &format!("{key} = {}\n", quoted(&name));
        }
    }
    match &proposal.time[..] {
        [] => lines,
        [name] => lines + &format!("time = {}\n", quoted(name)),
        names => lines + &format!("time = {}\n", list(names)),
    }
}

/// The user's own settings, and the blank cells that the table has where it is used.
fn table_settings(proposal: &Proposal, options: &table::Options) -> String {
    let mut options = options.clone();
    let used = [Role::Measurand, Role::Input, Role::UReference];
    let columns = used.into_iter().flat_map(|role| proposal.with_role(role));
    for code in columns
        .flat_map(|column| &column.blanks)
        .map(|text| MissingCode::named(text))
    {
        let codes = options.missing.get_or_insert_default();
        if !codes.contains(&code) {
            codes.push(code);
        }
    }
    let described = options.describe();
    let settings = described.as_object().into_iter().flatten();
    let stated = settings.filter(|(_, value)| !value.is_null() && **value != false);
    stated
        .map(|(key, value)| format!("{key} = {value}\n"))
        .collect()
}
