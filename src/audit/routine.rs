//! Routine measurement: a calibrated model applied to reading after reading.

use super::Curve;
use crate::Result;
use crate::error::bail;
use crate::model::{Model, evaluate_checked};
use crate::propagate::symmetric_interval;
use crate::quantity::probability::{coverage_factor, t_quantile};
use crate::quantity::{Joint, Sampler, Seed, statistics};
use ndarray::{Array2, ShapeBuilder, aview1};

/// The inputs' estimates, and the standard uncertainties that come with them, if any do.
pub struct Reading {
    pub values: Vec<f64>,
    pub uncertainties: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Measured {
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_combined: f64,
    pub interval: [f64; 2],
}

pub struct Routine<'a> {
    model: &'a dyn Model,
    curve: &'a Curve,
    /// The study's inputs, starting with the model's in their order.
    joint: &'a Joint,
    /// Every reading gets the same draws, so its result does not depend on its place in a table.
    sources: Vec<Vec<f64>>,
    /// For each input, the study's errors scaled to a standard deviation of 1.
    shapes: Vec<Vec<f64>>,
    /// The coverage factor for u_model's shares of the variance from 0 to 1.
    factors: Vec<(f64, f64)>,
    /// The model's standardised error for each draw, spread evenly over its distribution.
    model_errors: Vec<f64>,
    probability: f64,
}

impl<'a> Routine<'a> {
    /// Each of the model's inputs needs a component in `joint` for a reading's own u to scale.
    pub fn new(
        model: &'a dyn Model,
        curve: &'a Curve,
        joint: &'a Joint,
        draws: usize,
        probability: f64,
        seed: Seed,
    ) -> Result<Self> {
        if draws < 10 * joint.sources.len() {
            bail!(
                "{draws} draws are too few for {} components of uncertainty; raise --draws to {}",
                joint.sources.len(),
                10 * joint.sources.len()
            );
        }
        let sources = Sampler::new(joint).matched_sources(draws, &mut seed.generator())?;
        // Welch-Satterthwaite, in which only u_model has finite degrees of freedom.
        let factors = (0..=100)
            .map(|i| f64::from(i) / 100.0)
            .map(|share| (share, coverage_factor(probability, curve.dof() / (share * share))))
            .collect();
        let quantile = |rank: usize| t_quantile((rank as f64 + 0.5) / draws as f64, curve.dof());
        let model_errors = seed.child("model error").permutation(draws).into_iter().map(quantile).collect();
        let mut routine = Self { model, curve, joint, sources, shapes: Vec::new(), factors, model_errors, probability };
        let shape = |input: usize| {
            let errors = routine.errors(input, joint.inputs[input].value);
            let sd = statistics::standard_deviation(&errors);
            errors.into_iter().map(|error| if sd > 0.0 { error / sd } else { 0.0 }).collect()
        };
        routine.shapes = (0..model.inputs().len()).map(shape).collect();
        Ok(routine)
    }

    /// The draws of an input's error, by the study's components at this value.
    fn errors(&self, input: usize, value: f64) -> Vec<f64> {
        let mut errors = vec![0.0; self.sources.first().map_or(1, Vec::len)];
        for term in self.joint.terms.iter().filter(|term| term.input == input) {
            let weight = self.joint.inputs[input].components[term.component].weight(value);
            errors.iter_mut().zip(&self.sources[term.source]).for_each(|(error, draw)| *error += weight * draw);
        }
        errors
    }

    fn draws(&self, reading: &Reading) -> Array2<f64> {
        let mut rows = Array2::zeros((self.shapes[0].len(), self.shapes.len()).f());
        for (i, mut column) in rows.columns_mut().into_iter().enumerate() {
            match reading.uncertainties[i] {
                Some(u) => column.scaled_add(u, &aview1(&self.shapes[i])),
                None => column.assign(&aview1(&self.errors(i, reading.values[i]))),
            }
            column += reading.values[i];
        }
        rows
    }

    /// The standard uncertainty that each input is drawn with.
    pub fn uncertainties(&self, reading: &Reading) -> Vec<f64> {
        self.draws(reading)
            .columns()
            .into_iter()
            .map(|column| statistics::standard_deviation(&column.to_vec()))
            .collect()
    }

    /// None where the model has no value for the reading, or for some of its draws.
    pub fn measure(&self, reading: &Reading) -> Result<Option<Measured>> {
        let corrected: Vec<_> =
            evaluate_checked(self.model, self.draws(reading).view())?.iter().map(|&y| self.curve.correct(y)).collect();
        let estimate = statistics::mean(&corrected);
        let u_physical = if corrected.len() > 1 { statistics::standard_deviation(&corrected) } else { 0.0 };
        let u_model = self.curve.u_model(estimate);
        let u_combined = u_physical.hypot(u_model);
        if !(estimate + u_combined).is_finite() {
            return Ok(None);
        }
        let share = if u_combined > 0.0 { (u_model / u_combined).powi(2) } else { 0.0 };
        let reach = u_combined * statistics::interpolate(&self.factors, share, |&point| point);
        // A few draws place a quantile roughly, so they are used only where symmetry is worse.
        let skewness =
            corrected.iter().map(|y| ((y - estimate) / u_combined).powi(3)).sum::<f64>() / corrected.len() as f64;
        let interval = match skewness.abs() > 0.3 {
            true => symmetric_interval(
                &statistics::sorted(
                    corrected.iter().zip(&self.model_errors).map(|(y, error)| y + u_model * error).collect(),
                ),
                self.probability,
            ),
            false => [estimate - reach, estimate + reach],
        };
        Ok(Some(Measured { estimate, u_physical, u_model, u_combined, interval }))
    }
}
