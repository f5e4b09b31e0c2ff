//! Plain text laid out for a terminal.

use super::document::Headline;
use super::table::Table;

/// In characters.
const WIDTH: usize = 100;
/// Between a result and its verdict on one line.
const VERDICT_GAP: &str = "      ";

#[derive(Debug, Default)]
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
        let indent = lead.chars().count();
        let mut line = lead.to_string();
        for word in text.split(' ') {
            let length = line.chars().count();
            // A percent sign stays with its number.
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
        let one_line = format!("{}{VERDICT_GAP}{}", headline.result, headline.verdict);
        if one_line.chars().count() > WIDTH {
            self.line(&headline.result);
            self.wrapped("", &headline.verdict);
        } else {
            self.line(&one_line);
        }
        self.columns(
            &headline
                .facts
                .iter()
                .map(|fact| vec![&fact.name[..], &fact.figure, &fact.remark])
                .collect::<Vec<_>>(),
            &[false; 3],
        );
    }

    pub fn finish(self) -> String {
        self.0
    }
}
