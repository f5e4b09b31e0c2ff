//! Rewrites the nodes on which tract departs from onnxruntime.

use super::computed::{self, KEEP_UNDEFINED, SCALED_SIZES, WRAP_INDICES};
use super::nodes::{self, attribute, integer, subgraphs_mut, text};
use super::{accepted, kernel};
use crate::Result;
use std::collections::HashSet;
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{GraphProto, NodeProto, TensorProto};

/// These give NaN outside their domain.
const PARTIAL_FUNCTIONS: [&str; 7] = ["Acos", "Acosh", "Asin", "Atanh", "Log", "Pow", "Sqrt"];
/// In tract these turn NaN into an ordinary number.
const BOUNDS: [&str; 7] = [
    "Clip",
    "HardSigmoid",
    "Max",
    "Min",
    "Relu",
    "Sigmoid",
    "Tanh",
];

/// What the rewriting needs to know of the whole graph.
#[derive(Debug, Clone, Copy)]
pub struct Departures {
    pub opset: i64,
    pub is_double: bool,
    pub has_steps: bool,
    /// Such a graph may be given missing inputs, and may replace only some of them.
    pub tests_for_nan: bool,
}

impl Departures {
    pub fn avoid(self, graph: &mut GraphProto) -> Result<()> {
        let inputs = graph.input.iter().filter(|_| self.tests_for_nan);
        let mut doubtful = inputs.map(|input| input.name.clone()).collect();
        self.rewrite(graph, &mut doubtful)
    }

    /// `doubtful` has the names of the values that may be NaN.
    fn rewrite(self, graph: &mut GraphProto, doubtful: &mut HashSet<String>) -> Result<()> {
        let mut rewritten = Vec::new();
        for mut node in graph.node.clone() {
            let is_doubtful = |name: &&String| doubtful.contains(*name);
            let doubts: Vec<_> = node.input.iter().filter(is_doubtful).cloned().collect();
            let reads_doubt = nodes::names_read(&node).iter().any(is_doubtful);
            let is_partial = |own: &&NodeProto| PARTIAL_FUNCTIONS.contains(&&own.op_type[..]);
            if reads_doubt
                || nodes::all(std::slice::from_ref(&node))
                    .iter()
                    .any(is_partial)
            {
                doubtful.extend(node.output.iter().filter(|name| !name.is_empty()).cloned());
            }
            for inner in subgraphs_mut(&mut node) {
                self.rewrite(inner, doubtful)?;
            }
            self.mend_settings(&mut node, graph)?;
            rewritten.extend(wrap_indices(&mut node));
            rewritten.extend(self.align_by_sizes(&mut node, graph));
            let guard = keep_undefined(&mut node, doubts);
            if self.needs_our_own(&node) {
                node.op_type = computed::own(&node.op_type);
            }
            rewritten.push(node);
            rewritten.extend(guard);
        }
        graph.node = rewritten;
        Ok(())
    }

    fn needs_our_own(self, node: &NodeProto) -> bool {
        let has = |name| attribute(node, name).is_some();
        match &node.op_type[..] {
            // tract ignores an attribute of these, overflows, or mistakes a sign.
            "Celu" | "Compress" | "GlobalLpPool" | "LogSoftmax" | "Mod" | "OneHot"
            | "ParametricSoftplus" | "Range" | "ReduceLogSumExp" | "Softplus" | "Swish" => true,
            // tract has these only up to single precision.
            "Erf" | "Gelu" | "HardSwish" | "LeakyRelu" | "QuickGelu" | "Round" | "Sigmoid" => {
                self.is_double
            }
            // tract turns a division by a constant into a multiplication. The last bit then
            // differs, which is enough to send a row down the other branch of a tree.
            "Div" => self.has_steps,
            "Pad" => !has("pads"),
            "ConvTranspose" => {
                let is_same = text(node, "auto_pad").is_some_and(|pad| pad.starts_with("SAME"));
                is_same || has("output_shape")
            }
            "LinearRegressor" => {
                let is_plain = text(node, "post_transform").is_none_or(|name| name == "NONE");
                !is_plain || has(kernel::KEEPS_TYPE)
            }
            "GRU" | "LSTM" | "RNN" => self.is_double || !computed::is_usual_recurrence(node),
            _ => false,
        }
    }

    /// Nodes to put before a Resize that aligns corners, to turn its scales into sizes. tract
    /// would align with the corner of a fractional size.
    fn align_by_sizes(self, node: &mut NodeProto, graph: &mut GraphProto) -> Vec<NodeProto> {
        const SCALES: usize = 2;
        const FIRST_OPSET_WITH_OPTIONAL_SCALES: i64 = 13;
        let aligns = text(node, "coordinate_transformation_mode") == Some("align_corners");
        if !aligns || !nodes::has_input(node, SCALES) || nodes::has_input(node, SCALES + 1) {
            return Vec::new();
        }
        let named = |what: &str| format!("{what} for {:?}", node.output);
        let shape = NodeProto {
            op_type: "Shape".into(),
            input: vec![node.input[0].clone()],
            output: vec![named("shape")],
            ..NodeProto::default()
        };
        let sizes = NodeProto {
            op_type: computed::own(SCALED_SIZES),
            input: vec![named("shape"), node.input[SCALES].clone()],
            output: vec![named("sizes")],
            attribute: attribute(node, "axes").into_iter().cloned().collect(),
            ..NodeProto::default()
        };
        let mut no_scales = String::new();
        if self.opset < FIRST_OPSET_WITH_OPTIONAL_SCALES {
            no_scales = named("no scales");
            graph.initializer.push(TensorProto {
                name: no_scales.clone(),
                dims: vec![0],
                data_type: DataType::Float as i32,
                ..TensorProto::default()
            });
        }
        node.input.truncate(SCALES);
        node.input.extend([no_scales, sizes.output[0].clone()]);
        nodes::remove(node, "keep_aspect_ratio_policy");
        vec![shape, sizes]
    }

