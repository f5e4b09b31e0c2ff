//! The training and calibration rows of a study: read, simulated, or split from one table.

use super::calibration::{self, FRACTION, NOISE};
use super::lags::Windows;
use super::model::LOGARITHMIC;
use super::tables::TABLE_KEYS;
use super::{Context, categories, simulation, training};
use crate::Result;
use crate::error::error;
use crate::error::excerpt;
use crate::files::saved::Measurand;
use crate::files::table::{InputCells, InputKind, InputKinds, Reader, TimeSetting};
use crate::learn::{Dataset, Noise, split};
use crate::model::{Model, categories_of};
use crate::quantity::Size;
use crate::quantity::time::Time;
use crate::quantity::unit::ModelUnits;
use crate::setting::Structure::Table;
use crate::setting::{Entry, Keys, Names, Section, Text, keys};
use ndarray::Array2;

keys! {
    /// The keys that say where rows come from.
    pub SOURCE_KEYS:
    /// A table, builtin:NAME or dataset:NAME
    pub DATA = "data", Text;
    /// Reference values to simulate rows for
    pub SIMULATE = "simulate", Table(&[simulation::DESIGN_KEYS]);
    /// A column whose groups are never split
    pub GROUP: String = "group", Text;
    /// The column of times, those of date and time, "row" for the rows' order, or "none"
    pub TIME: Vec<String> = "time", Names;
}

/// A standard uncertainty or deviation for each row.
#[derive(Debug, Clone, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum RowSizes {
    Column(String),
    Constant(Size),
}

impl RowSizes {
    /// Whether a text is a column's name, and not a number or a relative size.
    pub fn names_a_column(text: &str) -> bool {
        !text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '.'))
    }

    pub fn column(&self) -> Option<&str> {
        match self {
            Self::Column(name) => Some(name),
            Self::Constant(_) => None,
        }
    }
}

/// The random error with which an input or the reference was recorded.
#[derive(Debug, Clone, serde::Serialize)]
pub struct StatedNoise {
    pub of: String,
    pub size: RowSizes,
}

/// The columns that make a data set.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub inputs: &'a [String],
    pub kinds: &'a InputKinds,
    pub measurand: &'a str,
    pub u_reference: Option<&'a RowSizes>,
    pub noise: &'a [StatedNoise],
    pub group: Option<&'a str>,
    pub time: &'a TimeSetting,
}

impl Layout<'_> {
    /// The columns of numbers.
    pub fn columns(&self) -> Vec<&str> {
        let mut columns: Vec<_> = self.inputs.iter().map(String::as_str).collect();
        columns.push(self.measurand);
        columns.extend(self.columns_of_sizes());
        columns
    }

    fn columns_of_sizes(&self) -> impl Iterator<Item = &str> {
        let noise = self.noise.iter().map(|noise| &noise.size);
        (self.u_reference.into_iter().chain(noise)).filter_map(RowSizes::column)
    }

    pub fn read(
        &self,
        mut reader: Reader,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<Dataset> {
        let columns = reader.require(&self.columns())?;
        let group = reader.require(self.group.as_slice())?.pop();
        let conversions = self.conversions(&reader, &columns, units, context)?;
        let width = self.inputs.len();
        let (own, others) = columns.split_at(width);
        let mut cells = InputCells::new(&reader, own, self.kinds);
        let timed = reader.read_timed(&mut cells, others, group, self.time)?;
        cells.check_categories(&reader)?;
        let mut read = timed.columns;
        context.warnings.extend(reader.warnings());
        for (place, conversion) in conversions.into_iter().enumerate() {
            if !cells.is_category(place) {
                conversion.apply_to(&mut read.numbers[place]);
            }
        }

        // The numbers are in the order of `columns`.
        let mut after_inputs = read.numbers.split_off(width).into_iter();
        let references = after_inputs.next().unwrap_or_default();
        let sizes: Vec<_> = after_inputs.collect();
        for (name, column) in self.columns_of_sizes().zip(&sizes) {
            if let Some(row) = column.iter().position(|&size| size < 0.0) {
                let fault = error!("the uncertainty in `{name}` is negative; give its magnitude");
                return Err(fault.at(reader.place(read.lines[row])));
            }
        }
        let shape = (read.lines.len(), width);
        let inputs = Array2::from_shape_fn(shape, |(row, column)| read.numbers[column][row]);
        let data = Dataset {
            names: self.inputs.to_vec(),
            measurand: self.measurand.into(),
            inputs,
            categories: cells.categories(),
            references,
            groups: read.labels,
            times: timed.times,
            time: timed.time,
            origin: reader.name().into(),
            lines: read.lines,
            ..Dataset::default()
        };
        context.warnings.extend(categories::missing_inputs(&data));
        Ok(self.completed(data, sizes))
    }

    /// Fills in the references' uncertainties and the noise. `read` has their columns, in order.
    fn completed(&self, mut data: Dataset, read: Vec<Vec<f64>>) -> Dataset {
        let mut read = read.into_iter();
        let mut sizes = |stated: &RowSizes, values: &[f64]| match stated {
            RowSizes::Column(_) => read.next().unwrap_or_default(),
            RowSizes::Constant(size) => values.iter().map(|&value| size.at(value)).collect(),
        };
        if let Some(stated) = self.u_reference {
            data.u_references = sizes(stated, &data.references);
        }
        for StatedNoise { of, size } in self.noise {
            let input = data.names.iter().position(|name| name == of);
            let values = input.map_or(data.references.clone(), |i| data.inputs.column(i).to_vec());
            // What was not recorded has no noise.
            let given = |(size, value): (f64, &f64)| if value.is_nan() { 0.0 } else { size };
            data.noise.push(Noise {
                of: of.clone(),
                sizes: sizes(size, &values)
                    .into_iter()
                    .zip(&values)
                    .map(given)
                    .collect(),
            });
        }
        data
    }
}

