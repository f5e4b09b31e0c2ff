//! Propagation of distributions by Monte Carlo (JCGM 101, clause 7).

use super::Method;
use super::stability::BatchResults;
use crate::Result;
use crate::error::{bail, listed};
use crate::model::{Model, evaluate_checked};
use crate::progress::{Progress, Task};
use crate::quantity::rounding::{number, percent, stated_percent};
use crate::quantity::{Input, Joint, Sampler, Sampling, Seed, Stream};
use ndarray::Array2;
use rayon::prelude::*;
use std::ops::Range;

/// Draws per random stream. It is fixed, so that the result does not depend on the threads.
const BLOCK: usize = 2500;
/// With more sources than this, a block of draws would not fit in the cache, and is made smaller.
const MOST_SOURCES_IN_BLOCK: usize = 128;
const SMALL_BLOCK: usize = 100;
/// The most output values that are kept, over all outputs.
const MOST_VALUES: usize = 100_000_000;
/// The adaptive procedure gives up here, as it must where a result does not exist.
const MOST_ADAPTIVE_DRAWS: usize = 20_000_000;
/// JCGM 101, 7.9.4 allows stopping after two batches, but two can agree by chance.
const FEWEST_BATCHES: usize = 10;
/// A batch has at least this many draws, and `BATCH_TAIL_DRAWS` outside the coverage interval
/// (JCGM 101, 7.9.4 b).
const SMALLEST_BATCH: usize = 10_000;
const BATCH_TAIL_DRAWS: f64 = 100.0;
/// With fewer draws outside a coverage interval, its ends mean nothing.
const FEWEST_TAIL_DRAWS: f64 = 10.0;
/// The draws outside the interval that JCGM 101, 7.2.2 advises.
const ADVISED_TAIL_DRAWS: f64 = 1e4;
/// Sobol draws come in at least this many scrambles, whose scatter gives their error.
const FEWEST_SCRAMBLES: usize = 16;
/// The draws in a scramble when their total is not known beforehand.
const ADAPTIVE_SCRAMBLE: usize = 4096;
/// A smaller relative uncertainty is lost when a draw is added to the estimate.
const FINEST_UNCERTAINTY: f64 = 2.0 * f64::EPSILON;

/// Whether a t distribution with these degrees of freedom has an expectation (JCGM 101, 6.4.9.4).
pub(super) fn has_expectation(dof: f64) -> bool {
    dof > 1.0
}

/// Whether it has a variance.
pub(super) fn has_variance(dof: f64) -> bool {
    dof > 2.0
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Draws {
    Fixed(usize),
    Adaptive,
}

#[derive(Debug, Clone)]
pub struct Propagation {
    /// The method whose result heads a budget; none to choose by the evidence.
    pub method: Option<Method>,
    pub draws: Draws,
    pub sampling: Sampling,
    /// The coverage probability.
    pub coverage: f64,
    /// A coverage factor, in place of the one from the degrees of freedom or from the draws.
    pub k: Option<f64>,
    /// The significant digits of u that set the numerical tolerance (JCGM 101, 7.9.2).
    pub digits: usize,
    /// Leave out and count the draws for which the model is undefined, instead of refusing.
    pub drop_undefined: bool,
}

impl Default for Propagation {
    fn default() -> Self {
        Self {
            method: None,
            draws: Draws::Fixed(Self::USUAL_DRAWS),
            sampling: Sampling::Plain,
            coverage: 0.95,
            k: None,
            digits: 2,
            drop_undefined: false,
        }
    }
}

/// The model's values for each draw.
#[derive(Debug)]
pub struct Sample {
    /// One list for each output, in the order drawn.
    pub outputs: Vec<Vec<f64>>,
    /// For each output, the fewest degrees of freedom among the t-distributed inputs that reach
    /// it. It has a variance only above 2, and an expectation only above 1.
    pub fewest_dof: Vec<f64>,
    pub dropped: usize,
    /// For Sobol sampling, the draws in each scramble.
    pub scramble: Option<usize>,
    pub warnings: Vec<String>,
}

impl Sample {
    /// The number of draws that were not dropped, which is the same for every output.
    fn kept(&self) -> usize {
        self.outputs.first().map_or(0, Vec::len)
    }
}

#[derive(Debug)]
struct Run<'a> {
    model: &'a dyn Model,
    joint: &'a Joint,
    sampler: Sampler<'a>,
    seed: Seed,
    sample: Sample,
    first_undefined: Option<UndefinedDraw>,
}

/// A draw for which the model has no finite value.
#[derive(Debug)]
struct UndefinedDraw {
    inputs: Vec<f64>,
    /// The first output that has none.
    output: usize,
}

