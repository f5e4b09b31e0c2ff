//! The jobs that the library offers: a study goes in, a report comes out.

use super::destination::OpenDestination;
use crate::{
    CalibratedModel, Calibration, Destination, Options, Report, Result, Scoring, Study, Table,
};

/// Trains or loads a study's regressor, calibrates it, measures with it, and gives the verdict.
///
/// ```
/// let study = mlgum::Study::parse(
///     r#"
///     model = { train = "linear", inputs = ["AT"] }
///     measurand = { name = "PE", unit = "MW" }
///     training = { data = "builtin:ccpp" }
///     calibration = { fraction = 0.3, level_width = 1.0 }
///     inputs.AT = { value = 20.0, u = 0.3 }
///     "#,
///     ".",
/// )?;
/// let report = mlgum::audit(&study, &mlgum::Options::default())?;
/// assert!(!report.passed());
/// assert!(report.json()["measurement"]["u_model"].as_f64() > Some(4.0));
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn audit(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_audit(context))?;
    Ok(Report::of_audit(found))
}

/// Evaluates a study's uncertainty budget, to first order and by Monte Carlo.
///
/// ```
/// let study = mlgum::Study::parse(
///     r#"
///     model.equations = ["y = a + b"]
///     inputs = { a = { value = 1, u = 3 }, b = { value = 2, expanded = 8, k = 2 } }
///     "#,
///     ".",
/// )?;
/// let report = mlgum::budget(&study, &mlgum::Options::default())?;
/// assert_eq!(report.json()["outputs"]["y"]["gum"]["u"], 5.0);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn budget(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_budget(context))?;
    Ok(Report::of_budget(found))
}

/// Calibrates a model from a table of its predictions and their reference values.
pub fn calibrate(table: &Table, calibration: &Calibration, options: &Options) -> Result<Report> {
    calibration.check()?;
    let found = options.run(None, |context| calibration.run(table, context))?;
    Ok(Report::of_audit(found))
}

/// Gives every row of a table its corrected estimate and uncertainties. Memory does not grow with
/// a text or Parquet file's length.
///
/// ```
/// use mlgum::{Calibration, Destination, Options, Table};
///
/// let references: Vec<f64> = (0..60).map(|i| f64::from(i / 10)).collect();
/// let predictions: Vec<f64> = (0..60).map(|i| 2.0 * f64::from(i / 10) + 0.1 * f64::from(i % 2) - 0.05).collect();
/// let table = Table::from_columns(&[("r", &references), ("p", &predictions)])?;
/// let options = Options::default();
/// let model = mlgum::calibrate(&table, &Calibration::new("r", "p"), &options)?.model()?;
///
/// let readings = Table::from_columns(&[("p", &[6.0]), ("u_p", &[0.2])])?;
/// let result = mlgum::measure(&model, &readings, &Destination::None, &options)?.json();
/// let figure = |name| result["measurements"][0][name].as_f64().unwrap();
/// assert_eq!(mlgum::concise(figure("estimate"), figure("u_physical")), "3.00(10)");
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn measure(
    model: &CalibratedModel,
    table: &Table,
    destination: &Destination,
    options: &Options,
) -> Result<Report> {
    options.run(None, |mut context| {
        let mut output = OpenDestination::new(destination, model);
        context.warnings.extend(output.assumption());
        let pass = model.gather(
            table.open(&context.files, "the table")?,
            options.draws,
            &mut |names, kinds| output.open(names, kinds),
            &mut context,
        )?;
        let found = pass.conclude(context)?;
        output.commit()?;
        Ok(Report::of_measurements(found))
    })
}

/// Trains or loads a study's classifier, and evaluates its PMFs on each test set.
pub fn classify(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_classification(context))?;
    Ok(Report::of_classification(found))
}

/// Evaluates a table of PMFs that were made anywhere.
///
/// ```
/// let table = mlgum::Table::from_columns(&[("crop", &[0.75]), ("forest", &[0.25])])?;
/// let report = mlgum::score(&table, &Default::default(), &Default::default())?;
/// assert_eq!(report.json()["statistics"]["wvr"]["mean"], 0.5);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn score(table: &Table, scoring: &Scoring, options: &Options) -> Result<Report> {
    scoring.check()?;
    let found = options.run(None, |context| scoring.run(table, context))?;
    Ok(Report::of_classification(found))
}
