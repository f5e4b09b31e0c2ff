//! Takes a file's fields through equations or a calibrated model, and writes the result.

use crate::Result;
use crate::error::{bail, counted, error, listed, suggestion};
use crate::field::{Dimension, Drawing, Draws, Effect, Field, Form, Grid, Mean, System, Variable};
use crate::files::atomic::AtomicFile;
use crate::files::netcdf::{Dataset, Spelling, Writer, read_field};
use crate::files::saved::CalibratedModel;
use crate::jobs::JobResult;
use crate::model::equations::Equation;
use crate::model::{Equations, Model};
use crate::nominal::{Pmf, Statistic};
use crate::quantity::rounding::percent;
use crate::quantity::{Input, Sampling};
use crate::study::Context;
use clap::{Args, ValueEnum};
use rayon::prelude::*;
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Law,
    MonteCarlo,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ModelError {
    #[default]
    Systematic,
    Random,
}

#[derive(Debug, Default, Args, Serialize)]
pub struct Propagation {
    /// The NetCDF file of the inputs
    pub file: String,
    /// An equation in the file's variables; repeat it for a chain, whose last is the output
    #[arg(
        long = "equation",
        value_name = "TEXT",
        required_unless_present = "model",
        conflicts_with = "model"
    )]
    equations: Vec<String>,
    /// A calibrated .mlgum regressor or classifier
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The variable for an input that is named otherwise; may be repeated
    #[arg(long = "input", value_name = "INPUT=VARIABLE")]
    inputs: Vec<String>,
    /// The unit of the equations' output
    #[arg(long, conflicts_with = "model")]
    unit: Option<String>,
    /// [default: law for equations, monte-carlo for a model]
    #[arg(long)]
    method: Option<Method>,
    /// The number of Monte Carlo draws [default: 1000, or 100 for a classifier]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(100..=10_000_000))]
    draws: Option<u32>,
    /// Average the output over these dimensions
    #[arg(long, value_name = "DIM,...", value_delimiter = ',')]
    mean: Vec<String>,
    /// How the model's own errors are correlated between elements
    #[arg(long, default_value = "systematic", value_name = "FORM")]
    model_error: ModelError,
    /// The spelling of the attributes that are written
    #[arg(long, default_value = "obsarray")]
    spelling: Spelling,
}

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

/// The output file while it is filled.
struct Output<'a> {
    writer: Writer,
    /// The attributes that tie each variable to its coordinates.
    links: Vec<(&'a str, String)>,
    variables: Vec<Variable>,
}

impl Output<'_> {
    fn add(
        &mut self,
        field: &Field,
        warnings: &mut Vec<String>,
    ) -> Result<netcdf_writer::VariableId> {
        self.variables.push(Variable::of(field, None));
        let variable = self.writer.field(field, warnings)?;
        self.links
            .iter()
            .try_for_each(|(key, text)| self.writer.label(variable, key, text))?;
        Ok(variable)
    }

    fn add_plain(
        &mut self,
        name: &str,
        grid: &Grid,
        values: Vec<f64>,
        meaning: &str,
    ) -> Result<()> {
        let field = Field {
            name: name.into(),
            unit: String::new(),
            grid: grid.clone(),
            values,
            effects: Vec::new(),
        };
        let variable = self.add(&field, &mut Vec::new())?;
        self.writer.label(variable, "long_name", meaning)
    }
}

impl Propagation {
    /// One equation by the law of propagation.
    pub fn of(file: &str, equation: &str, unit: &str) -> Self {
        Self {
            file: file.into(),
            equations: vec![equation.into()],
            unit: Some(unit.into()),
            ..Self::default()
        }
    }

    /// Without `out`, nothing is written.
    pub fn run(
        &self,
        out: Option<&Path>,
        mut context: Context,
    ) -> Result<JobResult<PropagationSummary>> {
        let (found, writer, data) = self.compute(&mut context).map_err(|e| e.at(&self.file))?;
        let outcome = context.finish(
            "unc propagate",
            format!("Propagated from {}", self.file),
            self,
            found,
        );
        if let Some(path) = out {
            let model = self.model.as_ref().map_or_else(
                || self.equations.join("; "),
                |path| path.display().to_string(),
            );
            let provenance =
                serde_json::json!({ "provenance": outcome.provenance, "warnings": outcome.warnings }).to_string();
            let (staged, file) = AtomicFile::create(path)?;
            writer
                .finish(
                    &data.attributes,
                    &format!("unc propagate {}: {model}", self.file),
                    provenance,
                    file,
                )
                .map_err(|e| e.at(path.display()))?;
            staged.commit()?;
        }
        Ok(outcome)
    }

