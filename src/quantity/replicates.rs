//! Monte Carlo with few draws. They come in independent sets, each adjusted to have exactly the
//! sources' means and covariances. The result is exact wherever the model is linear, and elsewhere
//! the scatter between the sets gives its error.

use super::{Generator, Link, Moments, Sampler, Seed, Source, matrix};
use crate::Result;
use ndarray::Array2;

/// The independent sets of draws.
const SETS: usize = 8;
/// How far out a source is probed, in standard deviations.
const REACH: f64 = 4.0;
/// A probe may land this many times further out than in a linear model before it counts as a step.
const LINEAR_ALLOWANCE: f64 = 1.5;
/// Draws stay this fraction inside their limits, at which a model may be undefined.
const LIMIT_MARGIN: f64 = 1e-6;
/// The most rounds of matching moments and clamping to limits.
const MOST_ROUNDS: usize = 60;
/// With more sources a round is slow, and only one is made.
const MOST_SOURCES_FOR_ROUNDS: usize = 100;
/// An overshoot of a limit that is mere rounding, in standard deviations.
const SETTLED: f64 = 1e-12;

#[derive(Debug)]
pub struct Replicates {
    /// For each source its draws, set after set, and then its part in each probe of a tail.
    pub sources: Vec<Vec<f64>>,
    /// How many of them are draws. Exact inputs have one.
    pub draws: usize,
}

/// What a model's values for those draws say.
#[derive(Debug, Clone, Copy)]
pub struct ReplicateSummary {
    pub mean: f64,
    pub u: f64,
    /// The standard error of `u`.
    pub error: f64,
}

impl Source {
    /// The range of its standardised draws, just inside the limits of its distribution.
    pub fn support(&self) -> [f64; 2] {
        if matches!(self.component.link, Link::Samples { .. }) {
            return [f64::MIN, f64::MAX];
        }
        let limits = self.component.distribution.support();
        limits.map(|limit| limit * (1.0 - LIMIT_MARGIN))
    }
}

impl Sampler<'_> {
    /// One set of draws, a row for each source. `root` is the square root of their correlation
    /// matrix.
    fn matched(
        &self,
        count: usize,
        root: &Array2<f64>,
        rng: &mut Generator,
    ) -> Result<Array2<f64>> {
        let drawn = self.sources(count, rng)?;
        let mut draws = Array2::from_shape_fn((drawn.len(), count), |(i, draw)| drawn[i][draw]);
        // Matching the moments can carry a draw past a limit, so the two are imposed in turn.
        let rounds = if drawn.len() > MOST_SOURCES_FOR_ROUNDS {
            1
        } else {
            MOST_ROUNDS
        };
        for _ in 0..rounds {
            for mut row in draws.rows_mut() {
                let moments = Moments::of(&row.to_vec());
                row.mapv_inplace(|z| {
                    (z - moments.mean) / moments.variance().sqrt().max(f64::MIN_POSITIVE)
                });
            }
            let reached = draws.dot(&draws.t()) / (count as f64 - 1.0);
            draws = root.dot(&matrix::power(&reached, -0.5)).dot(&draws);
            let mut overshoot = 0.0f64;
            for (mut row, source) in draws.rows_mut().into_iter().zip(&self.joint.sources) {
                let [low, high] = source.support();
                overshoot = row.fold(overshoot, |most, z| most.max(low - z).max(z - high));
                row.mapv_inplace(|z| z.clamp(low, high));
            }
            if overshoot < SETTLED {
                break;
            }
        }
        Ok(draws)
    }

    /// At least `count` draws. A t without a variance is given its scale.
    pub fn replicates(&self, count: usize, seed: Seed) -> Result<Replicates> {
        let all = &self.joint.sources;
        let correlation = &self.joint.correlation;
        // Matching needs more draws than sources.
        let size = count.div_ceil(SETS).max(2 * all.len() + 2);
        let root = matrix::power(correlation, 0.5);
        let sets = (0..SETS)
            .map(|set| self.matched(size, &root, &mut seed.nth(set).generator()))
            .collect::<Result<Vec<_>>>()?;
        let of_source = |(i, source): (usize, &Source)| {
            let [low, high] = source.support();
            let distribution = source.component.distribution;
            let scale = distribution.standard_deviation().unwrap_or(1.0);
            // While one source is far out, the others are where they are then expected.
            let probes = all
                .iter()
                .zip(correlation.row(i))
                .flat_map(|(probed, r)| probed.support().map(|end| r * end.clamp(-REACH, REACH)));
            let draws = sets
                .iter()
                .flat_map(|set| set.row(i).to_vec())
                .chain(probes.map(|z| z.clamp(low, high)));
            draws.map(|z| z * scale).collect()
        };
        Ok(Replicates {
            sources: all.iter().enumerate().map(of_source).collect(),
            draws: if all.is_empty() { 1 } else { SETS * size },
        })
    }
}

