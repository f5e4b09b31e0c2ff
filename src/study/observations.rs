//! The labelled rows that a classifier is trained and tested on.

use super::column_units::{Column, OnConflict};
use super::{Context, categories};
use crate::error::{error, excerpt, listed, suggestion};
use crate::files::probabilities::labels;
use crate::files::table::{
    Cell, InputCells, InputKinds, Reader, Row, Screening, chosen_by, is_pattern,
};
use crate::learn::{Dataset, pick};
use crate::quantity::unit::{Conversion, ModelUnits};
use crate::quantity::{Categories, Input};
use crate::setting::Structure::{Anything, ByName};
use crate::setting::{AnyKey, Entry, Section, Text, Value, keys};
use crate::{Error, Result};
use ndarray::Array2;
use std::collections::HashMap;

keys! {
    /// The keys that choose a classifier's rows from a table.
    pub ROW_KEYS:
    /// A table, builtin:NAME or dataset:NAME
    DATA = "data", Text;
    /// The rows to take, by column and value
    WHERE = "where", ByName(&Anything);
    /// A column whose groups are never split
    GROUP = "group", Text;
    /// A column that ties the realisations of one observation
    REALISATIONS = "realisations", Text;
    /// A column to evaluate each value of
    BY = "by", Text;
    /// The column of each row's area
    AREA = "area", Text;
}

#[derive(Debug, Clone, Default)]
pub struct Observations {
    /// The mean inputs of each observation; the references are set once the classes are known.
    pub data: Dataset,
    /// Empty for a test row without a label.
    pub labels: Vec<String>,
    /// The realisations of each, if the table gives them.
    pub realisations: Vec<Array2<f64>>,
    /// The value of `by` for each; empty without that key.
    pub parts: Vec<String>,
    pub areas: Vec<f64>,
    pub units: ModelUnits,
}

/// What the columns with these names may hold.
pub type KindsOf<'a> = &'a dyn Fn(&[String]) -> Result<InputKinds>;

/// One entry of `where`.
#[derive(Debug)]
struct Filter {
    column: usize,
    allowed: Vec<String>,
}

/// Where in a table each part of an observation is.
#[derive(Debug)]
struct Columns {
    label: usize,
    may_lack_labels: bool,
    group: Option<usize>,
    observation: Option<usize>,
    part: Option<usize>,
    area: Option<usize>,
    filters: Vec<Filter>,
    inputs: Vec<usize>,
    input_names: Vec<String>,
}

/// One row of the table.
#[derive(Debug)]
struct Realisation {
    values: Vec<f64>,
    label: String,
    group: Option<String>,
    observation: Option<String>,
    part: Option<String>,
    area: Option<f64>,
}

