//! The library's messages name the command's flags. Here they name Python's keywords.

use pyo3::prelude::*;

/// Where the keyword cannot simply take the flag's place.
const PHRASES: &[(&str, &str)] = &[
    (" (--time COLUMN, or --time row)", " (a column, or \"row\")"),
    ("--update", "`update=True`"),
    (" (--decimal point, or comma)", " (\"point\" or \"comma\")"),
    (
        " (--dates day_first, or month_first)",
        " (\"day_first\" or \"month_first\")",
    ),
    (" (--sheet)", ""),
    (" with --out", ""),
    ("--method law", "`method=\"law\"`"),
    ("--method monte-carlo", "`method=\"monte-carlo\"`"),
    ("--skip-bad-rows", "`skip_bad_rows=True`"),
    ("--convert-units=false", "`convert_units=False`"),
    ("--convert-units", "`convert_units=True`"),
    ("--logits", "`logits=True`"),
    ("--input ", "`inputs` "),
];

/// Starts the flag that repeats a setting such as `missing = [-999]`, which Python can take as it is.
const REPEATED_CODES: &str = " (--missing ";

/// The message with `max_loss` for --max-loss. What it quotes is the user's, and stays as it is.
#[pyfunction]
pub fn in_keywords(message: &str) -> String {
    let mut reworded = String::new();
    let mut rest = message;
    while let Some(next) = rest.chars().next() {
        let starts_a_word = reworded.is_empty() || reworded.ends_with([' ', '(', '\n']);
        let phrase = PHRASES.iter().find(|(phrase, _)| rest.starts_with(phrase));
        let taken = if let Some(quoted) = quotation(rest) {
            reworded += quoted;
            quoted.len()
        } else if let Some(end) = rest
            .starts_with(REPEATED_CODES)
            .then(|| rest.find(')'))
            .flatten()
        {
            end + 1
        } else if let Some((phrase, replacement)) = phrase {
            reworded += replacement;
            phrase.len()
        } else if let Some(flags) = repetition(&reworded, rest) {
            flags.len()
        } else if let Some(flag) = flag(rest).filter(|_| starts_a_word) {
            reworded += &format!("`{}`", keyword(flag));
            flag.len()
        } else {
            reworded.push(next);
            next.len_utf8()
        };
        rest = &rest[taken..];
    }
    reworded
}

/// The text in backticks or double quotes that `text` starts with, including them.
fn quotation(text: &str) -> Option<&str> {
    let mark = text
        .chars()
        .next()
        .filter(|mark| ['`', '"'].contains(mark))?;
    let (closing, _) = text.match_indices(mark).nth(1)?;
    Some(&text[..=closing])
}

/// The ` (--flag …)` that `text` starts with, if it only repeats the key that ends `before`.
fn repetition<'a>(before: &str, text: &'a str) -> Option<&'a str> {
    let (_, setting) = before.strip_suffix('`')?.rsplit_once('`')?;
    let key = setting.split(' ').next()?;
    let flag = flag(text.strip_prefix(" (")?)?;
    let end = text.find(')')?;
    (keyword(flag) == key).then(|| &text[..=end])
}

fn keyword(flag: &str) -> String {
    flag.trim_start_matches('-').replace('-', "_")
}

/// The flag that `text` starts with.
fn flag(text: &str) -> Option<&str> {
    let name = text.strip_prefix("--")?;
    let is_part = |c: char| c.is_ascii_lowercase() || c == '-';
    let end = text.find(|c| !is_part(c)).unwrap_or(text.len());
    let is_flag = name.starts_with(|c: char| c.is_ascii_lowercase());
    is_flag.then(|| &text[..end])
}
