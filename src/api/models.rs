//! Calibrated models as bytes, for keeping them elsewhere than in a report's folder.

use crate::error::error;
use crate::{CalibratedModel, Model, Result};
use std::sync::Arc;

impl CalibratedModel {
    /// Reads the content of a `.mlgum` file. `name` stands for it in messages and results.
    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self> {
        Self::decode(bytes, name, None)
    }

    /// Joins a caller's own model to its calibration, from
    /// [`Report::model_bytes`](crate::Report::model_bytes).
    ///
    /// Only the number of inputs can be checked. A model that has changed since needs a new audit.
    pub fn from_bytes_with(bytes: &[u8], name: &str, model: impl Model + 'static) -> Result<Self> {
        let joined = Self::decode(bytes, name, Some(Arc::new(model)))?;
        if joined.record.is_self_contained() {
            let refusal = error!(
                Model: "the calibration is of the model that is saved with it; use `from_bytes`"
            );
            return Err(refusal.at(name));
        }
        Ok(joined)
    }
}
