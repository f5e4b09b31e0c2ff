//! A budget study: its chain of equations, inputs, limits and settings.

mod chain;
mod steps;

use super::JobResult;
use crate::Result;
use crate::model::equations::Equation;
use crate::model::{Equations, Model};
use crate::propagate::{BudgetEvaluation, Request};
use crate::quantity::{Correlation, Input, Joint};
use crate::study::root::{INPUTS, MEASUREMENTS, PMFS, SCORES, TESTS};
use crate::study::units::WithUnits;
use crate::study::{Context, Study, correlations, inputs, limits, propagation};
use chain::Chain;
use serde::Serialize;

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
        let chain = Chain::read(&root, self.model.as_ref(), &inputs, &mut context)?;
        let WithUnits { model, units } = chain.compile(&root, &mut inputs, &mut context)?;
        let joint = correlations::joint(&root, inputs)?;
        let limits = limits::read(&root, model.outputs())?;
        let request = Request {
            model: &model,
            joint: &joint,
            propagation,
            repeats,
            units,
            limits,
            rounding: model.rounding(&joint.estimates(), &joint.uncertainties())?,
        };
        let seed = context.seed.child("draws");
        let evaluated = request
            .evaluate(seed, context.progress, &mut context.warnings)
            .map_err(|e| e.at(&self.name))?;
        for (name, output) in &evaluated.outputs {
            context
                .warnings
                .extend(output.doubt(name, &request.propagation));
        }
        let budget = Budget {
            evaluated,
            inputs: summaries(&joint),
            input_correlations: joint.input_correlations(),
            chain: links(&model),
        };
        Ok(context.finish("budget", self.title()?, &self.document, budget))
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
    let results = model.used.iter().map(|equation| &equation.name);
    let quantities: Vec<_> = model.inputs().iter().chain(results).collect();
    let link = |equation: &Equation| {
        let mut uses: Vec<_> = equation.uses().into_iter().map(String::from).collect();
        uses.retain(|name| quantities.contains(&name));
        let errors = model.step_errors.iter();
        let own_errors = errors.filter(|error| error.equation == equation.name);
        uses.extend(own_errors.map(|error| error.input.clone()));
        Link {
            name: equation.name.clone(),
            equation: equation.text.clone(),
            uses,
        }
    };
    model.used.iter().map(link).collect()
}
