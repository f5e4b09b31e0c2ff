//! Monte Carlo for each element on its own. An element's distribution does not depend on its
//! correlation with the others, so the same draws serve all of them.

use super::effects::{Field, RECTANGULAR};
use super::monte_carlo::{Drawing, add_interaction, apportion};
use super::system::System;
use crate::Result;
use crate::model::evaluate_checked;
use crate::quantity::{
    Component, Distribution, Input, Joint, ReplicateSummary, Replicates, Sampler, Sampling,
};
use ndarray::{Array2, Axis, ShapeBuilder, aview1, s};
use rayon::prelude::*;

/// The draws of a pilot run, which gives each component's share of the variance cheaply.
const PILOT_DRAWS: usize = 128;
/// The pilot is trusted only if its variances add up to the total within this fraction, beyond
/// the total's own sampling error.
const AGREEMENT: f64 = 0.002;
/// The sampling error allowed for in that comparison, in standard errors of the variance.
const STANDARD_ERRORS: f64 = 2.0;
/// The pilot is trusted only if no standard uncertainty has a larger relative standard error.
const LARGEST_RELATIVE_ERROR: f64 = 0.005;
/// A standard error below this fraction of the total uncertainty is rounding.
const ROUNDING: f64 = 1e-9;
/// Elements between two reports of progress.
const ELEMENTS_AT_A_TIME: usize = 256;

/// Which components act in a draw.
#[derive(Debug, Clone, Copy)]
enum Acting {
    Together,
    /// Each in turn, for a full set of draws.
    Alone,
}

/// What the draws say of one element.
#[derive(Debug)]
struct ElementBudget {
    total: ReplicateSummary,
    /// The standard uncertainty from each component.
    parts: Vec<f64>,
    /// The standard uncertainty that the components give only by acting together.
    interaction: f64,
}

/// Whether the pilot's `parts`, whose variances add up to `additive`, need no more draws.
fn is_pilot_enough(parts: &[ReplicateSummary], additive: f64, total: &ReplicateSummary) -> bool {
    // The standard error of u² is 2u times that of u.
    let allowed = AGREEMENT * additive + 2.0 * STANDARD_ERRORS * total.u * total.error;
    let agrees = (additive - total.u * total.u).abs() <= allowed;
    let is_precise = |part: &ReplicateSummary| {
        part.error <= LARGEST_RELATIVE_ERROR * part.u + ROUNDING * total.u
    };
    agrees && parts.iter().all(is_precise) && is_precise(total)
}

impl System<'_> {
    /// Standardised draws of every component.
    fn sources(&self, drawing: Drawing) -> Result<Replicates> {
        let mut inputs = Vec::new();
        for (i, (_, effect)) in self.effects().enumerate() {
            let distribution = if effect.distribution == RECTANGULAR {
                Distribution::Rectangular
            } else {
                Distribution::Normal
            };
            let component = Component {
                distribution,
                ..Component::normal(1.0)
            };
            inputs.push(Input::new(&i.to_string(), 0.0, vec![component]));
        }
        let joint = Joint::new(inputs, &[])?;
        Sampler::new(&joint, drawing.sampling).replicates(drawing.count, drawing.seed)
    }

    /// An element's outputs for the draws.
    fn respond(&self, element: usize, drawn: &Replicates, acting: Acting) -> Result<Array2<f64>> {
        let count = drawn.len();
        let sets = match acting {
            Acting::Together => 1,
            Acting::Alone => drawn.sources.len(),
        };
        let mut rows = Array2::zeros((count * sets, self.inputs.len()).f());
        for (mut column, input) in rows.columns_mut().into_iter().zip(&self.inputs) {
            column.fill(input.values[element]);
        }
        for (place, ((input, effect), draws)) in self.effects().zip(&drawn.sources).enumerate() {
            let start = match acting {
                Acting::Together => 0,
                Acting::Alone => place * count,
            };
            rows.slice_mut(s![start..start + count, input])
                .scaled_add(effect.terms[element], &aview1(draws));
        }
        evaluate_checked(self.model, rows.view())
    }

    /// The same as a list and corrected, for a model with one output.
    fn values(&self, element: usize, drawn: &Replicates, acting: Acting) -> Result<Vec<f64>> {
        let mut outputs = self.respond(element, drawn, acting)?;
        if let Some(curve) = self.curve {
            outputs.mapv_inplace(|prediction| curve.correct(prediction));
        }
        Ok(outputs
            .as_slice_memory_order()
            .unwrap_or(&[f64::NAN])
            .to_vec())
    }

    /// Does `work` in parallel for each element that has all its inputs, and hands the results to
    /// `keep` in order.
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
            for (element, found) in found {
                keep(element, found);
            }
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
            let outputs = self.respond(element, &sources, Acting::Together)?;
            let without_probes = outputs.slice(s![..sources.draws, ..]);
            Ok(without_probes
                .mean_axis(Axis(0))
                .unwrap_or_default()
                .to_vec())
        };
        self.each_given(drawing, mean, |element, mean| {
            means[element * width..][..width].copy_from_slice(&mean)
        })?;
        Ok(means)
    }

    /// Divides an element's uncertainty among the components, by the `pilot` draws if they are
    /// enough and otherwise by `all`.
    fn budget(
        &self,
        element: usize,
        all: &Replicates,
        pilot: &Replicates,
    ) -> Result<ElementBudget> {
        let total = all.summarise(&self.values(element, all, Acting::Together)?);
        if all.sources.len() < 2 || !total.u.is_finite() {
            return Ok(ElementBudget {
                total,
                parts: vec![total.u; all.sources.len()],
                interaction: 0.0,
            });
        }
        let alone = self.values(element, pilot, Acting::Alone)?;
        let rough: Vec<_> = alone
            .chunks(pilot.len())
            .map(|values| pilot.summarise(values))
            .collect();
        let mut parts: Vec<_> = rough.iter().map(|part| part.u).collect();
        let mut additive: f64 = parts.iter().map(|u| u * u).sum();
        if !is_pilot_enough(&rough, additive, &total) {
            let alone = self.values(element, all, Acting::Alone)?;
            let sums: Vec<f64> = (0..all.len())
                .map(|draw| alone[draw..].iter().step_by(all.len()).sum())
                .collect();
            parts = alone
                .chunks(all.len())
                .map(|values| all.summarise(values).u)
                .collect();
            additive = all.summarise(&sums).u.powi(2);
        }
        let interaction = apportion(&mut parts, total.u * total.u, additive);
        Ok(ElementBudget {
            total,
            parts,
            interaction,
        })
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
        let pilot = self.sources(Drawing {
            count: PILOT_DRAWS,
            sampling: Sampling::Sobol,
            ..drawing
        })?;
        let mut interaction = vec![0.0; self.grid.len()];
        let mut worst = 0.0f64;
        let work = |element| self.budget(element, &all, &pilot);
        self.each_given(drawing, work, |element, budget| {
            let total = budget.total;
            result.values[element] = if (total.mean + total.u).is_finite() {
                total.mean
            } else {
                f64::NAN
            };
            for (effect, u) in result.effects.iter_mut().zip(budget.parts) {
                let term = &mut effect.terms[element];
                *term = if *term < 0.0 { -u } else { u };
            }
            interaction[element] = budget.interaction;
            worst = worst.max(total.error / total.u);
        })?;
        add_interaction(result, interaction, warnings);
        Ok(worst)
    }
}
