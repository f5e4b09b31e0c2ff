//! How results are evaluated and judged: `[propagation]`, `[scores]`, `[verdict]` and `[limits]`.

use super::written::{Keys, Written, section, words};
use super::{SetKind, Size, Statistic};
use crate::Sampling;

words! {
    /// Which method gives the result that heads a budget.
    pub enum MethodChoice {
        /// First order, unless the model's non-linearity or the output's shape matters.
        Auto = "auto",
        /// First order (JCGM 100).
        Gum = "gum",
        /// Monte Carlo (JCGM 101).
        MonteCarlo = "monte_carlo",
    }
}

section! {
    /// Monte Carlo and coverage: `[propagation]`.
    #[derive(Default)]
    pub struct Propagation;

    /// The result that heads a budget.
    method(choice: MethodChoice) => "method": choice;
    /// The number of draws; for a classifier, the realisations of each row.
    draws(count: usize) => "draws": count;
    /// Draws until the results are stable (JCGM 101, 7.9).
    adaptive() => "draws": "adaptive";
    /// How the draws are spread.
    sampling(sampling: Sampling) => "sampling": sampling;
    /// The coverage probability.
    coverage(probability: f64) => "coverage": probability;
    /// The coverage factor, in place of a probability.
    k(factor: f64) => "k": factor;
    /// The significant digits of u that set the numerical tolerance.
    digits(count: usize) => "digits": count;
    /// Leaves out and counts the draws for which the model has no value.
    drop_undefined() => "drop_undefined": true;
    /// The numbers of repeats whose mean a budget evaluates.
    repeats(counts: &[usize]) => "repeats": counts;
}

section! {
    /// How `classify` evaluates PMFs: `[scores]`.
    #[derive(Default)]
    pub struct ScoreSettings;

    /// The α of the α-quadratic entropy.
    alpha(alpha: f64) => "alpha": alpha;
    /// The statistics whose F* transform is wanted too.
    star(statistics: &[Statistic]) => "star": statistics;
    /// The least probability that the cross-entropy takes.
    clip(probability: f64) => "clip": probability;
    /// The coverage probability of the conformal sets.
    coverage(probability: f64) => "coverage": probability;
    /// Whether those sets hold over all rows, or in each class.
    sets(kind: SetKind) => "sets": kind;
}

section! {
    /// The limits of the checks: `[verdict]`.
    #[derive(Default)]
    pub struct Criteria;

    /// The largest u_model/u_physical that is negligible.
    negligible(ratio: f64) => "negligible": ratio;
    /// The target standard uncertainty (VIM 2.34).
    target(size: impl Into<Size>) => "target": size.into();
    /// The limit for the bias that is left after correction.
    bias(limit: impl Into<Size>) => "bias": limit.into();
    /// The smallest Kolmogorov-Smirnov distance that matters.
    shift(distance: f64) => "shift": distance;
    /// The share of rows that may repeat training rows.
    duplicates(share: f64) => "duplicates": share;
    /// A classifier's largest expected calibration error.
    ece(limit: f64) => "ece": limit;
    /// The largest relative gap between a class's expected and labelled totals.
    total_gap(limit: f64) => "total_gap": limit;
    /// A classifier's largest loss.
    loss(limit: f64) => "loss": limit;
}

section! {
    /// An output's tolerance limits (JCGM 106): one entry of `[limits]`.
    #[derive(Default)]
    pub struct Limits;

    /// The lower limit.
    lower(limit: f64) => "lower": limit;
    /// The upper limit.
    upper(limit: f64) => "upper": limit;
    /// The width of the guard band. A negative one widens acceptance.
    guard_band(width: f64) => "guard_band": width;
    /// The guard band as a multiple of 2u.
    guard_factor(factor: f64) => "guard_factor": factor;
}
