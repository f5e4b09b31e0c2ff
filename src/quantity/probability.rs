//! Quantiles and tail probabilities of the sampling distributions.

use statrs::function::{beta::checked_beta_reg, erf, gamma::checked_gamma_ur};
use std::f64::consts::SQRT_2;

/// Above this many degrees of freedom, t and the normal distribution agree to five digits.
const NORMAL_DOF: f64 = 1e5;
/// The probability on each side of a 95 % confidence interval.
const CONFIDENCE_TAIL: f64 = 0.025;
/// More halvings than a double has bits.
const BISECTIONS: usize = 60;
/// Thresholds are sought from e⁻³⁰⁰ to e³⁰⁰, whose squares a double still holds.
const LOGARITHM_RANGE: [f64; 2] = [-300.0, 300.0];

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * erf::erfc(-z / SQRT_2)
}

pub fn normal_density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erf::erfc_inv(2.0 * p)
}

/// The regularised incomplete beta function.
fn beta(a: f64, b: f64, x: f64) -> f64 {
    checked_beta_reg(a, b, x.clamp(0.0, 1.0)).unwrap_or(f64::NAN)
}

pub fn t_cdf(t: f64, dof: f64) -> f64 {
    if dof > NORMAL_DOF {
        return normal_cdf(t);
    }
    let tail = 0.5 * beta(dof / 2.0, 0.5, dof / (dof + t * t));
    if t > 0.0 { 1.0 - tail } else { tail }
}

pub fn t_quantile(p: f64, dof: f64) -> f64 {
    if dof > NORMAL_DOF {
        return normal_quantile(p);
    }
    let tail = p.min(1.0 - p);
    threshold(|t| t_cdf(-t, dof) <= tail).copysign(p - 0.5)
}

/// The coverage factor t_p(ν) (JCGM 100, G.3.4). `dof` may be fractional or infinite.
pub fn coverage_factor(probability: f64, dof: f64) -> f64 {
    t_quantile(0.5 + probability / 2.0, dof)
}

/// The probability that a gamma variable of unit scale exceeds `x`.
pub fn gamma_tail(shape: f64, x: f64) -> f64 {
    if x <= 0.0 {
        1.0
    } else {
        checked_gamma_ur(shape, x).unwrap_or(0.0)
    }
}

pub fn chi_squared_quantile(p: f64, dof: f64) -> f64 {
    2.0 * threshold(|x| gamma_tail(dof / 2.0, x) <= 1.0 - p)
}

/// The probability that an F variable exceeds `f`.
pub fn f_tail(f: f64, numerator_dof: f64, denominator_dof: f64) -> f64 {
    beta(
        denominator_dof / 2.0,
        numerator_dof / 2.0,
        denominator_dof / (denominator_dof + numerator_dof * f),
    )
}

/// The Clopper-Pearson 95 % confidence interval for a proportion.
pub fn clopper_pearson(successes: usize, trials: usize) -> [f64; 2] {
    let lower = |k: usize| match k {
        0 => 0.0,
        _ => bisect([0.0, 1.0], |p| {
            beta(k as f64, (trials - k + 1) as f64, p) >= CONFIDENCE_TAIL
        }),
    };
    [lower(successes), 1.0 - lower(trials - successes)]
}

/// The point in `[low, high]` at which a monotonic condition becomes true.
pub fn bisect([mut low, mut high]: [f64; 2], holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if holds(middle) {
            high = middle
        } else {
            low = middle
        }
    }
    high
}

/// The positive number at which a monotonic condition becomes true.
pub fn threshold(holds: impl Fn(f64) -> bool) -> f64 {
    bisect(LOGARITHM_RANGE, |logarithm| holds(logarithm.exp())).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coverage_factors_match_jcgm100_table_g2() {
        for (p, dof, k) in [
            (0.95, 1.0, 12.71),
            (0.95, 10.0, 2.23),
            (0.99, 16.0, 2.92),
            (0.9973, 5.0, 5.51),
            (0.95, f64::INFINITY, 1.96),
        ] {
            assert!((coverage_factor(p, dof) - k).abs() < 0.005, "{p} {dof}");
        }
    }

    #[test]
    fn tails_and_intervals_match_scipy() {
        // scipy.stats: binomtest(k, n).proportion_ci(), chi2.ppf, f.sf and t.ppf.
        let [low, high] = clopper_pearson(95, 100);
        let [_, high_of_many] = clopper_pearson(950_000, 1_000_000);
        let pairs = [
            (low, 0.8871650889),
            (high, 0.9835681208),
            (high_of_many, 0.9504263605),
            (chi_squared_quantile(0.95, 3.0), 7.814727903),
            (f_tail(1.7, 18.0, 210.5), 0.04114351466),
            (t_quantile(0.975, 90_000.0), 1.959990343),
            (t_quantile(0.01, 2.5), -5.353111173),
        ];
        for (ours, theirs) in pairs {
            assert!(
                (ours / theirs - 1.0).abs() < 1e-7,
                "{ours} against {theirs}"
            );
        }
        assert!(matches!(clopper_pearson(0, 9), [0.0, _]));
        assert!(matches!(clopper_pearson(9, 9), [_, 1.0]));
    }
}
