//! Applies a saved model to the rows of a table, a few at a time.

mod added;
mod columns;
mod history;
mod results;
mod table;
mod units;

pub use columns::uncertainty;
pub use results::{Answer, MeasuredRow};
pub use table::{ReadRow, ReadingTable};

use super::JobResult;
use crate::Result;
use crate::audit::Drawing;
use crate::error::counted;
use crate::files::saved::{CalibratedModel, Measurand};
use crate::files::source::Table;
use crate::files::table::{Collector, Kind, Memory, Reader, Sink, SkippedRows, TableSource};
use crate::quantity::Sampling;
use crate::quantity::time::TimeScale;
use crate::quantity::window::Window;
use crate::study::column_units::OnConflict;
use crate::study::context::Context;
use rayon::prelude::*;
use results::{CLASSIFIER_DRAWS, Engine};
use serde::{Deserialize, Serialize};

/// The rows that a result holds itself; the table that is written has all.
const KEPT_ROWS: usize = 1000;
/// With many classes it holds fewer, so that it has no more probabilities than this.
const KEPT_PROBABILITIES: usize = 100_000;
const ROWS_FOR_A_THREAD: usize = 32;
/// The rows of the first batch that the model is asked about. Each can cost as much as measuring it.
const CAUTIONED_ROWS: usize = 16;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Measurements {
    pub measurand: Measurand,
    pub model: String,
    pub coverage_probability: f64,
    /// For each row; none where each gets as many as it needs.
    pub draws: Option<usize>,
    pub sampling: Sampling,
    /// Whether rows were to get draws only where probes showed the need.
    pub probe: bool,
    /// For each input, where its uncertainty came from.
    #[serde(serialize_with = "crate::quantity::json::named")]
    pub uncertainty_from: Vec<(String, String)>,
    #[serde(flatten)]
    pub counts: Counts,
    pub rows_left_out: usize,
    /// What a reading's age is counted in, if the model has drift.
    pub time_scale: Option<TimeScale>,
    /// The earlier rows that a model with `lags` sees.
    pub window: Option<Window>,
    /// Whether the rows are probabilities, whose likeness to the scored ones is not tested.
    #[serde(skip)]
    pub are_probabilities: bool,
    /// The first rows.
    pub measurements: Vec<MeasuredRow>,
}

/// Those of two parts of a table add.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub rows: usize,
    pub rows_outside_domain: usize,
    /// Those among them for which the model has no value.
    pub rows_undefined: usize,
    /// Those among them that lack the earlier rows which the model needs.
    pub rows_without_window: usize,
    /// Those among them that are older than the calibration supports.
    pub rows_too_old: usize,
    /// Those whose u_physical is not known to 1 %.
    pub rows_imprecise: usize,
    /// Those that the model was given with an input missing.
    pub rows_with_missing_inputs: usize,
    /// Those of a regressor whose u_physical came from probes alone, and from draws.
    pub rows_linear: usize,
    pub rows_drawn: usize,
}

/// A table that has been gone through.
#[derive(Debug)]
pub struct TablePass {
    pub found: Measurements,
    pub skipped: SkippedRows,
    is_written: bool,
    reader: Reader,
}

/// Opens the table that is written, given its columns' names and a way to learn their kinds.
pub type OpenSink<'a, 's> = &'a mut dyn FnMut(
    &[String],
    &dyn Fn() -> Result<Vec<Kind>>,
) -> Result<Option<Box<dyn Sink + 's>>>;

impl CalibratedModel {
    /// The same as `gather`, with the added columns kept in memory.
    pub(crate) fn collect(
        &self,
        table: &Table,
        draws: Option<usize>,
        context: &mut Context,
    ) -> Result<(TablePass, Memory)> {
        let mut results = Memory::default();
        let kinds = self.result_kinds();
        let mut target = Some(&mut results);
        let open: OpenSink = &mut |names, _| {
            let collector = |target| Box::new(Collector::new(target, names, &kinds)) as _;
            Ok(target.take().map(collector))
        };
        let pass = self.gather(
            table.open(&context.files, "the table")?,
            draws,
            open,
            context,
        )?;
        Ok((pass, results))
    }

