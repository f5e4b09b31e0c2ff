//! `[propagation]`: Monte Carlo and coverage.

use super::component::MOST_READINGS;
use super::root::PROPAGATION;
use crate::Result;
use crate::propagate::{Draws, Method, Propagation};
use crate::quantity::Sampling;
use crate::quantity::probability::normal_cdf;
use crate::setting::Structure::{Either, Words};
use crate::setting::{Choice, Count, Entry, Flag, Number, OneOrMore, Section, Shape, Type, keys};
use serde_json::Value as Json;

const METHODS: [(&str, Option<Method>); 3] = [
    ("auto", None),
    ("gum", Some(Method::Gum)),
    ("monte_carlo", Some(Method::MonteCarlo)),
];

keys! {
    pub KEYS:
    /// The result that heads a budget
    METHOD: Option<Method> = "method", Choice(&METHODS), default None;
    /// The number of draws, or adaptive
    DRAWS: Draws = "draws", DrawCount, default Propagation::default().draws;
    /// How draws are spread
    SAMPLING: Sampling = "sampling", Choice(&Sampling::NAMED), default Sampling::default();
    /// The coverage probability
    COVERAGE: f64 = "coverage",
        Number::between(0.5, 0.99999, "a probability from 0.5 to 0.99999, such as 0.95"),
        default Propagation::default().coverage;
    /// The significant digits of u, for the numerical tolerance
    DIGITS: usize = "digits", Count::between(1, 4), default Propagation::default().digits;
    /// Leave out draws without a value
    DROP_UNDEFINED: bool = "drop_undefined", Flag, default Propagation::default().drop_undefined;
    /// The coverage factor
    K: f64 = "k", Number::between(1.0, 4.0, "a coverage factor from 1 to 4");
    /// Numbers of repeats to average
    REPEATS: Vec<usize> = "repeats", OneOrMore(Count::between(1, MOST_READINGS)),
        default vec![4, 10, 100];
}

keys! {
    pub CLASSIFIER_KEYS:
    /// The realisations of each row that a classifier sees
    REALISATIONS: usize = "draws", Count::between(2, 100_000), default 25;
}

/// The type of `draws`.
#[derive(Debug)]
struct DrawCount;

impl DrawCount {
    const FIXED: Count = Count::between(100, 100_000_000);
    const ADAPTIVE: &str = "adaptive";
}

impl Shape for DrawCount {
    fn schema(&self) -> Json {
        Either(&[&Self::FIXED, &Words(&[Self::ADAPTIVE])]).schema()
    }
}

impl Type<Draws> for DrawCount {
    fn read(&self, entry: Entry) -> Result<Draws> {
        match entry.as_text() {
            Some(Self::ADAPTIVE) => Ok(Draws::Adaptive),
            Some(_) => Err(entry.must_be("a number without quotes, or \"adaptive\"")),
            None => Self::FIXED.read(entry).map(Draws::Fixed),
        }
    }
}

/// `sampling` is the command line's, which outranks the study's.
pub fn read(root: &Section, sampling: Option<Sampling>) -> Result<Propagation> {
    let section = root.section(&PROPAGATION, KEYS)?;
    let k = match section.one_of(&[&K, &COVERAGE])? {
        Some(entry) if entry.is(&K) => Some(K.of(entry)?),
        _ => None,
    };
    Ok(Propagation {
        method: section.read(&METHOD)?,
        draws: section.read(&DRAWS)?,
        sampling: sampling.unwrap_or(section.read(&SAMPLING)?),
        coverage: match k {
            Some(k) => 2.0 * normal_cdf(k) - 1.0,
            None => section.read(&COVERAGE)?,
        },
        k,
        digits: section.read(&DIGITS)?,
        drop_undefined: section.read(&DROP_UNDEFINED)?,
    })
}

pub fn repeats(root: &Section) -> Result<Vec<usize>> {
    root.section(&PROPAGATION, KEYS)?.read(&REPEATS)
}

/// A classifier's `draws`.
pub fn realisations(root: &Section) -> Result<usize> {
    root.section(&PROPAGATION, CLASSIFIER_KEYS)?
        .read(&REALISATIONS)
}
