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

    /// With its unit, the way the SI Brochure heads a column or an axis. Exponents are raised.
    pub fn per_unit(self, unit: &str) -> Self {
        let typed = super::document::per_unit("", unit);
        let mut rest = typed.as_str();
        let mut set = Self::default();
        while let Some(first) = rest.chars().next() {
            let (letter, after) = rest.split_at(first.len_utf8());
            // After a digit, `e-3` is part of a number.
            let is_number = first == 'e' && set.plain.ends_with(|own: char| own.is_ascii_digit());
            set = set.then(letter);
            rest = after;
            if let Some((exponent, after)) = exponent_after(first, rest).filter(|_| !is_number) {
                set = set.then(Self::markup(&format!("^{{{exponent}}}")));
                rest = after;
            }
        }
        self.then(Self {
            runs: set.runs,
            plain: typed,
        })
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

/// The exponent of a unit that ends in `letter`, as in `m-2`, `m3` or `K^2`, and the text after it.
/// Any other digit may be part of a name, as in `CO2`.
fn exponent_after(letter: char, text: &str) -> Option<(String, &str)> {
    let raised = text.strip_prefix('^').or(text.strip_prefix("**"));
    let signed = raised.unwrap_or(text);
    let negative = signed.strip_prefix('-');
    let (digit, after) = negative.unwrap_or(signed).split_at_checked(1)?;
    let is_marked = raised.is_some() || negative.is_some();
    let is_usual = matches!((letter, digit), ('m' | 's', "2" | "3"));
    let is_digit = digit.starts_with(|own: char| own.is_ascii_digit());
    let ends_there = after.is_empty() || after.starts_with([' ', '/', '·', '*', ')']);
    let sign = negative.map_or("", |_| "−");
    (letter.is_alphabetic() && is_digit && ends_there && (is_marked || is_usual))
        .then(|| (format!("{sign}{digit}"), after))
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
    fn a_unit_s_exponents_are_raised_and_the_digits_of_a_name_are_not() {
        for (unit, raised) in [
            ("mW m-2 sr^-1", &["−2", "−1"][..]),
            ("mg/m3", &["3"]),
            ("K**2", &["2"]),
            ("kg CO2", &[]),
            ("Cs-137", &[]),
            ("1e-3", &[]),
            ("days since 2000-1-1", &[]),
        ] {
            let set = Typeset::from("x").per_unit(unit);
            let runs = set.runs().iter();
            let above = runs.filter(|run| run.script == Script::Superscript);
            assert_eq!(above.map(|run| &run.text).collect::<Vec<_>>(), raised);
            assert!(set.plain().contains(unit));
        }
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
