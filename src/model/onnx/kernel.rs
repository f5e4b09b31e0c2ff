//! Adds to tract the operators that act on each row of a matrix by itself.

use super::{computed, dense, nodes, preprocessing, scores, svm, trees};
use std::sync::Arc;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{NodeProto, TensorProto};
use tract_onnx::tract_hir::internal::*;

/// The attribute that makes a node give the type that it takes, where ONNX says float32.
pub const KEEPS_TYPE: &str = "mlgum.keeps_type";

type OperatorResult = TractResult<(Box<dyn InferenceOp>, Vec<String>)>;

pub fn framework() -> tract_onnx::Onnx {
    let mut onnx = tract_onnx::onnx();
    let operators = &mut onnx.op_register;
    operators.insert("TreeEnsembleRegressor", |_, node| {
        by_row(node, trees::regressor(node)?)
    });
    operators.insert("TreeEnsembleClassifier", |_, node| {
        by_row(node, trees::classifier(node)?)
    });
    operators.insert("SVMRegressor", |_, node| {
        by_row(node, svm::regressor(node)?)
    });
    operators.insert("SVMClassifier", |_, node| {
        by_row(node, svm::classifier(node)?)
    });
    operators.insert("LinearClassifier", |_, node| {
        by_row(node, scores::linear_classifier(node)?)
    });
    operators.insert("Scaler", |_, node| {
        by_row(node, preprocessing::scaler(node)?)
    });
    operators.insert("Imputer", |_, node| {
        by_row(node, preprocessing::imputer(node)?)
    });
    operators.insert("Binarizer", |_, node| {
        by_row(node, preprocessing::binariser(node)?)
    });
    operators.insert("OneHotEncoder", |_, node| {
        by_row(node, preprocessing::one_hot(node)?)
    });
    operators.insert("Normalizer", |_, node| {
        by_row(node, preprocessing::normaliser(node)?)
    });
    operators.insert("TreeEnsemble", |_, node| {
        by_row(node, trees::ensemble(node)?)
    });
    operators
        .0
        .insert(computed::own("LinearRegressor"), |_, node| {
            by_row(node, scores::linear_regressor(node)?)
        });
    operators.insert(dense::OPERATOR, |_, node| by_row(node, dense::stack(node)?));
    computed::register(operators);
    onnx
}

/// Computes one row of output from one row of input. The flag says whether the input was float32.
pub type RowFunction = dyn Fn(&[f64], bool, &mut [f64]) + Send + Sync;

pub struct Kernel {
    /// The widths of input that it can take.
    pub accepts: std::ops::RangeInclusive<usize>,
    /// None when the output is shaped like the input.
    pub width: Option<usize>,
    /// Whether each value becomes `width` values along a new axis.
    pub adds_axis: bool,
    /// Most of these operators give float whatever they take.
    pub keeps_type: bool,
    /// Whether the function takes all rows at once.
    pub takes_batch: bool,
    pub function: Box<RowFunction>,
}

impl Kernel {
    pub fn of_width(
        accepts: std::ops::RangeInclusive<usize>,
        width: usize,
        function: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        Self {
            accepts,
            width: Some(width),
            adds_axis: false,
            keeps_type: false,
            takes_batch: false,
            function: Box::new(move |row, _, output| function(row, output)),
        }
    }

    pub fn of_batch(
        accepts: std::ops::RangeInclusive<usize>,
        width: usize,
        function: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        Self {
            takes_batch: true,
            ..Self::of_width(accepts, width, function)
        }
    }
}

/// A list of numbers, which newer exporters may store as a tensor of doubles. Empty if absent.
pub fn numbers(node: &NodeProto, name: &str) -> Vec<f64> {
    let mut values = Vec::new();
    for attribute in &node.attribute {
        let stem = attribute.name.strip_suffix("_as_tensor");
        if stem.unwrap_or(&attribute.name) != name {
            continue;
        }
        values.extend(attribute.floats.iter().copied().map(f64::from));
        values.extend(attribute.t.iter().flat_map(reals));
    }
    values
}

/// The values of a tensor of floats or doubles.
pub fn reals(tensor: &TensorProto) -> Vec<f64> {
    let mut values = tensor.double_data.clone();
    values.extend(tensor.float_data.iter().copied().map(f64::from));
    if tensor.data_type == DataType::Double as i32 {
        values.extend(unpack(tensor, f64::from_le_bytes));
    } else {
        values.extend(unpack(tensor, f32::from_le_bytes).map(f64::from));
    }
    values
}

/// The values that a tensor stores as raw bytes.
pub fn unpack<T, const BYTES: usize>(
    tensor: &TensorProto,
    decode: fn([u8; BYTES]) -> T,
) -> impl Iterator<Item = T> {
    let (values, _) = tensor.raw_data.as_chunks();
    values.iter().copied().map(decode)
}

