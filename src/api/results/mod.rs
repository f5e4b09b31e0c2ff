//! The results in a [`Report`] as Rust types.
//!
//! Each job's report gives one of them: [`Report::audit`], [`Report::budget`],
//! [`Report::readings`], [`Report::verification`],
//! [`Report::classification`], [`Report::inventory`] or
//! [`Report::propagated`]. Fields are mostly named like the keys of `result.json`, which also has
//! the details that only figures need. `u` is always a standard uncertainty.

/// Declares public results. Each field says where it comes from, so that a new one is one entry,
/// and the types inside the crate stay free to change.
macro_rules! results {
    ($(
        $(#[$about:meta])+
        pub struct $name:ident from $source:tt: $inner:ty {
            $($(#[$doc:meta])+ $field:ident: $type:ty = $value:expr,)+
        }
    )+) => {$(
        $(#[$about])+
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])+ pub $field: $type,)+
        }

        impl $name {
            pub(super) fn of($source: $inner) -> Self {
                Self { $($field: $value,)+ }
            }
        }
    )+};
}

mod audit;
mod budget;
mod classification;
mod common;
mod fields;
mod readings;
mod rows;
mod verification;

pub use crate::audit::Conclusion;
pub use crate::check::{CheckKind, Status};
pub use crate::jobs::Role;
pub use crate::nominal::SampleKind;
pub use crate::propagate::Method;
pub use audit::{
    Audit, Candidate, Comparison, Coverage, Driver, Errors, Group, InputShare, Level, Line,
    Measurement, Performance,
};
pub use budget::{
    Budget, BudgetPoint, Coefficient, Contribution, FirstOrder, FittedCurve, MonteCarlo, Output,
};
pub use classification::{
    Accuracy, Assessment, ClassAccuracy, ClassCalibration, ClassSets, ClassTotal, Classification,
    ConformalSets, Dispersion, Evaluation, Part, Recalibration, Sample, SampleEstimate, Scores,
    Stratum,
};
pub use common::{Check, Conformity, Interval, Rate, Verdict};
pub use fields::{Component, Dimension, Element, Inventory, Propagated, Spread, Variable};
pub use readings::{ClassReading, QuantityReading, Reading, Readings};
pub use rows::{Along, ColumnRole, OverRows, Quantiles, Slice};
pub use verification::{LaterReference, Renewal, Verification};

use crate::error::{bail, error, suggestion};
use crate::files::probabilities::PmfRows;
use crate::files::table::{Collector, Memory};
use crate::report::Findings;
use crate::{Columns, Error, Report, Result};

impl Report {
    /// The result of [`audit`](crate::audit) or [`calibrate`](crate::calibrate). For a study with
    /// stages it is the last one's, which gives the verdict.
    pub fn audit(&self) -> Result<Audit> {
        match &self.findings {
            Findings::Audit(result) => Ok(Audit::of(&result.findings.last)),
            _ => Err(self.is_not_of("`audit` or `calibrate`")),
        }
    }

    /// The result of each stage of an audit. A study without stages has one.
    pub fn stages(&self) -> Result<Vec<Audit>> {
        let Findings::Audit(result) = &self.findings else {
            return Err(self.is_not_of("`audit` or `calibrate`"));
        };
        Ok(result.findings.each_stage().iter().map(Audit::of).collect())
    }

    /// What [`audit_table`](crate::audit_table) used each column for. Other jobs give none.
    pub fn columns(&self) -> Vec<ColumnRole> {
        match &self.findings {
            Findings::Audit(result) => result.findings.columns.iter().map(ColumnRole::of).collect(),
            _ => Vec::new(),
        }
    }

    /// The text of the study that [`audit_table`](crate::audit_table) wrote.
    pub fn study(&self) -> Option<&str> {
        match &self.findings {
            Findings::Audit(result) => result.findings.study.as_deref(),
            _ => None,
        }
    }

    /// The result of [`budget`](crate::budget).
    pub fn budget(&self) -> Result<Budget> {
        match &self.findings {
            Findings::Budget(result) => Ok(Budget::of(&result.findings)),
            _ => Err(self.is_not_of("`budget`")),
        }
    }

    /// The result of [`measure`](crate::measure).
    pub fn readings(&self) -> Result<Readings> {
        match &self.findings {
            Findings::Measurements(result) => Ok(Readings::of(&result.findings)),
            _ => Err(self.is_not_of("`measure`")),
        }
    }

    /// The result of [`verify`](crate::verify).
    pub fn verification(&self) -> Result<Verification> {
        match &self.findings {
            Findings::Verification(result) => Ok(Verification::of(&result.findings)),
            _ => Err(self.is_not_of("`verify`")),
        }
    }

    /// The result of [`classify`](crate::classify) or [`score`](crate::score).
    pub fn classification(&self) -> Result<Classification> {
        match &self.findings {
            Findings::Classification(result) => Ok(Classification::of(&result.findings)),
            _ => Err(self.is_not_of("`classify` or `score`")),
        }
    }

    /// The result of [`unc::show`](crate::unc::show).
    pub fn inventory(&self) -> Result<Inventory> {
        match &self.findings {
            Findings::FileDescription(result) => Ok(Inventory::of(&result.findings)),
            _ => Err(self.is_not_of("`unc show`")),
        }
    }

    /// The result of [`unc::propagate`](crate::unc::propagate).
    pub fn propagated(&self) -> Result<Propagated> {
        match &self.findings {
            Findings::PropagationSummary(result) => Ok(Propagated::of(&result.findings)),
            _ => Err(self.is_not_of("`unc propagate`")),
        }
    }

    /// The columns that `score` or `classify` adds to each row: its PMF, statistics and conformal
    /// set. A table in a file is read again.
    pub fn scored_rows(&self) -> Result<Columns> {
        match (&self.findings, self.rows()) {
            (_, Some(rows)) => added_columns(rows),
            (Findings::Classification(_), None) => {
                bail!(Setting: "the table was scored in parts; `parts::score_rows` gives their rows")
            }
            _ => Err(self.is_not_of("`classify` or `score`")),
        }
    }

    /// The report's tables with every digit, each by the name of its file without `.csv`.
    pub fn all_tables(&self) -> Vec<(String, Columns)> {
        let tables = self.tables().into_iter();
        tables.map(|(name, table)| (name, Columns(table))).collect()
    }

    /// One of [`all_tables`](Self::all_tables), such as `levels` or `budget`.
    pub fn table(&self, name: &str) -> Result<Columns> {
        let (names, mut tables): (Vec<_>, Vec<_>) = self.all_tables().into_iter().unzip();
        match names.iter().position(|known| known == name) {
            Some(place) => Ok(tables.swap_remove(place)),
            None => bail!(Setting: "there is no table `{name}`; {}", suggestion(name, &names)),
        }
    }

    fn is_not_of(&self, wanted: &str) -> Error {
        error!(
            Setting: "this is the report of `{}`, and only {wanted} gives that result",
            self.command()
        )
    }
}

/// The results for each row, without the columns that are only carried along.
pub(super) fn added_columns(rows: &PmfRows) -> Result<Columns> {
    let (names, kinds) = rows.columns();
    let mut memory = Memory::default();
    rows.write(Box::new(Collector::new(&mut memory, &names, &kinds)))?;
    Ok(Columns(memory))
}
