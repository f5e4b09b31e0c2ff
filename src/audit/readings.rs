//! Routine measurement: a calibrated model applied to reading after reading.

use super::Curve;
use crate::Result;
use crate::model::{Model, evaluate_checked};
use crate::propagate::OrderStatistics;
use crate::quantity::probability::{coverage_factor, t_quantile};
use crate::quantity::{Joint, ReplicateSummary, Replicates, Sampler, Sampling, Seed, statistics};
use ndarray::{Array2, ShapeBuilder, aview1, s};
use std::sync::OnceLock;

/// The draws that a reading is given, first the fewest.
const DRAWS: [usize; 3] = [256, 1024, 4096];
/// The relative error of u_physical that is aimed at, as two standard errors.
const AIM: f64 = 0.01;
/// The draws that the model is handed at a time.
const BATCH: usize = 16_000;

/// The inputs' estimates, and the standard uncertainties that come with them, if any do.
pub struct Reading {
    pub values: Vec<f64>,
    pub uncertainties: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Copy)]
pub struct ReadingResult {
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_combined: f64,
    pub interval: [f64; 2],
    /// The standard error of u_physical.
    pub error: f64,
    pub draws: usize,
}

impl ReadingResult {
    pub fn is_precise(&self) -> bool {
        2.0 * self.error <= AIM * self.u_physical
    }
}

/// One set of draws. Every reading gets the same, so its result does not depend on its place in a table.
struct Design {
    drawn: Replicates,
    /// For each input, the study's errors scaled to a standard deviation of 1.
    shapes: Vec<Vec<f64>>,
    /// The model's standardised error for each draw, spread evenly over its distribution.
    model_errors: OnceLock<Vec<f64>>,
}

impl Design {
    fn new(joint: &Joint, drawn: Replicates, inputs: usize) -> Self {
        let mut design = Self {
            drawn,
            shapes: Vec::new(),
            model_errors: OnceLock::new(),
        };
        let shape = |input: usize| {
            let errors = design.errors(joint, input, joint.inputs[input].value);
            let u = design.drawn.summarise(&errors).u;
            errors
                .into_iter()
                .map(|error| if u > 0.0 { error / u } else { 0.0 })
                .collect()
        };
        design.shapes = (0..inputs).map(shape).collect();
        design
    }

    fn len(&self) -> usize {
        self.drawn.len()
    }

    /// The draws of an input's error, by the study's components at this value.
    fn errors(&self, joint: &Joint, input: usize, value: f64) -> Vec<f64> {
        let mut errors = vec![0.0; self.len()];
        for term in joint.terms.iter().filter(|term| term.input == input) {
            let weight = joint.inputs[input].components[term.component].weight(value);
            errors
                .iter_mut()
                .zip(&self.drawn.sources[term.source])
                .for_each(|(error, draw)| *error += weight * draw);
        }
        errors
    }

    /// The draws of one reading after those of another.
    fn draws(&self, joint: &Joint, readings: &[&Reading]) -> Array2<f64> {
        let mut rows = Array2::zeros((self.len() * readings.len(), self.shapes.len()).f());
        for (place, reading) in readings.iter().enumerate() {
            for (i, shape) in self.shapes.iter().enumerate() {
                let mut column =
                    rows.slice_mut(s![place * self.len()..(place + 1) * self.len(), i]);
                match reading.uncertainties[i] {
                    Some(u) => column.scaled_add(u, &aview1(shape)),
                    None => column.assign(&aview1(&self.errors(joint, i, reading.values[i]))),
                }
                column += reading.values[i];
            }
        }
        rows
    }
}

pub struct ReadingEvaluator<'a> {
    model: &'a dyn Model,
    curve: &'a Curve,
    /// The study's inputs, starting with the model's in their order.
    joint: &'a Joint,
    /// A reading goes on to the next while its result is not precise.
    designs: Vec<Design>,
    /// The coverage factor for u_model's shares of the variance from 0 to 1.
    factors: Vec<(f64, f64)>,
    probability: f64,
    seed: Seed,
}

