//! Order statistics of an output's draws, exact but without sorting them all.

use crate::quantity::statistics::{quantile, quantile_by, sorted};
use rayon::prelude::*;
use serde::Serialize;

/// The first draws, which show roughly where each rank lies.
const PILOT: usize = 8192;
/// Up to this many values are quicker to sort whole.
const MOST_SORTED_WHOLE: usize = 4 * PILOT;
/// A stretch is widened by this many standard errors of the pilot's quantiles, so that it nearly
/// always holds the wanted ranks.
const PILOT_MARGIN: f64 = 4.0;
/// Values that one thread scans at a time.
const PART: usize = 1 << 14;
/// The least share that is sorted in each tail. It holds the ends of the histogram.
const SMALLEST_TAIL: f64 = 0.002;
/// A further share, for the ranks next to an interval's end.
const TAIL_MARGIN: f64 = 0.001;
/// The quantiles between which a histogram lies.
const HISTOGRAM_START: f64 = 0.0005;
const HISTOGRAM_END: f64 = 0.9995;
/// The limits on a histogram's bins, which keep its picture readable.
const FEWEST_BINS: usize = 10;
const MOST_BINS: usize = 80;

#[derive(Debug)]
pub struct OrderStatistics<'a> {
    values: &'a [f64],
    coverage: f64,
    /// From the lowest to the highest.
    stretches: Vec<Stretch>,
}

/// A probability density estimated in bins of equal width.
#[derive(Debug, Clone, Serialize)]
pub struct Histogram {
    /// The lower edge of the first bin.
    pub start: f64,
    pub bin_width: f64,
    pub density: Vec<f64>,
}

/// Neighbours among the sorted values.
#[derive(Debug)]
struct Stretch {
    first_rank: usize,
    values: Vec<f64>,
}

impl Stretch {
    fn whole(values: &[f64]) -> Self {
        Self {
            first_rank: 0,
            values: sorted(values.to_vec()),
        }
    }

    /// The values from `low` to `high`.
    fn between(values: &[f64], low: f64, high: f64) -> Self {
        let part = |kept: &mut Vec<f64>, part: &[f64]| {
            let kept = &mut kept[..];
            let mut count = 0;
            let mut below = 0;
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
        Self {
            first_rank: below.into_iter().sum(),
            values: sorted(kept.concat()),
        }
    }

    /// A stretch that holds the quantiles `from` to `to`; none if the sorted `pilot` misleads.
    fn around(values: &[f64], pilot: &[f64], [from, to]: [f64; 2]) -> Option<Self> {
        let bound = |p: f64, side: f64| {
            let standard_error = (p * (1.0 - p) / PILOT as f64).sqrt();
            let widened = p + side * PILOT_MARGIN * standard_error;
            if widened <= 0.0 || widened >= 1.0 {
                side * f64::INFINITY
            } else {
                quantile(pilot, widened)
            }
        };
        let stretch = Self::between(values, bound(from, -1.0), bound(to, 1.0));
        let last_rank = values.len().saturating_sub(1) as f64;
        let end = stretch.first_rank + stretch.values.len();
        let holds_start = stretch.first_rank as f64 <= from * last_rank;
        let holds_end = end as f64 > (to * last_rank).ceil();
        (holds_start && holds_end).then_some(stretch)
    }

    fn at(&self, rank: usize) -> Option<f64> {
        self.values.get(rank.checked_sub(self.first_rank)?).copied()
    }
}

impl<'a> OrderStatistics<'a> {
    /// Sorts the middle, and the tails in which a coverage interval can end.
    pub fn new(values: &'a [f64], coverage: f64) -> Self {
        let tail = (1.0 - coverage).max(SMALLEST_TAIL) + TAIL_MARGIN;
        let wanted = [[0.0, tail], [0.5, 0.5], [1.0 - tail, 1.0]];
        let pilot = (values.len() > MOST_SORTED_WHOLE).then(|| sorted(values[..PILOT].to_vec()));
        let stretches = pilot.and_then(|pilot| {
            let around = |ends| Stretch::around(values, &pilot, ends);
            wanted.into_par_iter().map(around).collect()
        });
        Self {
            values,
            coverage,
            stretches: stretches.unwrap_or_else(|| vec![Stretch::whole(values)]),
        }
    }

    fn at(&self, rank: usize) -> f64 {
        if let Some(value) = self.stretches.iter().find_map(|stretch| stretch.at(rank)) {
            return value;
        }
        let mut values = self.values.to_vec();
        let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
        *value
    }

    pub fn quantile(&self, p: f64) -> f64 {
        quantile_by(self.values.len(), |rank| self.at(rank), p)
    }

    /// The q of JCGM 101, 7.7.2: how many order statistics an interval spans.
    fn span(&self) -> usize {
        ((self.coverage * self.values.len() as f64).round() as usize).min(self.values.len() - 1)
    }

    /// JCGM 101, 7.7.2.
    pub fn symmetric_interval(&self) -> [f64; 2] {
        let low = (self.values.len() - self.span()).div_ceil(2) - 1;
        [self.at(low), self.at(low + self.span())]
    }

    pub fn shortest_interval(&self) -> [f64; 2] {
        let highest = &self.stretches[self.stretches.len() - 1];
        let lows = &self.stretches[0].values;
        let highs = &highest.values[self.span() - highest.first_rank..];
        let intervals = lows.iter().zip(highs).map(|(&low, &high)| [low, high]);
        let width = |&[low, high]: &[f64; 2]| high - low;
        intervals
            .min_by(|a, b| width(a).total_cmp(&width(b)))
            .unwrap_or_default()
    }

    /// Bins all but the outermost 0.05 % on each side, so that long tails do not flatten the
    /// picture. `None` when the values do not vary.
    pub fn histogram(&self) -> Option<Histogram> {
        let count = self.values.len() as f64;
        let start = self.quantile(HISTOGRAM_START);
        let end = self.quantile(HISTOGRAM_END);
        let bins = (count.cbrt() as usize).clamp(FEWEST_BINS, MOST_BINS);
        let bin_width = Some((end - start) / bins as f64).filter(|width| width.is_normal())?;
        let of_part = |part: &[f64]| {
            let mut counts = vec![0usize; bins];
            let scale = bin_width.recip();
            for value in part.iter().filter(|value| (start..=end).contains(*value)) {
                let bin = ((value - start) * scale) as u32 as usize;
                counts[bin.min(bins - 1)] += 1;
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
