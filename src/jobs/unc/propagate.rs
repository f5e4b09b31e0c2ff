//! Takes a file's fields through equations or a calibrated model, and writes the result.

use super::output::Output;
use super::{Method, ModelError, Netcdf, Propagation};
use crate::Result;
use crate::error::{bail, counted};
use crate::field::{Drawing, Draws, Effect, Field, Form, Grid, Mean, System, Variable};
use crate::files::netcdf::{Dataset, Writer};
use crate::files::saved::{CalibratedModel, Measurand};
use crate::files::single::SingleFile;
use crate::jobs::JobResult;
use crate::quantity::Sampling;
use crate::quantity::rounding::percent;
use crate::study::Context;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;
use std::path::Path;

/// Plain draws then give an uncertainty to 1/√(2n), which is about 2 %.
const DRAWS: usize = 1000;
/// A classifier's draws only average its PMF, and need not give a spread.
const CLASSIFIER_DRAWS: usize = 100;
/// The relative standard error of an uncertainty above which more draws are advised. The default
/// draws of a normal distribution stay just below it.
const TOLERABLE_ERROR: f64 = 0.025;

#[derive(Debug, Serialize)]
pub struct PropagationSummary {
    pub method: Method,
    /// For Monte Carlo, the largest relative standard error of an element's uncertainty.
    pub standard_error: Option<f64>,
    pub variables: Vec<Variable>,
    pub elements_outside_domain: usize,
    /// Elements that have all their inputs, and no value or no uncertainty.
    pub elements_undefined: usize,
}

/// The settings as a result records them.
#[derive(Serialize)]
struct RecordedSettings<'a> {
    file: &'a str,
    #[serde(flatten)]
    propagation: &'a Propagation,
}

/// A propagation whose inputs are read and whose settings are checked.
struct Plan<'a> {
    system: &'a System<'a>,
    measurand: Measurand,
    model_error: ModelError,
    drawing: Drawing<'a>,
    /// None for the law of propagation.
    draws: Option<Draws<'a>>,
    /// The dimensions that are averaged over.
    over: Grid,
}

/// What the evaluation of the elements found, beside the values that it wrote.
struct Tally {
    /// The elements that have a result.
    defined: usize,
    /// For each element, whether its estimate is outside the calibrated range.
    is_beyond: Vec<bool>,
    mean: Option<Mean>,
    standard_error: Option<f64>,
}

impl Propagation {
    /// Without `out`, nothing is written.
    pub(crate) fn run(
        &self,
        source: &Netcdf,
        out: Option<&Path>,
        mut context: Context,
    ) -> Result<JobResult<PropagationSummary>> {
        let data = source.open(&context.files).map_err(|e| source.blame(e))?;
        if let Some(model) = &self.model {
            context.files.protect(model.name.as_ref());
        }
        let claim = |path| SingleFile::claim(path, &context.files.inputs(), &[]);
        let place = out.map(claim).transpose()?;
        let computed = self.compute(&data, &mut context);
        let (summary, writer) = computed.map_err(|e| source.blame(e))?;
        let settings = RecordedSettings {
            file: &source.name,
            propagation: self,
        };
        let title = format!("Propagated from {}", source.name);
        let result = context.finish("unc propagate", title, settings, summary);
        if let Some((path, place)) = out.zip(place) {
            let history = format!("unc propagate {}: {}", source.name, self.description());
            let provenance =
                json!({ "provenance": result.provenance, "warnings": result.warnings });
            let (replacement, file) = place.create()?;
            writer
                .finish(&data.attributes, &history, provenance.to_string(), file)
                .map_err(|e| e.at(path.display()))?;
            replacement.commit()?;
        }
        Ok(result)
    }

