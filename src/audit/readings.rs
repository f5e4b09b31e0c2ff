//! Routine measurement: a calibrated model applied to reading after reading.
//!
//! A reading is probed first, and gets draws only if the model is not linear around it. All
//! readings get the same probes and draws, so a result does not depend on its place in a table.

mod control;
mod cubic;
mod design;
mod prober;
mod probes;
mod slopes;
mod spread;
#[cfg(test)]
mod tests;

use super::factors::{CoverageFactors, Expansion};
use super::{Curve, ModelBudget};
use crate::Result;
use crate::learn::pick;
use crate::model::{Model, evaluate_checked};
use crate::propagate::OrderStatistics;
use crate::quantity::{Joint, ReplicateSummary, Sampler, Sampling, Seed};
use control::{BLOCK, Blocks, Controlled};
use design::Design;
use ndarray::{Array2, ArrayView2};
use prober::{Probed, Prober};
use probes::gain_of_one_draw;
use spread::Sources;
use std::sync::OnceLock;

/// The draws that a reading is given, first the fewest.
const DRAWS: [usize; 3] = [256, 1024, 4096];
/// The same for a reading of many inputs. Each count includes the draws before it.
const CONTROLLED_DRAWS: [usize; 7] = [250, 500, 1000, 2000, 4000, 8000, 16_000];
/// With more sources than this, a probe along each and matched draws both cost too much.
const FEW_SOURCES: usize = 64;
/// The relative error of u_physical that is aimed at, as two standard errors.
const AIM: f64 = 0.01;
/// The draws that the model is handed at a time.
const BATCH: usize = 16_000;
/// Beyond this skewness, a symmetric interval is worse than the rough quantiles of the draws.
const MOST_SKEWNESS: f64 = 0.3;
/// Draws have missed a step if their error is below this share of what one draw beyond it adds.
const MISSED_SHARE: f64 = 0.25;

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
    /// 0 where the probes showed the model to be linear.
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

/// How a reading's inputs are drawn.
#[derive(Debug, Clone, Copy)]
pub struct Drawing<'a> {
    /// None gives each reading as many as it needs.
    pub count: Option<usize>,
    pub sampling: Sampling,
    pub seed: Seed,
    /// The calibrated range of each input, if readings are probed first. None draws for every one.
    pub probed_within: Option<&'a [[f64; 2]]>,
}

#[derive(Debug)]
enum Draws<'a> {
    /// One for each level.
    Matched(Vec<Design>),
    Controlled(Box<Blocks<'a>>),
}

/// A number of draws. A reading goes on to the next while its result is not precise.
#[derive(Debug)]
struct Level {
    count: usize,
    /// The model's standardised error for each draw, spread evenly over its distribution.
    model_errors: OnceLock<Vec<f64>>,
}

#[derive(Debug)]
pub struct ReadingEvaluator<'a> {
    corrected: Corrected<'a>,
    sources: Sources<'a>,
    prober: Option<Prober>,
    draws: Draws<'a>,
    levels: Vec<Level>,
    factors: CoverageFactors<'a>,
    seed: Seed,
}

/// A model with its correction.
#[derive(Debug, Clone, Copy)]
struct Corrected<'a> {
    model: &'a dyn Model,
    curve: &'a Curve,
}

impl Corrected<'_> {
    fn values(self, rows: ArrayView2<f64>) -> Result<Vec<f64>> {
        let predictions = evaluate_checked(self.model, rows)?;
        let correct = |&prediction: &f64| self.curve.correct(prediction);
        Ok(predictions.column(0).iter().map(correct).collect())
    }
}

/// A reading that needs draws.
#[derive(Debug, Clone, Copy)]
struct Open {
    place: usize,
    /// The height of a step that its probes may have found; 0 without probes.
    step: f64,
}

/// What becomes of a reading at one level.
enum Outcome {
    NeedsMore,
    /// None where the model has no value.
    Settled(Option<ReadingResult>),
}

fn matched(sources: &Sources, counts: &[usize], drawing: Drawing) -> Result<Vec<Design>> {
    let sampler = Sampler::new(sources.joint, drawing.sampling);
    let mut designs = Vec::<Design>::new();
    for &count in counts {
        if designs.last().is_none_or(|last| last.drawn.draws < count) {
            let drawn = sampler.replicates(count, drawing.seed.nth(count))?;
            designs.push(Design::new(sources.joint, drawn, sources.width));
        }
    }
    Ok(designs)
}

