//! The inputs at which an audit sets u_physical beside u_model.

use crate::Result;
use crate::audit::MeasurementInputs;
use crate::learn::Dataset;
use crate::model::{Equations, Model};
use crate::quantity::Joint;
use crate::setting::Section;
use crate::study::context::Context;
use crate::study::measurements::measurement_inputs;
use crate::study::regressor::Setup;
use crate::study::root::CONVENTIONAL;
use crate::study::{categories, conventional, inputs, over_rows};

pub const NO_INPUTS: &str = "the study has no [inputs], so the GUM assumption itself is not tested; \
                             state a measurement there";

/// A study has measurements, or uncertainties for its calibration rows, or neither.
#[derive(Debug)]
pub struct StatedInputs {
    pub conventional: Option<Equations>,
    /// Over the whole window, if the model has one.
    pub measurements: Vec<MeasurementInputs>,
    /// The same for inputs whose values the calibration rows give.
    pub over_rows: Option<Joint>,
    /// The inputs of one row, as the saved model keeps them.
    pub typical: Option<Joint>,
}

impl StatedInputs {
    pub fn read(
        root: &Section,
        setup: &Setup,
        rows: &Dataset,
        context: &mut Context,
    ) -> Result<Self> {
        let declared = inputs::declared(root)?;
        let coded = categories::coded(root, rows)?;
        let root = &root.with_node(&coded);
        let conventional = conventional::read(root, &setup.measurand, &declared, context)?;
        let conventional_inputs = conventional.as_ref().map_or(&[][..], Model::inputs);
        for name in conventional_inputs {
            categories::require_quantity(root.require(&CONVENTIONAL, "")?, name, rows)?;
        }
        let lags = setup.windows.lags;
        let over_window = |joint: &Joint| {
            let readings = joint.over_window(&setup.inputs, lags);
            readings.map_err(|e| e.at(root.place()))
        };
        // A conventional model is compared at a measurement, whose inputs need their values.
        if conventional.is_none()
            && let Some(typical) = over_rows::read(root, &setup.inputs, rows, context)?
        {
            return Ok(Self {
                conventional,
                measurements: Vec::new(),
                over_rows: Some(over_window(&typical)?),
                typical: Some(typical),
            });
        }
        let needed = [&setup.inputs, conventional_inputs].concat();
        let unit = &setup.measurand.unit;
        let mut measurements = measurement_inputs(root, &needed, lags, unit, context)?;
        let typical = measurements.first().map(|first| first.inputs.clone());
        for stated in &mut measurements {
            stated.inputs = over_window(&stated.inputs)?;
        }
        if measurements.is_empty() {
            context.warnings.push(NO_INPUTS.into());
        }
        Ok(Self {
            conventional,
            measurements,
            over_rows: None,
            typical,
        })
    }
}