    fn compute(
        &self,
        data: &Dataset,
        context: &mut Context,
    ) -> Result<(PropagationSummary, Writer)> {
        let (model, measurand) = self.load(data, context)?;
        let system = self.system(data, &*model, context)?;
        let plan = self.plan(&system, measurand, context)?;
        let name = &plan.measurand.name;
        let kept = system.grid.without(&plan.over);
        let warnings = &mut context.warnings;
        let mut output = Output::new(data, &system.inputs, &kept, self.spelling, warnings)?;

        let size = system.grid.len();
        let given = || (0..size).filter(|&element| system.is_given(element));
        if let Some(first) = given().next() {
            warnings.extend(model.cautions(&system.row(first), &system.uncertainties(first)));
        }
        let tally = if self.is_of_classifier() {
            plan.classify(&mut output)?
        } else {
            plan.evaluate(&mut output, warnings)?
        };
        if tally.defined == 0 {
            bail!(
                "no element has a result: inputs are missing, or the model has no value at or \
                 near them; check both"
            );
        }
        let given = given().count();
        warnings.extend(tally.warnings(given, size));
        if let Some(mean) = &tally.mean {
            let counts = mean.counts.clone();
            output.add_plain(
                &format!("{name}_count"),
                &mean.kept,
                counts,
                "elements in the mean",
            )?;
        }
        let outside = match &self.model {
            Some(saved) => flag_domain(saved, &system, &tally, &mut output)?,
            None => 0,
        };
        if outside > 0 {
            warnings.push(format!(
                "{outside} of {} flagged as outside the calibrated domain, where its uncertainty \
                 is not established",
                counted(size, "element")
            ));
        }
        let summary = PropagationSummary {
            method: self.chosen_method(),
            standard_error: tally.standard_error,
            variables: output.variables,
            elements_outside_domain: outside,
            elements_undefined: given.saturating_sub(tally.defined),
        };
        Ok((summary, output.writer))
    }

    fn plan<'a, 'c: 'a>(
        &self,
        system: &'a System<'a>,
        measurand: Measurand,
        context: &mut Context<'c>,
    ) -> Result<Plan<'a>> {
        let is_classifier = self.is_of_classifier();
        let method = self.chosen_method();
        if method == Method::Law && (is_classifier || system.model.is_stepwise()) {
            bail!(
                Setting: "slopes say nothing of a classifier or a model that moves in steps; use \
                          --method monte-carlo"
            );
        }
        if is_classifier && !self.mean.is_empty() {
            bail!(Setting: "a class has no mean; leave out --mean");
        }
        let usual_draws = if is_classifier {
            CLASSIFIER_DRAWS
        } else {
            DRAWS
        };
        let drawing = Drawing {
            count: self.draws.unwrap_or(usual_draws),
            sampling: context.sampling.unwrap_or_default(),
            seed: context.seed.child("fields"),
            progress: context.progress,
        };
        let draws = match method {
            Method::MonteCarlo => Some(Draws::new(system, drawing, &mut context.warnings)?),
            Method::Law => None,
        };
        let over = self.averaged(&system.grid)?;
        let name = &measurand.name;
        if system.grid.without(&over).find(name).is_some() {
            bail!(
                Setting: "the output `{name}` is named like one of its dimensions; give it another \
                          name"
            );
        }
        if context.sampling == Some(Sampling::Sobol) && !self.mean.is_empty() {
            bail!(
                Setting: "a mean draws every element at once, which is too many dimensions for \
                          Sobol sampling; leave out --sampling"
            );
        }
        Ok(Plan {
            system,
            measurand,
            model_error: self.model_error,
            drawing,
            draws,
            over,
        })
    }
}

