//! The settings of `calibrate`. Each method is named like the command's flag.

use super::{Size, Weighting};
use crate::api::allowed::{COVERAGE, INSTANCES, POSITIVE, check_size};
use crate::study::ReferenceUncertainty;
use crate::{Calibration, Result};

impl Calibration {
    /// Groups continuous references into levels this wide.
    pub fn level_width(mut self, width: f64) -> Self {
        self.settings.level_width = Some(width);
        self
    }

    /// How the line is fitted; by default weighted.
    pub fn line(mut self, weighting: Weighting) -> Self {
        self.settings.weighting = weighting;
        self
    }

    /// The fewest instances with which a level takes part in the line; by default 5.
    pub fn min_instances(mut self, count: usize) -> Self {
        self.settings.min_instances = count;
        self
    }

    /// The standard uncertainty of every reference value.
    pub fn u_reference(mut self, size: impl Into<Size>) -> Self {
        self.u_reference = Some(ReferenceUncertainty::Constant(size.into().evaluated()));
        self
    }

    /// The column with each reference value's own standard uncertainty.
    pub fn u_reference_column(mut self, column: &str) -> Self {
        self.u_reference = Some(ReferenceUncertainty::Column(column.into()));
        self
    }

    /// A column whose groups stay whole when coverage is tested.
    pub fn group(mut self, column: &str) -> Self {
        self.group = Some(column.into());
        self
    }

    /// The target for u_model (VIM 2.34).
    pub fn target(mut self, size: impl Into<Size>) -> Self {
        self.criteria.target = Some(size.into().evaluated());
        self
    }

    /// The limit for the bias that is left after correction.
    pub fn bias(mut self, limit: impl Into<Size>) -> Self {
        self.criteria.bias = Some(limit.into().evaluated());
        self
    }

    /// The coverage probability, from 0.5 to 0.99999; by default 0.95.
    pub fn coverage(mut self, probability: f64) -> Self {
        self.coverage = probability;
        self
    }

    /// The unit of the references, for labels.
    pub fn unit(mut self, unit: &str) -> Self {
        self.unit = unit.into();
        self
    }

    /// Refuses a setting that is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        POSITIVE.check("level_width", self.settings.level_width)?;
        INSTANCES.check("min_instances", self.settings.min_instances)?;
        COVERAGE.check("coverage", self.coverage)?;
        if let Some(ReferenceUncertainty::Constant(size)) = self.u_reference {
            check_size("u_reference", Some(size))?;
        }
        check_size("target", self.criteria.target)?;
        check_size("bias", self.criteria.bias)
    }
}
