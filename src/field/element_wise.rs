//! Monte Carlo for each element on its own. An element's distribution does not depend on its
//! correlation with the others, so the same draws serve all of them.

use super::effects::{Field, RECTANGULAR};
use super::monte_carlo::{Drawing, add_interaction, apportion};
use super::system::System;
use crate::Result;
use crate::model::evaluate_checked;
use crate::quantity::{Component, Distribution, Input, Joint, Replicates, Sampler, Sampling};
use ndarray::{Array2, ShapeBuilder, aview1, s};
use rayon::prelude::*;

/// The draws that first show a component's share of the variance.
const FEW: usize = 128;
/// The shares are trusted when their sum is this near to the variance of all components together.
const AGREEMENT: f64 = 0.002;
const ELEMENTS_AT_A_TIME: usize = 256;

impl System<'_> {
    fn sources(&self, drawing: Drawing) -> Result<Replicates> {
        let input = |(i, (_, effect)): (usize, (usize, &super::effects::Effect))| {
            let distribution = if effect.distribution == RECTANGULAR {
                Distribution::Rectangular
            } else {
                Distribution::Normal
            };
            Input::new(
                &i.to_string(),
                0.0,
                vec![Component {
                    distribution,
                    ..Component::normal(1.0)
                }],
            )
        };
        let joint = Joint::new(self.effects().enumerate().map(input).collect(), &[])?;
        Sampler::new(&joint, drawing.sampling).replicates(drawing.count, drawing.seed)
    }

    /// An element's outputs for the draws: with all components, or with each alone in turn.
    fn respond(&self, element: usize, drawn: &Replicates, alone: bool) -> Result<Array2<f64>> {
        let (count, sources) = (drawn.len(), &drawn.sources);
        let mut rows = Array2::zeros(
            (
                if alone { count * sources.len() } else { count },
                self.inputs.len(),
            )
                .f(),
        );
        rows.columns_mut()
            .into_iter()
            .zip(&self.inputs)
            .for_each(|(mut column, input)| column.fill(input.values[element]));
        for (place, ((input, effect), draws)) in self.effects().zip(sources).enumerate() {
            let start = if alone { place * count } else { 0 };
            rows.slice_mut(s![start..start + count, input])
                .scaled_add(effect.terms[element], &aview1(draws));
        }
        evaluate_checked(self.model, rows.view())
    }

    /// The results for the elements that have all their inputs, in order.
    fn each_given<T: Send>(
        &self,
        drawing: Drawing,
        work: impl Fn(usize) -> Result<T> + Sync,
        mut keep: impl FnMut(usize, T),
    ) -> Result<()> {
        let task = drawing.progress.start("drawing", self.grid.len() as u64);
        for start in (0..self.grid.len()).step_by(ELEMENTS_AT_A_TIME) {
            let elements = start..self.grid.len().min(start + ELEMENTS_AT_A_TIME);
            let given = elements
                .clone()
                .into_par_iter()
                .filter(|&element| self.is_given(element));
            let found = given
                .map(|element| Ok((element, work(element)?)))
                .collect::<Result<Vec<_>>>()?;
            found
                .into_iter()
                .for_each(|(element, found)| keep(element, found));
            task.advance(elements.len() as u64);
        }
        Ok(())
    }

    /// The mean of each output over the draws, one element after another.
    pub fn expectation(&self, drawing: Drawing) -> Result<Vec<f64>> {
        let sources = self.sources(drawing)?;
        let width = self.model.outputs().len();
        let mut means = vec![f64::NAN; self.grid.len() * width];
        let mean = |element| {
            Ok(self
                .respond(element, &sources, false)?
                .slice(s![..sources.draws, ..])
                .mean_axis(ndarray::Axis(0))
                .unwrap_or_default()
                .to_vec())
        };
        self.each_given(drawing, mean, |element, mean| {
            means[element * width..][..width].copy_from_slice(&mean)
        })?;
        Ok(means)
    }

    /// Puts the draws' estimates and uncertainties in place of the first-order ones in `result`.
    /// Returns the largest standard error of a total uncertainty, relative to it.
    pub fn refine(
        &self,
        drawing: Drawing,
        result: &mut Field,
        warnings: &mut Vec<String>,
    ) -> Result<f64> {
        let all = self.sources(drawing)?;
        let (few, gain) = (
            self.sources(Drawing {
                count: FEW,
                sampling: Sampling::Sobol,
                ..drawing
            })?,
            self.curve.map_or(1.0, |curve| curve.gain()),
        );
        let values = |element, drawn: &Replicates, alone| -> Result<Vec<f64>> {
            Ok(self
                .respond(element, drawn, alone)?
                .as_slice_memory_order()
                .unwrap_or(&[f64::NAN])
                .to_vec())
        };
        let work = |element: usize| {
            let total = all.summarise(&values(element, &all, false)?);
            if all.sources.len() < 2 || !total.u.is_finite() {
                return Ok((total, vec![total.u; all.sources.len()], 0.0));
            }
            let rough: Vec<_> = values(element, &few, true)?
                .chunks(few.len())
                .map(|alone| few.summarise(alone))
                .collect();
            let mut parts: Vec<_> = rough.iter().map(|part| part.u).collect();
            let mut additive: f64 = parts.iter().map(|u| u * u).sum();
            let agrees = (additive - total.u * total.u).abs()
                <= AGREEMENT * additive + 4.0 * total.u * total.error;
            if !(agrees
                && rough
                    .iter()
                    .chain([&total])
                    .all(|part| part.error <= 0.005 * part.u + 1e-9 * total.u))
            {
                let alone = values(element, &all, true)?;
                let sums: Vec<f64> = (0..all.len())
                    .map(|draw| alone[draw..].iter().step_by(all.len()).sum())
                    .collect();
                parts = alone
                    .chunks(all.len())
                    .map(|alone| all.summarise(alone).u)
                    .collect();
                additive = all.summarise(&sums).u.powi(2);
            }
            let interaction = apportion(&mut parts, total.u * total.u, additive);
            Ok((total, parts, interaction))
        };
        let (mut interaction, mut worst) = (vec![0.0; self.grid.len()], 0.0f64);
        self.each_given(drawing, work, |element, (total, parts, excess)| {
            let mean = self
                .curve
                .map_or(total.mean, |curve| curve.correct(total.mean));
            result.values[element] = if (mean + total.u).is_finite() {
                mean
            } else {
                f64::NAN
            };
            for (effect, u) in result.effects.iter_mut().zip(parts) {
                let term = &mut effect.terms[element];
                *term = if *term < 0.0 { -u } else { u } / gain;
            }
            (interaction[element], worst) = (excess / gain, worst.max(total.error / total.u));
        })?;
        add_interaction(result, interaction, warnings);
        Ok(worst)
    }
}
