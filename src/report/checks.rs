//! A verdict's checks, on the terminal and as a table.

use super::document::Tone;
use super::table::{Entry, Table};
use super::terminal::Screen;
use crate::check::{Check, Status};

fn status(status: Status) -> Entry {
    match status {
        Status::Passed => Entry::from("passed").toned(Tone::Good),
        Status::Failed => Entry::from("FAILED").toned(Tone::Bad),
        Status::NotApplicable => "not applicable".into(),
    }
}

/// `named` adds the measurement that each check is of.
pub fn show(screen: &mut Screen, checks: &[Check], named: bool) {
    for check in checks
        .iter()
        .filter(|check| check.status != Status::NotApplicable)
    {
        let whose = check
            .measurement
            .as_ref()
            .filter(|_| named)
            .map_or(String::new(), |name| format!("{name}: "));
        screen.wrapped(
            &format!("  {}  {:15}", status(check.status).shown, check.name),
            &format!("{whose}{}", check.finding),
        );
    }
    let mut skipped: Vec<_> = checks
        .iter()
        .filter(|check| check.status == Status::NotApplicable)
        .map(|check| check.name.as_str())
        .collect();
    skipped.sort_unstable();
    skipped.dedup();
    if !skipped.is_empty() {
        screen.wrapped("  not applicable: ", &skipped.join(", "));
    }
}

pub fn table(checks: &[Check], prefix: &str, named: bool) -> Table {
    let rows = checks.iter().map(|check| {
        let remedy = if check.status == Status::Passed {
            ""
        } else {
            check.remedy.as_str()
        };
        [
            Entry::from(check.name.title()).keyed(check.name),
            check.measurement.clone().unwrap_or_default().into(),
            status(check.status),
            Entry::prose(&check.finding),
            Entry::prose(remedy),
            check.clause.into(),
        ]
    });
    Table::new(
        format!("{prefix}checks"),
        [
            "check",
            "measurement",
            "status",
            "finding",
            "remedy",
            "source",
        ],
        rows,
    )
    .captioned("The checks, what each found, and the clause that it rests on.")
    .with_optional("measurement", named)
}
