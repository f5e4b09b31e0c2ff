//! Models in the ONNX format. tract runs the graph; the operators of classical machine learning
//! that it lacks are added to it here.

mod accepted;
mod chain;
mod computed;
mod dense;
mod departures;
mod engine;
mod functions;
mod graph;
mod interpreter;
mod kernel;
mod missing;
mod nodes;
mod plan;
mod preprocessing;
mod rounding;
mod scores;
mod svm;
mod trees;

use super::{Model, OutputTensor, blank_undefined_rows, plain_name};
use crate::Result;
use crate::error::{bail, counted, listed};
use crate::panics::catch_panic;
use crate::quantity::rounding::{number, uncertainty};
use chain::Chain;
use graph::{Graph, Precision};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use plan::Plan;
use prost::Message;
use rounding::Rounding;
use std::sync::OnceLock;

/// Rounding to a step adds step²/12 to a variance. That is 1 % of u² when u is this many steps.
const FEWEST_STEPS: f64 = 3.0;
/// A larger graph, in bytes, is not run in double precision too, which takes twice its memory again.
const LARGEST_DOUBLED: usize = 100 << 20;

#[derive(Debug)]
pub struct Onnx {
    plan: Plan,
    /// Kept only if its rounding may be measured.
    graph: Option<Graph>,
    /// The graph in double precision, compiled when it is first needed.
    double: OnceLock<Option<Plan>>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    /// For each value that the graph takes, its column among `inputs`.
    order: Vec<usize>,
    is_stepwise: bool,
    may_jump: bool,
    /// The graph as dense layers, if it is that. Only a model of many inputs is asked for it.
    chain: OnceLock<Option<Chain>>,
    is_classifier: bool,
    takes_missing: bool,
    pub tensors: Vec<OutputTensor>,
    pub warnings: Vec<String>,
}

impl Onnx {
    /// `inputs` names the graph's input values; a graph with a named input for each needs none.
    /// `side_file` gives the content of a file in which the graph keeps weights.
    pub fn load(
        bytes: &[u8],
        inputs: Option<&[String]>,
        side_file: &mut dyn FnMut(&str) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        catch_panic(|| {
            let graph = Graph::read(bytes, inputs.map(<[String]>::len), side_file)?;
            let mut warnings = Vec::new();
            let (inputs, order) = bind(&graph, inputs, &mut warnings)?;
            let plan = Plan::new(&graph, &mut warnings)?;
            let tensors = graph.tensors(&plan.widths);
            if graph.is_classifier && !plan.gives_probabilities(&tensors)? {
                warnings.push(
                    "the classifier's outputs are margins, not probabilities: they do not lie from \
                     0 to 1 and sum to 1; export a model that has `predict_proba`"
                        .into(),
                );
            }
            let is_smooth = !graph.is_stepwise() && !graph.is_classifier;
            let can_double = is_smooth && graph.proto.encoded_len() <= LARGEST_DOUBLED;
            Ok(Self {
                outputs: graph.output_names(plan.output_count),
                tensors,
                inputs,
                order,
                plan,
                is_stepwise: graph.is_stepwise(),
                may_jump: graph.may_jump(),
                chain: OnceLock::new(),
                is_classifier: graph.is_classifier,
                takes_missing: graph.takes_missing(),
                graph: can_double.then_some(graph),
                double: OnceLock::new(),
                warnings,
            })
        })
    }

    /// The number of values that a graph takes, and their names if each has its own.
    pub fn signature(
        bytes: &[u8],
        side_file: &mut dyn FnMut(&str) -> Result<Vec<u8>>,
    ) -> Result<(usize, Option<Vec<String>>)> {
        catch_panic(|| Graph::read(bytes, None, side_file))
            .map(|graph| (graph.width(), graph.input_names()))
    }

    /// None if the graph has no float32, or an operator that lacks double precision.
    fn double(&self) -> Option<&Plan> {
        let compile = || {
            let doubled = rounding::in_double(self.graph.as_ref()?)?;
            self.plan.for_variant(&doubled).ok()
        };
        self.double.get_or_init(compile).as_ref()
    }

    /// A warning if rounding inside the graph rivals what the inputs' uncertainty does to an output.
    fn rounding_caution(
        &self,
        output: usize,
        estimates: &[f64],
        uncertainties: &[f64],
    ) -> Option<String> {
        let rows = rounding::draws(estimates, uncertainties).ok()?;
        let rows = rows.select(Axis(1), &self.order);
        let run = |plan: &Plan| catch_panic(|| plan.run(rows.view())).ok();
        let double = run(self.double()?)?;
        let single = run(&self.plan)?;
        let found = Rounding::between(single.column(output), double.column(output))?;
        found.matters(double[[0, output]]).then(|| {
            format!(
                "float32 rounding inside the model scatters its result by {}, where the inputs' \
                 uncertainty alone gives about {}, so the propagated uncertainty is unreliable; \
                 export it in double precision",
                uncertainty(found.noise),
                uncertainty(found.signal)
            )
        })
    }

