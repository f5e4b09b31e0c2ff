//! Routine measurement: a calibrated model applied to reading after reading.

use super::factors::{CoverageFactors, Expansion};
use super::{Curve, ModelBudget};
use crate::Result;
use crate::model::{Model, evaluate_checked};
use crate::propagate::OrderStatistics;
use crate::quantity::{Joint, ReplicateSummary, Replicates, Sampler, Sampling, Seed};
use ndarray::{Array2, Axis, ShapeBuilder, aview1, s};
use std::sync::OnceLock;

/// The draws that a reading is given, first the fewest.
const DRAWS: [usize; 3] = [256, 1024, 4096];
/// The relative error of u_physical that is aimed at, as two standard errors.
const AIM: f64 = 0.01;
/// The draws that the model is handed at a time.
const BATCH: usize = 16_000;
/// Beyond this skewness, a symmetric interval is worse than the rough quantiles of the draws.
const MOST_SKEWNESS: f64 = 0.3;

/// The inputs' estimates, and the standard uncertainties that come with them, if any do.
#[derive(Debug)]
pub struct Reading {
    pub values: Vec<f64>,
    pub uncertainties: Vec<Option<f64>>,
    pub time: Option<f64>,
}

impl Reading {
    pub fn lacks_inputs(&self) -> bool {
        self.values.iter().any(|value| value.is_nan())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct ReadingResult {
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_combined: f64,
    /// The parts of u_model.
    pub budget: ModelBudget,
    pub interval: [f64; 2],
    /// estimate ± expanded holds at least the coverage probability.
    pub expanded: f64,
    pub k: f64,
    pub dof: f64,
    /// The standard error of u_physical.
    pub error: f64,
    pub draws: usize,
}

impl ReadingResult {
    pub fn is_precise(&self) -> bool {
        2.0 * self.error <= AIM * self.u_physical
    }

    /// With an interval that is not symmetric, U is its longer side.
    fn with_interval(self, interval: [f64; 2]) -> Self {
        let [low, high] = interval;
        let expanded = (self.estimate - low).max(high - self.estimate);
        Self {
            interval,
            expanded,
            k: expanded / self.u_combined,
            ..self
        }
    }
}

/// One set of draws. Every reading gets the same, so its result does not depend on its place in a table.
#[derive(Debug)]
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
                    None => {
                        column.assign(&aview1(&self.errors(joint, i, reading.values[i])));
                        column += joint.inputs[i].shift();
                    }
                }
                column += reading.values[i];
            }
        }
        rows
    }
}

/// How a reading's inputs are drawn.
#[derive(Debug, Clone, Copy)]
pub struct Drawing {
    /// None gives each reading as many as it needs.
    pub count: Option<usize>,
    pub sampling: Sampling,
    pub seed: Seed,
}

#[derive(Debug)]
pub struct ReadingEvaluator<'a> {
    model: &'a dyn Model,
    curve: &'a Curve,
    /// The study's inputs, starting with the model's in their order.
    joint: &'a Joint,
    /// A reading goes on to the next while its result is not precise.
    designs: Vec<Design>,
    factors: CoverageFactors<'a>,
    seed: Seed,
}