impl<'a> ReadingEvaluator<'a> {
    /// Each of the model's inputs needs a component in `joint` for a reading's own u to scale.
    pub fn new(
        model: &'a dyn Model,
        curve: &'a Curve,
        joint: &'a Joint,
        (draws, sampling): (Option<usize>, Sampling),
        probability: f64,
        seed: Seed,
    ) -> Result<Self> {
        // Few draws could all miss a step, and so agree on too small a u.
        let counts = draws.map_or_else(
            || DRAWS[usize::from(model.is_stepwise())..].to_vec(),
            |draws| vec![draws],
        );
        let (sampler, mut designs) = (Sampler::new(joint, sampling), Vec::<Design>::new());
        for count in counts {
            if designs.last().is_none_or(|last| last.drawn.draws < count) {
                designs.push(Design::new(
                    joint,
                    sampler.replicates(count, seed.nth(count))?,
                    model.inputs().len(),
                ));
            }
        }
        // Welch-Satterthwaite, in which only u_model has finite degrees of freedom.
        let factors = (0..=100)
            .map(|i| f64::from(i) / 100.0)
            .map(|share| {
                (
                    share,
                    coverage_factor(probability, curve.dof() / (share * share)),
                )
            })
            .collect();
        Ok(Self {
            model,
            curve,
            joint,
            designs,
            factors,
            probability,
            seed,
        })
    }

    /// The standard uncertainty that each input is drawn with.
    pub fn uncertainties(&self, reading: &Reading) -> Vec<f64> {
        let draws = self.designs[0].draws(self.joint, &[reading]);
        draws
            .columns()
            .into_iter()
            .map(|column| self.designs[0].drawn.summarise(&column.to_vec()).u)
            .collect()
    }

    /// None where the model has no value for a reading, or for some of its draws.
    pub fn measure(&self, readings: &[&Reading]) -> Result<Vec<Option<ReadingResult>>> {
        let (mut results, mut open) = (
            vec![None; readings.len()],
            (0..readings.len()).collect::<Vec<_>>(),
        );
        for (level, design) in self.designs.iter().enumerate() {
            let is_last = level + 1 == self.designs.len();
            for batch in std::mem::take(&mut open).chunks(BATCH.div_ceil(design.len())) {
                let rows = design.draws(
                    self.joint,
                    &batch.iter().map(|&i| readings[i]).collect::<Vec<_>>(),
                );
                let values = evaluate_checked(self.model, rows.view())?;
                let corrected: Vec<_> = values.iter().map(|&y| self.curve.correct(y)).collect();
                for (&i, corrected) in batch.iter().zip(corrected.chunks(design.len())) {
                    let Some(found) = self.summarise(design, corrected) else {
                        continue;
                    };
                    let corrected = &corrected[..design.drawn.draws];
                    let skew = |y: &f64| ((y - found.estimate) / found.u_combined).powi(3);
                    let is_skewed =
                        (corrected.iter().map(skew).sum::<f64>() / corrected.len() as f64).abs()
                            > 0.3;
                    match is_skewed {
                        _ if !is_last && (is_skewed || !found.is_precise()) => open.push(i),
                        // Draws place a quantile roughly, so they are used only where symmetry is worse.
                        true => {
                            results[i] = Some(ReadingResult {
                                interval: self.interval(design, corrected, found.u_model),
                                ..found
                            })
                        }
                        false => results[i] = Some(found),
                    }
                }
            }
        }
        Ok(results)
    }

    fn summarise(&self, design: &Design, corrected: &[f64]) -> Option<ReadingResult> {
        let ReplicateSummary {
            mean: estimate,
            u: u_physical,
            error,
        } = design.drawn.summarise(corrected);
        let u_model = self.curve.u_model(estimate);
        let u_combined = u_physical.hypot(u_model);
        let share = if u_combined > 0.0 {
            (u_model / u_combined).powi(2)
        } else {
            0.0
        };
        let reach = u_combined * statistics::interpolate(&self.factors, share, |&point| point);
        let (interval, draws) = ([estimate - reach, estimate + reach], design.drawn.draws);
        (estimate + u_combined)
            .is_finite()
            .then_some(ReadingResult {
                estimate,
                u_physical,
                u_model,
                u_combined,
                interval,
                error,
                draws,
            })
    }

    fn interval(&self, design: &Design, corrected: &[f64], u_model: f64) -> [f64; 2] {
        let quantile = |rank: usize| {
            t_quantile(
                (rank as f64 + 0.5) / corrected.len() as f64,
                self.curve.dof(),
            )
        };
        let spread = || {
            self.seed
                .child("model error")
                .permutation(corrected.len())
                .into_iter()
                .map(quantile)
                .collect()
        };
        let combined = corrected
            .iter()
            .zip(design.model_errors.get_or_init(spread))
            .map(|(y, error)| y + u_model * error);
        OrderStatistics::new(&combined.collect::<Vec<_>>(), self.probability).symmetric_interval()
    }
}
