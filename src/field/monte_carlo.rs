//! Propagates distributions through fields to their means (JCGM 101), holding one draw at a time.

use super::effects::{Effect, Field, Form, GAUSSIAN, Group, RECTANGULAR};
use super::mean::Mean;
use super::system::{Errors, System};
use crate::Result;
use crate::error::{bail, listed};
use crate::progress::Progress;
use crate::quantity::matrix::correlation_factor;
use crate::quantity::probability::normal_cdf;
use crate::quantity::rounding::significant;
use crate::quantity::{self, Sampling, Seed};
use ndarray::Array2;
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use std::f64::consts::PI;

/// Components that act together may add this share of the variance before it is reported as an
/// interaction. A smaller excess is spread among them.
const SLIGHT_INTERACTION: f64 = 0.02;
/// The draws are dealt into this many batches, whose scatter gives the standard error.
const BATCHES: usize = 8;
/// A repair that moves no correlation coefficient by more than this is not worth a warning.
const SLIGHT_REPAIR: f64 = 1e-6;
/// A linear response with less than this share of the actual variance is rounding.
const ROUNDING: f64 = 1e-12;

/// How a field is drawn.
#[derive(Clone, Copy)]
pub struct Drawing<'a> {
    pub count: usize,
    pub sampling: Sampling,
    pub seed: Seed,
    pub progress: &'a dyn Progress,
}

pub struct Draws<'a> {
    system: &'a System<'a>,
    /// For each component and group, the factor of its matrix if it has one.
    factors: Vec<Vec<Option<Array2<f64>>>>,
    drawing: Drawing<'a>,
}

/// The first two moments of each element's departure from its estimate.
#[derive(Debug, Clone)]
struct Moments {
    means: Vec<f64>,
    mean_squares: Vec<f64>,
}

impl Moments {
    fn zeros(size: usize) -> Self {
        Self {
            means: vec![0.0; size],
            mean_squares: vec![0.0; size],
        }
    }

    fn add(&mut self, values: &[f64], weight: f64) {
        let sums = self.means.iter_mut().zip(&mut self.mean_squares);
        for ((mean, mean_square), x) in sums.zip(values) {
            *mean += weight * x;
            *mean_square += weight * x * x;
        }
    }

    fn variance(&self, element: usize) -> f64 {
        let mean = self.means[element];
        (self.mean_squares[element] - mean * mean).abs()
    }
}

/// The responses of the model and of its linearisation to the same draws.
#[derive(Debug, Clone)]
struct Responses {
    actual: Moments,
    linear: Moments,
}

impl Responses {
    fn add(&mut self, actual: &[f64], linear: &[f64], weight: f64) {
        self.actual.add(actual, weight);
        self.linear.add(linear, weight);
    }

    /// Whether the linear response varies enough to correct the actual one.
    fn has_linear_part(&self, element: usize) -> bool {
        self.linear.variance(element) > ROUNDING * self.actual.variance(element)
    }
}

/// What is kept of all the draws.
#[derive(Debug)]
struct Tally {
    /// The responses to each component alone.
    components: Vec<Responses>,
    /// The response to all components at once.
    together: Moments,
    /// The sum of the responses to each component alone.
    added: Moments,
    /// The responses to all components at once, in each batch of draws.
    batches: Vec<Responses>,
}

impl Tally {
    fn zeros(size: usize, components: usize) -> Self {
        let responses = Responses {
            actual: Moments::zeros(size),
            linear: Moments::zeros(size),
        };
        Self {
            components: vec![responses.clone(); components],
            together: Moments::zeros(size),
            added: Moments::zeros(size),
            batches: vec![responses; BATCHES],
        }
    }

