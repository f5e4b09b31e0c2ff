//! The settings of `verify`. Each method is named like the command's flag.

use super::Size;
use crate::api::allowed::check_size;
use crate::study::data::RowSizes;
use crate::{Result, Verifying};

impl Verifying {
    /// The column of reference values; by default the one named like the model's measurand.
    pub fn reference(mut self, column: &str) -> Self {
        self.reference = Some(column.into());
        self
    }

    /// The standard uncertainty of every reference value.
    pub fn u_reference(mut self, size: impl Into<Size>) -> Self {
        self.u_reference = Some(RowSizes::Constant(size.into().evaluated()));
        self
    }

    /// The column with each reference value's own standard uncertainty.
    pub fn u_reference_column(mut self, column: &str) -> Self {
        self.u_reference = Some(RowSizes::Column(column.into()));
        self
    }

    /// Also renews the model's offset, scale and age. [`Report::model`](crate::Report::model) then
    /// gives the renewed one.
    pub fn update(mut self) -> Self {
        self.update = true;
        self
    }

    /// Refuses a setting that is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        match self.u_reference {
            Some(RowSizes::Constant(size)) => check_size("u_reference", Some(size)),
            _ => Ok(()),
        }
    }
}
