//! Sets a plain message for a page: symbols as symbols, settings and names as code.
//!
//! Messages are written once, for the terminal and `result.json`. Nothing here is markup that a
//! user's text could open: it only chooses a style for words that are already there.

use super::typeset::{Run, Script, Typeset};
use crate::study::root::{STAGE_KEYS, STUDY_KEYS};

/// The letters that stand for a quantity when they are a word of their own.
const LETTERS: [&str; 4] = ["u", "U", "k", "ν"];
/// These do so only in a heading or before an equals sign: `s` is also the second.
const RARER_LETTERS: [&str; 5] = ["s", "p", "r", "T", "H"];
/// The digits of the exponent of a double.
const LONGEST_EXPONENT: usize = 3;

#[derive(Debug, Clone, PartialEq)]
pub enum Span {
    Words(Run),
    Code(String),
}

impl Span {
    fn styled(text: &str, italic: bool, script: Script) -> Self {
        let text = text.into();
        Self::Words(Run {
            text,
            italic,
            script,
        })
    }

    pub fn literal(text: &str) -> Self {
        Self::styled(text, false, Script::Normal)
    }

    fn symbol(text: &str) -> Self {
        Self::styled(text, true, Script::Normal)
    }
}

/// The spans for the start of a text, and how many bytes they stand for.
struct Piece {
    spans: Vec<Span>,
    length: usize,
}

impl Piece {
    fn code(text: &str, length: usize) -> Self {
        let spans = vec![Span::Code(text.into())];
        Self { spans, length }
    }
}

pub fn of_typeset(set: &Typeset) -> Vec<Span> {
    set.runs().iter().cloned().map(Span::Words).collect()
}

pub fn sentence(text: &str) -> Vec<Span> {
    let mut spans = Vec::new();
    let mut literal_from = 0;
    let mut at = 0;
    while let Some(next) = text[at..].chars().next() {
        let (before, rest) = text.split_at(at);
        let Some(piece) = piece(before, rest) else {
            at += next.len_utf8();
            continue;
        };
        spans.extend((literal_from < at).then(|| Span::literal(&text[literal_from..at])));
        spans.extend(piece.spans);
        at += piece.length;
        literal_from = at;
    }
    spans.extend((literal_from < at).then(|| Span::literal(&text[literal_from..])));
    spans
}

/// A column's heading, whose unit stays as it is.
pub fn heading(text: &str) -> Vec<Span> {
    let (label, unit) = text.split_at(text.find(" / ").unwrap_or(text.len()));
    let mut spans = match label {
        "dof" => vec![Span::symbol("ν")],
        _ if RARER_LETTERS.contains(&label) => vec![Span::symbol(label)],
        _ => sentence(label),
    };
    spans.extend((!unit.is_empty()).then(|| Span::literal(unit)));
    spans
}

fn piece(before: &str, rest: &str) -> Option<Piece> {
    let starts_a_word = before.is_empty() || before.ends_with([' ', '(', '[', '±', '·', '/']);
    if !starts_a_word {
        return None;
    }
    quotation(rest)
        .or_else(|| flag(rest))
        .or_else(|| section(rest))
        .or_else(|| number(rest))
        .or_else(|| symbol(before, rest))
}

fn leading(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !belongs(c)).unwrap_or(text.len())]
}

fn quotation(text: &str) -> Option<Piece> {
    let (quoted, _) = text.strip_prefix('`')?.split_once('`')?;
    Some(Piece::code(quoted, quoted.len() + "``".len()))
}

fn flag(text: &str) -> Option<Piece> {
    let is_flag = text.strip_prefix("--")?.starts_with(char::is_lowercase);
    let flag = leading(text, |c| c == '-' || c.is_ascii_lowercase());
    is_flag.then(|| Piece::code(flag, flag.len()))
}

/// Such as `[verdict]`, `[[stages]]` or `[inputs.V]`.
fn section(text: &str) -> Option<Piece> {
    let opening = leading(text, |c| c == '[');
    let name = leading(&text[opening.len()..], |c| c.is_ascii_lowercase());
    let mut sections = STUDY_KEYS.iter().chain(STAGE_KEYS);
    if opening.is_empty() || !sections.any(|key| key.name() == name) {
        return None;
    }
    let length = text.find(&"]".repeat(opening.len()))? + opening.len();
    Some(Piece::code(&text[..length], length))
}

