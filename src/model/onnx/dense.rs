//! Runs a graph's stacks of fully connected ReLU layers as one of our networks. tract pads and
//! repacks between layers, which at these sizes doubles the time.

use super::kernel::{Kernel, indices, numbers};
use crate::model::{Activation, Layer, Network};
use ndarray::{Array1, Array2, ArrayView2};
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{AttributeProto, GraphProto, NodeProto};
use tract_onnx::tract_hir::internal::{TractResult, ensure};

pub const OPERATOR: &str = "ReluStack";
/// Wider layers no longer stay in the cache, and tract's blocked product is better.
const WIDEST: usize = 512;

/// The shape and values of a constant in single precision.
fn constant(graph: &GraphProto, name: &str) -> Option<(Vec<usize>, Vec<f32>)> {
    let tensor = graph
        .initializer
        .iter()
        .find(|tensor| tensor.name == name && tensor.data_type == DataType::Float as i32)?;
    let packed = tensor
        .raw_data
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_le_bytes(bytes));
    Some((
        tensor.dims.iter().map(|&size| size as usize).collect(),
        packed.chain(tensor.float_data.iter().copied()).collect(),
    ))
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

/// The layer that starts at a node, and the nodes that make it.
fn layer(graph: &GraphProto, at: usize) -> Option<(Layer, Vec<usize>)> {
    let node = &graph.node[at];
    let setting = |name: &str| {
        node.attribute
            .iter()
            .find(|attribute| attribute.name == name)
    };
    let is_set = |name| setting(name).is_some_and(|flag| flag.i != 0);
    let (nodes, bias) = match &node.op_type[..] {
        "Gemm"
            if !is_set("transA")
                && ["alpha", "beta"]
                    .iter()
                    .all(|name| setting(name).is_none_or(|factor| factor.f == 1.0)) =>
        {
            (vec![at], node.input.get(2)?)
        }
        "MatMul" => {
            let sum = follower(graph, at).filter(|&next| graph.node[next].op_type == "Add")?;
            (vec![at, sum], graph.node[sum].input.get(1)?)
        }
        _ => return None,
    };
    let ((shape, weights), (bias_shape, biases)) =
        (constant(graph, node.input.get(1)?)?, constant(graph, bias)?);
    let [rows @ 1..=WIDEST, columns @ 1..=WIDEST] = shape[..] else {
        return None;
    };
    let weights = Array2::from_shape_vec((rows, columns), weights).ok()?;
    let weights = if is_set("transB") {
        weights.t().as_standard_layout().into_owned()
    } else {
        weights
    };
    (bias_shape.last() == Some(&weights.ncols()) && biases.len() == weights.ncols()).then(|| {
        (
            Layer {
                weights,
                biases: biases.into(),
            },
            nodes,
        )
    })
}

/// The graph with each stack as a single node; none if it has no stack.
pub fn fused(graph: &GraphProto) -> Option<GraphProto> {
    let (mut fused, mut at) = (graph.clone(), 0);
    while at < fused.node.len() {
        let (mut layers, mut nodes) = layer(&fused, at)
            .map(|(first, nodes)| (vec![first], nodes))
            .unwrap_or_default();
        while let Some(relu) = nodes
            .last()
            .and_then(|&last| follower(&fused, last))
            .filter(|&next| fused.node[next].op_type == "Relu")
            && let Some((next, more)) =
                follower(&fused, relu).and_then(|start| layer(&fused, start))
            && !nodes.contains(&more[0])
        {
            layers.push(next);
            nodes.extend([relu].into_iter().chain(more));
        }
        if let ([first, _, ..], &[.., last]) = (&layers[..], &nodes[..]) {
            let widths = [first.weights.nrows()]
                .into_iter()
                .chain(layers.iter().map(|layer| layer.biases.len()));
            let values = layers
                .iter()
                .flat_map(|layer| layer.weights.iter().chain(&layer.biases))
                .copied();
            let list = |name: &str, kind: AttributeType| AttributeProto {
                name: name.into(),
                r#type: kind as i32,
                ..Default::default()
            };
            let attribute = vec![
                AttributeProto {
                    ints: widths.map(|width| width as i64).collect(),
                    ..list("widths", AttributeType::Ints)
                },
                AttributeProto {
                    floats: values.collect(),
                    ..list("values", AttributeType::Floats)
                },
            ];
            let (input, output) = (
                fused.node[at].input[..1].into(),
                fused.node[last].output.clone(),
            );
            fused.node[at] = NodeProto {
                op_type: OPERATOR.into(),
                input,
                output,
                attribute,
                ..fused.node[at].clone()
            };
            let mut places = 0..;
            fused.node.retain(|_| {
                places
                    .next()
                    .is_some_and(|place| !nodes[1..].contains(&place))
            });
        }
        at += 1;
    }
    (fused.node.len() < graph.node.len()).then_some(fused)
}

pub fn stack(node: &NodeProto) -> TractResult<Kernel> {
    let (widths, values) = (indices(node, "widths")?, numbers(node, "values"));
    ensure!(
        widths.len() > 1 && widths.iter().all(|width| (1..=WIDEST).contains(width)),
        "the layers do not fit"
    );
    let mut values = values.into_iter().map(|value| value as f32);
    let mut next = || values.next().unwrap_or(f32::NAN);
    let layer = |pair: &[usize]| Layer {
        weights: Array2::from_shape_simple_fn((pair[0], pair[1]), &mut next),
        biases: Array1::from_shape_simple_fn(pair[1], &mut next),
    };
    let network = Network {
        activation: Activation::Relu,
        layers: widths.windows(2).map(layer).collect(),
    };
    let (inputs, width) = (widths[0], widths[widths.len() - 1]);
    Ok(Kernel::of_batch(
        inputs..=inputs,
        width,
        move |rows, outputs| {
            let singles: Vec<_> = rows.iter().map(|&x| x as f32).collect();
            if let Ok(batch) = ArrayView2::from_shape((rows.len() / inputs, inputs), &singles) {
                outputs.copy_from_slice(&network.predict(batch));
            }
            // A rectifier would turn NaN into 0.
            let undefined = singles
                .chunks(inputs)
                .zip(outputs.chunks_mut(width))
                .filter(|(row, _)| row.iter().any(|x| x.is_nan()));
            undefined.for_each(|(_, outputs)| outputs.fill(f64::NAN));
        },
    ))
}
