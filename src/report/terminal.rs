//! Plain text laid out for a terminal.

use super::document::Headline;
use super::table::Table;

const WIDTH: usize = 100;

#[derive(Default)]
pub struct Screen(String);

/// Text from a user's file must not send control sequences to the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Screen {
    pub fn line(&mut self, text: &str) {
        self.0 += printable(text).trim_end();
        self.0.push('\n');
    }

    pub fn gap(&mut self) {
        if !self.0.is_empty() && !self.0.ends_with("\n\n") {
            self.0.push('\n');
        }
    }

    /// `text` after `lead`, wrapped so that its lines align.
    pub fn wrapped(&mut self, lead: &str, text: &str) {
        let (indent, mut line) = (lead.chars().count(), lead.to_string());
        for word in text.split(' ') {
            let length = line.chars().count();
            if length > indent && length + word.chars().count() > WIDTH && !word.starts_with('%') {
                self.line(&std::mem::replace(&mut line, " ".repeat(indent)));
            }
            line = line + word + " ";
        }
        self.line(&line);
    }

    fn columns(&mut self, rows: &[Vec<&str>], right: &[bool]) {
        let widths: Vec<_> = (0..right.len())
            .map(|c| {
                rows.iter()
                    .map(|row| row[c].chars().count())
                    .max()
                    .unwrap_or(0)
                    .min(WIDTH)
            })
            .collect();
        for row in rows {
            let padded = row
                .iter()
                .zip(&widths)
                .zip(right)
                .map(|((cell, &width), &right)| {
                    if right {
                        format!("  {cell:>width$}")
                    } else {
                        format!("  {cell:width$}")
                    }
                });
            self.line(&padded.collect::<String>());
        }
    }

    pub fn table(&mut self, table: &Table) {
        let body = table
            .rows
            .iter()
            .map(|row| row.iter().map(|entry| entry.shown.as_str()).collect());
        self.columns(
            &[table.columns.iter().map(String::as_str).collect()]
                .into_iter()
                .chain(body)
                .collect::<Vec<_>>(),
            &table.numeric,
        );
    }

    pub fn headline(&mut self, headline: &Headline) {
        self.gap();
        if !headline.label.is_empty() {
            self.line(&headline.label);
        }
        if headline.result.chars().count() + headline.verdict.chars().count() + 6 > WIDTH {
            self.line(&headline.result);
            self.wrapped("", &headline.verdict);
        } else {
            self.line(&format!("{}      {}", headline.result, headline.verdict));
        }
        self.columns(
            &headline
                .facts
                .iter()
                .map(|fact| fact.iter().map(String::as_str).collect())
                .collect::<Vec<_>>(),
            &[false; 3],
        );
    }

    pub fn finish(self) -> String {
        self.0
    }
}
