//! The report as one self-contained page.

use super::document::{Block, Document};
use crate::Result;
use crate::error::error;
use minijinja::value::{Serde, Value};
use serde_json::json;

pub fn page(document: &Document) -> Result<String> {
    let block = |block: &Block| {
        Ok(match block {
            Block::Heading(text) => json!({ "heading": text }),
            Block::Subheading(text) => json!({ "subheading": text }),
            Block::Text(text) => json!({ "text": text }),
            Block::List(items) => json!({ "list": items }),
            Block::Link { text, folder } => json!({ "link": text, "folder": folder }),
            Block::Table(table) => json!({ "table": table }),
            Block::Folded(title, table) => json!({ "folded": title, "table": table }),
            Block::Figure(figure) => {
                json!({ "svg": figure.scene.svg()?, "caption": figure.caption, "wide": figure.scene.is_wide() })
            }
        })
    };
    let content = json!({
        "title": document.title,
        "headlines": document.headlines,
        "conclusion": document.conclusion,
        "advice": document.advice,
        "warnings": document.warnings,
        "unit_notes": document.unit_notes,
        "model_notes": document.model_notes,
        "blocks": document.blocks.iter().map(block).collect::<Result<Vec<_>>>()?,
        "provenance": document.provenance,
        "settings": toml::to_string(&without_nulls(document.provenance.settings.clone())).unwrap_or_default(),
    });
    // The name's extension turns escaping on.
    minijinja::Environment::new()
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
