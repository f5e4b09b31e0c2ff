//! Which classes are taken for which.

use super::Accuracy;
use super::strata::Observation;
use super::survey::{Estimate, Survey};
use crate::quantity::statistics::Rate;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// With more classes, a matrix would be most of the result, and nearly all zeros.
const MOST_CLASSES_IN_MATRIX: usize = 256;
/// The mistakes that are listed, however many classes there are.
const MOST_MISTAKES: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Pair {
    label: usize,
    mode: usize,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Cell {
    rows: usize,
    extent: f64,
}

impl Cell {
    #[inline]
    fn count(&mut self, row: &Observation) {
        self.rows += 1;
        self.extent += row.extent;
    }
}

/// The cells of the matrix that are not empty.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Cells(BTreeMap<Pair, Cell>);

impl Cells {
    pub fn count(&mut self, rows: &[Observation], classes: usize) {
        let pair_of = |row: &Observation| Pair {
            label: row.label,
            mode: row.pmf.mode,
        };
        if classes * classes > rows.len() {
            for row in rows {
                self.0.entry(pair_of(row)).or_default().count(row);
            }
            return;
        }
        // Many rows repay a full matrix, in which a cell is found at once.
        let mut matrix = vec![Cell::default(); classes * classes];
        for (pair, &cell) in &self.0 {
            matrix[pair.label * classes + pair.mode] = cell;
        }
        for row in rows {
            matrix[row.label * classes + row.pmf.mode].count(row);
        }
        for (place, &cell) in matrix.iter().enumerate().filter(|(_, cell)| cell.rows > 0) {
            let label = place / classes;
            let mode = place % classes;
            self.0.insert(Pair { label, mode }, cell);
        }
    }

    /// Adds rows whose extents are multiplied by `factor`.
    pub fn add(&mut self, other: &Self, factor: f64) {
        for (&pair, more) in &other.0 {
            let cell = self.0.entry(pair).or_default();
            cell.rows += more.rows;
            cell.extent += factor * more.extent;
        }
    }

    /// Empty where the classes are too many.
    fn matrix<T: Clone + Default>(&self, classes: usize, value: impl Fn(Cell) -> T) -> Vec<Vec<T>> {
        if classes > MOST_CLASSES_IN_MATRIX {
            return Vec::new();
        }
        let mut matrix = vec![vec![T::default(); classes]; classes];
        for (pair, &cell) in &self.0 {
            matrix[pair.label][pair.mode] = value(cell);
        }
        matrix
    }

    /// For each class, the rows that are right among those that `class_of` gives to it.
    fn rates(&self, classes: usize, class_of: impl Fn(Pair) -> usize) -> Vec<Rate> {
        let mut hits = vec![0; classes];
        let mut rows = vec![0; classes];
        for (&pair, cell) in &self.0 {
            rows[class_of(pair)] += cell.rows;
            hits[class_of(pair)] += cell.rows * usize::from(pair.label == pair.mode);
        }
        let rate = |(hits, rows)| Rate::new(hits, rows);
        hits.into_iter().zip(rows).map(rate).collect()
    }

    fn mistakes(&self, classes: &[String]) -> Vec<Mistake> {
        let wrong = self.0.iter().filter(|(pair, _)| pair.label != pair.mode);
        let mut wrong: Vec<_> = wrong.collect();
        wrong.sort_by_key(|(_, cell)| std::cmp::Reverse(cell.rows));
        let mistake = |(pair, cell): (&Pair, &Cell)| Mistake {
            class: classes[pair.label].clone(),
            taken_for: classes[pair.mode].clone(),
            rows: cell.rows,
        };
        wrong.into_iter().take(MOST_MISTAKES).map(mistake).collect()
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Mistake {
    pub class: String,
    pub taken_for: String,
    pub rows: usize,
}

/// Where rows have unequal weights, each rate and its interval are weighted, and its counts are not.
#[derive(Debug, Clone, Serialize)]
pub struct Confusion {
    /// A row for each true class, a column for each modal class; empty with very many classes.
    pub counts: Vec<Vec<usize>>,
    /// The same in shares of the map's area; empty also where rows have equal weights.
    pub shares: Vec<Vec<f64>>,
    /// The commonest first.
    pub mistakes: Vec<Mistake>,
    /// For each class, how many of its rows were found.
    pub recall: Vec<Rate>,
    /// For each class, how many of the rows given to it belong to it.
    pub precision: Vec<Rate>,
}

fn reweigh(rate: &mut Rate, weighted: Estimate) {
    rate.rate = weighted.estimate;
    if let Some((value, reach)) = weighted.estimate.zip(weighted.expanded)
        && reach > 0.0
    {
        rate.interval = [(value - reach).max(0.0), (value + reach).min(1.0)];
    }
}

impl Survey<'_> {
    pub fn confusion(&self, classes: &[String], accuracy: &Accuracy) -> Confusion {
        let area = self.total(|weights| weights.all);
        let mut cells = Cells::default();
        for layer in &self.layers {
            cells.add(&layer.own.confusion, layer.area_factor / area);
        }
        let count = classes.len();
        let mut confusion = Confusion {
            counts: cells.matrix(count, |cell| cell.rows),
            shares: Vec::new(),
            mistakes: cells.mistakes(classes),
            recall: cells.rates(count, |pair| pair.label),
            precision: cells.rates(count, |pair| pair.mode),
        };
        if self.kind.is_unequal() {
            confusion.shares = cells.matrix(count, |cell| cell.extent);
            for (class, weighted) in accuracy.classes.iter().enumerate() {
                reweigh(&mut confusion.recall[class], weighted.producers);
                reweigh(&mut confusion.precision[class], weighted.users);
            }
        }
        confusion
    }
}