impl Columns {
    /// `source` is the section that names the table, whose keys serve where `section` has none.
    fn find(
        reader: &Reader,
        section: &Section,
        source: &Section,
        inputs: &[String],
        label: &str,
        may_lack_labels: bool,
    ) -> Result<Self> {
        let column = |name: &str| reader.require(&[name]).map(|found| found[0]);
        let role = |key: AnyKey| {
            let entry = section.get(key).or(source.get(key));
            entry.map(|entry| column(entry.text()?)).transpose()
        };
        let mut columns = Self {
            label: column(label)?,
            may_lack_labels,
            group: role(&GROUP)?,
            observation: role(&REALISATIONS)?,
            part: role(&BY)?,
            area: role(&AREA)?,
            filters: Vec::new(),
            inputs: Vec::new(),
            input_names: Vec::new(),
        };
        for entry in section.entries(&WHERE)? {
            columns.filters.push(Filter {
                column: column(entry.key)?,
                allowed: entry.items().map(allowed_label).collect::<Result<_>>()?,
            });
        }
        let names: Vec<_> = inputs
            .iter()
            .flat_map(|pattern| columns.matching(reader, pattern))
            .collect();
        columns.inputs = reader.require(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        columns.input_names = names;
        if columns.inputs.contains(&columns.label) {
            return Err(section.error(format!(
                "the labels `{label}` cannot also be an input; take them out of `inputs`"
            )));
        }
        Ok(columns)
    }

    /// The columns without another role that a pattern with `*` fits; otherwise the pattern.
    fn matching(&self, reader: &Reader, pattern: &str) -> Vec<String> {
        let roles = [
            Some(self.label),
            self.group,
            self.observation,
            self.part,
            self.area,
        ];
        let has_role = |i: usize| {
            roles.contains(&Some(i)) || self.filters.iter().any(|filter| filter.column == i)
        };
        let free = reader
            .names()
            .iter()
            .enumerate()
            .filter(|&(i, _)| !has_role(i));
        let free: Vec<_> = free.map(|(_, name)| name.clone()).collect();
        let matching = pick(&free, &chosen_by(pattern, &free));
        if is_pattern(pattern) && !matching.is_empty() {
            matching
        } else {
            vec![pattern.into()]
        }
    }

    fn admits(&self, row: &Row) -> bool {
        self.filters.iter().all(|filter| {
            let label = labels::canonical(&row.get(filter.column).text());
            filter.allowed.contains(&label)
        })
    }

    fn read(&self, reader: &Reader, row: &Row, cells: &mut InputCells) -> Result<Realisation> {
        reader.check_width(row)?;
        let mut values = Vec::new();
        cells.read(reader, row, &mut values)?;
        let text = |column| {
            reader
                .label(row, column)
                .map(|text| labels::canonical(&text))
        };
        let group = |column| {
            let name = reader.group_name(row, column);
            name.map(|name| labels::canonical(&name))
        };
        let number = |column| reader.number(row, column);
        Ok(Realisation {
            values,
            label: match text(self.label) {
                Err(_) if self.may_lack_labels => String::new(),
                label => label?,
            },
            group: self.group.map(group).transpose()?,
            observation: self.observation.map(text).transpose()?,
            part: self.part.map(group).transpose()?,
            area: self.area.map(number).transpose()?,
        })
    }
}

/// The error for a `row` that differs in `what` from the observation that it is a realisation of.
fn differs(what: &str, observation: usize, data: &Dataset, reader: &Reader, row: &Row) -> Error {
    error!(
        "the {what} differs from that on line {}, of which this is a realisation; give them one \
         {what}",
        data.lines[observation]
    )
    .at(reader.place(row.line))
}

fn allowed_label(item: Entry) -> Result<String> {
    match &item.node.value {
        Value::Text(text) => Ok(labels::canonical(text)),
        Value::Boolean(b) => Ok(b.to_string()),
        _ => item.number().map(|n| Cell::Number(n).text().into()),
    }
}

fn in_rows(flat: &[f64], width: usize) -> Array2<f64> {
    let shape = (flat.len() / width, width);
    Array2::from_shape_fn(shape, |(row, input)| flat[row * width + input])
}

impl Observations {
    /// Reads the rows that `section` chooses; with no `data` of its own, it takes the table and
    /// its settings from `fallback`. `inputs` may be patterns, and `kinds` says what the columns
    /// that they stand for may hold. `declared`, whose names may be patterns too, give the units.
    pub fn read(
        section: &Section,
        fallback: &Section,
        inputs: &[String],
        kinds: KindsOf,
        label: &str,
        declared: &[Input],
        context: &mut Context,
    ) -> Result<Self> {
        let source = if section.get(&DATA).is_some() || !fallback.is_present {
            section
        } else {
            fallback
        };
        let mut reader = context.table(source.require(&DATA, "the table")?, source, &[label])?;
        let is_test = !std::ptr::eq(section, fallback);
        let columns = Columns::find(&reader, section, source, inputs, label, is_test)?;
        let mut found = Self::default();
        let mut cells = InputCells::new(&reader, &columns.inputs, &kinds(&columns.input_names)?);
        let conversions = found.take_units(&reader, &columns, declared, context)?;
        let mut points = found.gather(&mut reader, &columns, &mut cells)?;
        if points.is_empty()
            && reader.skipped.count == 0
            && let Some(filter) = section.get(&WHERE)
        {
            return Err(filter.error(format!(
                "no row of {} meets `where`; check its values",
                reader.name()
            )));
        }
        reader.refuse_if_empty(points.len())?;
        cells.check_categories(&reader)?;
        context.warnings.extend(reader.warnings());
        let width = columns.inputs.len();
        for flat in &mut points {
            for (value, conversion) in flat.iter_mut().zip(conversions.iter().cycle()) {
                *value = conversion.apply(*value);
            }
        }
        if columns.observation.is_some() {
            found.realisations = points.iter().map(|flat| in_rows(flat, width)).collect();
        }
        let mean = |(row, input): (usize, usize)| {
            let flat = &points[row];
            let sum: f64 = flat.iter().skip(input).step_by(width).sum();
            sum / (flat.len() / width) as f64
        };
        found.data = Dataset {
            inputs: Array2::from_shape_fn((points.len(), width), mean),
            references: vec![0.0; points.len()],
            names: columns.input_names,
            categories: cells.categories(),
            measurand: label.into(),
            origin: reader.name().into(),
            ..found.data
        };
        context
            .warnings
            .extend(categories::missing_inputs(&found.data));
        Ok(found)
    }

