//! Reads a table of PMFs in batches.

use super::columns::ClassColumns;
use super::passes::Passes;
use super::rows::{Batch, Visit};
use super::sample::Sample;
use super::{PerRow, Scoring, labels};
use crate::Result;
use crate::error::{excerpt, suggestion};
use crate::files::table::{Reader, Row};
use crate::nominal::Predictions;

/// In rows.
const BATCH: usize = 1024;
/// The spellings of labels that are remembered, since working one out is slow.
const MOST_SPELLINGS: usize = 200;

/// What each column of a table is for.
#[derive(Debug)]
pub struct Layout {
    pub job: Scoring,
    pub classes: ClassColumns,
    pub carried: Vec<usize>,
    roles: Roles,
}

/// The columns with a role other than a class's.
#[derive(Debug)]
struct Roles {
    label: Option<usize>,
    id: Option<usize>,
    group: Option<usize>,
    by: Option<usize>,
    votes: Option<usize>,
    area: Option<usize>,
}

impl Roles {
    fn find(job: &Scoring, reader: &Reader) -> Result<Self> {
        let column = |name: Option<&str>| name.map_or(Ok(None), |name| reader.find(name));
        Ok(Self {
            label: column(job.label.as_deref())?,
            id: column(job.id.as_deref())?,
            group: column(job.group.as_deref())?,
            by: column(job.by.as_deref())?,
            votes: column(column_name(&job.votes))?,
            area: column(column_name(&job.area))?,
        })
    }
}

fn column_name(source: &Option<PerRow>) -> Option<&str> {
    match source {
        Some(PerRow::Column(name)) => Some(name),
        _ => None,
    }
}

impl Layout {
    /// The names of the columns with a role other than a class's.
    pub fn wanted(job: &Scoring) -> Vec<&str> {
        let names = [
            job.label.as_deref(),
            job.id.as_deref(),
            job.group.as_deref(),
            job.by.as_deref(),
            column_name(&job.votes),
            column_name(&job.area),
        ];
        names.into_iter().flatten().collect()
    }

    /// `open` gives the table from its start.
    pub fn find(job: &Scoring, open: &dyn Fn() -> Result<Reader>) -> Result<Self> {
        let reader = open()?;
        let others = reader.require(&Self::wanted(job))?;
        let roles = Roles::find(job, &reader)?;
        let sample = Sample::take(open()?, roles.label)?;
        let classes = ClassColumns::find(&reader, &sample, &others, job)?;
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

    fn empty_batch(&self) -> Batch {
        Batch {
            predictions: Predictions::of_classes(&self.classes.classes),
            ..Batch::default()
        }
    }

    /// Visits the rest of the table. Without `carry`, the batches hold no cells of the user's.
    pub fn read(&self, reader: &mut Reader, carry: bool, visit: Visit) -> Result<()> {
        let mut builder = BatchBuilder::new(self, carry);
        let mut row = Row::default();
        let mut rows_read = 0;
        loop {
            let has_row = reader.next(&mut row)?;
            if builder.is_full() || !has_row {
                visit(&builder.take())?;
            }
            if !has_row {
                return Ok(());
            }
            rows_read += 1;
            let number = if reader.counts_rows() {
                row.line as usize
            } else {
                rows_read
            };
            if let Err(fault) = builder.add(reader, &row, number - 1) {
                reader.reject(&row, &self.classes.columns, fault)?;
            }
        }
    }

    /// The whole table, with the rows of each id made one.
    pub fn read_passes(&self, reader: &mut Reader) -> Result<Batch> {
        let id = self
            .carried
            .iter()
            .position(|&column| Some(column) == self.roles.id);
        let mut passes = Passes::new(self.empty_batch(), id.unwrap_or(0), reader.name());
        self.read(reader, true, &mut |batch| passes.add(batch))?;
        Ok(passes.means())
    }
}

/// Collects rows until they are taken as a batch.
struct BatchBuilder<'a> {
    layout: &'a Layout,
    carry: bool,
    /// Without its PMFs, which are in `probabilities`, one after another.
    batch: Batch,
    probabilities: Vec<f64>,
    /// The PMF of the row at hand.
    pmf: Vec<f64>,
    /// The cells that were met as labels, and the class of each.
    spellings: Row,
    spelt_classes: Vec<usize>,
}

