//! Statistics of dispersion of a PMF (Bilson et al., 3.2.3), each from 0 to 1.
//!
//! Confident PMFs are the usual ones, so 1 − p̂ is taken as the sum of the other probabilities and
//! no formula subtracts nearly equal numbers.

use crate::quantity::probability::normal_quantile;
// Which class is modal is as good as random, so a branch on it would be mispredicted.
use std::hint::select_unpredictable as select;

/// Above this probability, the logarithm is taken from the complement, which has more digits.
pub(super) const NEARLY_CERTAIN: f64 = 0.999;
/// A probability within this fraction of the highest differs by rounding, and is a mode too.
pub(super) const TIE: f64 = 4.0 * f64::EPSILON;
/// Below this x, eˣ − 1 loses digits, and the slower `exp_m1` is needed.
const SMALL_EXPONENT: f64 = 0.01;

/// A statistic of the dispersion of a PMF, from 0 to 1 (Bilson et al., 3.2.3).
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Statistic {
    /// The variation ratio, or mean deviation from the mode.
    Wvr,
    /// The universal variation ratio.
    Uvr,
    /// The standard deviation from the mode.
    Sdm,
    /// The normalised entropy, H.
    Entropy,
    /// Its transform, H*.
    EntropyStar,
    /// The index of qualitative variation.
    Iqv,
    /// The coefficient of nominal variation.
    Cnv,
    /// The α-quadratic entropy.
    AlphaEntropy,
}

impl Statistic {
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("wvr", Self::Wvr),
        ("uvr", Self::Uvr),
        ("sdm", Self::Sdm),
        ("entropy", Self::Entropy),
        ("entropy_star", Self::EntropyStar),
        ("iqv", Self::Iqv),
        ("cnv", Self::Cnv),
        ("alpha_entropy", Self::AlphaEntropy),
    ];

    /// Those whose F* transform is not listed already.
    pub(crate) const STARRABLE: [(&str, Self); 6] = [
        Self::Wvr.named(),
        Self::Uvr.named(),
        Self::Sdm.named(),
        Self::Iqv.named(),
        Self::Cnv.named(),
        Self::AlphaEntropy.named(),
    ];

    pub(crate) fn name(self) -> &'static str {
        let (name, _) = self.named();
        name
    }

    const fn named(self) -> (&'static str, Self) {
        Self::NAMED[self as usize]
    }
}

/// The probabilities of two classes or more.
#[derive(Debug, Clone, Copy)]
pub struct Pmf<'a> {
    pub p: &'a [f64],
    /// The modal class; the first of several.
    pub mode: usize,
    /// 1 − p̂
    rest: f64,
}

impl<'a> Pmf<'a> {
    #[inline]
    pub fn new(p: &'a [f64]) -> Self {
        let mut mode = 0;
        let mut top = p[0];
        let mut rest = 0.0;
        for (class, &next) in p.iter().enumerate().skip(1) {
            mode = select(next > top, class, mode);
            rest += if next < top { next } else { top };
            top = if next > top { next } else { top };
        }
        Self { p, mode, rest }
    }

    /// p̂, the probability of the modal class.
    #[inline]
    pub fn confidence(self) -> f64 {
        self.p[self.mode]
    }

    /// 1 − pₖ
    #[inline]
    pub fn complement(self, class: usize) -> f64 {
        f64::from_bits(select(
            class == self.mode,
            self.rest.to_bits(),
            (1.0 - self.p[class]).to_bits(),
        ))
    }

    /// ln pₖ
    #[inline]
    pub fn logarithm(self, class: usize) -> f64 {
        if self.p[class] > NEARLY_CERTAIN {
            (-self.rest).ln_1p()
        } else {
            self.p[class].ln()
        }
    }

    /// The number of classes.
    fn k(self) -> f64 {
        self.p.len() as f64
    }

    fn sum(self, term: impl Fn(usize, f64) -> f64) -> f64 {
        self.p
            .iter()
            .enumerate()
            .map(|(class, &p)| term(class, p))
            .sum()
    }

    /// The number of classes that share the highest probability.
    fn modes(self) -> f64 {
        self.sum(|_, p| f64::from(p >= self.confidence() * (1.0 - TIE)))
    }

    /// 1 − SDM
    fn sdm_root(self) -> f64 {
        (self.sum(|_, p| (self.confidence() - p).powi(2)) / (self.k() - 1.0)).sqrt()
    }

