//! Values that stand apart from their column: well-known codes for a missing value, and others.

use crate::quantity::statistics::sorted;

/// What loggers, archives and instruments write in place of a value.
#[rustfmt::skip]
const WELL_KNOWN: [f64; 29] = [
    ROUND_CODE,
    -99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0,
    999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 999999.0,
    // Well logs, and Campbell's loggers.
    -999.25, -6999.0, -7999.0, 7999.0,
    // The ends of the integers of 16 and 32 bits.
    -32768.0, -32767.0, 32767.0, 65535.0, -2147483648.0, 2147483647.0,
];
/// With either sign: the fill values of climate models and of NetCDF, SCPI's overload and its "not a
/// number", and the largest number in single precision.
const HUGE: [f64; 6] = [1e20, 1e30, 9.96921e36, 9.9e37, 9.91e37, 3.402_823_5e38];
/// Relative. The huge codes are printed with six digits or more.
const HUGE_TOLERANCE: f64 = 1e-5;

/// The one code that is also a likely set point, as in −200 °C.
const ROUND_CODE: f64 = -200.0;
/// Set points are taken to be multiples of this.
const SET_POINT_STEP: f64 = 5.0;

/// A code is far only if no value is within this fraction of it: 999 hPa is no code beside 998 hPa.
const LEAST_RELATIVE_GAP: f64 = 0.25;
/// A code's neighbours are one in so many of the distinct values, and at least `FEWEST_NEIGHBOURS`.
const VALUES_PER_NEIGHBOUR: usize = 10;
const FEWEST_NEIGHBOURS: usize = 4;
/// A column that holds nothing but a code is known by the code alone, if that lies outside this range.
const LIKELY_CONSTANTS: std::ops::RangeInclusive<f64> = -200.0..=1000.0;

/// Fewer values do not show what is usual.
const FEWEST_VALUES: usize = 5;
/// At each end, one in so many values may be isolated. More of them are a population of their own.
const VALUES_PER_EXTREME: usize = 20;
/// An isolated value lies beyond the others by this many times their range. Normal scatter does so in
/// under 1 % of samples: with the first factor from `FEWEST_VALUES` on, and with the second from
/// `MANY_VALUES` on.
const GAP_AMONG_FEW: f64 = 10.0;
const GAP_AMONG_MANY: f64 = 3.0;
const MANY_VALUES: usize = 10;

/// Whether a value is widely used for "no value", whatever else its column holds.
pub fn is_well_known_code(value: f64) -> bool {
    let magnitude = value.abs();
    let is_near = |code: &f64| (magnitude / code - 1.0).abs() < HUGE_TOLERANCE;
    match magnitude {
        ..99.0 => false,
        ..1e19 => WELL_KNOWN.contains(&value),
        _ => HUGE.iter().any(is_near),
    }
}

/// The well-known codes that stand far from the rest of a column, in ascending order. NaN is ignored.
pub fn well_known_codes(values: &[f64]) -> Vec<f64> {
    let present = values.iter().copied().filter(|value| value.is_finite());
    let mut codes = sorted(present.clone().filter(|&v| is_well_known_code(v)).collect());
    codes.dedup();
    if codes.is_empty() {
        return codes;
    }
    let mut rest = sorted(present.filter(|&v| !is_well_known_code(v)).collect());
    let rest_rows = rest.len();
    rest.dedup();
    codes.retain(|&code| {
        let rows = values.iter().filter(|&&value| value == code).count();
        !is_set_point(code, rows, &rest, rest_rows) && stands_far(code, &rest)
    });
    codes
}

/// Whether the column is one of round set points, and the code has about as many `rows` as the others.
fn is_set_point(code: f64, rows: usize, distinct: &[f64], rest_rows: usize) -> bool {
    code == ROUND_CODE
        && distinct.iter().all(|value| value % SET_POINT_STEP == 0.0)
        && 2 * rows * distinct.len() >= rest_rows
}

/// `distinct` are the column's other values, in ascending order.
fn stands_far(code: f64, distinct: &[f64]) -> bool {
    let (Some(&lowest), Some(&highest)) = (distinct.first(), distinct.last()) else {
        return !LIKELY_CONSTANTS.contains(&code);
    };
    let distances = sorted(distinct.iter().map(|value| (value - code).abs()).collect());
    let gap = distances[0];
    let neighbours = (distinct.len() / VALUES_PER_NEIGHBOUR).max(FEWEST_NEIGHBOURS);
    let width_of_neighbours = distances[neighbours.min(distinct.len()) - 1] - gap;
    let is_beyond_all = if code == ROUND_CODE {
        lowest >= 0.0
    } else {
        code < lowest || code > highest
    };
    gap > LEAST_RELATIVE_GAP * code.abs() && (is_beyond_all || gap > width_of_neighbours)
}

/// The range of a column without its isolated extremes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bulk {
    pub lowest: f64,
    pub highest: f64,
}

