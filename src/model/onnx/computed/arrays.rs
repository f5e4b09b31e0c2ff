//! Operators that select, repeat or count.

use super::{Function, axis_among, check_size};
use crate::model::onnx::nodes::{integer, text};
use ndarray::{Array1, ArrayD, Axis};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::*;

/// Along `axis`, the slice of `values` at each of `sources`, or `fill` where there is none.
fn pick(
    values: &ArrayD<f64>,
    axis: usize,
    sources: &[Option<usize>],
    fill: f64,
) -> TractResult<ArrayD<f64>> {
    let mut shape = values.shape().to_vec();
    shape[axis] = sources.len();
    check_size(&shape)?;
    let mut picked = ArrayD::from_elem(shape, fill);
    for (mut slice, source) in picked.axis_iter_mut(Axis(axis)).zip(sources) {
        if let Some(source) = *source {
            ensure!(source < values.shape()[axis], "an index is out of range");
            slice.assign(&values.index_axis(Axis(axis), source));
        }
    }
    Ok(picked)
}

pub fn compress(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let axis = integer(node, "axis");
    Ok(Box::new(move |inputs| {
        let mut values = inputs.array(0)?;
        if axis.is_none() {
            values = Array1::from_iter(values).into_dyn();
        }
        let axis = axis_among(axis.unwrap_or(0), values.ndim())?;
        let flags = inputs.integers(1)?;
        let kept = (0..flags.len()).filter(|&place| flags[place] != 0);
        let sources: Vec<_> = kept.map(Some).collect();
        inputs.result(pick(&values, axis, &sources, 0.0)?)
    }))
}

pub fn pad(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    // From a place before, on or after an axis of this length, to the place of its value.
    let source: fn(i64, i64) -> i64 = match text(node, "mode").unwrap_or("constant") {
        "constant" => |place, _| place,
        "edge" => |place, length| place.min(length - 1).max(0),
        "wrap" => |place, length| place.rem_euclid(length.max(1)),
        "reflect" => |place, length| {
            let period = (2 * (length - 1)).max(1);
            let phase = place.rem_euclid(period);
            phase.min(period - phase)
        },
        other => bail!("the `mode` {other} is not known"),
    };
    Ok(Box::new(move |inputs| {
        let mut values = inputs.array(0)?;
        let pads = inputs.integers(1)?;
        let fill = inputs.optional(2)?.and_then(|fill| fill.first().copied());
        let mut axes = inputs.integers(3)?;
        if axes.is_empty() {
            axes.extend(0..values.ndim() as i64);
        }
        ensure!(pads.len() == 2 * axes.len(), "`pads` does not fit the axes");
        let (befores, afters) = pads.split_at(axes.len());
        for (axis, (&before, &after)) in axes.into_iter().zip(befores.iter().zip(afters)) {
            if before == 0 && after == 0 {
                continue;
            }
            let axis = axis_among(axis, values.ndim())?;
            // A negative pad crops, and what is left is then padded.
            let first = (-before).max(0);
            let length = values.shape()[axis] as i64 - first + after.min(0);
            let places = -before.max(0)..length.saturating_add(after.max(0));
            check_size(&[places.size_hint().0])?;
            let within = |place| {
                (0..length)
                    .contains(&place)
                    .then_some((first + place) as usize)
            };
            let sources: Vec<_> = places.map(|place| within(source(place, length))).collect();
            values = pick(&values, axis, &sources, fill.unwrap_or(0.0))?;
        }
        inputs.result(values)
    }))
}

pub fn one_hot(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    const LEVELS: usize = 2;
    let axis = integer(node, "axis").unwrap_or(-1);
    Ok(Box::new(move |inputs| {
        let indices = inputs.array(0)?;
        let depth = inputs.scalar(1)?.trunc();
        let levels = inputs.array(LEVELS)?;
        let Some(&[off, on]) = levels.as_slice() else {
            bail!("`values` must be two numbers")
        };
        let axis = axis_among(axis, indices.ndim() + 1)?;
        let mut shape = indices.shape().to_vec();
        shape.insert(axis, depth as usize);
        check_size(&shape)?;
        let mut encoded = ArrayD::zeros(shape);
        for (class, mut slice) in encoded.axis_iter_mut(Axis(axis)).enumerate() {
            let names = [class as f64, class as f64 - depth];
            slice.zip_mut_with(&indices, |y, index| {
                *y = if names.contains(&index.trunc()) {
                    on
                } else {
                    off
                };
            });
        }
        Ok(vec![inputs.typed_like(LEVELS, encoded)?])
    }))
}

pub fn range(_node: &NodeProto, _opset: i64) -> TractResult<Function> {
    Ok(Box::new(|inputs| {
        let start = inputs.scalar(0)?;
        let limit = inputs.scalar(1)?;
        let step = inputs.scalar(2)?;
        let count = ((limit - start) / step).ceil() as usize;
        check_size(&[count])?;
        let values = Array1::from_shape_fn(count, |i| start + i as f64 * step).into_dyn();
        if inputs.tensor(0)?.datum_type() == DatumType::TDim {
            // As tract gives it, since the operators that take indices expect that.
            return Ok(vec![values.mapv(|n| n as i64).into_tensor()]);
        }
        inputs.result(values)
    }))
}

pub fn scaled_sizes(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let axes: Vec<i64> = node.get_attr_opt_vec("axes")?.unwrap_or_default();
    Ok(Box::new(move |inputs| {
        let shape = inputs.integers(0)?;
        let mut sizes = Vec::new();
        for (place, &scale) in inputs.array(1)?.iter().enumerate() {
            let axis = axes.get(place).copied().unwrap_or(place as i64);
            // In float32, as onnxruntime has it.
            sizes.push((shape[axis_among(axis, shape.len())?] as f32 * scale as f32) as i64);
        }
        Ok(vec![tensor1(&sizes)])
    }))
}

pub fn wrap_indices(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let first_axis: usize = node.get_attr("batch_dims")?;
    Ok(Box::new(move |inputs| {
        let lengths = inputs.tensor(0)?.shape().iter().skip(first_axis);
        let mut indices = inputs.array(1)?;
        let last = axis_among(-1, indices.ndim())?;
        for (mut along, &length) in indices.axis_iter_mut(Axis(last)).zip(lengths) {
            along.mapv_inplace(|i| if i < 0.0 { i + length as f64 } else { i });
        }
        Ok(vec![inputs.typed_like(1, indices)?])
    }))
}
