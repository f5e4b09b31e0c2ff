//! A budget study: its chain of equations, inputs, limits and settings.

mod steps;

use super::JobResult;
use crate::Result;
use crate::error::listed;
use crate::files::saved::Measurand;
use crate::model::equations::{Equation, Scope};
use crate::model::{Equations, Model};
use crate::propagate::{BudgetEvaluation, Request};
use crate::quantity::{Correlation, Input, Joint};
use crate::setting::Section;
use crate::study::context::Context;
use crate::study::model::{EQUATIONS, OUTPUTS, U_MODEL};
use crate::study::root::{CALIBRATION, INPUTS, MEASUREMENTS, PMFS, SCORES, TESTS};
use crate::study::{Study, correlations, inputs, limits, measurand, model, propagation};
use serde::Serialize;
use steps::ModelStep;

/// The most outputs of one budget.
const MOST_OUTPUTS: usize = 100;

#[derive(Debug, Clone, Serialize)]
pub struct InputSummary {
    pub name: String,
    pub unit: String,
    pub description: String,
    /// None for a nominal input.
    pub value: Option<f64>,
    pub u: Option<f64>,
    #[serde(serialize_with = "crate::quantity::json::named")]
    pub pmf: Vec<(String, f64)>,
}

/// One equation of the traceability chain.
#[derive(Debug, Clone, Serialize)]
pub struct Link {
    pub name: String,
    pub equation: String,
    /// The inputs and earlier results that it uses.
    pub uses: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Budget {
    #[serde(flatten)]
    pub evaluated: BudgetEvaluation,
    pub inputs: Vec<InputSummary>,
    /// Between inputs: stated, estimated from readings, or from shared components.
    pub input_correlations: Vec<Correlation>,
    pub chain: Vec<Link>,
}

impl Budget {
    /// False if an output is rejected by its limits.
    pub fn passed(&self) -> bool {
        self.evaluated.outputs.iter().all(|(_, output)| {
            output
                .conformity
                .as_ref()
                .is_none_or(|found| found.accepted)
        })
    }
}

impl Study {
    pub(crate) fn run_budget(&self, mut context: Context) -> Result<JobResult<Budget>> {
        let document = self.last_stage()?;
        let root = self.root_of(&document)?;
        root.refuse(&[&MEASUREMENTS, &TESTS, &SCORES, &PMFS], "budget")?;
        let mut inputs = inputs::read(&root, &INPUTS, &mut context)?;
        if inputs.is_empty() {
            return Err(root.error(
                "a budget needs input quantities; add one such as [inputs.x] with `value` and `u`",
            ));
        }
        let propagation = propagation::read(&root, context.sampling)?;
        let repeats = propagation::repeats(&root)?;
        let chain = self.chain(&root, &mut context)?;
        let model = chain.compile(&mut inputs, &mut context.warnings)?;
        let joint = correlations::joint(&root, inputs)?;
        let limits = limits::read(&root, model.outputs())?;
        let mut units = chain.units();
        limits::read_units(&root, model.outputs(), &mut units)?;
        let request = Request {
            model: &model,
            joint: &joint,
            propagation,
            repeats,
            units,
            limits,
        };
        let evaluated = request
            .evaluate(
                context.seed.child("draws"),
                context.progress,
                &mut context.warnings,
            )
            .map_err(|e| e.at(&self.name))?;
        let budget = Budget {
            evaluated,
            inputs: summaries(&joint),
            input_correlations: joint.input_correlations(),
            chain: links(&model),
        };
        Ok(context.finish("budget", self.title()?, &self.document, budget))
    }

