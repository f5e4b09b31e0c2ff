//! Text with symbols in it, for figures and reports alike.
//!
//! Only mlgum's own words go through [`Typeset::markup`]. A user's name or unit is added with
//! [`Typeset::then`] or `From`, and stays as it was typed.

use serde::{Deserialize, Serialize};

/// The names of results that are set as symbols. A quantity's symbol is italic, and a subscript
/// that describes it is upright (ISO 80000-1).
const SYMBOLS: [(&str, &str); 9] = [
    ("u_model", "*u*_{model}"),
    ("u_model_of_mean", "*u*_{model, mean}"),
    ("u_physical", "*u*_{physical}"),
    ("u_combined", "*u*_{c}"),
    ("u_epistemic", "*u*_{epistemic}"),
    ("u_mean", "*u*_{mean}"),
    ("u_drift", "*u*_{drift}"),
    ("u_reference", "*u*_{reference}"),
    ("nu_eff", "*ν*_{eff}"),
];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Script {
    #[default]
    Normal,
    Subscript,
    Superscript,
}

/// A stretch of text in one style.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub text: String,
    pub italic: bool,
    pub script: Script,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Typeset {
    runs: Vec<Run>,
    plain: String,
}

impl Typeset {
    /// Reads `*italic*`, `_{subscript}` and `^{superscript}`. A word such as `u_model` becomes its symbol.
    pub fn markup(markup: &str) -> Self {
        let mut set = Self::default();
        let mut italic = false;
        let mut script = Script::Normal;
        let mut rest = markup;
        while let Some(first) = rest.chars().next() {
            let word = leading_word(rest);
            let mut taken = first.len_utf8();
            if let Some((_, symbol)) = SYMBOLS.iter().find(|(name, _)| *name == word) {
                set.extend(Self::markup(symbol).runs, word);
                taken = word.len();
            } else if rest.starts_with("_{") || rest.starts_with("^{") {
                script = match first {
                    '_' => Script::Subscript,
                    _ => Script::Superscript,
                };
                set.plain.push(first);
                taken = 2;
            } else if first == '}' && script != Script::Normal {
                script = Script::Normal;
            } else if first == '*' {
                italic = !italic;
            } else {
                taken = taken.max(word.len());
                let text = &rest[..taken];
                let run = Run {
                    text: text.into(),
                    italic,
                    script,
                };
                set.extend([run], text);
            }
            rest = &rest[taken..];
        }
        set
    }

    /// Appends more. A string is taken literally.
    pub fn then(mut self, more: impl Into<Self>) -> Self {
        let more = more.into();
        self.extend(more.runs, &more.plain);
        self
    }

    /// With its unit, the way the SI Brochure heads a column or an axis.
    pub fn per_unit(self, unit: &str) -> Self {
        self.then(super::document::per_unit("", unit))
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// For the terminal and CSV files, such as `u_model / K`.
    pub fn plain(&self) -> &str {
        &self.plain
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    fn extend(&mut self, runs: impl IntoIterator<Item = Run>, plain: &str) {
        self.plain.push_str(plain);
        for run in runs.into_iter().filter(|run| !run.text.is_empty()) {
            match self.runs.last_mut() {
                Some(last) if last.italic == run.italic && last.script == run.script => {
                    last.text.push_str(&run.text)
                }
                _ => self.runs.push(run),
            }
        }
    }
}

/// The letters, digits and underscores at the start, up to any subscript.
fn leading_word(text: &str) -> &str {
    let ends = |&(at, letter): &(usize, char)| {
        !(letter.is_alphanumeric() || letter == '_') || text[at..].starts_with("_{")
    };
    let end = text.char_indices().find(ends);
    &text[..end.map_or(text.len(), |(at, _)| at)]
}

impl From<&str> for Typeset {
    fn from(text: &str) -> Self {
        let run = Run {
            text: text.into(),
            italic: false,
            script: Script::Normal,
        };
        let mut set = Self::default();
        set.extend([run], text);
        set
    }
}

impl From<String> for Typeset {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&String> for Typeset {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn styles(set: &Typeset) -> Vec<(&str, bool, Script)> {
        let runs = set.runs().iter();
        runs.map(|run| (run.text.as_str(), run.italic, run.script))
            .collect()
    }

    #[test]
    fn a_result_s_name_becomes_its_symbol_and_keeps_its_plain_form() {
        let set = Typeset::markup("median u_model").per_unit("m/s");
        let expected = [
            ("median ", false, Script::Normal),
            ("u", true, Script::Normal),
            ("model", false, Script::Subscript),
            (" / (m/s)", false, Script::Normal),
        ];
        assert_eq!(styles(&set), expected);
        assert_eq!(set.plain(), "median u_model / (m/s)");
    }

    #[test]
    fn scripts_may_be_italic() {
        let set = Typeset::markup("*c*_{*i*}^{2}");
        let expected = [
            ("c", true, Script::Normal),
            ("i", true, Script::Subscript),
            ("2", false, Script::Superscript),
        ];
        assert_eq!(styles(&set), expected);
        assert_eq!(set.plain(), "c_i^2");
    }

    #[test]
    fn a_user_s_name_and_a_longer_word_stay_literal() {
        let set = Typeset::markup("mu_model of ").then("u_model *a*_{b}");
        let expected = [("mu_model of u_model *a*_{b}", false, Script::Normal)];
        assert_eq!(styles(&set), expected);
    }
}
