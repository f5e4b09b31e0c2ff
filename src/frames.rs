//! Polars data frames in and out.

use crate::error::error;
use crate::table::{Cell, Kind, Memory, Row, Sink};
use crate::{CalibratedModel, Error, Options, Report, Result, Table};
use polars::prelude::{AnyValue, Column, DataFrame, PolarsError};

fn failure(cause: PolarsError) -> Error {
    error!("the data frame cannot be used: {cause}")
}

impl TryFrom<&DataFrame> for Table {
    type Error = Error;

    fn try_from(frame: &DataFrame) -> Result<Self> {
        let mut rows: Vec<_> = (0..frame.height()).map(|i| Row::of(i as u64 + 1, [])).collect();
        for column in frame.columns() {
            for (i, row) in rows.iter_mut().enumerate() {
                let value = column.get(i).map_err(failure)?;
                match (&value, value.get_str()) {
                    (AnyValue::Null, _) => row.push(Cell::Empty),
                    (AnyValue::Boolean(b), _) => row.push(Cell::Boolean(*b)),
                    (AnyValue::Float32(n), _) => row.push(Cell::from(*n)),
                    (_, Some(text)) => row.push(Cell::Text(text)),
                    _ if column.dtype().is_integer() => row.push(value.extract().map_or(Cell::Empty, Cell::Integer)),
                    _ if column.dtype().is_float() => row.push(value.extract::<f64>().into()),
                    _ => row.push(Cell::Text(&value.to_string())),
                }
            }
        }
        Ok(Self::in_memory(Memory {
            names: frame.columns().iter().map(|column| column.name().to_string()).collect(),
            rows,
        }))
    }
}

/// Keeps the cells of every row, but for the frame's own, of which there are this many.
struct Results<'a>(&'a mut Vec<Row>, usize);

impl Sink for Results<'_> {
    fn write(&mut self, cells: &mut dyn Iterator<Item = Cell<'_>>) -> Result<()> {
        self.0.push(Row::of(0, cells.skip(self.1)));
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// [`measure`](crate::measure) for a data frame: the frame with the results as further columns.
pub fn measure_frame(model: &CalibratedModel, frame: &DataFrame, options: &Options) -> Result<(DataFrame, Report)> {
    let (context, mut rows, mut names) = (options.context(None)?, Vec::new(), Vec::new());
    let table = Table::try_from(frame)?.open(&context.files, "the data frame")?;
    let mut sink = Some(Box::new(Results(&mut rows, frame.width())) as Box<dyn Sink>);
    let mut open = |all: &[String], _: &dyn Fn() -> Result<Vec<Kind>>| {
        names = all[frame.width()..].to_vec();
        Ok(sink.take())
    };
    let outcome = model.run(table, options.draws, &mut open, context)?;
    drop(sink);
    let column = |(i, (name, (_, kind))): (usize, (&String, (String, Kind)))| {
        let cells = rows.iter().map(|row| row.get(i));
        match kind {
            Kind::Boolean => {
                Column::new(name.into(), cells.map(|cell| cell == Cell::Boolean(true)).collect::<Vec<_>>())
            }
            Kind::Text => Column::new(
                name.into(),
                cells.map(|cell| (cell != Cell::Empty).then(|| cell.text().into_owned())).collect::<Vec<_>>(),
            ),
            _ => Column::new(
                name.into(),
                cells.map(|cell| if let Cell::Number(n) = cell { Some(n) } else { None }).collect::<Vec<_>>(),
            ),
        }
    };
    let columns: Vec<_> = names.iter().zip(model.result_columns()).enumerate().map(column).collect();
    Ok((frame.hstack(&columns).map_err(failure)?, Report::of_measurements(outcome)))
}

impl Report {
    /// One of the report's tables, by the name of its file without `.csv`: `levels`, `budget` and
    /// so on. Numbers keep every digit.
    pub fn frame(&self, name: &str) -> Result<DataFrame> {
        let table = self.table(name)?;
        let column = |(i, name): (usize, &String)| match table.numeric[i] {
            true => Column::new(name.into(), table.rows.iter().map(|row| row[i].exact).collect::<Vec<_>>()),
            false => Column::new(name.into(), table.rows.iter().map(|row| row[i].shown.as_str()).collect::<Vec<_>>()),
        };
        DataFrame::new(table.rows.len(), table.columns.iter().enumerate().map(column).collect()).map_err(failure)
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
        let report =
            calibrate(&Table::try_from(&predictions()).unwrap(), &Calibration::new("r", "p"), &options).unwrap();
        let levels = report.frame("levels").unwrap();
        assert!((levels.column("mean").unwrap().f64().unwrap().get(3).unwrap() - 7.0).abs() < 1e-12);

        let readings = df!("id" => ["a", "b"], "p" => [5.0f32, 50.0], "u_p" => [0.4, 0.4]).unwrap();
        let (measured, _) = measure_frame(&report.model().unwrap(), &readings, &options).unwrap();
        for (name, expected) in [("estimate", 2.0), ("u_physical", 0.2)] {
            assert!((measured.column(name).unwrap().f64().unwrap().get(0).unwrap() - expected).abs() < 1e-9);
        }
        assert_eq!(measured.column("outside_domain").unwrap().bool().unwrap().get(1), Some(true));
        assert_eq!(measured.column("id").unwrap(), readings.column("id").unwrap());
    }

    #[test]
    fn a_study_takes_a_frame_by_name_and_a_null_is_not_zero() {
        let study = || Study::parse("model.equations = ['r = p/2']\ncalibration.data = 'mine'", ".").unwrap();
        let report =
            audit(&study().with_table("mine", Table::try_from(&predictions()).unwrap()), &Options::default()).unwrap();
        assert!((report.json()["calibration"]["line"]["intercept"].as_f64().unwrap() - 0.5).abs() < 1e-12);
        let holed = df!("r" => [Some(1.0), None], "p" => [1.0, 2.0]).unwrap();
        let refusal =
            audit(&study().with_table("mine", Table::try_from(&holed).unwrap()), &Options::default()).err().unwrap();
        assert!(refusal.to_string().contains("mine, row 2, column `r`: the cell is empty"));
    }
}
