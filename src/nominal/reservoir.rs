//! A random sample of a table's rows, whatever the order in which they come.

use super::Predictions;
use crate::quantity::Seed;
use serde::{Deserialize, Serialize};

/// Each row has a lot, a random number that depends only on its place in the table. The rows of
/// lowest lot are kept, so the division of the table into parts does not matter.
#[derive(Debug, Serialize, Deserialize)]
pub struct Reservoir {
    /// Up to twice `capacity` of them.
    rows: Predictions,
    capacity: usize,
    /// No row with a higher lot can still enter.
    highest_lot: u64,
    seed: u64,
}

impl Reservoir {
    pub fn new(classes: &[String], capacity: usize, seed: Seed) -> Self {
        Self {
            rows: Predictions::of_classes(classes),
            capacity,
            highest_lot: u64::MAX,
            seed: seed.0,
        }
    }

    /// The lot of the row at this place, which no other row has.
    #[inline]
    pub fn lot(&self, place: usize) -> u64 {
        Seed(self.seed).nth(place).0
    }

    /// Offers some rows of the batch. `lots` has the lot of every row.
    pub fn add(&mut self, batch: &Predictions, lots: &[u64], is_offered: impl Fn(usize) -> bool) {
        let enters = |&row: &usize| lots[row] <= self.highest_lot && is_offered(row);
        let entering: Vec<_> = (0..lots.len()).filter(enters).collect();
        self.keep(batch.select(&entering));
    }

    pub fn merge(&mut self, other: Self) {
        self.keep(other.rows);
    }

    fn keep(&mut self, rows: Predictions) {
        self.rows.append(rows);
        if self.rows.len() > 2 * self.capacity {
            self.rows = self.sample();
            let lots = self.rows.places.iter().map(|&place| self.lot(place));
            self.highest_lot = lots.max().unwrap_or(self.highest_lot);
        }
    }

    /// All rows if there are few, and otherwise a random sample of them, in the table's order.
    pub fn sample(&self) -> Predictions {
        let mut rows: Vec<_> = (0..self.rows.len()).collect();
        if rows.len() > self.capacity {
            let lot = |row: usize| self.lot(self.rows.place(row));
            let mut lots: Vec<_> = (0..rows.len()).map(lot).collect();
            let (_, &mut highest, _) = lots.select_nth_unstable(self.capacity.saturating_sub(1));
            rows.retain(|&row| lot(row) <= highest);
            rows.truncate(self.capacity);
        }
        rows.sort_unstable_by_key(|&row| self.rows.place(row));
        self.rows.select(&rows)
    }
}
