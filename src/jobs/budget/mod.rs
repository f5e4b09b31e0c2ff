//! A budget study: its chain of equations, inputs, limits and settings.

mod steps;

use super::JobResult;
use crate::Result;
use crate::error::listed;
use crate::model::equations::{Equation, Scope};
use crate::model::{Equations, Model};
use crate::propagate::{BudgetEvaluation, Request};
use crate::quantity::{Correlation, Input, Joint};
use crate::study::context::Context;
use crate::study::model;
use crate::study::model::KINDS;
use crate::study::plan::{FORM_KEYS, NETWORK_KEYS};
use crate::study::section::{Entry, Section};
use crate::study::{Study, inputs};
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
        root.refuse(&["measurements", "tests", "scores", "pmfs"], "budget")?;
        let mut inputs = inputs::inputs(&root, "inputs", &mut context)?;
        if inputs.is_empty() {
            return Err(root.error(
                "a budget needs input quantities; add one such as [inputs.x] with `value` and `u`",
            ));
        }
        let settings = root.section("propagation", &[inputs::PROPAGATION_KEYS])?;
        let propagation = inputs::propagation(&settings, context.sampling)?;
        let repeats = settings
            .read("repeats", |list| {
                list.items().map(|n| n.count(1..=1 << 40)).collect()
            })?
            .unwrap_or(vec![4, 10, 100]);

        let (model, mut units) = self.chain(&root, &mut inputs, &mut context)?;
        let joint = Joint::new(inputs, &inputs::correlations(&root)?)
            .map_err(|e| e.at(inputs::joint_place(&root)))?;
        let limits = inputs::limits(&root, model.outputs())?;
        for entry in root.entries("units")? {
            units[inputs::output_named(entry, model.outputs())?] = entry.text()?.into();
        }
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

    /// The model as equations, and its outputs' units. The errors of learned steps join `inputs`.
    fn chain(
        &self,
        root: &Section,
        inputs: &mut Vec<Input>,
        context: &mut Context,
    ) -> Result<(Equations, Vec<String>)> {
        let (section, about) = (model::model_section(root)?, model::measurand_section(root)?);
        let (measurand, mut unit) = (about.text("name")?, about.text("unit")?);
        let kind = if self.model.is_some() {
            None
        } else {
            Some(section.require_one_of(KINDS)?)
        };
        let mut learned = steps::named(root, context)?;
        let mut outputs = section.read("outputs", Entry::names)?.unwrap_or_default();
        let written = match kind
            .filter(|kind| kind.key == "equations" && root.get("calibration").is_none())
        {
            Some(kind) => {
                section.forbid(
                    &[NETWORK_KEYS, FORM_KEYS, &["u_model"]].concat(),
                    kind,
                    "only a learned model has",
                )?;
                model::equations(kind)?
            }
            None => {
                let own = steps::own(root, self.model.as_ref(), context)?;
                outputs = own.iter().map(|(name, _)| name.clone()).collect();
                unit = own.first().map_or(unit, |(_, first)| first.unit.clone());
                let calls = own
                    .iter()
                    .map(|(name, learned)| Equation::call(name, &learned.step, &section.place()))
                    .collect();
                learned.extend(own.into_iter().map(|(_, learned)| learned));
                calls
            }
        };
        if outputs.is_empty() {
            outputs.push(model::result_of(&written, &measurand).into());
        }
        if outputs.len() > MOST_OUTPUTS {
            return Err(section.error(format!(
                "there are {} outputs, and the limit is {MOST_OUTPUTS}; split the study",
                outputs.len()
            )));
        }
        let (steps, errors): (Vec<_>, Vec<_>) = learned
            .into_iter()
            .map(|ModelStep { step, error, .. }| (step, error))
            .unzip();
        let compiled = Equations::compile(
            &written,
            &outputs,
            &Scope {
                inputs,
                steps: &steps,
            },
        )
        .map_err(|e| e.at(section.place()))?;
        context.warnings.extend(compiled.warnings.iter().cloned());
        let is_used = |name: &String| {
            outputs.contains(name)
                || compiled
                    .used
                    .iter()
                    .any(|equation| equation.uses().contains(&name.as_str()))
        };
        let unused: Vec<_> = inputs
            .iter()
            .map(|input| &input.name)
            .filter(|name| !is_used(name))
            .collect();
        if !unused.is_empty() {
            context.warnings.push(format!(
                "no output depends on the input {}; check the equations",
                listed(unused)
            ));
        }
        for error in &compiled.step_errors {
            let component = steps
                .iter()
                .zip(&errors)
                .filter(|(step, _)| step.name == error.step)
                .map(|(_, component)| component.clone())
                .take(1)
                .collect();
            inputs.push(Input {
                unit: "u_model".into(),
                description: format!("the error of `{}` itself", error.step),
                ..Input::new(&error.input, 0.0, component)
            });
        }
        let units = outputs
            .iter()
            .map(|name| {
                if outputs.len() == 1 || *name == measurand {
                    unit.clone()
                } else {
                    String::new()
                }
            })
            .collect();
        Ok((compiled, units))
    }
}

fn summaries(joint: &Joint) -> Vec<InputSummary> {
    let summary = |(input, u): (&Input, f64)| {
        let [value, u] = [input.value, u].map(|figure| (!input.is_nominal()).then_some(figure));
        InputSummary {
            name: input.name.clone(),
            unit: input.unit.clone(),
            description: input.description.clone(),
            value,
            u,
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
