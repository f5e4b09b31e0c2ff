//! A classifier's PMF for an observation whose inputs are uncertain.

use super::Pmf;
use crate::Result;
use crate::error::bail;
use crate::model::{Model, mean_of};
use crate::quantity::{Joint, Sampler, Sampling, Seed};
use ndarray::{Array2, ArrayView2, Axis, Slice, aview1};

/// Draws realisations of observations from their inputs' stated uncertainty.
#[derive(Debug)]
pub struct Perturbation<'a> {
    joint: &'a Joint,
    sampler: Sampler<'a>,
    /// Each input's standard uncertainty as stated, which a reading's own replaces.
    stated: Vec<f64>,
    draws: usize,
    seed: Seed,
}

impl<'a> Perturbation<'a> {
    pub fn new(joint: &'a Joint, draws: usize, sampling: Sampling, seed: Seed) -> Self {
        Self {
            joint,
            sampler: Sampler::new(joint, sampling),
            stated: joint.uncertainties(),
            draws,
            seed,
        }
    }

    /// The inputs' stated uncertainties at these values, with their components taken as
    /// independent.
    pub fn uncertainties_at(&self, values: &[f64]) -> Vec<f64> {
        self.joint
            .inputs
            .iter()
            .zip(values)
            .map(|(input, &value)| {
                input.components.iter().fold(0.0, |sum: f64, component| {
                    sum.hypot(component.weight(value))
                })
            })
            .collect()
    }

    /// The draws depend on the values alone, not on the observation's place in a table.
    pub fn realise(&self, values: &[f64], uncertainties: &[Option<f64>]) -> Result<Array2<f64>> {
        let seed = values
            .iter()
            .fold(self.seed, |seed, value| seed.nth(value.to_bits() as usize));
        let count = if self.joint.terms.is_empty() {
            1
        } else {
            self.draws
        };
        let sources = self.sampler.sources(count, &mut seed.generator())?;
        let mut rows = Array2::from_shape_fn((count, values.len()), |(_, input)| values[input]);
        for term in &self.joint.terms {
            let weight = match uncertainties.get(term.input).copied().flatten() {
                Some(u) => term.weight * u / self.stated[term.input],
                None => self.joint.inputs[term.input].components[term.component]
                    .weight(values[term.input]),
            };
            rows.column_mut(term.input)
                .scaled_add(weight, &aview1(&sources[term.source]));
        }
        Ok(rows)
    }
}

/// Each observation's PMF, which is the mean over its realisations and the model's passes; and for
/// a model with passes, their mean entropy. Averaging the realisations first counts the inputs'
/// uncertainty as aleatoric.
pub fn predict(
    model: &dyn Model,
    observations: &[Array2<f64>],
) -> Result<Vec<(Vec<f64>, Option<f64>)>> {
    let views: Vec<ArrayView2<f64>> = observations.iter().map(|points| points.view()).collect();
    let Ok(rows) = ndarray::concatenate(Axis(0), &views) else {
        return Ok(Vec::new());
    };
    let members = model.members(rows.view())?;
    if members.is_empty()
        || members
            .iter()
            .any(|member| member.dim() != (rows.nrows(), model.outputs().len()))
    {
        bail!("the model must return one row of class probabilities for each row of inputs");
    }
    let mut start = 0;
    let observation = |points: &Array2<f64>| {
        let own = Slice::from(start..start + points.nrows());
        start += points.nrows();
        let mean_pmf = |member: &Array2<f64>| {
            let sum = member.slice_axis(Axis(0), own).sum_axis(Axis(0));
            (sum / points.nrows() as f64).insert_axis(Axis(0))
        };
        let passes: Vec<_> = members.iter().map(mean_pmf).collect();
        let entropies = passes
            .iter()
            .map(|pass| Pmf::new(&pass.row(0).to_vec()).entropy());
        let aleatoric = (passes.len() > 1).then(|| entropies.sum::<f64>() / passes.len() as f64);
        (mean_of(&passes).row(0).to_vec(), aleatoric)
    };
    Ok(observations.iter().map(observation).collect())
}
