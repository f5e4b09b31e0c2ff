//! Tests a saved model against later references, and renews it from them.

use super::JobResult;
use super::measure::{ReadRow, ReadingTable, lack_of, uncertainty};
use crate::audit::{
    Curve, FEWEST_FOR_RENEWAL, LaterReference, LaterReferences, ReadingEvaluator, Verification,
};
use crate::check::Check;
use crate::error::{bail, counted, error, listed};
use crate::files::saved::{CalibratedModel, CalibrationRecord, Measurand, Renewal};
use crate::files::source::Table;
use crate::files::table::{Reader, Row, Screening};
use crate::quantity::time::TimeScale;
use crate::quantity::unit::Conversion;
use crate::study::column_units::{Column, OnConflict};
use crate::study::context::Context;
use crate::study::data::RowSizes;
use crate::{ErrorKind, Result};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

const ROWS_FOR_A_THREAD: usize = 32;

/// What [`verify`](crate::verify) tests a model against, and whether it renews it.
#[derive(Debug, Clone, Default)]
pub struct Verifying {
    pub(crate) reference: Option<String>,
    pub(crate) u_reference: Option<RowSizes>,
    pub(crate) update: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct Verified {
    pub measurand: Measurand,
    pub model: String,
    pub coverage_probability: f64,
    pub verdict: ServiceVerdict,
    pub rows: usize,
    pub rows_outside_domain: usize,
    /// Those that are bad, and those for which the model has no value.
    pub rows_left_out: usize,
    /// Those among them that lack the earlier rows which the model needs.
    pub rows_without_window: usize,
    #[serde(flatten)]
    pub verification: Verification,
    /// What `time` counts; none where the references are in the order of their rows.
    pub time_scale: Option<TimeScale>,
    pub references: Vec<ControlPoint>,
    /// What `--update` changed.
    pub renewal: Option<Renewal>,
    #[serde(skip)]
    pub record: Option<CalibrationRecord>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ServiceVerdict {
    pub passed: bool,
    pub checks: Vec<Check>,
    pub advice: Vec<String>,
}

/// One reference on the control chart.
#[derive(Debug, Clone, Serialize)]
pub struct ControlPoint {
    pub line: u64,
    pub time: Option<f64>,
    pub reference: f64,
    pub estimate: f64,
    /// The standard uncertainty of their difference.
    pub u: f64,
    /// The difference over its expanded uncertainty; up to ±1 is within the interval.
    #[serde(serialize_with = "crate::quantity::json::serialize")]
    pub normalised_error: f64,
}

/// The table, gone through.
#[derive(Default)]
struct Pass {
    references: Vec<LaterReference>,
    outside_domain: usize,
    undefined: usize,
    /// Those among them that have an unseen category.
    unseen: usize,
    with_missing_inputs: usize,
    without_window: usize,
}

/// Where a row has its reference, and that reference's uncertainty.
struct ReferenceColumns<'a> {
    value: usize,
    u: Option<usize>,
    stated: Option<&'a RowSizes>,
    of_value: Conversion,
    of_u: Conversion,
}

struct KnownValue {
    value: f64,
    u: f64,
}

impl ReferenceColumns<'_> {
    /// None for a bad row that was left out.
    fn read(&self, reader: &mut Reader, row: &Row) -> Result<Option<KnownValue>> {
        let read = || {
            let value = self.of_value.apply(reader.number(row, self.value)?);
            let u = match (self.u, self.stated) {
                (Some(column), _) => self.of_u.apply(uncertainty(reader, row, column)?),
                (None, Some(RowSizes::Constant(size))) => size.at(value),
                _ => 0.0,
            };
            Ok(KnownValue { value, u })
        };
        match read() {
            Ok(known) => Ok(Some(known)),
            Err(fault) => {
                let columns = [&[self.value], self.u.as_slice()].concat();
                reader.reject(row, &columns, fault).map(|()| None)
            }
        }
    }
}

