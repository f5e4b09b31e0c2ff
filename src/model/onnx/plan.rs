//! A graph compiled for batches of one fixed size.

use super::graph::{Batch, Graph, Port, Precision};
use super::{dense, kernel};
use crate::error::{bail, error};
use crate::model::classifier::{PROBABILITY_ROUNDING, SUM_ROUNDING};
use crate::panics::catch_panic;
use crate::quantity::{Distribution, Seed};
use crate::{Error, Result};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use std::sync::Arc;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{GraphProto, ModelProto, TensorProto};
use tract_onnx::prelude::{
    DatumType, Framework, InferenceFact, InferenceModelExt, IntoRunnable, IntoTValue, TVec, Tensor,
    TractError, TractResult, TypedRunnableModel,
};

/// Shorter batches are padded, so that a row's result never depends on how rows are divided.
const BATCH: usize = 250;
/// Even one row is padded to a fixed batch, which bounds how large that may be.
const LARGEST_FIXED_BATCH: usize = 100_000;
/// The rows on which a graph is tried: three of each of four magnitudes.
const PROBES: usize = 12;
/// A batch adds float32 values in another order than one row does. The results may differ by this
/// fraction of a row's largest output, plus `ABSOLUTE_AGREEMENT`.
const RELATIVE_AGREEMENT: f64 = 1e-4;
const ABSOLUTE_AGREEMENT: f64 = 1e-7;
/// The characters that are quoted of each of tract's messages, which can hold whole tensors.
const LONGEST_CAUSE: usize = 160;

#[derive(Debug)]
pub struct Plan {
    runnable: Arc<TypedRunnableModel>,
    ports: Vec<Port>,
    /// None for a graph that takes a bare vector.
    batch: Option<usize>,
    pub output_count: usize,
    pub has_float32_output: bool,
}

fn cannot_run(cause: TractError) -> Error {
    let mut causes: Vec<String> = cause
        .chain()
        .map(|cause| cause.to_string().chars().take(LONGEST_CAUSE).collect())
        .collect();
    // Only the outermost cause and the innermost are kept.
    causes.drain(1..causes.len().saturating_sub(1).max(1));
    error!(
        "the model cannot be run ({}); export it again with the exporter's defaults, or save its \
         predictions and use `mlgum calibrate`",
        causes.join(": ")
    )
}

fn datum_type(port: &Port) -> DatumType {
    match port.data_type {
        DataType::Float => DatumType::F32,
        DataType::Double => DatumType::F64,
        DataType::Int32 => DatumType::I32,
        _ => DatumType::I64,
    }
}

/// Whether a row's outputs in a batch are those that it has `alone`, but for rounding.
fn row_agrees(in_batch: ArrayView1<f64>, alone: &Array2<f64>) -> bool {
    let scale = alone
        .iter()
        .fold(0.0, |largest: f64, y| largest.max(y.abs()));
    in_batch.iter().zip(alone).all(|(a, b)| {
        a.total_cmp(b).is_eq()
            || a.is_nan() && b.is_nan()
            || (a - b).abs() <= RELATIVE_AGREEMENT * scale + ABSOLUTE_AGREEMENT
    })
}