impl UndefinedDraw {
    fn first(rows: &Array2<f64>, values: &Array2<f64>) -> Option<Self> {
        // Nearly always there is none, which a loop without branches shows quickest.
        if values.fold(true, |finite, y| finite & y.is_finite()) {
            return None;
        }
        (0..rows.nrows()).find_map(|row| {
            let output = values.row(row).iter().position(|y| !y.is_finite())?;
            Some(Self {
                inputs: rows.row(row).to_vec(),
                output,
            })
        })
    }
}

fn check_resolution(joint: &Joint) -> Result<()> {
    for (input, u) in joint.inputs.iter().zip(joint.uncertainties()) {
        if u > 0.0 && u < FINEST_UNCERTAINTY * input.value.abs() {
            bail!(
                "the draws of `{}` are lost to rounding: its uncertainty is below the 16 digits \
                 of its value; state it as a deviation from a nominal value",
                input.name
            );
        }
    }
    Ok(())
}

impl Propagation {
    /// Often enough for a 95 % interval (JCGM 101, 7.2.1).
    pub const USUAL_DRAWS: usize = 1_000_000;

    pub fn run(
        &self,
        model: &dyn Model,
        joint: &Joint,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Sample> {
        check_resolution(joint)?;
        let sampler = Sampler::new(joint, self.sampling);
        let outputs = model.outputs().len();
        let sample = Sample {
            outputs: vec![Vec::new(); outputs],
            fewest_dof: vec![f64::INFINITY; outputs],
            dropped: 0,
            scramble: (self.sampling == Sampling::Sobol).then(|| self.scramble()),
            warnings: sampler.warnings.clone(),
        };
        let mut run = Run {
            model,
            joint,
            sampler,
            seed,
            sample,
            first_undefined: None,
        };
        run.find_missing_moments()?;
        match self.draws {
            Draws::Fixed(count) if count.saturating_mul(outputs) > MOST_VALUES => {
                bail!(
                    "{count} draws of {outputs} outputs exceed the limit of {MOST_VALUES} \
                     values; lower `draws`"
                );
            }
            Draws::Fixed(count) => {
                run.extend(0..count, &*progress.start("Monte Carlo", count as u64))?
            }
            Draws::Adaptive => self.adapt(&mut run, progress)?,
        }
        self.account_for_undefined(&mut run)?;
        let kept = run.sample.kept();
        if (kept as f64) * (1.0 - self.coverage) < FEWEST_TAIL_DRAWS {
            bail!(
                "{kept} draws are too few for a {} interval; raise `draws` to {:.0} or more",
                stated_percent(self.coverage),
                ADVISED_TAIL_DRAWS / (1.0 - self.coverage)
            );
        }
        Ok(run.sample)
    }

    /// The draws in each Sobol scramble: a power of two, since those are spread most evenly.
    fn scramble(&self) -> usize {
        match self.draws {
            Draws::Fixed(count) => {
                let most = (count / FEWEST_SCRAMBLES).max(1);
                (1 << most.ilog2()).min(Stream::LONGEST)
            }
            Draws::Adaptive => ADAPTIVE_SCRAMBLE,
        }
    }

    /// Draws batches until the results are stable (JCGM 101, 7.9.4).
    fn adapt(&self, run: &mut Run, progress: &dyn Progress) -> Result<()> {
        let batch = ((BATCH_TAIL_DRAWS / (1.0 - self.coverage)).round() as usize)
            .max(SMALLEST_BATCH)
            .next_multiple_of(run.block());
        let outputs = run.sample.outputs.len();
        let most = MOST_ADAPTIVE_DRAWS.min(MOST_VALUES / outputs);
        let task = progress.start("Monte Carlo, until stable", most as u64);
        let mut results = vec![BatchResults::default(); outputs];
        for done in 1..=most / batch {
            let start = run.sample.kept();
            run.extend((done - 1) * batch..done * batch, &*task)?;
            let will_be_refused = run.sample.dropped > 0 && !self.drop_undefined;
            let has_spread = run.sample.kept() >= start + 2;
            if will_be_refused || !has_spread {
                return Ok(());
            }
            let mut stable = done >= FEWEST_BATCHES;
            for (output, results) in results.iter_mut().enumerate() {
                let has_variance = has_variance(run.sample.fewest_dof[output]);
                results.add(
                    &run.sample.outputs[output][start..],
                    self.coverage,
                    has_variance,
                );
                stable &= results.are_stable(self.digits, has_variance);
            }
            if stable {
                return Ok(());
            }
        }
        run.sample.warnings.push(format!(
            "the adaptive Monte Carlo was not stable to {} digits after {most} draws; lower \
             `digits`, or rely on its standard errors",
            self.digits
        ));
        Ok(())
    }

    fn account_for_undefined(&self, run: &mut Run) -> Result<()> {
        let Some(first) = &run.first_undefined else {
            return Ok(());
        };
        let dropped = run.sample.dropped;
        let kept = run.sample.kept();
        let describe = |(input, &x): (&Input, &f64)| match input.pmf.get(x as usize) {
            Some((class, _)) => format!("{} = {class}", input.name),
            None => format!("{} = {}", input.name, number(x)),
        };
        let example = listed(run.joint.inputs.iter().zip(&first.inputs).map(describe));
        let finding = format!(
            "`{}` is NaN or infinite for {} of the draws ({dropped} of {}), for example at \
             {example}",
            run.model.outputs()[first.output],
            percent(dropped as f64 / (dropped + kept) as f64, 3),
            dropped + kept
        );
        if kept == 0 {
            bail!("{finding}; check the model and the inputs' values");
        }
        if !self.drop_undefined {
            bail!(
                "{finding}; give the inputs distributions that stay inside the model's domain, \
                 or set `drop_undefined = true` under [propagation] to leave these draws out"
            );
        }
        run.sample.warnings.push(format!(
            "{finding}; they are left out, so the result holds for truncated input distributions"
        ));
        Ok(())
    }
}

impl Run<'_> {
    fn block(&self) -> usize {
        let is_wide = self.joint.sources.len() > MOST_SOURCES_IN_BLOCK;
        let plain = if is_wide { SMALL_BLOCK } else { BLOCK };
        self.sample.scramble.unwrap_or(plain)
    }

