//! The report as one self-contained page.

use super::document::{Block, Document, Numbering};
use super::glossary::Glossary;
use super::particulars;
use super::prose::{self, Span};
use super::table::{Entry, Table};
use crate::Result;
use crate::error::error;
use minijinja::value::{Serde, Value};
use serde_json::json;

/// A longer table is cut; its CSV file has every row.
const MOST_ROWS: usize = 500;
/// On paper nothing folds, so a folded table is cut to about a page.
const MOST_FOLDED_ROWS_IN_PRINT: usize = 50;
/// In characters: a shorter cell is never broken, and a longer one is given more room.
const SHORT_CELL: usize = 16;
const LONG_CELL: usize = 40;

/// For the content of an element, in SVG too.
pub(super) fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

fn set(spans: &[Span]) -> String {
    // A percent sign stays with its number.
    prose::tagged(spans, escaped).replace(" %", "\u{a0}%")
}

/// The inside of a string of CSS, in which nothing but a letter or a digit stands for itself.
fn for_css(text: &str) -> String {
    let character = |c: char| match c.is_ascii_alphanumeric() {
        true => c.to_string(),
        false => format!("\\{:06x}", u32::from(c)),
    };
    super::printable(text).chars().map(character).collect()
}

fn table(table: &Table, is_folded: bool) -> serde_json::Value {
    let cell = |(entry, &is_numeric): (&Entry, &bool)| {
        let kind = match entry.shown.chars().count() {
            _ if is_numeric => "number",
            _ if entry.is_interval() => "short",
            ..SHORT_CELL => "short",
            SHORT_CELL..=LONG_CELL => "middling",
            _ => "long",
        };
        json!({ "tone": entry.tone, "kind": kind, "html": set(&entry.spans()) })
    };
    let row = |row: &Vec<Entry>| Vec::from_iter(row.iter().zip(&table.numeric).map(cell));
    let heading = |text: &String| set(&prose::heading(text));
    json!({
        "name": table.name,
        "caption": table.caption,
        "headings": Vec::from_iter(table.columns.iter().map(heading)),
        "numeric": table.numeric,
        "rows": Vec::from_iter(table.rows.iter().take(MOST_ROWS).map(row)),
        "count": table.rows.len(),
        "printed": if is_folded { MOST_FOLDED_ROWS_IN_PRINT } else { MOST_ROWS },
    })
}

pub fn page(document: &Document) -> Result<String> {
    let mut numbering = Numbering::default();
    let block = |block: &Block| {
        let mut content = match block {
            Block::Heading(text) => json!({ "heading": text }),
            Block::Subheading(text) => json!({ "subheading": text }),
            Block::Text(text) => json!({ "text": text }),
            Block::List(items) => json!({ "list": items }),
            Block::Link { text, folder } => json!({ "link": text, "folder": folder }),
            Block::Equations(equations) => json!({ "equations": equations }),
            Block::Table(rows) => json!({ "table": table(rows, false) }),
            Block::Folded(title, rows) => json!({ "folded": title, "table": table(rows, true) }),
            Block::Figure(figure) => {
                let scene = figure.scene(&document.figures);
                json!({ "svg": scene.svg(), "caption": figure.caption, "wide": scene.is_wide() })
            }
        };
        content["label"] = numbering.label(block).into();
        Ok(content)
    };
    let stated = &document.particulars;
    let content = json!({
        "particulars": particulars::lines(stated),
        "footer": for_css(stated.number.as_ref().unwrap_or(&document.title)),
        "signatories": document.is_signed.then(|| particulars::signatories(stated)),
        "statements": document.statements,
        "glossary": Glossary::of(document),
        "origin": document.origin(),
        "title": document.title,
        "headlines": document.headlines,
        "conclusion": document.conclusion,
        "notes": document.notes(),
        "blocks": document.blocks.iter().map(block).collect::<Result<Vec<_>>>()?,
        "provenance": document.provenance,
        "settings": toml::to_string(&without_nulls(document.provenance.settings.clone())).unwrap_or_default(),
    });
    let mut environment = minijinja::Environment::new();
    environment.add_filter("prose", |text: &str| {
        Value::from_safe_string(set(&prose::sentence(text)))
    });
    // The name's extension turns escaping on.
    environment
        .render_named_str(
            "report.html",
            include_str!("report.html"),
            Value::from(Serde(&content)),
        )
        .map_err(|e| error!("cannot lay out the report: {e}"))
}

/// TOML has no null.
fn without_nulls(mut value: serde_json::Value) -> serde_json::Value {
    if let Some(entries) = value.as_object_mut() {
        *entries = std::mem::take(entries)
            .into_iter()
            .filter(|(_, v)| !v.is_null())
            .map(|(key, v)| (key, without_nulls(v)))
            .collect();
    }
    value
}