    /// Notes the unit of each input, and gives the conversion into it.
    fn take_units(
        &mut self,
        reader: &Reader,
        columns: &Columns,
        declared: &[Input],
        context: &mut Context,
    ) -> Result<Vec<Conversion>> {
        self.units.policy = context.units;
        let mut conversions = Vec::new();
        let names = &columns.input_names;
        let mut units = vec![""; names.len()];
        for input in declared {
            for place in chosen_by(&input.name, names) {
                units[place] = &input.unit;
            }
        }
        for ((name, &index), wanted) in names.iter().zip(&columns.inputs).zip(units) {
            let column =
                context.column_of(Column { reader, index }, name, wanted, OnConflict::Warn)?;
            conversions.push(column.conversion);
            if !column.unit.is_empty() {
                self.units.inputs.insert(name.clone(), column.unit);
            }
        }
        Ok(conversions)
    }

    /// Takes in the labels of every observation, and gives the values of each: those of one
    /// realisation after those of another.
    fn gather(
        &mut self,
        reader: &mut Reader,
        columns: &Columns,
        cells: &mut InputCells,
    ) -> Result<Vec<Vec<f64>>> {
        let mut points: Vec<Vec<f64>> = Vec::new();
        let mut index = HashMap::new();
        let mut screening = Screening::of(cells.columns_of_quantities());
        let mut row = Row::default();
        while reader.next(&mut row)? {
            if reader.check_width(&row).is_ok() && !columns.admits(&row) {
                continue;
            }
            let read = match columns.read(reader, &row, cells) {
                Ok(read) => read,
                Err(fault) => {
                    reader.reject(&row, &columns.inputs, fault)?;
                    continue;
                }
            };
            screening.add(reader, &row);
            let next = points.len();
            let at = read
                .observation
                .map_or(next, |name| *index.entry(name).or_insert(next));
            if at == next {
                points.push(Vec::new());
                self.labels.push(read.label);
                self.data.groups.extend(read.group);
                self.data.lines.push(row.line);
                self.parts.extend(read.part);
                self.areas.extend(read.area);
            } else if read.label != self.labels[at] {
                return Err(differs("label", at, &self.data, reader, &row));
            } else if (0..read.values.len()).any(|input| {
                cells.is_category(input) && points[at][input].total_cmp(&read.values[input]).is_ne()
            }) {
                return Err(differs("category", at, &self.data, reader, &row));
            }
            points[at].extend(read.values);
        }
        screening.conclude(reader)?;
        Ok(points)
    }

    /// Sets each reference to the index of its label among `classes`, or to NaN.
    pub fn classify(&mut self, classes: &[String]) -> Result<()> {
        for (row, label) in self.labels.iter().enumerate() {
            if label.is_empty() {
                self.data.references[row] = f64::NAN;
                continue;
            }
            let unknown = || {
                error!(
                    "the model has no class \"{}\"; {}",
                    excerpt(label),
                    suggestion(label, classes)
                )
                .advising(&format!("`where` can keep to {}", listed(classes)))
                .at(self.data.place(row))
            };
            self.data.references[row] = labels::find(classes, label).ok_or_else(unknown)? as f64;
        }
        Ok(())
    }

    /// Gives the observations the codes of these `categories`, and leaves out those with others.
    pub fn keep_to(&mut self, categories: &Categories, warnings: &mut Vec<String>) -> Result<()> {
        let kept = categories::rows_within(&mut self.data, categories, warnings)?;
        for (row, points) in self.realisations.iter_mut().enumerate() {
            for input in categories.inputs() {
                points
                    .column_mut(input)
                    .fill(self.data.inputs[[row, input]]);
            }
        }
        if kept.len() < self.data.len() {
            *self = self.select(&kept);
        }
        Ok(())
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            data: self.data.select(rows),
            labels: pick(&self.labels, rows),
            realisations: pick(&self.realisations, rows),
            parts: pick(&self.parts, rows),
            areas: pick(&self.areas, rows),
            units: self.units.clone(),
        }
    }

    /// The realisations of one observation: the table's, or else `draw`'s.
    pub fn points(
        &self,
        row: usize,
        draw: &dyn Fn(&[f64]) -> Result<Array2<f64>>,
    ) -> Result<Array2<f64>> {
        match self.realisations.get(row) {
            Some(given) => Ok(given.clone()),
            None => draw(&self.data.inputs.row(row).to_vec()),
        }
    }
}