impl Plan {
    /// Runs the graph in batches if that gives what it gives for each row alone.
    pub fn new(graph: &Graph, warnings: &mut Vec<String>) -> Result<Self> {
        let as_exported = match graph.ports[0].batch {
            Batch::Any => Some(1),
            Batch::Fixed(rows @ ..=LARGEST_FIXED_BATCH) => Some(rows),
            Batch::Fixed(rows) => {
                bail!(
                    "the model takes batches of exactly {rows} rows; export it with an example of \
                     one row"
                )
            }
            Batch::NoAxis => None,
        };
        let exported = Self::compile(graph, graph.proto.clone(), as_exported, as_exported)?;
        let probes = exported.probes()?;
        let alone = probes
            .axis_chunks_iter(Axis(0), 1)
            .map(|row| exported.run(row))
            .collect::<Result<Vec<_>>>()?;
        let agrees = |plan: &Self| {
            let rows_agree = |together: Array2<f64>| {
                let mut pairs = together.rows().into_iter().zip(&alone);
                pairs.all(|(in_batch, alone)| row_agrees(in_batch, alone))
            };
            plan.output_count == exported.output_count
                && plan.run(probes.view()).is_ok_and(rows_agree)
        };
        let fused = graph
            .proto
            .graph
            .as_ref()
            .and_then(dense::fused)
            .map(|inner| ModelProto {
                graph: Some(inner),
                ..graph.proto.clone()
            });
        let is_comparable = alone.iter().flatten().any(|y| y.is_finite());
        for proto in fused.into_iter().chain([graph.proto.clone()]) {
            let batched = catch_panic(|| Self::compile(graph, proto, as_exported, Some(BATCH)));
            if let Ok(batched) = batched
                && is_comparable
                && agrees(&batched)
            {
                return Ok(batched);
            }
        }
        if !agrees(&exported) {
            bail!(
                "a row's result depends on the other rows of its batch, so this is not a \
                 measurement model; export it in evaluation mode, with an example of one row"
            );
        }
        if exported.batch.unwrap_or(1) == 1 {
            warnings.push(
                "the model cannot be evaluated in batches, so it runs row by row, which is slow; \
                 export it with a dynamic batch axis"
                    .into(),
            );
        }
        Ok(exported)
    }

    fn compile(
        graph: &Graph,
        mut proto: ModelProto,
        as_exported: Option<usize>,
        batch: Option<usize>,
    ) -> Result<Self> {
        if batch != as_exported
            && let Some(inner) = &mut proto.graph
            && let Batch::Fixed(from) = graph.ports[0].batch
            && let Some(to) = batch
        {
            rebatch(inner, from as i64, to as i64);
        }
        let build = || -> TractResult<_> {
            let mut model = kernel::framework().model_for_proto_model(&proto)?;
            for (i, port) in graph.ports.iter().enumerate() {
                let shape: Vec<_> = batch.iter().chain(&port.shape).copied().collect();
                model.set_input_fact(i, InferenceFact::dt_shape(datum_type(port), shape))?;
            }
            // tract's optimiser fails on some sound graphs, which still run as they are.
            let typed = model.into_typed()?;
            typed
                .clone()
                .into_optimized()
                .unwrap_or(typed)
                .into_runnable()
        };
        let mut plan = Self {
            runnable: build().map_err(cannot_run)?,
            ports: graph.ports.clone(),
            batch,
            output_count: 0,
            has_float32_output: false,
        };
        let outputs = plan
            .run_batch(Array2::ones((1, graph.width())).view())
            .map_err(cannot_run)?;
        let values = outputs.iter().map(|output| output.len());
        let rows = batch.unwrap_or(1);
        if values.clone().any(|count| count == 0 || count % rows != 0) {
            bail!(
                "the model does not give one result for each row; export it with an example of one \
                 row"
            );
        }
        plan.output_count = values.sum::<usize>() / rows;
        plan.has_float32_output = outputs
            .iter()
            .any(|output| output.datum_type() == DatumType::F32);
        Ok(plan)
    }

    /// Rows of several magnitudes, since nothing is known yet of what the model expects.
    fn probes(&self) -> Result<Array2<f64>> {
        let width = self.precisions().count();
        let mut draws = vec![0.0; PROBES * width];
        Distribution::Exponential.fill(&mut draws, &mut Seed(0).generator())?;
        Ok(Array2::from_shape_fn((PROBES, width), |(row, column)| {
            // The draws are above −1, so every other row is shifted to be all positive.
            let shift = (row % 2) as f64;
            let magnitude = 10f64.powi(row as i32 / 3 - 1);
            (draws[row * width + column] + shift) * magnitude
        }))
    }

