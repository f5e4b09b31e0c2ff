//! What each column of an audited table was used for.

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

/// A line for each role and reason.
pub fn lines(columns: &[ColumnRole]) -> Vec<String> {
    let of_role = |(role, name): (Role, &str)| {
        let phrases = ColumnRole::by_reason(columns, role).into_iter();
        phrases
            .map(|phrase| format!("{name}: {phrase}"))
            .collect::<Vec<_>>()
    };
    ROLES.map(of_role).concat()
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
