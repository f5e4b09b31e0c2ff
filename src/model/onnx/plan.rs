//! A graph compiled for batches of one fixed size.

use super::engine::{self, Engine, Manner};
use super::graph::{Batch, Graph, Port, Precision};
use super::{dense, kernel, nodes};
use crate::error::{bail, error};
use crate::model::OutputTensor;
use crate::model::classifier::{PROBABILITY_ROUNDING, SUM_ROUNDING};
use crate::panics::catch_panic;
use crate::quantity::{Distribution, Seed};
use crate::{Error, Result};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{GraphProto, ModelProto, TensorProto};
use tract_onnx::prelude::{
    DatumType, InferenceFact, IntoTValue, TVec, Tensor, TractError, TractResult,
};
use tract_onnx::tract_hir::internal::ensure;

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
    engine: Engine,
    ports: Vec<Port>,
    /// None for a graph that takes a bare vector.
    batch: Option<usize>,
    pub output_count: usize,
    /// The values that each of the graph's outputs has for one row.
    pub widths: Vec<usize>,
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

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |largest, y| largest.max(y.abs()))
}

/// Rows on which a graph was tried, with the outputs that each has alone.
#[derive(Debug)]
struct Probes {
    rows: Array2<f64>,
    alone: Array2<f64>,
}

impl Probes {
    /// Rows of several magnitudes, since nothing is known yet of what the model expects. A graph
    /// that takes indices fails on those, and gets zeros and ones.
    fn new(plan: &Plan) -> Result<Self> {
        let width = plan.precisions().count();
        let mut draws = vec![0.0; PROBES * width];
        Distribution::Exponential.fill(&mut draws, &mut Seed(0).generator())?;
        let rows = Array2::from_shape_fn((PROBES, width), |(row, column)| {
            // The draws are above −1, so every other row is shifted to be all positive.
            let shift = (row % 2) as f64;
            let magnitude = 10f64.powi(row as i32 / 3 - 1);
            (draws[row * width + column] + shift) * magnitude
        });
        let small = rows.mapv(|x| f64::from(x > 1.0));
        catch_panic(|| Self::at(plan, rows)).or_else(|_| catch_panic(|| Self::at(plan, small)))
    }

    fn at(plan: &Plan, rows: Array2<f64>) -> Result<Self> {
        let mut alone = Array2::zeros((rows.nrows(), plan.output_count));
        for (row, mut outputs) in rows.rows().into_iter().zip(alone.rows_mut()) {
            outputs.assign(&plan.run(row.insert_axis(Axis(0)))?.row(0));
        }
        Ok(Self { rows, alone })
    }

    /// Whether `plan` gives the rows together what each has alone, but for rounding.
    fn confirm(&self, plan: &Plan) -> bool {
        // Outputs that are all tiny must not agree for that reason.
        let floor = ABSOLUTE_AGREEMENT.min(RELATIVE_AGREEMENT * largest(&self.alone));
        let row_agrees = |(in_batch, alone): (ArrayView1<f64>, ArrayView1<f64>)| {
            let tolerance = RELATIVE_AGREEMENT * largest(alone) + floor;
            let mut pairs = in_batch.iter().zip(alone);
            pairs.all(|(a, b)| a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= tolerance)
        };
        catch_panic(|| plan.run(self.rows.view())).is_ok_and(|together| {
            let mut pairs = together.rows().into_iter().zip(self.alone.rows());
            together.dim() == self.alone.dim() && pairs.all(row_agrees)
        })
    }
}

/// The batch that the graph was exported for; None for a bare vector.
fn exported_batch(graph: &Graph) -> Result<Option<usize>> {
    match graph.ports[0].batch {
        Batch::Any => Ok(Some(1)),
        Batch::Fixed(rows @ ..=LARGEST_FIXED_BATCH) => Ok(Some(rows)),
        Batch::Fixed(rows) => bail!(
            "the model takes batches of exactly {rows} rows; export it with an example of one row"
        ),
        Batch::NoAxis => Ok(None),
    }
}

