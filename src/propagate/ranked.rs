//! Order statistics of an output's draws, exact but without sorting them all.

use crate::quantity::statistics::{quantile, quantile_by, sorted};
use rayon::prelude::*;
use serde::Serialize;

/// The first draws, which show roughly where each rank lies.
const PILOT: usize = 8192;
const PART: usize = 1 << 14;

pub struct OrderStatistics<'a> {
    values: &'a [f64],
    coverage: f64,
    /// Stretches of the sorted values from the lowest to the highest, each with the rank of its first.
    runs: Vec<(usize, Vec<f64>)>,
}

/// A probability density estimated in bins of equal width.
#[derive(Debug, Clone, Serialize)]
pub struct Histogram {
    /// The lower edge of the first bin.
    pub start: f64,
    pub bin_width: f64,
    pub density: Vec<f64>,
}

/// The number of values below `low`, and those from there to `high` in order.
fn run(values: &[f64], [low, high]: [f64; 2]) -> (usize, Vec<f64>) {
    let part = |kept: &mut Vec<f64>, part: &[f64]| {
        let (kept, mut count, mut below) = (&mut kept[..], 0, 0);
        // Without a branch, which could not be predicted.
        for &value in part {
            kept[count] = value;
            count += usize::from((low <= value) & (value <= high));
            below += usize::from(value < low);
        }
        (below, kept[..count].to_vec())
    };
    let (below, kept): (Vec<usize>, Vec<_>) = values
        .par_chunks(PART)
        .map_init(|| vec![0.0; PART], part)
        .unzip();
    (below.into_iter().sum(), sorted(kept.concat()))
}

impl<'a> OrderStatistics<'a> {
    /// Sorts the middle, and the tails in which a coverage interval can end.
    pub fn new(values: &'a [f64], coverage: f64) -> Self {
        let (tail, last) = (
            (1.0 - coverage).max(0.002) + 0.001,
            values.len().saturating_sub(1) as f64,
        );
        let pilot = (values.len() > 4 * PILOT).then(|| sorted(values[..PILOT].to_vec()));
        let stretch = |pilot: &[f64], [from, to]: [f64; 2]| {
            let bound =
                |p: f64, side: f64| match p + side * 4.0 * (p * (1.0 - p) / PILOT as f64).sqrt() {
                    p if p <= 0.0 || p >= 1.0 => side * f64::INFINITY,
                    p => quantile(pilot, p),
                };
            let (first, kept) = run(values, [bound(from, -1.0), bound(to, 1.0)]);
            (first as f64 <= from * last && (first + kept.len()) as f64 > (to * last).ceil())
                .then_some((first, kept))
        };
        let wanted = [[0.0, tail], [0.5, 0.5], [1.0 - tail, 1.0]];
        let runs = pilot.and_then(|pilot| {
            wanted
                .into_par_iter()
                .map(|ends| stretch(&pilot, ends))
                .collect()
        });
        Self {
            values,
            coverage,
            runs: runs.unwrap_or_else(|| vec![(0, sorted(values.to_vec()))]),
        }
    }

    fn at(&self, rank: usize) -> f64 {
        let known = self
            .runs
            .iter()
            .find_map(|(first, run)| run.get(rank.checked_sub(*first)?));
        known.copied().unwrap_or_else(|| {
            *self
                .values
                .to_vec()
                .select_nth_unstable_by(rank, f64::total_cmp)
                .1
        })
    }

    pub fn quantile(&self, p: f64) -> f64 {
        quantile_by(self.values.len(), |rank| self.at(rank), p)
    }

    /// The q of JCGM 101, 7.7.1: how many order statistics an interval spans.
    fn span(&self) -> usize {
        ((self.coverage * self.values.len() as f64).round() as usize).min(self.values.len() - 1)
    }

    /// JCGM 101, 7.7.2.
    pub fn symmetric_interval(&self) -> [f64; 2] {
        let low = (self.values.len() - self.span()).div_ceil(2) - 1;
        [self.at(low), self.at(low + self.span())]
    }

    pub fn shortest_interval(&self) -> [f64; 2] {
        let (span, lowest, (first, highest)) = (
            self.span(),
            &self.runs[0].1,
            &self.runs[self.runs.len() - 1],
        );
        let intervals = lowest
            .iter()
            .zip(&highest[span - first..])
            .map(|(&low, &high)| [low, high]);
        intervals
            .min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
            .unwrap_or_default()
    }

    /// Bins all but the outermost 0.05 % on each side, so that long tails do not flatten the
    /// picture. `None` when the values do not vary.
    pub fn histogram(&self) -> Option<Histogram> {
        let (count, start, end) = (
            self.values.len() as f64,
            self.quantile(0.0005),
            self.quantile(0.9995),
        );
        let bins = (count.cbrt() as usize).clamp(10, 80);
        let bin_width = Some((end - start) / bins as f64).filter(|width| width.is_normal())?;
        let of_part = |part: &[f64]| {
            let (mut counts, scale) = (vec![0usize; bins], bin_width.recip());
            for value in part.iter().filter(|value| (start..=end).contains(*value)) {
                counts[(((value - start) * scale) as u32 as usize).min(bins - 1)] += 1;
            }
            counts
        };
        let parts: Vec<_> = self.values.par_chunks(PART).map(of_part).collect();
        let density = |bin: usize| {
            parts.iter().map(|counts| counts[bin]).sum::<usize>() as f64 / count / bin_width
        };
        Some(Histogram {
            start,
            bin_width,
            density: (0..bins).map(density).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::Seed;

    #[test]
    fn the_intervals_take_the_order_statistics_of_jcgm101_7_7_2_in_any_order_of_the_draws() {
        let ascending: Vec<_> = (0..100_000).collect();
        for order in [Seed(1).permutation(100_000), ascending] {
            let squares: Vec<_> = order
                .into_iter()
                .map(|rank| (rank as f64 + 1.0).powi(2))
                .collect();
            let ranked = OrderStatistics::new(&squares, 0.95);
            assert_eq!(
                ranked.symmetric_interval().map(f64::sqrt),
                [2500.0, 97_500.0]
            );
            assert_eq!(ranked.shortest_interval().map(f64::sqrt), [1.0, 95_001.0]);
            assert_eq!(
                [49_999, 30_000].map(|rank| ranked.at(rank).sqrt()),
                [50_000.0, 30_001.0]
            );
        }
    }
}
