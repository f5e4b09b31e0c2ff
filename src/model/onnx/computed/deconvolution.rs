//! ConvTranspose whose padding follows from the size that its output is to have.

use super::{Function, Inputs, check_size};
use crate::model::onnx::kernel::indices;
use crate::model::onnx::nodes::text;
use ndarray::{Array3, Axis, Dimension, s};
use tract_onnx::pb::NodeProto;
use tract_onnx::tract_hir::internal::*;

/// Each list has an entry for each spatial axis, or is empty.
#[derive(Debug)]
struct Deconvolution {
    groups: usize,
    strides: Vec<usize>,
    dilations: Vec<usize>,
    output_padding: Vec<usize>,
    output_shape: Vec<usize>,
    /// Whether an odd surplus is cut more from the end than from the start.
    is_upper: bool,
}

/// How one spatial axis is spread.
#[derive(Debug)]
struct Spread {
    stride: usize,
    dilation: usize,
    /// The places that are cut from the start.
    cut: usize,
    length: usize,
}

impl Deconvolution {
    fn spread(&self, axis: usize, input: usize, kernel: usize) -> Spread {
        let stride = self.strides.get(axis).copied().unwrap_or(1);
        let dilation = self.dilations.get(axis).copied().unwrap_or(1);
        let added = self.output_padding.get(axis).copied().unwrap_or(0);
        let whole = stride * (input - 1) + dilation * (kernel - 1) + 1 + added;
        let stated = self.output_shape.get(axis).copied();
        let length = stated.unwrap_or(whole.min(input * stride));
        let surplus = whole.saturating_sub(length);
        Spread {
            stride,
            dilation,
            cut: if self.is_upper {
                surplus / 2
            } else {
                surplus.div_ceil(2)
            },
            length,
        }
    }

    fn apply(&self, inputs: &Inputs) -> TractResult<Vec<Tensor>> {
        let signal = inputs.array(0)?;
        let weights = inputs.array(1)?;
        let ([rows, channels, extent @ ..], [sources, targets, kernel @ ..]) =
            (signal.shape(), weights.shape())
        else {
            bail!("the input or the weights lack an axis")
        };
        ensure!(
            channels == sources
                && channels.is_multiple_of(self.groups)
                && extent.len() == kernel.len()
                && [0, extent.len()].contains(&self.output_shape.len())
                && !signal.is_empty()
                && !weights.is_empty(),
            "the weights, `group` or `output_shape` do not fit the input"
        );
        let spreads: Vec<_> = (0..extent.len())
            .map(|axis| self.spread(axis, extent[axis], kernel[axis]))
            .collect();
        let mut shape = vec![*rows, targets * self.groups];
        shape.extend(spreads.iter().map(|spread| spread.length));
        check_size(&shape)?;
        let signal = signal.to_shape((*rows, *channels, extent.iter().product()))?;
        let weights = weights.to_shape((*channels, *targets, kernel.iter().product()))?;
        let mut output = Array3::zeros((shape[0], shape[1], shape[2..].iter().product()));
        let group_size = channels / self.groups;
        for (from, place) in ndarray::indices(extent).into_iter().enumerate() {
            for (tap, offset) in ndarray::indices(kernel).into_iter().enumerate() {
                let Some(to) = destination(&spreads, place.slice(), offset.slice()) else {
                    continue;
                };
                for group in 0..self.groups {
                    let own = group * group_size..(group + 1) * group_size;
                    let values = signal.slice(s![.., own.clone(), from]);
                    let terms = values.dot(&weights.slice(s![own, .., tap]));
                    let reached = group * targets..(group + 1) * targets;
                    output
                        .slice_mut(s![.., reached, to])
                        .scaled_add(1.0, &terms);
                }
            }
        }
        if let Some(biases) = inputs.optional(2)? {
            output += &biases.into_shape_with_order(shape[1])?.insert_axis(Axis(1));
        }
        inputs.result(output.into_shape_with_order(shape)?)
    }
}

/// Where, in the flattened output, the kernel's tap at `offset` takes the input at `place`.
fn destination(spreads: &[Spread], place: &[usize], offset: &[usize]) -> Option<usize> {
    let mut flat = 0;
    for (axis, spread) in spreads.iter().enumerate() {
        let uncut = place[axis] * spread.stride + offset[axis] * spread.dilation;
        let along = uncut.checked_sub(spread.cut)?;
        flat = flat * spread.length + (along < spread.length).then_some(along)?;
    }
    Some(flat)
}

pub fn read(node: &NodeProto, _opset: i64) -> TractResult<Function> {
    let layer = Deconvolution {
        groups: node.get_attr_opt("group")?.unwrap_or(1),
        strides: indices(node, "strides")?,
        dilations: indices(node, "dilations")?,
        output_padding: indices(node, "output_padding")?,
        output_shape: indices(node, "output_shape")?,
        is_upper: text(node, "auto_pad") == Some("SAME_UPPER"),
    };
    Ok(Box::new(move |inputs| layer.apply(inputs)))
}
