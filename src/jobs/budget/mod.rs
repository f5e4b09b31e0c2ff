//! A budget study: its chain of equations, inputs, limits and settings.

mod chain;
mod curves;
mod range;
mod steps;

pub use curves::{Coefficient, CurveSummary};
pub use range::{Point, Sweep};

use super::JobResult;
use crate::Result;
use crate::model::equations::Equation;
use crate::model::{Equations, Model};
use crate::propagate::{BudgetEvaluation, Propagation, Request};
use crate::quantity::{Correlation, Input, Joint};
use crate::setting::Section;
use crate::study::measurements::StatedInputs;
use crate::study::root::{CURVES, PMFS, SCORES, TESTS};
use crate::study::units::WithUnits;
use crate::study::{Context, Study, correlations, limits, propagation, sweep};
use chain::Chain;
use curves::Curve;
use range::Range;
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
    pub curves: Vec<CurveSummary>,
    /// With `[[measurements]]`, the first is the one whose budget this is.
    pub measurements: Vec<Point>,
    pub sweep: Option<Sweep>,
}

impl Budget {
    /// False if an output is rejected by its limits, in any measurement.
    pub fn passed(&self) -> bool {
        let further = self.measurements.iter().flat_map(|point| &point.outputs);
        let outputs = self.evaluated.outputs.iter().chain(further);
        let mut decisions = outputs.filter_map(|(_, output)| output.conformity.as_ref());
        decisions.all(|found| found.accepted)
    }
}

impl Study {
    pub(crate) fn run_budget(&self, mut context: Context) -> Result<JobResult<Budget>> {
        let document = self.last_stage()?;
        let root = self.root_of(&document)?;
        root.refuse(&[&TESTS, &SCORES, &PMFS], "budget")?;
        let measurements = StatedInputs::of_measurements(&root)?;
        let sweep = sweep::read(&root)?;
        let first = measurements.first().cloned();
        let head = first.unwrap_or_else(|| StatedInputs::of_study(&root));
        let inputs = head.read(&root, &mut context)?;
        if inputs.is_empty() && !root.has(&CURVES) {
            return Err(root.error(
                "a budget needs input quantities; add one such as [inputs.x] with `value` and `u`",
            ));
        }
        let evaluator = Evaluator {
            propagation: propagation::read(&root, context.sampling)?,
            repeats: propagation::repeats(&root)?,
            chain: Chain::read(&root, self.model.as_ref(), &inputs, &mut context)?,
            root: &root,
        };
        let mut budget = evaluator.evaluate(inputs, &mut context)?;
        for (name, output) in &budget.evaluated.outputs {
            context
                .warnings
                .extend(output.doubt(name, &evaluator.propagation));
        }
        let mut range = Range::new(&evaluator, &context);
        budget.measurements = range.measurements(&measurements, &budget, &context)?;
        if let Some(sweep) = sweep {
            budget.sweep = Some(range.sweep(&sweep, &head, &budget, &context)?);
        }
        context.warnings.extend(range.into_warnings());
        Ok(context.finish("budget", self.title()?, &self.document, budget))
    }
}

/// All of a budget that does not depend on its inputs.
#[derive(Debug)]
struct Evaluator<'a> {
    root: &'a Section<'a>,
    chain: Chain<'a>,
    propagation: Propagation,
    repeats: Vec<usize>,
}

impl Evaluator<'_> {
    fn evaluate(&self, mut inputs: Vec<Input>, context: &mut Context) -> Result<Budget> {
        let root = self.root;
        let curves = &self.chain.curves;
        let WithUnits { model, units } = self.chain.compile(root, &mut inputs, context)?;
        let joint = correlations::joint(root, inputs)?;
        let request = Request {
            model: &model,
            joint: &joint,
            propagation: self.propagation.clone(),
            repeats: self.repeats.clone(),
            units,
            limits: limits::read(root, model.outputs())?,
            rounding: model.rounding(&joint.estimates(), &joint.uncertainties())?,
        };
        let seed = context.seed.child("draws");
        let mut evaluated = request
            .evaluate(seed, context.progress, &mut context.warnings)
            .map_err(|e| e.at(root.place()))?;
        let mut inputs = summaries(&joint);
        for curve in curves {
            inputs.retain(|input| !curve.parameters.contains(&input.name));
            for (_, output) in &mut evaluated.outputs {
                curve.merge_rows(&mut output.budget.components);
            }
        }
        let summary = |curve: &Curve| curve.summary(self.propagation.coverage, self.propagation.k);
        Ok(Budget {
            evaluated,
            inputs,
            input_correlations: joint.input_correlations(),
            chain: links(&model, curves),
            curves: curves.iter().map(summary).collect(),
            measurements: Vec::new(),
            sweep: None,
        })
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

fn links(model: &Equations, curves: &[Curve]) -> Vec<Link> {
    let results = model.used.iter().map(|equation| &equation.name);
    let quantities: Vec<_> = model.inputs().iter().chain(results).collect();
    let link = |equation: &Equation| {
        let mut uses: Vec<_> = equation.uses().into_iter().map(String::from).collect();
        uses.retain(|name| quantities.contains(&name));
        let errors = model.step_errors.iter();
        let own_errors = errors.filter(|error| error.equation == equation.name);
        uses.extend(own_errors.map(|error| error.input.clone()));
        let called = curves.iter().filter(|curve| curve.is_called_by(equation));
        uses.extend(called.map(|curve| curve.name().into()));
        Link {
            name: equation.name.clone(),
            equation: equation.text.clone(),
            uses,
        }
    };
    model.used.iter().map(link).collect()
}
