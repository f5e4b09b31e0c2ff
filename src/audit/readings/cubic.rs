//! A few draws for a reading around which a continuous model is mildly curved. A cubic polynomial
//! is fitted to the probes and the draws. Its variance is known, and its residuals give the error.
//!
//! The draws come in opposite pairs, as the probes do, so the odd and the even terms are fitted
//! apart. Only the sources that move the model most get terms beyond their slope.

use super::probes::{Probes, in_pairs};
use super::spread::Sources;
use crate::Result;
use crate::model::mean_of;
use crate::quantity::statistics::{ascending, root_mean_square};
use crate::quantity::{Moments, ReplicateSummary, Sampler, Sampling, Seed, matrix};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use std::sync::OnceLock;

/// With more sources, the terms that are left out need as many draws as there would be anyway.
pub const MOST_SOURCES: usize = 8;
/// The matched draws from which the terms' variances and covariances are taken.
const POPULATION: usize = 4096;
/// They are taken in this many parts, whose scatter shows how well they give those.
const PARTS: usize = 8;
/// The first of them give the polynomial's third moment.
const FOR_SKEWNESS: usize = 128;
/// The largest relative standard error of u. It rests on few residuals, so three must fit the aim.
const MOST_ERROR: f64 = 0.0035;
/// The largest odd residual of a far probe, over u, for each pair in the fit. The more draws
/// there are, the less of the distribution can lie beyond a bend that they all miss.
const MOST_RESIDUAL_PER_PAIR: f64 = 1.0 / 300.0;

/// A reading goes on to the next stage while its result is not precise.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    /// The pairs of draws, with those of the stages before.
    pairs: usize,
    /// The sources that get quadratic and cubic terms.
    curved: usize,
}

const fn stage(pairs: usize, curved: usize) -> Stage {
    Stage { pairs, curved }
}

pub const STAGES: [Stage; 5] = [
    stage(10, 3),
    stage(26, 4),
    stage(58, 4),
    stage(122, 5),
    stage(250, 6),
];

#[derive(Debug, Clone, Copy)]
pub struct Fitted {
    pub summary: ReplicateSummary,
    /// The third central moment.
    pub third_moment: f64,
    /// The values that the polynomial was fitted to.
    pub draws: usize,
}

#[derive(Debug)]
pub struct Cubics {
    /// Pair after pair: the probes that all readings share, and then the draws.
    points: Array2<f64>,
    probed_pairs: usize,
    far_pairs: usize,
    population: Array2<f64>,
    /// For each stage, and each set of curved sources as the bits of a number.
    fits: Vec<Vec<OnceLock<Fit>>>,
}

#[derive(Debug)]
struct Fit {
    odd: Regression,
    even: Regression,
}

/// Weighted least squares on terms that are orthonormal under the sources' distribution.
#[derive(Debug)]
struct Regression {
    /// Each term as the sources that are multiplied in it.
    terms: Vec<Vec<usize>>,
    whitening: Array2<f64>,
    /// The orthonormal terms at the first of each pair, and at the first draws of the population.
    design: Array2<f64>,
    sample: Array2<f64>,
    /// Their mean products in each part of the population.
    grams: Vec<Array2<f64>>,
    weights: Array1<f64>,
    /// Turns weighted values into coefficients.
    solver: Array2<f64>,
    leverages: Array1<f64>,
    /// The coefficients of the constant 1, which are 0 among odd terms.
    constant: Array1<f64>,
}

/// The odd or the even part of one reading's polynomial.
struct Part {
    coefficients: Array1<f64>,
    mean: f64,
    /// The polynomial's variance, and half the standard error of that.
    variance: f64,
    half_error: f64,
    residuals: Array1<f64>,
    residual_variance: f64,
}

/// All products of this many of `sources`, with repeats.
fn products(sources: &[usize], degree: usize) -> Vec<Vec<usize>> {
    if degree == 0 {
        return vec![Vec::new()];
    }
    let mut terms = Vec::new();
    for (place, &source) in sources.iter().enumerate() {
        let rests = products(&sources[place..], degree - 1).into_iter();
        terms.extend(rests.map(|rest| [vec![source], rest].concat()));
    }
    terms
}

