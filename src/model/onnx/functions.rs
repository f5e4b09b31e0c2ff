//! Replaces each call of a model's local function by that function's nodes.

use super::nodes::{self, attribute, subgraphs_mut};
use crate::Result;
use crate::error::{bail, error, excerpt};
use prost::Message;
use std::collections::HashMap;
use tract_onnx::pb::{AttributeProto, FunctionProto, ModelProto, NodeProto, OperatorSetIdProto};

/// Deeper calls come from a function that calls itself.
const DEEPEST: usize = 50;
/// Nested calls multiply, so a small file could otherwise exhaust the memory.
const MOST_NODES: usize = 200_000;

/// The part of a model that tract's schema lacks, with the field numbers of onnx.proto.
#[derive(Clone, PartialEq, Message)]
struct ModelDefaults {
    #[prost(message, repeated, tag = "25")]
    functions: Vec<FunctionDefaults>,
}

#[derive(Clone, PartialEq, Message)]
struct FunctionDefaults {
    #[prost(message, repeated, tag = "11")]
    attributes: Vec<AttributeProto>,
}

#[derive(Debug)]
struct Function {
    proto: FunctionProto,
    defaults: Vec<AttributeProto>,
}

impl Function {
    fn is_called_by(&self, node: &NodeProto) -> bool {
        self.proto.name() == node.op_type && self.proto.domain() == node.domain
    }
}

/// One call of a function.
#[derive(Debug)]
struct Call<'a> {
    node: &'a NodeProto,
    function: &'a Function,
    /// The caller's name for each of the function's inputs and outputs.
    arguments: HashMap<&'a str, &'a str>,
    /// Sets the function's other names apart from those of every other call.
    prefix: String,
}

impl<'a> Call<'a> {
    fn new(node: &'a NodeProto, function: &'a Function, number: usize) -> Self {
        let mut arguments = HashMap::new();
        for (formal, actual) in function.proto.output.iter().zip(&node.output) {
            if !actual.is_empty() {
                arguments.insert(&formal[..], &actual[..]);
            }
        }
        for (slot, formal) in function.proto.input.iter().enumerate() {
            // An input that the call leaves out is an absent optional input.
            arguments.insert(formal, node.input.get(slot).map_or("", String::as_str));
        }
        Self {
            node,
            function,
            arguments,
            prefix: format!("{} {number}/", node.op_type),
        }
    }

    fn rename(&self, name: &mut String) {
        match self.arguments.get(&name[..]) {
            Some(actual) => *name = actual.to_string(),
            None if name.is_empty() => {}
            None => name.insert_str(0, &self.prefix),
        }
    }

    /// None for a reference to an attribute that the call leaves out and that has no default.
    fn resolved(&self, own: AttributeProto) -> Option<AttributeProto> {
        if own.ref_attr_name.is_empty() {
            return Some(own);
        }
        let mut defaults = self.function.defaults.iter();
        let default = defaults.find(|default| default.name == own.ref_attr_name);
        let given = attribute(self.node, &own.ref_attr_name).or(default)?;
        Some(AttributeProto {
            name: own.name,
            ..given.clone()
        })
    }

    /// Makes one of the function's nodes a node of the caller's graph.
    fn adopt(&self, node: &mut NodeProto) {
        node.name.clear();
        for name in node.input.iter_mut().chain(&mut node.output) {
            self.rename(name);
        }
        for graph in subgraphs_mut(node) {
            graph.value_info.clear();
            for value in graph.input.iter_mut().chain(&mut graph.output) {
                self.rename(&mut value.name);
            }
            for tensor in &mut graph.initializer {
                self.rename(&mut tensor.name);
            }
            for inner in &mut graph.node {
                self.adopt(inner);
            }
        }
        let attributes = std::mem::take(&mut node.attribute).into_iter();
        node.attribute = attributes.filter_map(|own| self.resolved(own)).collect();
    }
}

/// The opset at which an operator changed its meaning and kept its form.
fn change_of_meaning(operator: &str) -> Option<i64> {
    match operator {
        "Resize" => Some(11),
        "Hardmax" | "LogSoftmax" | "Softmax" => Some(13),
        "DFT" => Some(20),
        "GroupNormalization" => Some(21),
        _ => None,
    }
}

#[derive(Debug)]
struct Inliner<'a> {
    functions: &'a [Function],
    opset: i64,
    calls: usize,
    nodes_made: usize,
}

impl Inliner<'_> {
    /// The function's nodes will be read in the model's opset.
    fn check_opset(&self, function: &FunctionProto) -> Result<()> {
        let own = nodes::opset(&function.opset_import);
        for node in nodes::all(&function.node) {
            let differs = |change| (own < change) != (self.opset < change);
            if change_of_meaning(&node.op_type).is_some_and(differs) {
                bail!(
                    "the function `{}` uses `{}` of opset {own}, and the model has opset {}; \
                     export it with one opset",
                    excerpt(function.name()),
                    node.op_type,
                    self.opset
                );
            }
        }
        Ok(())
    }

    fn expand(&mut self, nodes: Vec<NodeProto>, depth: usize) -> Result<Vec<NodeProto>> {
        let mut expanded = Vec::new();
        for mut node in nodes {
            let functions = self.functions.iter();
            let called: Vec<_> = functions.filter(|own| own.is_called_by(&node)).collect();
            let name = excerpt(&node.op_type).to_string();
            match called[..] {
                [] => {
                    for graph in subgraphs_mut(&mut node) {
                        graph.node = self.expand(std::mem::take(&mut graph.node), depth)?;
                    }
                    expanded.push(node);
                }
                [function] if depth < DEEPEST && self.nodes_made < MOST_NODES => {
                    self.check_opset(&function.proto)?;
                    self.calls += 1;
                    self.nodes_made += nodes::all(&function.proto.node).len();
                    let call = Call::new(&node, function, self.calls);
                    let mut body = function.proto.node.clone();
                    body.iter_mut().for_each(|inner| call.adopt(inner));
                    expanded.extend(self.expand(body, depth + 1)?);
                }
                [_] => bail!(
                    "the function `{name}` calls itself, or makes more than {MOST_NODES} nodes; \
                     export the model without functions"
                ),
                _ => bail!(
                    "the model has several functions named `{name}`; export it without functions, \
                     or apply `onnx.inliner`"
                ),
            }
        }
        Ok(expanded)
    }
}

/// `bytes` are those that `model` was decoded from.
pub fn inline(model: &mut ModelProto, bytes: &[u8]) -> Result<()> {
    if model.functions.is_empty() {
        return Ok(());
    }
    let defaults = ModelDefaults::decode(bytes)
        .map_err(|_| error!("the model's functions are damaged; copy or export it again"))?;
    let protos = std::mem::take(&mut model.functions).into_iter();
    let functions: Vec<_> = protos
        .zip(defaults.functions)
        .map(|(proto, defaults)| Function {
            proto,
            defaults: defaults.attributes,
        })
        .collect();
    if nodes::opset(&model.opset_import) == 0 {
        let versions = functions.iter();
        let versions = versions.map(|function| nodes::opset(&function.proto.opset_import));
        model.opset_import.push(OperatorSetIdProto {
            domain: String::new(),
            version: versions.max().unwrap_or(0),
        });
    }
    let mut inliner = Inliner {
        functions: &functions,
        opset: nodes::opset(&model.opset_import),
        calls: 0,
        nodes_made: 0,
    };
    if let Some(graph) = &mut model.graph {
        graph.node = inliner.expand(std::mem::take(&mut graph.node), 0)?;
    }
    Ok(())
}
