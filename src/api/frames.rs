//! Polars data frames in and out.

use crate::error::error;
use crate::files::table::{self, Memory};
use crate::{CalibratedModel, Error, Options, Report, Result, Table};
use polars::prelude::{AnyValue, Column, DataFrame, DataType, PolarsError};

fn failure(cause: PolarsError) -> Error {
    error!("the data frame cannot be used: {cause}")
}

impl TryFrom<&DataFrame> for Table {
    type Error = Error;

    fn try_from(frame: &DataFrame) -> Result<Self> {
        let column = |column: &Column| {
            let values = (0..column.len()).map(|i| column.get(i).unwrap_or(AnyValue::Null));
            match (column.dtype(), column.has_nulls()) {
                (DataType::Float32, _) => table::Column::Singles(
                    values
                        .map(|value| value.extract().unwrap_or(f32::NAN))
                        .collect(),
                ),
                (DataType::Boolean, false) => table::Column::Booleans(
                    values
                        .map(|value| value == AnyValue::Boolean(true))
                        .collect(),
                ),
                (kind, false) if kind.is_signed_integer() => {
                    table::Column::Integers(values.filter_map(|value| value.extract()).collect())
                }
                (kind, _) if kind.is_float() => table::Column::Numbers(
                    values
                        .map(|value| value.extract().unwrap_or(f64::NAN))
                        .collect(),
                ),
                _ => {
                    let text = |value: AnyValue| {
                        if value.is_null() {
                            String::new()
                        } else {
                            value.str_value().into()
                        }
                    };
                    table::Column::from(values.map(text).collect::<Vec<_>>())
                }
            }
        };
        let names = frame
            .columns()
            .iter()
            .map(|column| column.name().to_string())
            .collect();
        Self::in_memory(Memory {
            names,
            columns: frame.columns().iter().map(column).collect(),
            lines: Vec::new(),
        })
    }
}

fn columns(table: Memory) -> Vec<Column> {
    let column = |(name, column): (String, table::Column)| match column {
        table::Column::Numbers(values) => Column::new(
            name.into(),
            values
                .into_iter()
                .map(|n| (!n.is_nan()).then_some(n))
                .collect::<Vec<_>>(),
        ),
        table::Column::Singles(values) => Column::new(name.into(), values),
        table::Column::Integers(values) => Column::new(name.into(), values),
        table::Column::Booleans(values) => Column::new(name.into(), values),
        table::Column::Texts { texts, places } => Column::new(
            name.into(),
            places
                .into_iter()
                .map(|place| texts.get(place as usize).cloned())
                .collect::<Vec<_>>(),
        ),
    };
    table
        .names
        .into_iter()
        .zip(table.columns)
        .map(column)
        .collect()
}

/// [`measure`](crate::measure) for a data frame: the frame with the results as further columns.
pub fn measure_frame(
    model: &CalibratedModel,
    frame: &DataFrame,
    options: &Options,
) -> Result<(DataFrame, Report)> {
    let mut context = options.context(None)?;
    let (gathered, results) =
        model.collect(&Table::try_from(frame)?, options.draws, &mut context)?;
    Ok((
        frame.hstack(&columns(results)).map_err(failure)?,
        Report::of_measurements(gathered.conclude(context)?),
    ))
}

impl Report {
    /// One of the report's tables, by the name of its file without `.csv`: `levels`, `budget` and
    /// so on. Numbers keep every digit.
    pub fn frame(&self, name: &str) -> Result<DataFrame> {
        let (names, tables): (Vec<_>, Vec<_>) = self.tables().into_iter().unzip();
        let found = names.iter().zip(tables).find(|(known, _)| *known == name);
        let (_, table) = found.ok_or_else(|| {
            error!(
                "there is no table `{name}`; {}",
                crate::error::suggestion(name, &names)
            )
        })?;
        DataFrame::new(
            table.columns.first().map_or(0, table::Column::len),
            columns(table),
        )
        .map_err(failure)
    }
}

#[cfg(test)]
mod tests {
    use crate::*;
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

    #[test]
    fn frames_go_in_and_come_out() {
        let options = Options::default();
        let report = calibrate(
            &Table::try_from(&predictions()).unwrap(),
            &Calibration::new("r", "p"),
            &options,
        )
        .unwrap();
        let levels = report.frame("levels").unwrap();
        assert!(
            (levels
                .column("mean")
                .unwrap()
                .f64()
                .unwrap()
                .get(3)
                .unwrap()
                - 7.0)
                .abs()
                < 1e-12
        );

        let readings = df!("id" => ["a", "b"], "p" => [5.0f32, 50.0], "u_p" => [0.4, 0.4]).unwrap();
        let (measured, _) = measure_frame(&report.model().unwrap(), &readings, &options).unwrap();
        for (name, expected) in [("estimate", 2.0), ("u_physical", 0.2)] {
            assert!(
                (measured
                    .column(name)
                    .unwrap()
                    .f64()
                    .unwrap()
                    .get(0)
                    .unwrap()
                    - expected)
                    .abs()
                    < 1e-9
            );
        }
        assert_eq!(
            measured
                .column("outside_domain")
                .unwrap()
                .bool()
                .unwrap()
                .get(1),
            Some(true)
        );
        assert_eq!(
            measured.column("id").unwrap(),
            readings.column("id").unwrap()
        );
    }

    #[test]
    fn a_study_takes_a_frame_by_name_and_a_null_is_not_zero() {
        let study = || {
            Study::parse(
                "model.equations = ['r = p/2']\ncalibration.data = 'mine'",
                ".",
            )
            .unwrap()
        };
        let report = audit(
            &study().with_table("mine", Table::try_from(&predictions()).unwrap()),
            &Options::default(),
        )
        .unwrap();
        assert!(
            (report.json()["calibration"]["line"]["intercept"]
                .as_f64()
                .unwrap()
                - 0.5)
                .abs()
                < 1e-12
        );
        let holed = df!("r" => [Some(1.0), None], "p" => [1.0, 2.0]).unwrap();
        let refusal = audit(
            &study().with_table("mine", Table::try_from(&holed).unwrap()),
            &Options::default(),
        )
        .err()
        .unwrap();
        assert!(
            refusal
                .to_string()
                .contains("mine, row 2, column `r`: the cell is empty")
        );
    }
}
