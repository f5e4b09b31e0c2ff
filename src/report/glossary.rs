//! The terms that a report uses, and the documents that it cites.

use super::document::Document;
use serde::Serialize;

/// Each line is a term as it is shown, the spellings that call for it, and its meaning.
const TERMS: &str = include_str!("glossary.txt");
/// Each line is a document's short name, the spellings that cite it, and its reference.
const DOCUMENTS: &str = include_str!("documents.txt");

#[derive(Debug, Serialize)]
pub struct Definition {
    pub term: &'static str,
    pub meaning: &'static str,
    #[serde(skip)]
    spellings: &'static str,
}

impl Definition {
    fn all_in(list: &'static str) -> impl Iterator<Item = Self> {
        list.lines().filter_map(|line| {
            let (term, rest) = line.split_once(" | ")?;
            let (spellings, meaning) = rest.split_once(" | ")?;
            Some(Self {
                term,
                meaning,
                spellings,
            })
        })
    }

    fn is_used_in(&self, text: &str) -> bool {
        let mut spellings = self.spellings.split(", ");
        spellings.any(|spelling| has_word(text, spelling))
    }
}

/// A plural counts as the word.
fn has_word(text: &str, word: &str) -> bool {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices(word).any(|(at, _)| {
        let after = &text[at + word.len()..];
        let after = after.strip_prefix('s').unwrap_or(after);
        !text[..at].ends_with(in_word) && !after.starts_with(in_word)
    })
}

#[derive(Debug, Serialize)]
pub struct Glossary {
    pub terms: Vec<Definition>,
    pub documents: Vec<Definition>,
}

impl Glossary {
    pub fn of(document: &Document) -> Self {
        Self::of_text(document.wording().join("\n"))
    }

    fn of_text(mut text: String) -> Self {
        let used_in = |list, text: &str| {
            let all = Definition::all_in(list);
            all.filter(|one| one.is_used_in(text)).collect::<Vec<_>>()
        };
        // A meaning or a reference may itself use a term, or cite a document.
        let mut count = 0;
        loop {
            let terms = used_in(TERMS, &text);
            let documents = used_in(DOCUMENTS, &text);
            if terms.len() + documents.len() == count {
                return Self { terms, documents };
            }
            count = terms.len() + documents.len();
            let found = terms.iter().chain(&documents);
            text.extend(found.flat_map(|one| ["\n", one.meaning]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_is_a_definition() {
        for list in [TERMS, DOCUMENTS] {
            assert_eq!(Definition::all_in(list).count(), list.lines().count());
        }
    }

    #[test]
    fn only_what_the_text_uses_is_listed() {
        let found = Glossary::of_text("The WVR of an EXECUTED run (JCGM 101, 8).".into());
        let names = |all: &[Definition]| all.iter().map(|one| one.term).collect::<Vec<_>>();
        assert_eq!(names(&found.terms), ["Monte Carlo", "PMF", "WVR"]);
        assert_eq!(names(&found.documents), ["JCGM 101", "Bilson et al."]);
    }
}
