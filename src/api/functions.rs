//! The jobs that the library offers: a study goes in, a report comes out.

use super::destination::OpenDestination;
use crate::files::store::Files;
use crate::files::table;
use crate::progress::{Progress, Silent};
use crate::quantity::{Sampling, Seed};
use crate::study::{Context, DEFAULT_SEED};
use crate::{CalibratedModel, Calibration, Destination, Report, Result, Scoring, Study, Table};

/// How a job is run. Parallel work uses the current rayon pool; the result does not depend on it.
pub struct Options {
    pub(crate) seed: Option<u64>,
    pub(crate) tables: table::Options,
    pub(crate) draws: Option<usize>,
    pub(crate) sampling: Option<Sampling>,
    progress: Box<dyn Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: None,
            tables: table::Options::default(),
            draws: None,
            sampling: None,
            progress: Box::new(Silent),
        }
    }
}

impl Options {
    /// Uses this seed in place of the study's.
    pub fn seed(self, seed: u64) -> Self {
        Self {
            seed: Some(seed),
            ..self
        }
    }

    /// The draws that [`measure`] makes for each row, from 100 to 10⁷. By default a regressor gets
    /// as many as give u_physical to 1 %, and a classifier 128.
    pub fn draws_per_row(self, draws: usize) -> Self {
        Self {
            draws: Some(draws.clamp(100, 10_000_000)),
            ..self
        }
    }

    /// Spreads draws in this way, in place of the study's or the job's own.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self {
            sampling: Some(sampling),
            ..self
        }
    }

    /// Reports long work to `progress`.
    pub fn progress(self, progress: impl Progress + 'static) -> Self {
        Self {
            progress: Box::new(progress),
            ..self
        }
    }

    pub(crate) fn context(&self, study: Option<&Study>) -> Result<Context<'_>> {
        let (files, seed) = match study {
            Some(study) => (study.files()?, study.seed()?),
            None => (Files::default(), None),
        };
        let seed = Seed(self.seed.or(seed).unwrap_or(DEFAULT_SEED));
        Ok(Context {
            files,
            seed,
            sampling: self.sampling,
            tables: &self.tables,
            progress: &*self.progress,
            warnings: Vec::new(),
        })
    }
}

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
    study
        .run_audit(options.context(Some(study))?)
        .map(Report::of_audit)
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
    study
        .run_budget(options.context(Some(study))?)
        .map(Report::of_budget)
}

/// Calibrates a model from a table of its predictions and their reference values.
pub fn calibrate(table: &Table, calibration: &Calibration, options: &Options) -> Result<Report> {
    calibration
        .run(table, options.context(None)?)
        .map(Report::of_audit)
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
    let (mut context, mut pending) = (
        options.context(None)?,
        OpenDestination::new(destination, model),
    );
    context.warnings.extend(pending.assumption());
    let table = table.open(&context.files, "the table")?;
    let outcome = model
        .gather(
            table,
            options.draws,
            &mut |names, kinds| pending.open(names, kinds),
            &mut context,
        )?
        .conclude(context)?;
    pending.commit().map(|()| Report::of_measurements(outcome))
}

/// Trains or loads a study's classifier, and evaluates its PMFs on each test set.
pub fn classify(study: &Study, options: &Options) -> Result<Report> {
    study
        .run_classification(options.context(Some(study))?)
        .map(Report::of_classification)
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
    scoring
        .run(table, options.context(None)?)
        .map(Report::of_classification)
}
