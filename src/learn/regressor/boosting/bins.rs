//! Inputs as the numbers of their bins, so that a split is found from a histogram.

use crate::model::tree_sum::{Column, Cut};

/// The bin of a missing value. The others are numbered from 0.
pub const MISSING: u8 = u8::MAX;
const MOST_BINS: usize = MISSING as usize;

#[derive(Debug)]
pub struct Bins {
    /// For each input, the upper edge of each bin.
    pub edges: Vec<Vec<f32>>,
    /// The bins of each input, for dividing rows.
    pub by_input: Vec<Vec<u8>>,
    /// The same row by row, for histograms.
    by_row: Vec<u8>,
}

impl Bins {
    pub fn of(columns: &[Column]) -> Self {
        let edges: Vec<_> = columns.iter().map(|column| edges(&column.values)).collect();
        let binned = |(column, edges): (&Column, &Vec<f32>)| -> Vec<u8> {
            let values = column.values.iter();
            values.map(|&value| bin(edges, value)).collect()
        };
        let by_input: Vec<_> = columns.iter().zip(&edges).map(binned).collect();
        let rows = by_input.first().map_or(0, Vec::len);
        let by_row = (0..rows)
            .flat_map(|row| by_input.iter().map(move |bins| bins[row]))
            .collect();
        Self {
            edges,
            by_input,
            by_row,
        }
    }

    pub fn row(&self, row: usize) -> &[u8] {
        let width = self.edges.len();
        &self.by_row[row * width..][..width]
    }
}

fn bin(edges: &[f32], value: f32) -> u8 {
    if value.is_nan() {
        return MISSING;
    }
    edges[..edges.len() - 1].partition_point(|&edge| edge < value) as u8
}

/// Edges halfway between neighbouring values, with about as many rows in each bin.
fn edges(values: &[f32]) -> Vec<f32> {
    let mut sorted: Vec<_> = values.iter().copied().filter(|x| !x.is_nan()).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    let runs: Vec<_> = sorted.chunk_by(|a, b| a == b).collect();
    let mut edges = Vec::new();
    let mut rows_left = sorted.len();
    let mut in_bin = 0;
    for (index, [run, next]) in runs.array_windows().enumerate() {
        in_bin += run.len();
        let bins_left = MOST_BINS - edges.len();
        let has_a_bin_for_each = runs.len() - index <= bins_left;
        // A frequent value gets a bin of its own, and so does not hide the rare ones before it.
        let is_full = in_bin.max(next.len()) * bins_left >= rows_left;
        if bins_left > 1 && (has_a_bin_for_each || is_full) {
            // The midpoint of neighbouring floats can round up to the higher.
            edges.push(run[0].midpoint(next[0]).min(next[0].next_down()));
            rows_left -= in_bin;
            in_bin = 0;
        }
    }
    edges.push(Cut::ABOVE_ALL);
    edges
}