    /// A warning if a smooth regressor's output is too coarse to show the inputs' uncertainty.
    fn step_caution(
        &self,
        output: usize,
        estimates: &[f64],
        uncertainties: &[f64],
    ) -> Option<String> {
        if !self.plan.has_float32_output || self.is_stepwise || self.is_classifier {
            return None;
        }
        let values = self.evaluate(aview1(estimates).insert_axis(Axis(0))).ok()?;
        let slopes = self.sensitivities(estimates, uncertainties).ok()?;
        let terms = slopes.row(output).into_iter().zip(uncertainties);
        let spread = terms.fold(0.0, |sum: f64, (c, u)| sum.hypot(c * u));
        let step = float32_step(values[[0, output]]);
        let is_lost = step > spread / FEWEST_STEPS;
        is_lost.then(|| {
            format!(
                "the inputs' uncertainty is lost in the model's float32 output, whose steps are \
                 {}; export it in double precision",
                uncertainty(step)
            )
        })
    }
}

/// The names of the inputs, and the column for each value that the graph takes.
fn bind(
    graph: &Graph,
    inputs: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> Result<(Vec<String>, Vec<usize>)> {
    let width = graph.width();
    let named = graph.input_names();
    let Some(inputs) = inputs.map(<[String]>::to_vec).or(named.clone()) else {
        bail!(
            "the model takes {} without names; list them under `inputs`, in the order in which it \
             was trained",
            counted(width, "input")
        );
    };
    if inputs.len() != width {
        bail!(
            "the model takes {}, but `inputs` lists {}; list them all, in the order in which it \
             was trained",
            counted(width, "input"),
            inputs.len()
        );
    }
    let in_order = (0..width).collect();
    let Some(named) = named else {
        return Ok((inputs, in_order));
    };
    let column = |port: &String| {
        inputs.iter().position(|name| name == port).or_else(|| {
            inputs
                .iter()
                .position(|name| plain_name(name) == plain_name(port))
        })
    };
    let mut found: Vec<_> = named.iter().filter_map(column).collect();
    let order = found.clone();
    found.sort_unstable();
    if found.is_empty() {
        warnings.push(format!(
            "the model names its inputs {}; they are given {} in that order",
            listed(&named),
            listed(&inputs)
        ));
        return Ok((inputs, in_order));
    }
    if found != in_order {
        bail!(
            "the model's inputs are {}, but `inputs` lists {}; use the model's names",
            listed(&named),
            listed(&inputs)
        );
    }
    Ok((inputs, order))
}

/// The distance between neighbouring single-precision numbers near `value`.
fn float32_step(value: f64) -> f64 {
    let magnitude = value.abs() as f32;
    f64::from(magnitude.next_up() - magnitude)
}

/// A warning if the graph takes an input too coarsely for its uncertainty `u`.
fn input_caution(name: &str, estimate: f64, u: f64, precision: Precision) -> Option<String> {
    let step = float32_step(estimate);
    match precision {
        Precision::Single if u > 0.0 && step > u / FEWEST_STEPS => Some(format!(
            "the uncertainty of `{name}` ({}) is lost in the model's float32, whose steps near {} \
             are {}; export it with double inputs, or train on `{name}` minus an offset",
            uncertainty(u),
            number(estimate),
            uncertainty(step)
        )),
        Precision::Integer if u > 0.0 => Some(format!(
            "the model takes `{name}` as an integer, so its draws are rounded; export it with \
             float inputs"
        )),
        _ => None,
    }
}

impl Model for Onnx {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let is_in_order = self.order.iter().copied().eq(0..rows.ncols());
        let reordered = (!is_in_order).then(|| rows.select(Axis(1), &self.order));
        let given = reordered.as_ref().map_or(rows.view(), |own| own.view());
        let mut values = catch_panic(|| self.plan.run(given))?;
        if self.takes_missing {
            let given = rows.mapv(|x| if x.is_nan() { 0.0 } else { x });
            blank_undefined_rows(given.view(), &mut values);
        } else {
            blank_undefined_rows(rows, &mut values);
        }
        Ok(values)
    }

    fn accepts_missing(&self, row: &[f64]) -> bool {
        let values = || self.evaluate(aview1(row).insert_axis(Axis(0)));
        self.takes_missing && values().is_ok_and(|values| values.iter().all(|y| y.is_finite()))
    }

    fn cautions(&self, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        self.cautions_for(0, estimates, uncertainties)
    }

    fn cautions_for(&self, output: usize, estimates: &[f64], uncertainties: &[f64]) -> Vec<String> {
        let mut cautions = Vec::new();
        for (&i, precision) in self.order.iter().zip(self.plan.precisions()) {
            cautions.extend(input_caution(
                &self.inputs[i],
                estimates[i],
                uncertainties[i],
                precision,
            ));
        }
        if cautions.is_empty() && uncertainties.iter().any(|&u| u > 0.0) {
            cautions.extend(match self.double() {
                Some(_) => self.rounding_caution(output, estimates, uncertainties),
                None => self.step_caution(output, estimates, uncertainties),
            });
        }
        cautions
    }

    fn is_continuous(&self) -> Option<bool> {
        Some(!self.may_jump)
    }

    fn exact_slopes(&self, row: ArrayView1<f64>) -> Option<Array1<f64>> {
        let recognise = || {
            let graph = self.graph.as_ref()?;
            let [port] = &graph.ports[..] else {
                return None;
            };
            Chain::of(graph.proto.graph.as_ref()?, &port.name)
        };
        self.chain.get_or_init(recognise).as_ref()?.slopes(row)
    }

    fn is_stepwise(&self) -> bool {
        self.is_stepwise
    }
}

#[cfg(test)]
mod operator_tests;
#[cfg(test)]
mod tests;
