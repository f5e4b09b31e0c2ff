//! Helpers for the unit tests.

use crate::quantity::{Distribution, Seed};
use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

#[track_caller]
pub fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!(
        (got - expected).abs() <= tolerance,
        "got {got}, expected {expected} ± {tolerance}"
    );
}

/// Standard normal draws.
pub fn noise(count: usize, seed: u64) -> Vec<f64> {
    let mut draws = vec![0.0; count];
    Distribution::Normal
        .fill(&mut draws, &mut Seed(seed).generator())
        .unwrap();
    draws
}
