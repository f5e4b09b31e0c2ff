//! The statistics of many PMFs at once, in loops that use vector instructions.
//!
//! The formulas are those of [`Pmf::statistic`], against which they are tested. Only basic
//! arithmetic is used, so every processor gives the same bits.

use super::dispersion::{NEARLY_CERTAIN, TIE};
use super::{Pmf, Settings, Statistic};
use multiversion::multiversion;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// The rows that are worked on together. Their sums fit the fastest cache.
const LANES: usize = 64;
type Lanes = [f64; LANES];

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;
/// Adding 1.5·2⁵² rounds to a whole number, and leaves it in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// 1/3, 1/5 and so on, for atanh. Ten terms reach double precision.
const ODD_RECIPROCALS: [f64; 10] = {
    let mut terms = [0.0; 10];
    let mut n = 0;
    while n < terms.len() {
        terms[n] = 1.0 / (2 * n + 3) as f64;
        n += 1;
    }
    terms
};

/// 1/2!, 1/3! and so on. Twelve terms reach double precision up to ln(2)/2.
const FACTORIAL_RECIPROCALS: [f64; 12] = {
    let mut terms = [0.5; 12];
    let mut n = 1;
    while n < terms.len() {
        terms[n] = terms[n - 1] / (n + 2) as f64;
        n += 1;
    }
    terms
};

#[inline(always)]
fn polynomial<const TERMS: usize>(coefficients: [f64; TERMS], x: f64) -> f64 {
    let mut sum = coefficients[TERMS - 1];
    let mut term = TERMS - 1;
    while term > 0 {
        term -= 1;
        sum = sum * x + coefficients[term];
    }
    sum
}

/// As [`Pmf::logarithm`], but finite at 0. `rest` is 1 − p̂.
#[inline(always)]
fn logarithm(p: f64, rest: f64) -> f64 {
    /// Multiplying by 2^this makes a subnormal number normal.
    const LIFT: u64 = 54;
    // p = 2^octave × (1 + excess), with 1 + excess from 1/√2 to √2.
    let least = FRAC_1_SQRT_2.to_bits();
    let bits = (p * (1u64 << LIFT) as f64).to_bits() + (1f64.to_bits() - least);
    let biased = f64::from_bits(ROUNDER.to_bits() + (bits >> MANTISSA_BITS));
    let octave = biased - (ROUNDER + (EXPONENT_BIAS + LIFT) as f64);
    let excess = f64::from_bits((bits & ((1 << MANTISSA_BITS) - 1)) + least) - 1.0;
    let excess = if p > NEARLY_CERTAIN { -rest } else { excess };
    // ln(1 + excess) = 2 atanh(s), and 2s = excess − s × excess.
    let s = excess / (2.0 + excess);
    let tail = 2.0 * s * s * polynomial(ODD_RECIPROCALS, s * s);
    octave * LN_2 + (excess - s * (excess - tail))
}

/// eˣ − 1, for x from 0 to the logarithm of a number of classes.
#[inline(always)]
fn growth(x: f64) -> f64 {
    let rounded = x * LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * LN_2;
    let power = f64::from_bits((rounded.to_bits() + EXPONENT_BIAS) << MANTISSA_BITS);
    let of_rest = rest + rest * rest * polynomial(FACTORIAL_RECIPROCALS, rest);
    power * of_rest + (power - 1.0)
}

/// Adding 0 turns −0 into 0.
#[inline(always)]
fn bounded(value: f64) -> f64 {
    value.clamp(0.0, 1.0) + 0.0
}

/// What is known of each row, and its sums over the classes.
struct RowSums {
    mode: Lanes,
    confidence: Lanes,
    rest: Lanes,
    modes: Lanes,
    /// Σ (p̂ − p)²
    from_mode: Lanes,
    /// Σ 1 − (p̂ − p)², over the other classes.
    nearness: Lanes,
    /// Σ (p − 1/K)²
    from_flat: Lanes,
    entropy: Lanes,
    /// Σ p(1 − p)
    spread: Lanes,
    /// Σ √(p(1 − p))
    root_spread: Lanes,
}

impl RowSums {
    #[inline(always)]
    fn of(pmfs: &[Pmf], classes: usize) -> Self {
        let zeros = [0.0; LANES];
        let mut sums = Self {
            mode: zeros,
            confidence: zeros,
            rest: zeros,
            modes: zeros,
            from_mode: zeros,
            nearness: zeros,
            from_flat: zeros,
            entropy: zeros,
            spread: zeros,
            root_spread: zeros,
        };
        for (lane, pmf) in (0..LANES).zip(pmfs) {
            sums.mode[lane] = f64::from(pmf.mode as u32);
            sums.confidence[lane] = pmf.confidence();
            sums.rest[lane] = pmf.complement(pmf.mode);
        }
        let mut column = zeros;
        for class in 0..classes {
            for (p, pmf) in column.iter_mut().zip(pmfs) {
                *p = pmf.p[class];
            }
            sums.add(&column, class as f64, 1.0 / classes as f64);
        }
        sums
    }

