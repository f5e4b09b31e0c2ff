//! Makes one PMF of the passes of a stochastic model, which are the rows that share an id.

use super::labels;
use super::rows::Batch;
use crate::Result;
use crate::error::{bail, error};
use std::collections::HashMap;

/// The most probabilities that are held in memory while passes are added up.
const MOST_VALUES: usize = 200_000_000;

/// Sums over the passes of one id.
#[derive(Debug, Default)]
struct Tally {
    passes: f64,
    entropy: f64,
}

#[derive(Debug)]
pub struct Passes {
    /// A row for each id, with the sum of its PMFs.
    sums: Batch,
    tallies: Vec<Tally>,
    /// The row of each id.
    places: HashMap<String, usize>,
    /// The place of the id among the carried cells.
    id: usize,
    table_name: String,
}

impl Passes {
    pub fn new(empty: Batch, id: usize, table_name: &str) -> Self {
        Self {
            sums: empty,
            tallies: Vec::new(),
            places: HashMap::new(),
            id,
            table_name: table_name.into(),
        }
    }

    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        let name = &self.table_name;
        let sums = &mut self.sums;
        let predictions = &batch.predictions;
        sums.irregular.merge(batch.irregular);
        for (row, cells) in batch.carried.iter().enumerate() {
            let id = labels::canonical(&cells.get(self.id).text());
            let place = *self.places.entry(id).or_insert(self.tallies.len());
            if place == self.tallies.len() {
                self.tallies.push(Tally::default());
                sums.predictions.append(predictions.select(&[row]));
                sums.parts.extend(batch.parts.get(row).cloned());
                sums.carried.push(cells.clone());
            } else if sums.predictions.labels.get(place) == predictions.labels.get(row) {
                let mut sum = sums.predictions.pmfs.row_mut(place);
                sum.scaled_add(1.0, &predictions.pmfs.row(row));
            } else {
                let first = sums.carried[place].line;
                let fault = error!(
                    "the label differs from that on line {first}, which has the same id; passes of one row share its label"
                );
                return Err(fault.at(format!("{name}, line {}", cells.line)));
            }
            let tally = &mut self.tallies[place];
            tally.passes += 1.0;
            tally.entropy += predictions.pmf(row).entropy();
        }
        if self.tallies.len() * sums.predictions.classes.len() > MOST_VALUES {
            bail!(
                "{name} holds more than {MOST_VALUES} probabilities, the most that --id keeps in memory; average the passes first"
            );
        }
        Ok(())
    }

    /// Each id's mean PMF, and the mean entropy of its passes.
    pub fn means(self) -> Batch {
        let mut batch = self.sums;
        let predictions = &mut batch.predictions;
        for (mut sum, tally) in predictions.pmfs.outer_iter_mut().zip(&self.tallies) {
            sum /= tally.passes;
        }
        predictions.aleatoric = self
            .tallies
            .iter()
            .map(|tally| tally.entropy / tally.passes)
            .collect();
        batch
    }
}
