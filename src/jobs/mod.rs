//! One module for each command: it reads, runs the steps, and returns a result.

mod audit;
pub mod budget;
mod calibrate;
mod classification;
mod init;
mod instances;
mod measure;
pub mod reproduce;
mod result;
mod setup;
pub mod unc;
mod verify;

pub use audit::{Audit, STUDY_FILE, Stage, TableAudit};
pub use budget::Budget;
pub use calibrate::Calibration;
pub use classification::{Accumulators, Classification, Evaluation, Part, UncertaintySource};
pub use init::{ColumnRole, Role, StudyOutline};
pub use measure::{Answer, Counts, MeasuredRow, Measurements};
pub use result::JobResult;
pub use unc::{FileDescription, Point, PropagationSummary};
pub use verify::{ControlPoint, Verified, Verifying};