impl Replicates {
    /// The number of draws and probes.
    pub fn len(&self) -> usize {
        self.sources.first().map_or(1, Vec::len)
    }

    /// `values` holds the model's value for each draw and each probe.
    pub fn summarise(&self, values: &[f64]) -> ReplicateSummary {
        if self.sources.is_empty() {
            return ReplicateSummary {
                mean: values[0],
                u: 0.0,
                error: 0.0,
            };
        }
        let size = self.draws / SETS;
        let sets: [_; SETS] = std::array::from_fn(|set| Moments::of(&values[set * size..][..size]));
        let mean = Moments::of(&sets.map(|set| set.mean)).mean;
        let variances = Moments::of(&sets.map(Moments::variance));
        // All sets can miss a step in a tail, and so agree. A probe that lands far beyond what is
        // linear shows what one more draw could have added to the variance.
        let farthest = values[self.draws..]
            .iter()
            .fold(0.0f64, |most, value| most.max((value - mean).powi(2)));
        let unseen = (farthest - (LINEAR_ALLOWANCE * REACH).powi(2) * variances.mean).max(0.0)
            / self.draws as f64;
        let u = variances.mean.sqrt();
        ReplicateSummary {
            mean,
            u,
            error: (variances.mean + variances.standard_error().hypot(unseen)).sqrt() - u,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::quantity::{
        Component, Distribution, Input, Joint, ReplicateSummary, Sampler, Sampling, Seed,
    };
    use crate::testing::assert_near;

    fn through(
        distribution: Distribution,
        seed: u64,
        model: impl Fn(f64, f64) -> f64,
    ) -> ReplicateSummary {
        let input = |name| {
            Input::new(
                name,
                0.0,
                vec![Component {
                    distribution,
                    ..Component::normal(1.0)
                }],
            )
        };
        let joint = Joint::new(vec![input("a"), input("b")], &[]).unwrap();
        let drawn = Sampler::new(&joint, Sampling::Sobol)
            .replicates(256, Seed(seed))
            .unwrap();
        let [a, b] = &drawn.sources[..] else {
            panic!("two inputs give two sources")
        };
        let values: Vec<_> = a.iter().zip(b).map(|(&a, &b)| model(a, b)).collect();
        drawn.summarise(&values)
    }

    #[test]
    fn a_linear_model_is_exact_and_no_draw_leaves_its_limits() {
        for seed in 0..20 {
            let within = |x: f64| if x * x <= 3.0 { x } else { f64::NAN };
            assert_near(
                through(Distribution::Rectangular, seed, |a, b| {
                    3.0 * within(a) + 4.0 * within(b)
                })
                .u,
                5.0,
                1e-9,
            );
        }
    }

    #[test]
    fn the_stated_error_covers_the_closed_form_and_a_step_that_the_draws_miss() {
        for seed in 0..20 {
            let found = through(Distribution::Normal, seed, |a, b| a + 0.2 * a * b);
            assert_near(found.u, 1.04f64.sqrt(), 5.0 * found.error);
            let stepped = through(Distribution::Normal, seed, |a, b| {
                a + 50.0 * f64::from(b > 3.2)
            });
            assert!(
                found.error < 0.02 && stepped.error > 0.3,
                "{found:?} {stepped:?}"
            );
        }
    }
}