    fn compute(&self, context: &mut Context) -> Result<(PropagationSummary, Writer, Dataset)> {
        let data = super::open(&context.files, &self.file)?;
        let saved = self.model.as_ref().map(CalibratedModel::open).transpose()?;
        let equations;
        let (model, name, unit): (&dyn Model, _, _) = match &saved {
            Some(saved) => {
                context
                    .files
                    .record_checksum(&saved.name, saved.sha256.clone());
                context.warnings.extend(saved.reservations()?);
                (
                    &*saved.model,
                    saved.record.measurand.name.clone(),
                    saved.record.measurand.unit.clone(),
                )
            }
            None => {
                equations = self.compile(&data)?;
                context.warnings.extend(equations.warnings.iter().cloned());
                context.warnings.extend(self.unit.is_none().then(|| {
                    "the output is written with the unit 1; give its own with --unit".into()
                }));
                (
                    &equations,
                    equations.outputs()[0].clone(),
                    self.unit.clone().unwrap_or_default(),
                )
            }
        };
        let (grid, inputs) =
            self.read_inputs(&data, model, saved.as_ref(), &mut context.warnings)?;
        let system = System {
            model,
            curve: saved.as_ref().and_then(|saved| saved.record.curve.as_ref()),
            grid,
            inputs,
        };
        let is_classifier = saved.is_some() && system.curve.is_none();
        let method = self
            .method
            .unwrap_or(if saved.is_some() || self.draws.is_some() {
                Method::MonteCarlo
            } else {
                Method::Law
            });
        if method == Method::Law && (is_classifier || model.is_stepwise()) {
            bail!(
                "slopes say nothing of a classifier or a model that moves in steps; use --method monte-carlo"
            );
        }
        if is_classifier && !self.mean.is_empty() {
            bail!("a class has no mean; leave out --mean");
        }
        let count = self
            .draws
            .map_or(if is_classifier { 100 } else { 1000 }, |draws| {
                draws as usize
            });
        let drawing = Drawing {
            count,
            sampling: context.sampling.unwrap_or_default(),
            seed: context.seed.child("fields"),
            progress: context.progress,
        };
        let draws = (method == Method::MonteCarlo)
            .then(|| Draws::new(&system, drawing, &mut context.warnings))
            .transpose()?;
        let over = self.averaged(&system.grid)?;
        if system.grid.without(&over).find(&name).is_some() {
            bail!("the output `{name}` is named like one of its dimensions; give it another name");
        }
        let mut output = self.start(&data, &system, &system.grid.without(&over))?;
        if context.sampling == Some(Sampling::Sobol) && !over.0.is_empty() {
            bail!(
                "a mean draws every element at once, which is too many dimensions for Sobol sampling; leave out --sampling"
            );
        }
        let (is_given, mut standard_error) = (|element| system.is_given(element), None);
        let (size, given) = (
            system.grid.len(),
            (0..system.grid.len()).filter(|&i| is_given(i)).count(),
        );
        if let Some(element) = (0..size).find(|&i| is_given(i)) {
            context
                .warnings
                .extend(model.cautions(&system.row(element), &system.uncertainties(element)));
        }

        let mut is_beyond = vec![false; size];
        let (defined, mean) = match &draws {
            Some(_) if is_classifier => (
                classes(&system, &name, &system.expectation(drawing)?, &mut output)?,
                None,
            ),
            _ => {
                let mut linear = system.first_order(&name, &unit)?;
                let mut defined = (0..size)
                    .filter(|&i| is_given(i) && !(linear.values[i] + linear.u(i, None)).is_nan())
                    .count();
                if let Some(curve) = system.curve {
                    let form = if self.model_error == ModelError::Random {
                        Form::Random
                    } else {
                        Form::Systematic
                    };
                    let terms = linear
                        .values
                        .iter()
                        .map(|&y| if y.is_nan() { y } else { curve.u_model(y) })
                        .collect();
                    linear.effects.push(Effect::gaussian(
                        format!("u_{name}_model"),
                        terms,
                        &system.grid,
                        &form,
                    ));
                    is_beyond = linear.values.iter().map(|&y| !curve.spans(y)).collect();
                }
                let mean = (!over.0.is_empty()).then(|| Mean::new(&linear, over));
                let mut result = mean
                    .as_ref()
                    .map(|mean| mean.of_field(&linear, &mut context.warnings))
                    .transpose()?;
                if let Some(draws) = &draws {
                    let result = result.get_or_insert_with(|| linear.clone());
                    standard_error = Some(match &mean {
                        Some(mean) => draws.refine(&linear, mean, result, &mut context.warnings)?,
                        None => system.refine(drawing, result, &mut context.warnings)?,
                    });
                    if mean.is_none() {
                        defined = result.values.iter().filter(|value| !value.is_nan()).count();
                    } else if result.values.iter().any(|value| value.is_nan()) {
                        context.warnings.push("some means are missing: an element lacks an uncertainty, or the model has no value for a draw".into());
                    }
                }
                output.add(&result.unwrap_or(linear), &mut context.warnings)?;
                (defined, mean)
            }
        };
        if defined == 0 {
            bail!(
                "no element has a result: inputs are missing, or the model has no value at or near them; check both"
            );
        }
        context.warnings.extend(standard_error.filter(|&error| error > 0.025).map(|error| {
            format!(
                "the draws leave a standard error of up to {} in an element's uncertainty; raise --draws",
                percent(error.min(1.0), 2)
            )
        }));
        let fate = if mean.is_some() {
            "a mean leaves out those without a value"
        } else {
            "they are written as missing"
        };
        for (count, cause) in [
            (size - given, "an input or its uncertainty is missing"),
            (
                given.saturating_sub(defined),
                "the model has no value or no slope at or near the inputs",
            ),
        ] {
            context.warnings.extend((count > 0).then(|| {
                format!(
                    "{cause} for {count} of {}; {fate}",
                    counted(size, "element")
                )
            }));
        }
        if let Some(mean) = &mean {
            output.add_plain(
                &format!("{name}_count"),
                &mean.kept,
                mean.counts.clone(),
                "elements in the mean",
            )?;
        }
        let mut outside = 0;
        if let Some(saved) = &saved {
            let flag = |i: usize| {
                if is_given(i) {
                    f64::from(is_beyond[i] || !saved.record.domain.contains(&system.row(i)))
                } else {
                    f64::NAN
                }
            };
            let flags: Vec<_> = (0..size).into_par_iter().map(flag).collect();
            outside = flags.iter().filter(|&&flag| flag == 1.0).count();
            let (grid, flags) = mean
                .as_ref()
                .map(|mean| (&mean.kept, mean.of(&flags)))
                .unwrap_or((&system.grid, flags));
            output.add_plain(
                "outside_domain",
                grid,
                flags,
                "share of the elements that lie outside the calibrated domain",
            )?;
            context.warnings.extend((outside > 0).then(|| format!("{outside} of {} flagged as outside the calibrated domain, where its uncertainty is not established", counted(size, "element"))));
        }
        let found = PropagationSummary {
            method,
            standard_error,
            variables: output.variables,
            elements_outside_domain: outside,
            elements_undefined: given.saturating_sub(defined),
        };
        Ok((found, output.writer, data))
    }

