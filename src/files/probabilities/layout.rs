//! Reads a table of PMFs in batches.

use super::columns::{ClassColumns, Sample};
use super::rows::{Batch, Visit};
use super::{PerRow, Scoring, labels};
use crate::Result;
use crate::error::{bail, error, excerpt, suggestion};
use crate::files::table::{Reader, Row};
use crate::nominal::Predictions;
use std::collections::HashMap;

const BATCH: usize = 1024;
/// The most probabilities that are held in memory while passes are added up.
const MOST_VALUES: usize = 200_000_000;
/// The spellings of labels that are remembered, since working one out is slow.
const MOST_SPELLINGS: usize = 200;

/// What each column of a table is for.
pub struct Layout {
    pub job: Scoring,
    pub classes: ClassColumns,
    pub carried: Vec<usize>,
    /// Label, id, group, by, votes and area.
    roles: [Option<usize>; 6],
}

impl Layout {
    /// The names of the columns with a role other than a class's.
    fn roles(job: &Scoring) -> [Option<&str>; 6] {
        fn named(source: &Option<PerRow>) -> Option<&str> {
            if let Some(PerRow::Column(name)) = source {
                Some(name)
            } else {
                None
            }
        }
        [
            job.label.as_deref(),
            job.id.as_deref(),
            job.group.as_deref(),
            job.by.as_deref(),
            named(&job.votes),
            named(&job.area),
        ]
    }

    pub fn wanted(job: &Scoring) -> Vec<&str> {
        Self::roles(job).into_iter().flatten().collect()
    }

    /// `open` gives the table from its start.
    pub fn find(job: &Scoring, open: &dyn Fn() -> Result<Reader>) -> Result<Self> {
        let reader = open()?;
        let others = reader.require(&Self::wanted(job))?;
        let mut found = others.iter().copied();
        let roles = Self::roles(job).map(|name| name.and_then(|_| found.next()));
        let classes = ClassColumns::find(&reader, &Sample::take(open()?, roles[0])?, &others, job)?;
        let carried = (0..reader.names().len())
            .filter(|column| !classes.columns.contains(column))
            .collect();
        Ok(Self {
            job: job.clone(),
            classes,
            carried,
            roles,
        })
    }

    /// `known` holds the cells that were met as labels, and their classes.
    fn class(
        &self,
        reader: &Reader,
        row: &Row,
        column: usize,
        known: &mut (Row, Vec<usize>),
    ) -> Result<usize> {
        let (cell, classes) = (row.get(column), &self.classes.classes);
        if let Some(place) = known.0.cells().position(|spelling| spelling == cell) {
            return Ok(known.1[place]);
        }
        let name = labels::canonical(&reader.label(row, column)?);
        let unknown = || {
            format!(
                "no column is for the label \"{}\"; {}",
                excerpt(&name),
                suggestion(&name, classes)
            )
        };
        let class =
            labels::find(classes, &name).ok_or_else(|| reader.fault(row, column, unknown()))?;
        if known.1.len() < MOST_SPELLINGS {
            known.0.push(cell);
            known.1.push(class);
        }
        Ok(class)
    }

