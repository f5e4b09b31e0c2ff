//! Polars data frames in and out.

use crate::error::error;
use crate::{CalibratedModel, Column, Columns, Error, Options, Report, Result, Table};
use polars::prelude::{AnyValue, Column as FrameColumn, DataFrame, DataType, PolarsError};

fn failure(cause: PolarsError) -> Error {
    error!(Data: "the data frame cannot be used: {cause}")
}

/// A null becomes a missing value, and never a zero.
fn from_frame(column: &FrameColumn) -> Column {
    let values = (0..column.len()).map(|row| column.get(row).unwrap_or(AnyValue::Null));
    let is_complete = !column.has_nulls();
    match column.dtype() {
        DataType::Float32 => {
            Column::Singles(values.map(|v| v.extract().unwrap_or(f32::NAN)).collect())
        }
        kind if kind.is_float() => {
            Column::Numbers(values.map(|v| v.extract().unwrap_or(f64::NAN)).collect())
        }
        DataType::Boolean if is_complete => {
            Column::Booleans(values.map(|v| v == AnyValue::Boolean(true)).collect())
        }
        kind if kind.is_signed_integer() && is_complete => {
            Column::Integers(values.filter_map(|v| v.extract()).collect())
        }
        _ => {
            let text = |value: AnyValue| match value {
                AnyValue::Null => String::new(),
                _ => value.str_value().into(),
            };
            Column::from(values.map(text).collect::<Vec<_>>())
        }
    }
}

fn to_frame((name, column): (String, Column)) -> FrameColumn {
    let name = name.into();
    match column {
        Column::Numbers(values) => {
            let present = |value: f64| (!value.is_nan()).then_some(value);
            FrameColumn::new(name, values.into_iter().map(present).collect::<Vec<_>>())
        }
        Column::Singles(values) => FrameColumn::new(name, values),
        Column::Integers(values) => FrameColumn::new(name, values),
        Column::Booleans(values) => FrameColumn::new(name, values),
        Column::Texts { texts, places } => {
            let text = |place: i64| texts.get(place as usize).cloned();
            FrameColumn::new(name, places.into_iter().map(text).collect::<Vec<_>>())
        }
    }
}

impl TryFrom<&DataFrame> for Table {
    type Error = Error;

    fn try_from(frame: &DataFrame) -> Result<Self> {
        let mut columns = Columns::new();
        for column in frame.columns() {
            columns = columns.with(column.name(), from_frame(column));
        }
        Self::try_from(columns)
    }
}

/// [`measure`](crate::measure) for a data frame: the frame with the results as further columns.
pub fn measure_frame(
    model: &CalibratedModel,
    frame: &DataFrame,
    options: &Options,
) -> Result<(DataFrame, Report)> {
    let (added, report) = crate::measure_columns(model, &Table::try_from(frame)?, options)?;
    let added: Vec<_> = added.into_columns().map(to_frame).collect();
    Ok((frame.hstack(&added).map_err(failure)?, report))
}

impl Report {
    /// One of the report's tables, by the name of its file without `.csv`: `levels`, `budget` and
    /// so on. Numbers keep every digit.
    pub fn frame(&self, name: &str) -> Result<DataFrame> {
        let columns: Vec<_> = self.table(name)?.into_columns().map(to_frame).collect();
        let height = columns.first().map_or(0, FrameColumn::len);
        DataFrame::new(height, columns).map_err(failure)
    }
}

#[cfg(test)]
mod tests {
    use super::{Options, Report, Result, Table, measure_frame};
    use crate::{Calibration, Study, audit, calibrate};
    use polars::prelude::*;

    /// Predictions of 2·reference + 1, with errors of ±0.2.
    fn predictions() -> DataFrame {
        let references: Vec<i32> = (0..120).map(|i| i / 20).collect();
        let predicted: Vec<_> = references
            .iter()
            .zip([0.2, -0.2].iter().cycle())
            .map(|(&r, error)| 2.0 * f64::from(r) + 1.0 + error)
            .collect();
        df!("r" => references, "p" => predicted).unwrap()
    }

    fn number(frame: &DataFrame, name: &str, row: usize) -> f64 {
        frame.column(name).unwrap().f64().unwrap().get(row).unwrap()
    }

    #[test]
    fn frames_go_in_and_come_out() {
        let options = Options::default();
        let table = Table::try_from(&predictions()).unwrap();
        let report = calibrate(&table, &Calibration::new("r", "p"), &options).unwrap();
        let levels = report.frame("levels").unwrap();
        assert!((number(&levels, "mean", 3) - 7.0).abs() < 1e-12);

        let readings = df!("id" => ["a", "b"], "p" => [5.0f32, 50.0], "u_p" => [0.4, 0.4]).unwrap();
        let (measured, _) = measure_frame(&report.model().unwrap(), &readings, &options).unwrap();
        assert!((number(&measured, "estimate", 0) - 2.0).abs() < 1e-9);
        assert!((number(&measured, "u_physical", 0) - 0.2).abs() < 1e-9);
        let flags = measured.column("outside_domain").unwrap();
        assert_eq!(flags.bool().unwrap().get(1), Some(true));
        assert_eq!(
            measured.column("id").unwrap(),
            readings.column("id").unwrap()
        );
    }

    fn audit_on(frame: &DataFrame) -> Result<Report> {
        let study = Study::parse(
            "model.equations = ['r = p/2']\ncalibration.data = 'mine'",
            ".",
        )?;
        audit(
            &study.with_table("mine", Table::try_from(frame)?),
            &Options::default(),
        )
    }

    #[test]
    fn a_study_takes_a_frame_by_name_and_a_null_is_not_zero() {
        let found = audit_on(&predictions()).unwrap().audit().unwrap();
        assert!((found.line.intercept - 0.5).abs() < 1e-12);
        let holed = df!("r" => [Some(1.0), None], "p" => [1.0, 2.0]).unwrap();
        let refusal = audit_on(&holed).unwrap_err().to_string();
        assert!(refusal.contains("mine, row 2, column `r`: the cell is empty"));
    }
}