fn time(section: &Section) -> Result<TimeSetting> {
    let Some(entry) = section.get(&TIME) else {
        return Ok(TimeSetting::Unstated);
    };
    TimeSetting::named(&TIME.of(entry)?).map_err(|e| entry.error(e.to_string()))
}

/// The sections that say which rows a study has.
pub struct Sections<'a> {
    pub root: &'a Section<'a>,
    pub training: &'a Section<'a>,
    pub calibration: &'a Section<'a>,
}

/// The rows of a study, as far as it has them.
pub struct StudyRows {
    pub training: Option<Dataset>,
    pub calibration: Option<Dataset>,
}

impl StudyRows {
    /// Gives all rows the categories of the `model`, or else those that occur in training.
    pub fn settle_categories(
        &mut self,
        model: Option<&dyn Model>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let of_training = || self.training.as_ref().map(Dataset::occurring_categories);
        let known = model
            .map(categories_of)
            .or_else(of_training)
            .unwrap_or_default();
        if let Some(training) = &mut self.training {
            training.recode(&known);
        }
        if let Some(data) = &mut self.calibration {
            let kept = categories::rows_within(data, &known, warnings)?;
            if kept.len() < data.len() {
                *data = data.select(&kept);
            }
        }
        Ok(())
    }

    /// Refuses the logarithm or the noise of a category.
    pub fn require_quantities(&self, model: &Section, calibration: &Section) -> Result<()> {
        for data in self.training.iter().chain(&self.calibration) {
            for item in model.items(&LOGARITHMIC) {
                categories::require_quantity(item, item.text()?, data)?;
            }
            for entry in calibration.entries(&NOISE)? {
                categories::require_quantity(entry, entry.key, data)?;
            }
        }
        Ok(())
    }
}

