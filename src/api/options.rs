//! The settings that every job takes.

use super::allowed::{DRAWS, THREADS};
use crate::error::error;
use crate::files::provenance::FileSet;
use crate::files::store::Files;
use crate::files::table::{self, Decimal, MissingCode};
use crate::progress::{Progress, Silent};
use crate::quantity::time::DateOrder;
use crate::quantity::unit::UnitPolicy;
use crate::quantity::{Sampling, Seed};
use crate::remedy::Wording;
use crate::settings::Figures;
use crate::study::figures::{FigureSettings, StatedFigures};
use crate::study::report::Particulars;
use crate::study::{Context, DEFAULT_SEED};
use crate::{ErrorKind, Result, Study};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::Arc;

/// Deeply nested equations and ONNX graphs need more than a thread's usual 2 MiB.
const STACK_BYTES: usize = 16 << 20;

/// How a job is run. Parallel work uses the current rayon pool; the result does not depend on it.
///
/// ```
/// let options = mlgum::Options::default().seed(7).threads(2).skip_bad_rows();
/// ```
#[derive(Debug, Clone)]
pub struct Options {
    pub(crate) seed: Option<u64>,
    pub(crate) tables: table::Options,
    pub(crate) figures: Vec<StatedFigures>,
    pub(crate) draws: Option<usize>,
    pub(crate) probe: Option<bool>,
    pub(crate) sampling: Option<Sampling>,
    /// The files that the report will replace, if that is known beforehand.
    pub(crate) replaced: FileSet,
    pub(crate) convert_units: Option<bool>,
    pub(crate) particulars: Particulars,
    threads: Option<usize>,
    progress: Arc<dyn Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: None,
            tables: table::Options::default(),
            figures: Vec::new(),
            draws: None,
            probe: None,
            sampling: None,
            replaced: FileSet::default(),
            convert_units: None,
            particulars: Particulars::default(),
            threads: None,
            progress: Arc::new(Silent),
        }
    }
}

impl Options {
    /// Uses this seed in place of the study's.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// The draws that [`measure`](crate::measure) makes for each row, from 100 to 10⁷. By default a
    /// regressor gets as many as give u_physical to 1 %, and a classifier 128.
    pub fn draws_per_row(mut self, draws: usize) -> Self {
        self.draws = Some(DRAWS.nearest(draws));
        self
    }

    /// Whether [`measure`](crate::measure) and [`verify`](crate::verify) probe each row, and draw
    /// only where the model is not linear. With `false` they draw for every row, which is the
    /// default with [`draws_per_row`](Self::draws_per_row) and for a model saved in format 1.
    pub fn probe(mut self, probes: bool) -> Self {
        self.probe = Some(probes);
        self
    }

    /// Spreads draws in this way, in place of the study's or the job's own.
    pub fn sampling(mut self, sampling: Sampling) -> Self {
        self.sampling = Some(sampling);
        self
    }

    /// Converts units and checks dimensions, or with `false` takes units as labels, in place of
    /// what the study or the saved model says.
    pub fn convert_units(mut self, converts: bool) -> Self {
        self.convert_units = Some(converts);
        self
    }

    /// States who reports on what. Each particular takes the place of the study's, and of one that
    /// was stated here before.
    pub fn report(mut self, particulars: Particulars) -> Self {
        self.particulars = particulars.or(self.particulars);
        self
    }

