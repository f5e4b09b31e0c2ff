//! A table as Markdown or LaTeX, for pasting into a document.

use super::printable;
use super::table::Table;

fn rows(table: &Table, escape: fn(char) -> String, separator: &str) -> Vec<String> {
    let joined = |cells: Vec<&str>| {
        cells
            .iter()
            .map(|cell| printable(cell).chars().map(escape).collect::<String>())
            .collect::<Vec<_>>()
            .join(separator)
    };
    let body = table
        .rows
        .iter()
        .map(|row| row.iter().map(|entry| entry.shown.as_str()).collect());
    [table.columns.iter().map(String::as_str).collect()]
        .into_iter()
        .chain(body)
        .map(joined)
        .collect()
}

fn markdown_character(c: char) -> String {
    match c {
        '<' => "&lt;".into(),
        '&' => "&amp;".into(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '$' | '~' => format!("\\{c}"),
        _ => c.into(),
    }
}

/// Text that stays text in Markdown.
pub fn escaped(text: &str) -> String {
    printable(text).chars().map(markdown_character).collect()
}

pub fn markdown(table: &Table) -> String {
    let mut lines = rows(table, markdown_character, " | ");
    lines.insert(
        1,
        table
            .numeric
            .iter()
            .map(|&right| if right { "--:" } else { "---" })
            .collect::<Vec<_>>()
            .join(" | "),
    );
    lines.iter().flat_map(|line| ["| ", line, " |\n"]).collect()
}

/// Needs no package. Characters without a command here are left for a Unicode engine.
pub fn latex(table: &Table) -> String {
    let lines = rows(table, latex_character, " & ");
    let alignment: String = table
        .numeric
        .iter()
        .map(|&right| if right { 'r' } else { 'l' })
        .collect();
    let (header, body) = lines.split_at(1);
    // The braces stop a row that starts with `[` or `*` from being read as an option of `\\`.
    let body: String = body
        .iter()
        .flat_map(|line| ["{}", line, " \\\\\n"])
        .collect();
    format!(
        "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{} \\\\\n\\hline\n{body}\\hline\n\\end{{tabular}}\n",
        header.concat()
    )
}

fn latex_character(c: char) -> String {
    // Each character is followed by its command.
    const SYMBOLS: &str = "α alpha β beta γ gamma δ delta ε epsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma τ tau \
        υ upsilon φ phi χ chi ψ psi ω omega Γ Gamma Δ Delta ∆ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega \u{2126} Omega \
        ∞ infty √ surd ± pm × times · cdot ≤ leq ≥ geq \\ backslash ~ sim | vert";
    let mut words = SYMBOLS.split(' ');
    while let Some((symbol, command)) = words.next().zip(words.next()) {
        if symbol.starts_with(c) {
            return format!("$\\{command}${{}}");
        }
    }
    let digit_in = |digits: &str| digits.chars().position(|digit| digit == c);
    match (c, digit_in("⁰¹²³⁴⁵⁶⁷⁸⁹"), digit_in("₀₁₂₃₄₅₆₇₈₉")) {
        (_, Some(digit), _) => format!("$^{digit}${{}}"),
        (_, _, Some(digit)) => format!("$_{digit}${{}}"),
        ('&' | '%' | '$' | '#' | '_' | '{' | '}', ..) => format!("\\{c}"),
        ('<' | '>', ..) => format!("${c}${{}}"),
        ('^', ..) => "\\^{}".into(),
        ('−', ..) => "$-${}".into(),
        ('⁻', ..) => "$^-${}".into(),
        ('°', ..) => "$^\\circ${}".into(),
        _ => c.into(),
    }
}
