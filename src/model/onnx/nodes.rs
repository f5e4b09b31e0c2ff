//! Reading and editing the nodes of a graph.

use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::{AttributeProto, GraphProto, NodeProto, OperatorSetIdProto, TensorProto};

/// The version of the default operator set; 0 if it is not imported.
pub fn opset(imports: &[OperatorSetIdProto]) -> i64 {
    let is_default = |import: &&OperatorSetIdProto| matches!(&import.domain[..], "" | "ai.onnx");
    let found = imports.iter().find(is_default);
    found.map_or(0, |import| import.version)
}

/// The branches of an If, or the body of a Scan.
pub fn subgraphs(node: &NodeProto) -> impl Iterator<Item = &GraphProto> {
    let attributes = node.attribute.iter();
    attributes.filter_map(|attribute| attribute.g.as_ref())
}

pub fn subgraphs_mut(node: &mut NodeProto) -> impl Iterator<Item = &mut GraphProto> {
    let attributes = node.attribute.iter_mut();
    attributes.filter_map(|attribute| attribute.g.as_mut())
}

/// These nodes, and those of their subgraphs at any depth.
pub fn all(nodes: &[NodeProto]) -> Vec<&NodeProto> {
    let mut found = Vec::new();
    for node in nodes {
        found.push(node);
        found.extend(subgraphs(node).flat_map(|graph| all(&graph.node)));
    }
    found
}

/// The names that a node reads, with those that its subgraphs read.
pub fn names_read(node: &NodeProto) -> Vec<&String> {
    let mut names: Vec<_> = node.input.iter().collect();
    for graph in subgraphs(node) {
        names.extend(graph.node.iter().flat_map(names_read));
        names.extend(graph.output.iter().map(|output| &output.name));
    }
    names
}

pub fn has_input(node: &NodeProto, slot: usize) -> bool {
    node.input.get(slot).is_some_and(|name| !name.is_empty())
}

pub fn attribute<'a>(node: &'a NodeProto, name: &str) -> Option<&'a AttributeProto> {
    let mut attributes = node.attribute.iter();
    attributes.find(|attribute| attribute.name == name)
}

pub fn integer(node: &NodeProto, name: &str) -> Option<i64> {
    attribute(node, name).map(|attribute| attribute.i)
}

pub fn real(node: &NodeProto, name: &str) -> Option<f64> {
    attribute(node, name).map(|attribute| f64::from(attribute.f))
}

pub fn text<'a>(node: &'a NodeProto, name: &str) -> Option<&'a str> {
    std::str::from_utf8(&attribute(node, name)?.s).ok()
}

pub fn remove(node: &mut NodeProto, name: &str) {
    node.attribute.retain(|attribute| attribute.name != name);
}

/// Gives a node an empty attribute, in place of any of that name.
pub fn set<'a>(node: &'a mut NodeProto, name: &str, kind: AttributeType) -> &'a mut AttributeProto {
    remove(node, name);
    let place = node.attribute.len();
    node.attribute.push(AttributeProto {
        name: name.into(),
        r#type: kind as i32,
        ..AttributeProto::default()
    });
    &mut node.attribute[place]
}

/// A constant of the graph, whether it is an initialiser or a node.
pub fn stored<'a>(graph: &'a GraphProto, name: &str) -> Option<&'a TensorProto> {
    let makes_it = |node: &&NodeProto| {
        node.op_type == "Constant" && node.output.first().is_some_and(|output| output == name)
    };
    let initialiser = graph.initializer.iter().find(|tensor| tensor.name == name);
    initialiser.or_else(|| {
        attribute(graph.node.iter().find(makes_it)?, "value")?
            .t
            .as_ref()
    })
}