impl Plan {
    /// Runs the graph in batches if that gives what it gives for each row alone.
    pub fn new(graph: &Graph, warnings: &mut Vec<String>) -> Result<Self> {
        let as_exported = exported_batch(graph)?;
        // tract's optimiser goes wrong on some recurrent layers, so ours check it.
        let exported = if graph.nodes().into_iter().any(engine::is_recurrent) {
            Self::compile(graph, graph.proto.clone(), as_exported, Manner::NodeByNode)?
        } else {
            Self::in_any_manner(graph, as_exported)?
        };
        let probes = Probes::new(&exported)?;
        let fused = graph.proto.graph.as_ref().and_then(dense::fused);
        let fused = fused.map(|inner| ModelProto {
            graph: Some(inner),
            ..graph.proto.clone()
        });
        let confirmed = |proto, batch, manner| {
            let plan = Self::compile(graph, proto, batch, manner).ok();
            plan.filter(|plan| probes.confirm(plan))
        };
        let is_node_by_node = matches!(exported.engine, Engine::NodeByNode(_));
        let plain = |batch, manner| confirmed(graph.proto.clone(), batch, manner);
        if probes.alone.iter().any(|y| y.is_finite()) {
            let batched = fused
                .and_then(|proto| confirmed(proto, Some(BATCH), Manner::Whole))
                .or_else(|| plain(Some(BATCH), Manner::Whole))
                .or_else(|| is_node_by_node.then(|| plain(Some(BATCH), Manner::NodeByNode))?);
            if let Some(batched) = batched {
                return Ok(batched);
            }
        }
        if !probes.confirm(&exported) {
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
        let whole = is_node_by_node.then(|| plain(as_exported, Manner::Whole));
        Ok(whole.flatten().unwrap_or(exported))
    }

    fn in_any_manner(graph: &Graph, batch: Option<usize>) -> Result<Self> {
        let compile = |manner| Self::compile(graph, graph.proto.clone(), batch, manner);
        compile(Manner::Whole).or_else(|_| compile(Manner::NodeByNode))
    }

    /// A plan with this one's batch, for a `variant` of its graph.
    pub fn for_variant(&self, variant: &Graph) -> Result<Self> {
        Self::in_any_manner(variant, self.batch)
    }

    fn compile(
        graph: &Graph,
        mut proto: ModelProto,
        batch: Option<usize>,
        manner: Manner,
    ) -> Result<Self> {
        if let Some(inner) = &mut proto.graph {
            if let Batch::Fixed(from) = graph.ports[0].batch
                && let Some(to) = batch.filter(|&to| to != from)
            {
                rebatch(inner, from as i64, to as i64);
            }
            graph.departures().avoid(inner)?;
        }
        let fact = |port: &Port| {
            let shape: Vec<_> = batch.iter().chain(&port.shape).copied().collect();
            InferenceFact::dt_shape(datum_type(port), shape)
        };
        let inputs = graph.ports.iter().map(fact).collect();
        catch_panic(|| {
            let engine = Engine::new(&proto, inputs, manner).map_err(cannot_run)?;
            Self::tried(graph, engine, batch)
        })
    }

    /// One run shows what the outputs are.
    fn tried(graph: &Graph, engine: Engine, batch: Option<usize>) -> Result<Self> {
        let mut plan = Self {
            engine,
            ports: graph.ports.clone(),
            batch,
            output_count: 0,
            widths: Vec::new(),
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
        plan.widths = values.map(|count| count / rows).collect();
        plan.output_count = plan.widths.iter().sum();
        plan.has_float32_output = outputs
            .iter()
            .any(|output| output.datum_type() == DatumType::F32);
        Ok(plan)
    }

    /// Whether the outputs together, or one of the `tensors`, are a probability mass function.
    pub fn gives_probabilities(&self, tensors: &[OutputTensor]) -> Result<bool> {
        let scores = Probes::new(self)?.alone;
        let is_pmf = |row: ArrayView1<f64>| {
            let sums_to_one = (row.sum() - 1.0).abs() < SUM_ROUNDING;
            !row.sum().is_finite() || sums_to_one && row.iter().all(|&p| p > -PROBABILITY_ROUNDING)
        };
        let parts = tensors.iter().map(|tensor| tensor.columns.clone());
        let mut parts = parts.chain(std::iter::once(0..self.output_count));
        Ok(parts.any(|columns| scores.slice(s![.., columns]).rows().into_iter().all(is_pmf)))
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
        self.engine.run(inputs)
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
                for (output, &width) in self.run_batch(rows)?.iter().zip(&self.widths) {
                    ensure!(
                        output.len() == batch * width,
                        "the number of its results depends on the data"
                    );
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
    let tensor = nodes::stored(graph, name)?;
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
