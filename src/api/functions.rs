//! The jobs that the library offers: a study goes in, a report comes out.

use super::destination::OpenDestination;
use crate::{
    CalibratedModel, Calibration, Columns, Destination, Options, Report, Result, Scoring, Study,
    Table, TableAudit, Verifying,
};
use std::path::{Path, PathBuf};

/// Trains or loads a study's regressor, calibrates it, measures with it, and gives the verdict.
///
/// ```
/// use mlgum::settings::{CalibrationRows, Input, Learner, ModelSource, Training};
/// use mlgum::{Options, Study, Table};
///
/// let study = Study::builder()
///     .model(ModelSource::train(Learner::Linear))
///     .measurand("PE")
///     .training(Training::data(Table::file("builtin:ccpp")))
///     .calibration(CalibrationRows::fraction(0.3).level_width(1.0))
///     .input("AT", Input::new(20.0).u(0.3))
///     .build()?;
/// let audit = mlgum::audit(&study, &Options::default())?.audit()?;
/// assert!(!audit.verdict.passed);
/// assert!(audit.measurements[0].u_model > 4.0);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn audit(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_audit(context))?;
    Ok(Report::of_audit(found).keeping(study.model.clone()))
}

/// Audits a table with no study: it chooses the columns and a model, and then does as [`audit`]
/// does. The report holds the study that it wrote.
///
/// ```
/// use mlgum::{Options, Table, TableAudit};
///
/// let x: Vec<_> = (0..90).map(|row| f64::from(row * 37 % 90)).collect();
/// let y: Vec<_> = x.iter().map(|x| 2.0 * x + 0.01 * (x * x).sin()).collect();
/// let table = Table::from_columns(&[("x", &x), ("gain", &[2.0; 90]), ("y", &y)])?;
/// let report = mlgum::audit_table(&table, &TableAudit::new("y").u("x", 0.5), &Options::default())?;
/// assert_eq!(report.audit()?.over_rows.unwrap().share_negligible, 1.0);
/// assert_eq!(report.columns()[1].reason, "it is constant");
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn audit_table(table: &Table, settings: &TableAudit, options: &Options) -> Result<Report> {
    settings.check()?;
    let written = options.run_on_table(|context| settings.write(table, &context))?;
    // The study now says how its table is read.
    let mut options = options.clone();
    options.tables = Default::default();
    let study = &written.study;
    let found = options.run(Some(study), |context| study.run_audit(context))?;
    Ok(Report::of_audit(written.complete(found)))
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
/// assert_eq!(report.budget()?.output("y")?.gum.u, Some(5.0));
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn budget(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_budget(context))?;
    Ok(Report::of_budget(found))
}

/// Calibrates a model from a table of its predictions and their reference values.
///
/// ```
/// use mlgum::{Calibration, Columns, Options, Table};
///
/// let references = [1.0, 1.0, 2.0, 2.0, 3.0, 3.0].repeat(10);
/// let predictions = [1.9, 2.1, 3.9, 4.1, 5.9, 6.1].repeat(10);
/// let table = Table::try_from(Columns::new().with("r", references).with("p", predictions))?;
/// let settings = Calibration::new("r", "p").unit("kg").target(0.1);
/// let found = mlgum::calibrate(&table, &settings, &Options::default())?.audit()?;
/// assert!((found.line.slope - 2.0).abs() < 1e-12);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn calibrate(table: &Table, calibration: &Calibration, options: &Options) -> Result<Report> {
    calibration.check()?;
    let found = options.run_on_table(|context| calibration.run(table, context))?;
    Ok(Report::of_audit(found))
}

/// Gives every row of a table its corrected estimate and uncertainties. Memory does not grow with
/// a text or Parquet file's length.
///
/// ```
/// use mlgum::{Calibration, Destination, Options, Table};
///
/// let references = [1.0, 1.0, 2.0, 2.0, 3.0, 3.0].repeat(10);
/// let predictions = [1.9, 2.1, 3.9, 4.1, 5.9, 6.1].repeat(10);
/// let table = Table::from_columns(&[("r", &references), ("p", &predictions)])?;
/// let options = Options::default();
/// let model = mlgum::calibrate(&table, &Calibration::new("r", "p"), &options)?.model()?;
///
/// let readings = Table::from_columns(&[("p", &[5.0]), ("u_p", &[0.2])])?;
/// let found = mlgum::measure(&model, &readings, &Destination::None, &options)?.readings()?;
/// let first = found.first[0].quantity.as_ref().unwrap();
/// assert_eq!(mlgum::concise(first.estimate, first.u_physical), "2.50(10)");
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn measure(
    model: &CalibratedModel,
    table: &Table,
    destination: &Destination,
    options: &Options,
) -> Result<Report> {
    options.run_on_table(|mut context| {
        let source = table.open(&context.files, "the table")?;
        context.files.protect(model.name.as_ref());
        let mut output = OpenDestination::new(destination, model, context.files.inputs());
        context.warnings.extend(output.assumption());
        let pass = model.gather(
            source,
            options.draws,
            &mut |names, kinds| output.open(names, kinds),
            &mut context,
        )?;
        let found = pass.conclude(context)?;
        output.commit()?;
        Ok(Report::of_measurements(found))
    })
}