    fn compile(&self, data: &Dataset) -> Result<Equations> {
        let parse =
            |(i, text): (usize, &String)| Equation::parse(text, &format!("equation {}", i + 1));
        let equations = self
            .equations
            .iter()
            .enumerate()
            .map(parse)
            .collect::<Result<Vec<_>>>()?;
        let free = data.variables.iter().filter(|header| {
            equations
                .iter()
                .all(|equation| equation.name != header.name)
        });
        let declared: Vec<_> = free
            .map(|header| Input {
                unit: header.text("units"),
                ..Input::new(&header.name, 0.0, Vec::new())
            })
            .collect();
        Equations::for_output(
            &equations,
            equations.last().map_or("", |last| &last.name),
            &declared,
        )
    }

    fn read_inputs(
        &self,
        data: &Dataset,
        model: &dyn Model,
        saved: Option<&CalibratedModel>,
        warnings: &mut Vec<String>,
    ) -> Result<(Grid, Vec<Field>)> {
        let mut names: Vec<&str> = model.inputs().iter().map(String::as_str).collect();
        for pair in &self.inputs {
            let (input, variable) = pair
                .split_once('=')
                .ok_or_else(|| error!("--input {pair} needs the form INPUT=VARIABLE"))?;
            let place = model.inputs().iter().position(|name| name == input);
            names[place.ok_or_else(|| {
                error!(
                    "the model has no input `{input}`; {}",
                    suggestion(input, model.inputs())
                )
            })?] = variable;
        }
        if names.is_empty() || (1..names.len()).any(|i| names[..i].contains(&names[i])) {
            bail!(
                "the model needs at least one input, and a variable of its own for each; it has {}",
                listed(names)
            );
        }
        let fields = names
            .iter()
            .map(|name| read_field(data, name, warnings))
            .collect::<Result<Vec<_>>>()?;
        for (field, input) in fields.iter().zip(model.inputs()) {
            if field.effects.is_empty() {
                warnings.push(format!(
                    "`{}` has no components of uncertainty, so it is taken as exact",
                    field.name
                ));
            }
            let stated = saved.and_then(|saved| {
                saved
                    .record
                    .inputs
                    .iter()
                    .find(|stated| stated.name == *input)
            });
            if let Some(stated) =
                stated.filter(|stated| !stated.unit.is_empty() && stated.unit != field.unit)
            {
                warnings.push(format!(
                    "the model takes `{input}` in {}, and the file says `{}`; nothing is converted",
                    stated.unit, field.unit
                ));
            }
        }
        let mut widest: Vec<_> = fields.iter().map(|field| &field.grid).collect();
        widest.sort_by_key(|grid| std::cmp::Reverse(grid.0.len()));
        let grid = widest.iter().fold(Grid::default(), |grid, next| {
            Grid(
                [next.without(&grid).0, grid.0]
                    .into_iter()
                    .rev()
                    .flatten()
                    .collect(),
            )
        });
        if grid.len() > Grid::LARGEST {
            bail!(
                "the inputs broadcast over {} to {} elements, and {} is the most; cut out the part that you need",
                listed(grid.names()),
                grid.len(),
                Grid::LARGEST
            );
        }
        let fields = fields
            .into_iter()
            .map(|field| field.broadcast(&grid))
            .collect();
        Ok((grid, fields))
    }

