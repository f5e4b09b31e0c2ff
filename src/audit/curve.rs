//! What a calibration leaves for later use: the correction, and the model's uncertainty as a
//! function of the corrected estimate.

use super::Instances;
use super::levels::Level;
use super::line::Line;
use crate::quantity::probability::coverage_factor;
use crate::quantity::statistics::{self, interpolate, root_mean_square};
use serde::{Deserialize, Serialize};

/// Instances whose corrected estimates are neighbours.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Neighbourhood {
    pub estimate: f64,
    pub count: usize,
    /// The root mean square of corrected estimate minus reference.
    pub rms_error: f64,
    pub u_reference: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Curve {
    pub line: Line,
    pub scatter: Vec<Neighbourhood>,
    /// Where errors grow with the value, as √(knee² + y²), the runs are interpolated in that shape.
    pub knee: Option<f64>,
    /// Reference value and u_mean of each level in the line.
    pub u_means: Vec<(f64, f64)>,
    /// The lowest and the highest reference value.
    pub range: [f64; 2],
}

impl Curve {
    pub(super) fn new(line: Line, levels: &[Level], instances: &Instances) -> Self {
        let u_means = levels
            .iter()
            .filter(|level| level.in_line)
            .filter_map(|level| Some((level.reference, level.u_mean?)))
            .collect();
        let mut curve = Self {
            line,
            scatter: Vec::new(),
            knee: None,
            u_means,
            range: statistics::extent(instances.references.iter().copied()),
        };
        // By estimate, not by reference: whoever measures knows only the estimate.
        let estimates: Vec<_> = instances
            .predictions
            .iter()
            .map(|&prediction| curve.correct(prediction))
            .collect();
        let errors: Vec<_> = estimates
            .iter()
            .zip(instances.references)
            .map(|(estimate, reference)| estimate - reference)
            .collect();
        curve.knee = knee(&estimates, &errors);
        for rows in neighbourhoods(&estimates, levels) {
            let estimate =
                statistics::mean(&rows.iter().map(|&row| estimates[row]).collect::<Vec<_>>());
            curve.scatter.push(Neighbourhood {
                estimate,
                count: rows.len(),
                rms_error: curve.growth(estimate)
                    * root_mean_square(
                        rows.iter()
                            .map(|&row| errors[row] / curve.growth(estimates[row])),
                    ),
                u_reference: root_mean_square(
                    rows.iter()
                        .map(|&row| instances.u_references.get(row).copied().unwrap_or(0.0)),
                ),
            });
        }
        curve
    }

    fn growth(&self, estimate: f64) -> f64 {
        self.knee.map_or(1.0, |knee| knee.hypot(estimate))
    }

    /// The size of the slope that corrections divide by.
    pub fn gain(&self) -> f64 {
        if self.line.slope_is_significant {
            self.line.slope.abs()
        } else {
            1.0
        }
    }

    /// y = (ŷ − a)/b. A slope that cannot be told from zero corrects nothing.
    pub fn correct(&self, prediction: f64) -> f64 {
        if self.line.slope_is_significant {
            (prediction - self.line.intercept) / self.line.slope
        } else {
            prediction
        }
    }

    /// The parts of `u_model`: the scatter, the line's and the references' uncertainty.
    pub fn u_model_parts(&self, estimate: f64) -> [f64; 3] {
        let u_line = if self.line.slope_is_significant {
            self.line.u_at(estimate) / self.gain()
        } else {
            0.0
        };
        let scatter = self.growth(estimate)
            * interpolate(&self.scatter, estimate, |n| {
                (n.estimate, n.rms_error / self.growth(n.estimate))
            });
        [
            scatter,
            u_line,
            interpolate(&self.scatter, estimate, |n| (n.estimate, n.u_reference)),
        ]
    }

    /// The model's standard uncertainty in one measurement.
    pub fn u_model(&self, estimate: f64) -> f64 {
        self.u_model_parts(estimate)
            .iter()
            .map(|u| u * u)
            .sum::<f64>()
            .sqrt()
    }

    /// The paper's reading: how well the mean prediction is known.
    pub fn u_model_of_mean(&self, estimate: f64) -> f64 {
        interpolate(&self.u_means, estimate, |&point| point) / self.gain()
    }

    /// Whether an estimate lies in the calibrated range. An end level's own estimates scatter
    /// beyond it, so the range is widened by twice the scatter there.
    pub fn spans(&self, estimate: f64) -> bool {
        let [low, high] = self.range;
        (low - 2.0 * self.u_model(low)..=high + 2.0 * self.u_model(high)).contains(&estimate)
    }

    /// The degrees of freedom of `u_model`: the instances in its smallest neighbourhood, less the
    /// line's two parameters.
    pub fn dof(&self) -> f64 {
        self.scatter
            .iter()
            .map(|n| n.count)
            .min()
            .unwrap_or(0)
            .saturating_sub(2)
            .max(1) as f64
    }

    pub fn coverage_factor(&self, probability: f64) -> f64 {
        coverage_factor(probability, self.dof())
    }
}

/// The knee of the likeliest error of the form "so much, plus so many percent", if that is far
/// likelier than a constant one. Without it, a run that spans decades, as the top of a skewed range
/// does, would give its large values the small ones' uncertainty.
fn knee(estimates: &[f64], errors: &[f64]) -> Option<f64> {
    const DECISIVE: f64 = 25.0;
    let deviance = |growth: &dyn Fn(f64) -> f64| {
        let rms = root_mean_square(
            errors
                .iter()
                .zip(estimates)
                .map(|(error, &y)| error / growth(y)),
        );
        2.0 * estimates
            .iter()
            .map(|&y| (rms * growth(y)).ln())
            .sum::<f64>()
    };
    let [smallest, largest] = statistics::extent(estimates.iter().map(|y| y.abs()));
    let knees = (0..40)
        .map(|step| largest * 0.6f64.powi(step))
        .take_while(|&knee| knee > smallest / 4.0);
    let best = knees
        .map(|knee| (knee, deviance(&|y| knee.hypot(y))))
        .min_by(|a, b| a.1.total_cmp(&b.1))?;
    (best.1 < deviance(&|_| 1.0) - DECISIVE).then_some(best.0)
}

/// The instances in the order of their estimates, in runs of about max(30, 2√n).
///
/// A run ends only halfway between two levels. One that took just the middle of a level's
/// estimates would take just its small errors, and u_model would dip at every reference value.
fn neighbourhoods(estimates: &[f64], levels: &[Level]) -> Vec<Vec<usize>> {
    const FEWEST: usize = 30;
    let size = ((2.0 * (estimates.len() as f64).sqrt()) as usize).max(FEWEST);
    let borders: Vec<_> = levels
        .windows(2)
        .map(|pair| pair[0].reference.midpoint(pair[1].reference))
        .collect();
    let nearest_level = |row: usize| borders.partition_point(|&border| border <= estimates[row]);
    let (mut runs, mut left) = (Vec::<Vec<usize>>::new(), estimates.len());
    for rows in
        statistics::ascending(estimates).chunk_by(|&a, &b| nearest_level(a) == nearest_level(b))
    {
        match runs.last_mut() {
            Some(run)
                if run.len() < FEWEST
                    || run.len() + rows.len() / 2 < size
                    || left < FEWEST.max(size / 2) =>
            {
                run.extend(rows)
            }
            _ => runs.push(rows.to_vec()),
        }
        left -= rows.len();
    }
    runs
}