impl<'a> ReadingEvaluator<'a> {
    /// `joint` holds the study's inputs, starting with the model's in their order. Each of those
    /// needs a component for a reading's own u to scale.
    pub fn new(
        model: &'a dyn Model,
        curve: &'a Curve,
        joint: &'a Joint,
        drawing: Drawing,
        probability: f64,
    ) -> Result<Self> {
        let sources = Sources::new(joint, model.inputs().len());
        let is_wide = sources.len() > FEW_SOURCES;
        let fixed = drawing.count.map(|count| [count]);
        let or_fixed = |counts: &[usize]| fixed.map_or(counts.to_vec(), Vec::from);
        let mut prober = None;
        let mut blocks = None;
        // No probes can show that there is no step between them.
        let jumps = model.is_continuous() == Some(false);
        if let Some(ranges) = drawing.probed_within.filter(|_| !jumps) {
            let sampler = Sampler::new(joint, Sampling::Plain);
            let seed = drawing.seed.child("probes");
            let wide = is_wide.then_some(ranges);
            let mut made = Prober::new(model, &sources, &sampler, wide, seed)?;
            if model.is_continuous() == Some(true) && fixed.is_none() {
                made = made.with_cubics(&sources, seed.child("cubics"))?;
            }
            prober = Some(made);
            blocks = is_wide.then_some(sampler);
        }
        let (draws, counts) = match blocks {
            Some(sampler) => {
                let whole = |count: usize| count.next_multiple_of(BLOCK);
                let counts: Vec<_> = or_fixed(&CONTROLLED_DRAWS).into_iter().map(whole).collect();
                let most = counts[counts.len() - 1];
                let blocks = Blocks::new(sampler, most, drawing.seed.child("blocks"));
                (Draws::Controlled(Box::new(blocks)), counts)
            }
            None => {
                // Few draws could all miss a step, and so agree on too small a u.
                let adaptive = &DRAWS[usize::from(model.is_stepwise())..];
                let designs = matched(&sources, &or_fixed(adaptive), drawing)?;
                let counts = designs.iter().map(|design| design.drawn.draws).collect();
                (Draws::Matched(designs), counts)
            }
        };
        let level = |count| Level {
            count,
            model_errors: OnceLock::new(),
        };
        Ok(Self {
            corrected: Corrected { model, curve },
            sources,
            prober,
            draws,
            levels: counts.into_iter().map(level).collect(),
            factors: CoverageFactors::new(curve, probability),
            seed: drawing.seed,
        })
    }

    /// The standard uncertainty that each input is drawn with.
    pub fn uncertainties(&self, reading: &Reading) -> Vec<f64> {
        self.sources.uncertainties(&self.sources.spread(reading))
    }

    /// None where the model has no value for a reading, or for some of its draws.
    pub fn measure(&self, readings: &[&Reading]) -> Result<Vec<Option<ReadingResult>>> {
        let mut results = vec![None; readings.len()];
        let probed = match &self.prober {
            Some(prober) => prober.probe(self.corrected, &self.sources, readings)?,
            None => Vec::new(),
        };
        let mut is_settled = vec![false; readings.len()];
        let with_place = |(place, probed): (usize, &Probed)| Some((place, probed.fitted?));
        let (places, fits): (Vec<_>, Vec<_>) =
            probed.iter().enumerate().filter_map(with_place).unzip();
        let summaries: Vec<_> = fits.iter().map(|fitted| fitted.summary).collect();
        let budgets = self.budgets(&pick(readings, &places), &summaries)?;
        for ((place, fitted), budget) in places.into_iter().zip(fits).zip(budgets) {
            let result = self.result(fitted.summary, budget, fitted.draws);
            // Only draws give the quantiles of a skewed result.
            let is_skewed = |found: ReadingResult| {
                fitted.third_moment.abs() > MOST_SKEWNESS * found.u_combined.powi(3)
            };
            if !result.is_some_and(is_skewed) {
                results[place] = result;
                is_settled[place] = true;
            }
        }
        let to_open = |place: usize| Open {
            place,
            step: probed.get(place).map_or(0.0, |probed| probed.step),
        };
        let places = (0..readings.len()).filter(|&place| !is_settled[place]);
        let open: Vec<_> = places.map(to_open).collect();
        match &self.draws {
            Draws::Matched(designs) => self.draw_matched(designs, readings, open, &mut results)?,
            Draws::Controlled(blocks) => {
                for Open { place, .. } in open {
                    results[place] =
                        self.draw_controlled(blocks, readings[place], &probed[place])?;
                }
            }
        }
        Ok(results)
    }

