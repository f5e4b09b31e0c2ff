//! Recognises a graph that is a chain of dense layers, whose exact slopes are then cheap.

use super::kernel::{numbers, reals};
use super::nodes;
use crate::model::Activation;
use crate::model::chain::{self, Link};
use ndarray::{Array1, Array2, ArrayView1};
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{GraphProto, NodeProto};

#[derive(Debug)]
enum Step {
    Product(Array2<f32>),
    Sum(Array1<f32>),
    Factor(Array1<f32>),
    Activation(Activation),
}

#[derive(Debug)]
pub struct Chain(Vec<Step>);

fn singles(values: Vec<f64>) -> Array1<f32> {
    values.into_iter().map(|value| value as f32).collect()
}

/// A node's constant input, as a list.
fn list(graph: &GraphProto, node: &NodeProto, slot: usize) -> Option<Array1<f32>> {
    let tensor = nodes::stored(graph, node.input.get(slot)?)?;
    let is_real = [DataType::Float, DataType::Double].map(|kind| kind as i32);
    (is_real.contains(&tensor.data_type)).then(|| singles(reals(tensor)))
}

/// The second factor of a MatMul or a Gemm, with a row for each input.
fn weights(graph: &GraphProto, node: &NodeProto) -> Option<Array2<f32>> {
    let [rows, columns] = nodes::stored(graph, node.input.get(1)?)?.dims[..] else {
        return None;
    };
    let shape = (rows as usize, columns as usize);
    let stored = list(graph, node, 1)?.into_shape_with_order(shape).ok()?;
    Some(match nodes::integer(node, "transB") {
        None | Some(0) => stored,
        Some(_) => stored.t().as_standard_layout().into_owned(),
    })
}

/// What a node does to its first input; none for an operator that is no link.
fn steps(graph: &GraphProto, node: &NodeProto) -> Option<Vec<Step>> {
    let constant = || list(graph, node, 1);
    let factor = |name| nodes::real(node, name).unwrap_or(1.0) as f32;
    let uniform = |value: f32| Array1::from_elem(1, value);
    Some(match &node.op_type[..] {
        "Cast" | "Flatten" | "Identity" | "Reshape" | "Squeeze" | "Unsqueeze" => Vec::new(),
        "Relu" => vec![Step::Activation(Activation::Relu)],
        "Tanh" => vec![Step::Activation(Activation::Tanh)],
        // The logistic function is (1 + tanh(x/2))/2.
        "Sigmoid" => vec![
            Step::Factor(uniform(0.5)),
            Step::Activation(Activation::Tanh),
            Step::Sum(uniform(1.0)),
            Step::Factor(uniform(0.5)),
        ],
        "Add" => vec![Step::Sum(constant()?)],
        "Sub" => vec![Step::Sum(-constant()?)],
        "Mul" => vec![Step::Factor(constant()?)],
        "Div" => vec![Step::Factor(constant()?.recip())],
        "Scaler" => vec![
            Step::Sum(-singles(numbers(node, "offset"))),
            Step::Factor(singles(numbers(node, "scale"))),
        ],
        "MatMul" => vec![Step::Product(weights(graph, node)?)],
        "Gemm" => vec![
            Step::Product(weights(graph, node)? * factor("alpha")),
            Step::Sum(list(graph, node, 2).unwrap_or(uniform(0.0)) * factor("beta")),
        ],
        _ => return None,
    })
}

impl Chain {
    /// None unless such links lead from the input named `port` to the graph's first output.
    pub fn of(graph: &GraphProto, port: &str) -> Option<Self> {
        let mut value = &graph.output.first()?.name;
        let mut found = Vec::new();
        // The nodes are sorted, so each value is made before it is used.
        for node in graph.node.iter().rev() {
            if node.output.contains(value) {
                found.push(steps(graph, node)?);
                value = node.input.first()?;
            }
        }
        (value == port).then(|| Self(found.into_iter().rev().flatten().collect()))
    }

    pub fn slopes(&self, inputs: ArrayView1<f64>) -> Option<Array1<f64>> {
        let Self(steps) = self;
        let links = steps.iter().map(|step| match step {
            Step::Product(weights) => Link::Product(weights.view()),
            Step::Sum(terms) => Link::Sum(terms.view()),
            Step::Factor(factors) => Link::Factor(factors.view()),
            Step::Activation(activation) => Link::Activation(*activation),
        });
        chain::slopes(&links.collect::<Vec<_>>(), inputs)
    }
}
