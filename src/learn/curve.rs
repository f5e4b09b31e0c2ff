//! The learning curve: how the validation error falls as training rows are added.

use super::fit::Fitting;
use super::search::Part;
use super::{Dataset, Errors, Identification, Plan, Validation};
use crate::Result;
use crate::model::predict;
use crate::progress::Progress;
use crate::quantity::{Seed, statistics};
use rayon::prelude::*;
use serde::Serialize;

/// A curve is still falling if doubling the rows removes this share of the error.
const WORTHWHILE_GAIN: f64 = 0.05;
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

impl Plan {
    /// Fits the chosen recipe on an eighth, a quarter and a half of the rows. Each gets the steps
    /// of the full run, so that a shorter training is not mistaken for a lack of data.
    pub fn learning_curve(
        &self,
        data: &Dataset,
        chosen: &Identification,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Option<LearningCurve>> {
        let Part {
            training,
            validation,
        } = self.parts(data, seed)?.swap_remove(0);
        let recipe = &chosen.candidates[0].settings;
        let steps = recipe.steps(training.len());
        // With a hold-out, the chosen model is itself the last point.
        let known = matches!(self.validation, Validation::HoldOut(_)).then(|| Point {
            rows: training.len(),
            rmse: chosen.errors.rmse,
        });
        let sizes: Vec<_> = DIVISORS
            .into_iter()
            .take(DIVISORS.len() - known.iter().len())
            .map(|part| training.len() / part)
            .filter(|&rows| rows >= FEWEST_ROWS)
            .collect();
        let task = progress.start(
            "learning curve",
            (sizes.len() * steps * recipe.members()) as u64,
        );
        let point = |rows: usize| {
            let sample = training.select(&(0..rows).collect::<Vec<_>>());
            let fitting = Fitting {
                training: &sample,
                validation: Some(&validation),
                scaling: &self.scaling,
                steps,
                stop_at: 1.0,
                seed,
            };
            // A sample may be too small for the recipe; the curve then starts later.
            let fit = recipe.fit(fitting, &*task).ok()?;
            let predictions = predict(&fit.regressor, validation.inputs.view()).ok()?;
            Some(Point {
                rows,
                rmse: Errors::between(&predictions, &validation.references).rmse,
            })
        };
        let mut points: Vec<_> = sizes
            .into_par_iter()
            .with_max_len(1)
            .filter_map(point)
            .collect();
        points.extend(known);
        points.retain(|point| point.rmse > 0.0 && point.rmse.is_finite());
        let Some(last) = points.last_chunk::<3>() else {
            return Ok(None);
        };
        let (x, y): (Vec<_>, Vec<_>) = last
            .iter()
            .map(|point| ((point.rows as f64).log2(), point.rmse.ln()))
            .unzip();
        let gain_per_doubling =
            -(statistics::covariance(&x, &y) / statistics::covariance(&x, &x)).exp_m1();
        Ok(Some(LearningCurve {
            points,
            gain_per_doubling,
            falling: gain_per_doubling >= WORTHWHILE_GAIN,
        }))
    }
}