    #[inline(always)]
    fn add(&mut self, column: &Lanes, class: f64, flat: f64) {
        for (lane, &p) in column.iter().enumerate() {
            let top = self.confidence[lane];
            let rest = self.rest[lane];
            let is_mode = self.mode[lane] == class;
            let spread = p * if is_mode { rest } else { 1.0 - p };
            let nearness = (rest + p) * (1.0 + top - p);
            self.modes[lane] += if p >= top * (1.0 - TIE) { 1.0 } else { 0.0 };
            self.from_mode[lane] += (top - p) * (top - p);
            self.nearness[lane] += if is_mode { 0.0 } else { nearness };
            self.from_flat[lane] += (p - flat) * (p - flat);
            self.entropy[lane] -= p * logarithm(p, rest);
            self.spread[lane] += spread;
            self.root_spread[lane] += spread.sqrt();
        }
    }

    /// In the order of `Statistic::NAMED`, with α = 1/2.
    #[inline(always)]
    fn statistics(&self, k: f64) -> [Lanes; 8] {
        let mut all = [[0.0; LANES]; 8];
        let [wvr, uvr, sdm, entropy, entropy_star, iqv, cnv, alpha] = &mut all;
        let most_entropy = k.ln();
        for lane in 0..LANES {
            let rest = self.rest[lane];
            let modes = self.modes[lane];
            let sdm_root = (self.from_mode[lane] / (k - 1.0)).sqrt();
            let variation = k / (k - 1.0) * self.spread[lane];
            let distance = (k / (k - 1.0) * self.from_flat[lane]).sqrt();
            wvr[lane] = bounded(k / (k - 1.0) * rest);
            uvr[lane] = bounded(k * k / (k * k - 1.0) * (modes - 1.0 + rest) / modes);
            sdm[lane] = bounded(self.nearness[lane] / (k - 1.0) / (1.0 + sdm_root));
            entropy[lane] = bounded(self.entropy[lane] / most_entropy);
            entropy_star[lane] = bounded(growth(entropy[lane] * most_entropy) / (k - 1.0));
            iqv[lane] = bounded(variation);
            cnv[lane] = bounded(variation / (1.0 + distance));
            alpha[lane] = bounded(self.root_spread[lane] / (k - 1.0).sqrt());
        }
        all
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn statistics(pmfs: &[Pmf], classes: usize) -> [Lanes; 8] {
    RowSums::of(pmfs, classes).statistics(classes as f64)
}

impl Settings {
    /// The figures of [`Self::figures`], each for all rows. `aleatoric` is empty, or has a value for
    /// each row.
    pub fn figures_of_all(&self, pmfs: &[Pmf], aleatoric: &[f64]) -> Vec<Vec<f64>> {
        let column = |_| Vec::with_capacity(pmfs.len());
        let mut columns = Vec::from(Statistic::NAMED.map(column));
        for rows in pmfs.chunks(LANES) {
            for (column, lanes) in columns.iter_mut().zip(&statistics(rows, rows[0].p.len())) {
                column.extend_from_slice(&lanes[..rows.len()]);
            }
        }
        if self.alpha != 0.5 {
            let of_row = |pmf: &Pmf| pmf.statistic(Statistic::AlphaEntropy, self.alpha);
            columns[Statistic::AlphaEntropy as usize] = pmfs.iter().map(of_row).collect();
        }
        for &statistic in &self.starred {
            let rows = pmfs.iter().zip(&columns[statistic as usize]);
            columns.push(rows.map(|(pmf, &value)| pmf.star(value)).collect());
        }
        if !aleatoric.is_empty() {
            let rows = columns[Statistic::Entropy as usize].iter().zip(aleatoric);
            let epistemic = rows.map(|(whole, part)| (whole - part).max(0.0)).collect();
            columns.extend([aleatoric.to_vec(), epistemic]);
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Ties, zeros, subnormal numbers and near certainty are all common.
    fn weight() -> impl Strategy<Value = f64> {
        let tiny = (-745.0..0.0f64).prop_map(f64::exp);
        let small = (-20.0..0.0f64).prop_map(f64::exp);
        prop_oneof![Just(0.0), Just(1.0), 0.0..1.0, tiny, small]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn all_rows_at_once_give_what_each_row_gives(
            mut values in prop::collection::vec(weight(), 0..600),
            classes in prop::sample::select(&[2usize, 3, 6, 250][..]),
            alpha in prop::sample::select(&[0.5, 1.0, 0.3][..]),
        ) {
            for row in values.chunks_mut(classes) {
                row[0] = row[0].max(f64::from(row.iter().all(|&p| p == 0.0)));
                let sum: f64 = row.iter().sum();
                row.iter_mut().for_each(|p| *p /= sum);
            }
            let pmfs: Vec<_> = values.chunks_exact(classes).map(Pmf::new).collect();
            let settings = Settings { alpha, starred: vec![Statistic::Sdm], ..Settings::default() };
            let columns = settings.figures_of_all(&pmfs, &vec![0.0; pmfs.len()]);
            for (row, &pmf) in pmfs.iter().enumerate() {
                let mut expected = Vec::new();
                settings.figures(pmf, Some(0.0), &mut expected);
                prop_assert_eq!(columns.len(), expected.len());
                for (column, expected) in columns.iter().zip(expected) {
                    let allowed = 3e-14 * expected + f64::MIN_POSITIVE;
                    prop_assert!((column[row] - expected).abs() <= allowed, "{} {expected}", column[row]);
                }
            }
        }
    }
}
