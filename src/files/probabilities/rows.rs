//! The table of every row's PMF and statistics. It is made when it is written, a batch at a time.

use super::IrregularRows;
use crate::Result;
use crate::files::table::{Cell, Kind, Row, Sink, distinct_from};
use crate::nominal::{Predictions, Settings};

/// Some rows of a table.
#[derive(Debug, Default)]
pub struct Batch {
    pub predictions: Predictions,
    /// Each row's value of the column that the evaluation is divided by, if there is one.
    pub parts: Vec<String>,
    /// The cells that are carried along.
    pub carried: Vec<Row>,
    pub irregular: IrregularRows,
}

impl Batch {
    pub fn append(&mut self, other: Self) {
        self.predictions.append(other.predictions);
        self.parts.extend(other.parts);
        self.carried.extend(other.carried);
        self.irregular.merge(other.irregular);
    }

    pub fn clear(&mut self) {
        self.predictions.clear();
        self.parts.clear();
        self.carried.clear();
        self.irregular = IrregularRows::default();
    }

    /// Takes off the rows from this one on.
    pub fn split_off(&mut self, row: usize) -> Self {
        Self {
            predictions: self.predictions.split_off(row),
            parts: self.parts.split_off(row.min(self.parts.len())),
            carried: self.carried.split_off(row.min(self.carried.len())),
            irregular: IrregularRows::default(),
        }
    }
}

pub type Visit<'a> = &'a mut dyn FnMut(&Batch) -> Result<()>;
type Replay = dyn Fn(Visit) -> Result<()> + Send + Sync;

pub struct PmfRows {
    /// The names of the columns that are carried along.
    pub carried: Vec<String>,
    pub classes: Vec<String>,
    pub settings: Settings,
    pub has_votes: bool,
    pub has_passes: bool,
    /// Then a row gets only its class.
    pub has_hard_labels: bool,
    /// Of the conformal sets, one for each class.
    pub thresholds: Option<Vec<f64>>,
    /// Goes through the batches again.
    pub replay: Box<Replay>,
}

impl std::fmt::Debug for PmfRows {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PmfRows")
            .field("carried", &self.carried)
            .field("classes", &self.classes)
            .finish_non_exhaustive()
    }
}

impl PmfRows {
    pub fn in_memory(batch: Batch, carried: Vec<String>, settings: &Settings) -> Self {
        let predictions = &batch.predictions;
        Self {
            carried,
            classes: predictions.classes.clone(),
            settings: settings.clone(),
            has_votes: !predictions.votes.is_empty(),
            has_passes: !predictions.aleatoric.is_empty(),
            has_hard_labels: false,
            thresholds: None,
            replay: Box::new(move |visit: Visit| visit(&batch)),
        }
    }

    /// The names of all columns, and the kinds of those that are added.
    pub fn columns(&self) -> (Vec<String>, Vec<Kind>) {
        let probabilities = self.classes.iter().map(|class| format!("prob_{class}"));
        let interval = ["sdm_lower", "sdm_upper"]
            .into_iter()
            .filter(|_| self.has_votes)
            .map(String::from);
        let numbers = ["confidence".into()]
            .into_iter()
            .chain(probabilities)
            .chain(self.settings.statistics(self.has_passes))
            .chain(interval)
            .filter(|_| !self.has_hard_labels);
        let (added, kinds): (Vec<_>, _) = [("modal_class".into(), Kind::Text)]
            .into_iter()
            .chain(numbers.map(|name| (name, Kind::Number)))
            .chain(
                self.thresholds
                    .iter()
                    .map(|_| ("conformal_set".into(), Kind::Text)),
            )
            .unzip();
        (
            [self.carried.clone(), distinct_from(&self.carried, &added)].concat(),
            kinds,
        )
    }

    pub fn write(&self, mut sink: Box<dyn Sink + '_>) -> Result<()> {
        (self.replay)(&mut |batch| self.write_batch(batch, &mut *sink))?;
        sink.finish()
    }

    fn write_batch(&self, batch: &Batch, sink: &mut dyn Sink) -> Result<()> {
        let predictions = &batch.predictions;
        for (i, own) in batch.carried.iter().enumerate() {
            let pmf = predictions.pmf(i);
            let mut figures = Vec::new();
            if !self.has_hard_labels {
                figures = [&[pmf.confidence()], pmf.p].concat();
                let aleatoric = predictions.aleatoric.get(i).copied();
                self.settings.figures(pmf, aleatoric, &mut figures);
            }
            let interval = predictions.votes.get(i).map(|&votes| {
                pmf.sdm_interval(votes, self.settings.coverage)
                    .map_or([Cell::Empty; 2], |ends| ends.map(Cell::Number))
            });
            let least = self.thresholds.as_ref();
            let set = least.map(|least| pmf.set(&self.classes, least));
            let added = [Cell::Text(&self.classes[pmf.mode])]
                .into_iter()
                .chain(figures.into_iter().map(Cell::Number));
            sink.comes_from(own.line);
            sink.write(
                &mut own
                    .cells()
                    .chain(added)
                    .chain(interval.into_iter().flatten())
                    .chain(set.as_deref().map(Cell::Text)),
            )?;
        }
        Ok(())
    }
}