impl<'a> BatchBuilder<'a> {
    fn new(layout: &'a Layout, carry: bool) -> Self {
        Self {
            layout,
            carry,
            batch: layout.empty_batch(),
            probabilities: Vec::new(),
            pmf: Vec::new(),
            spellings: Row::default(),
            spelt_classes: Vec::new(),
        }
    }

    fn is_full(&self) -> bool {
        self.batch.predictions.places.len() == BATCH
    }

    fn take(&mut self) -> Batch {
        let batch = std::mem::replace(&mut self.batch, self.layout.empty_batch());
        let probabilities = std::mem::take(&mut self.probabilities);
        Batch {
            predictions: batch.predictions.with_pmfs(probabilities),
            ..batch
        }
    }

    /// Adds the row, which has this `place` in the whole table. A faulty row adds nothing.
    fn add(&mut self, reader: &Reader, row: &Row, place: usize) -> Result<()> {
        let Layout {
            job,
            classes,
            carried,
            roles,
        } = self.layout;
        reader.check_width(row)?;
        classes.read(reader, row, &mut self.pmf)?;
        let label = roles
            .label
            .map(|column| self.class(reader, row, column))
            .transpose()?;
        let votes = amount(reader, row, roles.votes, &job.votes)?;
        let area = amount(reader, row, roles.area, &job.area)?;

        let batch = &mut self.batch;
        if roles.id.or(roles.group).or(roles.by).is_some() {
            // The id is only checked here. It is read from the carried cells.
            roles.id.map(|id| reader.label(row, id)).transpose()?;
            let group = text(reader, row, roles.group)?;
            let part = text(reader, row, roles.by)?;
            batch.predictions.groups.extend(group);
            batch.parts.extend(part);
        }
        self.probabilities.extend_from_slice(&self.pmf);
        batch.predictions.places.push(place);
        batch.predictions.labels.extend(label);
        batch.predictions.votes.extend(votes);
        batch.predictions.areas.extend(area);
        if self.carry {
            let cells = carried
                .iter()
                .map(|&column| reader.carried(row, column, None));
            batch.carried.push(Row::of(row.line, cells));
        }
        Ok(())
    }

    /// The class that the label in `column` names.
    fn class(&mut self, reader: &Reader, row: &Row, column: usize) -> Result<usize> {
        let cell = row.get(column);
        if let Some(place) = self.spellings.cells().position(|spelling| spelling == cell) {
            return Ok(self.spelt_classes[place]);
        }
        let classes = &self.layout.classes.classes;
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
        if self.spelt_classes.len() < MOST_SPELLINGS {
            self.spellings.push(cell);
            self.spelt_classes.push(class);
        }
        Ok(class)
    }
}

/// The group in `column`, if there is such a column, in its canonical spelling.
fn text(reader: &Reader, row: &Row, column: Option<usize>) -> Result<Option<String>> {
    let Some(column) = column else {
        return Ok(None);
    };
    Ok(Some(labels::canonical(&reader.group_name(row, column)?)))
}

/// A row's votes or area: from its column, or else the constant of `source`.
#[inline]
fn amount(
    reader: &Reader,
    row: &Row,
    column: Option<usize>,
    source: &Option<PerRow>,
) -> Result<Option<f64>> {
    match (column, source) {
        (Some(column), _) => match reader.number(row, column)? {
            number if number > 0.0 => Ok(Some(number)),
            _ => Err(reader.fault(row, column, "the number must be above 0")),
        },
        (None, Some(PerRow::Constant(number))) => Ok(Some(*number)),
        (None, _) => Ok(None),
    }
}
