//! The learning curve: how the validation error falls as training rows are added.

use super::fit::Fitting;
use super::search::Part;
use super::{Dataset, Errors, Identification, Plan, Recipe, Validation};
use crate::Result;
use crate::model::predict;
use crate::progress::Progress;
use crate::quantity::{Seed, statistics};
use rayon::prelude::*;
use serde::Serialize;

/// A curve is still falling if doubling the rows removes this share of the error.
const WORTHWHILE_GAIN: f64 = 0.05;
/// The trend is that of the last two doublings.
const TREND_POINTS: usize = 3;
/// The error of a fit to fewer rows is mostly chance.
const FEWEST_ROWS: usize = 8;
/// The rows are divided by each of these for a point of the curve.
const DIVISORS: [usize; 4] = [8, 4, 2, 1];

#[derive(Debug, Clone, Serialize)]
pub struct Point {
    pub rows: usize,
    pub rmse: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct LearningCurve {
    pub points: Vec<Point>,
    /// The share of the error that a doubling of the rows removed, over the last two doublings.
    pub gain_per_doubling: f64,
    pub falling: bool,
}

impl LearningCurve {
    /// None if there are too few points to show a trend.
    fn through(mut points: Vec<Point>) -> Option<Self> {
        points.retain(|point| point.rmse > 0.0 && point.rmse.is_finite());
        let last = points.last_chunk::<TREND_POINTS>()?;
        let doublings = last.each_ref().map(|point| (point.rows as f64).log2());
        let log_errors = last.each_ref().map(|point| point.rmse.ln());
        let slope = statistics::covariance(&doublings, &log_errors)
            / statistics::covariance(&doublings, &doublings);
        let gain_per_doubling = -slope.exp_m1();
        Some(Self {
            points,
            gain_per_doubling,
            falling: gain_per_doubling >= WORTHWHILE_GAIN,
        })
    }
}

impl Plan {
    /// Fits the chosen recipe on an eighth, a quarter and a half of the rows. Each gets the steps
    /// of the full run, so that a shorter training is not mistaken for a lack of data.
    pub fn learning_curve(
        &self,
        data: &Dataset,
        identification: &Identification,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Option<LearningCurve>> {
        let Part {
            training,
            validation,
        } = self.parts(data, seed)?.swap_remove(0);
        let recipe = &identification.chosen().settings;
        let steps = recipe.steps(training.len());
        let mut sizes = DIVISORS.map(|divisor| training.len() / divisor).to_vec();
        let mut known = None;
        if let Validation::HoldOut(_) = identification.validation {
            // The chosen model is itself the last point.
            let rmse = identification.errors.rmse;
            known = sizes.pop().map(|rows| Point { rows, rmse });
        }
        sizes.retain(|&rows| rows >= FEWEST_ROWS);

        let total = sizes.len() * steps * recipe.members();
        let task = progress.start("learning curve", total as u64);
        // Only a forward split leaves the rows in order, and the earliest are no fair sample.
        let order = if training.times.is_empty() {
            Vec::from_iter(0..training.len())
        } else {
            seed.child("sample").permutation(training.len())
        };
        // A candidate of `auto` is run as it was when its errors were found.
        let sees_validation = identification.choice.is_none()
            || recipe.needs_validation()
            || matches!(recipe, Recipe::Blend(_));
        let point = |rows: usize| {
            let sample = training.select(&order[..rows]);
            let fitting = Fitting {
                training: &sample,
                validation: sees_validation.then_some(&validation),
                scaling: &self.scaling,
                steps,
                stop_at: 1.0,
                seed,
            };
            // A sample may be too small for the recipe; the curve then starts later.
            let fit = recipe.fit(fitting, &*task).ok()?;
            let predictions = predict(&fit.regressor, validation.inputs.view()).ok()?;
            let rmse = Errors::between(&predictions, &validation.references).rmse;
            Some(Point { rows, rmse })
        };
        let mut points: Vec<_> = sizes
            .into_par_iter()
            .with_max_len(1)
            .filter_map(point)
            .collect();
        points.extend(known);
        Ok(LearningCurve::through(points))
    }
}
