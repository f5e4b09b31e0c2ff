//! Tables as LaTeX, for a two-column article. They need no package; with graphicx, one that is
//! wider than the line is shrunk to fit.

mod layout;
mod text;

use super::prose::{self, Span};
use super::table::Table;
use layout::{Column, Part};

/// The file with all of a report's tables.
pub const FLOATS_FILE: &str = "report-tables.tex";

/// LaTeX can keep only so many floats waiting for a place: 18 in old releases.
const MOST_WAITING_FLOATS: usize = 16;
/// A heading may be this wide over narrower cells before it is broken.
const LEAST_HEADING_WIDTH: usize = 8;

/// The table alone, to go inside the author's own float. A large one is several in a row.
pub fn tabular(table: &Table) -> String {
    let parts = layout::parts(table);
    let advice = match &parts[..] {
        [only] if !only.needs_both_columns() => "It fits one column of two.",
        [_] => "It needs the width of the page: use table*.",
        _ => {
            "It is too large for one float; the report's file of all tables has one for each part."
        }
    };
    let bodies: Vec<_> = parts.iter().map(|part| body(table, part)).collect();
    let caption = super::printable(&table.caption);
    let text = with_definitions(bodies.join("\\par\\medskip\n"));
    format!("% {caption}\n% {advice}\n{text}")
}

/// Every table in floats of the width that it needs, with its caption and a label.
pub fn floats<'a>(tables: impl Iterator<Item = &'a Table>) -> String {
    let mut floats = Vec::new();
    for table in tables {
        for (place, part) in layout::parts(table).iter().enumerate() {
            floats.push(float(table, part, place == 0));
        }
    }
    let batches = floats.chunks(MOST_WAITING_FLOATS);
    let batches: Vec<_> = batches.map(|batch| batch.join("\n")).collect();
    with_definitions(batches.join("\n\\clearpage\n"))
}

fn with_definitions(latex: String) -> String {
    match latex.contains(text::FALLBACK_NAME) {
        true => format!("{}{latex}", text::FALLBACK),
        false => latex,
    }
}

fn float(table: &Table, part: &Part, is_first: bool) -> String {
    let kind = if part.needs_both_columns() {
        "table*"
    } else {
        "table"
    };
    let caption = if is_first {
        let words = text::of_spans(&prose::sentence(&table.caption), false);
        // The empty short form keeps users' text out of the list of tables.
        format!("\\caption[]{{{words}}}\\label{{tab:{}}}", table.name)
    } else {
        "\\addtocounter{table}{-1}\\caption[]{Continued.}".into()
    };
    let body = body(table, part);
    format!("\\begin{{{kind}}}[tp]\n\\centering\n{caption}\n\\smallskip\n{body}\\end{{{kind}}}\n")
}

fn body(table: &Table, part: &Part) -> String {
    let columns = &part.columns;
    let alignment: String = columns.iter().map(|one| alignment(table, one)).collect();
    let headings = row(columns.iter().map(|column| heading(table, column)));
    let mut rows = String::new();
    for cells in &table.rows[part.rows.clone()] {
        rows += &row(columns.iter().map(|column| {
            let words = text::of_spans(&cells[column.place].spans(), column.wraps());
            match column.wraps() {
                true => format!("\\raggedright {words}"),
                false => words,
            }
        }));
    }
    format!(
        "\\begingroup\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}%\n\
         \\setbox0=\\hbox{{\\begin{{tabular}}{{{alignment}}}\n\
         \\hline\\noalign{{\\smallskip}}\n{headings}\\hline\\noalign{{\\smallskip}}\n{rows}\\hline\n\
         \\end{{tabular}}}}%\n\
         \\ifdefined\\resizebox\\ifdim\\wd0>\\linewidth\n\
         \\setbox0=\\hbox{{\\resizebox{{\\linewidth}}{{!}}{{\\box0}}}}\\fi\\fi\n\
         \\noindent\\box0\\endgroup\n"
    )
}

fn alignment(table: &Table, column: &Column) -> String {
    if column.wraps() {
        format!("p{{{}em}}", column.width as f64 / 2.0)
    } else if table.numeric[column.place] {
        "r".into()
    } else {
        "l".into()
    }
}

fn row(cells: impl Iterator<Item = String>) -> String {
    let line = cells.collect::<Vec<_>>().join(" & ");
    // The braces stop a row that starts with `[` or `*` from being read as an option.
    let guard = if line.trim_start().starts_with(['[', '*']) {
        "{}"
    } else {
        ""
    };
    format!("{guard}{line} \\tabularnewline\n")
}

/// In several lines, if it is wider than its cells.
fn heading(table: &Table, column: &Column) -> String {
    let whole = &table.columns[column.place];
    let set = |spans: Vec<Span>| text::of_spans(&spans, false);
    let width = column.width.max(LEAST_HEADING_WIDTH);
    let (label, unit) = whole.split_at(whole.find(" / ").unwrap_or(whole.len()));
    if whole.chars().count() <= width {
        return set(prose::heading(whole));
    }
    let lines = lines_of(label, width).into_iter();
    let mut lines: Vec<_> = lines.map(|line| set(prose::heading(&line))).collect();
    lines.extend((!unit.is_empty()).then(|| set(vec![Span::literal(unit.trim_start())])));
    if let [only] = &lines[..] {
        return only.clone();
    }
    let side = if table.numeric[column.place] {
        'r'
    } else {
        'l'
    };
    format!(
        "\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{{}}{}\\end{{tabular}}",
        lines.join("\\\\{}")
    )
}

fn lines_of(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                *line += &format!(" {word}");
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::table::Entry;

    fn numbers(rows: usize, columns: usize) -> Table {
        let names = (0..columns).map(|column| format!("c{column}")).collect();
        let cell = |row, column| Entry::from(1_000_000 + 1000 * row + column);
        let row = |row| (0..columns).map(|column| cell(row, column)).collect();
        Table::of_rows("large", names, (0..rows).map(row).collect()).captioned("Numbers.")
    }

    #[test]
    fn a_users_text_stays_text() {
        let cells = ["[a_b] 5 % & $#^~\\{}", "Ω°--ą森"].map(Entry::from);
        let latex = tabular(&Table::new("t", ["u_model / K", "x"], [cells]));
        for expected in [
            r"{}[a\_b] 5 \% \& \$\#\^{}$\sim${}$\backslash${}$\{${}$\}${} & ",
            r"$\Omega${}$^\circ${}-{}-{\fontencoding{T1}\selectfont ą}\mlgumchar{森}{68EE}",
            r"\textit{u}\textsubscript{model} / K",
            r"\providecommand{\mlgumchar}",
        ] {
            assert!(latex.contains(expected), "{expected} in {latex}");
        }
    }

    #[test]
    fn a_large_table_is_cut_and_loses_no_cell() {
        let table = numbers(100, 30);
        let latex = floats([&table].into_iter());
        assert_eq!(latex.matches("\\begin{tabular}").count(), 6);
        assert_eq!(latex.matches("\\label{tab:large}").count(), 1);
        for row in &table.rows {
            for cell in &row[1..] {
                assert_eq!(latex.matches(&cell.shown).count(), 1);
            }
        }
    }

    #[test]
    fn only_a_wide_table_takes_both_columns() {
        let is_wide = |columns| floats([&numbers(2, columns)].into_iter()).contains("table*");
        assert!(!is_wide(4));
        assert!(is_wide(10));
    }
}
