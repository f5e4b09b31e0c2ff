//! A mean and a standard deviation that can be merged from parts.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Values that one thread sums. It is fixed, so that the result does not depend on the threads.
const PART: usize = 1 << 14;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Moments {
    pub count: f64,
    pub mean: f64,
    /// The sum of the squared deviations from the mean.
    squares: f64,
}

/// Adds in eight lanes, so that no addition waits for the one before it.
#[inline(always)]
fn sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (whole, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for values in whole {
        for (lane, &value) in lanes.iter_mut().zip(values) {
            *lane += term(value);
        }
    }
    lanes
        .into_iter()
        .chain(rest.iter().map(|&value| term(value)))
        .sum()
}

impl Moments {
    pub fn of(values: &[f64]) -> Self {
        if values.len() > PART {
            let parts: Vec<_> = values.par_chunks(PART).map(Self::of).collect();
            return parts.into_iter().fold(Self::default(), Self::merged);
        }
        // Summed about the first value, so that a large offset costs no digits.
        let Some(&origin) = values.first() else {
            return Self::default();
        };
        let count = values.len() as f64;
        let mean = origin + sum(values, |value| value - origin) / count;
        Self {
            count,
            mean,
            squares: sum(values, |value| (value - mean) * (value - mean)),
        }
    }

    /// The moments of both parts together, by the formula of Chan, Golub and LeVeque.
    pub fn merged(self, other: Self) -> Self {
        let count = self.count + other.count;
        let gap = other.mean - self.mean;
        let share = other.count / count.max(1.0);
        Self {
            count,
            mean: self.mean + gap * share,
            squares: self.squares + other.squares + gap * gap * self.count * share,
        }
    }

    /// The experimental variance (JCGM 100, 4.2.2).
    pub fn variance(self) -> f64 {
        self.squares / (self.count - 1.0)
    }

    /// The standard deviation of the mean (4.2.3).
    pub fn standard_error(self) -> f64 {
        (self.variance() / self.count).sqrt()
    }

    /// The kurtosis of `values`, whose moments these must be.
    pub fn kurtosis(self, values: &[f64]) -> f64 {
        let scale = self.variance().sqrt().recip();
        let parts = values
            .par_chunks(PART)
            .map(|part| sum(part, |value| ((value - self.mean) * scale).powi(4)));
        if self.squares > 0.0 {
            parts.collect::<Vec<_>>().iter().sum::<f64>() / self.count
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn parts_of_nist_numacc4_merge_to_its_certified_values() {
        let values = [vec![10_000_000.2], [10_000_000.1, 10_000_000.3].repeat(500)].concat();
        let merged = values
            .chunks(37)
            .map(Moments::of)
            .fold(Moments::default(), Moments::merged);
        assert_near(merged.mean, 10_000_000.2, 1e-8);
        assert_near(merged.variance().sqrt(), 0.1, 1e-8);
    }
}
