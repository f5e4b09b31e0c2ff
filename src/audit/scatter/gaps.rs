//! What is added to the scatter of readings that lack an input.
//!
//! A model that is told less is seldom as good, and the few instances with a gap can rarely prove
//! it. So they need not: such a reading gets at least the scatter that they show.

use super::subset_factors::{FEWEST_ROWS, SubsetFactor, SubsetFactors};
use crate::audit::Instances;
use crate::audit::subsets::Subset;
use crate::quantity::statistics::root_mean_square;

impl SubsetFactors {
    /// `standardised` are the errors over the scatter that is otherwise stated for them, of the
    /// instances in `rows`, which ascend.
    pub fn of_gaps(instances: &Instances, rows: &[usize], standardised: &[f64]) -> Self {
        let factor = |subset: Subset| {
            let places = subset.rows.iter().flat_map(|row| rows.binary_search(row));
            let errors: Vec<_> = places.map(|place| standardised[place]).collect();
            if errors.len() < FEWEST_ROWS {
                return None;
            }
            // One more error from them has Student's distribution, with this variance.
            let count = errors.len() as f64;
            let factor = root_mean_square(errors) * (count / (count - 2.0)).sqrt();
            let mark = subset.mark;
            (factor.is_finite() && factor > 1.0).then_some(SubsetFactor { mark, factor })
        };
        let mut subsets = Subset::all(instances);
        subsets.retain(|subset| subset.mark.category.is_none());
        Self(subsets.into_iter().filter_map(factor).collect())
    }
}