/// A number that needs a true minus or a power of ten.
fn number(text: &str) -> Option<Piece> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let sign = if unsigned.len() < text.len() {
        "−"
    } else {
        ""
    };
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '∞') {
        return None;
    }
    let digits = leading(unsigned, |c| c.is_ascii_digit() || ".()".contains(c));
    let mantissa_ends = text.len() - unsigned.len() + digits.len();
    let mantissa = format!("{sign}{digits}");
    let Some(power) = exponent(&text[mantissa_ends..]) else {
        return (!sign.is_empty()).then(|| Piece {
            spans: vec![Span::literal(&mantissa)],
            length: mantissa_ends,
        });
    };
    let spans = vec![
        Span::literal(&format!("{mantissa}\u{a0}×\u{a0}10")),
        Span::styled(&power.replace('-', "−"), false, Script::Superscript),
    ];
    let length = mantissa_ends + "e".len() + power.len();
    Some(Piece { spans, length })
}

fn exponent(text: &str) -> Option<&str> {
    let power = leading(text.strip_prefix('e')?, |c| c == '-' || c.is_alphanumeric());
    let digits = power.strip_prefix('-').unwrap_or(power);
    let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit());
    (is_whole && (1..=LONGEST_EXPONENT).contains(&digits.len())).then_some(power)
}

fn symbol(before: &str, text: &str) -> Option<Piece> {
    let word = leading(text, |c| c.is_alphanumeric() || c == '_');
    let length = word.len();
    if word.contains('_') {
        let spans = of_typeset(&Typeset::markup(word));
        return (spans.len() > 1).then_some(Piece { spans, length });
    }
    // After a number or a solidus, a letter is a unit: U is also that of enzymes.
    let may_be_a_unit = (before.trim_end()).ends_with(|c: char| c.is_ascii_digit() || c == '/');
    let is_defined = text[length..].starts_with(" = ") && RARER_LETTERS.contains(&word);
    let is_symbol = is_defined || (LETTERS.contains(&word) && !may_be_a_unit);
    is_symbol.then(|| Piece {
        spans: vec![Span::symbol(word)],
        length,
    })
}

/// As HTML elements, which Markdown takes too. `escape` keeps the text itself text.
pub fn tagged(spans: &[Span], escape: impl Fn(&str) -> String) -> String {
    let within = |tag: &str, text: String| format!("<{tag}>{text}</{tag}>");
    let of_span = |span: &Span| match span {
        Span::Code(text) => within("code", escape(text)),
        Span::Words(run) => {
            let mut text = escape(&run.text);
            if run.italic {
                text = within("var", text);
            }
            match run.script {
                Script::Normal => text,
                Script::Subscript => within("sub", text),
                Script::Superscript => within("sup", text),
            }
        }
    };
    spans.iter().map(of_span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(text: &str) -> String {
        tagged(&sentence(text), str::to_string).replace('\u{a0}', " ")
    }

    #[test]
    fn symbols_and_settings_are_set() {
        assert_eq!(
            set("U = k·u_combined, and u_model."),
            "<var>U</var> = <var>k</var>·<var>u</var><sub>c</sub>, and <var>u</var><sub>model</sub>."
        );
        assert_eq!(
            set("Set `loss` under [verdict] (--max-loss), or [[stages]]."),
            "Set <code>loss</code> under <code>[verdict]</code> (<code>--max-loss</code>), or \
             <code>[[stages]]</code>."
        );
    }

    #[test]
    fn numbers_get_a_true_minus_and_powers_of_ten() {
        assert_eq!(set("[-∞, -1.5] K"), "[−∞, −1.5] K");
        assert_eq!(set("-1.20(12)e-9 m"), "−1.20(12) × 10<sup>−9</sup> m");
    }

    #[test]
    fn units_dates_checksums_and_names_stay_as_they_are() {
        for text in [
            "5 U of enzyme, in kg/U",
            "on 2004-03-10, in sr-1",
            "SHA-256 12e4567 and 3e5f",
            "T [mm] of mu_model and u_models, *a*_{b}",
            "an unpaired ` mark",
        ] {
            assert_eq!(set(text), text);
        }
        assert_eq!(
            tagged(&heading("s / s"), str::to_string),
            "<var>s</var> / s"
        );
    }

    #[test]
    fn any_text_keeps_its_letters() {
        use rand::RngExt;
        let parts = [
            "`", " ", "-", "--", "[", "]", "[[", "inputs", "u", "_", "1", "(", "Ω", "∞", "/", " = ",
        ];
        let mut generator = crate::quantity::Seed(1).generator();
        let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
        for _ in 0..2000 {
            let text: String = (0..8)
                .map(|_| parts[generator.random_range(0..parts.len())])
                .collect();
            let shown = sentence(&text).into_iter().map(|span| match span {
                Span::Words(run) => run.text,
                Span::Code(text) => text,
            });
            assert_eq!(letters(&shown.collect::<String>()), letters(&text));
        }
    }
}
