//! Draws from the joint distribution of the inputs (JCGM 101, 7.3).

use super::copula::{Expansion, Marginal};
use super::rounding::significant;
use super::{Distribution, Generator, Joint, Link, matrix, statistics};
use crate::Result;
use ndarray::{Array2, ShapeBuilder};
use rand::RngExt;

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
    joint: &'a Joint,
    recipes: Vec<Recipe>,
    marginals: Vec<Marginal>,
    factor: Array2<f64>,
    /// Stated correlations that the draws cannot have.
    pub warnings: Vec<String>,
}

impl<'a> Sampler<'a> {
    pub fn new(joint: &'a Joint) -> Self {
        let correlated = joint.correlated_sources();
        let (mut shapes, mut marginals) = (Vec::new(), Vec::new());
        let mut scores: Vec<(usize, Expansion)> = Vec::new();
        let mut recipes = Vec::new();
        for (i, source) in joint.sources.iter().enumerate() {
            let leader = joint.sources.iter().position(|other| other.is_paired_with(source)).unwrap_or(i);
            let (shape, dof, score) = (source.component.distribution, source.component.dof, scores.len());
            recipes.push(match &source.component.link {
                Link::Samples { values, .. } => {
                    let (mean, sd) =
                        (statistics::mean(values), statistics::standard_deviation(values).max(f64::MIN_POSITIVE));
                    Recipe::Resampled { leader, values: values.iter().map(|v| (v - mean) / sd).collect() }
                }
                Link::Series { .. } => {
                    scores.push((i, Expansion::of_t_mixture(dof)));
                    Recipe::Series { score, leader, dof }
                }
                _ if correlated.contains(&i) => {
                    let marginal = shapes.iter().position(|&known| known == shape).unwrap_or_else(|| {
                        shapes.push(shape);
                        marginals.push(Marginal::new(shape));
                        shapes.len() - 1
                    });
                    scores.push((i, marginals[marginal].expansion()));
                    Recipe::Copula { score, marginal }
                }
                _ => Recipe::Independent(shape),
            });
        }
        let (factor, warnings) = solve_scores(joint, &scores);
        Self { joint, recipes, marginals, factor, warnings }
    }

    /// `count` draws of every standardised source, one row for each source.
    pub fn sources(&self, count: usize, rng: &mut Generator) -> Result<Vec<Vec<f64>>> {
        let mut independent = Array2::zeros((self.factor.nrows(), count));
        independent.map_inplace(|z| *z = rng.sample(rand_distr::StandardNormal));
        let scores = self.factor.dot(&independent);
        // What the members of a series or set have in common: a divisor, or a row's position.
        let mut common = vec![Vec::new(); self.recipes.len()];
        let mut sources = Vec::new();
        for (i, recipe) in self.recipes.iter().enumerate() {
            let mut draws = vec![0.0; count];
            match *recipe {
                Recipe::Independent(shape) => shape.fill(&mut draws, rng)?,
                Recipe::Copula { score, marginal } => {
                    draws = scores.row(score).iter().map(|&z| self.marginals[marginal].at(z)).collect()
                }
                Recipe::Series { score, leader, dof } => {
                    if leader == i {
                        let shape = dof / 2.0;
                        Distribution::Gamma { shape }.fill(&mut draws, rng)?;
                        common[i] = draws.iter().map(|g| (1.0 + g / shape.sqrt()).max(f64::EPSILON).sqrt()).collect();
                    }
                    draws = scores.row(score).iter().zip(&common[leader]).map(|(z, divisor)| z / divisor).collect();
                }
                Recipe::Resampled { leader, ref values } => {
                    if leader == i {
                        common[i] = (0..count).map(|_| rng.random_range(0..values.len()) as f64).collect();
                    }
                    draws = common[leader].iter().map(|&row| values[row as usize]).collect();
                }
            }
            sources.push(draws);
        }
        Ok(sources)
    }

    /// The same, nudged to have exactly the sources' means and covariances, so that few draws give
    /// the exact result wherever the model is linear. A t without a variance is given its scale.
    pub fn matched_sources(&self, count: usize, rng: &mut Generator) -> Result<Vec<Vec<f64>>> {
        let drawn = self.sources(count, rng)?;
        let (means, sds): (Vec<_>, Vec<_>) = drawn
            .iter()
            .map(|draws| (statistics::mean(draws), statistics::standard_deviation(draws).max(f64::MIN_POSITIVE)))
            .unzip();
        let standardised =
            Array2::from_shape_fn((drawn.len(), count), |(i, draw)| (drawn[i][draw] - means[i]) / sds[i]);
        let reached = standardised.dot(&standardised.t()) / (count as f64 - 1.0);
        let matched =
            matrix::power(&self.joint.correlation, 0.5).dot(&matrix::power(&reached, -0.5)).dot(&standardised);
        let scales =
            self.joint.sources.iter().map(|source| source.component.distribution.standard_deviation().unwrap_or(1.0));
        Ok(matched
            .rows()
            .into_iter()
            .zip(scales)
            .map(|(draws, scale)| draws.iter().map(|z| z * scale).collect())
            .collect())
    }

    /// `count` rows of input values. A nominal input's value is the index of its class.
    pub fn draw(&self, count: usize, rng: &mut Generator) -> Result<Array2<f64>> {
        let sources = self.sources(count, rng)?;
        let mut rows = Array2::zeros((count, self.joint.inputs.len()).f());
        for term in self.joint.terms.iter().filter(|term| term.weight != 0.0) {
            rows.column_mut(term.input).scaled_add(term.weight, &ndarray::aview1(&sources[term.source]));
        }
        for (mut column, input) in rows.columns_mut().into_iter().zip(&self.joint.inputs) {
            if input.is_nominal() {
                column.map_inplace(|class| *class = draw_class(&input.pmf, rng).map_or(input.value, |k| k as f64));
            } else {
                column += input.value;
            }
        }
        Ok(rows)
    }
}

fn draw_class(pmf: &[(String, f64)], rng: &mut Generator) -> Option<usize> {
    let mut left: f64 = rng.random();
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
            let rho = if paired || r == 0.0 { r } else { first.solve(second, r) };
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
        Joint::new(inputs, &[Correlation { between: ["a".into(), "b".into()], r }]).unwrap()
    }

    fn shaped(name: &str, distribution: Distribution, u: f64) -> Component {
        Component { name: name.into(), distribution, ..Component::normal(u) }
    }

    #[test]
    fn draws_of_unlike_shapes_have_the_stated_correlation() {
        let joint = pair(
            vec![shaped("x", Distribution::Arcsine, 1.0), shaped("y", Distribution::Normal, 2.0)],
            vec![shaped("", Distribution::Exponential, 0.5)],
            -0.6,
        );
        let sampler = Sampler::new(&joint);
        let rows = sampler.draw(300_000, &mut Seed(1).generator()).unwrap();
        assert_near(statistics::correlation(&rows.column(0).to_vec(), &rows.column(1).to_vec()), -0.6, 0.005);
        assert!(sampler.warnings.is_empty());
    }

    #[test]
    fn a_correlation_that_the_shapes_forbid_is_reported() {
        // A normal and a rectangular variable reach √(3/π) at most.
        let joint = pair(vec![Component::normal(1.0)], vec![shaped("", Distribution::Rectangular, 1.0)], 1.0);
        assert!(Sampler::new(&joint).warnings[0].contains("r = 0.977"));
    }
}
