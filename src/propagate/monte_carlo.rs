//! Propagation of distributions by Monte Carlo (JCGM 101, clause 7).

use super::OrderStatistics;
use super::summary::tolerance;
use crate::Result;
use crate::error::{bail, listed};
use crate::model::{Model, evaluate_checked};
use crate::progress::{Progress, Task};
use crate::quantity::rounding::{number, percent, stated_percent};
use crate::quantity::{Joint, Sampler, Sampling, Seed, Stream, statistics};
use rayon::prelude::*;
use std::ops::Range;

/// Draws per random stream. It is fixed, so that the result does not depend on the threads.
const BLOCK: usize = 2500;
/// The most output values that are kept, over all outputs.
const MOST_VALUES: usize = 100_000_000;
const MOST_ADAPTIVE_DRAWS: usize = 20_000_000;
/// JCGM 101, 7.9.4 allows stopping after two batches, but two can agree by chance.
const FEWEST_BATCHES: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Draws {
    Fixed(usize),
    Adaptive,
}

#[derive(Debug, Clone)]
pub struct Propagation {
    pub draws: Draws,
    pub sampling: Sampling,
    /// The coverage probability.
    pub coverage: f64,
    /// A coverage factor for first order, in place of the one from the degrees of freedom.
    pub k: Option<f64>,
    /// The significant digits of u that set the numerical tolerance (JCGM 101, 7.9.2).
    pub digits: usize,
    /// Leave out and count the draws for which the model is undefined, instead of refusing.
    pub drop_undefined: bool,
}

impl Default for Propagation {
    fn default() -> Self {
        Self {
            draws: Draws::Fixed(1_000_000),
            sampling: Sampling::Plain,
            coverage: 0.95,
            k: None,
            digits: 2,
            drop_undefined: false,
        }
    }
}

/// The model's values for each draw.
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

struct Run<'a> {
    model: &'a dyn Model,
    joint: &'a Joint,
    sampler: Sampler<'a>,
    seed: Seed,
    sample: Sample,
    /// The inputs and the output of the first undefined draw.
    first_undefined: Option<(Vec<f64>, usize)>,
}

