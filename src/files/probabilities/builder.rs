//! Makes batches of PMFs from the rows of a table.

use super::layout::Layout;
use super::rows::Batch;
use super::spellings::Spellings;
use super::{PerRow, labels};
use crate::error::{excerpt, suggestion};
use crate::files::table::{Cell, Reader, Row};
use crate::{Error, Result};

/// Why a row cannot be used.
#[derive(Debug)]
pub enum Fault {
    /// For a reason that says nothing of how well the model does on it.
    Unreadable(Error),
    /// For what it holds, so that the other rows would be a biased sample.
    Selective(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Unreadable(error)
    }
}

/// Collects rows until they are taken as a batch.
pub struct BatchBuilder<'a> {
    layout: &'a Layout,
    carry: bool,
    /// Without its PMFs, which are in `probabilities`, one after another.
    batch: Batch,
    probabilities: Vec<f64>,
    /// The PMF of the row at hand.
    pmf: Vec<f64>,
    spellings: Spellings,
}

impl<'a> BatchBuilder<'a> {
    /// Has room for `rows`, and grows beyond them.
    pub fn new(layout: &'a Layout, carry: bool, rows: usize) -> Self {
        let mut batch = layout.empty_batch();
        batch.predictions.places.reserve(rows);
        batch.predictions.labels.reserve(rows);
        let values = rows * layout.classes.columns.len();
        Self {
            layout,
            carry,
            batch,
            probabilities: Vec::with_capacity(values),
            pmf: Vec::new(),
            spellings: Spellings::new(),
        }
    }

    pub fn finish(self) -> Batch {
        Batch {
            predictions: self.batch.predictions.with_pmfs(self.probabilities),
            ..self.batch
        }
    }

    /// Adds the row, which has this `place` among the reader's. A faulty row adds nothing.
    pub fn add(&mut self, reader: &Reader, row: &Row, place: usize) -> Result<(), Fault> {
        let Layout {
            job,
            carried,
            roles,
            ..
        } = self.layout;
        reader.check_width(row)?;
        let gap = match roles.mapped {
            Some(column) => self.read_mapped(reader, row, column).map(|()| None)?,
            None => self.read_pmf(reader, row)?,
        };
        let label = roles.label.map(|column| self.label(reader, row, column));
        let label = label.transpose()?;
        let is_labelled = label.flatten().is_some();
        let weight = roles.weight.map(|c| weight(reader, row, c, is_labelled));
        let weight = weight.transpose()?;
        let votes = amount(reader, row, roles.votes, &job.votes)?;
        let area = amount(reader, row, roles.area, &job.area)?;

        let batch = &mut self.batch;
        if roles
            .id
            .or(roles.group)
            .or(roles.by)
            .or(roles.stratum)
            .is_some()
        {
            // The id is only checked here. It is read from the carried cells.
            roles.id.map(|id| reader.label(row, id)).transpose()?;
            // Only a labelled row needs its group.
            let group = match text(reader, row, roles.group) {
                Err(_) if label == Some(None) => Some(String::new()),
                group => group?,
            };
            let part = text(reader, row, roles.by)?;
            let stratum = text(reader, row, roles.stratum)?;
            batch.predictions.groups.extend(group);
            batch.predictions.strata.extend(stratum);
            batch.parts.extend(part);
        }
        self.probabilities.extend_from_slice(&self.pmf);
        gap.into_iter()
            .for_each(|gap| batch.irregular.count_gap(gap));
        batch.predictions.places.push(place);
        push_any(&mut batch.predictions.labels, label);
        push_any(&mut batch.predictions.weights, weight);
        push_any(&mut batch.predictions.votes, votes);
        push_any(&mut batch.predictions.areas, area);
        if self.carry {
            let cells = carried
                .iter()
                .map(|&column| reader.carried(row, column, None));
            batch.carried.push(Row::of(row.line, cells));
        }
        Ok(())
    }

