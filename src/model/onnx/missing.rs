//! Whether a graph was made to take missing inputs, which reach it as NaN.

use super::nodes::{attribute, integer, names_read, real};
use std::collections::HashSet;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{GraphProto, NodeProto};

/// These pass NaN on, so that a missing input that nothing replaces leaves no result.
const CARRIERS: [&str; 14] = [
    "Add",
    "ArrayFeatureExtractor",
    "Concat",
    "Div",
    "Gather",
    "Gemm",
    "Identity",
    "LinearRegressor",
    "MatMul",
    "Mul",
    "Reshape",
    "Scaler",
    "Slice",
    "Sub",
];

fn carries(node: &NodeProto) -> bool {
    let is_real = |kind| [DataType::Float as i64, DataType::Double as i64].contains(&kind);
    CARRIERS.contains(&&node.op_type[..])
        || node.op_type == "Cast" && integer(node, "to").is_some_and(is_real)
}

/// Trees that were trained without missing values send none down a true branch.
fn provides(node: &NodeProto) -> bool {
    let tracks = attribute(node, "nodes_missing_value_tracks_true");
    tracks.is_some_and(|tracks| tracks.ints.contains(&1))
        || real(node, "replaced_value_float").is_some_and(f64::is_nan)
}

/// True if the graph tests its inputs for NaN itself, or if NaN reaches an imputer or trees that
/// provide for it, and nothing that could mistake it for a number.
pub fn are_taken(graph: &GraphProto) -> bool {
    let mut open: HashSet<_> = graph.input.iter().map(|input| &input.name).collect();
    let mut known = 0;
    let reads = |node: &NodeProto, open: &HashSet<&String>| {
        names_read(node).iter().any(|name| open.contains(name))
    };
    // Repeated until nothing is added, since some exporters leave the nodes unsorted.
    while known < open.len() {
        known = open.len();
        for node in graph.node.iter().filter(|node| carries(node)) {
            if reads(node, &open) {
                open.extend(&node.output);
            }
        }
    }
    let ends = graph.node.iter().filter(|node| !carries(node));
    let ends: Vec<_> = ends.filter(|node| reads(node, &open)).collect();
    let is_tested = ends.iter().any(|node| node.op_type == "IsNaN");
    is_tested || !ends.is_empty() && ends.into_iter().all(provides)
}
