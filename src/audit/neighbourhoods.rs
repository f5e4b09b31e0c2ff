//! The errors of the instances whose corrected estimates are neighbours.

use super::Instances;
use super::levels::Level;
use super::scatter::Residuals;
use crate::learn::pick;
use crate::quantity::statistics::{self, root_mean_square};
use serde::{Deserialize, Serialize};

const FEWEST_IN_A_RUN: usize = 30;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Neighbourhood {
    pub estimate: f64,
    pub count: usize,
    /// The root mean square of corrected estimate minus reference.
    pub rms_error: f64,
    pub u_reference: f64,
    /// The root mean square of the scatter that the error model gives these instances.
    #[serde(default)]
    pub u_scatter: Option<f64>,
}

/// √(knee² + estimate²), or 1 without a knee.
pub fn growth(knee: Option<f64>, estimate: f64) -> f64 {
    knee.map_or(1.0, |knee| knee.hypot(estimate))
}

/// What the neighbourhoods are made from.
pub struct Neighbours<'a> {
    pub instances: &'a Instances,
    pub levels: &'a [Level],
    pub residuals: &'a Residuals,
    pub knee: Option<f64>,
}

impl Neighbours<'_> {
    /// `modelled` gives an instance's scatter by the error model, if there is one.
    pub fn neighbourhoods(&self, modelled: Option<&dyn Fn(usize) -> f64>) -> Vec<Neighbourhood> {
        /// The error model is smooth, so this many rows of a run give its mean there.
        const ROWS_MODELLED: usize = 100;
        let estimates = &self.residuals.estimates;
        let u_references = &self.instances.u_references;
        let neighbourhood = |rows: &Vec<usize>| {
            let estimate = statistics::mean(&pick(estimates, rows));
            let typical = |size: &dyn Fn(usize) -> f64, step: usize| {
                let relative = |&row: &usize| size(row) / growth(self.knee, estimates[row]);
                growth(self.knee, estimate)
                    * root_mean_square(rows.iter().step_by(step).map(relative))
            };
            let u_reference = |&row: &usize| u_references.get(row).copied().unwrap_or(0.0);
            Neighbourhood {
                estimate,
                count: rows.len(),
                rms_error: typical(&|row| self.residuals.errors[row], 1),
                u_reference: root_mean_square(rows.iter().map(u_reference)),
                u_scatter: modelled.map(|size| typical(size, rows.len().div_ceil(ROWS_MODELLED))),
            }
        };
        self.runs().iter().map(neighbourhood).collect()
    }

    /// The instances in the order of their estimates, in runs of about max(30, 2√n).
    ///
    /// Runs never split a level. The middle of a level has only its small errors, so u_model
    /// would be too low there.
    fn runs(&self) -> Vec<Vec<usize>> {
        let estimates = &self.residuals.estimates;
        let size = ((2.0 * (estimates.len() as f64).sqrt()) as usize).max(FEWEST_IN_A_RUN);
        let borders: Vec<_> = (self.levels.iter().zip(&self.levels[1..]))
            .map(|(lower, upper)| lower.reference.midpoint(upper.reference))
            .collect();
        let nearest_level = |row: usize| borders.partition_point(|&at| at <= estimates[row]);
        let mut runs: Vec<Vec<usize>> = Vec::new();
        let mut left = estimates.len();
        let order = statistics::ascending(estimates);
        for rows in order.chunk_by(|&a, &b| nearest_level(a) == nearest_level(b)) {
            let has_room = |run: &[usize]| {
                run.len() < FEWEST_IN_A_RUN
                    || run.len() + rows.len() / 2 < size
                    || left < FEWEST_IN_A_RUN.max(size / 2)
            };
            match runs.last_mut() {
                Some(run) if has_room(run) => run.extend(rows),
                _ => runs.push(rows.to_vec()),
            }
            left -= rows.len();
        }
        runs
    }
}

/// For `error_model = "by_estimate"`: the knee of the likeliest normal error of the form "so much,
/// plus so many percent", if that is far likelier than a constant one. Without it, a run that spans
/// decades would give its large values the small ones' uncertainty.
pub fn knee(residuals: &Residuals) -> Option<f64> {
    const DECISIVE: f64 = 25.0;
    let Residuals {
        estimates, errors, ..
    } = residuals;
    let deviance = |knee: Option<f64>| {
        let pairs = errors.iter().zip(estimates);
        let rms = root_mean_square(pairs.map(|(error, &y)| error / growth(knee, y)));
        let logarithms = estimates.iter().map(|&y| (rms * growth(knee, y)).ln());
        2.0 * logarithms.sum::<f64>()
    };
    let (knee, least) = super::scatter::knees(estimates)
        .map(|knee| (knee, deviance(Some(knee))))
        .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    (least < deviance(None) - DECISIVE).then_some(knee)
}