impl Verifying {
    pub(crate) fn run(
        &self,
        model: &CalibratedModel,
        table: &Table,
        draws: Option<usize>,
        mut context: Context,
    ) -> Result<JobResult<Verified>> {
        let record = &model.record;
        let curve = record.curve.as_ref().ok_or_else(|| {
            let refusal = error!(Model: "this is a classifier; test it on later labels with `mlgum classify` or `mlgum score`");
            refusal.at(&model.name)
        })?;
        model.announce(&mut context)?;
        let mut table = self.open(model, table, &mut context)?;
        let mut pass = self.go_through(model, curve, &mut table, draws, &mut context)?;
        context.warnings.extend(table.reader.warnings());
        let read = pass.references.len() + pass.undefined + pass.without_window;
        let window = record.window.as_ref();
        if let Some(lack) = window.and_then(|window| lack_of(window, pass.without_window, read)) {
            if pass.without_window == read {
                return Err(error!(Data: "{lack}").at(table.reader.name()));
            }
            context.warnings.push(lack);
        }
        table.reader.refuse_if_empty(pass.references.len())?;
        pass.references
            .sort_by(|a, b| a.time.unwrap_or(0.0).total_cmp(&b.time.unwrap_or(0.0)));
        let references = LaterReferences {
            all: std::mem::take(&mut pass.references),
            shared: curve.share_between_groups(),
        };
        let probability = record.coverage_probability;
        let verification = Verification::of(&references, probability, &record.measurand.unit);
        context.warnings.extend(pass.warnings(&verification));
        context.warnings.extend(warning_on_age(curve, &references));
        let renewed = (self.update)
            .then(|| renewed(model, curve, &references, &table))
            .transpose()
            .map_err(|e| e.at(table.reader.name()).of_kind(ErrorKind::Data))?;
        let found = Verified {
            measurand: record.measurand.clone(),
            model: record.description.clone(),
            coverage_probability: probability,
            verdict: ServiceVerdict::of(&verification, self.update),
            rows: references.all.len(),
            rows_outside_domain: pass.outside_domain,
            rows_left_out: table.reader.skipped.count + pass.undefined + pass.without_window,
            rows_without_window: pass.without_window,
            verification,
            time_scale: record
                .time
                .as_ref()
                .filter(|_| table.has_times())
                .map(|time| time.scale),
            references: references.all.iter().map(ControlPoint::of).collect(),
            renewal: renewed
                .as_ref()
                .and_then(|record| record.renewals.last().cloned()),
            record: renewed,
        };
        let settings = json!({
            "reference": self.column(model),
            "u_reference": self.u_reference,
            "update": self.update,
        });
        let title = format!("Verification against {}", table.reader.name());
        Ok(context.finish("verify", title, settings, found))
    }

    fn column<'a>(&'a self, model: &'a CalibratedModel) -> &'a str {
        self.reference
            .as_ref()
            .unwrap_or(&model.record.measurand.name)
    }

    fn u_column(&self) -> Option<&str> {
        self.u_reference.as_ref()?.column()
    }

    fn open(
        &self,
        model: &CalibratedModel,
        table: &Table,
        context: &mut Context,
    ) -> Result<ReadingTable> {
        let reference = self.column(model);
        if model.inputs().iter().any(|input| input == reference) {
            bail!(Setting: "`{reference}` is an input of the model; give --reference the column of reference values");
        }
        let further: Vec<_> = [reference].into_iter().chain(self.u_column()).collect();
        let inputs = model.inputs().iter().map(String::as_str);
        let numeric: Vec<_> = inputs.chain(further.iter().copied()).collect();
        let (source, name) = table.open(&context.files, "the table")?;
        let reader = Reader::open(&source, &name, context.tables, &numeric)?;
        if let (None, Err(absent)) = (&self.reference, reader.require(&[reference])) {
            return Err(absent.advising("--reference names another column of reference values"));
        }
        ReadingTable::new(model, reader, &further, OnConflict::Warn, context)
    }

    fn reference_columns(
        &self,
        model: &CalibratedModel,
        reader: &Reader,
        context: &mut Context,
    ) -> Result<ReferenceColumns<'_>> {
        let name = self.column(model);
        let value = reader.require(&[name])?[0];
        let u = reader.require(self.u_column().as_slice())?.pop();
        let column = |index| Column { reader, index };
        let unit = model.record.all_units().measurand;
        let values = context.column_of(column(value), name, &unit, OnConflict::Warn)?;
        let of_u = u.map(|index| context.sizes_in(column(index), &values, OnConflict::Warn));
        Ok(ReferenceColumns {
            value,
            u,
            stated: self.u_reference.as_ref(),
            of_value: values.conversion,
            of_u: of_u.transpose()?.unwrap_or(Conversion::NONE),
        })
    }

    fn go_through(
        &self,
        model: &CalibratedModel,
        curve: &Curve,
        table: &mut ReadingTable,
        draws: Option<usize>,
        context: &mut Context,
    ) -> Result<Pass> {
        let columns = self.reference_columns(model, &table.reader, context)?;
        let joint = table.joint.clone();
        let drawing = model.drawing(draws, context);
        let probability = model.record.coverage_probability;
        let evaluator = ReadingEvaluator::new(&*model.model, curve, &joint, drawing, probability)?;
        let task = context.progress.start("verifying", 0);
        let mut pass = Pass::default();
        let mut screening = Screening::of(
            [
                &[columns.value],
                columns.u.as_slice(),
                &table.numeric_columns(),
            ]
            .concat(),
        );
        while let batch @ [_, ..] = &table.next_rows()?[..] {
            let readings: Vec<_> = batch.iter().flat_map(|row| &row.reading).collect();
            let results = readings
                .par_chunks(ROWS_FOR_A_THREAD)
                .map(|part| evaluator.measure(part));
            let results = results
                .collect::<Result<Vec<_>>>()
                .map_err(|e| e.at(&model.name))?;
            let mut results = results.into_iter().flatten();
            for ReadRow { row, reading } in batch {
                let stated = reading.as_ref().and_then(|_| results.next()?);
                let Some(known) = columns.read(&mut table.reader, row)? else {
                    continue;
                };
                screening.add(&table.reader, row);
                let Some(reading) = reading else {
                    pass.without_window += 1;
                    continue;
                };
                let Some(stated) = stated else {
                    let categories = &model.record.domain.census.categories;
                    let unseen = categories.unseen_in(|input| reading.values[input]);
                    pass.unseen += usize::from(unseen.is_some());
                    pass.undefined += 1;
                    continue;
                };
                let objection = model.objection(&reading.values, Some(stated.estimate));
                pass.outside_domain += usize::from(objection.is_some());
                pass.with_missing_inputs += usize::from(reading.lacks_inputs());
                pass.references.push(LaterReference {
                    line: row.line,
                    time: reading.time,
                    value: known.value,
                    u: known.u,
                    stated,
                });
            }
            task.advance(batch.len() as u64);
        }
        screening.conclude(&mut table.reader)?;
        Ok(pass)
    }
}

