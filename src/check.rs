//! The checks of which verdicts are made.

use crate::quantity::json;
use serde::Serialize;

/// What a check's failure puts in doubt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// The uncertainty is right, although it is larger than was wanted.
    Nothing,
    /// u_model of one measurement. The saved model still serves for others.
    Measurement,
    /// Every uncertainty that the model gives.
    Model,
}

/// Declares `CheckKind`, so that a check's name, clause and doubt stand on one line.
macro_rules! check_kinds {
    ($($(#[$doc:meta])* $kind:ident($name:literal, $clause:literal, $doubt:expr),)*) => {
        /// Which check it is. Advice is given in this order, the gravest failure first.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
        #[non_exhaustive]
        pub enum CheckKind {
            $($(#[$doc])* #[serde(rename = $name)] $kind,)*
        }

        impl CheckKind {
            /// The name in results, reports and saved models.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }

            /// The check with this name; none for a check that a later release added.
            pub(crate) fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$kind),)*
                    _ => None,
                }
            }

            fn clause(self) -> &'static str {
                match self {
                    $(Self::$kind => $clause,)*
                }
            }

            pub(crate) fn doubt(self) -> Doubt {
                match self {
                    $(Self::$kind => $doubt,)*
                }
            }
        }
    };
}

check_kinds! {
    /// The predictions follow the measurand.
    Slope("slope", "JCGM 100, H.3", Doubt::Model),
    /// The rows do not repeat the training rows.
    Independence("independence", "Angrisani et al., III-A and III-B", Doubt::Model),
    /// The measurement is like the calibration rows.
    Domain("domain", "VIM 4.7", Doubt::Measurement),
    /// The inputs are distributed as they were in training.
    Shift("shift", "Angrisani et al., II-A and III-B", Doubt::Model),
    /// One row's error does not depend on that of the row before.
    Stability("stability", "VIM 4.19; JCGM 100, 4.2.7", Doubt::Model),
    /// Several groups show how much a new one may differ.
    Groups("groups", "JCGM 100, H.5", Doubt::Model),
    /// The errors are as large as the stated noise alone would make them.
    Noise("noise", "JCGM 100, 4.3.10", Doubt::Model),
    /// The intervals hold as many references as they claim to.
    Coverage("coverage", "JCGM 100, 6.2.2", Doubt::Model),
    /// They do so also in the tenth of an input where they hold the fewest.
    LocalCoverage("local_coverage", "JCGM 100, 6.2.2", Doubt::Model),
    /// The result agrees with a conventional model or a reference value.
    Compatible("compatible", "VIM 2.47", Doubt::Model),
    /// No level is biased beyond the limit after correction.
    Bias("bias", "VIM 2.18; JCGM 100, 3.2.4", Doubt::Model),
    /// u_model is small beside u_physical.
    Negligible("negligible", "JCGM 100, 3.4.1", Doubt::Nothing),
    /// The uncertainty meets its target.
    Target("target", "VIM 2.34", Doubt::Nothing),
    /// A classifier predicts better than the class shares do.
    Informative("informative", "Bilson et al., 4.1.4", Doubt::Model),
    /// A classifier is right as often as its probabilities say.
    Calibrated("calibrated", "Bilson et al., 3.2.1", Doubt::Model),
    /// So is the probability of each class on its own.
    ClassEce("class_ece", "Bilson et al., 3.2.1", Doubt::Model),
    /// Each class occurs as often as its probabilities expect.
    ClassTotals("class_totals", "Bilson et al., 3.2.1", Doubt::Model),
    /// The labelled rows are enough to judge every class.
    EnoughRows("enough_rows", "Bilson et al., 4.1.4", Doubt::Model),
    /// No true class has the probability 0.
    Possible("possible", "Bilson et al., equation 4.5", Doubt::Model),
    /// A classifier's loss is within the limit.
    Loss("loss", "Bilson et al., 4.1.4", Doubt::Nothing),
}

impl CheckKind {
    pub(crate) fn puts_u_model_in_doubt(self) -> bool {
        self.doubt() != Doubt::Nothing
    }

    pub(crate) fn yields_to_recalibration(self) -> bool {
        use CheckKind::{Calibrated, ClassEce, ClassTotals, Informative};
        matches!(self, Informative | Calibrated | ClassEce | ClassTotals)
    }

    /// The checks of the data serve regressors too, but each field has its own source.
    fn classifier_clause(self) -> &'static str {
        match self {
            Self::Shift | Self::Independence => "Bilson et al., 1.2.1",
            _ => self.clause(),
        }
    }
}

impl std::fmt::Display for CheckKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl From<CheckKind> for String {
    fn from(kind: CheckKind) -> Self {
        kind.as_str().into()
    }
}

/// The outcome of a check.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// What it asks for holds.
    Passed,
    /// It does not.
    Failed,
    /// The job lacks what the check needs.
    NotApplicable,
}

#[derive(Debug, Clone, Serialize)]
pub struct Check {
    pub name: CheckKind,
    /// The measurement that it judges; none for a check of the model as a whole.
    pub measurement: Option<String>,
    pub status: Status,
    #[serde(serialize_with = "json::optional")]
    pub figure: Option<f64>,
    pub threshold: Option<f64>,
    pub finding: String,
    /// What to do if it fails, or how to make it apply.
    pub remedy: String,
    pub clause: &'static str,
}

pub type CheckResult = Result<Finding, NotApplicable>;

/// What a check found, where it applies.
#[derive(Debug)]
pub struct Finding {
    pub holds: bool,
    pub figure: f64,
    pub threshold: f64,
    pub text: String,
    pub remedy: &'static str,
}

/// Why a check does not apply, and what would make it.
#[derive(Debug, Clone, Copy)]
pub struct NotApplicable {
    pub reason: &'static str,
    pub remedy: &'static str,
}

impl Check {
    pub fn of_regressor(kind: CheckKind, result: CheckResult) -> Self {
        Self::new(kind, kind.clause(), result)
    }

    pub fn of_classifier(kind: CheckKind, result: CheckResult) -> Self {
        Self::new(kind, kind.classifier_clause(), result)
    }

    fn new(name: CheckKind, clause: &'static str, result: CheckResult) -> Self {
        match result {
            Ok(finding) => Self {
                name,
                measurement: None,
                status: if finding.holds {
                    Status::Passed
                } else {
                    Status::Failed
                },
                figure: Some(finding.figure),
                threshold: Some(finding.threshold),
                finding: finding.text,
                remedy: finding.remedy.into(),
                clause,
            },
            Err(NotApplicable { reason, remedy }) => Self {
                name,
                measurement: None,
                status: Status::NotApplicable,
                figure: None,
                threshold: None,
                finding: reason.into(),
                remedy: remedy.into(),
                clause,
            },
        }
    }

    pub fn has_failed(&self) -> bool {
        self.status == Status::Failed
    }

    /// Whether it judges this measurement, or the model as a whole.
    pub fn bears_on(&self, measurement: &str) -> bool {
        self.measurement
            .as_ref()
            .is_none_or(|name| name == measurement)
    }
}
