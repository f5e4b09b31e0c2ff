//! Operators on pairs of values, and along axes.

use super::{Function, Inputs, axis_among};
use crate::model::onnx::nodes::{attribute, integer};
use ndarray::{ArrayD, ArrayView1, Axis};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_core::broadcast::multi_broadcast;
use tract_onnx::tract_hir::internal::*;

/// Before this opset a softmax acts on all the axes from its `axis` on.
const FIRST_OPSET_WITH_ONE_AXIS: i64 = 13;

/// `function` of each pair of values, with broadcasting.
fn pairwise(
    left: &ArrayD<f64>,
    right: &ArrayD<f64>,
    function: impl Fn(f64, f64) -> f64,
) -> TractResult<ArrayD<f64>> {
    let shape = multi_broadcast(&[left.shape(), right.shape()])?;
    let spread = left.broadcast(&shape[..]).context("the shapes differ")?;
    let mut values = spread.to_owned();
    values.zip_mut_with(right, |a, &b| *a = function(*a, b));
    Ok(values)
}

fn of_pair(inputs: &Inputs, function: impl Fn(f64, f64) -> f64) -> TractResult<Vec<Tensor>> {
    inputs.result(pairwise(&inputs.array(0)?, &inputs.array(1)?, function)?)
}

/// Dividing in double precision and then rounding gives exactly the float32 quotient.
pub fn divide(_node: &NodeProto, _opset: i64) -> TractResult<Function> {
    Ok(Box::new(|inputs| of_pair(inputs, |a, b| a / b)))
}

/// The remainder has the sign of the divisor, or with `fmod` that of the dividend.
pub fn remainder(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let follows_dividend = integer(node, "fmod") == Some(1);
    Ok(Box::new(move |inputs| {
        of_pair(inputs, |a, b| match a % b {
            rest if rest * b < 0.0 && !follows_dividend => rest + b,
            rest => rest,
        })
    }))
}

pub fn keep_undefined(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let count = node.input.len();
    Ok(Box::new(move |inputs| {
        let mut values = inputs.tensor(0)?.clone();
        for slot in 1..count {
            let source = inputs.array(slot)?;
            if source.iter().any(|x| x.is_nan()) {
                let bounded = values.cast_to::<f64>()?.into_owned().into_plain_array()?;
                let restored = pairwise(&bounded, &source, |y, x| if x.is_nan() { x } else { y })?;
                values = inputs.typed_like(0, restored)?;
            }
        }
        Ok(vec![values])
    }))
}

/// Reduces each of `axes` in turn to length 1.
fn reduce(
    mut values: ArrayD<f64>,
    axes: impl IntoIterator<Item = usize>,
    function: impl Fn(ArrayView1<f64>) -> f64,
) -> ArrayD<f64> {
    for axis in axes.into_iter().map(Axis) {
        values = values.map_axis(axis, &function).insert_axis(axis);
    }
    values
}

/// ln Σeˣ, without overflow.
fn log_sum_exp(values: ArrayView1<f64>) -> f64 {
    let largest = values.fold(f64::NEG_INFINITY, |a, &b| a.max(b));
    let shift = if largest.is_finite() { largest } else { 0.0 };
    shift + values.fold(0.0, |sum, x| sum + (x - shift).exp()).ln()
}

pub fn reduce_log_sum_exp(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let stated = attribute(node, "axes").map_or(Vec::new(), |axes| axes.ints.clone());
    let keeps_axes = integer(node, "keepdims") != Some(0);
    let none_means_all = integer(node, "noop_with_empty_axes") != Some(1);
    Ok(Box::new(move |inputs| {
        let values = inputs.array(0)?;
        let rank = values.ndim();
        let given = stated.iter().copied().chain(inputs.integers(1)?);
        let given: TractResult<Vec<_>> = given.map(|axis| axis_among(axis, rank)).collect();
        let given = given?;
        let is_reduced = |axis: &usize| given.contains(axis) || given.is_empty() && none_means_all;
        let axes = (0..rank).filter(is_reduced);
        let mut reduced = reduce(values, axes.clone(), log_sum_exp);
        if !keeps_axes {
            for axis in axes.rev() {
                reduced = reduced.remove_axis(Axis(axis));
            }
        }
        inputs.result(reduced)
    }))
}

pub fn log_softmax(node: &NodeProto, opset: i64) -> TractResult<Function> {
    let has_one_axis = opset >= FIRST_OPSET_WITH_ONE_AXIS;
    let axis = integer(node, "axis").unwrap_or(if has_one_axis { -1 } else { 1 });
    Ok(Box::new(move |inputs| {
        let values = inputs.array(0)?;
        let first = axis_among(axis, values.ndim())?;
        let end = if has_one_axis {
            first + 1
        } else {
            values.ndim()
        };
        let totals = reduce(values.clone(), first..end, log_sum_exp);
        inputs.result(values - totals)
    }))
}

/// GlobalLpPool: (Σ|x|ᵖ)^(1/p) over all axes after the batch and the channel.
pub fn norm_of_channels(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let p = node.get_attr_opt::<i64>("p")?.unwrap_or(2) as f64;
    Ok(Box::new(move |inputs| {
        let powers = inputs.array(0)?.mapv_into(|x| x.abs().powf(p));
        let axes = 2..powers.ndim();
        let sums = reduce(powers, axes, |lane| lane.sum());
        inputs.result(sums.mapv_into(|sum| sum.powf(p.recip())))
    }))
}
