//! An ONNX graph cut down to its numerical outputs, with its weights inside it.

use super::departures::Departures;
use super::{accepted, functions, kernel, missing, nodes};
use crate::Result;
use crate::error::{bail, error, excerpt};
use crate::model::OutputTensor;
use prost::Message;
use std::collections::{HashMap, HashSet};
use tract_onnx::pb::tensor_proto::{DataLocation, DataType};
use tract_onnx::pb::tensor_shape_proto::dimension::Value::DimValue;
use tract_onnx::pb::{GraphProto, ModelProto, NodeProto, ValueInfoProto, type_proto};

/// The most values that one row of a model's input may have.
const WIDEST: usize = 100_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Precision {
    Single,
    Double,
    Integer,
}

/// One input of the graph.
#[derive(Debug, Clone)]
pub struct Port {
    pub name: String,
    pub data_type: DataType,
    pub batch: Batch,
    /// The shape of one row's values.
    pub shape: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Batch {
    Any,
    Fixed(usize),
    /// The graph was exported for a bare vector.
    NoAxis,
}

impl Port {
    pub fn width(&self) -> usize {
        self.shape
            .iter()
            .fold(1, |width, &size| size.saturating_mul(width))
    }

    pub fn precision(&self) -> Precision {
        match self.data_type {
            DataType::Float => Precision::Single,
            DataType::Double => Precision::Double,
            _ => Precision::Integer,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Graph {
    pub proto: ModelProto,
    pub ports: Vec<Port>,
    pub is_classifier: bool,
    classes: Vec<String>,
}

fn tensor_type(value: &ValueInfoProto) -> Option<&type_proto::Tensor> {
    value
        .r#type
        .as_ref()?
        .value
        .as_ref()
        .map(|type_proto::Value::TensorType(tensor)| tensor)
}

fn data_type(value: &ValueInfoProto) -> Option<DataType> {
    DataType::try_from(tensor_type(value)?.elem_type).ok()
}

impl Graph {
    /// `width` settles an input whose length the graph leaves open.
    pub fn read(
        bytes: &[u8],
        width: Option<usize>,
        side_file: &mut dyn FnMut(&str) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let remedy = if bytes.starts_with(b"\x80") || bytes.starts_with(b"PK") {
            "it looks like a pickle or a checkpoint, so export it to ONNX"
        } else {
            "copy or export it again"
        };
        let mut proto = ModelProto::decode(bytes)
            .ok()
            .filter(|proto| !proto.opset_import.is_empty())
            .unwrap_or_default();
        functions::inline(&mut proto, bytes)?;
        let opset = nodes::opset(&proto.opset_import);
        let Some(graph) = &mut proto.graph else {
            bail!("this is not a whole ONNX model; {remedy}")
        };
        let classes = graph
            .node
            .iter()
            .rev()
            .map(kernel::class_labels)
            .find(|labels| !labels.is_empty())
            .or_else(|| stored_labels(graph))
            .unwrap_or_default();
        let is_classifier = keep_numerical_outputs(graph)?;
        prune(graph)?;
        accepted::check(graph, opset)?;
        embed_weights(graph, side_file)?;
        let weights: HashSet<_> = graph
            .initializer
            .iter()
            .map(|tensor| tensor.name.clone())
            .collect();
        graph.input.retain(|input| !weights.contains(&input.name));
        let only_width = width.filter(|_| graph.input.len() == 1);
        let ports = graph
            .input
            .iter()
            .map(|input| port(input, only_width))
            .collect::<Result<Vec<_>>>()?;
        let graph = Self {
            proto,
            ports,
            is_classifier,
            classes,
        };
        if !(1..=WIDEST).contains(&graph.width()) {
            bail!(
                "the model takes {} values for each row; from 1 to {WIDEST} are supported",
                graph.width()
            );
        }
        Ok(graph)
    }

    pub fn width(&self) -> usize {
        self.ports
            .iter()
            .fold(0, |width, port| port.width().saturating_add(width))
    }

    /// The inputs' names, if there are several and each is one value.
    pub fn input_names(&self) -> Option<Vec<String>> {
        (self.ports.len() > 1 && self.ports.len() == self.width())
            .then(|| self.ports.iter().map(|port| port.name.clone()).collect())
    }

    /// `widths` are the values that each output has for one row.
    pub fn tensors(&self, widths: &[usize]) -> Vec<OutputTensor> {
        let declared = self.proto.graph.iter().flat_map(|graph| &graph.output);
        let mut tensors = Vec::new();
        let mut start = 0;
        for (output, width) in declared.zip(widths) {
            tensors.push(OutputTensor {
                name: output.name.clone(),
                columns: start..start + width,
            });
            start += width;
        }
        tensors
    }

    /// A classifier's classes, or else the graph's own names, numbered where they are too few.
    pub fn output_names(&self, count: usize) -> Vec<String> {
        let declared: Vec<_> = self
            .proto
            .graph
            .iter()
            .flat_map(|graph| &graph.output)
            .map(|output| output.name.clone())
            .collect();
        match count {
            _ if self.is_classifier && self.classes.len() == count => self.classes.clone(),
            _ if declared.len() == count => declared,
            _ => (1..=count).map(|i| format!("output_{i}")).collect(),
        }
    }

    pub fn nodes(&self) -> Vec<&NodeProto> {
        let graphs = self.proto.graph.iter();
        graphs.flat_map(|graph| nodes::all(&graph.node)).collect()
    }

    pub fn is_stepwise(&self) -> bool {
        self.nodes().iter().any(|node| {
            node.op_type.starts_with("TreeEnsemble")
                || ["Binarizer", "OneHotEncoder"].contains(&node.op_type.as_str())
        })
    }

    /// Whether an operator compares, ranks or rounds values, or an input is an integer.
    pub fn may_jump(&self) -> bool {
        const JUMPING: [&str; 17] = [
            "ArgMax",
            "ArgMin",
            "Ceil",
            "DynamicQuantizeLinear",
            "Floor",
            "Greater",
            "GreaterOrEqual",
            "Hardmax",
            "Less",
            "LessOrEqual",
            "Mod",
            "QuantizeLinear",
            "Round",
            "Shrink",
            "Sign",
            "ThresholdedRelu",
            "TopK",
        ];
        let jumps = |node: &&tract_onnx::pb::NodeProto| JUMPING.contains(&node.op_type.as_str());
        let is_rounded = |port: &Port| port.precision() == Precision::Integer;
        self.is_stepwise() || self.nodes().iter().any(jumps) || self.ports.iter().any(is_rounded)
    }

    pub fn takes_missing(&self) -> bool {
        self.proto.graph.as_ref().is_some_and(missing::are_taken)
    }

    pub fn departures(&self) -> Departures {
        let mut precisions = self.ports.iter().map(Port::precision);
        Departures {
            opset: nodes::opset(&self.proto.opset_import),
            is_double: precisions.any(|precision| precision == Precision::Double),
            has_steps: self.is_stepwise(),
            tests_for_nan: self.nodes().iter().any(|node| node.op_type == "IsNaN"),
        }
    }
}

/// skl2onnx keeps the labels of classifiers made of plain operators in a constant.
fn stored_labels(graph: &GraphProto) -> Option<Vec<String>> {
    let tensor = graph
        .initializer
        .iter()
        .find(|tensor| tensor.name == "classes")?;
    let texts = tensor
        .string_data
        .iter()
        .map(|text| String::from_utf8_lossy(text).into());
    Some(
        texts
            .chain(tensor.int32_data.iter().map(i32::to_string))
            .chain(tensor.int64_data.iter().map(i64::to_string))
            .collect(),
    )
}

/// Drops a classifier's label, and takes its scores from before the ZipMap. True for a classifier.
fn keep_numerical_outputs(graph: &mut GraphProto) -> Result<bool> {
    let is_label = |output: &ValueInfoProto| {
        matches!(
            data_type(output),
            Some(DataType::Int64 | DataType::Int32 | DataType::String | DataType::Bool)
        )
    };
    let mut is_classifier = graph.output.iter().any(is_label);
    graph.output.retain(|output| !is_label(output));
    for node in graph
        .node
        .iter_mut()
        .filter(|node| node.op_type == "ZipMap")
    {
        node.op_type = "Identity".into();
        node.domain.clear();
        node.attribute.clear();
        is_classifier = true;
    }
    if graph.output.is_empty() {
        bail!("the model gives only labels, and no numbers; export one that gives probabilities");
    }
    // The declared types and shapes are often wrong, and are not needed.
    for output in &mut graph.output {
        output.r#type = None;
    }
    graph.value_info.clear();
    Ok(is_classifier)
}

/// Removes what the remaining outputs do not need.
fn prune(graph: &mut GraphProto) -> Result<()> {
    let mut needed: HashSet<_> = graph
        .output
        .iter()
        .map(|output| output.name.clone())
        .collect();
    let is_needed = |node: &NodeProto, needed: &HashSet<String>| {
        node.output
            .iter()
            .any(|name| !name.is_empty() && needed.contains(name))
    };
    // Repeated until nothing is added, since some exporters leave the nodes unsorted.
    let mut known = 0;
    while known < needed.len() {
        known = needed.len();
        for node in graph.node.iter().rev() {
            if is_needed(node, &needed) {
                needed.extend(nodes::names_read(node).into_iter().cloned());
            }
        }
    }
    graph.node.retain(|node| is_needed(node, &needed));
    let inputs: HashSet<_> = graph.input.iter().map(|input| &input.name).collect();
    graph
        .initializer
        .retain(|tensor| needed.contains(&tensor.name) || inputs.contains(&tensor.name));
    for node in graph
        .node
        .iter_mut()
        .filter(|node| node.op_type.ends_with("Classifier") && node.output.len() == 2)
    {
        let label = node.output.remove(0);
        if needed.contains(&label) {
            bail!(
                "the model computes with the label that a {} predicts, which is not supported; \
                 export one that combines probabilities",
                node.op_type
            );
        }
    }
    Ok(())
}

fn embed_weights(
    graph: &mut GraphProto,
    side_file: &mut dyn FnMut(&str) -> Result<Vec<u8>>,
) -> Result<()> {
    let mut files = HashMap::new();
    for tensor in graph
        .initializer
        .iter_mut()
        .filter(|tensor| tensor.data_location == Some(DataLocation::External as i32))
    {
        let entries = std::mem::take(&mut tensor.external_data);
        let setting = |key: &str| {
            entries
                .iter()
                .find(|entry| entry.key == key)
                .map(|entry| entry.value.as_str())
        };
        let location = setting("location").unwrap_or_default();
        if !files.contains_key(location) {
            files.insert(location.to_string(), side_file(location)?);
        }
        let number =
            |key, default: usize| setting(key).map_or(Some(default), |text| text.parse().ok());
        let content = number("offset", 0)
            .and_then(|offset| files[location].get(offset..))
            .and_then(|rest| rest.get(..number("length", rest.len())?));
        let content = content.ok_or_else(|| {
            error!(
                "`{}` is too short for the weights `{}`; copy it again, with the model",
                excerpt(location),
                excerpt(&tensor.name)
            )
        })?;
        tensor.raw_data = content.to_vec();
        tensor.data_location = None;
    }
    Ok(())
}

fn port(input: &ValueInfoProto, width: Option<usize>) -> Result<Port> {
    let name = input.name.clone();
    let Some(data_type @ (DataType::Float | DataType::Double | DataType::Int64 | DataType::Int32)) =
        data_type(input)
    else {
        bail!(
            "the model's input `{name}` is not of float, double or integer type; export it with \
             numerical inputs"
        );
    };
    let declared = tensor_type(input)
        .and_then(|tensor| tensor.shape.as_ref())
        .map(|shape| &shape.dim);
    let size = |dimension: &tract_onnx::pb::tensor_shape_proto::Dimension| {
        if let Some(DimValue(size @ 1..)) = dimension.value {
            Some(size as usize)
        } else {
            None
        }
    };
    let sizes: Vec<_> = declared.map_or(vec![None, None], |dimensions| {
        dimensions.iter().map(size).collect()
    });
    let (batch, rest) = match sizes[..] {
        [] | [Some(2..)] => (Batch::NoAxis, &sizes[..]),
        [first, ref rest @ ..] => (first.map_or(Batch::Any, Batch::Fixed), rest),
    };
    let known = rest
        .iter()
        .flatten()
        .fold(1, |product: usize, &size| product.saturating_mul(size));
    let open = match (rest.iter().filter(|size| size.is_none()).count(), width) {
        (0, _) => 0,
        (1, Some(width)) => width.div_ceil(known),
        _ => bail!(
            "the model leaves the length of its input `{name}` open; list its values under \
             `inputs`, or export it with a fixed length"
        ),
    };
    Ok(Port {
        name,
        data_type,
        batch,
        shape: rest.iter().map(|size| size.unwrap_or(open)).collect(),
    })
}
