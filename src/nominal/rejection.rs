//! The loss that is left when the rows of highest entropy are set aside.

use super::labelled::Labelled;
use rayon::prelude::*;
use serde::Serialize;

/// The curve sets rows aside in steps of 5 %.
const STEPS: usize = 20;

#[derive(Debug, Clone, Serialize)]
pub struct Rejection {
    pub set_aside: f64,
    /// The highest entropy that is kept.
    pub entropy: f64,
    pub loss: f64,
}

#[derive(Debug)]
struct RankedRow {
    entropy: f64,
    is_wrong: bool,
    weight: f64,
}

fn weight_of<'a>(rows: impl IntoIterator<Item = &'a RankedRow>) -> f64 {
    rows.into_iter().fold(0.0, |sum, row| sum + row.weight)
}

impl Rejection {
    /// Rows of equal entropy are kept or set aside together.
    pub fn curve(labelled: &Labelled) -> Vec<Self> {
        let ranked = |row: usize| RankedRow {
            entropy: labelled.pmf(row).entropy(),
            is_wrong: labelled.is_wrong(row),
            weight: labelled.weights[row],
        };
        let mut rows: Vec<_> = (0..labelled.len()).map(ranked).collect();
        rows.par_sort_by(|a, b| a.entropy.total_cmp(&b.entropy));
        let all = weight_of(&rows);
        let point = |step: usize| {
            let entropy = rows[(rows.len() * step).div_ceil(STEPS) - 1].entropy;
            let kept = &rows[..rows.partition_point(|row| row.entropy <= entropy)];
            let weight = weight_of(kept);
            Self {
                set_aside: 1.0 - weight / all,
                entropy,
                loss: weight_of(kept.iter().filter(|row| row.is_wrong)) / weight,
            }
        };
        let mut curve: Vec<_> = (1..=STEPS).rev().map(point).collect();
        curve.dedup_by(|a, b| a.entropy == b.entropy);
        curve
    }
}