    fn mend_settings(self, node: &mut NodeProto, graph: &mut GraphProto) -> Result<()> {
        const FIRST_OPSET_WITH_ROUNDING: i64 = 11;
        const FIRST_OPSET_WITH_AXIS_INPUT: i64 = 20;
        match &node.op_type[..] {
            "ArrayFeatureExtractor" => list_scalar_index(node, graph),
            // With VALID tract passes over `ceil_mode`.
            "AveragePool" | "MaxPool" if text(node, "auto_pad") == Some("VALID") => {
                nodes::remove(node, "auto_pad");
            }
            "DFT" if self.opset >= FIRST_OPSET_WITH_AXIS_INPUT => state_signal_axis(node, graph),
            "LayerNormalization" if self.is_double && node.output.len() == 1 => {
                nodes::set(node, "stash_type", AttributeType::Int).i = DataType::Double as i64;
            }
            "Resize"
                if self.opset < FIRST_OPSET_WITH_ROUNDING
                    && text(node, "mode").is_none_or(|mode| mode == "nearest") =>
            {
                let rounding = old_rounding(node, graph)?;
                nodes::set(node, "nearest_mode", AttributeType::String).s = rounding.into();
            }
            _ => {}
        }
        Ok(())
    }
}

/// Opset 10 rounds down on an axis that grows, and up on one that shrinks.
fn old_rounding(node: &NodeProto, graph: &GraphProto) -> Result<&'static str> {
    let scales = node.input.get(1);
    let scales = scales.and_then(|name| nodes::stored(graph, name));
    match scales.map(kernel::reals) {
        Some(scales) if scales.iter().all(|&scale| scale >= 1.0) => Ok("floor"),
        Some(scales) if scales.iter().all(|&scale| scale <= 1.0) => Ok("ceil"),
        _ => accepted::refuse(
            "Resize",
            "`scales` of opset 10 that are computed, or that both grow and shrink",
        ),
    }
}

/// A DFT's default axis is the one before the last, where tract takes the second.
fn state_signal_axis(node: &mut NodeProto, graph: &mut GraphProto) {
    const AXIS: usize = 2;
    if nodes::has_input(node, AXIS) {
        return;
    }
    let name = format!("axis for {:?}", node.output);
    node.input.resize(AXIS, String::new());
    node.input.push(name.clone());
    graph.initializer.push(TensorProto {
        name,
        data_type: DataType::Int64 as i32,
        int64_data: vec![-2],
        ..TensorProto::default()
    });
}

/// With a scalar index tract drops the last axis.
fn list_scalar_index(node: &mut NodeProto, graph: &mut GraphProto) {
    let Some(index) = node.input.get_mut(1) else {
        return;
    };
    if let Some(scalar) = nodes::stored(graph, index).filter(|tensor| tensor.dims.is_empty()) {
        *index = format!("{index} as a list for {:?}", node.output);
        let list = TensorProto {
            name: index.clone(),
            dims: vec![1],
            ..scalar.clone()
        };
        graph.initializer.push(list);
    }
}

/// A node to put before one whose indices tract cannot count from the end.
fn wrap_indices(node: &mut NodeProto) -> Option<NodeProto> {
    if !matches!(&node.op_type[..], "GatherND" | "ScatterND") {
        return None;
    }
    let wrapped = format!("indices for {}", node.output.first()?);
    let mut before = NodeProto {
        op_type: computed::own(WRAP_INDICES),
        input: node.input.get(..2)?.to_vec(),
        output: vec![wrapped.clone()],
        ..NodeProto::default()
    };
    let first_axis = integer(node, "batch_dims").unwrap_or(0);
    nodes::set(&mut before, "batch_dims", AttributeType::Int).i = first_axis;
    node.input[1] = wrapped;
    Some(before)
}

/// A node to put after one that would hide NaN in the inputs named `doubts`.
fn keep_undefined(node: &mut NodeProto, doubts: Vec<String>) -> Option<NodeProto> {
    if doubts.is_empty() || !BOUNDS.contains(&&node.op_type[..]) {
        return None;
    }
    let output = node.output.first_mut()?;
    let bounded = format!("{output} before NaN is restored");
    Some(NodeProto {
        op_type: computed::own(KEEP_UNDEFINED),
        output: vec![std::mem::replace(output, bounded.clone())],
        input: [vec![bounded], doubts].concat(),
        ..NodeProto::default()
    })
}