    /// Runs the job on a pool of its own with this many threads, up to 1024; 0 is one for each core.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count);
        self
    }

    /// Lays these settings over any `[figures]` of the study. Jobs without a study take them too.
    pub fn figures(mut self, figures: Figures) -> Self {
        self.figures.push(figures.stated());
        self
    }

    /// Reports long work to `progress`.
    pub fn progress(mut self, progress: impl Progress + 'static) -> Self {
        self.progress = Arc::new(progress);
        self
    }

    /// Leaves out and counts the rows of a table that cannot be read, instead of refusing it.
    pub fn skip_bad_rows(mut self) -> Self {
        self.tables.skip_bad_rows = true;
        self
    }

    /// The decimal mark of text tables, in place of the one that is detected.
    pub fn decimal(mut self, mark: Decimal) -> Self {
        self.tables.decimal = Some(mark);
        self
    }

    /// The ASCII character between the cells of text tables, such as `b';'`.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.tables.delimiter = Some(delimiter);
        self
    }

    /// The encoding of text tables, such as `windows-1250`.
    pub fn encoding(mut self, label: &str) -> Self {
        self.tables.encoding = Some(label.into());
        self
    }

    /// The sheet of a workbook; by default the first.
    pub fn sheet(mut self, name: &str) -> Self {
        self.tables.sheet = Some(name.into());
        self
    }

    /// The order of day and month in dates such as 10/03/2004, where the table does not show it.
    pub fn dates(mut self, order: DateOrder) -> Self {
        self.tables.dates = Some(order);
        self
    }

    /// The numbers or texts that mark a missing value, such as `[-200]`. A row with one where a
    /// number is needed is left out and counted.
    pub fn missing(mut self, codes: impl IntoIterator<Item = impl ToString>) -> Self {
        let named = codes
            .into_iter()
            .map(|code| MissingCode::named(&code.to_string()));
        self.tables.missing = Some(named.collect());
        self
    }

    /// Says that the table has no code for a missing value, so that −999 and its like are read as
    /// data. It is the same as an empty list of [`missing`](Self::missing) codes.
    pub fn no_missing_codes(mut self) -> Self {
        self.tables.missing = Some(Vec::new());
        self
    }

    /// Does `job` on the threads that were asked for.
    pub(crate) fn run<T: Send>(
        &self,
        study: Option<&Study>,
        job: impl FnOnce(Context) -> Result<T> + Send,
    ) -> Result<T> {
        let wording = study.map_or(Wording::Flags, |_| Wording::Study);
        self.on_threads(|| job(self.context(study)?).map_err(|e| e.worded(wording)))
    }

    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        match self.threads {
            Some(count) => pool(count)?.install(work),
            None => work(),
        }
    }

    /// As `run`, for a job without a study. Its settings are checked beforehand, so an error of no
    /// other kind lies in its table.
    pub(crate) fn run_on_table<T: Send>(
        &self,
        job: impl FnOnce(Context) -> Result<T> + Send,
    ) -> Result<T> {
        self.run(None, |context| {
            job(context).map_err(|e| e.of_kind(ErrorKind::Data))
        })
    }

    pub(crate) fn context(&self, study: Option<&Study>) -> Result<Context<'_>> {
        if let Some(delimiter) = self.tables.delimiter {
            table::Options::delimiter_named(&char::from(delimiter).to_string())
                .map_err(|e| e.of_kind(ErrorKind::Setting))?;
        }
        let own_figures = study.map(StatedFigures::of_study).transpose()?;
        let figures =
            FigureSettings::default().overlaid(own_figures.iter().chain(&self.figures))?;
        let files = study.map_or_else(|| Ok(Files::default()), Study::files)?;
        let own_seed = study.map_or(Ok(None), Study::seed)?;
        let converts = study.map_or(Ok(None), Study::converts_units)?;
        let particulars = study.map_or_else(|| Ok(Particulars::default()), Study::particulars)?;
        Ok(Context {
            files: files.refusing(self.replaced.clone()),
            seed: Seed(self.seed.or(own_seed).unwrap_or(DEFAULT_SEED)),
            sampling: self.sampling,
            probe: self.probe,
            tables: &self.tables,
            figures,
            progress: &*self.progress,
            warnings: Vec::new(),
            units: UnitPolicy::of(self.convert_units.or(converts)),
            unit_notes: Vec::new(),
            model_notes: Vec::new(),
            particulars: self.particulars.clone().or(particulars),
        })
    }
}

/// A pool of `count` threads, or of one for each core if that is 0.
pub(crate) fn pool(count: usize) -> Result<ThreadPool> {
    THREADS.check("threads", (count > 0).then_some(count))?;
    ThreadPoolBuilder::new()
        .num_threads(count)
        .stack_size(STACK_BYTES)
        .build()
        .map_err(|e| error!("cannot start the threads: {e}; lower --threads"))
}