impl Pass {
    fn warnings(&self, verification: &Verification) -> Vec<String> {
        let rows = verification.coverage.count;
        let mut warnings = Vec::new();
        if self.undefined > 0 {
            let count = counted(self.undefined, "row");
            warnings.push(format!(
                "the model has no value for {count}, which are left out"
            ));
        }
        if self.unseen > 0 {
            warnings.push(format!(
                "{} of the rows without a value have an unseen category, which is outside the \
                 calibrated domain",
                self.unseen
            ));
        }
        if self.with_missing_inputs > 0 {
            warnings.push(format!(
                "an input is missing for {} of {}, which the model takes as they are",
                self.with_missing_inputs,
                counted(rows, "reference")
            ));
        }
        if self.outside_domain > 0 {
            warnings.push(format!(
                "outside the calibrated domain: {} of {}; they count like the others",
                self.outside_domain,
                counted(rows, "reference")
            ));
        }
        if verification.is_weak() {
            warnings.push(format!(
                "with {}, only a gross failure would show; add references",
                counted(rows, "reference")
            ));
        }
        warnings
    }
}

fn warning_on_age(curve: &Curve, references: &LaterReferences) -> Option<String> {
    let drift = curve.drift.as_ref()?;
    let times = references.all.iter().filter_map(|later| later.time);
    let beyond = times.filter(|&time| !drift.supports(time)).count();
    (beyond > 0).then(|| {
        format!(
            "too far in time from the calibration: {beyond} of {}; `measure` flags such readings",
            counted(references.all.len(), "reference")
        )
    })
}

fn renewed(
    model: &CalibratedModel,
    curve: &Curve,
    references: &LaterReferences,
    table: &ReadingTable,
) -> Result<CalibrationRecord> {
    let rows = references.all.len();
    if rows < FEWEST_FOR_RENEWAL {
        bail!(
            "a renewal needs {FEWEST_FOR_RENEWAL} references, and has {rows}; add some, or leave --update out"
        );
    }
    if let Some(drift) = &curve.drift {
        if !table.has_times() {
            let names = listed(model.time_columns());
            bail!("a renewal has to know when the references were taken; add the column {names}");
        }
        // References that the model already holds would be counted twice.
        if let Some(early) = references
            .all
            .iter()
            .find(|later| later.time < Some(drift.last))
        {
            bail!(
                "the reference in line {} is earlier than the model's latest; renew it from later ones only",
                early.line
            );
        }
    }
    let new = curve.renewed(references);
    let mut record = model.record.clone();
    record.renewals.push(Renewal {
        model: model.name.clone(),
        sha256: model.sha256.clone(),
        table: table.reader.name().into(),
        rows,
        offset: new.adjustment.offset - curve.adjustment.offset,
        scale: new.adjustment.scale / curve.adjustment.scale,
    });
    record.curve = Some(new);
    Ok(record)
}

impl ServiceVerdict {
    fn of(verification: &Verification, is_renewed: bool) -> Self {
        let checks = verification.checks.clone();
        let failed = || checks.iter().filter(|check| check.has_failed());
        let passed = failed().next().is_none();
        let mut advice = Vec::new();
        if !passed {
            advice
                .push("Readings since the last check that passed may be worse than stated.".into());
        }
        if passed && verification.misses_too_many {
            advice.push("These references are too few, or too alike, to prove a fault. Check again soon, with more of them.".into());
        }
        if is_renewed {
            advice.push("The verdict is on the old model. The renewed one is not tested until the next check.".into());
        } else {
            advice.extend(failed().take(1).map(|check| check.remedy.clone()));
        }
        Self {
            passed,
            checks,
            advice,
        }
    }
}

impl ControlPoint {
    fn of(later: &LaterReference) -> Self {
        Self {
            line: later.line,
            time: later.time,
            reference: later.value,
            estimate: later.stated.estimate,
            u: later.u_error(),
            normalised_error: later.normalised_error(),
        }
    }
}
