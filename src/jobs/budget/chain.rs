//! A budget's model: its equations, and the learned steps that they call.

use super::curves::Curve;
use super::steps::{self, ModelStep, OutputStep};
use crate::Result;
use crate::error::listed;
use crate::files::saved::Measurand;
use crate::model::equations::units::StatedUnits;
use crate::model::equations::{Equation, Scope, unknowns};
use crate::model::{Equations, Model};
use crate::quantity::Input;
use crate::setting::Section;
use crate::study::lags::{LAGS, NOT_IN_A_BUDGET};
use crate::study::model::{EQUATIONS, OUTPUTS, U_MODEL};
use crate::study::root::CALIBRATION;
use crate::study::units::{self, WithUnits};
use crate::study::{Context, correlations, measurand, model};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Every draw of every output is kept in memory.
const MOST_OUTPUTS: usize = 100;

/// A budget's model before it is compiled.
#[derive(Debug)]
pub struct Chain<'a> {
    equations: Vec<Equation>,
    learned: Vec<ModelStep>,
    pub curves: Vec<Curve<'a>>,
    outputs: Vec<String>,
    measurand: Measurand,
    /// Where `[model]` is, for messages.
    place: String,
}

impl<'a> Chain<'a> {
    /// `given` is a model of the caller's, which takes the place of `[model]`.
    pub fn read(
        root: &Section<'a>,
        given: Option<&Arc<dyn Model>>,
        inputs: &[Input],
        context: &mut Context,
    ) -> Result<Self> {
        let section = model::section(root)?;
        if section.read(&LAGS)? > 0 {
            return Err(section.error(NOT_IN_A_BUDGET));
        }
        let measurand = measurand::read(root)?;
        let source = match given {
            Some(_) => None,
            None => Some(section.require_one_of(&model::sources())?),
        };
        let mut chain = Self {
            equations: Vec::new(),
            learned: steps::named(root, context)?,
            curves: Curve::all(root, inputs, context)?,
            outputs: section.read(&OUTPUTS)?.unwrap_or_default(),
            measurand,
            place: section.place(),
        };
        match source {
            Some(written) if written.is(&EQUATIONS) && !root.has(&CALIBRATION) => {
                let mut only_learned = model::trained_keys();
                only_learned.push(&U_MODEL);
                section.forbid(&only_learned, written, "only a learned model has")?;
                let equations = model::equations(written)?;
                chain.equations = unknowns::identify(&equations, inputs, &chain.outputs)?;
            }
            _ => chain.call(steps::own(root, given, context)?),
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

    /// Makes each output a call of its step, for a `[model]` that is itself learned.
    fn call(&mut self, own: Vec<OutputStep>) {
        if let Some(first) = own.first() {
            self.measurand.unit.clone_from(&first.learned.unit);
        }
        self.outputs.clear();
        for OutputStep { output, learned } in own {
            self.equations
                .push(Equation::call(&output, &learned.step, &self.place));
            self.outputs.push(output);
            self.learned.push(learned);
        }
    }

    /// The parameters of curves and the errors of learned steps join `inputs`.
    pub fn compile(
        &self,
        root: &Section,
        inputs: &mut Vec<Input>,
        context: &mut Context,
    ) -> Result<WithUnits> {
        let own_inputs = inputs.len();
        let learned_steps = self.learned.iter().map(|learned| learned.step.clone());
        let steps: Vec<_> = learned_steps
            .chain(self.curves.iter().flat_map(Curve::steps))
            .collect();
        for curve in &self.curves {
            curve.join(inputs, context)?;
        }
        let scope = Scope {
            inputs,
            steps: &steps,
        };
        let compiled = Equations::compile(&self.equations, &self.outputs, &scope)
            .map_err(|e| e.at(&self.place))?;
        let unused = self.unused_inputs(&compiled, &inputs[..own_inputs]);
        for curve in &self.curves {
            curve.check_use(&compiled.used, &mut context.warnings)?;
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
        let signature =
            |learned: &ModelStep| (learned.step.name.clone(), learned.signature.clone());
        let stated = StatedUnits {
            inputs,
            correlations: &correlations::read(root)?,
            steps: &steps,
            asked: self.asked_units(root)?,
            signatures: self
                .learned
                .iter()
                .map(signature)
                .chain(self.curves.iter().flat_map(Curve::signatures))
                .collect(),
        };
        let mut compiled = context.equations(compiled, &stated)?;
        let estimates: Vec<_> = inputs.iter().map(|input| input.value).collect();
        compiled.model.centre_on(&estimates)?;
        let warnings = compiled.model.warnings.iter().cloned();
        context.warnings.extend(warnings.chain(unused));
        Ok(compiled)
    }

    /// A warning, if there are inputs on which no output depends.
    fn unused_inputs(&self, compiled: &Equations, inputs: &[Input]) -> Option<String> {
        let used: Vec<_> = compiled.used.iter().flat_map(Equation::uses).collect();
        let is_used = |name: &String| self.outputs.contains(name) || used.contains(&name.as_str());
        let names = inputs.iter().map(|input| &input.name);
        let unused: Vec<_> = names.filter(|name| !is_used(name)).collect();
        if unused.is_empty() {
            return None;
        }
        Some(format!(
            "no output depends on the input {}; check the equations",
            listed(unused)
        ))
    }

    /// Those under `[units]`, and else the measurand's for the output that it is.
    fn asked_units(&self, root: &Section) -> Result<BTreeMap<String, String>> {
        let defined = self.equations.iter().map(|equation| &equation.name);
        let mut results: Vec<_> = self
            .outputs
            .iter()
            .chain(defined)
            .map(String::as_str)
            .collect();
        results.sort_unstable();
        results.dedup();
        let mut asked = units::asked(root, &results)?;
        for output in &self.outputs {
            if self.outputs.len() == 1 || *output == self.measurand.name {
                let unit = self.measurand.unit.clone();
                asked.entry(output.clone()).or_insert(unit);
            }
        }
        Ok(asked)
    }
}
