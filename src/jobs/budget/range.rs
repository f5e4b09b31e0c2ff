//! A budget over a range: at each of `[[measurements]]`, and along `[sweep]`.

use super::{Budget, Evaluator};
use crate::Result;
use crate::error::{counted, suggestion};
use crate::propagate::Output;
use crate::quantity::json;
use crate::quantity::rounding::{up_to, with_unit};
use crate::quantity::unit::UnitPolicy;
use crate::study::Context;
use crate::study::measurements::StatedInputs;
use crate::study::sweep::StatedSweep;
use serde::Serialize;

/// One cause often gives a warning at every point.
const MOST_WARNINGS: usize = 4;

/// The budget at one set of inputs.
#[derive(Debug, Clone, Serialize)]
pub struct Point {
    pub name: String,
    /// In a sweep, the estimate of the input that is varied.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<f64>,
    #[serde(serialize_with = "json::named")]
    pub outputs: Vec<(String, Output)>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Sweep {
    pub input: String,
    pub unit: String,
    pub logarithmic: bool,
    pub points: Vec<Point>,
}

impl Point {
    fn of(name: &str, budget: &Budget) -> Self {
        let mut outputs = budget.evaluated.outputs.clone();
        for (_, output) in &mut outputs {
            output.monte_carlo.histogram = None;
        }
        Self {
            name: name.into(),
            at: None,
            outputs,
        }
    }
}

/// Evaluates further points, and keeps those of their warnings that say something new.
#[derive(Debug)]
pub(super) struct Range<'a, 'b> {
    evaluator: &'a Evaluator<'b>,
    known: Vec<String>,
    warnings: Vec<String>,
}

impl<'a, 'b> Range<'a, 'b> {
    /// `context` has the warnings of the budget that heads the report.
    pub fn new(evaluator: &'a Evaluator<'b>, context: &Context) -> Self {
        Self {
            evaluator,
            known: context.warnings.clone(),
            warnings: Vec::new(),
        }
    }

    fn point(&mut self, stated: &StatedInputs, context: &Context) -> Result<Point> {
        let mut own = context.clone();
        // What conversion would give has been said once.
        if own.units == UnitPolicy::Unstated {
            own.units = UnitPolicy::Labels;
        }
        let name = &stated.name;
        let inputs = stated.read(self.evaluator.root, &mut own);
        let budget = inputs.and_then(|inputs| self.evaluator.evaluate(inputs, &mut own));
        let budget = budget.map_err(|e| e.during(format!("at {name}")))?;
        for warning in own.warnings {
            if !self.known.contains(&warning) {
                self.warnings.push(format!("at {name}: {warning}"));
                self.known.push(warning);
            }
        }
        Ok(Point::of(name, &budget))
    }

    /// `head` is the budget of the first.
    pub fn measurements(
        &mut self,
        stated: &[StatedInputs],
        head: &Budget,
        context: &Context,
    ) -> Result<Vec<Point>> {
        let mut points = Vec::from_iter(stated.first().map(|first| Point::of(&first.name, head)));
        for further in stated.iter().skip(1) {
            points.push(self.point(further, context)?);
        }
        Ok(points)
    }

    /// Varies one of the inputs of `base`, whose budget is `head`.
    pub fn sweep(
        &mut self,
        sweep: &StatedSweep,
        base: &StatedInputs,
        head: &Budget,
        context: &Context,
    ) -> Result<Sweep> {
        let name = sweep.input.text()?;
        let quantities = || head.inputs.iter().filter(|input| input.value.is_some());
        let Some(input) = quantities().find(|input| input.name == name) else {
            let names: Vec<_> = quantities().map(|input| &input.name).collect();
            return Err(sweep.input.error(format!(
                "`{name}` is not an input quantity; {}",
                suggestion(name, &names)
            )));
        };
        let mut points = Vec::new();
        for &value in &sweep.values {
            let label = format!("{name} = {}", with_unit(up_to(value, 6), &input.unit));
            let mut point = self.point(&base.with_estimate(label, name, value), context)?;
            point.at = Some(value);
            // A sweep has no items to accept or reject.
            for (_, output) in &mut point.outputs {
                output.conformity = None;
                output.conformance_probability = None;
            }
            points.push(point);
        }
        Ok(Sweep {
            input: name.into(),
            unit: input.unit.clone(),
            logarithmic: sweep.is_logarithmic,
            points,
        })
    }

    pub fn into_warnings(mut self) -> Vec<String> {
        let more = self.warnings.len().saturating_sub(MOST_WARNINGS);
        if more > 1 {
            self.warnings.truncate(MOST_WARNINGS);
            self.warnings.push(format!(
                "the range has {}; to see those of a point, give [inputs] its values",
                counted(more, "further warning")
            ));
        }
        self.warnings
    }
}