    /// Equation 3.22.
    fn quadratic_entropy(self, alpha: f64) -> f64 {
        let k = self.k();
        let spread = |class, p: f64| p * self.complement(class);
        // The two usual cases are spelt out because powf is slow.
        match alpha {
            1.0 => k / (k - 1.0) * self.sum(spread),
            0.5 => self.sum(|class, p| spread(class, p).sqrt()) / (k - 1.0).sqrt(),
            _ => {
                k.powf(2.0 * alpha - 1.0) / (k - 1.0).powf(alpha)
                    * self.sum(|class, p| spread(class, p).powf(alpha))
            }
        }
    }

    /// The transform F* of equation 3.21.
    pub fn star(self, value: f64) -> f64 {
        let exponent = value * self.k().ln();
        let growth = if exponent < SMALL_EXPONENT {
            exponent.exp_m1()
        } else {
            exponent.exp() - 1.0
        };
        growth / (self.k() - 1.0)
    }

    /// Every statistic, in the order of `Statistic::NAMED`.
    pub fn statistics(self, alpha: f64) -> [f64; 8] {
        use Statistic::*;
        let of = |statistic| self.statistic(statistic, alpha);
        let entropy = self.entropy();
        [
            of(Wvr),
            of(Uvr),
            of(Sdm),
            entropy,
            self.star(entropy).min(1.0),
            of(Iqv),
            of(Cnv),
            of(AlphaEntropy),
        ]
    }

    /// `alpha` is that of the α-quadratic entropy.
    #[inline(always)]
    pub fn statistic(self, statistic: Statistic, alpha: f64) -> f64 {
        let k = self.k();
        let value = match statistic {
            // 3.12
            Statistic::Wvr => k / (k - 1.0) * self.rest,
            // 3.14
            Statistic::Uvr => {
                k * k / (k * k - 1.0) * (self.modes() - 1.0 + self.rest) / self.modes()
            }
            // 3.16 is 1 − √A, where A is the mean of (p̂ − p)² over the other classes. It is
            // computed as (1 − A)/(1 + √A).
            Statistic::Sdm => {
                let term = |class: usize, p: f64| {
                    f64::from(class != self.mode) * (self.rest + p) * (1.0 + self.confidence() - p)
                };
                self.sum(term) / (k - 1.0) / (1.0 + self.sdm_root())
            }
            // 3.19
            Statistic::Entropy => {
                self.sum(|class, p| {
                    if p == 0.0 {
                        0.0
                    } else {
                        -p * self.logarithm(class)
                    }
                }) / k.ln()
            }
            Statistic::EntropyStar => self.star(self.entropy()),
            // 3.23
            Statistic::Iqv => self.quadratic_entropy(1.0),
            // 3.25, with the root taken as the distance of 3.26.
            Statistic::Cnv => {
                self.quadratic_entropy(1.0)
                    / (1.0 + (k / (k - 1.0) * self.sum(|_, p| (p - 1.0 / k).powi(2))).sqrt())
            }
            Statistic::AlphaEntropy => self.quadratic_entropy(alpha),
        };
        // Adding 0 turns −0 into 0.
        value.clamp(0.0, 1.0) + 0.0
    }

    /// The classes whose probability reaches their threshold in `least`.
    pub fn members(self, least: &[f64]) -> impl Iterator<Item = usize> {
        (0..self.p.len()).filter(move |&class| self.p[class] >= least[class])
    }

    /// The names of those classes, with `|` between them.
    pub fn set(self, classes: &[String], least: &[f64]) -> String {
        let names = self.members(least).map(|class| classes[class].as_str());
        names.collect::<Vec<_>>().join("|")
    }

    pub fn entropy(self) -> f64 {
        self.statistic(Statistic::Entropy, 1.0)
    }

    /// The SDM's confidence interval when the PMF is the shares of `votes` votes (3.18). The
    /// formula holds for one mode only, and says nothing of a unanimous vote.
    pub fn sdm_interval(self, votes: f64, probability: f64) -> Option<[f64; 2]> {
        let top = self.confidence();
        let k = self.k();
        let root = self.sdm_root();
        let spread = top * (1.0 - k * top).powi(2) + self.sum(|_, p| p * (top - p).powi(2));
        let variance = (spread / ((k - 1.0) * root).powi(2) - root * root) / votes;
        let sdm = self.statistic(Statistic::Sdm, 1.0);
        let reach = normal_quantile(0.5 + probability / 2.0) * variance.max(0.0).sqrt();
        (self.modes() == 1.0 && self.rest > 0.0)
            .then(|| [(sdm - reach).max(0.0), (sdm + reach).min(1.0)])
    }
}
