//! `[scores]`: how PMFs are evaluated.

use super::root::SCORES;
use super::verdict::{self, ECE, LOSS, TOTAL_GAP};
use crate::Result;
use crate::nominal::{SetKind, Settings, Statistic};
use crate::setting::{Choice, Number, OneOrMore, Section, keys};
use std::ops::Bound::{Excluded, Included};

keys! {
    pub KEYS:
    /// The α of the α-quadratic entropy
    ALPHA: f64 = "alpha",
        Number { low: Excluded(0.0), high: Included(1.0), wanted: "above 0 and at most 1" },
        default Settings::default().alpha;
    /// The statistics whose F* transform is wanted
    STAR: Vec<Statistic> = "star", OneOrMore(Choice(&Statistic::STARRABLE)), default Vec::new();
    /// The least probability in the cross-entropy
    CLIP: f64 = "clip", Number::FRACTION, default Settings::default().clip;
    /// The coverage probability
    COVERAGE: f64 = "coverage", Number::FRACTION, default Settings::default().coverage;
    /// Whether conformal sets hold over all rows, or in each class
    SETS: SetKind = "sets", Choice(&SetKind::NAMED), default SetKind::Overall;
}

/// The settings of `[scores]`, with the limits that `[verdict]` puts on them.
pub fn read(root: &Section) -> Result<Settings> {
    let scores = root.open(&SCORES)?;
    let verdict = verdict::classifier_section(root)?;
    Ok(Settings {
        alpha: scores.read(&ALPHA)?,
        starred: scores.read(&STAR)?,
        clip: scores.read(&CLIP)?,
        coverage: scores.read(&COVERAGE)?,
        sets: scores.read(&SETS)?,
        most_total_gap: verdict.read(&TOTAL_GAP)?,
        most_ece: verdict.read(&ECE)?,
        most_loss: verdict.read(&LOSS)?,
    })
}
