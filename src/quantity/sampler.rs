//! Draws from the joint distribution of the inputs (JCGM 101, 7.3).

use super::copula::{Expansions, Marginal};
use super::joint::Term;
use super::mixing::Mixing;
use super::probability::normal_quantile;
use super::rounding::significant;
use super::{Distribution, Generator, Joint, Link, Sampling, Stream, statistics};
use crate::Result;
use ndarray::{Array1, Array2, ShapeBuilder, aview1};

/// Draws whose correlation is further than this from the stated one get a warning.
const CORRELATION_TOLERANCE: f64 = 0.002;
/// The most such warnings: one cause often affects many pairs.
const MOST_WARNINGS: usize = 5;

/// How one source is drawn.
#[derive(Debug)]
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

/// A source that is drawn from one of the correlated normal scores.
#[derive(Debug)]
struct Score {
    source: usize,
    /// The index of its expansion, which sources of one shape have in common.
    expansion: usize,
}

/// The index of a shape's table among `marginals`, which gets it if it is new.
fn tabulate(marginals: &mut Vec<Marginal>, shape: Distribution) -> usize {
    if let Some(index) = marginals.iter().position(|known| known.shape == shape) {
        return index;
    }
    marginals.push(Marginal::new(shape));
    marginals.len() - 1
}

impl Recipe {
    /// The distribution whose quantiles Sobol sampling needs as a table.
    fn sobol_table(&self) -> Option<Distribution> {
        match *self {
            Self::Independent(Distribution::Normal | Distribution::Rectangular) => None,
            Self::Independent(shape) => Some(shape),
            Self::Series { dof, .. } => Some(Distribution::Gamma { shape: dof / 2.0 }),
            Self::Copula { .. } | Self::Resampled { .. } => None,
        }
    }
}

/// The values, shifted and scaled to mean 0 and standard deviation 1.
fn standardise(values: &[f64]) -> Vec<f64> {
    let mean = statistics::mean(values);
    let sd = statistics::standard_deviation(values).max(f64::MIN_POSITIVE);
    values.iter().map(|value| (value - mean) / sd).collect()
}

/// Draws rows of input values.
#[derive(Debug)]
pub struct Sampler<'a> {
    pub(super) joint: &'a Joint,
    recipes: Vec<Recipe>,
    marginals: Vec<Marginal>,
    sampling: Sampling,
    mixing: Mixing,
    /// For each input, its terms that are not 0.
    terms: Vec<Vec<Term>>,
    /// Stated correlations that the draws cannot have.
    pub warnings: Vec<String>,
}

