//! Quantiles of any number of values from 0 to 1, in bounded memory.

use serde::{Deserialize, Serialize};

/// The leading bits of a value's mantissa, which choose its bin.
const BITS: u32 = 10;
/// The octaves below 1 that have bins. Smaller values count as 0.
const OCTAVES: usize = 128;

/// Counts in bins of equal relative width. Counts add exactly, so the way in which the values were
/// divided leaves no trace.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sketch {
    zeros: u64,
    ones: u64,
    /// From the octave below 1 downwards; each is empty until it is needed.
    octaves: Vec<Vec<u64>>,
}

impl Sketch {
    /// How far a quantile may lie from the exact one, relative to it.
    pub const ERROR: f64 = 0.5 / (1 << BITS) as f64;

    fn bins(&mut self, octave: usize) -> &mut [u64] {
        if self.octaves.get(octave).is_none_or(Vec::is_empty) {
            self.octaves.resize(self.octaves.len().max(octave + 1), Vec::new());
            self.octaves[octave] = vec![0; 1 << BITS];
        }
        &mut self.octaves[octave]
    }

    pub fn add(&mut self, value: f64) {
        let bits = value.abs().to_bits();
        match 1022usize.checked_sub((bits >> 52) as usize) {
            None => self.ones += 1,
            Some(OCTAVES..) => self.zeros += 1,
            Some(octave) => self.bins(octave)[(bits >> (52 - BITS)) as usize % (1 << BITS)] += 1,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        (self.zeros, self.ones) = (self.zeros + other.zeros, self.ones + other.ones);
        for (octave, bins) in other.octaves.iter().enumerate().filter(|(_, bins)| !bins.is_empty()) {
            self.bins(octave).iter_mut().zip(bins).for_each(|(count, more)| *count += more);
        }
    }

    /// Each bin's middle and count, in ascending order.
    fn ascending(&self) -> impl Iterator<Item = (f64, u64)> {
        let inner = self.octaves.iter().enumerate().rev().flat_map(|(octave, bins)| {
            let middle = move |bin: usize| 0.5f64.powi(octave as i32 + 1) * (1.0 + (2 * bin + 1) as f64 * Self::ERROR);
            bins.iter().enumerate().map(move |(bin, &count)| (middle(bin), count))
        });
        [(0.0, self.zeros)].into_iter().chain(inner).chain([(1.0, self.ones)])
    }

    pub fn quantile(&self, p: f64) -> f64 {
        let at = |rank: usize| {
            let mut passed = 0;
            let mut bins = self.ascending();
            let reaches = |&(_, count): &(f64, u64)| {
                passed += count;
                passed > rank as u64
            };
            bins.find(reaches).map_or(f64::NAN, |(middle, _)| middle)
        };
        super::statistics::quantile_by(self.ascending().map(|(_, count)| count as usize).sum(), at, p)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::statistics::{quantile, sorted};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(40))]
        #[test]
        fn merged_parts_give_quantiles_within_the_stated_error(logarithms in prop::collection::vec(-60.0..3.0f64, 1..300), cut in 0..300usize, p in 0.0..=1.0f64) {
            let values: Vec<_> = logarithms.iter().map(|&x| if x < -55.0 { 0.0 } else { x.exp().min(1.0) }).collect();
            let mut parts = [Sketch::default(), Sketch::default()];
            values.iter().enumerate().for_each(|(i, &value)| parts[usize::from(i < cut)].add(value));
            let [mut whole, rest] = parts;
            whole.merge(&rest);
            let exact = quantile(&sorted(values), p);
            prop_assert!((whole.quantile(p) - exact).abs() <= Sketch::ERROR * exact);
        }
    }
}
