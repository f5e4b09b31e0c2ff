//! The report as Markdown, for a repository's pages. Its figures are the SVG files beside it.

use super::document::{Block, Document, Fact};
use super::export::{escaped, markdown};
use super::table::Table;

/// A longer table is cut; its CSV file has every row.
const MOST_ROWS: usize = 60;

fn list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    items
        .into_iter()
        .map(|item| format!("- {}\n", escaped(item.as_ref())))
        .collect()
}

fn table(table: &Table) -> String {
    let shown = markdown(&Table {
        rows: table.rows.iter().take(MOST_ROWS).cloned().collect(),
        ..table.clone()
    });
    if table.rows.len() > MOST_ROWS {
        format!(
            "{shown}\nThese are the first {MOST_ROWS} of {} rows.",
            table.rows.len()
        )
    } else {
        shown
    }
}

fn fact(fact: &Fact) -> String {
    let Fact {
        name,
        figure,
        remark,
    } = fact;
    if remark.is_empty() {
        format!("{name}: {figure}")
    } else {
        format!("{name}: {figure} ({remark})")
    }
}

pub fn page(document: &Document) -> String {
    let mut parts = vec![format!("# {}", escaped(&document.title))];
    for headline in &document.headlines {
        let label = if headline.label.is_empty() {
            String::new()
        } else {
            format!("{}: ", escaped(&headline.label))
        };
        parts.push(format!(
            "{label}**{}.** {}",
            escaped(&headline.result),
            escaped(&headline.verdict)
        ));
        parts.push(list(headline.facts.iter().map(fact)));
    }
    parts.push(escaped(&document.conclusion));
    for (title, items) in [
        ("What to do next", &document.advice),
        ("Warnings", &document.warnings),
        ("Check the export", &document.model_notes),
        ("Units", &document.unit_notes),
    ] {
        parts.extend((!items.is_empty()).then(|| format!("### {title}\n\n{}", list(items))));
    }
    parts.extend(document.blocks.iter().map(|block| match block {
        Block::Heading(text) => format!("## {}", escaped(text)),
        Block::Subheading(text) => format!("### {}", escaped(text)),
        Block::Text(text) => escaped(text),
        Block::List(items) => list(items),
        Block::Link { text, folder } => format!("[{}]({folder}/README.md)", escaped(text)),
        Block::Table(rows) => table(rows),
        Block::Folded(title, rows) => format!(
            "<details><summary>Table</summary>\n\n{}\n\n{}\n\n</details>",
            escaped(title),
            table(rows).trim_end()
        ),
        Block::Figure(figure) => format!(
            "![{0}](figures/{0}.svg)\n\n{1}",
            figure.data.name,
            escaped(&figure.caption)
        ),
    }));
    let provenance = &document.provenance;
    parts.push(format!(
        "## Provenance\n\nMade by {} {} with seed {}.",
        provenance.program, provenance.version, provenance.seed
    ));
    parts.push(list(
        provenance
            .files
            .iter()
            .map(|file| format!("{}, SHA-256 {}", file.path, file.sha256)),
    ));
    parts
        .iter()
        .map(|part| part.trim_end())
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("\n\n")
        + "\n"
}
