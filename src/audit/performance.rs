//! The statistics by which a model's predictions are usually judged, overall and by group.

use super::Instances;
use super::clusters::{CONFIDENCE, Clusters};
use crate::learn::pick;
use crate::quantity::probability::coverage_factor;
use crate::quantity::statistics::{mean, root_mean_square, standard_deviation};
use serde::Serialize;

/// A figure is none where too few or too similar rows leave it undefined.
#[derive(Debug, Clone, Serialize)]
pub struct Performance {
    /// 1 − Σe²/Σ(reference − mean reference)²
    pub r2: Option<f64>,
    /// The mean of the errors e: prediction minus reference.
    pub bias: f64,
    /// The standard error of prediction: the errors' standard deviation about their bias.
    pub sep: Option<f64>,
    /// The ratio of performance to deviation: the references' standard deviation over `sep`.
    pub rpd: Option<f64>,
}

impl Performance {
    pub fn of(errors: &[f64], references: &[f64]) -> Self {
        let defined = |figure: f64| figure.is_finite().then_some(figure);
        let spread = standard_deviation(references);
        let total = spread * spread * (references.len() as f64 - 1.0);
        let residual: f64 = errors.iter().map(|error| error * error).sum();
        let sep = standard_deviation(errors);
        Self {
            r2: defined(1.0 - residual / total),
            bias: mean(errors),
            sep: defined(sep),
            rpd: defined(spread / sep).filter(|_| spread > 0.0),
        }
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct GroupPerformance {
    pub group: String,
    pub instances: usize,
    pub rmse: f64,
    #[serde(flatten)]
    pub performance: Performance,
    /// After a correction that was fitted without the group.
    pub rmse_corrected: f64,
    pub corrected: Performance,
}

/// The errors of the instances before correction, and after one that was fitted without them.
#[derive(Clone, Copy)]
pub struct BeforeAndAfter<'a> {
    pub before: &'a [f64],
    pub after: &'a [f64],
}

/// In the order of the groups' names.
pub fn by_group(instances: &Instances, errors: BeforeAndAfter) -> Vec<GroupPerformance> {
    let of_group = |rows: &Vec<usize>| {
        let references = pick(&instances.references, rows);
        let before = pick(errors.before, rows);
        let after = pick(errors.after, rows);
        GroupPerformance {
            group: instances.groups[rows[0]].clone(),
            instances: rows.len(),
            rmse: root_mean_square(before.iter().copied()),
            performance: Performance::of(&before, &references),
            rmse_corrected: root_mean_square(after.iter().copied()),
            corrected: Performance::of(&after, &references),
        }
    };
    let groups = Clusters::of_labels(&instances.groups).members();
    groups.iter().map(of_group).collect()
}

/// The errors divided into what a group has in common and the rest (JCGM 100, H.5).
#[derive(Debug, Clone, Serialize)]
pub struct GroupParts {
    pub count: usize,
    pub u_between: f64,
    pub u_within: f64,
}

impl GroupParts {
    pub fn of(errors: &[f64], groups: &Clusters) -> Self {
        let rows = errors.len() as f64;
        let mean_square = root_mean_square(errors.iter().copied()).powi(2);
        let about_means = mean_square * (1.0 - super::scatter::share_between(errors, groups));
        let dof_within = (rows - groups.count() as f64).max(1.0);
        let within = (about_means * rows / dof_within).clamp(0.0, mean_square);
        Self {
            count: groups.count(),
            u_between: (mean_square - within).sqrt(),
            u_within: within.sqrt(),
        }
    }
}

/// The confidence limits of the root mean square of `errors`, symmetric in its logarithm.
pub fn rms_interval(errors: &[f64], clusters: &Clusters) -> [f64; 2] {
    let squares: Vec<_> = errors.iter().map(|error| error * error).collect();
    let mean_square = mean(&squares);
    if mean_square == 0.0 {
        return [0.0; 2];
    }
    let u_of_logarithm = clusters.standard_error(&squares) / (2.0 * mean_square);
    let factor = (coverage_factor(CONFIDENCE, clusters.dof()) * u_of_logarithm).exp();
    [mean_square.sqrt() / factor, mean_square.sqrt() * factor]
}