    fn averaged(&self, grid: &Grid) -> Result<Grid> {
        let find = |name: &String| {
            grid.find(name).cloned().ok_or_else(|| {
                error!(
                    "the output has no dimension `{name}` to average over; {}",
                    suggestion(name, &grid.names())
                )
            })
        };
        Ok(grid.shared_with(&Grid(self.mean.iter().map(find).collect::<Result<_>>()?)))
    }

    /// An output with the inputs' coordinates that lie on `grid`.
    fn start(&self, data: &Dataset, system: &System, grid: &Grid) -> Result<Output<'static>> {
        let mut output = Output {
            writer: Writer::new(self.spelling),
            links: Vec::new(),
            variables: Vec::new(),
        };
        let is_named = |key: &str, name: &str| {
            let mut inputs = system
                .inputs
                .iter()
                .filter_map(|input| data.find(&input.name));
            inputs.any(|input| input.text(key).split_whitespace().any(|word| word == name))
        };
        let (mut auxiliary, mut mapping) = (Vec::new(), None);
        for header in &data.variables {
            let is_axis = grid.find(&header.name).is_some();
            if is_axis
                || (is_named("coordinates", &header.name) && header.grid.without(grid).0.is_empty())
            {
                output.writer.coordinate(data, header)?;
                auxiliary.extend((!is_axis).then_some(header.name.as_str()));
            } else if mapping.is_none() && is_named("grid_mapping", &header.name) {
                output.writer.mapping(header)?;
                mapping = Some(("grid_mapping", header.name.clone()));
            }
        }
        output.links.extend(
            mapping
                .into_iter()
                .chain((!auxiliary.is_empty()).then(|| ("coordinates", auxiliary.join(" ")))),
        );
        Ok(output)
    }
}

/// Writes each element's PMF, modal class and dispersion, and counts the elements that have them.
fn classes(
    system: &System,
    name: &str,
    probabilities: &[f64],
    output: &mut Output,
) -> Result<usize> {
    let classes = system.model.outputs();
    let axis = Grid(vec![Dimension {
        name: format!("{name}_class"),
        size: classes.len(),
    }]);
    output.writer.texts(&axis.0[0].name, &axis, classes)?;
    let pmfs = || {
        probabilities
            .chunks(classes.len())
            .map(|p| p.iter().all(|p| p.is_finite()).then(|| Pmf::new(p)))
    };
    let each =
        |figure: &dyn Fn(Pmf) -> f64| pmfs().map(|pmf| pmf.map_or(f64::NAN, figure)).collect();
    output.add_plain(
        &format!("{name}_pmf"),
        &Grid([&system.grid.0[..], &axis.0].concat()),
        probabilities.into(),
        "probability of each class",
    )?;
    output.add_plain(
        &format!("{name}_mode"),
        &system.grid,
        each(&|pmf| pmf.mode as f64),
        "index of the likeliest class, from 0",
    )?;
    output.add_plain(
        &format!("{name}_entropy"),
        &system.grid,
        each(&|pmf| pmf.entropy()),
        "normalised entropy of the PMF",
    )?;
    output.add_plain(
        &format!("{name}_sdm"),
        &system.grid,
        each(&|pmf| pmf.statistic(Statistic::Sdm, 1.0)),
        "standard deviation from the mode",
    )?;
    Ok(pmfs().flatten().count())
}
