//! Draws from the joint distribution of the inputs (JCGM 101, 7.3).

use super::copula::{Expansion, Marginal};
use super::probability::normal_quantile;
use super::rounding::significant;
use super::{Distribution, Generator, Joint, Link, Sampling, Stream, matrix, statistics};
use crate::Result;
use ndarray::{Array1, Array2, ShapeBuilder};

/// How one source is drawn.
enum Recipe {
    Independent(Distribution),
    /// From row `score` of the correlated normal scores.
    Copula {
        score: usize,
        marginal: usize,
    },
    /// A component of a multivariate t. `leader` is the first source of the series.
    Series {
        score: usize,
        leader: usize,
        dof: f64,
    },
    /// A row of standardised samples, the same row as `leader`.
    Resampled {
        leader: usize,
        values: Vec<f64>,
    },
}

/// Draws rows of input values.
pub struct Sampler<'a> {
    pub(super) joint: &'a Joint,
    recipes: Vec<Recipe>,
    marginals: Vec<Marginal>,
    sampling: Sampling,
    factor: Array2<f64>,
    /// Stated correlations that the draws cannot have.
    pub warnings: Vec<String>,
}

impl<'a> Sampler<'a> {
    pub fn new(joint: &'a Joint, sampling: Sampling) -> Self {
        let (correlated, mut marginals) = (joint.correlated_sources(), Vec::<Marginal>::new());
        let mut tabulate = |shape| {
            marginals
                .iter()
                .position(|known| known.shape == shape)
                .unwrap_or_else(|| {
                    marginals.push(Marginal::new(shape));
                    marginals.len() - 1
                })
        };
        let mut scores = Vec::new();
        let mut recipes = Vec::new();
        for (i, source) in joint.sources.iter().enumerate() {
            let leader = joint
                .sources
                .iter()
                .position(|other| other.is_paired_with(source))
                .unwrap_or(i);
            let (shape, dof, score) = (
                source.component.distribution,
                source.component.dof,
                scores.len(),
            );
            recipes.push(match &source.component.link {
                Link::Samples { values, .. } => {
                    let (mean, sd) = (
                        statistics::mean(values),
                        statistics::standard_deviation(values).max(f64::MIN_POSITIVE),
                    );
                    Recipe::Resampled {
                        leader,
                        values: values.iter().map(|v| (v - mean) / sd).collect(),
                    }
                }
                Link::Series { .. } => {
                    scores.push((i, None));
                    Recipe::Series { score, leader, dof }
                }
                _ if correlated.contains(&i) => {
                    let marginal = tabulate(shape);
                    scores.push((i, Some(marginal)));
                    Recipe::Copula { score, marginal }
                }
                _ => Recipe::Independent(shape),
            });
        }
        for recipe in recipes.iter().filter(|_| sampling == Sampling::Sobol) {
            match *recipe {
                Recipe::Independent(Distribution::Normal | Distribution::Rectangular) => continue,
                Recipe::Independent(shape) => tabulate(shape),
                Recipe::Series { dof, .. } => tabulate(Distribution::Gamma { shape: dof / 2.0 }),
                _ => continue,
            };
        }
        let expansion = |(i, marginal): (usize, Option<usize>)| {
            let of_series = || Expansion::of_t_mixture(joint.sources[i].component.dof);
            (
                i,
                marginal.map_or_else(of_series, |marginal| marginals[marginal].expansion()),
            )
        };
        let (factor, warnings) = solve_scores(
            joint,
            &scores.into_iter().map(expansion).collect::<Vec<_>>(),
        );
        Self {
            joint,
            recipes,
            marginals,
            sampling,
            factor,
            warnings,
        }
    }

    fn standardised(
        &self,
        shape: Distribution,
        count: usize,
        stream: &mut Stream,
    ) -> Result<Vec<f64>> {
        if self.sampling == Sampling::Plain {
            let mut draws = vec![0.0; count];
            return shape.fill(&mut draws, stream.rng).map(|()| draws);
        }
        let table = self.marginals.iter().find(|known| known.shape == shape);
        let quantile = |p: f64| match (shape, table) {
            (Distribution::Rectangular, _) => 3f64.sqrt() * (2.0 * p - 1.0),
            (_, Some(table)) => table.at(normal_quantile(p)),
            (_, None) => normal_quantile(p),
        };
        Ok(stream.uniforms(count).into_iter().map(quantile).collect())
    }

    /// `count` draws of every standardised source, one row for each source.
    pub fn sources(&self, count: usize, rng: &mut Generator) -> Result<Vec<Vec<f64>>> {
        self.sources_from(count, &mut Stream::new(self.sampling, rng))
    }

    fn sources_from(&self, count: usize, stream: &mut Stream) -> Result<Vec<Vec<f64>>> {
        let mut independent = Array2::zeros((self.factor.nrows(), count));
        for mut row in independent.rows_mut() {
            row.assign(&ndarray::aview1(&self.standardised(
                Distribution::Normal,
                count,
                stream,
            )?));
        }
        let scores = self.factor.dot(&independent);
        // What the members of a series or set have in common: a divisor, or a row's position.
        let mut common = vec![Vec::new(); self.recipes.len()];
        let mut sources = Vec::new();
        for (i, recipe) in self.recipes.iter().enumerate() {
            sources.push(match *recipe {
                Recipe::Independent(shape) => self.standardised(shape, count, stream)?,
                Recipe::Copula { score, marginal } => scores
                    .row(score)
                    .iter()
                    .map(|&z| self.marginals[marginal].at(z))
                    .collect(),
                Recipe::Series { score, leader, dof } => {
                    if leader == i {
                        let shape = dof / 2.0;
                        let draws =
                            self.standardised(Distribution::Gamma { shape }, count, stream)?;
                        common[i] = draws
                            .iter()
                            .map(|g| (1.0 + g / shape.sqrt()).max(f64::EPSILON).sqrt())
                            .collect();
                    }
                    scores
                        .row(score)
                        .iter()
                        .zip(&common[leader])
                        .map(|(z, divisor)| z / divisor)
                        .collect()
                }
                Recipe::Resampled { leader, ref values } => {
                    if leader == i {
                        common[i] = stream.uniforms(count);
                    }
                    common[leader]
                        .iter()
                        .map(|share| {
                            values[((share * values.len() as f64) as usize).min(values.len() - 1)]
                        })
                        .collect()
                }
            });
        }
        Ok(sources)
    }