impl Propagation {
    pub fn run(
        &self,
        model: &dyn Model,
        joint: &Joint,
        seed: Seed,
        progress: &dyn Progress,
    ) -> Result<Sample> {
        if let Some((input, _)) = joint
            .inputs
            .iter()
            .zip(joint.uncertainties())
            .find(|(input, u)| *u > 0.0 && *u < 2.0 * f64::EPSILON * input.value.abs())
        {
            bail!(
                "the uncertainty of `{}` is below the 16 digits to which its value can be drawn; state it as a deviation from a nominal value",
                input.name
            );
        }
        let (sampler, outputs) = (Sampler::new(joint, self.sampling), model.outputs().len());
        let sample = Sample {
            outputs: vec![Vec::new(); outputs],
            fewest_dof: vec![f64::INFINITY; outputs],
            dropped: 0,
            // Sixteen or more give the error, and powers of two are the most even.
            scramble: (self.sampling == Sampling::Sobol).then(|| match self.draws {
                Draws::Fixed(count) => (1 << (count / 16).max(1).ilog2()).min(Stream::LONGEST),
                Draws::Adaptive => 4096,
            }),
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
                    "{count} draws of {outputs} outputs exceed the limit of {MOST_VALUES} values; lower `draws`"
                );
            }
            Draws::Fixed(count) => {
                run.extend(0..count, &*progress.start("Monte Carlo", count as u64))?
            }
            Draws::Adaptive => self.adapt(&mut run, progress)?,
        }
        self.account_for_undefined(&mut run)?;
        let kept = run.sample.outputs[0].len();
        if (kept as f64) * (1.0 - self.coverage) < 10.0 {
            bail!(
                "{kept} draws are too few for a {} interval; raise `draws` to {:.0} or more",
                stated_percent(self.coverage),
                1e4 / (1.0 - self.coverage)
            );
        }
        Ok(run.sample)
    }

    /// JCGM 101, 7.9.4, to a fifth of the tolerance, as validation asks (8.2).
    fn adapt(&self, run: &mut Run, progress: &dyn Progress) -> Result<()> {
        let batch = ((100.0 / (1.0 - self.coverage)).round() as usize)
            .max(10_000)
            .next_multiple_of(run.block());
        let outputs = run.sample.outputs.len();
        let most = MOST_ADAPTIVE_DRAWS.min(MOST_VALUES / outputs);
        let task = progress.start("Monte Carlo, until stable", most as u64);
        // For each output: every batch's mean, standard deviation and interval ends.
        let mut results = vec![<[Vec<f64>; 4]>::default(); outputs];
        for done in 1..=most / batch {
            let start = run.sample.outputs[0].len();
            run.extend((done - 1) * batch..done * batch, &*task)?;
            if run.sample.dropped > 0 && !self.drop_undefined
                || run.sample.outputs[0].len() < start + 2
            {
                return Ok(());
            }
            let mut stable = done >= FEWEST_BATCHES;
            for ((values, results), &dof) in run
                .sample
                .outputs
                .iter()
                .zip(&mut results)
                .zip(&run.sample.fewest_dof)
            {
                let values = &values[start..];
                let [low, high] = OrderStatistics::new(values, self.coverage).symmetric_interval();
                let u = if dof > 2.0 {
                    statistics::standard_deviation(values)
                } else {
                    (high - low) / 4.0
                };
                results
                    .iter_mut()
                    .zip([statistics::mean(values), u, low, high])
                    .for_each(|(list, result)| list.push(result));
                let limit = tolerance(
                    statistics::root_mean_square(results[1].iter().copied()),
                    self.digits,
                ) / 5.0;
                let watched = &results[if dof > 2.0 { 0 } else { 2 }..];
                stable &= watched.iter().all(|list| {
                    2.0 * statistics::standard_deviation(list) / (done as f64).sqrt() <= limit
                });
            }
            if stable {
                return Ok(());
            }
        }
        run.sample.warnings.push(format!("the adaptive Monte Carlo was not stable to {} digits after {most} draws; lower `digits`, or rely on its standard errors", self.digits));
        Ok(())
    }

    fn account_for_undefined(&self, run: &mut Run) -> Result<()> {
        let Some((row, output)) = &run.first_undefined else {
            return Ok(());
        };
        let (dropped, kept) = (run.sample.dropped, run.sample.outputs[0].len());
        let value = |input: &crate::quantity::Input, x: f64| {
            input
                .pmf
                .get(x as usize)
                .map_or_else(|| number(x), |(class, _)| class.clone())
        };
        let example = listed(
            run.joint
                .inputs
                .iter()
                .zip(row)
                .map(|(input, &x)| format!("{} = {}", input.name, value(input, x))),
        );
        let finding = format!(
            "`{}` is NaN or infinite for {} of the draws ({dropped} of {}), for example at {example}",
            run.model.outputs()[*output],
            percent(dropped as f64 / (dropped + kept) as f64, 3),
            dropped + kept
        );
        if kept == 0 {
            bail!("{finding}; check the model and the inputs' values");
        }
        if !self.drop_undefined {
            bail!(
                "{finding}; give the inputs distributions that stay inside the model's domain, or set `drop_undefined = true` under [propagation] to leave these draws out"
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
        self.sample.scramble.unwrap_or(BLOCK)
    }

    /// Adds the draws with these numbers; the range starts on a block.
    fn extend(&mut self, draws: Range<usize>, task: &dyn Task) -> Result<()> {
        let (size, mut outputs) = (self.block(), vec![Vec::new(); self.sample.outputs.len()]);
        let mut places: Vec<Vec<&mut [f64]>> =
            draws.clone().step_by(size).map(|_| Vec::new()).collect();
        for output in &mut outputs {
            *output = vec![0.0; draws.len()];
            places
                .iter_mut()
                .zip(output.chunks_mut(size))
                .for_each(|(block, place)| block.push(place));
        }
        let block = |(index, places): (usize, Vec<&mut [f64]>)| {
            let rows = self.sampler.draw(
                places[0].len(),
                &mut self.seed.nth(draws.start / size + index).generator(),
            )?;
            let values = evaluate_checked(self.model, rows.view())?;
            places
                .into_iter()
                .zip(values.columns())
                .for_each(|(place, column)| ndarray::aview_mut1(place).assign(&column));
            task.advance(rows.nrows() as u64);
            if values.fold(true, |finite, y| finite & y.is_finite()) {
                return Ok(None);
            }
            let fault = |row: usize| values.row(row).iter().position(|y| !y.is_finite());
            Ok((0..rows.nrows())
                .find_map(|row| fault(row).map(|output| (rows.row(row).to_vec(), output))))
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
                if varying
                    .column(output)
                    .iter()
                    .zip(fixed.column(output))
                    .any(|(a, b)| a.to_bits() != b.to_bits())
                {
                    *fewest = fewest.min(source.component.dof);
                    self.sample.warnings.push(format!(
                        "`{}` is a t distribution with ν = {}, which has no variance, so Monte Carlo gives `{}` an interval but no standard uncertainty; four readings or more are needed for one",
                        source.label, number(source.component.dof), self.model.outputs()[output]
                    ));
                }
            }
        }
        Ok(())
    }
}