impl Sections<'_> {
    pub fn load(
        &self,
        inputs: &[String],
        kinds: &InputKinds,
        measurand: &Measurand,
        windows: &mut Windows,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<StudyRows> {
        let u_reference = calibration::u_reference(self.calibration, &measurand.unit)?;
        let noise = calibration::noise(self, inputs, measurand)?;
        let training_group = self.training.read(&GROUP)?;
        let calibration_group = self.calibration.read(&GROUP)?;
        let training_time = time(self.training)?;
        let calibration_time = time(self.calibration)?;
        let for_training = Layout {
            inputs,
            kinds,
            measurand: &measurand.name,
            u_reference: None,
            noise: &[],
            group: training_group.as_deref(),
            time: &training_time,
        };
        let for_calibration = Layout {
            u_reference: u_reference.as_ref(),
            noise: &noise,
            group: calibration_group.as_deref(),
            time: &calibration_time,
            ..for_training
        };
        let source = if self.calibration.is_present {
            let sources: Keys = &[&DATA, &SIMULATE, &FRACTION];
            Some(self.calibration.require_one_of(sources)?)
        } else {
            None
        };
        let mut rows = match source {
            Some(fraction) if fraction.is(&FRACTION) => self.split(
                fraction,
                for_training,
                for_calibration,
                windows,
                units,
                context,
            )?,
            _ => self.apart(for_training, for_calibration, windows, units, context)?,
        };
        if let Some(all) = rows.training.take() {
            rows.training = Some(training::sample(self.training, all, context.seed)?);
        }
        Ok(rows)
    }

    /// Each section's own rows. The training rows settle which inputs have categories.
    fn apart(
        &self,
        for_training: Layout,
        for_calibration: Layout,
        windows: &mut Windows,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<StudyRows> {
        let training =
            self.rows_if_present(self.training, for_training, windows, units, context)?;
        let Layout { inputs, kinds, .. } = for_calibration;
        let settled = (training.as_ref()).map(|data| kinds.settled(&data.categories, inputs.len()));
        let layout = Layout {
            kinds: settled.as_ref().unwrap_or(kinds),
            ..for_calibration
        };
        Ok(StudyRows {
            training,
            calibration: self.rows_if_present(self.calibration, layout, windows, units, context)?,
        })
    }

    /// Sets a `fraction` of the training table aside. `layout` is that of the calibration rows.
    fn split(
        &self,
        fraction: Entry,
        training: Layout,
        layout: Layout,
        windows: &mut Windows,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<StudyRows> {
        self.calibration.forbid(
            TABLE_KEYS,
            fraction,
            "belongs under [training], whose table is split",
        )?;
        if training
            .group
            .zip(layout.group)
            .is_some_and(|(first, second)| first != second)
        {
            return Err(fraction.error(
                "one table cannot be split by two `group` columns; name the same one, or only one",
            ));
        }
        let group = training.group.or(layout.group);
        let time = match (training.time, layout.time) {
            (TimeSetting::Unstated, time) | (time, TimeSetting::Unstated) => time,
            (first, second) if first == second => first,
            _ => {
                return Err(fraction.error(
                    "one table cannot be split by two kinds of `time`; state the same, or only one",
                ));
            }
        };
        let layout = Layout {
            group,
            time,
            ..layout
        };
        let all = self.rows(self.training, layout, windows, units, context)?;
        let seed = context.seed.child("calibration");
        if all.times.is_empty() && split::group_count(&all.groups) == 1 {
            return Err(fraction.error(format!(
                "all rows of {} are in one group, so none can be set aside; add groups, or remove `group`",
                all.origin
            )));
        }
        let split = all.hold_out(FRACTION.of(fraction)?, seed)?;
        let calibration = all.select(&split.held);
        if split::group_count(&calibration.groups) == 1 && split::group_count(&all.groups) > 1 {
            context.warnings.push(format!(
                "only the group `{}` is set aside, so u_model cannot show how much groups differ; \
                 add groups, or raise `fraction`",
                excerpt(&calibration.groups[0])
            ));
        }
        Ok(StudyRows {
            training: Some(all.select(&split.kept)),
            calibration: Some(calibration),
        })
    }

    fn rows_if_present(
        &self,
        section: &Section,
        layout: Layout,
        windows: &mut Windows,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<Option<Dataset>> {
        section
            .is_present
            .then(|| self.rows(section, layout, windows, units, context))
            .transpose()
    }

    fn rows(
        &self,
        section: &Section,
        layout: Layout,
        windows: &mut Windows,
        units: &mut ModelUnits,
        context: &mut Context,
    ) -> Result<Dataset> {
        let source = section.require_one_of(&[&DATA, &SIMULATE])?;
        if source.is(&DATA) {
            let mut wanted = layout.columns();
            wanted.extend(layout.group);
            wanted.extend(layout.time.columns().iter().map(String::as_str));
            let reader = context.table(source, section, &wanted)?;
            let data = layout.read(reader, units, context)?;
            return windows.form(data, layout.group, &mut context.warnings);
        }
        if windows.lags > 0 {
            return Err(source.error(
                "simulated rows are no series, and a model with `lags` needs one; give `data` \
                 with its `time`",
            ));
        }
        section.forbid(
            &[TABLE_KEYS, &[&GROUP, &TIME]].concat(),
            source,
            "simulated rows do not have",
        )?;
        if let Some(name) = layout.columns_of_sizes().next() {
            return Err(source.error(format!(
                "simulated rows have no column `{name}`; give `u_reference` and `noise` as numbers"
            )));
        }
        let is_category =
            |kind: &InputKind| matches!(kind, InputKind::Declared | InputKind::Known(_));
        if let Some(input) = layout.kinds.kinds.iter().position(is_category) {
            return Err(source.error(format!(
                "`{}` holds categories, which cannot be simulated; give `data`",
                layout.inputs[input]
            )));
        }
        let design = simulation::design(source)?;
        let origin = format!("the rows simulated at {}", source.place());
        let seed = context.seed.child(&section.title);
        let data = simulation::read(self.root, layout.inputs, layout.measurand, context)?
            .generate(&design.levels, design.instances, &origin, seed)
            .map_err(|e| e.at(source.place()))?;
        let time = Time::Unordered;
        Ok(layout.completed(Dataset { time, ..data }, Vec::new()))
    }
}