/// [`measure`] with every row's results in memory: `estimate`, `u_physical`, `u_model` and the
/// other columns that it adds to a table.
pub fn measure_columns(
    model: &CalibratedModel,
    table: &Table,
    options: &Options,
) -> Result<(Columns, Report)> {
    options.run_on_table(|mut context| {
        let (pass, added) = model.collect(table, options.draws, &mut context)?;
        let report = Report::of_measurements(pass.conclude(context)?);
        Ok((Columns(added), report))
    })
}

/// Tests a calibrated model against later references, and perhaps renews it from them.
///
/// ```
/// use mlgum::{Calibration, Options, Table, Verifying};
///
/// let references = [1.0, 1.0, 2.0, 2.0, 3.0, 3.0].repeat(10);
/// let predictions = [0.9, 1.1, 1.9, 2.1, 2.9, 3.1].repeat(10);
/// let table = Table::from_columns(&[("r", &references), ("p", &predictions)])?;
/// let options = Options::default();
/// let model = mlgum::calibrate(&table, &Calibration::new("r", "p"), &options)?.model()?;
///
/// let later = Table::from_columns(&[("r", &[1.0, 2.0, 2.5]), ("p", &[1.5, 2.4, 3.1])])?;
/// let report = mlgum::verify(&model, &later, &Verifying::default().update(), &options)?;
/// assert!(!report.passed());
/// assert!(mlgum::verify(&report.model()?, &later, &Verifying::default(), &options)?.passed());
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn verify(
    model: &CalibratedModel,
    table: &Table,
    verifying: &Verifying,
    options: &Options,
) -> Result<Report> {
    verifying.check()?;
    let found =
        options.run_on_table(|context| verifying.run(model, table, options.draws, context))?;
    Ok(Report::of_verification(found).keeping(Some(model.model.clone())))
}

/// Trains or loads a study's classifier, and evaluates its PMFs on each test set.
///
/// ```
/// use mlgum::settings::{Learner, ModelSource, TestSet, Training};
/// use mlgum::{Options, Study, Table};
///
/// let study = Study::builder()
///     .model(ModelSource::train(Learner::Qda).inputs(&["p5_*"]))
///     .measurand("label")
///     .training(Training::data(Table::file("builtin:landsat")).only("split", &["train"]))
///     .test(TestSet::default().only("split", &["test"]))
///     .build()?;
/// let found = mlgum::classify(&study, &Options::default())?.classification()?;
/// assert!(found.assessment.scores.unwrap().loss < 0.2);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn classify(study: &Study, options: &Options) -> Result<Report> {
    let found = options.run(Some(study), |context| study.run_classification(context))?;
    Ok(Report::of_classification(found).keeping(study.model.clone()))
}

/// Evaluates a table of PMFs that were made anywhere.
///
/// ```
/// use mlgum::{Columns, Options, Scoring, Table};
///
/// let columns = Columns::new()
///     .with("crop", [0.75, 0.6])
///     .with("forest", [0.25, 0.4])
///     .with("truth", ["crop", "forest"]);
/// let scoring = Scoring::default().label("truth");
/// let report = mlgum::score(&Table::try_from(columns)?, &scoring, &Options::default())?;
/// assert_eq!(report.classification()?.assessment.scores.unwrap().loss, 0.5);
/// assert_eq!(report.scored_rows()?.numbers("wvr")?[0], 0.5);
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn score(table: &Table, scoring: &Scoring, options: &Options) -> Result<Report> {
    scoring.check()?;
    let found = options.run_on_table(|context| scoring.run(table, context))?;
    Ok(Report::of_classification(found))
}

/// Draws the figures of the report in `folder` again, without running its job. The options'
/// [`figures`](Options::figures) are laid over the run's own settings. The files go into
/// `figures/` under `out`, which may be the same folder, and their paths are returned.
///
/// ```
/// use mlgum::settings::{FigureChanges, FigureFormat, Figures};
///
/// let study = "model.equations = ['y = 2*a']\ninputs.a = { value = 1, u = 3 }";
/// let folder = tempfile::tempdir().unwrap();
/// mlgum::budget(&mlgum::Study::parse(study, ".")?, &Default::default())?.save(&folder)?;
///
/// let label = FigureChanges::default().x_label("*U*_{out} / V");
/// let figures = Figures::default().width("88 mm").formats(&[FigureFormat::Pdf]);
/// let options = mlgum::Options::default().figures(figures.named("histogram", label));
/// let written = mlgum::draw(&folder, &folder, &options)?;
/// assert!(written.contains(&folder.path().join("figures/histogram.pdf")));
/// # Ok::<(), mlgum::Error>(())
/// ```
pub fn draw(
    folder: impl AsRef<Path>,
    out: impl AsRef<Path>,
    options: &Options,
) -> Result<Vec<PathBuf>> {
    let folder = folder.as_ref();
    let out = out.as_ref();
    options.on_threads(|| crate::report::draw_again(folder, out, &options.figures))
}
