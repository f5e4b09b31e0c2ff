//! Any text as LaTeX that compiles with no package.

use crate::report::printable;
use crate::report::prose::Span;
use crate::report::typeset::Script;

/// Shows a character if the engine or the document's packages know it, and otherwise its number.
pub const FALLBACK: &str = "\\providecommand{\\mlgumchar}[2]{\\ifdefined\\Umathcode#1\\else\
    \\ifcsname u8:\\detokenize{#1}\\endcsname#1\\else[U+#2]\\fi\\fi}%\n";
pub const FALLBACK_NAME: &str = "\\mlgumchar";

/// Each character is followed by its command.
const MATHEMATICAL: &str = "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta \
    θ theta ϑ vartheta ι iota κ kappa λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma \
    τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma Δ Delta ∆ Delta Θ Theta Λ Lambda \
    Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega \u{2126} Omega ∞ infty √ surd ± pm ∓ mp \
    × times ÷ div · cdot ⋅ cdot ≤ leq ≥ geq ≠ neq ≈ approx ∝ propto ∂ partial ∇ nabla ∑ Sigma \
    → rightarrow ← leftarrow ℓ ell ħ hbar ℏ hbar \\ backslash ~ sim | vert";
/// Greek letters that TeX sets with the Latin letter of the same shape.
const GREEK_LIKE_LATIN: &str = "ΑΒΕΖΗΙΚΜΝΟΡΤΧο\u{212a}";
const LATIN_LIKE_GREEK: &str = "ABEZHIKMNOPTXoK";
/// LaTeX knows these, but stops at them in its default font encoding.
const ONLY_IN_T1: &str = "«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ˛‚„‹›";
/// The letters up to U+017F that LaTeX does not know.
const UNKNOWN_LATIN: &str = "ĦĸĿŀŉŦŧſ";

/// A longer word may be broken in a column that wraps.
pub const LONGEST_WORD: usize = 14;

pub fn of_spans(spans: &[Span], wraps: bool) -> String {
    let of_span = |span: &Span| match span {
        Span::Code(text) => format!("\\texttt{{{}}}", escaped(text, wraps)),
        Span::Words(run) => {
            let mut text = escaped(&run.text, wraps);
            if run.italic && run.text.is_ascii() {
                text = format!("\\textit{{{text}}}");
            }
            match run.script {
                Script::Normal => text,
                Script::Subscript => format!("\\textsubscript{{{text}}}"),
                Script::Superscript => format!("\\textsuperscript{{{text}}}"),
            }
        }
    };
    spans.iter().map(of_span).collect()
}

fn escaped(text: &str, wraps: bool) -> String {
    let mut escaped = String::new();
    let mut unbroken = 0;
    for c in printable(text).chars() {
        unbroken = if c == ' ' { 0 } else { unbroken + 1 };
        if wraps && unbroken > LONGEST_WORD {
            escaped += "\\allowbreak{}";
            unbroken = 1;
        }
        // Two of a kind would join, as a dash or a quotation mark.
        if "-',".contains(c) && escaped.ends_with(c) {
            escaped += "{}";
        }
        escaped += &character(c);
    }
    escaped
}

fn character(c: char) -> String {
    match c {
        '&' | '%' | '$' | '#' | '_' => format!("\\{c}"),
        '{' | '}' => format!("$\\{c}${{}}"),
        '<' | '>' => format!("${c}${{}}"),
        '^' | '`' => format!("\\{c}{{}}"),
        '"' => "\\texttt{\\char34}".into(),
        '\u{a0}' => "~".into(),
        '\u{2009}' | '\u{202f}' => "\\,".into(),
        '−' => "$-${}".into(),
        '⁻' => "$^-${}".into(),
        '⁺' => "$^+${}".into(),
        '′' => "$'${}".into(),
        '″' => "$''${}".into(),
        '°' => "$^\\circ${}".into(),
        '℃' => "$^\\circ${}C".into(),
        '\u{212b}' => "\\AA{}".into(),
        _ if c.is_ascii() && !"\\~|".contains(c) => c.into(),
        _ => symbol(c).unwrap_or_else(|| letter(c)),
    }
}

fn symbol(c: char) -> Option<String> {
    let mut words = MATHEMATICAL.split(' ');
    while let Some((symbol, command)) = words.next().zip(words.next()) {
        if symbol.starts_with(c) {
            return Some(format!("$\\{command}${{}}"));
        }
    }
    let place_in = |all: &str| all.chars().position(|one| one == c);
    let raised = place_in("⁰¹²³⁴⁵⁶⁷⁸⁹").map(|digit| format!("$^{digit}${{}}"));
    let lowered = place_in("₀₁₂₃₄₅₆₇₈₉").map(|digit| format!("$_{digit}${{}}"));
    let latin = place_in(GREEK_LIKE_LATIN).map(|place| LATIN_LIKE_GREEK[place..=place].into());
    raised.or(lowered).or(latin)
}

fn letter(c: char) -> String {
    if ONLY_IN_T1.contains(c) {
        format!("{{\\fontencoding{{T1}}\\selectfont {c}}}")
    } else if c <= '\u{17f}' && !UNKNOWN_LATIN.contains(c) {
        c.into()
    } else {
        format!("{FALLBACK_NAME}{{{c}}}{{{:04X}}}", u32::from(c))
    }
}
