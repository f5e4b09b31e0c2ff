//! Input names that are patterns, or are spelt loosely. The study is rewritten with exact names,
//! and then read as usual.

use super::calibration::{NOISE, U_REFERENCE};
use super::data::{DATA, GROUP, TIME};
use super::measurements::{INPUTS as OWN_INPUTS, VALUES};
use super::model::{self, TRAIN};
use super::root::{CALIBRATION, INPUTS, MEASUREMENTS, MODEL};
use super::{Context, measurand, training};
use crate::Result;
use crate::error::listed;
use crate::files::table::{chosen_by, is_pattern, is_unnamed};
use crate::setting::{Declared, Entry, Node, Section, Value};

/// `table` with `node` under `key`.
fn with_entry(table: &Node, key: &str, node: Node) -> Node {
    let mut entries = table.entries().to_vec();
    match entries.iter_mut().find(|(own, _)| own == key) {
        Some((_, own)) => *own = node,
        None => entries.push((key.into(), node)),
    }
    table.with_value(Value::Table(entries))
}

/// One name or pattern among a model's inputs.
#[derive(Debug, Clone, Copy)]
struct Wanted<'a> {
    name: &'a str,
    entry: Entry<'a>,
}

/// The names in `[model] inputs`, or else those under `[inputs]` for a model that is trained.
fn wanted<'a>(root: &Section<'a>, model: &Section<'a>) -> Result<Vec<Wanted<'a>>> {
    if model.has(&model::INPUTS) || !model.has(&TRAIN) {
        let named = |entry: Entry<'a>| entry.text().map(|name| Wanted { name, entry });
        return model.items(&model::INPUTS).map(named).collect();
    }
    let named = |entry: Entry<'a>| Wanted {
        name: entry.key,
        entry,
    };
    Ok(root.entries(&INPUTS)?.into_iter().map(named).collect())
}

/// The study with each pattern among the model's inputs replaced by the columns that it fits, in
/// the table's order. None if it has no pattern.
pub fn with_columns(root: &Section, context: &Context) -> Result<Option<Node>> {
    let model = model::section(root)?;
    let wanted = wanted(root, &model)?;
    let Some(first) = wanted.iter().find(|wanted| is_pattern(wanted.name)) else {
        return Ok(None);
    };
    // Without a table, a `*` can only be part of a name.
    let Some(columns) = free_columns(root, context)? else {
        return Ok(None);
    };
    let mut names: Vec<&str> = Vec::new();
    for Wanted { name, entry } in &wanted {
        let found = chosen_by(name, &columns).into_iter();
        let mut found: Vec<_> = found.map(|column| columns[column].as_str()).collect();
        if found.is_empty() && is_pattern(name) {
            return Err(entry.error(format!(
                "no column fits `{name}`; those that could be inputs are {}",
                listed(&columns)
            )));
        }
        if found.len() != 1 && !is_pattern(name) {
            // The table's reader says what is wrong with it.
            found = vec![name];
        }
        found.retain(|name| !names.contains(name));
        names.extend(found);
    }
    let place = first.entry.node;
    let text = |name: &str| place.with_value(Value::Text(name.into()));
    let list = place.with_value(Value::List(names.into_iter().map(text).collect()));
    let model = with_entry(model.table.node, model::INPUTS.name(), list);
    Ok(Some(with_entry(root.table.node, MODEL.name(), model)))
}

/// The model's inputs as the study and its table's header name them, before any row is read.
pub fn named_inputs(root: &Section, context: &Context) -> Result<Vec<String>> {
    let expanded = with_columns(root, context)?;
    let root = &root.with_node(expanded.as_ref().unwrap_or(root.table.node));
    let wanted = wanted(root, &model::section(root)?)?;
    Ok(wanted.iter().map(|wanted| wanted.name.into()).collect())
}

/// Whether a key of `[inputs]` is a pattern.
pub fn has_patterns(root: &Section) -> Result<bool> {
    let entries = root.entries(&INPUTS)?;
    Ok(entries.iter().any(|entry| is_pattern(entry.key)))
}

