//! Refuses the operators and attributes that are not known to give onnxruntime's answers. tract
//! passes over an attribute that it does not know, so nothing is accepted unless it is listed.

use super::nodes::{self, has_input, integer, text};
use crate::Result;
use crate::error::{bail, excerpt, listed};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{AttributeProto, GraphProto, NodeProto};

const DOMAINS: [&str; 4] = ["", "ai.onnx", "ai.onnx.ml", "com.microsoft"];
/// From this opset on, broadcasting and inference need no attribute.
const FIRST_MODERN_OPSET: i64 = 7;
const OTHER_WAY: &str = "or save its predictions and use `mlgum calibrate`";

/// An attribute that is honoured.
#[derive(Debug)]
pub struct Honoured {
    pub name: &'static str,
    /// None if any value is.
    values: Option<&'static str>,
    before_opset: i64,
}

pub static OPERATORS: LazyLock<BTreeMap<&str, Vec<Honoured>>> = LazyLock::new(|| {
    let lines = include_str!("operators.txt").lines();
    let operator = |line: &'static str| {
        let mut words = line.split_whitespace();
        let name = words.next().filter(|name| *name != "#")?;
        Some((name, words.map(Honoured::parse).collect()))
    };
    lines.filter_map(operator).collect()
});

impl Honoured {
    fn parse(word: &'static str) -> Self {
        let limit = word
            .split_once('<')
            .and_then(|(_, opset)| opset.parse().ok());
        Self {
            name: word.split(['=', '<']).next().unwrap_or(word),
            values: word.split_once('=').map(|(_, values)| values),
            before_opset: limit.unwrap_or(i64::MAX),
        }
    }

    fn covers(&self, attribute: &AttributeProto, opset: i64) -> bool {
        let is_among = |values: &str| {
            let own = shown(attribute);
            values.split('|').any(|value| Some(value) == own.as_deref())
        };
        self.name == attribute.name && opset < self.before_opset && self.values.is_none_or(is_among)
    }
}

/// The value of an attribute that is one number or word.
fn shown(attribute: &AttributeProto) -> Option<String> {
    match attribute.r#type() {
        AttributeType::Int => Some(attribute.i.to_string()),
        AttributeType::Float => Some(attribute.f.to_string()),
        AttributeType::String => Some(String::from_utf8_lossy(&attribute.s).into()),
        _ => None,
    }
}

/// Whether an attribute of the first opsets only asks for what is now always done.
fn is_obsolete(attribute: &AttributeProto, opset: i64) -> bool {
    let is_implied = match &attribute.name[..] {
        "broadcast" | "consumed_inputs" => true,
        "is_test" => attribute.i == 1,
        _ => false,
    };
    opset < FIRST_MODERN_OPSET && is_implied
}

fn unhonoured_attribute(node: &NodeProto, opset: i64) -> Option<String> {
    let honoured = OPERATORS.get(&node.op_type[..])?;
    let stray = node.attribute.iter().find(|attribute| {
        let is_listed = honoured.iter().any(|known| known.covers(attribute, opset));
        !is_listed && !is_obsolete(attribute, opset)
    })?;
    let name = excerpt(&stray.name);
    Some(match shown(stray) {
        Some(value) => format!("`{name}` = {}", excerpt(&value)),
        None => format!("the attribute `{name}`"),
    })
}

/// Settings that are honoured singly, but not in this form.
fn unhonoured_form(node: &NodeProto) -> Option<&'static str> {
    const BIAS: usize = 3;
    const ZERO_POINT: usize = 2;
    let is_cubic = matches!(text(node, "mode"), Some("cubic" | "bicubic"));
    let is_unsigned = |kind| [DataType::Undefined as i64, DataType::Uint8 as i64].contains(&kind);
    match &node.op_type[..] {
        "Einsum" if text(node, "equation")?.trim_end().ends_with("->") => {
            Some("an `equation` that sums over every axis")
        }
        "GridSample" if is_cubic && text(node, "padding_mode") == Some("border") => {
            Some("a cubic `mode` and `padding_mode` = border")
        }
        "QuantizeLinear"
            if !has_input(node, ZERO_POINT) && !is_unsigned(integer(node, "output_dtype")?) =>
        {
            Some("`output_dtype` and no zero point")
        }
        "SkipSimplifiedLayerNormalization" if has_input(node, BIAS) => Some("a `bias`"),
        _ => None,
    }
}

/// Refuses a node of this operator for the `setting` that it has.
pub fn refuse<T>(operator: &str, setting: &str) -> Result<T> {
    bail!(
        "the model uses the operator `{operator}` with {setting}, which is not supported; export \
         it without that setting, {OTHER_WAY}"
    )
}

pub fn check(graph: &GraphProto, opset: i64) -> Result<()> {
    let nodes = nodes::all(&graph.node);
    let is_random =
        |node: &&&NodeProto| node.op_type.starts_with("Random") || node.op_type == "Multinomial";
    if let Some(node) = nodes.iter().find(is_random) {
        bail!(
            "the model draws random numbers (`{}`), so its results could not be repeated; export \
             it in evaluation mode",
            excerpt(&node.op_type)
        );
    }
    let is_unknown = |node: &&&NodeProto| {
        !DOMAINS.contains(&&node.domain[..]) || !OPERATORS.contains_key(&node.op_type[..])
    };
    let unknown = nodes.iter().filter(is_unknown);
    let unknown: BTreeSet<_> = unknown.map(|node| &node.op_type).collect();
    if !unknown.is_empty() {
        bail!(
            "the model uses the operator {}, which is not supported; export it without that step, \
             {OTHER_WAY}",
            listed(unknown)
        );
    }
    for node in nodes {
        let attribute = unhonoured_attribute(node, opset);
        if let Some(setting) = attribute.as_deref().or(unhonoured_form(node)) {
            return refuse(&node.op_type, setting);
        }
    }
    Ok(())
}