impl<'a> ReadingEvaluator<'a> {
    /// Each of the model's inputs needs a component in `joint` for a reading's own u to scale.
    pub fn new(
        model: &'a dyn Model,
        curve: &'a Curve,
        joint: &'a Joint,
        draws: Drawing,
        probability: f64,
    ) -> Result<Self> {
        // Few draws could all miss a step, and so agree on too small a u.
        let adaptive = &DRAWS[usize::from(model.is_stepwise())..];
        let counts = draws.count.map_or(adaptive.to_vec(), |count| vec![count]);
        let sampler = Sampler::new(joint, draws.sampling);
        let mut designs = Vec::<Design>::new();
        for count in counts {
            if designs.last().is_none_or(|last| last.drawn.draws < count) {
                let drawn = sampler.replicates(count, draws.seed.nth(count))?;
                designs.push(Design::new(joint, drawn, model.inputs().len()));
            }
        }
        Ok(Self {
            model,
            curve,
            joint,
            designs,
            factors: CoverageFactors::new(curve, probability),
            seed: draws.seed,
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
        let mut results = vec![None; readings.len()];
        let mut open: Vec<_> = (0..readings.len()).collect();
        for (level, design) in self.designs.iter().enumerate() {
            let is_last = level + 1 == self.designs.len();
            for batch in std::mem::take(&mut open).chunks(BATCH.div_ceil(design.len())) {
                let attempts = self.attempts(design, &crate::learn::pick(readings, batch))?;
                for (&place, attempt) in batch.iter().zip(attempts) {
                    let Some(result) = self.summarise(design, &attempt) else {
                        continue;
                    };
                    let draws = &attempt.corrected[..design.drawn.draws];
                    let is_skewed = skewness(draws, &result).abs() > MOST_SKEWNESS;
                    if !is_last && (is_skewed || !result.is_precise()) {
                        open.push(place);
                    } else if is_skewed {
                        let interval = self.interval(design, draws, &attempt.budget);
                        results[place] = Some(result.with_interval(interval));
                    } else {
                        results[place] = Some(result);
                    }
                }
            }
        }
        Ok(results)
    }

    fn attempts(&self, design: &Design, readings: &[&Reading]) -> Result<Vec<Attempt>> {
        let predictions = evaluate_checked(self.model, design.draws(self.joint, readings).view())?;
        let predictions = predictions.column(0);
        let corrected: Vec<Vec<_>> = (predictions.axis_chunks_iter(Axis(0), design.len()))
            .map(|draws| draws.iter().map(|&y| self.curve.correct(y)).collect())
            .collect();
        let summaries: Vec<_> = corrected
            .iter()
            .map(|draws| design.drawn.summarise(draws))
            .collect();
        let estimates: Vec<_> = summaries.iter().map(|summary| summary.mean).collect();
        let shape = (readings.len(), self.model.inputs().len());
        let rows = Array2::from_shape_fn(shape, |(row, input)| readings[row].values[input]);
        let times: Vec<_> = readings.iter().filter_map(|reading| reading.time).collect();
        let budgets = self
            .curve
            .budgets_of_rows(self.model, rows.view(), &estimates, &times)?;
        let attempt = |((corrected, summary), budget)| Attempt {
            corrected,
            summary,
            budget,
        };
        Ok(corrected
            .into_iter()
            .zip(summaries)
            .zip(budgets)
            .map(attempt)
            .collect())
    }

    fn summarise(&self, design: &Design, attempt: &Attempt) -> Option<ReadingResult> {
        let ReplicateSummary {
            mean: estimate,
            u: u_physical,
            error,
        } = attempt.summary;
        let u_model = attempt.budget.u();
        let u_combined = u_physical.hypot(u_model);
        if !(estimate + u_combined).is_finite() {
            return None;
        }
        let Expansion { k, dof } = self.factors.expansion(&attempt.budget, u_physical);
        let expanded = k * u_combined;
        Some(ReadingResult {
            estimate,
            u_physical,
            u_model,
            u_combined,
            budget: attempt.budget,
            interval: [estimate - expanded, estimate + expanded],
            expanded,
            k,
            dof,
            error,
            draws: design.drawn.draws,
        })
    }

    fn interval(&self, design: &Design, corrected: &[f64], budget: &ModelBudget) -> [f64; 2] {
        let count = corrected.len();
        let quantile = |rank: usize| {
            self.curve
                .error_quantile((rank as f64 + 0.5) / count as f64)
        };
        let errors = design.model_errors.get_or_init(|| {
            let ranks = self.seed.child("model error").permutation(count);
            ranks.into_iter().map(quantile).collect()
        });
        let scale = self.factors.scale_of_draws(budget);
        let combined: Vec<_> = corrected
            .iter()
            .zip(errors)
            .map(|(y, error)| y + scale * error)
            .collect();
        OrderStatistics::new(&combined, self.factors.probability()).symmetric_interval()
    }
}

/// One reading under one design.
struct Attempt {
    corrected: Vec<f64>,
    summary: ReplicateSummary,
    budget: ModelBudget,
}

/// That of the draws and the model's error together.
fn skewness(draws: &[f64], result: &ReadingResult) -> f64 {
    let cube = |y: &f64| ((y - result.estimate) / result.u_combined).powi(3);
    draws.iter().map(cube).sum::<f64>() / draws.len() as f64
}
