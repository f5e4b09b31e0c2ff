//! Uncertainty for nominal properties: the PMFs of a classifier, their dispersion, their scores,
//! and whether they can be believed (Bilson et al.); and the totals of a map (Olofsson et al.).

mod accumulator;
mod accuracy;
mod assessment;
mod by_class;
mod conformal;
mod confusion;
mod dispersion;
mod figures;
mod labelled;
mod perturbation;
mod predictions;
mod recalibration;
mod rejection;
mod reliability;
mod reservoir;
mod scores;
mod strata;
mod survey;
mod temperature;
mod totals;
mod verdict;
mod warnings;

pub use accumulator::Accumulator;
pub use accuracy::{Accuracy, ClassAccuracy};
pub use assessment::{Assessment, Settings, Summary};
pub use by_class::ClassCalibration;
pub use conformal::{ClassSets, Conformal, SetKind};
pub use confusion::Confusion;
pub use dispersion::{Pmf, Statistic};
pub use perturbation::{Perturbation, predict};
pub use predictions::Predictions;
pub use recalibration::{Recalibrated, Recalibration};
pub use reliability::Reliability;
pub use scores::{Interval, Scores};
pub use strata::{Design, Stratification};
pub use survey::{Estimate, Population, Sample, SampleKind, StratumSize};
pub use totals::Total;
pub use verdict::Verdict;
pub use warnings::warnings;

#[cfg(test)]
mod tests;
