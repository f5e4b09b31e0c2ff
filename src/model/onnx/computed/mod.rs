//! Our own versions of standard operators, where tract's give other answers than onnxruntime's.
//! Each computes in double precision, and rounds once to the type of its input.

mod activation;
mod arithmetic;
mod arrays;
mod deconvolution;
mod recurrent;

pub use recurrent::is_usual as is_usual_recurrence;

use ndarray::ArrayD;
use std::sync::Arc;
use tract_onnx::model::OnnxOpRegister;
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::infer::{Factoid, InferenceNode};
use tract_onnx::tract_hir::internal::*;

/// Passes on its first input, with NaN wherever another input has it.
pub const KEEP_UNDEFINED: &str = "KeepUndefined";
/// Takes data and indices into it, and counts negative indices from the end.
pub const WRAP_INDICES: &str = "WrapIndices";
/// Takes a shape and the scales of a Resize, and gives the sizes that result.
pub const SCALED_SIZES: &str = "ScaledSizes";
const PREFIX: &str = "mlgum.";
/// A shape that a damaged file states must not exhaust the memory.
const MOST_VALUES: usize = 1 << 28;

/// The name under which a node gets our version of an operator.
pub fn own(operator: &str) -> String {
    format!("{PREFIX}{operator}")
}

/// From a node's inputs to all the outputs that its operator can have.
type Function = Box<dyn Fn(&Inputs) -> TractResult<Vec<Tensor>> + Send + Sync>;
/// Reads the attributes of a node of the given opset.
type Reader = fn(&NodeProto, i64) -> TractResult<Function>;

fn readers() -> impl Iterator<Item = (&'static str, Reader)> {
    let others: [(&str, Reader); 16] = [
        ("Compress", arrays::compress),
        ("ConvTranspose", deconvolution::read),
        ("Div", arithmetic::divide),
        ("GRU", recurrent::read),
        ("GlobalLpPool", arithmetic::norm_of_channels),
        ("LSTM", recurrent::read),
        ("LogSoftmax", arithmetic::log_softmax),
        ("Mod", arithmetic::remainder),
        ("OneHot", arrays::one_hot),
        ("Pad", arrays::pad),
        ("RNN", recurrent::read),
        ("Range", arrays::range),
        ("ReduceLogSumExp", arithmetic::reduce_log_sum_exp),
        (KEEP_UNDEFINED, arithmetic::keep_undefined),
        (SCALED_SIZES, arrays::scaled_sizes),
        (WRAP_INDICES, arrays::wrap_indices),
    ];
    let activations = activation::OPERATORS.map(|name| (name, activation::read as Reader));
    activations.into_iter().chain(others)
}

pub fn register(operators: &mut OnnxOpRegister) {
    for (name, _) in readers() {
        operators.0.insert(own(name), |context, node| {
            let computed = Computed::read(node, context.onnx_operator_set_version)?;
            Ok((Box::new(computed.context("no such operator")?), Vec::new()))
        });
    }
}

/// The standard name of a node's operator.
fn operator(node: &NodeProto) -> &str {
    node.op_type.trim_start_matches(PREFIX)
}

/// The inputs whose values decide the shape of an operator's output, or are its settings.
pub fn setting_slots(node: &NodeProto) -> std::ops::Range<usize> {
    match operator(node) {
        "ConstantOfShape" | "Range" => 0..usize::MAX,
        "Compress" | "CumSum" | "DFT" | "Expand" | "OneHot" | "Pad" | "Reshape" | "Resize"
        | "Slice" | "Split" | "Squeeze" | "Tile" | "TopK" | "Unsqueeze" => 1..usize::MAX,
        name if name.starts_with("Reduce") => 1..usize::MAX,
        _ => 0..0,
    }
}

/// A node's inputs by slot. An optional one may be absent.
#[derive(Debug)]
struct Inputs<'a>(Vec<Option<&'a Tensor>>);

impl Inputs<'_> {
    fn tensor(&self, slot: usize) -> TractResult<&Tensor> {
        let found = self.0.get(slot).copied().flatten();
        found.with_context(|| format!("input {} is missing", slot + 1))
    }

    fn array(&self, slot: usize) -> TractResult<ArrayD<f64>> {
        let doubles = self.tensor(slot)?.cast_to::<f64>()?;
        Ok(doubles.to_plain_array_view::<f64>()?.to_owned())
    }

    fn optional(&self, slot: usize) -> TractResult<Option<ArrayD<f64>>> {
        let is_given = self.tensor(slot).is_ok();
        is_given.then(|| self.array(slot)).transpose()
    }

    fn scalar(&self, slot: usize) -> TractResult<f64> {
        let first = self.array(slot)?.first().copied();
        first.with_context(|| format!("input {} is empty", slot + 1))
    }

    /// Empty if the input is absent.
    fn integers(&self, slot: usize) -> TractResult<Vec<i64>> {
        let values = self.optional(slot)?;
        Ok(values.iter().flatten().map(|&n| n as i64).collect())
    }

    /// `values` in the type of the input in `slot`.
    fn typed_like(&self, slot: usize, values: ArrayD<f64>) -> TractResult<Tensor> {
        let kind = self.tensor(slot)?.datum_type();
        let doubles = values.into_tensor();
        if kind == DatumType::TDim {
            return Ok(doubles.cast_to::<i64>()?.cast_to_dt(kind)?.into_owned());
        }
        Ok(doubles.cast_to_dt(kind)?.into_owned())
    }

    /// The only output of an operator that keeps the type of its first input.
    fn result(&self, values: ArrayD<f64>) -> TractResult<Vec<Tensor>> {
        Ok(vec![self.typed_like(0, values)?])
    }
}