    pub fn gives_probabilities(&self) -> Result<bool> {
        let scores = self.run(self.probes()?.view())?;
        let mut defined = scores
            .rows()
            .into_iter()
            .filter(|row| row.sum().is_finite());
        Ok(defined.all(|row| {
            let sums_to_one = (row.sum() - 1.0).abs() < SUM_ROUNDING;
            sums_to_one && row.iter().all(|&p| p > -PROBABILITY_ROUNDING)
        }))
    }

    /// The precision of each value that the graph takes.
    pub fn precisions(&self) -> impl Iterator<Item = Precision> {
        self.ports
            .iter()
            .flat_map(|port| std::iter::repeat_n(port.precision(), port.width()))
    }

    fn run_batch(&self, rows: ArrayView2<f64>) -> TractResult<TVec<tract_onnx::prelude::TValue>> {
        let mut inputs = TVec::new();
        let mut start = 0;
        for port in &self.ports {
            let mut values = Array2::<f64>::zeros((self.batch.unwrap_or(1), port.width()));
            let own = rows.slice(s![.., start..start + port.width()]);
            values.slice_mut(s![..rows.nrows(), ..]).assign(&own);
            // The padding repeats the last row.
            values
                .slice_mut(s![rows.nrows().., ..])
                .assign(&own.row(rows.nrows() - 1));
            let (mut values, _) = values.into_raw_vec_and_offset();
            if port.precision() == Precision::Integer {
                for x in &mut values {
                    *x = x.round();
                }
            }
            let shape: Vec<_> = self.batch.iter().chain(&port.shape).copied().collect();
            inputs.push(
                Tensor::from_shape(&shape, &values)?
                    .cast_to_dt(datum_type(port))?
                    .into_owned()
                    .into_tvalue(),
            );
            start += port.width();
        }
        self.runnable.run(inputs)
    }

    pub fn run(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let batch = self.batch.unwrap_or(1);
        let mut values = Array2::zeros((rows.nrows(), self.output_count));
        let mut fill = || -> TractResult<()> {
            for (rows, mut values) in rows
                .axis_chunks_iter(Axis(0), batch)
                .zip(values.axis_chunks_iter_mut(Axis(0), batch))
            {
                let mut start = 0;
                for output in self.run_batch(rows)? {
                    let width = output.len() / batch;
                    let output = output.cast_to::<f64>()?;
                    let output = output
                        .to_plain_array_view::<f64>()?
                        .into_shape_with_order((batch, width))?;
                    values
                        .slice_mut(s![.., start..start + width])
                        .assign(&output.slice(s![..rows.nrows(), ..]));
                    start += width;
                }
            }
            Ok(())
        };
        fill().map_err(cannot_run)?;
        Ok(values)
    }
}

/// The values of a constant list of integers, whether it is an initialiser or a node.
fn integers(graph: &GraphProto, name: &str) -> Option<Vec<i64>> {
    let made = graph.node.iter().find(|node| {
        node.op_type == "Constant" && node.output.first().is_some_and(|output| output == name)
    });
    let stored = graph.initializer.iter().find(|tensor| tensor.name == name);
    let tensor = stored.or_else(|| made?.attribute.first()?.t.as_ref())?;
    let packed = kernel::unpack(tensor, i64::from_le_bytes);
    Some(packed.chain(tensor.int64_data.iter().copied()).collect())
}

/// Exporters write the example's batch size into the shapes of Reshape nodes. This replaces it.
fn rebatch(graph: &mut GraphProto, from: i64, to: i64) {
    for i in 0..graph.node.len() {
        let node = &graph.node[i];
        let shape = node
            .input
            .get(1)
            .filter(|_| node.op_type == "Reshape")
            .and_then(|name| integers(graph, name));
        if let Some(mut shape) = shape.filter(|shape| shape.first() == Some(&from)) {
            shape[0] = to;
            let name = format!("mlgum batch shape {i}");
            graph.node[i].input[1].clone_from(&name);
            graph.initializer.push(TensorProto {
                name,
                dims: vec![shape.len() as i64],
                data_type: DataType::Int64 as i32,
                int64_data: shape,
                ..TensorProto::default()
            });
        }
    }
}
