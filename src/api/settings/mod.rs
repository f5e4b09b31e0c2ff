//! The parts of a study that is built in code, and the choices that settings take.

mod calibration;
pub(crate) mod names;
mod scoring;
mod size;

pub use crate::audit::Weighting;
pub use crate::files::table::Decimal;
pub use crate::nominal::Statistic;
pub use size::Size;