    /// Replaces one element's first-order estimate and terms. Returns its interaction term.
    fn refine(&self, element: usize, result: &mut Field) -> f64 {
        let mut terms = Vec::new();
        let mut shift = self.together.means[element];
        for (effect, responses) in result.effects.iter().zip(&self.components) {
            let term = effect.terms[element];
            // The linear response should have the variance term² and the mean 0.
            let correction = if responses.has_linear_part(element) {
                term * term / responses.linear.variance(element)
            } else {
                1.0
            };
            let variance = responses.actual.variance(element) * correction;
            terms.push(variance.sqrt().copysign(term));
            let linear_mean = responses.linear.means[element];
            if linear_mean.is_finite() {
                shift -= linear_mean;
            }
        }
        result.values[element] += shift;
        let interaction = apportion(
            &mut terms,
            self.together.variance(element),
            self.added.variance(element),
        );
        for (effect, term) in result.effects.iter_mut().zip(terms) {
            effect.terms[element] = term;
        }
        interaction
    }

    /// The standard error of an element's total uncertainty, relative to it.
    fn relative_error(&self, element: usize) -> f64 {
        let corrected = |batch: &Responses| {
            let variance = batch.actual.variance(element);
            if batch.has_linear_part(element) {
                variance / batch.linear.variance(element)
            } else {
                variance
            }
        };
        let variances: Vec<_> = self.batches.iter().map(corrected).collect();
        let scatter = quantity::Moments::of(&variances);
        scatter.standard_error() / (2.0 * scatter.mean)
    }
}

