//! The size of the error for a category, or a missing input, that at most half of the instances have.
//!
//! The trees cannot give a few instances a leaf of their own, and they understate a large contrast.

use super::Driver;
use super::subset_factors::{FEWEST_ROWS, SubsetFactor, SubsetFactors};
use crate::audit::Instances;
use crate::audit::subsets::Subset;
use crate::quantity::probability::f_tail;

/// The chance that any subset gets a factor although its errors are like the others'.
const SIGNIFICANCE: f64 = 0.01;

impl SubsetFactors {
    /// `errors` are relative to their growth.
    pub fn of_rare(instances: &Instances, errors: &[f64]) -> Self {
        let most = errors.len() / 2;
        let mut subsets = Subset::all(instances);
        subsets.retain(|subset| (FEWEST_ROWS..=most).contains(&subset.rows.len()));
        let significance = SIGNIFICANCE / subsets.len() as f64;
        let total: f64 = errors.iter().map(|error| error * error).sum();
        let factor = |Subset { mark, rows }: Subset| {
            let inside = rows.len() as f64;
            let outside = errors.len() as f64 - inside;
            let squares: f64 = rows.iter().map(|&row| errors[row].powi(2)).sum();
            let ratio = (squares / inside) / ((total - squares) / outside);
            let is_larger = ratio.is_normal() && f_tail(ratio, inside, outside) < significance;
            // One more error from them has Student's distribution, with this variance.
            let factor = (ratio * inside / (inside - 2.0)).sqrt();
            (is_larger && factor > 1.0).then_some(SubsetFactor { mark, factor })
        };
        Self(subsets.into_iter().filter_map(factor).collect())
    }

    /// Multiplies each instance's growth by its factor.
    pub fn apply(&self, instances: &Instances, growths: &mut [f64]) {
        if !self.is_empty() {
            for (row, growth) in growths.iter_mut().enumerate() {
                *growth *= instances.under_conditions(row, |conditions| self.at(conditions));
            }
        }
    }

    /// The inputs that have a factor, and then those `of_trees`. Each factor has an equal share,
    /// and the trees together have one more.
    pub fn drivers(&self, instances: &Instances, mut of_trees: Vec<Driver>) -> Vec<Driver> {
        let mut features: Vec<_> = self.0.iter().map(|rare| rare.mark.feature()).collect();
        features.dedup();
        of_trees.retain(|driver| !features.contains(&driver.feature));
        let parts = features.len() + usize::from(!of_trees.is_empty());
        let share = 1.0 / parts as f64;
        of_trees.iter_mut().for_each(|driver| driver.share *= share);
        let driver = |feature: super::Feature| Driver {
            name: feature.name(instances),
            share,
            feature,
        };
        features.into_iter().map(driver).chain(of_trees).collect()
    }
}
