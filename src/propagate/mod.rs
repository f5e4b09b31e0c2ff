//! Propagation of uncertainty through a model: to first order, by Monte Carlo, and as a budget.

mod monte_carlo;
mod summary;

pub use monte_carlo::{Draws, Propagation, Sample};
pub use summary::{MonteCarlo, symmetric_interval};