fn add_to(sums: &mut [f64], values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

/// The matrix that turns independent normal variates into ones with a group's correlation.
fn factor(effect: &Effect, matrix: &Array2<f64>, warnings: &mut Vec<String>) -> Array2<f64> {
    // Normal variates with 2 sin(πr/6) give uniform ones with r.
    let wanted = matrix.mapv(|r| {
        if effect.distribution == RECTANGULAR {
            2.0 * (PI * r / 6.0).sin()
        } else {
            r
        }
    });
    let factor = correlation_factor(&wanted);
    let repair =
        (factor.dot(&factor.t()) - wanted).fold(0.0f64, |most, change| most.max(change.abs()));
    if repair > SLIGHT_REPAIR {
        warnings.push(format!(
            "the correlation matrix of `{}` is indefinite; it is repaired for drawing, which \
             moves a coefficient by up to {}",
            effect.name,
            significant(repair, 2)
        ));
    }
    factor
}

impl<'a> Draws<'a> {
    pub fn new(
        system: &'a System,
        drawing: Drawing<'a>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut factors = Vec::new();
        for (_, effect) in system.effects() {
            if ![GAUSSIAN, RECTANGULAR].contains(&&effect.distribution[..]) {
                warnings.push(format!(
                    "the file gives no parameters for the {} distribution of `{}`, so it is \
                     drawn as normal",
                    effect.distribution, effect.name
                ));
            }
            let of_group = |group: &Group| match &group.form {
                Form::Random | Form::Systematic => Ok(None),
                Form::Matrix(matrix) if matrix.iter().all(|r| r.is_finite()) => {
                    Ok(Some(factor(effect, matrix, warnings)))
                }
                _ => bail!(
                    "`{}` cannot be drawn, since its correlation along {} is unknown; state it \
                     as a whole matrix, or use --method law",
                    effect.name,
                    listed(group.grid.names())
                ),
            };
            factors.push(effect.groups.iter().map(of_group).collect::<Result<_>>()?);
        }
        Ok(Self {
            system,
            factors,
            drawing,
        })
    }

    /// One draw of every component.
    fn errors(&self, draw: usize) -> Vec<Errors<'a>> {
        let effects: Vec<_> = self.system.effects().collect();
        effects
            .into_par_iter()
            .enumerate()
            .map(|(index, (input, effect))| Errors {
                input,
                effect,
                standardised: self.standardised(index, effect, draw),
            })
            .collect()
    }

    /// One draw of the component with this index, for every element.
    fn standardised(&self, index: usize, effect: &Effect, draw: usize) -> Vec<f64> {
        let grid = &self.system.grid;
        let mut generator = self.drawing.seed.nth(index).nth(draw).generator();
        let mut errors: Vec<f64> = (0..grid.len())
            .map(|_| StandardNormal.sample(&mut generator))
            .collect();
        for (group, factor) in effect.groups.iter().zip(&self.factors[index]) {
            if let Some(factor) = factor {
                group.along(grid, &mut errors, |lane| *lane = factor.dot(lane));
            } else if matches!(group.form, Form::Systematic) {
                group.along(grid, &mut errors, |lane| {
                    let first = lane[0];
                    lane.fill(first);
                });
            }
        }
        if effect.distribution == RECTANGULAR {
            for z in &mut errors {
                *z = 3f64.sqrt() * (2.0 * normal_cdf(*z) - 1.0);
            }
        }
        errors
    }

    /// Makes all the draws, for `size` means of the first-order field `linear`.
    fn tally(&self, linear: &Field, mean: &Mean, size: usize) -> Result<Tally> {
        let count = self.drawing.count;
        let weight = 1.0 / count as f64;
        let response = |errors: &[Errors]| -> Result<Vec<f64>> {
            let mut values = self.system.evaluate(errors)?;
            for (value, estimate) in values.iter_mut().zip(&linear.values) {
                *value -= estimate;
            }
            Ok(mean.of(&values))
        };
        let linear_response = |effect: &Effect, errors: &Errors| {
            let pairs = effect.terms.iter().zip(&errors.standardised);
            let departures: Vec<_> = pairs.map(|(term, z)| term * z).collect();
            mean.of(&departures)
        };
        let mut tally = Tally::zeros(size, self.factors.len());
        let task = self.drawing.progress.start("drawing", count as u64);
        for draw in 0..count {
            let errors = self.errors(draw);
            let mut sum = vec![0.0; size];
            let mut linear_sum = vec![0.0; size];
            let components = errors.iter().zip(&linear.effects);
            for ((errors, effect), responses) in components.zip(&mut tally.components) {
                let alone = response(std::slice::from_ref(errors))?;
                let expected = linear_response(effect, errors);
                add_to(&mut sum, &alone);
                add_to(&mut linear_sum, &expected);
                responses.add(&alone, &expected, weight);
            }
            let whole = response(&errors)?;
            tally.added.add(&sum, weight);
            tally.together.add(&whole, weight);
            let batch = draw % BATCHES;
            let batch_size = (count - batch).div_ceil(BATCHES);
            tally.batches[batch].add(&whole, &linear_sum, 1.0 / batch_size as f64);
            task.advance(1);
        }
        Ok(tally)
    }

    /// Puts the draws' estimates and uncertainties into `result`, which is the mean of `linear`.
    /// The linear response to the same draws has known moments, and so corrects their sampling
    /// error. Returns the largest standard error of a total uncertainty, relative to it.
    pub fn refine(
        &self,
        linear: &Field,
        mean: &Mean,
        result: &mut Field,
        warnings: &mut Vec<String>,
    ) -> Result<f64> {
        let size = result.values.len();
        let tally = self.tally(linear, mean, size)?;
        let mut interaction = Vec::with_capacity(size);
        for element in 0..size {
            interaction.push(tally.refine(element, result));
        }
        add_interaction(result, interaction, warnings);
        let errors = (0..size).map(|element| tally.relative_error(element));
        Ok(errors.fold(0.0, f64::max))
    }
}

/// Scales the components' `terms` by the variance of all acting together, `whole`, over that of the
/// sum of their separate responses, `additive`. A clear excess is returned instead, as a term.
pub fn apportion(terms: &mut [f64], whole: f64, additive: f64) -> f64 {
    if additive == 0.0 {
        return whole.sqrt();
    }
    if whole > additive * (1.0 + SLIGHT_INTERACTION) {
        let variance: f64 = terms.iter().map(|term| term * term).sum();
        return (variance * (whole / additive - 1.0)).sqrt();
    }
    for term in terms.iter_mut() {
        *term *= (whole / additive).sqrt();
    }
    0.0
}

/// Adds the interaction `terms` as a component of their own, unless they are all 0.
pub fn add_interaction(result: &mut Field, terms: Vec<f64>, warnings: &mut Vec<String>) {
    if terms.iter().any(|&u| u > 0.0) {
        let name = format!("u_{}_interaction", result.name);
        warnings.push(format!(
            "the components act together beyond their sum; the excess is `{name}`, written as \
             systematic so that no mean understates it"
        ));
        result.effects.push(Effect::gaussian(
            name,
            terms,
            &result.grid,
            &Form::Systematic,
        ));
    }
}
