//! The report as Markdown, for a repository's pages. Its figures are the SVG files beside it.

use super::document::{Block, Document, Fact, Headline, Numbering};
use super::export::{escaped, markdown, of_spans};
use super::glossary::{Definition, Glossary};
use super::particulars;
use super::prose::{self, Span};
use super::table::Table;
use crate::study::figures::Format;

/// A longer table is cut; its CSV file has every row.
const MOST_ROWS: usize = 60;

fn set(text: &str) -> String {
    of_spans(&prose::sentence(text))
}

/// Of items that are Markdown already.
fn list(items: impl Iterator<Item = String>) -> String {
    items.map(|item| format!("- {item}\n")).collect()
}

fn table(table: &Table, label: &str) -> String {
    let shown = markdown(&Table {
        rows: table.rows.iter().take(MOST_ROWS).cloned().collect(),
        ..table.clone()
    });
    let cut = match table.rows.len() {
        all if all > MOST_ROWS => format!("\nThese are the first {MOST_ROWS} of {all} rows."),
        _ => String::new(),
    };
    format!("**{label}.** {}\n\n{shown}{cut}", set(&table.caption))
}

fn fact(fact: &Fact) -> String {
    let stated = format!("{}: {}", set(&fact.name), set(&fact.figure));
    match fact.remark.as_str() {
        "" => stated,
        remark => format!("{stated} ({})", set(remark)),
    }
}

fn headline(headline: &Headline) -> String {
    let label = match headline.label.as_str() {
        "" => String::new(),
        label => format!("{}: ", escaped(label)),
    };
    let answer = format!(
        "{label}**{}.** {}",
        set(&headline.result),
        set(&headline.verdict)
    );
    let facts = list(headline.facts.iter().map(fact));
    format!("{}\n\n{facts}", answer.trim_end())
}

fn block(block: &Block, label: &str, image: Format) -> String {
    match block {
        Block::Heading(text) => format!("## {}", escaped(text)),
        Block::Subheading(text) => format!("### {}", escaped(text)),
        Block::Text(text) => set(text),
        Block::List(items) => list(items.iter().map(|item| set(item))),
        Block::Equations(all) => list(all.iter().map(|one| of_spans(&[Span::Code(one.clone())]))),
        Block::Link { text, folder } => format!("[{}]({folder}/README.md)", escaped(text)),
        Block::Table(rows) => table(rows, label),
        Block::Folded(title, rows) => format!(
            "<details><summary>{label}: {}</summary>\n\n{}\n\n</details>",
            escaped(title),
            table(rows, label).trim_end()
        ),
        Block::Figure(figure) => format!(
            "![{label}](figures/{}.{})\n\n**{label}.** {}",
            figure.data.name,
            image.extension(),
            set(&figure.caption)
        ),
    }
}

/// Nothing if there is nothing to put under the heading.
fn section(heading: &str, body: String) -> String {
    match body.is_empty() {
        true => body,
        false => format!("{heading}\n\n{body}"),
    }
}

fn closing(document: &Document) -> Vec<String> {
    let files = document.provenance.files.iter();
    let files = files.map(|file| format!("{}, SHA-256 {}", escaped(&file.path), file.sha256));
    let defined = |one: &Definition| format!("**{}**: {}", set(one.term), set(one.meaning));
    let glossary = Glossary::of(document);
    let mut parts = vec![
        section("## Glossary", list(glossary.terms.iter().map(defined))),
        section(
            "## Cited documents",
            list(glossary.documents.iter().map(defined)),
        ),
        section("## Provenance", escaped(&document.origin())),
        list(files),
    ];
    // A page in a repository is signed only if it names someone to sign it.
    let signatories = particulars::signatories(&document.particulars);
    if document.is_signed && signatories.iter().any(|one| !one.text.is_empty()) {
        let rows = signatories.map(|one| format!("| {} | {} | | |\n", one.name, escaped(one.text)));
        let head = "| | name | signature | date |\n| --- | --- | --- | --- |\n";
        parts.push(section("## Signatures", format!("{head}{}", rows.concat())));
    }
    parts
}

pub fn page(document: &Document) -> String {
    let stated = particulars::lines(&document.particulars).into_iter();
    let mut parts = vec![
        format!("# {}", escaped(&document.title)),
        list(stated.map(|line| format!("{}: {}", line.name, escaped(line.text)))),
    ];
    parts.extend(document.headlines.iter().map(headline));
    parts.push(set(&document.conclusion));
    let statements: Vec<_> = document.statements.iter().map(|text| set(text)).collect();
    parts.push(section(
        "## Statement of the result",
        statements.join("\n\n"),
    ));
    for notes in document.notes() {
        let lines = list(notes.lines.iter().map(|line| set(line)));
        parts.push(section(&format!("### {}", notes.heading), lines));
    }
    let image = document.figures.formats[0];
    let mut numbering = Numbering::default();
    parts.extend((document.blocks.iter()).map(|one| block(one, &numbering.label(one), image)));
    parts.extend(closing(document));
    let parts = parts.iter().map(|part| part.trim_end());
    let parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
    parts.join("\n\n") + "\n"
}