    /// `count` rows of input values. A nominal input's value is the index of its class.
    pub fn draw(&self, count: usize, rng: &mut Generator) -> Result<Array2<f64>> {
        let mut stream = Stream::new(self.sampling, rng);
        let sources = self.sources_from(count, &mut stream)?;
        let mut values = Vec::with_capacity(count * self.joint.inputs.len());
        for (i, input) in self.joint.inputs.iter().enumerate() {
            let terms: Vec<_> = self
                .joint
                .terms
                .iter()
                .filter(|term| term.input == i && term.weight != 0.0)
                .collect();
            match terms[..] {
                _ if input.is_nominal() => {
                    let class =
                        |share: f64| class_at(&input.pmf, share).map_or(input.value, |k| k as f64);
                    values.extend(stream.uniforms(count).into_iter().map(class));
                }
                // The usual case, in one pass.
                [&only] => values.extend(
                    sources[only.source]
                        .iter()
                        .map(|z| only.weight * z + input.value),
                ),
                _ => {
                    let mut errors = Array1::zeros(count);
                    terms.iter().for_each(|term| {
                        errors.scaled_add(term.weight, &ndarray::aview1(&sources[term.source]))
                    });
                    values.extend(errors.iter().map(|error: &f64| error + input.value));
                }
            }
        }
        Array2::from_shape_vec((count, self.joint.inputs.len()).f(), values)
            .map_err(|e| crate::Error::new(e.to_string()))
    }
}

/// The class in which the cumulative probability passes `left`.
fn class_at(pmf: &[(String, f64)], mut left: f64) -> Option<usize> {
    pmf.iter().position(|(_, p)| {
        left -= p;
        left < 0.0
    })
}

/// The factor that turns independent normal scores into ones giving the wanted correlations.
fn solve_scores(joint: &Joint, scores: &[(usize, Expansion)]) -> (Array2<f64>, Vec<String>) {
    let mut latent = Array2::eye(scores.len());
    let mut solved = Vec::new();
    for (a, (i, first)) in scores.iter().enumerate() {
        for (b, (j, second)) in scores[..a].iter().enumerate() {
            let r = joint.correlation[[*i, *j]];
            let paired = joint.sources[*i].is_paired_with(&joint.sources[*j]);
            let rho = if paired || r == 0.0 {
                r
            } else {
                first.solve(second, r)
            };
            (latent[[a, b]], latent[[b, a]]) = (rho, rho);
            if !paired {
                solved.push((a, b, r));
            }
        }
    }
    let factor = matrix::correlation_factor(&latent);
    let missed = solved.into_iter().filter_map(|(a, b, r)| {
        let reached = scores[a].1.pearson(&scores[b].1, factor.row(a).dot(&factor.row(b)));
        ((reached - r).abs() > 0.002).then(|| {
            format!(
                "with their distributions, the draws of `{}` and `{}` have r = {}, not the {} that is stated; if one effect drives both, make it a shared component",
                joint.sources[scores[b].0].label, joint.sources[scores[a].0].label, significant(reached, 3), significant(r, 3)
            )
        })
    });
    let warnings = missed.take(5).collect();
    (factor, warnings)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::{Component, Correlation, Input, Seed};
    use crate::testing::assert_near;

    fn pair(a: Vec<Component>, b: Vec<Component>, r: f64) -> Joint {
        let inputs = vec![Input::new("a", 1.0, a), Input::new("b", -2.0, b)];
        Joint::new(
            inputs,
            &[Correlation {
                between: ["a".into(), "b".into()],
                r,
            }],
        )
        .unwrap()
    }

    fn shaped(name: &str, distribution: Distribution, u: f64) -> Component {
        Component {
            name: name.into(),
            distribution,
            ..Component::normal(u)
        }
    }

    #[test]
    fn draws_of_unlike_shapes_have_the_stated_correlation() {
        let joint = pair(
            vec![
                shaped("x", Distribution::Arcsine, 1.0),
                shaped("y", Distribution::Normal, 2.0),
            ],
            vec![shaped("", Distribution::Exponential, 0.5)],
            -0.6,
        );
        for (_, sampling) in Sampling::NAMED {
            let sampler = Sampler::new(&joint, sampling);
            let rows = sampler.draw(300_000, &mut Seed(1).generator()).unwrap();
            assert_near(
                statistics::correlation(&rows.column(0).to_vec(), &rows.column(1).to_vec()),
                -0.6,
                0.005,
            );
            assert!(sampler.warnings.is_empty());
        }
    }

    #[test]
    fn a_correlation_that_the_shapes_forbid_is_reported() {
        // A normal and a rectangular variable reach √(3/π) at most.
        let joint = pair(
            vec![Component::normal(1.0)],
            vec![shaped("", Distribution::Rectangular, 1.0)],
            1.0,
        );
        assert!(Sampler::new(&joint, Sampling::Plain).warnings[0].contains("r = 0.977"));
    }
}
