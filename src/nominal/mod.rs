//! Uncertainty for nominal properties: the PMFs of a classifier, their dispersion, their scores,
//! and whether they can be believed (Bilson et al.).

mod assessment;
mod belief;
mod dispersion;
mod prediction;
mod scores;
mod totals;
mod verdict;

pub use assessment::{Assessment, Predictions, Settings};
pub use belief::Reliability;
pub use dispersion::{Pmf, Statistic};
pub use prediction::{Perturbation, predict};
pub use scores::{Confusion, Scores};
pub use verdict::Verdict;

#[cfg(test)]
mod tests;
