//! Reads a table of PMFs in batches.

use super::builder::{BatchBuilder, Fault};
use super::columns::ClassColumns;
use super::passes::Passes;
use super::rows::{Batch, Visit};
use super::sample::Sample;
use super::{PerRow, Scoring, mapped};
use crate::Result;
use crate::files::table::{Portion, Reader, Row};
use crate::nominal::{Design, Predictions, Stratification};

/// As the column of strata, this stands for each row's modal class.
const MODAL_CLASS: &str = "modal_class";
/// With more mapped classes than this, some would lack the labelled rows to be strata.
const MOST_UNASKED_STRATA: usize = 100;

/// A batch has up to this many rows, so that several threads can share its work.
const MOST_BATCH_ROWS: usize = 8192;
/// With many classes it has fewer rows, and about this many probabilities.
const BATCH_VALUES: usize = 1 << 20;

/// What each column of a table is for.
#[derive(Debug)]
pub struct Layout {
    pub job: Scoring,
    pub classes: ClassColumns,
    pub carried: Vec<usize>,
    pub(super) roles: Roles,
}

/// The columns with a role other than a class's.
#[derive(Debug)]
pub(super) struct Roles {
    pub label: Option<usize>,
    pub mapped: Option<usize>,
    pub id: Option<usize>,
    pub group: Option<usize>,
    pub by: Option<usize>,
    pub votes: Option<usize>,
    pub area: Option<usize>,
    pub weight: Option<usize>,
    pub stratum: Option<usize>,
}

impl Roles {
    fn find(job: &Scoring, reader: &Reader) -> Result<Self> {
        let column = |name: Option<&str>| name.map_or(Ok(None), |name| reader.find(name));
        Ok(Self {
            label: column(job.label.as_deref())?,
            mapped: column(job.mapped.as_deref())?,
            weight: column(job.weight.as_deref())?,
            stratum: column(stratum_column(job))?,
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

fn stratum_column(job: &Scoring) -> Option<&str> {
    job.stratum.as_deref().filter(|&name| name != MODAL_CLASS)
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
            job.mapped.as_deref(),
            job.weight.as_deref(),
            stratum_column(job),
        ];
        names.into_iter().flatten().collect()
    }

    /// `open` gives the table from its start.
    pub fn find(job: &Scoring, open: &dyn Fn() -> Result<Reader>) -> Result<Self> {
        let reader = open()?;
        let others = reader.require(&Self::wanted(job))?;
        let roles = Roles::find(job, &reader)?;
        let classes = match roles.mapped {
            Some(column) => ClassColumns::none(mapped::classes(open()?, column, roles.label, job)?),
            None => {
                let sample = Sample::take(open()?, roles.label)?;
                ClassColumns::find(&reader, &sample, &others, job)?
            }
        };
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

    pub fn design(&self) -> Design {
        let job = &self.job;
        let is_weighted = job.weight.is_some();
        let has_hard_labels = job.mapped.is_some();
        // Strata by mapped class are right for a simple random sample too, and more precise.
        let suits_strata = !is_weighted && self.classes.classes.len() <= MOST_UNASKED_STRATA;
        let strata = if job.strata.is_some() {
            Stratification::Stated
        } else if job.stratum.is_some() {
            Stratification::Counted
        } else if has_hard_labels && suits_strata {
            Stratification::WherePossible
        } else {
            Stratification::None
        };
        Design {
            strata,
            is_weighted,
            has_hard_labels,
        }
    }

    pub(super) fn empty_batch(&self) -> Batch {
        Batch {
            predictions: Predictions::of_classes(&self.classes.classes),
            ..Batch::default()
        }
    }

    /// Visits the rest of the table. Without `carry`, the batches hold no cells of the user's.
    pub fn read(&self, reader: &mut Reader, carry: bool, visit: Visit) -> Result<()> {
        self.read_in_blocks(reader, reader.block_rows(), carry, visit)
    }

    /// The batches are all of one size, so no sum depends on where the table's blocks end.
    pub(super) fn read_in_blocks(
        &self,
        reader: &mut Reader,
        block_rows: usize,
        carry: bool,
        visit: Visit,
    ) -> Result<()> {
        let batch_rows = (BATCH_VALUES / self.classes.classes.len().max(1)).min(MOST_BATCH_ROWS);
        let has_own_places = reader.counts_rows();
        let mut batch = self.empty_batch();
        let make = |block: &mut Reader| self.read_block(block, carry);
        reader.read_in_blocks(block_rows, &make, &mut |portion| {
            let Portion {
                mut made,
                rows_before,
            } = portion;
            if !has_own_places {
                let places = made.predictions.places.iter_mut();
                places.for_each(|place| *place += rows_before);
            }
            while batch.predictions.len() + made.predictions.len() >= batch_rows {
                let rest = made.split_off(batch_rows - batch.predictions.len());
                batch.append(std::mem::replace(&mut made, rest));
                visit(&batch)?;
                batch.clear();
            }
            batch.append(made);
            Ok(())
        })?;
        visit(&batch)
    }

    /// All rows that the reader gives.
    pub(super) fn read_block(&self, reader: &mut Reader, carry: bool) -> Result<Batch> {
        let mut builder = BatchBuilder::new(self, carry, reader.block_rows());
        let mut row = Row::default();
        let coded = [&self.classes.columns, self.roles.mapped.as_slice()].concat();
        while reader.next(&mut row)? {
            let number = if reader.counts_rows() {
                row.line as usize
            } else {
                reader.rows_read()
            };
            match builder.add(reader, &row, number - 1) {
                Ok(()) => {}
                Err(Fault::Selective(fault)) if !reader.skips_bad_rows() => return Err(fault),
                Err(Fault::Selective(fault) | Fault::Unreadable(fault)) => {
                    reader.reject(&row, &coded, fault)?
                }
            }
        }
        Ok(builder.finish())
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
