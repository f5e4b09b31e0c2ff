//! Propagation of uncertainty through a model: to first order, by Monte Carlo, and as a budget.

mod artefacts;
mod budget;
mod conformity;
mod contributions;
mod first_order;
mod monte_carlo;
mod ranked;
mod region;
mod screening;
mod stability;
mod statement;
mod stretch;
mod summary;
mod validation;

pub use budget::{BudgetEvaluation, Gum, Output, Request};
pub use conformity::{Conformity, GuardBand, Limits};
pub use contributions::{Remainder, Row};
pub use first_order::Linearisation;
pub use monte_carlo::{Draws, Propagation, Sample};
pub use ranked::{Histogram, OrderStatistics};
pub use region::Region;
pub use statement::{Method, Reason, covering_distance};
pub use summary::MonteCarlo;

#[cfg(test)]
mod tests;
