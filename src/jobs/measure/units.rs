//! Takes readings into the units that the model was calibrated in.

use super::columns::Columns;
use crate::Result;
use crate::audit::Reading;
use crate::files::saved::CalibratedModel;
use crate::files::table::Reader;
use crate::quantity::unit::Conversion;
use crate::study::Context;
use crate::study::column_units::{Column, OnConflict};

/// For each input, the conversion of its value and that of its uncertainty.
#[derive(Debug, Default)]
pub struct ReadingUnits {
    values: Vec<Conversion>,
    uncertainties: Vec<Conversion>,
}

impl ReadingUnits {
    pub fn new(
        model: &CalibratedModel,
        reader: &Reader,
        columns: &Columns,
        on_conflict: OnConflict,
        context: &mut Context,
    ) -> Result<Self> {
        let units = model.record.all_units();
        let column = |index| Column { reader, index };
        let mut found = Self::default();
        for (place, name) in model.inputs().iter().enumerate() {
            if columns.values.is_category(place) {
                found.values.push(Conversion::NONE);
                found.uncertainties.push(Conversion::NONE);
                continue;
            }
            let own = column(columns.values.columns[place]);
            let values = context.input_column(own, name, &units, on_conflict)?;
            found.values.push(values.conversion);
            found
                .uncertainties
                .push(match columns.uncertainties[place] {
                    Some(index) => context.sizes_in(column(index), &values, OnConflict::Refuse)?,
                    None => Conversion::NONE,
                });
        }
        Ok(found)
    }

    pub fn apply(&self, mut reading: Reading) -> Reading {
        for (value, conversion) in reading.values.iter_mut().zip(&self.values) {
            *value = conversion.apply(*value);
        }
        for (u, conversion) in reading.uncertainties.iter_mut().zip(&self.uncertainties) {
            *u = u.map(|u| conversion.apply(u));
        }
        reading
    }
}
