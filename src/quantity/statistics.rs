//! Descriptive statistics of a series of values.

use super::probability::clopper_pearson;
use serde::Serialize;

/// Fewer values are not worth dividing between threads.
const SMALLEST_PARALLEL_SORT: usize = 100_000;
/// Keeps a rank that is whole but for rounding from being raised to the next.
const RANK_ROUNDING: f64 = 1e-9;

/// The arithmetic mean, summed about the first value so that a large offset costs no digits.
pub fn mean(values: &[f64]) -> f64 {
    let origin = values.first().copied().unwrap_or(f64::NAN);
    origin + values.iter().map(|v| v - origin).sum::<f64>() / values.len() as f64
}

/// The sum, or 0 where the two cancel and only the rounding of the steps that led to them is left.
pub fn sum_unless_cancelled(a: f64, b: f64) -> f64 {
    // A few hundred units in the last place.
    const ROUNDING: f64 = 1e-13;
    let sum = a + b;
    if sum.abs() < ROUNDING * a.abs() {
        0.0
    } else {
        sum
    }
}

/// The experimental covariance of paired values (JCGM 100, 5.2.3, for single observations).
pub fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let mean_a = mean(a);
    let mean_b = mean(b);
    let products = a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b));
    products.sum::<f64>() / (a.len() as f64 - 1.0)
}

/// The experimental standard deviation (JCGM 100, 4.2.2).
pub fn standard_deviation(values: &[f64]) -> f64 {
    covariance(values, values).sqrt()
}

/// Pearson's correlation coefficient; 0 when either series is constant.
pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let scale = standard_deviation(a) * standard_deviation(b);
    if scale > 0.0 {
        (covariance(a, b) / scale).clamp(-1.0, 1.0)
    } else {
        0.0
    }
}

pub fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value * value;
        count += 1.0;
    }
    f64::sqrt(sum / count)
}

/// A ratio in which nothing over nothing is 0.
pub fn quotient(numerator: f64, denominator: f64) -> f64 {
    if numerator == 0.0 {
        0.0
    } else {
        numerator / denominator
    }
}

/// Each value's rank, from 0. Equal values share the mean of their ranks.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0.0;
    for equal in ascending(values).chunk_by(|&a, &b| values[a] == values[b]) {
        let count = equal.len() as f64;
        for &place in equal {
            ranks[place] = below + (count - 1.0) / 2.0;
        }
        below += count;
    }
    ranks
}

/// The smallest and the largest value.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| {
            [low.min(v), high.max(v)]
        })
}

pub fn sorted(values: Vec<f64>) -> Vec<f64> {
    // The standard library's sort is twice as quick as rayon's, so threads get halves to sort with
    // it.
    fn sort(keys: &mut [i64]) {
        if keys.len() < SMALLEST_PARALLEL_SORT {
            return keys.sort_unstable();
        }
        let (low, _, high) = keys.select_nth_unstable(keys.len() / 2);
        rayon::join(|| sort(low), || sort(high));
    }
    // Gives the order of `f64::total_cmp`, which would repeat this in every comparison. It is its
    // own inverse.
    let flipped = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let key = |value: f64| flipped(value.to_bits() as i64);
    let value = |key: i64| f64::from_bits(flipped(key) as u64);
    let mut keys: Vec<_> = values.into_iter().map(key).collect();
    sort(&mut keys);
    keys.into_iter().map(value).collect()
}

/// The indices that put `values` in ascending order; ties keep their order.
pub fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// The `p` quantile of sorted values, linear between order statistics.
pub fn quantile(sorted: &[f64], p: f64) -> f64 {
    quantile_by(sorted.len(), |rank| sorted[rank], p)
}

/// The same for `count` values that are known by their ranks, from 0.
pub fn quantile_by(count: usize, at: impl Fn(usize) -> f64, p: f64) -> f64 {
    let position = p.clamp(0.0, 1.0) * (count - 1) as f64;
    let below = at(position.floor() as usize);
    let above = at(position.ceil() as usize);
    below + (above - below) * position.fract()
}

/// Linear interpolation at `x` between `knots` in ascending order, constant beyond the ends.
pub fn interpolate<T>(knots: &[T], x: f64, point: impl Fn(&T) -> (f64, f64)) -> f64 {
    let next = knots.partition_point(|knot| point(knot).0 <= x);
    let before = next.checked_sub(1).map(|i| point(&knots[i]));
    let after = knots.get(next).map(&point);
    match (before, after) {
        (Some((x0, y0)), Some((x1, y1))) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
        (Some((_, y)), None) | (None, Some((_, y))) => y,
        (None, None) => f64::NAN,
    }
}

/// The score of rank ⌈(n + 1)p⌉; unbounded when there are not that many.
pub fn conformal_quantile(scores: Vec<f64>, probability: f64) -> f64 {
    let position = (scores.len() + 1) as f64 * probability;
    let rank = (position - RANK_ROUNDING).ceil().max(1.0) as usize;
    sorted(scores)
        .get(rank - 1)
        .copied()
        .unwrap_or(f64::INFINITY)
}

/// How often something held.
#[derive(Debug, Clone, Serialize)]
pub struct Rate {
    pub held: usize,
    pub count: usize,
    pub rate: Option<f64>,
    /// The Clopper-Pearson 95 % confidence interval.
    pub interval: [f64; 2],
}

impl Rate {
    pub fn of(outcomes: impl Iterator<Item = bool>) -> Self {
        let mut held = 0;
        let mut count = 0;
        for holds in outcomes {
            held += usize::from(holds);
            count += 1;
        }
        Self::new(held, count)
    }

    pub fn new(held: usize, count: usize) -> Self {
        Self {
            held,
            count,
            rate: (count > 0).then(|| held as f64 / count as f64),
            interval: clopper_pearson(held, count),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nist_numacc4_keeps_its_digits_beside_a_large_offset() {
        let mut values = vec![10_000_000.2];
        values.extend([10_000_000.1, 10_000_000.3].repeat(500));
        assert!((mean(&values) - 10_000_000.2).abs() < 1e-8);
        assert!((standard_deviation(&values) - 0.1).abs() < 1e-8);
    }

    #[test]
    fn interpolation_is_constant_beyond_the_ends_and_survives_equal_knots() {
        let knots = [(1.0, 10.0), (3.0, 20.0), (3.0, 30.0)];
        assert_eq!(
            [0.0, 2.0, 3.0, 9.0].map(|x| interpolate(&knots, x, |&k| k)),
            [10.0, 15.0, 30.0, 30.0]
        );
    }
}
