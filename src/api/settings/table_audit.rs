//! The settings of `audit_table`. Each method is named like the command's flag.

use super::Size;
use crate::TableAudit;
use crate::error::bail;

impl TableAudit {
    /// The column of reference values. Every other column that can be an input is one.
    pub fn new(measurand: &str) -> Self {
        Self {
            measurand: measurand.into(),
            ..Self::default()
        }
    }

    /// The input columns. `*` stands for any text, and a leading `!` leaves columns out.
    pub fn inputs(mut self, patterns: &[impl AsRef<str>]) -> Self {
        self.inputs = patterns.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// The standard uncertainty of an input, or of all that fit a pattern.
    pub fn u(mut self, input: &str, size: impl Into<Size>) -> Self {
        self.uncertainties
            .push((input.into(), size.into().written()));
        self
    }

    /// A column of devices, sites or subjects, whose rows stay together. By default it is an
    /// identifier that repeats, and `"none"` declines that.
    pub fn group(mut self, column: &str) -> Self {
        self.group = Some(column.into());
        self
    }

    /// The column of times, or those of date and time; by default the first with dates. `"row"`
    /// stands for the rows' order, and `"none"` says that it means nothing.
    pub fn time(mut self, columns: &[impl AsRef<str>]) -> Self {
        self.time = columns.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    pub(crate) fn check(&self) -> crate::Result<()> {
        for (place, (name, _)) in self.uncertainties.iter().enumerate() {
            if self.uncertainties[..place]
                .iter()
                .any(|(earlier, _)| earlier == name)
            {
                bail!(Setting: "the uncertainty of `{name}` is stated twice; keep one");
            }
        }
        Ok(())
    }
}
