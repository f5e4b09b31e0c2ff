//! `[limits]`, which has an entry for each output.

use super::root::LIMITS;
use crate::Result;
use crate::error::suggestion;
use crate::propagate::{GuardBand, Limits};
use crate::setting::{Entry, Number, Section, keys};

keys! {
    pub KEYS:
    /// The lower tolerance limit
    LOWER: f64 = "lower", Number::FINITE;
    /// The upper tolerance limit
    UPPER: f64 = "upper", Number::FINITE;
    /// The width of the guard band
    GUARD_BAND: f64 = "guard_band", Number::FINITE, default 0.0;
    /// The guard band as a multiple of 2u
    GUARD_FACTOR: f64 = "guard_factor", Number::FINITE;
}

/// Which of `outputs` an entry of `[limits]` is for.
fn output_named(entry: Entry, outputs: &[String]) -> Result<usize> {
    let unknown = || {
        entry.error(format!(
            "`{}` is not an output; {}",
            entry.key,
            suggestion(entry.key, outputs)
        ))
    };
    outputs
        .iter()
        .position(|name| name == entry.key)
        .ok_or_else(unknown)
}

/// The limits of each of `outputs`.
pub fn read(root: &Section, outputs: &[String]) -> Result<Vec<Option<Limits>>> {
    let mut limits = vec![None; outputs.len()];
    for entry in root.entries(&LIMITS)? {
        limits[output_named(entry, outputs)?] = Some(limits_of(entry)?);
    }
    Ok(limits)
}

fn limits_of(entry: Entry) -> Result<Limits> {
    let section = entry.open(format!("[limits.{}]", entry.key), &LIMITS)?;
    let tolerance = match (section.read(&LOWER)?, section.read(&UPPER)?) {
        (None, None) => {
            return Err(section.error(format!("{} needs `lower`, `upper` or both", section.title)));
        }
        (Some(lower), Some(upper)) if lower >= upper => {
            return Err(section.error(format!(
                "in {}, `lower` must be below `upper`",
                section.title
            )));
        }
        (lower, upper) => [
            lower.unwrap_or(f64::NEG_INFINITY),
            upper.unwrap_or(f64::INFINITY),
        ],
    };
    let guard_band = match section.one_of(&[&GUARD_BAND, &GUARD_FACTOR])? {
        Some(factor) if factor.is(&GUARD_FACTOR) => GuardBand::Factor(GUARD_FACTOR.of(factor)?),
        _ => GuardBand::Width(section.read(&GUARD_BAND)?),
    };
    Ok(Limits {
        tolerance,
        guard_band,
    })
}
