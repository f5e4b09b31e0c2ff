//! A table of readings for a saved model: their inputs, uncertainties and times.

use super::columns::Columns;
use super::history::History;
use super::units::ReadingUnits;
use crate::Result;
use crate::audit::Reading;
use crate::error::{error, listed};
use crate::files::saved::CalibratedModel;
use crate::files::table::{InputKinds, Reader, Row, TimeReader};
use crate::quantity::time::TimeScale;
use crate::quantity::{Component, Input, Joint};
use crate::study::Context;
use crate::study::column_units::OnConflict;

const ROWS_AT_A_TIME: usize = 1024;

#[derive(Debug)]
pub struct ReadingTable {
    pub reader: Reader,
    columns: Columns,
    units: ReadingUnits,
    clock: Option<Clock>,
    history: Option<History>,
    /// The study's inputs, the model's first.
    pub joint: Joint,
    /// For each input, where its uncertainty comes from.
    pub uncertainty_from: Vec<(String, String)>,
}

#[derive(Debug)]
struct Clock {
    times: TimeReader,
    /// Added to each time that is read, since a new table counts its rows anew.
    start: f64,
}

#[derive(Debug)]
pub struct ReadRow {
    pub row: Row,
    /// None for a row without a full window.
    pub reading: Option<Reading>,
}

impl ReadingTable {
    /// `further` are the other columns that the job reads.
    pub fn new(
        model: &CalibratedModel,
        reader: Reader,
        further: &[&str],
        on_conflict: OnConflict,
        context: &mut Context,
    ) -> Result<Self> {
        let inputs: Vec<_> = model.inputs().iter().map(String::as_str).collect();
        let kinds = InputKinds::of_model(&model.model, model.record.lags());
        let columns = Columns::find(&reader, &inputs, &kinds)?;
        let units = ReadingUnits::new(model, &reader, &columns, on_conflict, context)?;
        let warnings = &mut context.warnings;
        warnings.extend(columns.warning(&reader, &inputs, further));
        let sources = Sources::new(model, &reader, &columns);
        if let [first, ..] = &sources.unknown[..] {
            warnings.push(format!(
                "neither the table nor the study gives an uncertainty for {}, so u_physical \
                 leaves it out; add a column `u_{first}`",
                listed(&sources.unknown)
            ));
        }
        let joint = Joint::new(sources.inputs, &model.record.correlations)
            .and_then(|row| row.over_window(model.inputs(), model.record.lags()));
        let window = model.record.window.as_ref();
        let history = window.map(|window| History::new(window, &reader, warnings));
        Ok(Self {
            joint: joint.map_err(|e| e.at(&model.name))?,
            uncertainty_from: sources.origins,
            history: history.transpose()?,
            clock: Clock::open(model, &reader, warnings)?,
            reader,
            columns,
            units,
        })
    }

    /// The columns of the inputs and of their uncertainties.
    pub fn numeric_columns(&self) -> Vec<usize> {
        self.columns.all()
    }

    pub fn has_times(&self) -> bool {
        self.clock.is_some()
    }

    /// The next few rows; none at the end.
    pub fn next_rows(&mut self) -> Result<Vec<ReadRow>> {
        let mut rows = Vec::new();
        let mut row = Row::default();
        while rows.len() < ROWS_AT_A_TIME && self.reader.next(&mut row)? {
            let Some(own) = self.reading(&row)? else {
                continue;
            };
            let reading = match &mut self.history {
                None => Some(own),
                Some(history) => match history.group_of(&mut self.reader, &row)? {
                    Some(group) => history.push(group, own),
                    None => continue,
                },
            };
            let row = row.clone();
            rows.push(ReadRow { row, reading });
        }
        Ok(rows)
    }

    /// None for a bad row that was left out.
    fn reading(&mut self, row: &Row) -> Result<Option<Reading>> {
        let reading = match self.columns.reading(&self.reader, row) {
            Ok(reading) => self.units.apply(reading),
            Err(fault) => {
                return self
                    .reader
                    .reject(row, &self.columns.all(), fault)
                    .map(|()| None);
            }
        };
        let Some(clock) = &self.clock else {
            return Ok(Some(reading));
        };
        let time = clock.times.time(&mut self.reader, row)?;
        Ok(time.map(|time| Reading {
            time: Some(clock.start + time),
            ..reading
        }))
    }
}

impl Clock {
    /// None if the model needs no time, or the table has none.
    fn open(
        model: &CalibratedModel,
        reader: &Reader,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let Some(known) = model.record.needed_time() else {
            return Ok(None);
        };
        let times = TimeReader::resume(reader, known)?;
        if times.is_none() && model.record.window.is_some() {
            let refusal = error!(
                Data: "a model with `lags` needs each row's time, to find the rows before it; \
                       add the column {}",
                listed(&known.names)
            );
            return Err(refusal.at(reader.name()));
        }
        let Some(drift) = model.record.drift() else {
            return Ok(times.map(|times| Self { times, start: 0.0 }));
        };
        let Some(times) = times else {
            warnings.push(format!(
                "{} has no column {}, so every reading is taken to be as old as the calibration \
                 supports, {}; an older one's uncertainty is not established",
                reader.name(),
                listed(&known.names),
                known.scale.duration(drift.span)
            ));
            return Ok(None);
        };
        let mut start = 0.0;
        if known.scale == TimeScale::Rows {
            start = drift.last;
            warnings.push(format!(
                "time is counted in rows, so the first row of {} is taken to follow the model's \
                 last reference at once",
                reader.name()
            ));
        }
        Ok(Some(Self { times, start }))
    }
}

/// What is known of the inputs' uncertainties.
#[derive(Default)]
struct Sources {
    inputs: Vec<Input>,
    origins: Vec<(String, String)>,
    /// The inputs that move a regressor's prediction, and whose uncertainty nobody states.
    unknown: Vec<String>,
}

impl Sources {
    fn new(model: &CalibratedModel, reader: &Reader, columns: &Columns) -> Self {
        let record = &model.record;
        let mut sources = Self::default();
        for (place, name) in model.inputs().iter().enumerate() {
            if columns.values.is_category(place) {
                sources.inputs.push(Input::new(name, 0.0, Vec::new()));
                continue;
            }
            let column = &columns.uncertainties[place];
            let stated = record.inputs.iter().find(|input| input.name == *name);
            let mut input = stated
                .cloned()
                .unwrap_or_else(|| Input::new(name, 0.0, Vec::new()));
            let is_exact = input
                .components
                .iter()
                .all(|part| part.weight(input.value) == 0.0);
            if column.is_some() && is_exact {
                input.components.push(Component::normal(1.0));
            }
            if !record.model.further_inputs().contains(name) && !record.takes_probabilities() {
                let origin = match column {
                    Some(column) => format!("the column {}", reader.names()[*column]),
                    None if input.components.is_empty() => "taken as exact".into(),
                    None => "the study".into(),
                };
                sources.origins.push((name.clone(), origin));
                if column.is_none() && stated.is_none() && record.curve.is_some() {
                    sources.unknown.push(name.clone());
                }
            }
            sources.inputs.push(input);
        }
        let others = record
            .inputs
            .iter()
            .filter(|input| !model.inputs().contains(&input.name));
        sources.inputs.extend(others.cloned());
        sources
    }
}
