//! The linear part of a model around each reading, by the cheapest means. It is only a proposal:
//! the probes test it, and draws that use it are right whatever it is.

use super::probes::REACH;
use super::spread::{Linear, Sources, Spread};
use crate::Result;
use crate::model::{Model, evaluate_checked};
use crate::quantity::Seed;
use crate::quantity::statistics::standard_deviation;
use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;

/// The random points at which a model is tested for being linear over its whole range.
const TRIAL_POINTS: usize = 16;
/// Its linear part may miss this share of their scatter: more than float32's rounding, and much
/// less than the probes allow.
const LINEAR_TOLERANCE: f64 = 1e-3;

#[derive(Debug)]
pub enum Slopes {
    /// The model is linear, and has these along its inputs everywhere.
    Constant(Array1<f64>),
    /// The model's own, or else forward differences.
    Local,
}

impl Slopes {
    /// `ranges` holds the least and the greatest calibrated value of each input.
    pub fn of(model: &dyn Model, ranges: &[[f64; 2]], seed: Seed) -> Self {
        constant_slopes(model, ranges, seed).map_or(Self::Local, Self::Constant)
    }

    pub fn linear(&self, model: &dyn Model, sources: &Sources, spread: &Spread) -> Result<Linear> {
        let loadings = match self {
            Self::Constant(slopes) => spread.loadings(slopes.view(), sources.len()),
            Self::Local => match model.exact_slopes(spread.centre.view()) {
                Some(slopes) if slopes.len() == sources.width => {
                    spread.loadings(slopes.view(), sources.len())
                }
                _ => forward_differences(model, sources, spread)?,
            },
        };
        Ok(sources.linear(loadings))
    }
}

/// None unless the model is linear over `ranges`.
fn constant_slopes(model: &dyn Model, ranges: &[[f64; 2]], seed: Seed) -> Option<Array1<f64>> {
    let width = ranges.len();
    let range = |input: usize| match model.categories(input) {
        [] => ranges[input],
        _ => [0.0; 2],
    };
    let middle: Array1<_> = (0..width).map(range).map(|[a, b]| a.midpoint(b)).collect();
    let half: Array1<_> = (0..width).map(range).map(|[a, b]| (b - a) / 2.0).collect();
    // The steps along each input, then the trial points, and then none.
    let mut steps = Array2::zeros((width + TRIAL_POINTS + 1, width));
    steps.diag_mut().assign(&half);
    let trials = s![width..width + TRIAL_POINTS, ..];
    let mut generator = seed.generator();
    for ((_, input), step) in steps.slice_mut(trials).indexed_iter_mut() {
        *step = half[input] * generator.random_range(-1.0..1.0);
    }
    let values = evaluate_checked(model, (&steps + &middle).view()).ok()?;
    let changes = &values.column(0) - values[[width + TRIAL_POINTS, 0]];
    let slope = |input: usize| match half[input] {
        0.0 => 0.0,
        step => changes[input] / step,
    };
    let slopes: Array1<_> = (0..width).map(slope).collect();
    let found = changes.slice(s![width..width + TRIAL_POINTS]);
    let misses = &found - &steps.slice(trials).dot(&slopes);
    let allowed = LINEAR_TOLERANCE * standard_deviation(&found.to_vec());
    (misses.iter().all(|miss| miss.abs() < allowed)).then_some(slopes)
}

/// The steps are long, so that rounding matters little.
fn forward_differences(
    model: &dyn Model,
    sources: &Sources,
    spread: &Spread,
) -> Result<Array1<f64>> {
    let count = sources.len();
    let steps = Array1::from_shape_fn(count, |source| sources.within_limits(source, REACH));
    let mut rows = Array2::zeros((count + 1, sources.width));
    rows.assign(&spread.centre);
    for effect in &spread.effects {
        rows[[effect.source, effect.input]] += effect.weight * steps[effect.source];
    }
    let values = evaluate_checked(model, rows.view())?.index_axis_move(Axis(1), 0);
    Ok((&values.slice(s![..count]) - values[count]) / steps)
}
