//! The labelled rows that a classifier is trained and tested on.

use crate::Result;
use crate::error::{error, excerpt, listed, suggestion};
use crate::files::probabilities::labels;
use crate::files::table::{Cell, Row};
use crate::learn::{Dataset, pick};
use crate::study::context::Context;
use crate::study::document::Value;
use crate::study::section::{Entry, Section};
use ndarray::{Array2, Axis};
use std::collections::HashMap;

/// The settings that choose rows from a table.
pub const ROW_KEYS: &[&str] = &["data", "where", "group", "realisations", "by", "area"];

/// Whether `name` fits `pattern`, in which one `*` stands for any text.
pub fn fits(pattern: &str, name: &str) -> bool {
    pattern
        .split_once('*')
        .map_or(pattern == name, |(start, end)| {
            name.strip_prefix(start)
                .is_some_and(|rest| rest.ends_with(end))
        })
}

#[derive(Clone, Default)]
pub struct Observations {
    /// The mean inputs of each observation; the references are set once the classes are known.
    pub data: Dataset,
    pub labels: Vec<String>,
    /// The realisations of each, if the table gives them.
    pub realisations: Vec<Array2<f64>>,
    pub parts: Vec<String>,
    pub areas: Vec<f64>,
}

impl Observations {
    /// Reads the rows that `section` chooses; with no `data` of its own, it takes the table and
    /// its settings from `fallback`. `inputs` may be patterns.
    pub fn read(
        section: &Section,
        fallback: &Section,
        inputs: &[String],
        label: &str,
        context: &mut Context,
    ) -> Result<Self> {
        let source = if section.get("data").is_some() || !fallback.is_present {
            section
        } else {
            fallback
        };
        let mut reader = context.table(source.require("data", "the table")?, source, &[label])?;
        let column = |name: &str| reader.require(&[name]).map(|found| found[0]);
        let role = |key| {
            section
                .get(key)
                .or(source.get(key))
                .map(|entry| column(entry.text()?))
                .transpose()
        };
        let (label_column, [group, id, by, area]) = (
            column(label)?,
            [
                role("group")?,
                role("realisations")?,
                role("by")?,
                role("area")?,
            ],
        );
        let wanted = |item: Entry| match &item.node.value {
            Value::Text(text) => Ok(labels::canonical(text)),
            Value::Boolean(b) => Ok(b.to_string()),
            _ => item.number().map(|n| Cell::Number(n).text().into()),
        };
        let filter = |entry: Entry| {
            Ok((
                column(entry.key)?,
                entry.items().map(wanted).collect::<Result<Vec<_>>>()?,
            ))
        };
        let filters = section
            .entries("where")?
            .into_iter()
            .map(filter)
            .collect::<Result<Vec<_>>>()?;
        let has_role = |i: usize| {
            [Some(label_column), group, id, by, area].contains(&Some(i))
                || filters.iter().any(|(column, _)| *column == i)
        };
        let mut names = Vec::new();
        for pattern in inputs {
            let matching: Vec<_> = reader
                .names()
                .iter()
                .enumerate()
                .filter(|&(i, name)| fits(pattern, name) && !has_role(i))
                .map(|(_, name)| name.clone())
                .collect();
            names.extend(if pattern.contains('*') && !matching.is_empty() {
                matching
            } else {
                vec![pattern.clone()]
            });
        }
        let columns = reader.require(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        if columns.contains(&label_column) {
            return Err(section.error(format!(
                "the labels `{label}` cannot also be an input; take them out of `inputs`"
            )));
        }

        let (mut found, mut points, mut index, mut row) = (
            Self::default(),
            Vec::<Vec<f64>>::new(),
            HashMap::new(),
            Row::default(),
        );
        while reader.next(&mut row)? {
            let text = |column: Option<usize>| {
                column
                    .map(|column| {
                        reader
                            .label(&row, column)
                            .map(|text| labels::canonical(&text))
                    })
                    .transpose()
            };
            if reader.check_width(&row).is_ok()
                && !filters.iter().all(|(column, allowed)| {
                    allowed.contains(&labels::canonical(&row.get(*column).text()))
                })
            {
                continue;
            }
            let read = || {
                let values = columns
                    .iter()
                    .map(|&column| reader.number(&row, column))
                    .collect::<Result<Vec<_>>>()?;
                Ok((
                    values,
                    [
                        text(Some(label_column))?,
                        text(group)?,
                        text(id)?,
                        text(by)?,
                    ],
                    area.map(|column| reader.number(&row, column)).transpose()?,
                ))
            };
            let (values, [label, group, id, part], area) =
                match reader.check_width(&row).and_then(|()| read()) {
                    Ok(read) => read,
                    Err(fault) => {
                        reader.reject(&row, &columns, fault)?;
                        continue;
                    }
                };
            let at = id.map_or(points.len(), |id| *index.entry(id).or_insert(points.len()));
            if at == points.len() {
                points.push(Vec::new());
                found.labels.extend(label.clone());
                found.data.groups.extend(group);
                found.data.lines.push(row.line);
                found.parts.extend(part);
                found.areas.extend(area);
            }
            if label.as_ref() != found.labels.get(at) {
                return Err(error!(
                    "the label differs from that on line {}, of which this is a realisation; give them one label",
                    found.data.lines[at]
                )
                .at(reader.place(row.line)));
            }
            points[at].extend(values);
        }
        if let Some(filter) = section
            .get("where")
            .filter(|_| points.is_empty() && reader.skipped.count == 0)
        {
            return Err(filter.error(format!(
                "no row of {} meets `where`; check its values",
                reader.name()
            )));
        }
        reader.refuse_if_empty(points.len())?;
        context.warnings.extend(reader.warnings());
        let width = names.len();
        let of = |flat: &Vec<f64>| {
            Array2::from_shape_fn((flat.len() / width, width), |(row, input)| {
                flat[row * width + input]
            })
        };
        found.realisations = points.iter().filter(|_| id.is_some()).map(of).collect();
        let mean = |(row, input): (usize, usize)| {
            points[row].iter().skip(input).step_by(width).sum::<f64>()
                / (points[row].len() / width) as f64
        };
        found.data = Dataset {
            inputs: Array2::from_shape_fn((points.len(), width), mean),
            references: vec![0.0; points.len()],
            names,
            measurand: label.into(),
            origin: reader.name().into(),
            ..found.data
        };
        Ok(found)
    }

    /// Sets each reference to the index of its label among `classes`.
    pub fn classified(mut self, classes: &[String]) -> Result<Self> {
        for (row, label) in self.labels.iter().enumerate() {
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
        Ok(self)
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            data: self.data.select(rows),
            labels: pick(&self.labels, rows),
            realisations: pick(&self.realisations, rows),
            parts: pick(&self.parts, rows),
            areas: pick(&self.areas, rows),
        }
    }

    /// The realisations of one observation: the table's, or else `draw`'s.
    pub fn points(
        &self,
        row: usize,
        draw: &dyn Fn(&[f64]) -> Result<Array2<f64>>,
    ) -> Result<Array2<f64>> {
        self.realisations.get(row).map_or_else(
            || draw(&self.data.inputs.index_axis(Axis(0), row).to_vec()),
            |given| Ok(given.clone()),
        )
    }
}
