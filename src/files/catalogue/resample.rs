//! Changes a signal's sampling rate by a ratio of whole numbers.

use std::f64::consts::PI;

/// The lobes of the filter's sinc function on each side.
const LOBES: usize = 10;
/// The shape of the Kaiser window.
const BETA: f64 = 5.0;
/// More than the series needs to reach double precision at arguments up to `BETA`.
const TERMS: i32 = 39;

/// The modified Bessel function I₀, by its series.
fn bessel(x: f64) -> f64 {
    let mut sum = 0.0;
    let mut term = 1.0;
    for k in 1..=TERMS {
        sum += term;
        term *= (x / 2.0 / f64::from(k)).powi(2);
    }
    sum
}

/// Takes `up` samples for every `down`, through a low-pass filter under a Kaiser window.
/// Beyond its ends the signal keeps its end values.
pub fn resample(signal: &[f64], up: usize, down: usize) -> Vec<f64> {
    let period = up.max(down) as f64;
    let half = LOBES * up.max(down);
    let tap = |i: usize| {
        let offset = i as f64 - half as f64;
        let sinc = if offset == 0.0 {
            1.0
        } else {
            (PI * offset / period).sin() / (PI * offset / period)
        };
        sinc * bessel(BETA * (1.0 - (offset / half as f64).powi(2)).sqrt())
    };
    let taps: Vec<_> = (0..=2 * half).map(tap).collect();
    let gain = up as f64 / taps.iter().sum::<f64>();
    let sample = |n: usize| {
        let centre = n * down + half;
        let source = |tap: usize| signal[(centre.saturating_sub(tap) / up).min(signal.len() - 1)];
        gain * (centre % up..taps.len())
            .step_by(up)
            .map(|tap| taps[tap] * source(tap))
            .sum::<f64>()
    };
    (0..(signal.len() * up).div_ceil(down))
        .map(sample)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn a_slow_wave_passes_and_one_above_the_new_nyquist_frequency_does_not() {
        let wave = |hertz: f64, rate: f64, i: usize| (2.0 * PI * hertz * i as f64 / rate).sin();
        let resampled = resample(
            &(0..1250)
                .map(|i| wave(1.5, 125.0, i) + wave(30.0, 125.0, i))
                .collect::<Vec<_>>(),
            32,
            125,
        );
        (20..300).for_each(|i| assert_near(resampled[i], wave(1.5, 32.0, i), 0.003));
    }
}
