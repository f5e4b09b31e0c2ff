//! What is added to the scatter of readings that lack an input.
//!
//! A model that is told less is seldom as good, and the few instances with a gap can rarely prove
//! it. So they need not: such a reading gets at least the scatter that they show.

use crate::audit::subsets::{Mark, Subset};
use crate::audit::{Conditions, Instances};
use crate::quantity::statistics::root_mean_square;
use serde::{Deserialize, Serialize};

/// Fewer errors give the next one no variance.
const FEWEST_ROWS: usize = 3;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct GapFactors(Vec<GapFactor>);

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct GapFactor {
    mark: Mark,
    factor: f64,
}

impl GapFactors {
    /// `standardised` are the errors over the scatter that is otherwise stated for them, of the
    /// instances in `rows`, which ascend.
    pub fn of(instances: &Instances, rows: &[usize], standardised: &[f64]) -> Self {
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
            (factor.is_finite() && factor > 1.0).then_some(GapFactor { mark, factor })
        };
        let mut subsets = Subset::all(instances);
        subsets.retain(|subset| subset.mark.category.is_none());
        Self(subsets.into_iter().filter_map(factor).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The largest factor of the inputs that a reading lacks, and 1 if there is none.
    pub fn at(&self, conditions: &Conditions) -> f64 {
        let own = self.0.iter().filter(|gap| gap.mark.is_met_by(conditions));
        own.map(|gap| gap.factor).fold(1.0, f64::max)
    }
}
