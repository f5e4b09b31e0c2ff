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

/// Declares `CheckKind`, so that a check's name, clause, doubt and failure stand together.
macro_rules! check_kinds {
    ($($(#[$doc:meta])* $kind:ident($name:literal, $clause:literal, $doubt:expr, $failure:literal),)*) => {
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

            /// What its failure means, as a clause of a sentence.
            pub(crate) fn failure(self) -> &'static str {
                match self {
                    $(Self::$kind => $failure,)*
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
    Slope("slope", "JCGM 100, H.3", Doubt::Model,
        "the model does not follow the measurand"),
    /// The rows do not repeat the training rows.
    Independence("independence", "Angrisani et al., III-A and III-B", Doubt::Model,
        "the rows repeat training rows"),
    /// The measurement is like the calibration rows.
    Domain("domain", "VIM 4.7", Doubt::Measurement,
        "the measurement is outside the calibrated domain"),
    /// The inputs are distributed as they were in training.
    Shift("shift", "Angrisani et al., II-A and III-B", Doubt::Model,
        "the inputs have shifted since training"),
    /// One row's error does not depend on that of the row before.
    Stability("stability", "VIM 4.19; JCGM 100, 4.2.7", Doubt::Model,
        "neighbouring rows share their errors"),
    /// Several groups show how much a new one may differ.
    Groups("groups", "JCGM 100, H.5", Doubt::Model,
        "one group cannot show how another differs"),
    /// The errors are as large as the stated noise alone would make them.
    Noise("noise", "JCGM 100, 4.3.10", Doubt::Model,
        "the stated noise exceeds the errors"),
    /// The intervals hold as many references as they claim to.
    Coverage("coverage", "JCGM 100, 6.2.2", Doubt::Model,
        "the intervals hold too few references"),
    /// They do so also in the tenth of an input where they hold the fewest.
    LocalCoverage("local_coverage", "JCGM 100, 6.2.2", Doubt::Model,
        "the intervals hold too few references in part of the range"),
    /// The result agrees with a conventional model or a reference value.
    Compatible("compatible", "VIM 2.47", Doubt::Model,
        "the result disagrees with another for the same measurand"),
    /// No level is biased beyond the limit after correction.
    Bias("bias", "VIM 2.18; JCGM 100, 3.2.4", Doubt::Model,
        "the bias exceeds its limit"),
    /// u_model is small beside u_physical.
    Negligible("negligible", "JCGM 100, 3.4.1", Doubt::Nothing,
        "the model's uncertainty is not negligible"),
    /// The uncertainty meets its target.
    Target("target", "VIM 2.34", Doubt::Nothing,
        "the uncertainty misses its target"),
    /// A classifier predicts better than the class shares do.
    Informative("informative", "Bilson et al., 4.1.4", Doubt::Model,
        "the class shares alone predict as well"),
    /// A classifier is right as often as its probabilities say.
    Calibrated("calibrated", "Bilson et al., 3.2.1", Doubt::Model,
        "the probabilities are not calibrated"),
    /// So is the probability of each class on its own.
    ClassEce("class_ece", "Bilson et al., 3.2.1", Doubt::Model,
        "a class's probability is not calibrated"),
    /// Each class occurs as often as its probabilities expect.
    ClassTotals("class_totals", "Bilson et al., 3.2.1", Doubt::Model,
        "a class's total is not as expected"),
    /// The labelled rows are enough to judge every class.
    EnoughRows("enough_rows", "Bilson et al., 4.1.4", Doubt::Model,
        "the labelled rows are too few"),
    /// No true class has the probability 0.
    Possible("possible", "Bilson et al., equation 4.5", Doubt::Model,
        "a true class has the probability 0"),
    /// A classifier's loss is within the limit.
    Loss("loss", "Bilson et al., 4.1.4", Doubt::Nothing,
        "the loss exceeds its limit"),
}

impl CheckKind {
    pub(crate) fn puts_u_model_in_doubt(self) -> bool {
        self.doubt() != Doubt::Nothing
    }

    /// Its name in words.
    pub(crate) fn title(self) -> String {
        self.as_str().replace("_ece", " ECE").replace('_', " ")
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
