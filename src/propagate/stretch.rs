//! Sorts the tails and the middle of many values, and leaves the rest.

use crate::quantity::statistics::{quantile, sorted};
use multiversion::multiversion;
use rayon::prelude::*;

/// The first draws show roughly where each rank lies. They are this share of all, or more.
const PILOT_SHARE: f64 = 0.005;
const SMALLEST_PILOT: usize = 8192;
/// Up to this many values are quicker to sort whole.
const MOST_SORTED_WHOLE: usize = 4 * SMALLEST_PILOT;
/// A stretch is widened by this many standard errors of the pilot's quantiles, so that it nearly
/// always holds the wanted ranks.
const PILOT_MARGIN: f64 = 4.0;
/// Values that one thread scans at a time.
pub const PART: usize = 1 << 14;

/// Neighbours among the sorted values.
#[derive(Debug)]
pub struct Stretch {
    pub first_rank: usize,
    pub values: Vec<f64>,
}

/// The least and the greatest value that a stretch may have.
#[derive(Debug, Clone, Copy)]
struct Bounds {
    low: f64,
    high: f64,
}

impl Bounds {
    /// Bounds that nearly always hold the quantiles `from` to `to`, going by the sorted `pilot`.
    fn around(pilot: &[f64], [from, to]: [f64; 2]) -> Self {
        let bound = |p: f64, side: f64| {
            let standard_error = (p * (1.0 - p) / pilot.len() as f64).sqrt();
            let widened = p + side * PILOT_MARGIN * standard_error;
            if widened <= 0.0 || widened >= 1.0 {
                side * f64::INFINITY
            } else {
                quantile(pilot, widened)
            }
        };
        Self {
            low: bound(from, -1.0),
            high: bound(to, 1.0),
        }
    }

    #[inline(always)]
    fn hold(self, value: f64) -> bool {
        (self.low <= value) & (value <= self.high)
    }
}

/// What one part of the values adds to the three stretches.
#[derive(Debug)]
struct Scanned {
    /// For each stretch, the number of values below it.
    below: [usize; 3],
    /// The values in any of them.
    kept: Vec<f64>,
}

/// Copies the wanted values to the start of `room`, which needs one place more, and counts them.
fn keep(values: &[f64], room: &mut [f64], is_wanted: impl Fn(f64) -> bool) -> usize {
    let mut count = 0;
    // Without a branch, which could not be predicted.
    for &value in values {
        room[count] = value;
        count += usize::from(is_wanted(value));
    }
    count
}

#[multiversion(targets("x86_64+avx2"))]
fn scan(part: &[f64], bounds: [Bounds; 3], room: &mut [f64]) -> Scanned {
    let mut below = [0; 3];
    let mut count = 0;
    // Comparing many values into the bits of a word is vectorised, and few bits are set.
    for values in part.chunks(u64::BITS as usize) {
        let mut wanted = 0u64;
        for (place, &value) in values.iter().enumerate() {
            let mut is_wanted = false;
            for (below, bounds) in below.iter_mut().zip(bounds) {
                *below += usize::from(value < bounds.low);
                is_wanted |= bounds.hold(value);
            }
            wanted |= u64::from(is_wanted) << place;
        }
        while wanted != 0 {
            room[count] = values[wanted.trailing_zeros() as usize];
            count += 1;
            wanted &= wanted - 1;
        }
    }
    Scanned {
        below,
        kept: room[..count].to_vec(),
    }
}

impl Stretch {
    /// From the lowest to the highest, stretches that hold the median and this share in each tail.
    pub fn of(values: &[f64], tail: f64) -> Vec<Self> {
        let is_large = values.len() > MOST_SORTED_WHOLE;
        let parts = is_large.then(|| Self::tails_and_middle(values, tail));
        parts.flatten().unwrap_or_else(|| vec![Self::whole(values)])
    }

    fn whole(values: &[f64]) -> Self {
        Self {
            first_rank: 0,
            values: sorted(values.to_vec()),
        }
    }

    /// The values within `bounds`, from what a scan for them kept of each part.
    fn between(parts: &[Scanned], bounds: Bounds, first_rank: usize) -> Self {
        let kept = parts.iter().flat_map(|part| &part.kept);
        let mut values = vec![0.0; kept.clone().filter(|&&y| bounds.hold(y)).count() + 1];
        let mut count = 0;
        for part in parts {
            count += keep(&part.kept, &mut values[count..], |y| bounds.hold(y));
        }
        values.truncate(count);
        Self {
            first_rank,
            values: sorted(values),
        }
    }

    /// Stretches that hold both tails and the median; none if the first values mislead.
    fn tails_and_middle(values: &[f64], tail: f64) -> Option<Vec<Self>> {
        let size = SMALLEST_PILOT.max((PILOT_SHARE * values.len() as f64) as usize);
        let pilot = sorted(values[..size].to_vec());
        let wanted = [[0.0, tail], [0.5, 0.5], [1.0 - tail, 1.0]];
        let bounds = wanted.map(|quantiles| Bounds::around(&pilot, quantiles));
        let parts: Vec<_> = values
            .par_chunks(PART)
            .map_init(|| vec![0.0; PART], |room, part| scan(part, bounds, room))
            .collect();
        let stretch = |i: usize| {
            let first_rank = parts.iter().map(|part| part.below[i]).sum();
            let stretch = Self::between(&parts, bounds[i], first_rank);
            stretch.holds(wanted[i], values.len()).then_some(stretch)
        };
        (0..wanted.len()).into_par_iter().map(stretch).collect()
    }

    /// Whether it holds these quantiles of `count` values.
    fn holds(&self, [from, to]: [f64; 2], count: usize) -> bool {
        let last_rank = count.saturating_sub(1) as f64;
        let end = self.first_rank + self.values.len();
        self.first_rank as f64 <= from * last_rank && end as f64 > (to * last_rank).ceil()
    }

    pub fn at(&self, rank: usize) -> Option<f64> {
        self.values.get(rank.checked_sub(self.first_rank)?).copied()
    }
}
