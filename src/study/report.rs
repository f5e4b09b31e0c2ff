//! `[report]`: who reports on what. It changes no result.

use super::Study;
use super::root::REPORT;
use crate::Result;
use crate::error::{bail, listed};
use crate::setting::{Section, Text, keys};
use serde::Serialize;
use std::path::Path;
use std::str::FromStr;

/// Declares each particular once: its key, its field and its method.
macro_rules! particulars {
    ($($(#[doc = $help:literal])+ $key:ident $field:ident = $name:literal;)+) => {
        keys! {
            pub KEYS:
            $($(#[doc = $help])+ $key: String = $name, Text;)+
        }

        /// What identifies a report, and who answers for it: a study's `[report]`.
        ///
        /// ```
        /// use mlgum::settings::Particulars;
        ///
        /// let particulars = Particulars::default().number("2026-041").author("A. Author");
        /// let options = mlgum::Options::default().report(particulars);
        /// ```
        #[derive(Debug, Clone, Default, PartialEq, Serialize)]
        #[must_use]
        pub struct Particulars {$(
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) $field: Option<String>,
        )+}

        impl Particulars {
            $(
                $(#[doc = $help])+
                pub fn $field(mut self, text: &str) -> Self {
                    self.$field = Some(text.into());
                    self
                }
            )+

            /// These, and those of `others` that are not stated here.
            pub fn or(self, others: Self) -> Self {
                Self { $($field: self.$field.or(others.$field),)+ }
            }

            fn of_section(section: &Section) -> Result<Self> {
                Ok(Self { $($field: section.read(&$key)?,)+ })
            }

            fn of_key(key: &str, text: &str) -> Option<Self> {
                match key {
                    $($name => Some(Self::default().$field(text)),)+
                    _ => None,
                }
            }
        }
    };
}

particulars! {
    /// The laboratory that issues the report, with its address
    LABORATORY laboratory = "laboratory";
    /// The instrument, model or map that the report is on
    ITEM item = "item";
    /// The report's number, which is printed on every page
    NUMBER number = "number";
    /// The date of issue
    DATE date = "date";
    /// Who did the work
    AUTHOR author = "author";
    /// Who approves the report
    APPROVER approver = "approver";
    /// How the reference values are traceable
    TRACEABILITY traceability = "traceability";
    /// How the measurand is defined (JCGM 100, 7.2.3)
    MEASURAND measurand = "measurand";
}

impl Particulars {
    /// Those under `[report]` in a study, or in a file that has only that section.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let study = Study::open(path)?;
        let stated = study.particulars()?;
        if stated.is_empty() {
            bail!(Setting: "{} states nothing under [report]; add that section", study.name);
        }
        Ok(stated)
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Reads `KEY=TEXT`, such as `author=A. Author`, or opens the `.toml` file of that name.
impl FromStr for Particulars {
    type Err = crate::Error;

    fn from_str(stated: &str) -> Result<Self> {
        let pair = stated.split_once('=');
        match pair.and_then(|(key, text)| Self::of_key(key.trim(), text.trim())) {
            Some(one) => Ok(one),
            None if stated.ends_with(".toml") => Self::open(stated),
            None => bail!(
                Setting: "give a .toml file that has [report], or KEY=TEXT with one of the keys {}",
                listed(KEYS.iter().map(|key| key.name()))
            ),
        }
    }
}

impl Study {
    pub(crate) fn particulars(&self) -> Result<Particulars> {
        Particulars::of_section(&self.root()?.open(&REPORT)?)
    }
}
