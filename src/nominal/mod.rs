//! Uncertainty for nominal properties: the PMFs of a classifier, their dispersion, their scores,
//! and whether they can be believed (Bilson et al.).

mod accumulator;
mod assessment;
mod belief;
mod dispersion;
mod perturbation;
mod predictions;
mod scores;
mod totals;
mod verdict;

pub use accumulator::Accumulator;
pub use assessment::{Assessment, Settings, Summary};
pub use belief::{Conformal, Reliability};
pub use dispersion::{Pmf, Statistic};
pub use perturbation::{Perturbation, predict};
pub use predictions::Predictions;
pub use scores::{Confusion, Interval, Scores};
pub use totals::Total;
pub use verdict::Verdict;

#[cfg(test)]
mod tests;
