//! The size of the model's error at a reading, as the calibration instances show it.

mod dof;
mod forest;
mod gaps;
mod growth;
mod local;
mod rare;
mod residuals;
mod shape;
mod subset_factors;

pub use dof::share_between;
pub use forest::Starts;
pub use growth::{Growth, knees};
pub use local::{Driver, Effort, Feature};
pub use residuals::Residuals;
pub use shape::Shape;

use super::levels::Levels;
use super::{Conditions, Instances};
use crate::quantity::Seed;
use crate::quantity::statistics::{mean, quotient};
use local::{Lesson, LocalFactor, LocalScale};
use serde::{Deserialize, Serialize};
use subset_factors::SubsetFactors;

/// The normal quantile of a one-sided confidence limit of 95 %.
const UPPER_LIMIT_FACTOR: f64 = 1.645;
/// What is left after the noise is taken out keeps this many degrees of freedom, so that it still
/// has a standard deviation when it is drawn from Student's distribution.
const FEWEST_DOF_OF_REMAINDER: f64 = 3.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ErrorModel {
    pub growth: Growth,
    /// The variance for a growth of 1, less the stated noise.
    variance: f64,
    /// Its standard error where noise was taken out, and otherwise 0.
    se_variance: f64,
    local: Option<LocalScale>,
    #[serde(default, skip_serializing_if = "SubsetFactors::is_empty")]
    rare: SubsetFactors,
    #[serde(default, skip_serializing_if = "SubsetFactors::is_empty")]
    gaps: SubsetFactors,
    pub dof: f64,
    /// The share of the variance that all readings of one group have in common.
    pub share_between_groups: f64,
    /// None where the coverage factor is Student's.
    pub shape: Option<Shape>,
}

/// The model's scatter at one reading.
#[derive(Debug, Clone, Copy)]
pub struct Scatter {
    pub u: f64,
    /// The upper confidence limit of `u` where noise was taken out, and otherwise `u`.
    pub upper_limit: f64,
}

/// What an error model is fitted to.
pub struct Sample<'a> {
    pub instances: &'a Instances,
    pub levels: &'a Levels,
    pub residuals: &'a Residuals,
    /// Those of the correction.
    pub parameters: usize,
    pub probability: f64,
}

#[derive(Debug)]
pub struct FittedErrorModel {
    pub model: ErrorModel,
    pub drivers: Vec<Driver>,
}

impl ErrorModel {
    pub fn fit(sample: &Sample, effort: Effort, seed: Seed) -> FittedErrorModel {
        let Sample {
            instances,
            levels,
            residuals,
            ..
        } = *sample;
        let growth = Growth::of(residuals);
        let mut growths = growth.of_rows(residuals);
        let pairs = residuals.errors.iter().zip(&growths);
        let relative: Vec<_> = pairs.map(|(&error, &size)| quotient(error, size)).collect();
        let rare = SubsetFactors::of_rare(instances, &relative);
        rare.apply(instances, &mut growths);
        let variance = growth::net_variance(residuals, &growths);
        let sizes = growth::total_sizes(residuals, &growths, variance);
        let pairs = residuals.errors.iter().zip(&sizes);
        let standardised: Vec<_> = pairs.map(|(&error, &size)| quotient(error, size)).collect();
        let dof = dof::effective_dof(&standardised, instances, sample.parameters);
        let lesson = Lesson {
            instances,
            levels,
            residuals,
            growths: &growths,
            standardised: &standardised,
        };
        let learned = lesson.learn(effort, seed);
        let final_errors = learned.as_ref().map_or(&standardised, |l| &l.standardised);
        let local_dof = learned.as_ref().map_or(dof, |l| dof.min(l.local.rows));
        let all_rows = Vec::from_iter(0..instances.len());
        let final_rows = learned.as_ref().map_or(&all_rows, |l| &l.rows);
        let mut model = Self {
            growth,
            variance,
            se_variance: 0.0,
            local: None,
            rare,
            gaps: SubsetFactors::of_gaps(instances, final_rows, final_errors),
            dof: local_dof,
            share_between_groups: (instances.several_groups())
                .map_or(0.0, |groups| share_between(&standardised, &groups)),
            shape: None,
        };
        if residuals.has_noise() {
            model.allow_for_noise(&growths, &sizes, final_errors);
        } else {
            model.shape = Shape::of(final_errors, dof, sample.probability);
        }
        let (local, drivers) = learned.map(|l| (l.local, l.drivers)).unzip();
        FittedErrorModel {
            drivers: model.rare.drivers(instances, drivers.unwrap_or_default()),
            model: Self { local, ..model },
        }
    }

    /// A small difference of two large variances is poorly known.
    fn allow_for_noise(&mut self, growths: &[f64], sizes: &[f64], standardised: &[f64]) {
        // A row without noise or scatter says nothing of how precise the difference is.
        let rows = growths.iter().zip(sizes).filter(|&(_, &size)| size > 0.0);
        let precisions: Vec<_> = rows.map(|(growth, size)| (growth / size).powi(4)).collect();
        // A squared normal error has the variance 2, and heavy tails give it more.
        let fourth_powers: Vec<_> = standardised.iter().map(|z| z.powi(4)).collect();
        let variance_of_square = (mean(&fourth_powers) - 1.0).max(2.0);
        self.se_variance = (variance_of_square / (mean(&precisions) * self.dof)).sqrt();
        let of_remainder = 2.0 * (self.variance / self.se_variance).powi(2);
        self.dof = self.dof.min(of_remainder.max(FEWEST_DOF_OF_REMAINDER));
    }

    pub fn at(&self, estimate: f64, conditions: &Conditions, starts: Option<&Starts>) -> Scatter {
        let growth = self.growth.at(estimate, conditions.model_sd) * self.rare.at(conditions);
        let uniform = LocalFactor {
            factor: 1.0,
            noise: 0.0,
        };
        let LocalFactor { factor, noise } =
            (self.local.as_ref()).map_or(uniform, |local| local.at(estimate, conditions, starts));
        // The factor is that of noise and model together.
        let factor = factor * self.gaps.at(conditions);
        let variance = (factor * factor * (noise + self.variance) - noise).max(0.0);
        let se = factor * factor * self.se_variance;
        // A variance below its own standard error cannot be told from that.
        let stated = if variance > se { variance } else { se };
        Scatter {
            u: growth * stated.sqrt(),
            upper_limit: growth * (variance + UPPER_LIMIT_FACTOR * se).sqrt(),
        }
    }

    /// Shortens `at` for many readings that are alike, such as the draws of one measurement.
    pub fn starts(&self, estimates: &[f64], conditions: &[Conditions]) -> Option<Starts> {
        Some(self.local.as_ref()?.starts(estimates, conditions))
    }

    /// Whether `at` needs the model's own standard deviation.
    pub fn uses_model_sd(&self) -> bool {
        matches!(self.growth, Growth::ModelSd { .. })
            || self.local.as_ref().is_some_and(LocalScale::uses_model_sd)
    }

    pub fn is_net_of_noise(&self) -> bool {
        self.se_variance > 0.0
    }

    pub fn has_trees(&self) -> bool {
        self.local.is_some()
    }

    pub fn is_local(&self) -> bool {
        self.has_trees() || !self.rare.is_empty() || !self.gaps.is_empty()
    }

    /// Whether the parts fit a model of this many inputs, as those read from a file may not.
    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let local_fits = |local: &LocalScale| local.is_well_formed(inputs);
        self.dof >= 1.0
            && self.local.as_ref().is_none_or(local_fits)
            && self.shape.as_ref().is_none_or(Shape::is_well_formed)
    }
}
