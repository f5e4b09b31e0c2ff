//! `[sweep]`: the estimates of one input at which a budget is evaluated again.

use super::root::SWEEP;
use crate::Result;
use crate::setting::{Count, Entry, Flag, List, Number, Section, Text, keys};

/// Each point is a whole budget.
pub const MOST_POINTS: usize = 1000;

keys! {
    pub KEYS:
    /// The input that is varied
    INPUT = "input", Text;
    /// Its estimates, in place of from and to
    VALUES: Vec<f64> = "values", List(Number::FINITE);
    /// Its first estimate
    FROM: f64 = "from", Number::FINITE;
    /// Its last estimate
    TO: f64 = "to", Number::FINITE;
    /// The number of estimates
    POINTS: usize = "points", Count::between(2, MOST_POINTS), default 11;
    /// Space them by equal factors
    LOGARITHMIC: bool = "logarithmic", Flag, default false;
}

#[derive(Debug)]
pub struct StatedSweep<'a> {
    pub input: Entry<'a>,
    pub values: Vec<f64>,
    pub is_logarithmic: bool,
}

pub fn read<'a>(root: &Section<'a>) -> Result<Option<StatedSweep<'a>>> {
    let section = root.open(&SWEEP)?;
    if !section.is_present {
        return Ok(None);
    }
    let input = section.require(&INPUT, "the input that is varied")?;
    let is_logarithmic = section.read(&LOGARITHMIC)?;
    let given = section.require_one_of(&[&FROM, &VALUES])?;
    let stated = if given.is(&VALUES) {
        section.forbid(&[&TO, &POINTS], given, "does not go with `values`")?;
        VALUES.of(given)?
    } else {
        vec![FROM.of(given)?, section.need(&TO, "the last estimate")?]
    };
    if stated.len() > MOST_POINTS || stated.iter().all(|&value| value == stated[0]) {
        return Err(given.error(format!(
            "a sweep needs from 2 to {MOST_POINTS} estimates that differ; change `{}`",
            given.key
        )));
    }
    if is_logarithmic && stated.iter().any(|&value| value <= 0.0) {
        return Err(given.error(
            "a logarithmic sweep needs estimates above 0; raise them, or remove `logarithmic`",
        ));
    }
    let values = match stated[..] {
        [from, to] if given.is(&FROM) => spaced([from, to], section.read(&POINTS)?, is_logarithmic),
        _ => stated,
    };
    Ok(Some(StatedSweep {
        input,
        values,
        is_logarithmic,
    }))
}

fn spaced([from, to]: [f64; 2], points: usize, is_logarithmic: bool) -> Vec<f64> {
    let steps = (points - 1) as f64;
    let value = |point: usize| {
        let done = point as f64;
        if is_logarithmic {
            from * (to / from).powf(done / steps)
        } else {
            // Weighted, so that a sweep through 0 meets it exactly.
            (from * (steps - done) + to * done) / steps
        }
    };
    let between = (1..points - 1).map(value);
    [from].into_iter().chain(between).chain([to]).collect()
}