    /// Gives the gap that renormalising closed, if that is worth a mention.
    fn read_pmf(&mut self, reader: &Reader, row: &Row) -> Result<Option<f64>, Fault> {
        let columns = &self.layout.classes;
        columns.read_numbers(reader, row, &mut self.pmf)?;
        // One number in every class is how a raster marks a pixel without data.
        let is_fill = self.pmf.len() > 1 && self.pmf.iter().all(|&p| p == self.pmf[0]);
        match columns.make_pmf(reader, row, &mut self.pmf) {
            Err(error) if !is_fill => {
                self.batch.irregular.without_pmf += 1;
                Err(Fault::Selective(error))
            }
            gap => Ok(gap?),
        }
    }

    fn read_mapped(&mut self, reader: &Reader, row: &Row, column: usize) -> Result<(), Fault> {
        let Some(mapped) = self.label(reader, row, column)? else {
            let cause = "the cell is empty or marked as missing, and a mapped class is needed";
            return Err(reader.fault(row, column, cause).into());
        };
        self.pmf.clear();
        self.pmf.resize(self.layout.classes.classes.len(), 0.0);
        self.pmf[mapped] = 1.0;
        Ok(())
    }

    /// The class that the cell in `column` names; none if it is empty or marked as missing.
    #[inline]
    fn label(&mut self, reader: &Reader, row: &Row, column: usize) -> Result<Option<usize>, Fault> {
        match row.get(column) {
            Cell::Empty => Ok(None),
            cell if let Some(class) = self.spellings.class_of(cell) => Ok(Some(class)),
            _ => self.new_label(reader, row, column),
        }
    }

    fn new_label(
        &mut self,
        reader: &Reader,
        row: &Row,
        column: usize,
    ) -> Result<Option<usize>, Fault> {
        let cell = row.get(column);
        let classes = &self.layout.classes.classes;
        let name = labels::canonical(&cell.text());
        let Some(class) = labels::find(classes, &name) else {
            if labels::is_absent(reader, row, column) {
                return Ok(None);
            }
            let lack = match self.layout.roles.mapped {
                Some(_) => "--classes does not list",
                None => "no column is for the label",
            };
            let choices = suggestion(&name, classes);
            let cause = format!("{lack} \"{}\"; {choices}", excerpt(&name));
            self.batch.irregular.without_class += 1;
            return Err(Fault::Selective(reader.fault(row, column, cause)));
        };
        self.spellings.remember(cell, class);
        Ok(Some(class))
    }
}

/// Faster than `extend`.
#[inline(always)]
fn push_any<T>(list: &mut Vec<T>, item: Option<T>) {
    if let Some(item) = item {
        list.push(item);
    }
}

/// The group in `column`, if there is such a column, in its canonical spelling.
fn text(reader: &Reader, row: &Row, column: Option<usize>) -> Result<Option<String>> {
    let Some(column) = column else {
        return Ok(None);
    };
    Ok(Some(labels::canonical(&reader.group_name(row, column)?)))
}

/// A row without a label has no weight. With one, it could be a row of the map or a sample that
/// could not be labelled, and the two give different totals.
fn weight(reader: &Reader, row: &Row, column: usize, is_labelled: bool) -> Result<f64, Fault> {
    if is_labelled {
        return Ok(positive(reader, row, column)?);
    }
    if reader
        .optional_number(row, column)?
        .is_some_and(|w| w != 0.0)
    {
        let cause = "the row has a weight and no label; empty the weight if the row is part of the \
                     map, or remove the row if it is a sample that could not be labelled";
        return Err(Fault::Selective(reader.fault(row, column, cause)));
    }
    Ok(0.0)
}

fn positive(reader: &Reader, row: &Row, column: usize) -> Result<f64> {
    match reader.number(row, column)? {
        number if number > 0.0 => Ok(number),
        _ => Err(reader.fault(row, column, "the number must be above 0")),
    }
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
        (Some(column), _) => positive(reader, row, column).map(Some),
        (None, Some(PerRow::Constant(number))) => Ok(Some(*number)),
        (None, _) => Ok(None),
    }
}