impl Plan<'_> {
    /// Writes a classifier's PMFs.
    fn classify(&self, output: &mut Output) -> Result<Tally> {
        let probabilities = self.system.expectation(self.drawing)?;
        Ok(Tally {
            defined: output.add_classes(self.system, &self.measurand.name, &probabilities)?,
            is_beyond: vec![false; self.system.grid.len()],
            mean: None,
            standard_error: None,
        })
    }

    /// Writes a quantity with its components: to first order, and then refined by the draws.
    fn evaluate(&self, output: &mut Output, warnings: &mut Vec<String>) -> Result<Tally> {
        let system = self.system;
        let mut linear = system.first_order(&self.measurand.name, &self.measurand.unit)?;
        let has_result = |i: usize| !(linear.values[i] + linear.u(i, None)).is_nan();
        let elements = 0..system.grid.len();
        let mut defined = elements
            .filter(|&i| system.is_given(i) && has_result(i))
            .count();
        let is_beyond = self.add_model_error(&mut linear, warnings)?;

        let is_averaged = !self.over.names().is_empty();
        let mean = is_averaged.then(|| Mean::new(&linear, self.over.clone()));
        let mut standard_error = None;
        let result = match (&mean, &self.draws) {
            (None, None) => linear,
            (None, Some(_)) => {
                standard_error = Some(system.refine(self.drawing, &mut linear, warnings)?);
                defined = linear.values.iter().filter(|value| !value.is_nan()).count();
                linear
            }
            (Some(mean), None) => mean.of_field(&linear, warnings)?,
            (Some(mean), Some(draws)) => {
                let mut means = mean.of_field(&linear, warnings)?;
                standard_error = Some(draws.refine(&linear, mean, &mut means, warnings)?);
                if means.values.iter().any(|value| value.is_nan()) {
                    let warning = "some means are missing: an element lacks an uncertainty, or \
                                   the model has no value for a draw";
                    warnings.push(warning.into());
                }
                means
            }
        };
        output.add(&result, warnings)?;
        Ok(Tally {
            defined,
            is_beyond,
            mean,
            standard_error,
        })
    }

    /// Adds a calibrated model's own uncertainty as a component. Says for each element whether its
    /// estimate is outside the calibrated range.
    fn add_model_error(&self, field: &mut Field, warnings: &mut Vec<String>) -> Result<Vec<bool>> {
        let Some(curve) = self.system.curve else {
            return Ok(vec![false; field.values.len()]);
        };
        let form = match self.model_error {
            ModelError::Random => Form::Random,
            ModelError::Systematic => Form::Systematic,
        };
        if curve.drift.is_some() {
            let assumption = "the file's time is not read, so u_model holds the drift at the \
                              greatest age that the calibration supports";
            warnings.push(assumption.into());
        }
        field.effects.push(Effect::gaussian(
            format!("u_{}_model", self.measurand.name),
            self.system.u_model(curve, &field.values)?,
            &self.system.grid,
            &form,
        ));
        Ok(field.values.iter().map(|&y| !curve.spans(y)).collect())
    }
}

impl Tally {
    /// `given` of the `size` elements have all their inputs.
    fn warnings(&self, given: usize, size: usize) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(error) = self.standard_error.filter(|&error| error > TOLERABLE_ERROR) {
            warnings.push(format!(
                "the draws leave a standard error of up to {} in an element's uncertainty; raise \
                 --draws",
                percent(error.min(1.0), 2)
            ));
        }
        let fate = match self.mean {
            Some(_) => "a mean leaves out those without a value",
            None => "they are written as missing",
        };
        let mut warn = |count: usize, cause: &str| {
            if count > 0 {
                let all = counted(size, "element");
                warnings.push(format!("{cause} for {count} of {all}; {fate}"));
            }
        };
        warn(size - given, "an input or its uncertainty is missing");
        warn(
            given.saturating_sub(self.defined),
            "the model has no value or no slope at or near the inputs",
        );
        warnings
    }
}

/// Writes which elements lie outside the calibrated domain, and counts them.
fn flag_domain(
    saved: &CalibratedModel,
    system: &System,
    tally: &Tally,
    output: &mut Output,
) -> Result<usize> {
    let flag = |element: usize| {
        if !system.is_given(element) {
            return f64::NAN;
        }
        let domain = &saved.record.domain;
        f64::from(tally.is_beyond[element] || !domain.contains(&system.row(element)))
    };
    let flags: Vec<_> = (0..system.grid.len()).into_par_iter().map(flag).collect();
    let outside = flags.iter().filter(|&&flag| flag == 1.0).count();
    let meaning = "share of the elements that lie outside the calibrated domain";
    match &tally.mean {
        Some(mean) => output.add_plain("outside_domain", &mean.kept, mean.of(&flags), meaning)?,
        None => output.add_plain("outside_domain", &system.grid, flags, meaning)?,
    }
    Ok(outside)
}