    fn chain(&self, root: &Section, context: &mut Context) -> Result<Chain> {
        let section = model::section(root)?;
        let measurand = measurand::read(root)?;
        let source = self
            .model
            .is_none()
            .then(|| section.require_one_of(&model::sources()))
            .transpose()?;
        let mut chain = Chain {
            equations: Vec::new(),
            learned: steps::named(root, context)?,
            outputs: section.read(&OUTPUTS)?.unwrap_or_default(),
            measurand,
            place: section.place(),
        };
        match source {
            Some(written) if written.is(&EQUATIONS) && !root.has(&CALIBRATION) => {
                let mut only_learned = model::trained_keys();
                only_learned.push(&U_MODEL);
                section.forbid(&only_learned, written, "only a learned model has")?;
                chain.equations = model::equations(written)?;
            }
            _ => chain.call(steps::own(root, self.model.as_ref(), context)?),
        }
        if chain.outputs.is_empty() {
            let result = model::result_of(&chain.equations, &chain.measurand.name);
            chain.outputs.push(result.into());
        }
        if chain.outputs.len() > MOST_OUTPUTS {
            return Err(section.error(format!(
                "there are {} outputs, and the limit is {MOST_OUTPUTS}; split the study",
                chain.outputs.len()
            )));
        }
        Ok(chain)
    }
}

/// A budget's model before it is compiled.
struct Chain {
    equations: Vec<Equation>,
    learned: Vec<ModelStep>,
    outputs: Vec<String>,
    measurand: Measurand,
    /// Where `[model]` is, for messages.
    place: String,
}

impl Chain {
    /// Makes each output a call of its step, for a `[model]` that is itself learned.
    fn call(&mut self, own: Vec<(String, ModelStep)>) {
        if let Some((_, first)) = own.first() {
            self.measurand.unit.clone_from(&first.unit);
        }
        self.outputs.clear();
        for (output, learned) in own {
            self.equations
                .push(Equation::call(&output, &learned.step, &self.place));
            self.outputs.push(output);
            self.learned.push(learned);
        }
    }

    /// The errors of learned steps join `inputs`.
    fn compile(&self, inputs: &mut Vec<Input>, warnings: &mut Vec<String>) -> Result<Equations> {
        let steps: Vec<_> = self
            .learned
            .iter()
            .map(|learned| learned.step.clone())
            .collect();
        let scope = Scope {
            inputs,
            steps: &steps,
        };
        let compiled = Equations::compile(&self.equations, &self.outputs, &scope)
            .map_err(|e| e.at(&self.place))?;
        warnings.extend(compiled.warnings.iter().cloned());
        let is_used = |name: &String| {
            let mut equations = compiled.used.iter();
            self.outputs.contains(name)
                || equations.any(|equation| equation.uses().contains(&name.as_str()))
        };
        let unused: Vec<_> = inputs
            .iter()
            .map(|input| &input.name)
            .filter(|name| !is_used(name))
            .collect();
        if !unused.is_empty() {
            warnings.push(format!(
                "no output depends on the input {}; check the equations",
                listed(unused)
            ));
        }
        for error in &compiled.step_errors {
            let learned = self
                .learned
                .iter()
                .find(|learned| learned.step.name == error.step);
            let components = Vec::from_iter(learned.map(|learned| learned.error.clone()));
            inputs.push(Input {
                unit: "u_model".into(),
                description: format!("the error of `{}` itself", error.step),
                ..Input::new(&error.input, 0.0, components)
            });
        }
        Ok(compiled)
    }

    /// The measurand's unit for the output that it is, and none for the others.
    fn units(&self) -> Vec<String> {
        let unit = |output: &String| {
            if self.outputs.len() == 1 || *output == self.measurand.name {
                self.measurand.unit.clone()
            } else {
                String::new()
            }
        };
        self.outputs.iter().map(unit).collect()
    }
}

fn summaries(joint: &Joint) -> Vec<InputSummary> {
    let summary = |(input, u): (&Input, f64)| {
        let is_quantity = !input.is_nominal();
        InputSummary {
            name: input.name.clone(),
            unit: input.unit.clone(),
            description: input.description.clone(),
            value: is_quantity.then_some(input.value),
            u: is_quantity.then_some(u),
            pmf: input.pmf.clone(),
        }
    };
    joint
        .inputs
        .iter()
        .zip(joint.uncertainties())
        .map(summary)
        .collect()
}

fn links(model: &Equations) -> Vec<Link> {
    let is_quantity = |name: &&str| {
        model
            .inputs()
            .iter()
            .chain(model.used.iter().map(|equation| &equation.name))
            .any(|known| known == name)
    };
    let link = |equation: &Equation| {
        let errors = model
            .step_errors
            .iter()
            .filter(|error| error.equation == equation.name)
            .map(|error| error.input.as_str());
        Link {
            name: equation.name.clone(),
            equation: equation.text.clone(),
            uses: equation
                .uses()
                .into_iter()
                .filter(is_quantity)
                .chain(errors)
                .map(String::from)
                .collect(),
        }
    };
    model.used.iter().map(link).collect()
}
