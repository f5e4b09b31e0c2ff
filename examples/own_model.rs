//! Audits a model that is written in Rust, and then measures with it.
//!
//! The model is a rule of thumb for a power plant's output. Run: `cargo run --example own_model`.

use mlgum::ndarray::{Array2, ArrayView2, Axis};
use mlgum::settings::{CalibrationRows, Input, Uncertainty};
use mlgum::{Columns, Model, Options, Result, Study, Table, concise};

/// The output in MW, from the ambient temperature in °C and the exhaust vacuum in cmHg.
struct RuleOfThumb {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl Model for RuleOfThumb {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let temperature = rows.column(0);
        let vacuum = rows.column(1);
        let power = 505.0 - 1.7 * &temperature - 0.32 * &vacuum;
        Ok(power.insert_axis(Axis(1)))
    }
}

fn main() -> Result<()> {
    let model = RuleOfThumb {
        inputs: vec!["AT".into(), "V".into()],
        outputs: vec!["PE".into()],
    };
    let thermometer = Uncertainty::half_width(0.5);
    let study = Study::builder()
        .measurand("PE")
        .unit("MW")
        .calibration(CalibrationRows::data(Table::file("builtin:ccpp")))
        .input("AT", Input::new(27.17).unit("°C").uncertainty(thermometer))
        .input("V", Input::new(61.02).unit("cmHg").u(0.04))
        .build()?
        .with_model(model);
    let options = Options::default();
    let report = mlgum::audit(&study, &options)?;

    let audit = report.audit()?;
    for measurement in &audit.measurements {
        let result = concise(measurement.estimate, measurement.u_combined);
        println!("{} = {result} {}", audit.measurand, audit.unit);
    }
    for check in audit.verdict.failures() {
        println!("The check `{}` fails. {}", check.kind, check.finding);
    }

    let readings = Columns::new()
        .with("AT", [10.0, 20.0, 60.0])
        .with("V", [41.0, 52.0, 52.0]);
    let (measured, _) = mlgum::measure_columns(&report.model()?, &readings.try_into()?, &options)?;
    let estimates = measured.numbers("estimate")?;
    let uncertainties = measured.numbers("u_combined")?;
    for (row, note) in measured.texts("note")?.into_iter().enumerate() {
        let result = concise(estimates[row], uncertainties[row]);
        println!("{result} MW  {}", note.unwrap_or_default());
    }
    Ok(())
}
