//! Where the random numbers of a set of draws come from.

use super::Generator;
use rand::RngExt;
use serde::Serialize;

/// How draws are spread over the inputs' distributions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Sampling {
    /// Independently, as in JCGM 101.
    #[default]
    Plain,
    /// Evenly, along scrambled Sobol sequences. Their error is estimated from several scrambles.
    Sobol,
}

impl Sampling {
    pub(crate) const NAMED: [(&str, Self); 2] = [("plain", Self::Plain), ("sobol", Self::Sobol)];
}

/// Gives one set of draws a dimension at a time.
#[derive(Debug)]
pub struct Stream<'a> {
    pub rng: &'a mut Generator,
    /// None for plain sampling.
    sobol: Option<SobolState>,
}

/// Where a stream is among the scrambled Sobol sequences.
#[derive(Debug, Clone, Copy)]
struct SobolState {
    dimension: u32,
    scramble: u32,
}

impl SobolState {
    fn start(rng: &mut Generator) -> Self {
        Self {
            dimension: 0,
            scramble: rng.random(),
        }
    }
}

impl<'a> Stream<'a> {
    /// The longest Sobol sequence; more draws take further scrambles.
    pub const LONGEST: usize = 1 << 16;

    pub fn new(sampling: Sampling, rng: &'a mut Generator) -> Self {
        Self {
            sobol: (sampling == Sampling::Sobol).then(|| SobolState::start(rng)),
            rng,
        }
    }

    /// Numbers between 0 and 1.
    pub fn uniforms(&mut self, count: usize) -> Vec<f64> {
        let Some(SobolState {
            dimension,
            scramble,
        }) = self.sobol
        else {
            return (0..count).map(|_| self.rng.random()).collect();
        };
        // Another scramble also has another order, so it serves for further dimensions (Burley,
        // 2020).
        self.sobol = Some(match dimension + 1 {
            sobol_burley::NUM_DIMENSIONS => SobolState::start(self.rng),
            next => SobolState {
                dimension: next,
                scramble,
            },
        });
        let point = |i: usize| {
            let lap = (i / Self::LONGEST) as u32;
            let index = (i % Self::LONGEST) as u32;
            let point = sobol_burley::sample(index, dimension, scramble.wrapping_add(lap));
            // The points are multiples of 2⁻²³; half a step keeps them from 0.
            f64::from(point) + 0.5f64.powi(24)
        };
        (0..count).map(point).collect()
    }
}