fn monomials(terms: &[Vec<usize>], points: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn((points.nrows(), terms.len()), |(row, term)| {
        (terms[term].iter().map(|&source| points[[row, source]])).product()
    })
}

impl Regression {
    fn new(terms: Vec<Vec<usize>>, points: ArrayView2<f64>, population: ArrayView2<f64>) -> Self {
        let raw = monomials(&terms, population);
        let parts = raw.axis_chunks_iter(Axis(0), raw.nrows().div_ceil(PARTS));
        let gram_of = |part: ArrayView2<f64>| part.t().dot(&part) / part.nrows() as f64;
        let grams: Vec<_> = parts.map(gram_of).collect();
        let gram = mean_of(&grams);
        let whitening = matrix::power(&gram, -0.5);
        let design = monomials(&terms, points).dot(&whitening);
        // A point far out counts no more than an ordinary one, whose squares sum to the terms.
        let weight = |row: ArrayView1<f64>| (row.len() as f64 / row.dot(&row)).min(1.0).sqrt();
        let weights = design.map_axis(Axis(1), weight);
        let weighted = &design * &weights.view().insert_axis(Axis(1));
        let solver = matrix::power(&weighted.t().dot(&weighted), -1.0).dot(&weighted.t());
        let is_constant: Array1<_> = terms
            .iter()
            .map(|term| f64::from(term.is_empty()))
            .collect();
        Self {
            grams: grams
                .iter()
                .map(|own| whitening.dot(own).dot(&whitening))
                .collect(),
            constant: whitening.dot(&gram.dot(&is_constant)),
            sample: raw.slice(s![..FOR_SKEWNESS, ..]).dot(&whitening),
            leverages: (&weighted * &solver.t()).sum_axis(Axis(1)),
            terms,
            whitening,
            design,
            weights,
            solver,
        }
    }

    fn fit(&self, values: &Array1<f64>) -> Part {
        let all = self.solver.dot(&(values * &self.weights));
        let residuals = values - self.design.dot(&all);
        let weighted = &residuals * &self.weights;
        let dof = values.len() as f64 - self.leverages.sum();
        let residual_variance = weighted.dot(&weighted) / dof;
        let mean = all.dot(&self.constant);
        let coefficients = all - &self.constant * mean;
        // Half the change of the variance with each value.
        let influences = coefficients.dot(&self.solver);
        let of_residuals = (residual_variance * influences.dot(&influences)).sqrt();
        let variance_in = |gram: &Array2<f64>| coefficients.dot(&gram.dot(&coefficients));
        let variances: Vec<_> = self.grams.iter().map(variance_in).collect();
        let of_population = Moments::of(&variances).standard_error() / 2.0;
        Part {
            mean,
            variance: coefficients.dot(&coefficients),
            half_error: of_residuals.hypot(of_population),
            coefficients,
            residuals,
            residual_variance,
        }
    }
}

/// Half the difference within each pair of `values`.
fn odd_parts(values: &[f64]) -> Array1<f64> {
    let (pairs, _) = values.as_chunks();
    pairs.iter().map(|[a, b]| (a - b) / 2.0).collect()
}

impl Cubics {
    pub fn new(sources: &Sources, probes: &Probes, seed: Seed) -> Result<Self> {
        let count = sources.len();
        let sampler = Sampler::new(sources.joint, Sampling::Sobol);
        let pairs = STAGES[STAGES.len() - 1].pairs;
        let drawn = sampler.sources(pairs, &mut seed.child("draws").generator())?;
        let draw = |pair: usize| {
            Array1::from_shape_fn(count, |source| drawn[source][pair] / sources.scales[source])
        };
        let draws = in_pairs(sources, &(0..pairs).map(draw).collect::<Vec<_>>());
        let matched = sampler.replicates(POPULATION, seed.child("population"))?;
        let mut population = Array2::from_shape_fn((matched.draws, count), |(draw, source)| {
            matched.sources[source][draw]
        });
        for mut column in population.columns_mut() {
            column /= root_mean_square(column.iter().copied()).max(f64::MIN_POSITIVE);
        }
        let probed = probes.common.slice(s![1.., ..]);
        let unmade = |_| (0..1 << count).map(|_| OnceLock::new()).collect();
        Ok(Self {
            points: concatenate![Axis(0), probed, draws],
            probed_pairs: probed.nrows() / 2,
            far_pairs: probes.far_pairs(),
            population,
            fits: STAGES.iter().map(unmade).collect(),
        })
    }