    /// Adds the draws with these numbers; the range starts on a block.
    fn extend(&mut self, draws: Range<usize>, task: &dyn Task) -> Result<()> {
        let size = self.block();
        let mut outputs = vec![Vec::new(); self.sample.outputs.len()];
        // For each block, its part of every output, so that threads write in place.
        let mut places: Vec<Vec<&mut [f64]>> =
            draws.clone().step_by(size).map(|_| Vec::new()).collect();
        for output in &mut outputs {
            *output = vec![0.0; draws.len()];
            for (block, place) in places.iter_mut().zip(output.chunks_mut(size)) {
                block.push(place);
            }
        }
        let block = |(index, places): (usize, Vec<&mut [f64]>)| {
            let mut generator = self.seed.nth(draws.start / size + index).generator();
            let rows = self.sampler.draw(places[0].len(), &mut generator)?;
            let values = evaluate_checked(self.model, rows.view())?;
            for (place, column) in places.into_iter().zip(values.columns()) {
                ndarray::aview_mut1(place).assign(&column);
            }
            task.advance(rows.nrows() as u64);
            Ok(UndefinedDraw::first(&rows, &values))
        };
        let faults = places
            .into_par_iter()
            .enumerate()
            .map(block)
            .collect::<Result<Vec<_>>>()?;
        if let Some(first) = faults.into_iter().flatten().next() {
            self.first_undefined.get_or_insert(first);
            let is_defined: Vec<_> = (0..draws.len())
                .map(|i| outputs.iter().all(|output| output[i].is_finite()))
                .collect();
            for output in &mut outputs {
                let mut marks = is_defined.iter();
                output.retain(|_| marks.next() == Some(&true));
            }
            self.sample.dropped += draws.len() - outputs[0].len();
        }
        for (all, more) in self.sample.outputs.iter_mut().zip(outputs) {
            if all.is_empty() {
                *all = more
            } else {
                all.extend(more)
            }
        }
        Ok(())
    }

    /// Finds which outputs depend on a t with no variance (JCGM 101, 6.4.9.4).
    fn find_missing_moments(&mut self) -> Result<()> {
        for term in self.joint.terms.iter().filter(|term| term.weight != 0.0) {
            let source = &self.joint.sources[term.source];
            if source.component.distribution.standard_deviation().is_some() {
                continue;
            }
            let mut rows = self
                .sampler
                .draw(BLOCK, &mut self.seed.child("dependence").generator())?;
            let varying = evaluate_checked(self.model, rows.view())?;
            rows.column_mut(term.input)
                .fill(self.joint.inputs[term.input].value);
            let fixed = evaluate_checked(self.model, rows.view())?;
            for (output, fewest) in self.sample.fewest_dof.iter_mut().enumerate() {
                let mut pairs = varying.column(output).into_iter().zip(fixed.column(output));
                if pairs.any(|(a, b)| a.to_bits() != b.to_bits()) {
                    *fewest = fewest.min(source.component.dof);
                    self.sample.warnings.push(format!(
                        "`{}` is a t distribution with ν = {}, which has no variance, so the \
                         draws of `{}` give an interval but no standard deviation; four readings \
                         or more are needed for one",
                        source.label,
                        number(source.component.dof),
                        self.model.outputs()[output]
                    ));
                }
            }
        }
        Ok(())
    }
}
