//! Propagation of uncertainty through a model: to first order, by Monte Carlo, and as a budget.

mod budget;
mod conformity;
mod contributions;
mod first_order;
mod monte_carlo;
mod ranked;
mod region;
mod stability;
mod summary;

pub use budget::{BudgetEvaluation, Gum, Method, Output, ReportedResult, Request};
pub use conformity::{Conformity, GuardBand, Limits};
pub use contributions::{Remainder, Row};
pub use first_order::Linearisation;
pub use monte_carlo::{Draws, Propagation, Sample};
pub use ranked::{Histogram, OrderStatistics};
pub use region::Region;
pub use summary::MonteCarlo;

#[cfg(test)]
mod tests;
