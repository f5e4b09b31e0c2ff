//! Quantiles of any number of values from 0 to 1, in bounded memory.

use serde::{Deserialize, Serialize};

/// The leading bits of a value's mantissa, which choose its bin.
const BITS: u32 = 10;
/// The other bits of a double's 52-bit mantissa.
const DROPPED_BITS: u32 = 52 - BITS;
/// The octaves below 1 that have bins.
const OCTAVES: usize = 100;

/// Counts in bins of equal relative width. Counts add exactly, so the result does not depend on
/// how the values were divided into parts.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sketch {
    zeros: u64,
    /// Of the value 1, and then of each bin below it, as far down as is needed.
    counts: Vec<u64>,
}

impl Sketch {
    /// How far a quantile may lie from the exact one, relative to it.
    pub const ERROR: f64 = 0.5 / (1 << BITS) as f64;

    /// Smaller values count as 0.
    pub const FLOOR: f64 = 1.0 / (1u128 << OCTAVES) as f64;

    pub fn add(&mut self, values: &[f64]) {
        for value in values {
            // The bits of positive doubles are in their order.
            let below_one = (1f64.to_bits() >> DROPPED_BITS)
                .saturating_sub(value.abs().to_bits() >> DROPPED_BITS)
                as usize;
            match self.counts.get_mut(below_one) {
                Some(count) => *count += 1,
                None if below_one > OCTAVES << BITS => self.zeros += 1,
                None => {
                    self.counts.resize(below_one, 0);
                    self.counts.push(1);
                }
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.zeros += other.zeros;
        self.counts
            .resize(self.counts.len().max(other.counts.len()), 0);
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
    }

    /// Each bin's middle and count, in ascending order.
    fn ascending(&self) -> impl Iterator<Item = (f64, u64)> {
        let middle = |below_one: usize| {
            let lower_edge = 1f64.to_bits() - ((below_one as u64) << DROPPED_BITS);
            let half_bin = 1 << (DROPPED_BITS - 1);
            f64::from_bits(lower_edge + half_bin).min(1.0)
        };
        let bins = self.counts.iter().enumerate().rev();
        let positive = bins.map(move |(bin, &count)| (middle(bin), count));
        [(0.0, self.zeros)].into_iter().chain(positive)
    }

    pub fn quantile(&self, p: f64) -> f64 {
        let at = |rank: usize| {
            let mut passed = 0;
            for (middle, count) in self.ascending() {
                passed += count;
                if passed > rank as u64 {
                    return middle;
                }
            }
            f64::NAN
        };
        let total = self.ascending().map(|(_, count)| count as usize).sum();
        super::statistics::quantile_by(total, at, p)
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
        fn merged_parts_give_quantiles_within_the_stated_error(
            logarithms in prop::collection::vec(-60.0..3.0f64, 1..300),
            cut in 0..300usize,
            p in 0.0..=1.0f64,
        ) {
            let value = |&x: &f64| if x < -55.0 { 0.0 } else { x.exp().min(1.0) };
            let values: Vec<_> = logarithms.iter().map(value).collect();
            let (before, after) = values.split_at(cut.min(values.len()));
            let mut whole = Sketch::default();
            let mut rest = Sketch::default();
            whole.add(after);
            rest.add(before);
            whole.merge(&rest);
            let exact = quantile(&sorted(values), p);
            prop_assert!((whole.quantile(p) - exact).abs() <= Sketch::ERROR * exact);
        }
    }
}