    /// Visits the rest of the table. Without `carry`, the batches hold no cells of the user's.
    pub fn read(&self, reader: &mut Reader, carry: bool, visit: Visit) -> Result<()> {
        let [label, _, group, by, votes, area] = self.roles;
        let empty = || Batch {
            predictions: Predictions::of_classes(&self.classes.classes),
            ..Batch::default()
        };
        let (mut batch, mut values, mut pmf, mut row) =
            (empty(), Vec::new(), Vec::new(), Row::default());
        let (mut known, mut count) = (Default::default(), 0);
        loop {
            let has_row = reader.next(&mut row)?;
            if batch.predictions.places.len() == BATCH || !has_row {
                let full = std::mem::replace(&mut batch, empty());
                visit(&Batch {
                    predictions: full.predictions.with_pmfs(std::mem::take(&mut values)),
                    ..full
                })?;
            }
            if !has_row {
                return Ok(());
            }
            count += 1;
            let text = |column: Option<usize>| {
                column
                    .map(|column| {
                        reader
                            .label(&row, column)
                            .map(|text| labels::canonical(&text))
                    })
                    .transpose()
            };
            let amount = |column: Option<usize>, source: &Option<PerRow>| match (column, source) {
                (Some(column), _) => reader.number(&row, column).and_then(|n| {
                    if n > 0.0 {
                        Ok(Some(n))
                    } else {
                        Err(reader.fault(&row, column, "the number must be above 0"))
                    }
                }),
                (None, source) => Ok(if let Some(PerRow::Constant(n)) = source {
                    Some(*n)
                } else {
                    None
                }),
            };
            let mut read = || -> Result<()> {
                reader.check_width(&row)?;
                self.classes.read(reader, &row, &mut pmf)?;
                let label = label
                    .map(|column| self.class(reader, &row, column, &mut known))
                    .transpose()?;
                let (votes, area) = (
                    amount(votes, &self.job.votes)?,
                    amount(area, &self.job.area)?,
                );
                if self.roles[1..4] != [None; 3] {
                    let [_, group, by] = [text(self.roles[1])?, text(group)?, text(by)?];
                    batch.predictions.groups.extend(group);
                    batch.parts.extend(by);
                }
                values.extend_from_slice(&pmf);
                batch.predictions.places.push(
                    if reader.counts_rows() {
                        row.line as usize
                    } else {
                        count
                    } - 1,
                );
                batch.predictions.labels.extend(label);
                batch.predictions.votes.extend(votes);
                batch.predictions.areas.extend(area);
                if carry {
                    batch.carried.push(Row::of(
                        row.line,
                        self.carried
                            .iter()
                            .map(|&column| reader.carried(&row, column, None)),
                    ));
                }
                Ok(())
            };
            if let Err(fault) = read() {
                reader.reject(&row, &self.classes.columns, fault)?;
            }
        }
    }

    /// The whole table, with the rows of each id made one.
    pub fn read_passes(&self, reader: &mut Reader) -> Result<Batch> {
        let id = self
            .carried
            .iter()
            .position(|&column| Some(column) == self.roles[1])
            .unwrap_or(0);
        let (name, width) = (reader.name().to_string(), self.classes.classes.len());
        let mut all = Batch {
            predictions: Predictions::of_classes(&self.classes.classes),
            ..Batch::default()
        };
        // For each id: its place, and its count of passes with the sum of their entropies.
        let (mut index, mut passes) = (HashMap::new(), Vec::<[f64; 2]>::new());
        self.read(reader, true, &mut |Batch { predictions, parts, carried }| {
            for (row, own) in carried.iter().enumerate() {
                let at = *index.entry(labels::canonical(&own.get(id).text())).or_insert(passes.len());
                if at == passes.len() {
                    passes.push([0.0; 2]);
                    all.predictions.append(predictions.select(&[row]));
                    all.parts.extend(parts.get(row).cloned());
                    all.carried.push(own.clone());
                } else if all.predictions.labels.get(at) == predictions.labels.get(row) {
                    all.predictions.pmfs.row_mut(at).scaled_add(1.0, &predictions.pmfs.row(row));
                } else {
                    let first = all.carried[at].line;
                    return Err(error!("the label differs from that on line {first}, which has the same id; passes of one row share its label").at(format!("{name}, line {}", own.line)));
                }
                passes[at] = [passes[at][0] + 1.0, passes[at][1] + predictions.pmf(row).entropy()];
            }
            if passes.len() * width > MOST_VALUES {
                bail!("{name} holds more than {MOST_VALUES} probabilities, the most that --id keeps in memory; average the passes first");
            }
            Ok(())
        })?;
        all.predictions
            .pmfs
            .outer_iter_mut()
            .zip(&passes)
            .for_each(|(mut sum, [count, _])| sum /= *count);
        all.predictions.aleatoric = passes
            .iter()
            .map(|[count, entropy]| entropy / count)
            .collect();
        Ok(all)
    }
}