    /// The draws that this stage adds.
    pub fn draws(&self, stage: usize) -> ArrayView2<'_, f64> {
        let end = |stage: usize| 2 * (self.probed_pairs + STAGES[stage].pairs);
        let start = stage.checked_sub(1).map_or(2 * self.probed_pairs, end);
        self.points.slice(s![start..end(stage), ..])
    }

    /// `paired` starts with the model's change along each source.
    fn fit_for(&self, stage: usize, paired: &[f64]) -> &Fit {
        let all: Vec<_> = (0..self.points.ncols()).collect();
        let effect = |&source: &usize| paired[2 * source].abs().max(paired[2 * source + 1].abs());
        let mut curved = ascending(&all.iter().map(effect).collect::<Vec<_>>());
        curved.drain(..all.len().saturating_sub(STAGES[stage].curved));
        curved.sort_unstable();
        let bits: usize = curved.iter().map(|source| 1 << source).sum();
        self.fits[stage][bits].get_or_init(|| {
            let firsts = self.points.slice(s![..paired.len();2, ..]);
            let on = |terms| Regression::new(terms, firsts, self.population.view());
            Fit {
                odd: on([products(&all, 1), products(&curved, 3)].concat()),
                even: on([products(&all, 0), products(&curved, 2)].concat()),
            }
        })
    }

    /// None unless the polynomial gives u well enough. `values` are the model's at the common
    /// probes and the draws so far. The pairs `along` the linear part only test the fit.
    pub fn judge(
        &self,
        stage: usize,
        values: &[f64],
        along: &Array2<f64>,
        values_along: &[f64],
    ) -> Option<Fitted> {
        let centre = values[0];
        let paired: Vec<_> = values[1..].iter().map(|value| value - centre).collect();
        let fit = self.fit_for(stage, &paired);
        let (pairs, _) = paired.as_chunks();
        let odd = fit.odd.fit(&odd_parts(&paired));
        let even = fit
            .even
            .fit(&pairs.iter().map(|[a, b]| (a + b) / 2.0).collect());
        let unexplained = odd.residual_variance + even.residual_variance;
        let u = (odd.variance + even.variance + unexplained).sqrt();
        let error = odd
            .half_error
            .hypot(even.half_error)
            .hypot(unexplained / 2.0)
            / u;

        let studentised =
            |pair: usize| odd.residuals[pair] / (1.0 - fit.odd.leverages[pair]).sqrt();
        let raw = fit.odd.whitening.dot(&odd.coefficients);
        let expected = monomials(&fit.odd.terms, along.slice(s![..;2, ..])).dot(&raw);
        // These were left out of the fit, and so have about twice the residual.
        let left_out = (odd_parts(values_along) - expected) / 2.0;
        let allowed = MOST_RESIDUAL_PER_PAIR * pairs.len() as f64 * u;
        let mut residuals = (0..self.far_pairs).map(studentised).chain(left_out);
        if !(error <= MOST_ERROR * u && residuals.all(|residual| residual.abs() <= allowed)) {
            return None;
        }

        let odds = fit.odd.sample.dot(&odd.coefficients);
        let evens = fit.even.sample.dot(&even.coefficients);
        let cube = |(odd, even): (&f64, &f64)| even * (3.0 * odd * odd + even * even);
        Some(Fitted {
            summary: ReplicateSummary {
                mean: centre + even.mean,
                u,
                error,
            },
            third_moment: odds.iter().zip(&evens).map(cube).sum::<f64>() / FOR_SKEWNESS as f64,
            draws: paired.len(),
        })
    }
}
