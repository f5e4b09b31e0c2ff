//! What an assessor asks of the pages of any report. `snapshots` holds each kind to it.

use crate::Report;

/// Words in capitals that a glossary need not explain.
const FAMILIAR: [&str; 8] = [
    "FAILED", "REJECTED", "SHA", "JCGM", "IEEE", "TIM", "UNC", "III",
];

/// With an empty element in place of each that is named `tag`.
pub fn without_elements(html: &str, tag: &str) -> String {
    let start = format!("<{tag}");
    let end = format!("</{tag}>");
    let mut kept = String::new();
    let mut rest = html;
    while let Some((before, inside)) = rest.split_once(&start) {
        kept += &format!("{before}<{tag}/>");
        (_, rest) = inside.split_once(&end).unwrap();
    }
    kept + rest
}

/// What a reader sees, apart from drawings and code.
fn prose(page: &str) -> String {
    let hidden = ["style", "svg", "pre", "code"].into_iter();
    let page = hidden.fold(page.into(), |page: String, tag| {
        without_elements(&page, tag)
    });
    let after_tag = |part| str::split_once(part, '>').map_or(part, |(_, text)| text);
    let parts: Vec<_> = page.split('<').map(after_tag).collect();
    // Markdown rules its tables with dashes.
    parts.join(" ").replace('\\', "").replace("| --", "|")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// `names` are the user's own, which may look like keys.
#[track_caller]
fn assert_has_no_keys(page: &str, names: &[&str]) {
    let text = prose(page);
    for mark in ["`", " --", "under [", "Give ["] {
        assert!(!text.contains(mark), "{mark} in {text}");
    }
    let is_key = |word: &&str| word.contains('_') && !names.iter().any(|own| word.starts_with(own));
    assert_eq!(words(&text).find(is_key), None, "{text}");
}

#[track_caller]
fn assert_is_numbered(html: &str, kind: &str, element: &str) {
    let count = html.matches(element).count();
    for number in 1..=count {
        let (_, caption) = html.split_once(&format!(">{kind} {number}.</b> ")).unwrap();
        assert!(!caption.starts_with("</"), "{kind} {number} has no caption");
    }
}

#[track_caller]
pub fn assert_can_be_signed(report: &Report, names: &[&str]) {
    let html = report.html().unwrap();
    assert_has_no_keys(&html, names);
    assert_has_no_keys(&report.markdown(), names);
    assert_is_numbered(&html, "Table", "<table");
    assert_is_numbered(&html, "Figure", "<figure");
    assert!(html.contains("<h2>Signatures</h2>"));

    let text = prose(&html);
    let is_short = |word: &&str| word.len() > 2 && word.chars().all(|c| c.is_ascii_uppercase());
    for word in words(&text).filter(is_short) {
        let is_explained = html.contains(&format!("<dt>{word}</dt>"));
        assert!(is_explained || FAMILIAR.contains(&word), "{word}");
    }
    for (at, _) in text.match_indices("JCGM 10") {
        let cited = &text[at..at + "JCGM 100".len()];
        assert!(html.contains(&format!("<dt>{cited}</dt>")), "{cited}");
    }
}

#[test]
#[should_panic(expected = "u_model")]
fn a_key_in_a_sentence_is_noticed() {
    assert_has_no_keys("<p>It has <code>a_key</code> and u_model.</p>", &[]);
}