    fn draw_matched(
        &self,
        designs: &[Design],
        readings: &[&Reading],
        mut open: Vec<Open>,
        results: &mut [Option<ReadingResult>],
    ) -> Result<()> {
        for (level, design) in designs.iter().enumerate() {
            for batch in std::mem::take(&mut open).chunks(BATCH.div_ceil(design.len())) {
                let own: Vec<_> = batch.iter().map(|open| readings[open.place]).collect();
                let rows = design.draws(self.sources.joint, &own);
                let values = self.corrected.values(rows.view())?;
                let each = || values.chunks(design.len());
                let summaries: Vec<_> = each().map(|all| design.drawn.summarise(all)).collect();
                let budgets = self.budgets(&own, &summaries)?;
                for (i, (&reading, values)) in batch.iter().zip(each()).enumerate() {
                    let draws = &values[..design.drawn.draws];
                    let summary = allowing_for(reading.step, summaries[i], draws.len());
                    match self.settle(level, draws, summary, budgets[i]) {
                        Outcome::NeedsMore => open.push(reading),
                        Outcome::Settled(result) => results[reading.place] = result,
                    }
                }
            }
        }
        Ok(())
    }

    fn draw_controlled(
        &self,
        blocks: &Blocks,
        reading: &Reading,
        probed: &Probed,
    ) -> Result<Option<ReadingResult>> {
        let mut drawn = Controlled::new(&probed.linear);
        let mut rows = Array2::zeros((BLOCK, self.sources.width));
        for (level, &Level { count, .. }) in self.levels.iter().enumerate() {
            for number in drawn.values.len() / BLOCK..count / BLOCK {
                let block = blocks.get(&self.sources, number)?;
                probed.spread.place(block, rows.view_mut());
                drawn.add(block, self.corrected.values(rows.view())?);
            }
            let summary = allowing_for(probed.step, drawn.summary(), count);
            let budgets = self.budgets(&[reading], &[summary])?;
            if let Outcome::Settled(found) = self.settle(level, &drawn.values, summary, budgets[0])
            {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn budgets(
        &self,
        readings: &[&Reading],
        summaries: &[ReplicateSummary],
    ) -> Result<Vec<ModelBudget>> {
        if readings.is_empty() {
            return Ok(Vec::new());
        }
        let Corrected { model, curve } = self.corrected;
        let estimates: Vec<_> = summaries.iter().map(|summary| summary.mean).collect();
        let shape = (readings.len(), self.sources.width);
        let rows = Array2::from_shape_fn(shape, |(row, input)| readings[row].values[input]);
        let times: Vec<_> = readings.iter().filter_map(|reading| reading.time).collect();
        curve.budgets_of_rows(model, rows.view(), &estimates, &times)
    }

    fn settle(
        &self,
        level: usize,
        draws: &[f64],
        summary: ReplicateSummary,
        budget: ModelBudget,
    ) -> Outcome {
        let Some(result) = self.result(summary, budget, draws.len()) else {
            return Outcome::Settled(None);
        };
        let is_last = level + 1 == self.levels.len();
        let is_skewed = skewness(draws, &result).abs() > MOST_SKEWNESS;
        if !is_last && (is_skewed || !result.is_precise()) {
            Outcome::NeedsMore
        } else if is_skewed {
            let interval = self.interval(&self.levels[level], draws, &budget);
            Outcome::Settled(Some(result.with_interval(interval)))
        } else {
            Outcome::Settled(Some(result))
        }
    }

    fn result(
        &self,
        summary: ReplicateSummary,
        budget: ModelBudget,
        draws: usize,
    ) -> Option<ReadingResult> {
        let ReplicateSummary {
            mean: estimate,
            u: u_physical,
            error,
        } = summary;
        let u_model = budget.u();
        let u_combined = u_physical.hypot(u_model);
        if !(estimate + u_combined).is_finite() {
            return None;
        }
        let Expansion { k, dof } = self.factors.expansion(&budget, u_physical);
        let expanded = k * u_combined;
        Some(ReadingResult {
            estimate,
            u_physical,
            u_model,
            u_combined,
            budget,
            interval: [estimate - expanded, estimate + expanded],
            expanded,
            k,
            dof,
            error,
            draws,
        })
    }

    fn interval(&self, level: &Level, corrected: &[f64], budget: &ModelBudget) -> [f64; 2] {
        let count = level.count;
        let curve = self.corrected.curve;
        let quantile = |rank: usize| curve.error_quantile((rank as f64 + 0.5) / count as f64);
        let errors = level.model_errors.get_or_init(|| {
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

/// Draws that all miss a `step` which the probes found agree with each other, and are wrong.
fn allowing_for(step: f64, summary: ReplicateSummary, count: usize) -> ReplicateSummary {
    let unseen = gain_of_one_draw(step, summary.u, count);
    let is_missed = step > 0.0 && summary.error < MISSED_SHARE * unseen;
    ReplicateSummary {
        error: if is_missed { unseen } else { summary.error },
        ..summary
    }
}

/// That of the draws and the model's error together.
fn skewness(draws: &[f64], result: &ReadingResult) -> f64 {
    let cube = |y: &f64| ((y - result.estimate) / result.u_combined).powi(3);
    draws.iter().map(cube).sum::<f64>() / draws.len() as f64
}