/// The columns of the study's first table that have no other role, and hold no uncertainty.
fn free_columns(root: &Section, context: &Context) -> Result<Option<Vec<String>>> {
    let calibration = root.open(&CALIBRATION)?;
    let sections = [&training::section(root)?, &calibration];
    let with_data = sections
        .iter()
        .find_map(|&own| Some((own, own.get(&DATA)?)));
    let Some((section, file)) = with_data else {
        return Ok(None);
    };
    let measurand = measurand::read(root)?.name;
    if measurand.is_empty() {
        return Err(root.error(
            "a pattern among the inputs could take the reference values too; name them as `name` \
             under [measurand]",
        ));
    }
    let reader = context.table(file, section, &[&measurand])?;
    let mut roles = calibration.entries(&NOISE)?;
    roles.extend(calibration.get(&U_REFERENCE));
    for section in sections {
        roles.extend(section.items(&GROUP).chain(section.items(&TIME)));
    }
    let mut taken = reader.require(&[&measurand])?;
    for name in roles.into_iter().filter_map(Entry::as_text) {
        taken.extend(reader.find(name)?);
    }
    let is_free = |&(column, name): &(usize, &String)| {
        !taken.contains(&column) && !is_unnamed(name) && reader.uncertainty_of(column).is_none()
    };
    let free = reader.names().iter().enumerate().filter(is_free);
    Ok(Some(free.map(|(_, name)| name.clone()).collect()))
}

/// The inputs that a study's keys may stand for.
#[derive(Debug)]
pub struct KnownInputs<'a> {
    pub names: &'a [String],
    /// Those among them that no pattern takes, as they have no uncertainty.
    pub with_categories: Vec<&'a String>,
}

impl KnownInputs<'_> {
    /// The study with exact names in `[inputs]` and `[[measurements]]`. None if it has them.
    pub fn in_study(&self, root: &Section) -> Result<Option<Node>> {
        let mut study = self.in_tables(root.table, &[&INPUTS])?;
        let mut is_changed = false;
        let mut measurements = Vec::new();
        for item in root.items(&MEASUREMENTS) {
            let changed = self.in_tables(item, &[&OWN_INPUTS, &VALUES])?;
            is_changed |= changed.is_some();
            measurements.push(changed.unwrap_or_else(|| item.node.clone()));
        }
        if let Some(list) = root.get(&MEASUREMENTS).filter(|_| is_changed) {
            let list = list.node.with_value(Value::List(measurements));
            let before = study.as_ref().unwrap_or(root.table.node);
            study = Some(with_entry(before, MEASUREMENTS.name(), list));
        }
        Ok(study)
    }

    /// `parent` with exact names in its tables under `keys`.
    fn in_tables(&self, parent: Entry, keys: &[&dyn Declared]) -> Result<Option<Node>> {
        let mut changed: Option<Node> = None;
        let is_wanted = |table: &Entry| table.is_table() && keys.iter().any(|&key| table.is(key));
        for table in parent.entries()?.filter(is_wanted) {
            if table.entries()?.any(|entry| !self.has(entry.key)) {
                let before = changed.as_ref().unwrap_or(parent.node);
                changed = Some(with_entry(before, table.key, self.in_table(table)?));
            }
        }
        Ok(changed)
    }

    fn has(&self, key: &str) -> bool {
        self.names.iter().any(|name| name == key)
    }

    /// Patterns are laid over each other in their order, and an input's own entry over them all.
    fn in_table(&self, table: Entry) -> Result<Node> {
        let stands_for_several = |entry: &Entry| is_pattern(entry.key) && !self.has(entry.key);
        let (patterns, named): (Vec<_>, Vec<_>) = table.entries()?.partition(stands_for_several);
        let mut entries: Vec<(String, Node)> = Vec::new();
        let mut lay =
            |name: &str, node: &Node| match entries.iter_mut().find(|(own, _)| own == name) {
                Some((_, below)) => *below = below.overlaid(node),
                None => entries.push((name.into(), node.clone())),
            };
        for pattern in patterns {
            for name in self.fitting(pattern)? {
                lay(name, pattern.node);
            }
        }
        let mut seen: Vec<&str> = Vec::new();
        for entry in named {
            let name = match chosen_by(entry.key, self.names)[..] {
                [input] => &self.names[input],
                _ => entry.key,
            };
            if seen.contains(&name) {
                return Err(entry.error(format!("`{name}` is stated twice; keep one")));
            }
            seen.push(name);
            lay(name, entry.node);
        }
        Ok(table.node.with_value(Value::Table(entries)))
    }

    fn fitting(&self, pattern: Entry) -> Result<Vec<&String>> {
        let found = chosen_by(pattern.key, self.names).into_iter();
        let mut found: Vec<_> = found.map(|input| &self.names[input]).collect();
        found.retain(|name| !self.with_categories.contains(name));
        if found.is_empty() {
            return Err(pattern.error(format!(
                "no input quantity fits `{}`; the model's inputs are {}",
                pattern.key,
                listed(self.names)
            )));
        }
        Ok(found)
    }
}
