//! Propagates distributions through fields (JCGM 101), holding one draw at a time.

use super::field::{Effect, Field, Form, GAUSSIAN, RECTANGULAR};
use super::mean::Mean;
use super::system::{Errors, System};
use crate::Result;
use crate::error::{bail, listed};
use crate::quantity::Seed;
use crate::quantity::matrix::correlation_factor;
use crate::quantity::probability::normal_cdf;
use crate::quantity::rounding::significant;
use crate::study::Context;
use ndarray::Array2;
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use std::f64::consts::PI;

/// A share of the variance, from components acting together, that is spread among them.
const SLIGHT: f64 = 0.02;

pub struct Draws<'a> {
    system: &'a System<'a>,
    /// For each component and group, the factor of its matrix if it has one.
    factors: Vec<Vec<Option<Array2<f64>>>>,
    count: usize,
    seed: Seed,
}

/// The first two moments of each element's departure from its estimate.
struct Moments(Vec<[f64; 2]>);

impl Moments {
    fn add(&mut self, values: &[f64], weight: f64) {
        self.0
            .iter_mut()
            .zip(values)
            .for_each(|([first, second], x)| (*first, *second) = (*first + weight * x, *second + weight * x * x));
    }

    fn variance(&self, element: usize) -> f64 {
        let [first, second] = self.0[element];
        (second - first * first).abs()
    }
}

fn factor(effect: &Effect, matrix: &Array2<f64>, warnings: &mut Vec<String>) -> Array2<f64> {
    // Normal variates with 2 sin(πr/6) give uniform ones with r.
    let wanted = matrix.mapv(|r| if effect.distribution == RECTANGULAR { 2.0 * (PI * r / 6.0).sin() } else { r });
    let factor = correlation_factor(&wanted);
    let repair = (factor.dot(&factor.t()) - wanted).fold(0.0f64, |most, change| most.max(change.abs()));
    if repair > 1e-6 {
        warnings.push(format!("the correlation matrix of `{}` is indefinite; it is repaired for drawing, which moves a coefficient by up to {}", effect.name, significant(repair, 2)));
    }
    factor
}

impl<'a> Draws<'a> {
    pub fn new(system: &'a System, count: usize, context: &mut Context) -> Result<Self> {
        let mut factors = Vec::new();
        for (_, effect) in system.effects() {
            if ![GAUSSIAN, RECTANGULAR].contains(&&effect.distribution[..]) {
                context.warnings.push(format!(
                    "the file gives no parameters for the {} distribution of `{}`, so it is drawn as normal",
                    effect.distribution, effect.name
                ));
            }
            let of_group = |group: &super::field::Group| match &group.form {
                Form::Random | Form::Systematic => Ok(None),
                Form::Matrix(matrix) if matrix.iter().all(|r| r.is_finite()) => {
                    Ok(Some(factor(effect, matrix, &mut context.warnings)))
                }
                _ => bail!(
                    "`{}` cannot be drawn, since its correlation along {} is unknown; state it as a whole matrix, or use --method law",
                    effect.name,
                    listed(group.grid.names())
                ),
            };
            factors.push(effect.groups.iter().map(of_group).collect::<Result<_>>()?);
        }
        Ok(Self { system, factors, count, seed: context.seed.child("fields") })
    }

    pub fn errors(&self, draw: usize) -> Vec<Errors<'a>> {
        let grid = &self.system.grid;
        let one = |(index, (input, effect)): (usize, (usize, &'a Effect))| {
            let mut generator = self.seed.nth(index).nth(draw).generator();
            let mut standardised: Vec<f64> = (0..grid.len()).map(|_| StandardNormal.sample(&mut generator)).collect();
            for (group, factor) in effect.groups.iter().zip(&self.factors[index]) {
                match (&group.form, factor) {
                    (_, Some(factor)) => group.along(grid, &mut standardised, |lane| *lane = factor.dot(lane)),
                    (Form::Systematic, _) => group.along(grid, &mut standardised, |lane| {
                        let first = lane[0];
                        lane.fill(first);
                    }),
                    _ => {}
                }
            }
            if effect.distribution == RECTANGULAR {
                standardised.iter_mut().for_each(|z| *z = 3f64.sqrt() * (2.0 * normal_cdf(*z) - 1.0));
            }
            Errors { input, effect, standardised }
        };
        self.system.effects().enumerate().collect::<Vec<_>>().into_par_iter().map(one).collect()
    }

