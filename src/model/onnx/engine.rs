//! The two ways to run a graph.

use super::interpreter::Interpreter;
use super::kernel;
use std::sync::Arc;
use tract_onnx::pb::{ModelProto, NodeProto};
use tract_onnx::tract_hir::internal::*;

/// Products of a few constants within this range stay within that of float32.
const SAFE_MAGNITUDES: std::ops::Range<f64> = 1e-15..1e15;
/// tract's optimiser has a shortcut for a factor or an exponent of these values.
const SHORTCUTS: [f64; 3] = [0.5, 1.0, 2.0];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Manner {
    /// tract compiles the whole graph, which is faster.
    Whole,
    NodeByNode,
}

#[derive(Debug)]
pub enum Engine {
    Whole(Arc<TypedRunnableModel>),
    NodeByNode(Interpreter),
}

impl Engine {
    pub fn new(
        proto: &ModelProto,
        inputs: Vec<InferenceFact>,
        manner: Manner,
    ) -> TractResult<Self> {
        if manner == Manner::NodeByNode {
            return Interpreter::new(proto).map(Self::NodeByNode);
        }
        let mut model = kernel::framework().model_for_proto_model(proto)?;
        for (place, fact) in inputs.into_iter().enumerate() {
            model.set_input_fact(place, fact)?;
        }
        Ok(Self::Whole(optimised(model.into_typed()?).into_runnable()?))
    }

    pub fn run(&self, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        match self {
            Self::Whole(runnable) => runnable.run(inputs),
            Self::NodeByNode(interpreter) => interpreter.run(inputs),
        }
    }
}

pub fn is_recurrent(node: &NodeProto) -> bool {
    matches!(&node.op_type[..], "GRU" | "LSTM" | "RNN")
}

/// The optimiser compares constants in float32, where 1 + 2·10⁻⁸ is 1 and 10⁻⁶⁰ is 0.
fn would_mislead(constant: f64) -> bool {
    let rounded = f64::from(constant as f32);
    let is_extreme = constant.is_normal() && !SAFE_MAGNITUDES.contains(&constant.abs());
    is_extreme || rounded != constant && SHORTCUTS.contains(&rounded)
}

fn has_misleading_constant(model: &TypedModel) -> bool {
    let is_arithmetic = |node: &&TypedNode| {
        ["Add", "Div", "EinSum", "Mul", "Pow", "Sub"].contains(&&node.op.name()[..])
    };
    let operands = model.nodes().iter().filter(is_arithmetic);
    let mut operands = operands.flat_map(|node| &node.inputs);
    operands.any(|&operand| {
        let uniform = model
            .outlet_fact(operand)
            .ok()
            .and_then(|fact| fact.uniform.as_ref());
        let double = uniform.filter(|value| value.datum_type() == DatumType::F64);
        double.is_some_and(|value| value.cast_to_scalar().is_ok_and(would_mislead))
    })
}

/// tract's optimiser fails on some sound graphs, which still run as they are.
pub fn optimised(model: TypedModel) -> TypedModel {
    if has_misleading_constant(&model) {
        return model;
    }
    model.clone().into_optimized().unwrap_or(model)
}
