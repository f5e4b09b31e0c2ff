//! Order statistics of an output's draws, exact but without sorting them all.

use super::stretch::{PART, Stretch};
use crate::quantity::statistics::quantile_by;
use multiversion::multiversion;
use rayon::prelude::*;
use serde::Serialize;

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

/// Counts the values in equal bins from `start` to `end`.
#[multiversion(targets("x86_64+avx2"))]
fn count_in_bins(part: &[f64], [start, end]: [f64; 2], bin_width: f64, bins: usize) -> Vec<usize> {
    // Adding 2⁵² leaves a whole number in the low bits; a cast would not be vectorised.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let scale = bin_width.recip();
    let last = (bins - 1) as f64;
    let outside = bins as f64;
    let mut places = vec![0u8; part.len()];
    for (place, &value) in places.iter_mut().zip(part) {
        let bin = ((value - start) * scale).floor().min(last);
        let is_inside = (start <= value) & (value <= end);
        let bin = if is_inside { bin } else { outside };
        *place = (bin + SHIFT).to_bits() as u8;
    }
    let mut counts = [0; 1 << u8::BITS];
    for place in places {
        counts[usize::from(place)] += 1;
    }
    counts[..bins].to_vec()
}

impl<'a> OrderStatistics<'a> {
    /// Sorts the middle, and the tails in which a coverage interval can end.
    pub fn new(values: &'a [f64], coverage: f64) -> Self {
        let tail = (1.0 - coverage).max(SMALLEST_TAIL) + TAIL_MARGIN;
        Self {
            values,
            coverage,
            stretches: Stretch::of(values, tail),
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
        let of_part = |part| count_in_bins(part, [start, end], bin_width, bins);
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
    use crate::testing::{noise, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(8))]
        #[test]
        fn ranks_and_bins_equal_those_of_a_whole_sort_also_with_ties_and_overlapping_tails(
            seed in 0..1000u64,
            steps in prop::sample::select(vec![1.0, 30.0, 1e12]),
            coverage in prop::sample::select(vec![0.3, 0.5, 0.95, 0.999]),
        ) {
            let rounded = |z: f64| (z * steps).round() / steps;
            let values: Vec<_> = noise(40_001, seed).into_iter().map(rounded).collect();
            let mut all = values.clone();
            all.sort_by(f64::total_cmp);
            let ranked = OrderStatistics::new(&values, coverage);
            for stretch in &ranked.stretches {
                let expected = &all[stretch.first_rank..][..stretch.values.len()];
                prop_assert!(stretch.values == expected);
            }
            let counts = count_in_bins(&values, [-2.0, 2.0], 0.5, 8);
            let below = |edge: f64| all.partition_point(|&y| y < edge);
            prop_assert_eq!(counts[0], below(-1.5) - below(-2.0));
            prop_assert_eq!(counts[7], below(2f64.next_up()) - below(1.5));
        }
    }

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