    /// The mean of each output over the draws.
    pub fn expectation(&self, context: &Context) -> Result<Vec<f64>> {
        let task = context.progress.start("drawing", self.count as u64);
        let mut means = vec![0.0; self.system.grid.len() * self.system.model.outputs().len()];
        for draw in 0..self.count {
            means
                .iter_mut()
                .zip(self.system.evaluate(&self.errors(draw))?)
                .for_each(|(mean, y)| *mean += y / self.count as f64);
            task.advance(1);
        }
        Ok(means)
    }

    /// Puts the draws' estimates and uncertainties into `result`, which is `linear` or its mean.
    /// The linear response to the same draws has known moments, and so corrects their sampling error.
    pub fn refine(&self, linear: &Field, mean: Option<&Mean>, result: &mut Field, context: &mut Context) -> Result<()> {
        let (size, weight) = (result.values.len(), 1.0 / self.count as f64);
        let reduced = |values: Vec<f64>| mean.map(|mean| mean.of(&values)).unwrap_or(values);
        let response = |errors: &[Errors]| -> Result<Vec<f64>> {
            let mut values = self.system.evaluate(errors)?;
            values.iter_mut().zip(&linear.values).for_each(|(value, estimate)| *value -= estimate);
            Ok(reduced(values))
        };
        let moments = || Moments(vec![[0.0; 2]; size]);
        let mut parts: Vec<_> = self.factors.iter().map(|_| [moments(), moments()]).collect();
        let (mut together, mut added) = (moments(), moments());
        let task = context.progress.start("drawing", self.count as u64);
        for draw in 0..self.count {
            let (errors, mut sum) = (self.errors(draw), vec![0.0; size]);
            for ((errors, effect), [actual, straight]) in errors.iter().zip(&linear.effects).zip(&mut parts) {
                let alone = response(std::slice::from_ref(errors))?;
                sum.iter_mut().zip(&alone).for_each(|(sum, y)| *sum += y);
                actual.add(&alone, weight);
                straight.add(
                    &reduced(effect.terms.iter().zip(&errors.standardised).map(|(term, z)| term * z).collect()),
                    weight,
                );
            }
            added.add(&sum, weight);
            together.add(&response(&errors)?, weight);
            task.advance(1);
        }
        drop(task);

        let mut interaction = vec![0.0; size];
        for (element, interaction) in interaction.iter_mut().enumerate() {
            let (mut variance, mut shift) = (0.0, together.0[element][0]);
            for (effect, [actual, straight]) in result.effects.iter_mut().zip(&parts) {
                let (term, sampled) = (&mut effect.terms[element], straight.variance(element));
                let correction = if sampled > 1e-12 * actual.variance(element) { *term * *term / sampled } else { 1.0 };
                *term = (actual.variance(element) * correction).sqrt().copysign(*term);
                variance += *term * *term;
                shift -= Some(straight.0[element][0]).filter(|mean| mean.is_finite()).unwrap_or(0.0);
            }
            result.values[element] += shift;
            let (whole, additive) = (together.variance(element), added.variance(element));
            let scale = if additive > 0.0 {
                whole / additive
            } else if whole == 0.0 {
                1.0
            } else {
                whole * f64::INFINITY
            };
            if scale > 1.0 + SLIGHT {
                *interaction = if additive > 0.0 { variance * (scale - 1.0) } else { whole }.sqrt();
            } else {
                result.effects.iter_mut().take(parts.len()).for_each(|effect| effect.terms[element] *= scale.sqrt());
            }
        }
        if interaction.iter().any(|&u| u > 0.0) {
            let name = format!("u_{}_interaction", result.name);
            context.warnings.push(format!("the components act together beyond their sum; the excess is `{name}`, written as systematic so that no mean understates it"));
            result.effects.push(Effect::gaussian(name, interaction, &result.grid, &Form::Systematic));
        }
        Ok(())
    }
}
