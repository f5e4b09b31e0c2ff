//! The degrees of freedom of a scatter whose rows depend on each other.

use crate::audit::Instances;
use crate::audit::clusters::Clusters;
use crate::learn::pick;
use crate::quantity::statistics::{self, mean};

/// The least of what the rows, the groups and the periods allow. `parameters` were fitted to the
/// same rows.
pub fn effective_dof(standardised: &[f64], instances: &Instances, parameters: usize) -> f64 {
    let mut dof = standardised.len().saturating_sub(parameters) as f64;
    if let Some(groups) = instances.several_groups() {
        dof = dof.min(of_group_means(standardised, &groups));
        dof = dof.min(of_mean_square(standardised, &groups));
    }
    if let Some(periods) = instances.periods() {
        dof = dof.min(of_series(standardised, &instances.times));
        dof = dof.min(of_mean_square(standardised, &periods));
    }
    dof.max(1.0)
}

/// The share of the mean square that lies in the groups' means.
pub fn share_between(values: &[f64], groups: &Clusters) -> f64 {
    let of_group = |rows: &Vec<usize>| rows.len() as f64 * mean(&pick(values, rows)).powi(2);
    let between: f64 = groups.members().iter().map(of_group).sum();
    let total: f64 = values.iter().map(|value| value * value).sum();
    if total > 0.0 { between / total } else { 0.0 }
}

/// Welch-Satterthwaite (JCGM 100, equation G.2b) over the parts between and within the groups. Groups of
/// unequal size count as fewer.
fn of_group_means(values: &[f64], groups: &Clusters) -> f64 {
    let rows = values.len() as f64;
    let members = groups.members();
    let shares = members.iter().map(|group| group.len() as f64 / rows);
    let equivalent_groups = shares.map(|share| share * share).sum::<f64>().recip();
    let between = share_between(values, groups);
    let dof_between = (equivalent_groups - 1.0).max(1.0);
    let dof_within = (rows - groups.count() as f64).max(1.0);
    (between.powi(2) / dof_between + (1.0 - between).powi(2) / dof_within).recip()
}

/// From how much the mean square differs between clusters (JCGM 100, G.4.2).
fn of_mean_square(values: &[f64], clusters: &Clusters) -> f64 {
    let squares: Vec<_> = values.iter().map(|value| value * value).collect();
    let dof = 2.0 * (mean(&squares) / clusters.standard_error(&squares)).powi(2);
    if dof.is_nan() {
        return f64::INFINITY;
    }
    dof.max(clusters.dof())
}

/// For the variance of a first-order autoregressive series (Bayley and Hammersley, 1946).
fn of_series(values: &[f64], times: &[f64]) -> f64 {
    let series = pick(values, &statistics::ascending(times));
    let squared = statistics::correlation(&series[1..], &series[..series.len() - 1]).powi(2);
    series.len() as f64 * (1.0 - squared) / (1.0 + squared)
}