pub fn indices(node: &NodeProto, name: &str) -> TractResult<Vec<usize>> {
    Ok(node.get_attr_opt_vec(name)?.unwrap_or_default())
}

/// The class labels of a classifier or ZipMap node, under any of their attribute names.
pub fn class_labels(node: &NodeProto) -> Vec<String> {
    let attributes = node
        .attribute
        .iter()
        .filter(|attribute| attribute.name.starts_with("classlabels_"));
    attributes
        .flat_map(|a| {
            a.strings
                .iter()
                .map(|text| String::from_utf8_lossy(text).into())
                .chain(a.ints.iter().map(i64::to_string))
        })
        .collect()
}

fn by_row(node: &NodeProto, mut kernel: Kernel) -> OperatorResult {
    kernel.keeps_type |= nodes::attribute(node, KEEPS_TYPE).is_some();
    Ok((
        expand(ByRow {
            name: node.op_type.clone(),
            kernel: Arc::new(kernel),
        }),
        Vec::new(),
    ))
}

#[derive(Clone)]
struct ByRow {
    name: String,
    kernel: Arc<Kernel>,
}

impl std::fmt::Debug for ByRow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for ByRow {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.kernel, &other.kernel)
    }
}

impl Eq for ByRow {}

impl ByRow {
    fn output_type(&self, input: DatumType) -> DatumType {
        if self.kernel.keeps_type {
            input
        } else {
            DatumType::F32
        }
    }

    fn output_shape<D: Clone + From<usize>>(&self, input: &[D]) -> TVec<D> {
        match (self.kernel.width, input) {
            (None, _) => input.into(),
            (Some(width), _) if self.kernel.adds_axis => {
                input.iter().cloned().chain([width.into()]).collect()
            }
            (Some(width), [rows, _]) => tvec![rows.clone(), width.into()],
            (Some(width), _) => tvec![1.into(), width.into()],
        }
    }
}

impl Expansion for ByRow {
    fn name(&self) -> StaticName {
        self.name.clone().into()
    }

    fn rules<'r, 'p: 'r, 's: 'r>(
        &'s self,
        solver: &mut Solver<'r>,
        inputs: &'p [TensorProxy],
        outputs: &'p [TensorProxy],
    ) -> InferenceResult {
        check_input_arity(inputs, 1)?;
        check_output_arity(outputs, 1)?;
        solver.given(&inputs[0].datum_type, move |solver, input| {
            solver.equals(&outputs[0].datum_type, self.output_type(input))
        })?;
        solver.given(&inputs[0].shape, move |solver, input| {
            solver.equals(&outputs[0].shape, self.output_shape(&input))
        })
    }

    fn wire(
        &self,
        prefix: &str,
        model: &mut TypedModel,
        inputs: &[OutletId],
    ) -> TractResult<TVec<OutletId>> {
        model.wire_node(prefix, self.clone(), inputs)
    }
}

impl Op for ByRow {
    fn name(&self) -> StaticName {
        self.name.clone().into()
    }

    op_as_typed_op!();
}

impl TypedOp for ByRow {
    fn output_facts(&self, inputs: &[&TypedFact]) -> TractResult<TVec<TypedFact>> {
        Ok(tvec![
            self.output_type(inputs[0].datum_type)
                .fact(self.output_shape(&inputs[0].shape))
        ])
    }

    as_op!();
}

impl EvalOp for ByRow {
    op_out_of_plan!();

    fn eval(&self, _context: &EvalContext, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let input = &inputs[0];
        let doubles = input.cast_to::<f64>()?;
        let width = if self.kernel.adds_axis {
            1
        } else {
            input.shape().last().copied().unwrap_or(0)
        };
        let shape = self.output_shape(input.shape());
        ensure!(
            (input.rank() <= 2 || self.kernel.width.is_none())
                && width > 0
                && self.kernel.accepts.contains(&width),
            "{} does not fit an input of shape {:?}",
            self.name,
            input.shape()
        );
        let mut output = vec![0.0; shape.iter().product()];
        let values = doubles.to_plain_array_view::<f64>()?;
        let rows = if self.kernel.takes_batch {
            (values.len() / width).max(1)
        } else {
            1
        };
        let is_float32 = input.datum_type() == DatumType::F32;
        let output_width = self.kernel.width.unwrap_or(width);
        let batches = values.as_slice().unwrap_or_default().chunks(rows * width);
        for (batch, output) in batches.zip(output.chunks_mut(rows * output_width)) {
            (self.kernel.function)(batch, is_float32, output);
        }
        let output = Tensor::from_shape(&shape, &output)?;
        let output = output.cast_to_dt(self.output_type(input.datum_type()))?;
        Ok(tvec![output.into_owned().into_tvalue()])
    }
}