/// An axis that may be counted from the end.
fn axis_among(axis: i64, rank: usize) -> TractResult<usize> {
    let from_start = if axis < 0 { axis + rank as i64 } else { axis };
    ensure!(
        (0..rank as i64).contains(&from_start),
        "there is no axis {axis} among {rank}"
    );
    Ok(from_start as usize)
}

fn check_size(shape: &[usize]) -> TractResult<()> {
    let count = shape.iter().fold(1, |n, size| size.saturating_mul(n));
    ensure!(count <= MOST_VALUES, "the shape {shape:?} is too large");
    Ok(())
}

/// A node with one of our operators.
#[derive(Clone)]
pub struct Computed {
    name: String,
    function: Arc<Function>,
    /// Which slots the node fills. tract hands over and expects only those.
    has_input: Vec<bool>,
    has_output: Vec<bool>,
    settings: std::ops::Range<usize>,
}

impl Computed {
    /// None if the node has another operator.
    pub fn read(node: &NodeProto, opset: i64) -> TractResult<Option<Self>> {
        let wanted = node.op_type.strip_prefix(PREFIX);
        let Some((name, read)) = readers().find(|(name, _)| Some(*name) == wanted) else {
            return Ok(None);
        };
        let filled = |names: &[String]| names.iter().map(|name| !name.is_empty()).collect();
        Ok(Some(Self {
            name: name.into(),
            function: Arc::new(read(node, opset).context(name)?),
            has_input: filled(&node.input),
            has_output: filled(&node.output),
            settings: setting_slots(node),
        }))
    }

    pub fn apply(&self, given: &[&Tensor]) -> TractResult<Vec<Tensor>> {
        let mut given = given.iter().copied();
        let slots = self.has_input.iter();
        let inputs = slots.map(|&is_filled| is_filled.then(|| given.next()).flatten());
        let outputs = (self.function)(&Inputs(inputs.collect()));
        let outputs = outputs.with_context(|| self.name.clone())?;
        ensure!(
            outputs.len() >= self.has_output.len(),
            "{} has too many outputs",
            self.name
        );
        let outputs = outputs.into_iter().zip(&self.has_output);
        let kept = outputs.filter_map(|(output, is_kept)| is_kept.then_some(output));
        Ok(kept.collect())
    }

    /// Finds the outputs' types and shapes by a run on zeros. None while too little is known.
    fn facts(&self, inputs: &[TypedFact]) -> TractResult<Option<TVec<TypedFact>>> {
        let slots = (0..self.has_input.len()).filter(|&slot| self.has_input[slot]);
        let mut samples = Vec::new();
        for (slot, fact) in slots.zip(inputs) {
            samples.push(match (&fact.konst, fact.shape.as_concrete()) {
                (Some(value), _) => value.clone(),
                (None, Some(shape)) if !self.settings.contains(&slot) => {
                    let zeros = Tensor::zero::<i64>(shape)?;
                    Arc::new(zeros.cast_to_dt(fact.datum_type)?.into_owned())
                }
                _ => return Ok(None),
            });
        }
        let samples: Vec<_> = samples.iter().map(|sample| &**sample).collect();
        let fact = |output: &Tensor| output.datum_type().fact(output.shape());
        Ok(Some(self.apply(&samples)?.iter().map(fact).collect()))
    }
}

impl std::fmt::Debug for Computed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for Computed {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}

impl Eq for Computed {}

impl Op for Computed {
    fn name(&self) -> StaticName {
        self.name.clone().into()
    }

    op_as_typed_op!();
}

impl EvalOp for Computed {
    op_out_of_plan!();

    fn eval(&self, _context: &EvalContext, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let inputs: Vec<&Tensor> = inputs.iter().map(|input| &**input).collect();
        let outputs = self.apply(&inputs)?.into_iter();
        Ok(outputs.map(IntoTValue::into_tvalue).collect())
    }
}

impl TypedOp for Computed {
    fn output_facts(&self, inputs: &[&TypedFact]) -> TractResult<TVec<TypedFact>> {
        let inputs: Vec<_> = inputs.iter().map(|&fact| fact.clone()).collect();
        let facts = self.facts(&inputs)?;
        facts.with_context(|| format!("the shape of {} depends on the data", self.name))
    }

    as_op!();
}

type InferenceFacts = TVec<InferenceFact>;

impl InferenceOp for Computed {
    fn infer_facts(
        &mut self,
        inputs: TVec<&InferenceFact>,
        outputs: TVec<&InferenceFact>,
        _observed: TVec<&InferenceFact>,
    ) -> TractResult<(InferenceFacts, InferenceFacts, InferenceFacts)> {
        let typed = |facts: &[&InferenceFact]| -> TractResult<Vec<TypedFact>> {
            facts.iter().map(|&fact| fact.try_into()).collect()
        };
        let mut inferred: InferenceFacts = outputs.iter().map(|&fact| fact.clone()).collect();
        if typed(&outputs).is_err()
            && let Ok(inputs) = typed(&inputs)
            && let Some(facts) = self.facts(&inputs)?
        {
            for (known, fact) in inferred.iter_mut().zip(facts) {
                *known = known.unify(&fact.into())?;
            }
        }
        Ok((inputs.into_iter().cloned().collect(), inferred, tvec![]))
    }

    fn nboutputs(&self) -> TractResult<usize> {
        Ok(self.has_output.iter().filter(|&&is_kept| is_kept).count())
    }

    fn to_typed(
        &self,
        _source: &InferenceModel,
        node: &InferenceNode,
        target: &mut TypedModel,
        mapping: &HashMap<OutletId, OutletId>,
    ) -> TractResult<TVec<OutletId>> {
        let inputs: Vec<_> = node.inputs.iter().map(|input| mapping[input]).collect();
        target.wire_node(&node.name, self.clone(), &inputs)
    }

    as_op!();
}
