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
/// For the trend, the largest of every so many errors counts as the next one does. One wild
/// validation row would otherwise decide it.
const ROWS_PER_OUTLIER: usize = 100;

#[derive(Debug, Clone, Serialize)]
pub struct Point {
    pub rows: usize,
    pub rmse: f64,
    /// With the largest errors capped.
    #[serde(skip)]
    capped_rmse: f64,
}

impl Point {
    fn of(rows: usize, predictions: &[f64], references: &[f64]) -> Self {
        let pairs = predictions.iter().zip(references);
        let sizes = statistics::sorted(pairs.map(|(y, r)| (y - r).abs()).collect());
        let cap = sizes.iter().nth_back(sizes.len() / ROWS_PER_OUTLIER);
        let cap = cap.copied().unwrap_or(f64::INFINITY);
        Self {
            rows,
            rmse: Errors::between(predictions, references).rmse,
            capped_rmse: statistics::root_mean_square(sizes.iter().map(|size| size.min(cap))),
        }
    }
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
        points.retain(|point| point.capped_rmse > 0.0 && point.rmse.is_finite());
        let last = points.last_chunk::<TREND_POINTS>()?;
        let doublings = last.each_ref().map(|point| (point.rows as f64).log2());
        let log_errors = last.each_ref().map(|point| point.capped_rmse.ln());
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
    /// of the full run, so that a shorter training is not mistaken for a lack of data. A network
    /// that nothing stops would learn few rows by heart in so many, so it is also given only the
    /// epochs of the full run, and the better of the two counts.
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
            let predictions = &identification.predictions;
            known = (sizes.pop()).map(|rows| Point::of(rows, predictions, &validation.references));
        }
        sizes.retain(|&rows| rows >= FEWEST_ROWS);

        let runs_to_its_end = identification.choice.is_some() && !recipe.needs_validation();
        let lengths = |rows: usize| {
            let same_epochs = steps * rows / training.len();
            let is_tried = runs_to_its_end && (1..steps).contains(&same_epochs);
            std::iter::once(steps).chain(is_tried.then_some(same_epochs))
        };
        let all_steps: usize = sizes.iter().flat_map(|&rows| lengths(rows)).sum();
        let total = all_steps * recipe.members();
        let task = progress.start("learning curve", total as u64);
        // Only a forward split leaves the rows in order, and the earliest are no fair sample.
        let order = if training.times.is_empty() {
            Vec::from_iter(0..training.len())
        } else {
            seed.child("sample").permutation(training.len())
        };
        // A candidate of `auto` is run as it was when its errors were found.
        let sees_validation = !runs_to_its_end || matches!(recipe, Recipe::Blend(_));
        let run = |rows: usize, steps: usize| {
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
            Some(Point::of(rows, &predictions, &validation.references))
        };
        let point = |rows: usize| {
            let runs = lengths(rows).filter_map(|steps| run(rows, steps));
            runs.min_by(|a, b| a.capped_rmse.total_cmp(&b.capped_rmse))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::auto::Choice;
    use crate::learn::regressor::mlp::MlpSettings;
    use crate::learn::search::Candidates;
    use crate::learn::{Scaling, ScalingMethod};
    use crate::progress::Silent;
    use crate::testing::{assert_near, noise};
    use ndarray::Array2;

    #[test]
    fn one_wild_validation_row_makes_no_trend() {
        let gain = |sizes: [f64; 3], wild: f64| {
            let point = |(rows, size): (usize, f64)| {
                let mut errors: Vec<_> = noise(500, 1).iter().map(|z| size * z).collect();
                errors[0] += if rows == 100 { wild } else { 0.0 };
                Point::of(rows, &errors, &[0.0; 500])
            };
            let points = [100, 200, 400].into_iter().zip(sizes).map(point);
            let curve = LearningCurve::through(points.collect());
            curve.unwrap().gain_per_doubling
        };
        assert_near(gain([1.0; 3], 100.0), 0.0, 0.01);
        assert_near(gain([1.0, 0.8, 0.64], 0.0), 0.2, 1e-9);
    }

    #[test]
    fn a_network_that_learns_few_rows_by_heart_makes_no_trend() {
        // The measurand is the first input and a noise that no number of rows removes.
        let inputs = Array2::from_shape_vec((1000, 6), noise(6000, 1)).unwrap();
        let references = inputs.column(0).into_iter().zip(noise(1000, 2));
        let data = Dataset {
            names: (0..6).map(|i| format!("x{i}")).collect(),
            lines: (0..1000).collect(),
            references: references.map(|(x, z)| x + z).collect(),
            inputs,
            ..Dataset::default()
        };
        let network = MlpSettings {
            hidden: vec![32, 32],
            epochs: Some(20),
            ..MlpSettings::default()
        };
        let plan = Plan {
            candidates: Candidates::Listed {
                recipes: vec![network.into()],
                halving: false,
            },
            validation: Some(Validation::Folds(2)),
            scaling: Scaling {
                inputs: ScalingMethod::Standard,
                target: ScalingMethod::Standard,
                logarithmic: Vec::new(),
                bands: 0..0,
            },
        };
        let mut found = plan.identify(&data, Seed(1), &Silent).unwrap().summary;
        found.choice = Some(Choice {
            smooth: true,
            smooth_only: false,
            reason: String::new(),
        });
        let curve = plan.learning_curve(&data, &found, Seed(1), &Silent);
        let curve = curve.unwrap().unwrap();
        assert!(!curve.falling, "{curve:?}");
    }
}
