//! Factors on the scatter of readings that have a certain category, or lack a certain input.

use crate::audit::Conditions;
use crate::audit::subsets::Mark;
use serde::{Deserialize, Serialize};

/// Fewer errors give the next one no variance.
pub const FEWEST_ROWS: usize = 3;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SubsetFactors(pub(super) Vec<SubsetFactor>);

/// How many times larger the errors of a subset are than what is otherwise stated for them.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct SubsetFactor {
    pub mark: Mark,
    pub factor: f64,
}

impl SubsetFactors {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The largest factor of the subsets that a reading belongs to, and 1 if there is none.
    pub fn at(&self, conditions: &Conditions) -> f64 {
        let own = self.0.iter().filter(|one| one.mark.is_met_by(conditions));
        own.map(|one| one.factor).fold(1.0, f64::max)
    }
}
