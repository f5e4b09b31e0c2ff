//! What identifies a report, as its pages show it.

use crate::study::report::Particulars;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct Line<'a> {
    pub name: &'static str,
    pub text: &'a str,
}

/// Those that are stated, for the head of the report.
pub fn lines(stated: &Particulars) -> Vec<Line<'_>> {
    let all = [
        ("Report number", &stated.number),
        ("Date of issue", &stated.date),
        ("Laboratory", &stated.laboratory),
        ("Item", &stated.item),
        ("Measurand", &stated.measurand),
        ("Traceability", &stated.traceability),
    ];
    let lines = all.into_iter().filter_map(|(name, text)| {
        let text = text.as_deref()?;
        Some(Line { name, text })
    });
    lines.collect()
}

/// Those who sign. A name that is not stated is left to be written in.
pub fn signatories(stated: &Particulars) -> [Line<'_>; 2] {
    [("Author", &stated.author), ("Approver", &stated.approver)].map(|(name, text)| Line {
        name,
        text: text.as_deref().unwrap_or_default(),
    })
}
