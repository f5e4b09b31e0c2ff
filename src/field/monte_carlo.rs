//! Propagates distributions through fields to their means (JCGM 101), holding one draw at a time.

use super::effects::{Effect, Field, Form, GAUSSIAN, RECTANGULAR};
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

/// A share of the variance, from components acting together, that is spread among them.
const SLIGHT: f64 = 0.02;
const BATCHES: usize = 8;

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
struct Moments(Vec<[f64; 2]>);

impl Moments {
    fn add(&mut self, values: &[f64], weight: f64) {
        self.0
            .iter_mut()
            .zip(values)
            .for_each(|([first, second], x)| {
                (*first, *second) = (*first + weight * x, *second + weight * x * x)
            });
    }

    fn variance(&self, element: usize) -> f64 {
        let [first, second] = self.0[element];
        (second - first * first).abs()
    }
}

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
    if repair > 1e-6 {
        warnings.push(format!("the correlation matrix of `{}` is indefinite; it is repaired for drawing, which moves a coefficient by up to {}", effect.name, significant(repair, 2)));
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
                    "the file gives no parameters for the {} distribution of `{}`, so it is drawn as normal",
                    effect.distribution, effect.name
                ));
            }
            let of_group = |group: &super::effects::Group| match &group.form {
                Form::Random | Form::Systematic => Ok(None),
                Form::Matrix(matrix) if matrix.iter().all(|r| r.is_finite()) => {
                    Ok(Some(factor(effect, matrix, warnings)))
                }
                _ => bail!(
                    "`{}` cannot be drawn, since its correlation along {} is unknown; state it as a whole matrix, or use --method law",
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

    fn errors(&self, draw: usize) -> Vec<Errors<'a>> {
        let grid = &self.system.grid;
        let one = |(index, (input, effect)): (usize, (usize, &'a Effect))| {
            let mut generator = self.drawing.seed.nth(index).nth(draw).generator();
            let mut standardised: Vec<f64> = (0..grid.len())
                .map(|_| StandardNormal.sample(&mut generator))
                .collect();
            for (group, factor) in effect.groups.iter().zip(&self.factors[index]) {
                match (&group.form, factor) {
                    (_, Some(factor)) => {
                        group.along(grid, &mut standardised, |lane| *lane = factor.dot(lane))
                    }
                    (Form::Systematic, _) => group.along(grid, &mut standardised, |lane| {
                        let first = lane[0];
                        lane.fill(first);
                    }),
                    _ => {}
                }
            }
            if effect.distribution == RECTANGULAR {
                standardised
                    .iter_mut()
                    .for_each(|z| *z = 3f64.sqrt() * (2.0 * normal_cdf(*z) - 1.0));
            }
            Errors {
                input,
                effect,
                standardised,
            }
        };
        self.system
            .effects()
            .enumerate()
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(one)
            .collect()
    }

    /// Puts the draws' estimates and uncertainties into `result`, which is the mean of `linear`.
    /// The linear response to the same draws has known moments, and so corrects their sampling error.
    /// Returns the largest standard error of a total uncertainty, relative to it.
    pub fn refine(
        &self,
        linear: &Field,
        mean: &Mean,
        result: &mut Field,
        warnings: &mut Vec<String>,
    ) -> Result<f64> {
        let (size, weight) = (result.values.len(), 1.0 / self.drawing.count as f64);
        let reduced = |values: Vec<f64>| mean.of(&values);
        let response = |errors: &[Errors]| -> Result<Vec<f64>> {
            let mut values = self.system.evaluate(errors)?;
            values
                .iter_mut()
                .zip(&linear.values)
                .for_each(|(value, estimate)| *value -= estimate);
            Ok(reduced(values))
        };
        let moments = || Moments(vec![[0.0; 2]; size]);
        let mut parts: Vec<_> = self
            .factors
            .iter()
            .map(|_| [moments(), moments()])
            .collect();
        let (mut together, mut added) = (moments(), moments());
        // The whole response and the linear one again, in batches whose scatter gives the error.
        let mut batches: Vec<_> = (0..BATCHES).map(|_| [moments(), moments()]).collect();
        let task = self
            .drawing
            .progress
            .start("drawing", self.drawing.count as u64);
        for draw in 0..self.drawing.count {
            let (errors, [mut sum, mut linear_sum]) =
                (self.errors(draw), [(); 2].map(|()| vec![0.0; size]));
            for ((errors, effect), [actual, straight]) in
                errors.iter().zip(&linear.effects).zip(&mut parts)
            {
                let alone = response(std::slice::from_ref(errors))?;
                sum.iter_mut().zip(&alone).for_each(|(sum, y)| *sum += y);
                actual.add(&alone, weight);
                let expected = reduced(
                    effect
                        .terms
                        .iter()
                        .zip(&errors.standardised)
                        .map(|(term, z)| term * z)
                        .collect(),
                );
                linear_sum
                    .iter_mut()
                    .zip(&expected)
                    .for_each(|(sum, y)| *sum += y);
                straight.add(&expected, weight);
            }
            let (whole, members) = (
                response(&errors)?,
                (self.drawing.count - draw % BATCHES).div_ceil(BATCHES),
            );
            added.add(&sum, weight);
            together.add(&whole, weight);
            batches[draw % BATCHES]
                .iter_mut()
                .zip([whole, linear_sum])
                .for_each(|(batch, values)| batch.add(&values, 1.0 / members as f64));
            task.advance(1);
        }
        drop(task);

        let mut interaction = vec![0.0; size];
        for (element, interaction) in interaction.iter_mut().enumerate() {
            let (mut terms, mut shift) = (Vec::new(), together.0[element][0]);
            for (effect, [actual, straight]) in result.effects.iter().zip(&parts) {
                let (term, sampled) = (effect.terms[element], straight.variance(element));
                let correction = if sampled > 1e-12 * actual.variance(element) {
                    term * term / sampled
                } else {
                    1.0
                };
                terms.push(
                    (actual.variance(element) * correction)
                        .sqrt()
                        .copysign(term),
                );
                shift -= Some(straight.0[element][0])
                    .filter(|mean| mean.is_finite())
                    .unwrap_or(0.0);
            }
            result.values[element] += shift;
            *interaction = apportion(
                &mut terms,
                together.variance(element),
                added.variance(element),
            );
            result
                .effects
                .iter_mut()
                .zip(terms)
                .for_each(|(effect, term)| effect.terms[element] = term);
        }
        add_interaction(result, interaction, warnings);
        let relative_error = |element: usize| {
            let corrected = |[whole, linear]: &[Moments; 2]| match (
                whole.variance(element),
                linear.variance(element),
            ) {
                (whole, linear) if linear > 1e-12 * whole => whole / linear,
                (whole, _) => whole,
            };
            let scatter = quantity::Moments::of(&batches.iter().map(corrected).collect::<Vec<_>>());
            scatter.standard_error() / (2.0 * scatter.mean)
        };
        Ok((0..size).map(relative_error).fold(0.0, f64::max))
    }
}

/// Scales the components' `terms` by the variance of all acting together, `whole`, over that of the
/// sum of their separate responses, `additive`. A clear excess is returned instead, as a term.
pub fn apportion(terms: &mut [f64], whole: f64, additive: f64) -> f64 {
    if additive == 0.0 {
        return whole.sqrt();
    }
    if whole > additive * (1.0 + SLIGHT) {
        return (terms.iter().map(|term| term * term).sum::<f64>() * (whole / additive - 1.0))
            .sqrt();
    }
    terms
        .iter_mut()
        .for_each(|term| *term *= (whole / additive).sqrt());
    0.0
}

pub fn add_interaction(result: &mut Field, terms: Vec<f64>, warnings: &mut Vec<String>) {
    if terms.iter().any(|&u| u > 0.0) {
        let name = format!("u_{}_interaction", result.name);
        warnings.push(format!("the components act together beyond their sum; the excess is `{name}`, written as systematic so that no mean understates it"));
        result.effects.push(Effect::gaussian(
            name,
            terms,
            &result.grid,
            &Form::Systematic,
        ));
    }
}
