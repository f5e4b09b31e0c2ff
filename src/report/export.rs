//! A table as Markdown, for pasting into a document.

use super::printable;
use super::prose::{self, Span};
use super::table::Table;

fn character(c: char) -> String {
    match c {
        '<' => "&lt;".into(),
        '&' => "&amp;".into(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '$' | '~' => format!("\\{c}"),
        _ => c.into(),
    }
}

/// Text that stays text in Markdown.
pub fn escaped(text: &str) -> String {
    printable(text).chars().map(character).collect()
}

pub fn of_spans(spans: &[Span]) -> String {
    prose::tagged(spans, escaped)
}

fn line(cells: impl Iterator<Item = String>) -> String {
    format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
}

pub fn markdown(table: &Table) -> String {
    let heading = |text: &String| of_spans(&prose::heading(text));
    let rule = |&is_numeric: &bool| if is_numeric { "--:" } else { "---" }.into();
    let mut lines = line(table.columns.iter().map(heading));
    lines += &line(table.numeric.iter().map(rule));
    for row in &table.rows {
        lines += &line(row.iter().map(|entry| of_spans(&entry.spans())));
    }
    lines
}
