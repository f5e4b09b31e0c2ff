//! A regressor's `[training]`. Each kind of regressor declares its own further keys.

use super::data::SOURCE_KEYS;
use super::root::TRAINING;
use super::tables::TABLE_KEYS;
use crate::Result;
use crate::learn::regressor::kinds;
use crate::learn::{Dataset, Validation};
use crate::quantity::Seed;
use crate::setting::{AnyKey, Count, Flag, Number, Section, keys};

keys! {
    SAMPLE_KEYS:
    /// Use this many rows, chosen at random
    ROWS = "rows", Count::at_least(1);
}

keys! {
    VALIDATION_KEYS:
    /// The share of the rows that is held out
    VALIDATION: f64 = "validation", Number::FRACTION;
    /// The k of k-fold validation
    pub FOLDS: usize = "folds", Count::between(2, 100);
    /// Whether to train again on fewer rows
    pub LEARNING_CURVE: bool = "learning_curve", Flag;
}

pub fn keys() -> Vec<AnyKey> {
    [SOURCE_KEYS, SAMPLE_KEYS, &trained_keys(), TABLE_KEYS].concat()
}

/// The keys that only a model with `train` has.
pub fn trained_keys() -> Vec<AnyKey> {
    let of_kinds = kinds().flat_map(|kind| kind.training_keys);
    VALIDATION_KEYS.iter().chain(of_kinds).copied().collect()
}

pub fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.section(&TRAINING, &keys())
}

/// None if the section leaves it open.
pub fn validation(section: &Section) -> Result<Option<Validation>> {
    Ok(match section.one_of(&[&VALIDATION, &FOLDS])? {
        Some(folds) if folds.is(&FOLDS) => Some(Validation::Folds(FOLDS.of(folds)?)),
        _ => section.read(&VALIDATION)?.map(Validation::HoldOut),
    })
}

/// As many of the rows as the section asks for.
pub fn sample(section: &Section, data: Dataset, seed: Seed) -> Result<Dataset> {
    let Some(rows) = section.get(&ROWS) else {
        return Ok(data);
    };
    let count = rows.count(1..=data.len())?;
    let shuffled = seed.child("rows").permutation(data.len());
    Ok(data.select(&shuffled[..count]))
}