    /// Notes the model among the files that were read, with what its audit found against it.
    pub(crate) fn announce(&self, context: &mut Context) -> Result<()> {
        context
            .files
            .record_checksum(&self.name, self.sha256.clone());
        context.warnings.extend(self.reservations()?);
        context.units = context.units.or(self.record.units.policy);
        Ok(())
    }

    /// `count` is for each row.
    pub(crate) fn drawing(&self, count: Option<usize>, context: &Context) -> Drawing<'_> {
        let by_default = self.record.probes && count.is_none();
        let probes = context.probe.unwrap_or(by_default) && self.record.curve.is_some();
        Drawing {
            probed_within: probes.then_some(&self.record.domain.ranges),
            count: count.or(self.record.curve.is_none().then_some(CLASSIFIER_DRAWS)),
            sampling: context.sampling.unwrap_or(Sampling::Sobol),
            seed: context.seed.child("draws"),
        }
    }

    /// `draws` is for each row.
    pub(crate) fn gather(
        &self,
        (source, name): (TableSource, String),
        draws: Option<usize>,
        open_sink: OpenSink,
        context: &mut Context,
    ) -> Result<TablePass> {
        self.announce(context)?;
        let inputs: Vec<_> = self.inputs().iter().map(String::as_str).collect();
        let open = || Reader::open(&source, &name, context.tables, &inputs);
        let mut table = ReadingTable::new(self, open()?, &[], OnConflict::Refuse, context)?;
        let joint = table.joint.clone();
        let drawing = self.drawing(draws, context);
        let engine = Engine::new(self, &joint, drawing)?;
        let added = self.result_names(table.reader.names(), &mut context.warnings);
        let mut sink = open_sink(&[table.reader.names(), &added].concat(), &|| {
            Ok([open()?.kinds()?, self.result_kinds()].concat())
        })?;

        let mut found = Measurements {
            measurand: self.record.measurand.clone(),
            model: self.record.description.clone(),
            coverage_probability: self.record.coverage_probability,
            draws: drawing.count,
            sampling: drawing.sampling,
            probe: drawing.probed_within.is_some(),
            uncertainty_from: table.uncertainty_from.clone(),
            time_scale: (self.record.drift().and(self.record.time.as_ref())).map(|time| time.scale),
            window: self.record.window.clone(),
            are_probabilities: self.record.takes_probabilities(),
            ..Measurements::default()
        };
        let task = context.progress.start("measuring", 0);
        while let batch @ [_, ..] = &table.next_rows()?[..] {
            if found.counts.rows == found.counts.rows_without_window {
                let readings = batch.iter().filter_map(|row| row.reading.as_ref());
                let tried = readings.step_by(batch.len().div_ceil(CAUTIONED_ROWS));
                let mut cautions = tried.map(|reading| engine.cautions(reading));
                context
                    .warnings
                    .extend(cautions.find(|said| !said.is_empty()).unwrap_or_default());
            }
            let results = batch
                .par_chunks(ROWS_FOR_A_THREAD)
                .map(|rows| engine.measure(rows))
                .collect::<Result<Vec<_>>>()
                .map_err(|e| e.at(&self.name))?;
            for (ReadRow { row, .. }, result) in batch.iter().zip(results.into_iter().flatten()) {
                if let Some(sink) = &mut sink {
                    let own: Vec<_> = (0..table.reader.names().len())
                        .map(|column| table.reader.carried(row, column, sink.kind(column)))
                        .collect();
                    sink.comes_from(row.line);
                    sink.write(&mut own.into_iter().chain(self.cells(&result)))?;
                }
                found.count(result);
            }
            task.advance(batch.len() as u64);
        }
        let is_written = sink.is_some();
        sink.map_or(Ok(()), Sink::finish)?;
        Ok(TablePass {
            found,
            skipped: table.reader.skipped.clone(),
            is_written,
            reader: table.reader,
        })
    }
}

