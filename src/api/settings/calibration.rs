//! The settings of `calibrate`. Each method is named like the command's flag.

use super::{CorrectionMethod, ErrorModelKind, Size, Weighting};
use crate::api::allowed::{COVERAGE, INSTANCES, POSITIVE, check_size};
use crate::study::data::{RowSizes, StatedNoise};
use crate::{Calibration, Result};

impl Calibration {
    /// The columns on which the error may depend. `measure` then needs them.
    pub fn inputs(mut self, columns: &[impl AsRef<str>]) -> Self {
        self.inputs = columns.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// Those among the [`inputs`](Self::inputs) whose numbers stand for categories. A column of
    /// text needs no listing.
    pub fn categories(mut self, columns: &[impl AsRef<str>]) -> Self {
        self.categories = columns.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// The column with the model's own standard deviation.
    pub fn model_sd(mut self, column: &str) -> Self {
        self.model_sd = Some(column.into());
        self
    }

    /// How predictions are corrected; by default `Auto`, or `Line` after [`line`](Self::line).
    pub fn correction(mut self, method: CorrectionMethod) -> Self {
        self.correction = Some(method);
        self
    }

    /// What u_model may depend on.
    pub fn error_model(mut self, kind: ErrorModelKind) -> Self {
        self.settings.error_model = kind;
        self
    }

    /// The random error with which the column of references or of predictions was recorded.
    pub fn noise(self, of: &str, size: impl Into<Size>) -> Self {
        self.with_noise(of, RowSizes::Constant(size.into().evaluated()))
    }

    /// The same, with each row's own size in `column`.
    pub fn noise_column(self, of: &str, column: &str) -> Self {
        self.with_noise(of, RowSizes::Column(column.into()))
    }

    pub(crate) fn with_noise(mut self, of: &str, size: RowSizes) -> Self {
        let of = of.into();
        self.noise.push(StatedNoise { of, size });
        self
    }

    /// The column of times, or those of date and time. `"row"` stands for the order of the rows,
    /// and `"none"` declares that it means nothing.
    pub fn time(mut self, columns: &[impl AsRef<str>]) -> Self {
        self.time = columns.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// Groups continuous references into levels this wide; by default a width is chosen.
    pub fn level_width(mut self, width: f64) -> Self {
        self.settings.level_width = Some(width);
        self
    }

    /// How the line is fitted; by default weighted. It makes the line the correction.
    pub fn line(mut self, weighting: Weighting) -> Self {
        self.settings.weighting = weighting;
        self.is_line_stated = true;
        self
    }

    /// The fewest instances with which a level takes part in the line; by default 5.
    pub fn min_instances(mut self, count: usize) -> Self {
        self.settings.min_instances = count;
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

    /// A column of devices, sites or batches, whose rows share their errors.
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
        if let Some(RowSizes::Constant(size)) = self.u_reference {
            check_size("u_reference", Some(size))?;
        }
        for noise in &self.noise {
            if let RowSizes::Constant(size) = noise.size {
                check_size("noise", Some(size))?;
            }
        }
        check_size("target", self.criteria.target)?;
        check_size("bias", self.criteria.bias)
    }
}
