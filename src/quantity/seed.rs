//! Random streams that depend on what they are for, never on which thread asks first.

use rand::SeedableRng;
use rand::seq::SliceRandom;

/// The generator behind every draw. It is named so that a seed keeps its meaning.
pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// A node in a tree of independent random streams.
#[derive(Debug, Clone, Copy)]
pub struct Seed(pub u64);

impl Seed {
    /// The stream for the `index`th piece of this work (the SplitMix64 finaliser).
    #[inline]
    pub fn nth(self, index: usize) -> Self {
        let mix = |z: u64| {
            let z = z.wrapping_add(0x9E37_79B9_7F4A_7C15);
            let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
            z ^ (z >> 31)
        };
        Self(mix(mix(self.0) ^ index as u64))
    }

    /// The stream for a named purpose.
    pub fn child(self, purpose: &str) -> Self {
        purpose
            .bytes()
            .fold(self, |seed, byte| seed.nth(byte.into()))
    }

    pub fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }

    /// The numbers below `count` in random order.
    pub fn permutation(self, count: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..count).collect();
        order.shuffle(&mut self.generator());
        order
    }
}
