//! Runs a graph's stacks of fully connected ReLU layers as one of our networks. tract pads and
//! repacks between layers, which at these sizes doubles the time.

use super::kernel::{Kernel, indices, numbers, unpack};
use crate::model::{Activation, Layer, Network};
use ndarray::{Array1, Array2, ArrayView2};
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{AttributeProto, GraphProto, NodeProto};
use tract_onnx::tract_hir::internal::{TractResult, ensure};

pub const OPERATOR: &str = "ReluStack";
/// Wider layers no longer stay in the cache, and tract's blocked product is better.
const WIDEST: usize = 512;

/// A constant in single precision.
#[derive(Debug)]
struct Constant {
    shape: Vec<usize>,
    values: Vec<f32>,
}

/// Layers with a ReLU between each two, and the graph's nodes that make them.
#[derive(Debug)]
struct Stack {
    layers: Vec<Layer>,
    nodes: Vec<usize>,
}

fn constant(graph: &GraphProto, name: &str) -> Option<Constant> {
    let tensor = graph
        .initializer
        .iter()
        .find(|tensor| tensor.name == name && tensor.data_type == DataType::Float as i32)?;
    let packed = unpack(tensor, f32::from_le_bytes);
    Some(Constant {
        shape: tensor.dims.iter().map(|&size| size as usize).collect(),
        values: packed.chain(tensor.float_data.iter().copied()).collect(),
    })
}

/// The node that alone uses the output of node `from`, as its first input.
fn follower(graph: &GraphProto, from: usize) -> Option<usize> {
    let value = graph.node[from]
        .output
        .first()
        .filter(|value| graph.output.iter().all(|output| output.name != **value))?;
    let mut users = (0..graph.node.len()).filter(|&i| graph.node[i].input.contains(value));
    users
        .next()
        .filter(|&i| users.next().is_none() && graph.node[i].input[0] == *value)
}

/// The one layer that starts at a node.
fn layer(graph: &GraphProto, at: usize) -> Option<Stack> {
    let node = &graph.node[at];
    let setting = |name: &str| {
        node.attribute
            .iter()
            .find(|attribute| attribute.name == name)
    };
    let is_set = |name| setting(name).is_some_and(|flag| flag.i != 0);
    let is_one = |name| setting(name).is_none_or(|factor| factor.f == 1.0);
    let (nodes, bias) = match &node.op_type[..] {
        "Gemm" if !is_set("transA") && is_one("alpha") && is_one("beta") => {
            (vec![at], node.input.get(2)?)
        }
        "MatMul" => {
            let sum = follower(graph, at).filter(|&next| graph.node[next].op_type == "Add")?;
            (vec![at, sum], graph.node[sum].input.get(1)?)
        }
        _ => return None,
    };
    let weights = constant(graph, node.input.get(1)?)?;
    let biases = constant(graph, bias)?;
    let [rows @ 1..=WIDEST, columns @ 1..=WIDEST] = weights.shape[..] else {
        return None;
    };
    let weights = Array2::from_shape_vec((rows, columns), weights.values).ok()?;
    let weights = if is_set("transB") {
        weights.t().as_standard_layout().into_owned()
    } else {
        weights
    };
    let units = weights.ncols();
    if biases.shape.last() != Some(&units) || biases.values.len() != units {
        return None;
    }
    let biases = biases.values.into();
    Some(Stack {
        layers: vec![Layer { weights, biases }],
        nodes,
    })
}

impl Stack {
    /// The longest stack that starts at a node; none unless it has two layers or more.
    fn starting_at(graph: &GraphProto, at: usize) -> Option<Self> {
        let mut stack = layer(graph, at)?;
        while let Some(relu) = follower(graph, stack.last_node())
            && graph.node[relu].op_type == "Relu"
            && let Some(start) = follower(graph, relu)
            && !stack.nodes.contains(&start)
            && let Some(next) = layer(graph, start)
        {
            stack.layers.extend(next.layers);
            stack.nodes.push(relu);
            stack.nodes.extend(next.nodes);
        }
        (stack.layers.len() > 1).then_some(stack)
    }

    fn last_node(&self) -> usize {
        self.nodes[self.nodes.len() - 1]
    }

    /// The layers' widths and parameters, as [`stack`] reads them.
    fn attributes(&self) -> Vec<AttributeProto> {
        let mut widths = vec![self.layers[0].weights.nrows() as i64];
        let mut values = Vec::new();
        for layer in &self.layers {
            widths.push(layer.biases.len() as i64);
            values.extend(layer.weights.iter().chain(&layer.biases));
        }
        let list = |name: &str, kind: AttributeType| AttributeProto {
            name: name.into(),
            r#type: kind as i32,
            ..Default::default()
        };
        vec![
            AttributeProto {
                ints: widths,
                ..list("widths", AttributeType::Ints)
            },
            AttributeProto {
                floats: values,
                ..list("values", AttributeType::Floats)
            },
        ]
    }

    /// Makes the first node do the work of all, and removes the others.
    fn fuse(&self, graph: &mut GraphProto) {
        let output = graph.node[self.last_node()].output.clone();
        let first = &mut graph.node[self.nodes[0]];
        first.op_type = OPERATOR.into();
        first.input.truncate(1);
        first.output = output;
        first.attribute = self.attributes();
        for (place, node) in std::mem::take(&mut graph.node).into_iter().enumerate() {
            if !self.nodes[1..].contains(&place) {
                graph.node.push(node);
            }
        }
    }
}

/// The graph with each stack as a single node; none if it has no stack.
pub fn fused(graph: &GraphProto) -> Option<GraphProto> {
    let mut fused = graph.clone();
    let mut at = 0;
    while at < fused.node.len() {
        if let Some(stack) = Stack::starting_at(&fused, at) {
            stack.fuse(&mut fused);
        }
        at += 1;
    }
    (fused.node.len() < graph.node.len()).then_some(fused)
}

pub fn stack(node: &NodeProto) -> TractResult<Kernel> {
    let widths = indices(node, "widths")?;
    let values = numbers(node, "values");
    ensure!(
        widths.len() > 1 && widths.iter().all(|width| (1..=WIDEST).contains(width)),
        "the layers do not fit"
    );
    let mut values = values.into_iter().map(|value| value as f32);
    let mut next = || values.next().unwrap_or(f32::NAN);
    let layer = |(&inputs, &outputs): (&usize, &usize)| Layer {
        weights: Array2::from_shape_simple_fn((inputs, outputs), &mut next),
        biases: Array1::from_shape_simple_fn(outputs, &mut next),
    };
    let network = Network {
        activation: Activation::Relu,
        layers: widths.iter().zip(&widths[1..]).map(layer).collect(),
    };
    let inputs = widths[0];
    let width = widths[widths.len() - 1];
    Ok(Kernel::of_batch(
        inputs..=inputs,
        width,
        move |rows, outputs| {
            let singles: Vec<_> = rows.iter().map(|&x| x as f32).collect();
            if let Ok(batch) = ArrayView2::from_shape((rows.len() / inputs, inputs), &singles) {
                outputs.copy_from_slice(&network.predict(batch));
            }
            // A rectifier would turn NaN into 0.
            for (row, outputs) in singles.chunks(inputs).zip(outputs.chunks_mut(width)) {
                if row.iter().any(|x| x.is_nan()) {
                    outputs.fill(f64::NAN);
                }
            }
        },
    ))
}
