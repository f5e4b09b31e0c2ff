//! A few draws that say much: independent sets of them, each nudged to have exactly the sources'
//! means and covariances. The result is exact wherever the model is linear, and elsewhere the
//! scatter between the sets gives its error.

use super::{Generator, Link, Moments, Sampler, Seed, Source, matrix};
use crate::Result;
use ndarray::{Array2, aview1};

const SETS: usize = 8;
/// How far out a source is probed, in standard deviations.
const REACH: f64 = 4.0;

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

/// Just inside the limits of its standardised draws.
fn support(source: &Source) -> [f64; 2] {
    let is_resampled = matches!(source.component.link, Link::Samples { .. });
    if is_resampled {
        [f64::MIN, f64::MAX]
    } else {
        source
            .component
            .distribution
            .support()
            .map(|limit| limit * (1.0 - 1e-6))
    }
}

impl Sampler<'_> {
    fn matched(
        &self,
        count: usize,
        root: &Array2<f64>,
        rng: &mut Generator,
    ) -> Result<Array2<f64>> {
        let drawn = self.sources(count, rng)?;
        let mut draws = Array2::from_shape_fn((drawn.len(), count), |(i, draw)| drawn[i][draw]);
        // Matching can carry a draw past a limit, so the two are imposed in turn while that is quick.
        for _ in 0..if drawn.len() > 100 { 1 } else { 60 } {
            for mut row in draws.rows_mut() {
                let moments = Moments::of(&row.to_vec());
                row.mapv_inplace(|z| {
                    (z - moments.mean) / moments.variance().sqrt().max(f64::MIN_POSITIVE)
                });
            }
            let reached = draws.dot(&draws.t()) / (count as f64 - 1.0);
            draws = root.dot(&matrix::power(&reached, -0.5)).dot(&draws);
            let mut overshoot = 0.0f64;
            for (mut row, [low, high]) in draws
                .rows_mut()
                .into_iter()
                .zip(self.joint.sources.iter().map(support))
            {
                overshoot = row.fold(overshoot, |most, z| most.max(low - z).max(z - high));
                row.mapv_inplace(|z| z.clamp(low, high));
            }
            if overshoot < 1e-12 {
                break;
            }
        }
        Ok(draws)
    }

    /// At least `count` draws. A t without a variance is given its scale.
    pub fn replicates(&self, count: usize, seed: Seed) -> Result<Replicates> {
        let (all, correlation) = (&self.joint.sources, &self.joint.correlation);
        // Matching needs more draws than sources.
        let (size, root) = (
            count.div_ceil(SETS).max(2 * all.len() + 2),
            matrix::power(correlation, 0.5),
        );
        let sets = (0..SETS)
            .map(|set| self.matched(size, &root, &mut seed.nth(set).generator()))
            .collect::<Result<Vec<_>>>()?;
        let of_source = |(i, source): (usize, &Source)| {
            let ([low, high], scale) = (
                support(source),
                source
                    .component
                    .distribution
                    .standard_deviation()
                    .unwrap_or(1.0),
            );
            // While one source is far out, the others are where they are then expected.
            let probes = all
                .iter()
                .zip(correlation.row(i))
                .flat_map(|(probed, r)| support(probed).map(|end| r * end.clamp(-REACH, REACH)));
            let draws = sets
                .iter()
                .flat_map(|set| set.row(i).to_vec())
                .chain(probes.map(|z| z.clamp(low, high)));
            (&aview1(&draws.collect::<Vec<_>>()) * scale).to_vec()
        };
        Ok(Replicates {
            sources: all.iter().enumerate().map(of_source).collect(),
            draws: if all.is_empty() { 1 } else { SETS * size },
        })
    }
}

impl Replicates {
    /// The draws and the probes.
    pub fn len(&self) -> usize {
        self.sources.first().map_or(1, Vec::len)
    }

    /// `values` has one for each of those.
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
        let (mean, variances) = (
            Moments::of(&sets.map(|set| set.mean)).mean,
            Moments::of(&sets.map(Moments::variance)),
        );
        // All sets can miss a step in a tail, and so agree. A probe that lands far beyond what is
        // linear shows what one more draw could have added to the variance.
        let farthest = values[self.draws..]
            .iter()
            .fold(0.0f64, |most, value| most.max((value - mean).powi(2)));
        let unseen =
            (farthest - (1.5 * REACH).powi(2) * variances.mean).max(0.0) / self.draws as f64;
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
        drawn.summarise(
            &drawn.sources[0]
                .iter()
                .zip(&drawn.sources[1])
                .map(|(&a, &b)| model(a, b))
                .collect::<Vec<_>>(),
        )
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