impl Bulk {
    /// None if no value is isolated. The range grows from the middle values, by the nearest value
    /// first, until a gap is too wide.
    pub fn of(values: &[f64]) -> Option<Self> {
        let mut values: Vec<_> = values.iter().copied().filter(|v| v.is_finite()).collect();
        let factor = match values.len() {
            ..FEWEST_VALUES => return None,
            FEWEST_VALUES..MANY_VALUES => GAP_AMONG_FEW,
            _ => GAP_AMONG_MANY,
        };
        let tail = (values.len() / VALUES_PER_EXTREME).max(1);
        let (below, &mut lowest, rest) = values.select_nth_unstable_by(tail, f64::total_cmp);
        let last = rest.len() - tail - 1;
        let (middle, &mut highest, above) = rest.select_nth_unstable_by(last, f64::total_cmp);
        // Readings that take only one or two values show the resolution, and not the scatter.
        let is_coarse = middle.iter().all(|&v| v == lowest || v == highest);
        let least_range = if is_coarse {
            lowest.abs().max(highest.abs())
        } else {
            0.0
        };
        // The nearest value of each tail comes last.
        below.sort_unstable_by(f64::total_cmp);
        above.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut below = &*below;
        let mut above = &*above;
        let mut bulk = Self { lowest, highest };
        loop {
            let range = (bulk.highest - bulk.lowest).max(least_range);
            let is_near = |gap: f64| gap <= factor * range || range == 0.0;
            if let [further @ .., next] = below
                && is_near(bulk.lowest - next)
            {
                bulk.lowest = *next;
                below = further;
            } else if let [further @ .., next] = above
                && is_near(next - bulk.highest)
            {
                bulk.highest = *next;
                above = further;
            } else {
                return (below.len() + above.len() > 0).then_some(bulk);
            }
        }
    }

    pub fn excludes(self, value: f64) -> bool {
        value < self.lowest || value > self.highest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    fn repeated(levels: &[f64], times: usize) -> Vec<f64> {
        levels.repeat(times)
    }

    fn with(mut values: Vec<f64>, more: &[f64]) -> Vec<f64> {
        values.extend(more);
        values
    }

    #[test]
    fn a_code_far_from_its_column_is_found() {
        let skewed: Vec<_> = (2..1500).map(f64::from).collect();
        let levels = repeated(&[250.5, 750.25, 1250.5, 2000.75, 3100.5], 8);
        let round_levels = repeated(&[0.0, 500.0, 1000.0, 1500.0], 8);
        for (rest, codes) in [
            (vec![10.01, 10.03], &[-200.0][..]),
            (vec![10.01, f64::NAN], &[-9999.0, -999.0, 9.9e37]),
            (vec![1.0, 2.0], &[9.969209968386869e36]),
            (vec![1.0, 2.0, 3.0, 4.0, -5000.0], &[-999.0]),
            (with(skewed, &[0.5]), &[-200.0]),
            (levels, &[-999.0]),
            (round_levels, &[-200.0]),
            (Vec::new(), &[-9999.0]),
        ] {
            assert_eq!(well_known_codes(&with(rest, codes)), codes);
        }
    }

    #[test]
    fn a_code_is_found_when_most_rows_hold_it() {
        let column = with(vec![-200.0; 90], &[7.0, 150.0, 88.0, 1189.0, 31.0]);
        assert_eq!(well_known_codes(&column), [-200.0]);
    }

    #[test]
    fn a_reading_or_a_set_point_is_no_code() {
        for column in [
            vec![998.0, 998.0, 999.0, 998.0],
            vec![-199.8, -200.0, -200.1],
            vec![-200.0, -100.1, 0.2, 99.9, 200.3],
            vec![-200.0; 4],
            repeated(&[-200.0, 0.0, 100.0], 5),
            (-1200..1200).map(f64::from).collect(),
        ] {
            assert!(well_known_codes(&column).is_empty(), "{column:?}");
        }
    }

    #[test]
    fn isolated_values_lie_outside_the_bulk() {
        let bulk = Bulk::of(&[10.01, 100.3, 9.98, 10.02, 0.0, 9.99, 10.0]).unwrap();
        assert_eq!([bulk.lowest, bulk.highest], [9.98, 10.02]);
        assert!(Bulk::of(&with(vec![10.0; 9], &[100.0])).is_some());
        for ordinary in [
            with(vec![10.0; 9], &[10.01]),
            with(vec![0.0; 99], &[1.0]),
            repeated(&[1.0, 10.0, 100.0, 1000.0], 5),
        ] {
            assert_eq!(Bulk::of(&ordinary), None, "{ordinary:?}");
        }
    }

    #[test]
    fn normal_scatter_seldom_has_an_isolated_value() {
        let mut generator = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for count in [5, 6, 10, 50] {
            let has_one = |_: &usize| {
                let draw = |_| generator.sample(rand_distr::StandardNormal);
                Bulk::of(&(0..count).map(draw).collect::<Vec<f64>>()).is_some()
            };
            let alarms = (0..10_000).filter(has_one).count();
            assert!(alarms < 100, "{alarms} in samples of {count}");
        }
    }
}