impl TablePass {
    pub fn conclude(self, mut context: Context) -> Result<JobResult<Measurements>> {
        let Self {
            mut found,
            skipped,
            is_written,
            mut reader,
        } = self;
        found.rows_left_out = skipped.count;
        reader.skipped = skipped;
        let rows = found.counts.rows;
        reader.refuse_if_empty(rows)?;
        let kept = found.measurements.first().map_or(KEPT_ROWS, kept_rows);
        if !is_written && rows > kept {
            context.warnings.push(format!(
                "the result holds the first {kept} of {rows} rows; write all of them with --out"
            ));
        }
        context.warnings.extend(reader.warnings());
        let lacking = found.counts.rows_without_window;
        let window = found.window.as_ref();
        context
            .warnings
            .extend(window.and_then(|window| lack_of(window, lacking, rows)));
        context.warnings.extend(found.counts.warnings());
        let settings = serde_json::json!({ "draws": found.draws, "sampling": found.sampling, "probe": found.probe });
        Ok(context.finish(
            "measure",
            format!("Measurements from {}", reader.name()),
            settings,
            found,
        ))
    }
}

/// A warning, if some of the `rows` are `lacking` their window.
pub fn lack_of(window: &Window, lacking: usize, rows: usize) -> Option<String> {
    (lacking > 0).then(|| {
        format!(
            "no result for {lacking} of {}, for want of {}; a series must run forwards in time, \
             and starts anew after a gap",
            counted(rows, "row"),
            window.describe()
        )
    })
}

/// How many rows like this one a result holds.
fn kept_rows(row: &MeasuredRow) -> usize {
    match &row.answer {
        Answer::Class { pmf, .. } => KEPT_ROWS.min(KEPT_PROBABILITIES / pmf.len()),
        Answer::Quantity(_) => KEPT_ROWS,
    }
}

impl Measurements {
    fn count(&mut self, row: MeasuredRow) {
        let draws = match &row.answer {
            Answer::Quantity(found) => found.draws,
            Answer::Class { .. } => None,
        };
        self.counts.merge(Counts {
            rows_linear: (draws == Some(0)).into(),
            rows_drawn: draws.is_some_and(|draws| draws > 0).into(),
            rows: 1,
            rows_outside_domain: row.outside_domain.into(),
            rows_undefined: row.is_undefined.into(),
            rows_without_window: row.lacks_window.into(),
            rows_too_old: row.is_too_old.into(),
            rows_imprecise: row.is_imprecise.into(),
            rows_with_missing_inputs: row.lacks_inputs.into(),
        });
        self.measurements
            .extend((self.counts.rows <= kept_rows(&row)).then_some(row));
    }
}

impl Counts {
    pub fn merge(&mut self, other: Self) {
        self.rows += other.rows;
        self.rows_outside_domain += other.rows_outside_domain;
        self.rows_undefined += other.rows_undefined;
        self.rows_without_window += other.rows_without_window;
        self.rows_too_old += other.rows_too_old;
        self.rows_linear += other.rows_linear;
        self.rows_drawn += other.rows_drawn;
        self.rows_imprecise += other.rows_imprecise;
        self.rows_with_missing_inputs += other.rows_with_missing_inputs;
    }

    fn warnings(self) -> impl Iterator<Item = String> {
        let of_all = |count: usize| format!("{count} of {}", counted(self.rows, "row"));
        let undefined = if self.rows_undefined > 0 {
            format!(", and {} of them have no result", self.rows_undefined)
        } else {
            String::new()
        };
        let flagged = self.rows_outside_domain - self.rows_without_window;
        let outside = (flagged > 0).then(|| {
            format!(
                "{} flagged as outside the calibrated domain, where its uncertainty is not established{undefined}",
                of_all(flagged)
            )
        });
        let imprecise = (self.rows_imprecise > 0).then(|| {
            format!("the draws do not give u_physical to 1 % for {}; `se_u_physical` has each standard error, and --draws lowers it", of_all(self.rows_imprecise))
        });
        let too_old = (self.rows_too_old > 0).then(|| {
            format!(
                "drift was not watched for long enough to support {}; renew the model with \
                 `mlgum verify --update`, or calibrate again",
                of_all(self.rows_too_old)
            )
        });
        let lacking = (self.rows_with_missing_inputs > 0).then(|| {
            let rows = of_all(self.rows_with_missing_inputs);
            format!("an input is missing in {rows}, which the model takes as they are")
        });
        [outside, too_old, imprecise, lacking].into_iter().flatten()
    }
}
