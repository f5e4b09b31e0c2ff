//! Measures what float32 does to a graph's result, by running the graph in double precision too.

use super::graph::Graph;
use super::kernel::{KEEPS_TYPE, reals};
use super::nodes::{self, subgraphs_mut};
use crate::Result;
use crate::quantity::statistics::standard_deviation;
use crate::quantity::{Distribution, Seed};
use ndarray::{Array2, ArrayView1};
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{AttributeProto, GraphProto, NodeProto, TensorProto, type_proto};

/// They give a standard deviation to about 6 %, and fit in one batch.
const DRAWS: usize = 128;
/// Rounding of this share of u adds 1 % to u², and can move a first-order u by 7 %.
const TOLERABLE_SHARE: f64 = 0.1;
const SINGLE: i32 = DataType::Float as i32;
const DOUBLE: i32 = DataType::Double as i32;

/// Standard deviations of one output, over draws of the inputs.
#[derive(Debug, Clone, Copy)]
pub struct Rounding {
    /// Of the difference between the graph and its double.
    pub noise: f64,
    /// Of the graph in double precision.
    pub signal: f64,
}

impl Rounding {
    /// None if too few draws have a value.
    pub fn between(single: ArrayView1<f64>, double: ArrayView1<f64>) -> Option<Self> {
        let pairs = single.iter().zip(double);
        let (errors, values): (Vec<_>, Vec<_>) = pairs
            .map(|(single, &double)| (single - double, double))
            .filter(|(error, _)| error.is_finite())
            .unzip();
        (values.len() >= DRAWS / 2).then(|| Self {
            noise: standard_deviation(&errors),
            signal: standard_deviation(&values),
        })
    }

    /// An output that does not move is no concern, and its standard deviation is rounding itself.
    pub fn matters(self, value: f64) -> bool {
        let moves = self.signal > DRAWS as f64 * f64::EPSILON * value.abs();
        moves && self.noise > TOLERABLE_SHARE * self.signal
    }
}

/// Independent normal draws of the inputs, the same at every call.
pub fn draws(estimates: &[f64], uncertainties: &[f64]) -> Result<Array2<f64>> {
    let width = estimates.len();
    let mut deviates = vec![0.0; DRAWS * width];
    Distribution::Normal.fill(&mut deviates, &mut Seed(0).generator())?;
    Ok(Array2::from_shape_fn((DRAWS, width), |(row, i)| {
        estimates[i] + uncertainties[i] * deviates[row * width + i]
    }))
}

/// The graph with double precision wherever it has float32; None if it has that nowhere.
pub fn in_double(graph: &Graph) -> Option<Graph> {
    let mut doubled = graph.clone();
    let inner = doubled.proto.graph.as_mut()?;
    widen_graph(inner);
    for port in &mut doubled.ports {
        if port.data_type == DataType::Float {
            port.data_type = DataType::Double;
        }
    }
    (doubled.proto != graph.proto).then_some(doubled)
}

fn widen_graph(graph: &mut GraphProto) {
    graph.value_info.clear();
    graph.initializer.iter_mut().for_each(widen_tensor);
    graph.node.iter_mut().for_each(widen_node);
    for value in graph.input.iter_mut().chain(&mut graph.output) {
        let declared = value.r#type.as_mut().and_then(|kind| kind.value.as_mut());
        if let Some(type_proto::Value::TensorType(tensor)) = declared
            && tensor.elem_type == SINGLE
        {
            tensor.elem_type = DOUBLE;
        }
    }
}

fn widen_tensor(tensor: &mut TensorProto) {
    if tensor.data_type == SINGLE {
        tensor.double_data = reals(tensor);
        tensor.data_type = DOUBLE;
        tensor.float_data.clear();
        tensor.raw_data.clear();
    }
}

fn widen_node(node: &mut NodeProto) {
    subgraphs_mut(node).for_each(widen_graph);
    if node.domain == "ai.onnx.ml" {
        nodes::set(node, KEEPS_TYPE, AttributeType::Int).i = 1;
        return;
    }
    for attribute in &mut node.attribute {
        match &attribute.name[..] {
            "dtype" | "output_datatype" | "to" if attribute.i == i64::from(SINGLE) => {
                attribute.i = DOUBLE.into();
            }
            "value" => attribute.t.iter_mut().for_each(widen_tensor),
            "value_float" => *attribute = constant(&[attribute.f], Vec::new()),
            "value_floats" => {
                *attribute = constant(&attribute.floats, vec![attribute.floats.len() as i64]);
            }
            _ => {}
        }
    }
}

fn constant(values: &[f32], dims: Vec<i64>) -> AttributeProto {
    AttributeProto {
        name: "value".into(),
        r#type: AttributeType::Tensor as i32,
        t: Some(TensorProto {
            dims,
            data_type: DOUBLE,
            double_data: values.iter().copied().map(f64::from).collect(),
            ..TensorProto::default()
        }),
        ..AttributeProto::default()
    }
}