impl<'a> Sampler<'a> {
    pub fn new(joint: &'a Joint, sampling: Sampling) -> Self {
        let correlated = joint.correlated_sources();
        let mut marginals = Vec::new();
        let mut scores = Vec::new();
        let mut expansions = Expansions::default();
        let mut recipes = Vec::new();
        for (i, source) in joint.sources.iter().enumerate() {
            let first_paired = joint
                .sources
                .iter()
                .position(|other| other.is_paired_with(source));
            let leader = first_paired.unwrap_or(i);
            let shape = source.component.distribution;
            let dof = source.component.dof;
            let score = scores.len();
            recipes.push(match &source.component.link {
                Link::Samples { values, .. } => Recipe::Resampled {
                    leader,
                    values: standardise(values),
                },
                Link::Series { .. } => {
                    scores.push(Score {
                        source: i,
                        expansion: expansions.of_series(dof),
                    });
                    Recipe::Series { score, leader, dof }
                }
                _ if correlated.contains(&i) => {
                    let marginal = tabulate(&mut marginals, shape);
                    scores.push(Score {
                        source: i,
                        expansion: expansions.of_marginal(&marginals[marginal]),
                    });
                    Recipe::Copula { score, marginal }
                }
                _ => Recipe::Independent(shape),
            });
        }
        if sampling == Sampling::Sobol {
            for shape in recipes.iter().filter_map(Recipe::sobol_table) {
                tabulate(&mut marginals, shape);
            }
        }
        let (mixing, warnings) = solve_scores(joint, &scores, &mut expansions);
        let mut terms = vec![Vec::new(); joint.inputs.len()];
        for &term in joint.terms.iter().filter(|term| term.weight != 0.0) {
            terms[term.input].push(term);
        }
        Self {
            joint,
            recipes,
            marginals,
            sampling,
            mixing,
            terms,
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
            shape.fill(&mut draws, stream.rng)?;
            return Ok(draws);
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

    /// `count` draws of √(χ²/ν), which turns a normal score into a t.
    fn t_divisors(&self, dof: f64, count: usize, stream: &mut Stream) -> Result<Vec<f64>> {
        let shape = dof / 2.0;
        let draws = self.standardised(Distribution::Gamma { shape }, count, stream)?;
        let divisor = |gamma: f64| (1.0 + gamma / shape.sqrt()).max(f64::EPSILON).sqrt();
        Ok(draws.into_iter().map(divisor).collect())
    }

    fn sources_from(&self, count: usize, stream: &mut Stream) -> Result<Vec<Vec<f64>>> {
        let mut independent = Array2::zeros((self.mixing.scores(), count));
        for mut row in independent.rows_mut() {
            let draws = self.standardised(Distribution::Normal, count, stream)?;
            row.assign(&aview1(&draws));
        }
        let scores = self.mixing.apply(&independent);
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
                        common[i] = self.t_divisors(dof, count, stream)?;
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
                    let row =
                        |share: f64| ((share * values.len() as f64) as usize).min(values.len() - 1);
                    common[leader]
                        .iter()
                        .map(|&share| values[row(share)])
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
        for (input, terms) in self.joint.inputs.iter().zip(&self.terms) {
            let centre = input.value + input.shift();
            match terms[..] {
                _ if input.is_nominal() => {
                    let class =
                        |share: f64| class_at(&input.pmf, share).map_or(input.value, |k| k as f64);
                    values.extend(stream.uniforms(count).into_iter().map(class));
                }
                // The usual case, in one pass.
                [only] => values.extend(
                    sources[only.source]
                        .iter()
                        .map(|z| only.weight * z + centre),
                ),
                _ => {
                    let mut errors = Array1::zeros(count);
                    for term in terms.iter() {
                        errors.scaled_add(term.weight, &aview1(&sources[term.source]))
                    }
                    values.extend(errors.iter().map(|error: &f64| error + centre));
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

/// What turns independent normal scores into ones giving the wanted correlations, and
/// warnings for those that it cannot give.
fn solve_scores(
    joint: &Joint,
    scores: &[Score],
    expansions: &mut Expansions,
) -> (Mixing, Vec<String>) {
    let source = |score: &Score| &joint.sources[score.source];
    let mut latent = Array2::eye(scores.len());
    let mut solved = Vec::new();
    for (a, later) in scores.iter().enumerate() {
        for (b, earlier) in scores[..a].iter().enumerate() {
            let r = joint.correlation[[later.source, earlier.source]];
            let paired = source(later).is_paired_with(source(earlier));
            let rho = if paired || r == 0.0 {
                r
            } else {
                expansions.solve([later.expansion, earlier.expansion], r)
            };
            latent[[a, b]] = rho;
            latent[[b, a]] = rho;
            if !paired {
                solved.push((a, b, r));
            }
        }
    }
    let (mixing, of_scores) = Mixing::new(latent);
    let mut warnings = Vec::new();
    for (a, b, r) in solved {
        let pair = [scores[a].expansion, scores[b].expansion];
        let reached = expansions.pearson(pair, of_scores[[a, b]]);
        if (reached - r).abs() > CORRELATION_TOLERANCE {
            warnings.push(format!(
                "with their distributions, the draws of `{}` and `{}` have r = {}, not the {} \
                 that is stated; if one effect drives both, make it a shared component",
                source(&scores[b]).label,
                source(&scores[a]).label,
                significant(reached, 3),
                significant(r, 3)
            ));
        }
        if warnings.len() == MOST_WARNINGS {
            break;
        }
    }
    (mixing, warnings)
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
