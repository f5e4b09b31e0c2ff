//! What each column of an audited table was used for.

use crate::error::listed;
use crate::jobs::{ColumnRole, Role};
use crate::report::document::Block;
use crate::report::table::{Entry, Table};

const ROLES: [(Role, &str); 6] = [
    (Role::Measurand, "measurand"),
    (Role::Input, "input"),
    (Role::Group, "group"),
    (Role::Time, "time"),
    (Role::UReference, "uncertainty of the references"),
    (Role::LeftOut, "left out"),
];

/// More names than this are given as the first and the last.
const MOST_NAMED: usize = 8;

/// A column with its place in the table, from 1.
struct Placed<'a> {
    place: usize,
    column: &'a ColumnRole,
}

impl Placed<'_> {
    fn name(&self) -> String {
        match self.column.name.as_str() {
            "" => format!("column {}", self.place),
            name => listed([name]),
        }
    }
}

fn names(columns: &[Placed]) -> String {
    match columns {
        [first, .., last] if columns.len() > MOST_NAMED => format!(
            "{} columns, from {} to {}",
            columns.len(),
            first.name(),
            last.name()
        ),
        _ => Vec::from_iter(columns.iter().map(Placed::name)).join(", "),
    }
}

/// A sentence for each role and reason.
pub fn lines(columns: &[ColumnRole]) -> Vec<String> {
    let mut alike: Vec<Vec<Placed>> = Vec::new();
    for (role, _) in ROLES {
        for (column, place) in columns.iter().zip(1..).filter(|(one, _)| one.role == role) {
            let is_like = |group: &&mut Vec<Placed>| {
                group[0].column.role == role && group[0].column.reason == column.reason
            };
            match alike.iter_mut().find(is_like) {
                Some(group) => group.push(Placed { place, column }),
                None => alike.push(vec![Placed { place, column }]),
            }
        }
    }
    alike.iter().map(|group| sentence(group)).collect()
}

fn sentence(alike: &[Placed]) -> String {
    let ColumnRole { role, reason, .. } = alike[0].column;
    let names = names(alike);
    let is_one = alike.len() == 1;
    let statement = match role {
        Role::Measurand => format!("The measurand is {names}"),
        Role::Input if is_one => format!("The input is {names}"),
        Role::Input => format!("The inputs are {names}"),
        Role::Group => format!("The rows are grouped by {names}"),
        Role::Time => format!("The time is in {names}"),
        Role::UReference => format!("The references' uncertainty is in {names}"),
        Role::LeftOut => format!("The audit leaves out {names}"),
    };
    match reason.strip_prefix("it ") {
        _ if reason.is_empty() => format!("{statement}."),
        Some(_) if is_one => format!("{statement}, because {reason}."),
        Some(rest) => format!("{statement}, because each {rest}."),
        None => format!("{statement}: {reason}."),
    }
}

/// None for a study, which names its own columns.
pub fn blocks(columns: &[ColumnRole]) -> Vec<Block> {
    if columns.is_empty() {
        return Vec::new();
    }
    let rows = columns.iter().map(|column| {
        let role = ROLES.iter().find(|(role, _)| *role == column.role);
        let role = role.map_or("", |(_, name)| name);
        [
            column.name.as_str().into(),
            role.into(),
            Entry::prose(&column.reason),
        ]
    });
    vec![
        Block::Heading("The table's columns".into()),
        Block::List(lines(columns)),
        Block::Folded(
            format!("All {} columns", columns.len()),
            Table::new("columns", ["column", "role", "reason"], rows)
                .captioned("What each column of the table was used for."),
        ),
        Block::Text(
            "The study that was written for the table is study.toml, beside this report.".into(),
        ),
    ]
}
